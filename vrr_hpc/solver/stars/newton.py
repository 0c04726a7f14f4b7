"""Newton's method on u = β J q, ½ q·Jq = E and s(u, γ) = s, where the unknown u is each star's own field."""

import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.algebra import dot
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import interpreted
from vrr_hpc.solver.iteration import Misfit, Point, iterate, misfit_of
from vrr_hpc.solver.lanczos import solve_response
from vrr_hpc.solver.stars import arrays
from vrr_hpc.solver.stars.covariance import respond
from vrr_hpc.solver.stars.last_step import LastStep
from vrr_hpc.solver.stars.response import StarResponse
from vrr_hpc.solver.stars.system import StarMoments, StarSystem
from vrr_hpc.solver.state import TOLERANCE, Goal, Outcome, Solution, State

_MAX_EXTRA_LEVELS = 4
_SHARE_OF_GOAL, _ROUGHEST = 0.05, 1e-3


class Evaluation(NamedTuple):
    moments: StarMoments
    potential: FloatArray  # Jq
    energy: float
    gap: FloatArray  # βJq − u
    misfit: Misfit


def newton(system: StarSystem, stiff_below: float, start: State, goal: Goal) -> Solution | None:
    """Return the solution near `start`, if it is found. A state's `v` is u itself."""
    point = Point(start.v, start.beta, start.gamma)
    room = system.blank_moments()  # the iteration needs only its last evaluation, so each overwrites the one before
    # A trial point may be far off. Its infinities and NaNs fail the iteration's tests, as they do in a kernel.
    with np.errstate(all="ignore"):
        for level in range(start.level, _MAX_EXTRA_LEVELS + 1):
            equations = StarEquations(system, level, goal, room)
            outcome, point, now = iterate(equations, point, goal.tolerance)
            if outcome != Outcome.UNRESOLVED:
                return equations.solution(point, now, stiff_below) if outcome == Outcome.CONVERGED else None
    return None


