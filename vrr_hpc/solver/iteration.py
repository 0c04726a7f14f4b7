"""The damped iteration round Newton's step: converge on a coarse quadrature, then confirm on a finer one.

It serves any `Equations`. For bins it is compiled into one kernel with them. For single stars it runs as Python, round
kernels that each take far longer than a call.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import compilable
from vrr_hpc.solver.state import Goal, Outcome

_MAX_EVALUATIONS = 30
_SHORTEST_FRACTION = 0.2  # of Newton's step: once a shorter one has failed too, the start was too far away


class Point(NamedTuple):
    """The unknowns, or a step in them."""

    v: FloatArray
    beta: float
    gamma: float


class Misfit(NamedTuple):
    """The `error` steers the iteration, and is relative even where u is tiny. The `residual` is what users are told."""

    error: float
    residual: float


@compilable
def misfit_of(goal: Goal, squared_gap: float, worst_gap: float, energy_gap: float, spin_gap: float) -> Misfit:
    """The residual is the largest of `worst_gap` = ‖u − βJq‖∞ / max(1, ‖u‖∞), |ΔE| / E and |Δs| / max(s, 10⁻⁴)."""
    root_gap = math.sqrt(1 + energy_gap) - 1 if energy_gap > -1 else energy_gap
    error = math.sqrt(squared_gap + root_gap**2 + (spin_gap / max(min(goal.spin, 1 - goal.spin), 0.01)) ** 2)
    return Misfit(error=error, residual=max(worst_gap, abs(energy_gap), abs(spin_gap) / max(goal.spin, 1e-4)))


class Equations(Protocol):
    def evaluate_at(self, point: Point, finely: bool) -> Any:
        """Evaluate the moments at `point`, on the coarse quadrature or the fine one."""

    def misfit(self, point: Point, evaluation: Any) -> Misfit: ...

    def newton_step(self, point: Point, evaluation: Any, tolerance: float) -> Point:
        """Return Newton's step, with its linear system solved to the relative `tolerance`."""

    def add_step(self, v: FloatArray, share: float, step: FloatArray, out: FloatArray) -> None:
        """out = v + share · step"""


class _Search(NamedTuple):
    point: Point
    step: Point
    room: FloatArray  # for v, once it has left the start
    error: float  # where the step began
    fraction: float  # of the step that has been taken
    evaluations_left: int


@compilable
def iterate(equations: Equations, start: Point, tolerance: float) -> tuple[Outcome, Point, Any]:
    """Return how the search ended, its last point, and the evaluation there, which is a fine one if it converged."""
    # There is no step yet. Any will do in its place, since none of it has been taken.
    search = _Search(
        point=start,
        step=start,
        room=np.empty_like(start.v),
        error=math.inf,
        fraction=0.0,
        evaluations_left=_MAX_EVALUATIONS,
    )
    while True:
        search, evaluation = _converge(equations, search, tolerance)
        outcome = Outcome.FAILED
        if search.evaluations_left > 0:
            outcome, search, evaluation = _confirm(equations, search, tolerance)
        if outcome != Outcome.FAILED or search.evaluations_left <= 0:
            return outcome, search.point, evaluation


@compilable
def _converge(equations: Equations, search: _Search, tolerance: float) -> tuple[_Search, Any]:
    """Iterate on the coarse quadrature until the last step should have met the tolerance."""
    while True:
        evaluation = equations.evaluate_at(search.point, False)
        search = _advance(equations, search, evaluation, equations.misfit(search.point, evaluation).error, tolerance, 1)
        if search.evaluations_left <= 0 or (search.fraction == 1.0 and search.error * search.error < tolerance / 4):
            return search, evaluation


@compilable
def _confirm(equations: Equations, search: _Search, tolerance: float) -> tuple[Outcome, _Search, Any]:
    """Check the point on the fine quadrature. If it fails there, find out whether the coarse one is to blame."""
    while True:
        evaluation = equations.evaluate_at(search.point, True)
        if _is_within(equations.misfit(search.point, evaluation), tolerance):
            return Outcome.CONVERGED, search, evaluation
        evaluation = equations.evaluate_at(search.point, False)
        misfit = equations.misfit(search.point, evaluation)
        if search.evaluations_left > 1 and _is_within(misfit, tolerance / 2):
            return Outcome.UNRESOLVED, search, evaluation
        search = _advance(equations, search, evaluation, misfit.error, tolerance, 2)
        if search.fraction < 1.0 or search.evaluations_left <= 0:
            return Outcome.FAILED, search, evaluation


@compilable
def _advance(
    equations: Equations, search: _Search, evaluation: Any, error: float, tolerance: float, evaluations: int
) -> _Search:
    """Take a new step if the last one lowered the error, and otherwise take back half of it."""
    point, step, left = search.point, search.step, search.evaluations_left - evaluations
    if error < max(search.error, tolerance):
        step = equations.newton_step(point, evaluation, max(min(error, 0.03), 1e-5))
        fraction = move = 1.0
    else:
        error, fraction, move = search.error, search.fraction / 2, -search.fraction / 2
        if search.fraction < _SHORTEST_FRACTION:
            left = 0
    equations.add_step(point.v, move, step.v, search.room)
    point = Point(search.room, point.beta + move * step.beta, point.gamma + move * step.gamma)
    return _Search(point=point, step=step, room=search.room, error=error, fraction=fraction, evaluations_left=left)


@compilable
def _is_within(misfit: Misfit, tolerance: float) -> bool:
    return misfit.error <= tolerance and misfit.residual <= tolerance
