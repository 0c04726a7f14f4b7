"""A rough solution at β > 0 in half a dozen evaluations, where a disc simply settles into it.

Each round takes one Newton step in the strength t of the field t n and in γ, and then turns n to the field of the
moments. Nothing is damped and nothing is proved: the result is only a start, and where it fails the search takes over.
"""

import math

import numpy as np

from vrr_hpc.numerics.algebra import combine, dot
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.solver.stars.conditioning import reactions
from vrr_hpc.solver.stars.system import StarSystem
from vrr_hpc.solver.state import Goal

_MAX_ROUNDS = 16
_NEARLY_LINEAR = 0.2  # once a round changes less than this, the last two are extrapolated


def settle(system: StarSystem, goal: Goal) -> tuple[FloatArray, float, float] | None:
    """Return the moments q, β and γ, once a round changes the field by less than the goal's tolerance."""
    size, momentum, room = math.sqrt(2 * goal.energy), goal.spin * system.total_momentum, system.blank_moments()
    t, gamma, last = 0.0, 0.0, None
    with np.errstate(all="ignore"):
        n = _direction(system, system.polar_moments())
        for _ in range(_MAX_ROUNDS):
            now = system.moments(t * n, gamma, 0, False, room)
            found, spin_gap, q = reactions(system, now, n), momentum - now.momentum, now.q
            step_t = (size - dot(n, q) - found.slope * spin_gap) / found.energy_variance
            step_gamma = spin_gap / found.spin_variance - found.slope * step_t
            to_spin, to_field, _ = found.q
            combine(1.0, q, step_t, to_field, q)
            combine(1.0, q, step_gamma, to_spin, q)
            t, gamma, ahead = t + step_t, gamma + step_gamma, _direction(system, q)
            turn = ahead - n
            change = math.sqrt(dot(turn, turn) / dot(ahead, ahead)) + abs(step_t / t)
            if not (t > 0 and math.isfinite(change)):
                return None
            if change < goal.tolerance:
                return q, float(t / size), float(gamma)
            n = ahead
            if last and change < _NEARLY_LINEAR:
                slope = turn - last[0]
                n = ahead - np.divide(dot(turn, slope), dot(slope, slope)) * (ahead - last[1])
            last = turn, ahead
    return None


def _direction(system: StarSystem, q: FloatArray) -> FloatArray:
    """Return the field of q, scaled so that n·q = √(2E). It is NaN unless E > 0."""
    field, energy = system.potential(q, np.empty(q.shape))
    field /= np.sqrt(2 * energy)
    return field
