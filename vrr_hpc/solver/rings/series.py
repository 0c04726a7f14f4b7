"""A power series of the equilibria round one of them, which starts Newton's method about two steps further on.

It gives v/√E, β and γ/s in terms of ln E and s²/√E, in which they are smooth. The series is the polynomial through
solutions at the Padua points of a small square. A quadratic fit to the error of the quadrature says where the next
level will be needed. Only the speed rests on either: every solution is checked as usual.
"""

import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import kernel
from vrr_hpc.numerics.lanes import DOUBLES, load, splat, store, total
from vrr_hpc.solver.continuation import continue_to
from vrr_hpc.solver.quadrature import rule
from vrr_hpc.solver.rings.landscape import RingLandscape
from vrr_hpc.solver.rings.linearisation import evaluate
from vrr_hpc.solver.state import TOLERANCE, Anchor, Goal, State

_DEGREE = 5
_POWERS = np.array([(degree - j, j) for degree in range(_DEGREE + 1) for j in range(degree + 1)])
_QUADRATIC, _BELOW_HIGHEST = 6, len(_POWERS) - (_DEGREE + 1)  # numbers of terms
_PLACES = np.array([(i, j) for i, j in np.ndindex(_DEGREE + 1, _DEGREE + 2) if (i + j) % 2])
_NODES = np.cos(np.pi * _PLACES / (_DEGREE, _DEGREE + 1))
_REACH = 0.15, 0.3  # of the square: in ln E, and relatively in s²/√E where s is small
_LEAST_SPIN = 1e-3
_LARGEST_TERM = 0.1  # of the highest degree, against the sum: beyond it, the anchor is the better start


class Series(NamedTuple):
    anchor: Anchor
    coefficients: FloatArray  # [term, (v/√E, …, β, γ/s, ln(the quadrature's error over the tolerance))]

    def start(self, goal: Goal) -> State | None:
        """Return the series' estimate of the solution at a positive energy, where it converges."""
        centre, near = self.anchor.goal, self.anchor.state
        ratio, v = goal.energy / centre.energy, np.empty(near.v.shape)
        x, y = math.log(ratio) / _REACH[0], ((goal.spin / centre.spin) ** 2 / math.sqrt(ratio) - 1) / _height(centre)
        beta, gamma, excess, last = _sum_series(self.coefficients, x, y, math.sqrt(goal.energy), v)
        return State(v, beta, gamma * goal.spin, near.level + (excess > 0)) if last < _LARGEST_TERM else None


def series_round(rings: RingLandscape, anchor: Anchor) -> Series | None:
    """Return the series, unless some state close to the anchor is hard to find or may have a rival."""
    centre, level, rows, errors = anchor.goal, anchor.state.level, [], []
    if centre.spin < _LEAST_SPIN:
        return None
    for x, y in _NODES.tolist():
        ratio = math.exp(x * _REACH[0])
        goal = Goal(spin=centre.spin * math.sqrt((1 + y * _height(centre)) * ratio**0.5), energy=centre.energy * ratio)
        is_possible = goal.is_within(rings.ceiling)
        found = continue_to(rings.newton, anchor.state, centre, goal, attempts=1) if is_possible else None
        if not (found and found.is_unrivalled):
            return None
        v, beta, gamma, _ = found.state
        coarse, fine = (evaluate(rings.system, rule(rings.system.l_max, level + up), v, gamma).y for up in range(2))
        rows.append(np.append(v / math.sqrt(goal.energy), (beta, gamma / goal.spin, 0.0)))
        errors.append(math.sqrt(((fine - coarse) ** 2).sum() / (2 * goal.energy)) / TOLERANCE)
    terms = np.prod(_NODES[:, None] ** _POWERS, axis=2)
    coefficients = np.einsum("tn,nk->tk", np.linalg.inv(terms), np.array(rows), order="C")
    # Far below the tolerance the error is rounding, whose scatter must not be extrapolated.
    coefficients[:_QUADRATIC, -1] = np.linalg.pinv(terms[:, :_QUADRATIC]) @ np.log(np.maximum(errors, 1e-4))
    return Series(anchor, coefficients)


def _height(centre: Goal) -> float:
    return _REACH[1] * (1 - centre.spin)


@kernel
def _sum_series(
    coefficients: FloatArray, x: float, y: float, scale: float, v: FloatArray
) -> tuple[float, float, float, float]:
    """Set `v` to its sum times `scale`. Return the three other sums, and the size of v's highest terms against v."""
    factors = np.empty(len(_POWERS))
    beta = gamma = excess = 0.0
    for term in range(len(_POWERS)):
        factors[term] = factor = x ** _POWERS[term, 0] * y ** _POWERS[term, 1]
        beta += coefficients[term, v.size] * factor
        gamma += coefficients[term, v.size + 1] * factor
        excess += coefficients[term, v.size + 2] * factor
    highest = whole = splat(0.0)
    for k in range(0, v.size, DOUBLES):
        lower = last = splat(0.0)
        for term in range(_BELOW_HIGHEST):
            lower += load(coefficients, (term, k)) * factors[term]
        for term in range(_BELOW_HIGHEST, len(_POWERS)):
            last += load(coefficients, (term, k)) * factors[term]
        highest, whole = highest + last * last, whole + (lower + last) * (lower + last)
        store(v, (0, k), (lower + last) * scale)
    return beta, gamma, excess, math.sqrt(total(highest) / total(whole))