class StarEquations:
    def __init__(self, system: StarSystem, level: int, goal: Goal, room: StarMoments) -> None:
        self.system, self.level, self.goal, self.room = system, level, goal, room
        self.last_step: LastStep | None = None  # if it may serve the proof: its covariances are then kept in the room

    def evaluate_at(self, point: Point, finely: bool) -> Evaluation:
        system, self.last_step = self.system, self.last_step if finely else None
        moments = system.moments(point.v, point.gamma, self.level, finely, self.room, not self.last_step)
        potential, gap = system.expanded(system.reduced(moments.q), moments.potential), moments.gap

        def compare(begin: int, end: int) -> tuple[float, ...]:
            energy = system.remove_own(potential, 1.0, moments.q, begin, end) / 2
            return energy, *arrays.field_gap(point.beta, potential, point.v, gap, begin, end)

        sizes = np.array(system.by_part(compare))
        (energy, gaps, fields, potentials), (worst, strongest) = sizes[:, :4].sum(axis=0), sizes[:, 4:].max(axis=0)
        misfit = misfit_of(
            self.goal,
            squared_gap=gaps / (fields + self.system.typical_beta**2 * potentials),
            worst_gap=worst / max(1.0, strongest),
            energy_gap=energy / self.goal.energy - 1 if self.goal.isolated else 0.0,
            spin_gap=moments.momentum / self.system.total_momentum - self.goal.spin,
        )
        return Evaluation(moments=moments, potential=potential, energy=energy, gap=gap, misfit=misfit)

    def misfit(self, point: Point, now: Evaluation) -> Misfit:
        return now.misfit

    def newton_step(self, point: Point, now: Evaluation, tolerance: float) -> Point:
        """Return (δu, δβ, δγ).

        With x = β Bᵀ δq, a star's field changes by h = gap + B x + δβ Jq, less its own part β J_ii δq. That makes
        δq = C̃ (h, λ δγ). The two constraints fix δβ and δγ in terms of x, which leaves a system in 1 − βA.
        """
        system, goal, beta = self.system, self.goal, point.beta
        response = self._response(point, now, now.gap)
        found, spin, energy = response.reactions, response.conserved[0], response.conserved[-1]
        spin_gap = goal.spin * system.total_momentum - now.moments.momentum - found.spin_from_gap
        target = response.to_gap + spin.b * (spin_gap / spin.variance)
        if goal.isolated:
            # The energy enters as √E, which is nearly linear.
            wanted = (
                2 * (math.sqrt(now.energy * goal.energy) - now.energy) if now.energy > 0 else goal.energy - now.energy
            )
            energy_gap = wanted - found.energy_from_gap - found.slope * spin_gap
            target += energy.b * (energy_gap / energy.variance)
        # The last step need only be exact enough to meet the goal.
        tolerance = max(tolerance, min(_SHARE_OF_GOAL * goal.tolerance / max(now.misfit.error, 1e-300), _ROUGHEST))
        x = interpreted(solve_response)(response, beta * target, tolerance / max(1.0, -beta / system.typical_beta))
        step_beta = (energy_gap - dot(x, energy.b)) / energy.variance if goal.isolated else 0.0
        step_gamma = (spin_gap - dot(x, spin.b)) / spin.variance - found.slope * step_beta
        change, step, _ = now.moments.spare  # which no evaluation touches
        system.expanded(x, step)

        def finish(begin: int, end: int) -> tuple[float, float]:
            arrays.add_both(step, now.gap, step_beta, now.potential, begin, end)
            respond(now.moments.covariance, system.weights.momentum, step, step_gamma, change, begin, end)
            system.remove_own(step, beta, change, begin, end)
            return system.largest_exponent(step, step_gamma, begin, end), system.largest_exponent(
                now.gap, 0.0, begin, end
            )

        exponents, gap = np.max(system.by_part(finish), axis=0)
        if beta > 0 and (last := LastStep(response, exponents, abs(step_beta / beta), gap)).is_short:
            self.last_step = last
        return Point(step, step_beta, step_gamma)

    def add_step(self, v: FloatArray, share: float, step: FloatArray, out: FloatArray) -> None:
        self.system.by_part(arrays.add_multiple, v, share, step, out)

    def solution(self, point: Point, now: Evaluation, stiff_below: float) -> Solution:
        """Judge a converged point. At β > 0 only a final one needs its eigenvalue."""
        is_maximum = is_stiff = True
        if point.beta < 0:
            is_maximum = is_stiff = self._response(point, now).is_maximum_at_negative_beta()
        elif point.beta > 0 and self.goal.tolerance <= TOLERANCE and not self._is_proved_stiff(now, stiff_below):
            eigenvalue = self._response(point, now).eigenvalue(stiff_below)
            is_maximum, is_stiff = eigenvalue < 1, eigenvalue <= stiff_below
        return Solution(
            state=State(v=point.v, beta=float(point.beta), gamma=float(point.gamma), level=self.level),
            field=point.v,
            energy=float(now.energy),
            entropy=float(self.system.entropy(point.v, point.gamma, now.moments)),
            residual=float(now.misfit.residual),
            is_maximum=is_maximum,
            is_stiff=is_stiff,
            has_band=bool(point.beta > 0 and point.v[0].min() < 0),
        )

    def _is_proved_stiff(self, now: Evaluation, stiff_below: float) -> bool:
        system, last = self.system, self.last_step
        return bool(last and last.proves(stiff_below, max(system.by_part(system.largest_exponent, now.gap, 0.0))))

    def _response(self, point: Point, now: Evaluation, gap: FloatArray | None = None) -> StarResponse:
        """This uses up the evaluation's covariances, which are worked out now if they were left out."""
        if self.last_step:
            self.last_step = None
            self.system.moments(point.v, point.gamma, self.level, True, self.room)
        return StarResponse(self.system, now.moments, point.beta, now.potential, self.goal.isolated, gap)
