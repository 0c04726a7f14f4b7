"""Find the axisymmetric state of most entropy, or prove that there is none."""

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.solver.continuation import continue_to
from vrr_hpc.solver.landscape import Landscape
from vrr_hpc.solver.state import Anchor, Goal, Solution, State
from vrr_hpc.solver.tilting import Tilt
from vrr_hpc.status import Status

_MAX_ROUNDS = 4096


def maximise(landscape: Landscape, goal: Goal, anchor: Anchor | None = None) -> Solution | Status:
    """Return the maximum, INFEASIBLE or UNCONVERGED. An anchor near (E, s) only makes it quicker."""
    energy, spin = goal.energy, goal.spin
    if not goal.is_within(landscape.ceiling):
        return Status.INFEASIBLE
    anchor = anchor or landscape.anchor(goal)
    solution = anchor and continue_to(landscape.newton, anchor.state, anchor.goal, goal, anchor.attempts)
    if solution and solution.is_unrivalled:
        return solution
    if (free := landscape.free_state(spin)) is None:
        return Status.INFEASIBLE if landscape.is_below_floor(energy, spin) else Status.UNCONVERGED
    free_energy = landscape.energy_of(free)
    if energy > free_energy * (1 + 1e-3):
        return _highest_ascent(landscape, free, goal, solution) or Status.UNCONVERGED
    if landscape.is_below_floor(energy, spin):
        return Status.INFEASIBLE
    start = State(v=np.zeros_like(free.y), beta=0.0, gamma=free.gamma, level=free.level)
    solution = continue_to(landscape.newton, start, goal._replace(energy=free_energy), goal, attempts=100)
    if solution and solution.is_maximum and (solution.state.beta <= 0 or energy > 0.999 * free_energy):
        return solution
    return Status.UNCONVERGED


def _highest_ascent(landscape: Landscape, free: Tilt, goal: Goal, best: Solution | None) -> Solution | None:
    """Climb from one disc and, unless the maximum found is stiff, from every kind of partial disc."""
    best = best if best and best.is_maximum else None
    for count, direction in enumerate(landscape.discs(goal.energy)):
        solution = _ascend(landscape, direction, free, goal)
        if solution and (best is None or solution.entropy > best.entropy * (1 - 1e-7)):
            best = solution
        if count == 0 and solution and best is solution and solution.is_unrivalled:
            break
    return best


def _ascend(landscape: Landscape, direction: FloatArray, free: Tilt, goal: Goal) -> Solution | None:
    """Climb to a maximum of the entropy, from the β = 0 state `free` ordered along `direction`.

    Each round replaces E by its tangent. Where E is convex, that can only raise the entropy. The rounds end on a
    maximum, slowly, and Newton's method finishes them.
    """
    rounds = 3
    tilt: Tilt | None = free
    while rounds <= _MAX_ROUNDS and tilt and (tilt := landscape.climb(direction, tilt, goal, rounds)):
        solution = landscape.newton(landscape.state_of(tilt, goal), goal)
        # Newton's method is drawn to saddles and to lower maxima just as much.
        if solution and solution.is_maximum and solution.entropy >= tilt.entropy * (1 + 1e-3):
            return solution
        direction, rounds = tilt.y, 2 * rounds
    return None
