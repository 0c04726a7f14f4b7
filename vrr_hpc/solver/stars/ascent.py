"""Entropy ascent for single stars. The direction n is a field [l, star], scaled so that n·q = √(2E) on the tangent.

E is not quite convex without its diagonal: two stars that each answer to the other's last state can swap for ever.
A round in which that shows is therefore only half taken.
"""

import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.algebra import dot
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.solver.stars.conditioning import reactions
from vrr_hpc.solver.stars.system import StarMoments, StarSystem
from vrr_hpc.solver.state import Goal, Outcome
from vrr_hpc.solver.tilting import Slopes, Tilt, meet_goal, precision_of


class StarTilting(NamedTuple):
    system: StarSystem
    n: FloatArray
    isolated: bool
    room: StarMoments

    def tilt_to(self, t: float, gamma: float) -> tuple[float, StarMoments]:
        moments = self.system.moments(t * self.n, gamma, 0, False, self.room)
        return moments.log_partition, moments

    def is_resolved(self, now: StarMoments) -> bool:
        return True  # each star picks its own quadrature

    def slopes(self, now: StarMoments) -> Slopes:
        found = reactions(self.system, now, self.n)
        slope, variance = found.slope, found.energy_variance if self.isolated else math.inf
        sigma_spin, sigma_energy = np.sqrt([found.spin_variance, variance])
        along, spin = dot(self.n, now.q), now.momentum / self.system.total_momentum
        return Slopes(along=along, spin=spin, sigma_spin=sigma_spin, slope=slope, sigma_energy=sigma_energy)


def climb(system: StarSystem, q: FloatArray, start: Tilt, goal: Goal, rounds: int) -> Tilt | None:
    """Turn n towards the field of the last moments q for so many rounds. The result's `y` is its q."""
    t, gamma, (field, energy) = start.t, start.gamma, system.potential(q) if goal.isolated else (q, 0.5)
    room = system.blank_moments()
    with np.errstate(all="ignore"):
        for left in range(rounds, 0, -1):
            if not energy > 0:
                return None
            tilting = StarTilting(system, field / math.sqrt(2 * energy), goal.isolated, room)
            outcome, found, now = meet_goal(tilting, t, gamma, goal, system.total_momentum, precision_of(goal, left))
            if outcome != Outcome.CONVERGED:
                return None
            t, gamma = found.t + found.step_t, found.gamma + found.step_gamma
            if left > 1:
                q, field, energy = _turned(system, q, field, energy, now.q.copy())
    return Tilt(t=found.t, gamma=found.gamma, level=0, y=now.q.copy(), entropy=found.entropy)


def _turned(
    system: StarSystem, q: FloatArray, field: FloatArray, energy: float, new_q: FloatArray
) -> tuple[FloatArray, FloatArray, float]:
    """Return the next round's q, with its field and energy."""
    new_field, new_energy = system.potential(new_q)
    shared = dot(field, new_q) / 2
    if new_energy * energy >= shared * shared:  # the Cauchy–Schwarz inequality, which a convex E obeys
        return new_q, new_field, new_energy
    scale = shared / energy
    return (scale * q + new_q) / 2, (scale * field + new_field) / 2, (3 * scale * shared + new_energy) / 4
