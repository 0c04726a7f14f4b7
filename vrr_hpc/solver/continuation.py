"""Follow a solution in adaptive steps as its invariants, or its temperature, change."""

from collections.abc import Callable

from vrr_hpc.solver.newton import Root, State, newton
from vrr_hpc.solver.quadrature import TOP_LEVEL
from vrr_hpc.solver.system import System

ON_THE_WAY = 1e-4  # the tolerance of all steps but the last


def follow(solve_at: Callable[[State, float], Root | None], start: State, attempts: int) -> Root | None:
    """Carry `start` along a path from 0 to 1: the whole way at first, then in steps that halve and grow."""
    done, step = 0.0, 1.0
    for _ in range(attempts):
        reach = min(done + step, 1.0)
        root = solve_at(start, reach)
        if root is None and start.level >= TOP_LEVEL - 2:
            break  # shorter steps would only creep up to what no quadrature resolves, at seconds a result
        if root is None:
            step = (reach - done) / 2
        elif reach == 1.0:
            return root
        else:
            start, done, step = root.state, reach, 1.3 * step
    return None


def continue_to(
    system: System, start: State, source: tuple[float, float], target: tuple[float, float], attempts: int
) -> Root | None:
    """Go from the solution at one (E, s) to that at another, in a straight line in (ln E, s)."""

    def solve_at(state: State, t: float) -> Root | None:
        if t == 1.0:
            root = newton(system, state, *target)
        else:
            energy, spin = source[0] * (target[0] / source[0]) ** t, source[1] + (target[1] - source[1]) * t
            root = newton(system, state, energy, spin, ON_THE_WAY)
        return None if root is None or root.has_band else root  # a step that is too long lands on another branch

    return follow(solve_at, start, attempts)
