"""Follow a solution in adaptive steps as its invariants, or its temperature, change."""

from collections.abc import Callable

from vrr_hpc.solver.quadrature import TOP_LEVEL
from vrr_hpc.solver.state import Goal, Solution, State

# Along a whole branch: the relative changes of (v, β, γ) in one step, and the number of steps.
LONGEST_STEP, SHORTEST_STEP, MAX_POINTS = 0.06, 1e-5, 5000

_ON_THE_WAY = 1e-4  # the tolerance of all steps but the last
_LEAST_SPIN = 1e-3  # below it, γ is mostly what the tolerance leaves of zero


def follow(solve_at: Callable[[State, float], Solution | None], start: State, attempts: int) -> Solution | None:
    """Carry `start` along a path from 0 to 1: the whole way at first, then in steps that halve and grow."""
    done, step = 0.0, 1.0
    for _ in range(attempts):
        reach = min(done + step, 1.0)
        solution = solve_at(start, reach)
        if solution is None and start.level >= TOP_LEVEL - 2:
            break  # no quadrature resolves what lies ahead, and shorter steps would take seconds to find that out
        if solution is None:
            step = (reach - done) / 2
        elif reach == 1.0:
            return solution
        else:
            start, done, step = solution.state, reach, 1.3 * step
    return None


def continue_to(
    newton: Callable[[State, Goal], Solution | None], start: State, source: Goal, target: Goal, attempts: int
) -> Solution | None:
    """Go from the solution at one (E, s) to that at another, in a straight line in (ln E, s)."""
    reached = source.spin

    def solve_at(state: State, t: float) -> Solution | None:
        nonlocal reached
        on_the_way = Goal(
            spin=source.spin + (target.spin - source.spin) * t,
            energy=source.energy * (target.energy / source.energy) ** t,
            tolerance=_ON_THE_WAY,
        )
        goal = target if t == 1.0 else on_the_way
        if goal.spin != reached and reached > _LEAST_SPIN:
            # γ goes nearly as s / (1 − s²), and saying so saves most of a Newton step.
            factor = goal.spin / reached * (1 - reached**2) / (1 - goal.spin**2)
            state = State(v=state.v, beta=state.beta, gamma=state.gamma * factor, level=state.level)
        solution = newton(state, goal)
        # A step that is too long lands on another branch.
        if solution is None or solution.has_band or (solution.state.beta < 0 and not solution.is_maximum):
            return None
        reached = goal.spin
        return solution

    return follow(solve_at, start, attempts)
