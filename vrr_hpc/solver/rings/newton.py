"""Newton's method on v = β y, ½|y|² = E and s(v, γ) = s: the paper's §2.4 in the reduced unknowns."""

import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.algebra import combine, dot, expand
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import kernel, with_methods
from vrr_hpc.solver.iteration import Misfit, Point, iterate, misfit_of
from vrr_hpc.solver.lanczos import largest_eigenvalue, solve_response
from vrr_hpc.solver.quadrature import TOP_LEVEL, rule
from vrr_hpc.solver.rings.linearisation import ENERGY, SPIN, Evaluation, constrain, evaluate
from vrr_hpc.solver.rings.system import System
from vrr_hpc.solver.state import TOLERANCE, Goal, Outcome, Solution, State


def newton(system: System, start: State, goal: Goal) -> Solution | None:
    """Return the solution near `start`, if it is found."""
    point = Point(start.v, start.beta, start.gamma)
    for level in range(start.level, TOP_LEVEL):
        coarse, fine = rule(system.l_max, level), rule(system.l_max, level + 1)
        outcome, solution = _solve_on(RingEquations(system=system, coarse=coarse, fine=fine, goal=goal), point, level)
        if outcome != Outcome.UNRESOLVED:
            return solution if outcome == Outcome.CONVERGED else None
        point = Point(solution.state.v, solution.state.beta, solution.state.gamma)
    return None


@with_methods
class RingEquations(NamedTuple):
    """The equations of populations on rings, with the two quadratures on which they are evaluated."""

    system: System
    coarse: FloatArray
    fine: FloatArray
    goal: Goal

    def evaluate_at(self, point: Point, finely: bool) -> Evaluation:
        return evaluate(self.system, self.fine if finely else self.coarse, point.v, point.gamma)

    def misfit(self, point: Point, now: Evaluation) -> Misfit:
        system, goal, v = self.system, self.goal, point.v
        gap, field_gap = np.empty(v.shape), np.empty(v.shape)
        combine(1.0, v, -point.beta, now.y, gap)
        expand(system.scale, system.root, gap, field_gap)
        worst, strongest = 0.0, 1.0
        for l in range(len(v)):
            for r in range(v.shape[1]):
                worst, strongest = max(worst, abs(field_gap[l, r])), max(strongest, abs(now.coefficients[l, r]))
        square = dot(now.y, now.y)
        energy_gap = square / (2 * goal.energy) - 1 if goal.isolated else 0.0
        size = dot(v, v) + system.typical_beta**2 * (2 * goal.energy if goal.isolated else square)
        return misfit_of(goal, dot(gap, gap) / size, worst / strongest, energy_gap, now.spin - goal.spin)

    def newton_step(self, point: Point, now: Evaluation, tolerance: float) -> Point:
        """Return (δv, δβ, δγ).

        With δv = x + y δβ, the two constraints fix δβ and δγ in terms of x, which leaves (1 − βA) x = β (y + d) − v.
        Here d is the change in y that meets the constraints at x = 0. The energy enters as |y|, which is nearly linear.
        """
        system, goal, beta = self.system, self.goal, point.beta
        held = constrain(system, now.moments.covariance, now.y, beta, goal.isolated)
        conserved, size = held.response.conserved, math.sqrt(dot(now.y, now.y))
        spin_gap = (goal.spin - now.spin) * system.total_momentum
        along_spin = spin_gap / held.sigma_spin
        along_energy = 0.0
        if goal.isolated:
            along_energy = (size * (math.sqrt(2 * goal.energy) - size) - held.slope * spin_gap) / held.sigma_energy
        target = np.empty(point.v.shape)
        combine(beta, now.y, -1.0, point.v, target)
        combine(1.0, target, beta * along_spin, conserved[SPIN], target)
        combine(1.0, target, beta * along_energy, conserved[ENERGY], target)
        x = solve_response(held.response, target, tolerance / max(1.0, -beta / system.typical_beta))
        step_beta = (along_energy - dot(x, conserved[ENERGY])) / held.sigma_energy
        step_gamma = (along_spin - dot(x, conserved[SPIN])) / held.sigma_spin - held.slope * step_beta
        combine(1.0, x, step_beta, now.y, x)
        return Point(x, step_beta, step_gamma)

    def add_step(self, v: FloatArray, share: float, step: FloatArray, out: FloatArray) -> None:
        combine(1.0, v, share, step, out)


@kernel
def _solve_on(equations: RingEquations, start: Point, level: int) -> tuple[Outcome, Solution]:
    """Iterate at one level of the quadrature. Only a final solution at β > 0 needs its eigenvalue to be judged."""
    system, goal = equations.system, equations.goal
    outcome, point, now = iterate(equations, start, goal.tolerance)
    eigenvalue = 0.0
    if outcome == Outcome.CONVERGED and point.beta > 0 and goal.tolerance <= TOLERANCE:
        response = constrain(system, now.moments.covariance, now.y, point.beta, goal.isolated).response
        eigenvalue = largest_eigenvalue(response, system.stiff_below)
    has_band = False
    for r in range(point.v.shape[1]):
        has_band |= point.beta > 0 and now.coefficients[0, r] < 0
    return outcome, Solution(
        state=State(v=point.v, beta=point.beta, gamma=point.gamma, level=level),
        field=now.coefficients[:-1],
        energy=dot(now.y, now.y) / 2,
        entropy=now.entropy,
        residual=equations.misfit(point, now).residual,
        is_maximum=eigenvalue < 1,
        is_stiff=eigenvalue <= system.stiff_below,
        has_band=has_band,
    )
