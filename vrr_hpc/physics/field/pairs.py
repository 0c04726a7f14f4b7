"""The field engine for a few stars: a table of their exact couplings, and its Cholesky factor."""

import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.arrays import FloatArray, IntArray
from vrr_hpc.numerics.compiled import inlined, kernel
from vrr_hpc.numerics.lanes import DOUBLES, Lanes, load, padded, splat, store, total
from vrr_hpc.physics.couplings import ring_couplings
from vrr_hpc.physics.harmonics import polar_values

# Of a star's coupling with itself. What the factor lacks below this, for every star, is the overlaps' error.
_NEGLIGIBLE = 1e-11


class PairField(NamedTuple):
    """B_l is lower triangular, with its rows in the order of `pivots[l]`. The padding couples to nothing."""

    order: IntArray
    own: FloatArray  # [l, star]
    couplings: FloatArray  # [l, star, star]: J
    pivots: IntArray  # [l, row]: the star
    factor: FloatArray  # [l, (vector of rows, column), row in the vector]: each vector ends with its last diagonal

    def blank(self) -> FloatArray:
        return np.empty(self.own.shape)

    def reduce(self, q: FloatArray, y: FloatArray) -> None:
        _reduce(self.factor, self.pivots, q, y)

    def expand(self, v: FloatArray, u: FloatArray) -> None:
        _expand(self.factor, self.pivots, v, u)

    def pair_energy(self, mass: FloatArray, direction: FloatArray) -> float:
        stars = np.zeros((4, self.own.shape[1]))
        stars[:3, : mass.size], stars[3, : mass.size] = direction, mass
        return _pair_energy(self.couplings, polar_values(2 * len(self.own)) ** 2, stars)


def pair_field(a: FloatArray, e: FloatArray, l_max: int, rank: IntArray | None = None) -> PairField:
    """Return the exact couplings of these orbits and their factor. Without a `rank`, they keep their order."""
    order = np.arange(a.size) if rank is None else np.argsort(rank, kind="stable")
    n_l, size = l_max // 2, padded(a.size)
    couplings = ring_couplings(a[order], e[order], l_max, size=size)
    pivots, factor = np.tile(np.arange(size), (n_l, 1)), alignment.zeros((n_l, _start(size), DOUBLES))
    for l in range(n_l):
        _factorise(couplings[l], a.size, pivots[l], factor[l])
    own = np.einsum("lrr->lr", couplings).copy()
    return PairField(order=order, own=own, couplings=couplings, pivots=pivots, factor=factor)


@inlined
def _start(row: int) -> int:
    """Return where the vector that holds this row starts in the factor."""
    vector = row // DOUBLES
    return DOUBLES * vector * (vector + 1) // 2


@kernel
def _factorise(couplings: FloatArray, count: int, pivots: IntArray, factor: FloatArray) -> None:
    """Do Cholesky's method, always going on with the star of whose own coupling the largest share is left.

    Like orbits make J singular. The columns beyond its rank then stay zero.
    """
    size = len(couplings)
    left, per_own, row, column = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    for i in range(count):
        left[i], per_own[i] = couplings[i, i], 1 / couplings[i, i]
    for k in range(count):
        best, share = k, 0.0
        for i in range(k, count):
            if left[i] * per_own[i] > share:
                best, share = i, left[i] * per_own[i]
        if share < _NEGLIGIBLE:
            break
        pivots[k], pivots[best] = pivots[best], pivots[k]
        left[k], left[best], per_own[best] = left[best], left[k], per_own[k]
        for j in range(k):
            here, there = (_start(k) + j, k % DOUBLES), (_start(best) + j, best % DOUBLES)
            row[j], factor[there] = factor[there], factor[here]
            factor[here] = row[j]
        per_diagonal, first = 1 / math.sqrt(left[k]), k - k % DOUBLES
        for i in range(first, size):
            column[i] = couplings[pivots[k], pivots[i]]
        for i in range(first, size, DOUBLES):
            values = (load(column, i) - _product(factor, _start(i), row, k)) * per_diagonal
            store(factor, (_start(i) + k, 0), values)
            store(left, i, load(left, i) - values * values)
        for i in range(k % DOUBLES):
            factor[_start(k) + k, i] = 0.0


@inlined
def _product(factor: FloatArray, start: int, x: FloatArray, columns: int) -> Lanes:
    """Return a vector of rows times x, over so many columns. Up to three more are read, which must add nothing."""
    s_0 = s_1 = s_2 = s_3 = splat(0.0)
    for j in range(0, columns, 4):
        s_0 += load(factor, (start + j, 0)) * x[np.uint64(j)]
        s_1 += load(factor, (start + j + 1, 0)) * x[np.uint64(j + 1)]
        s_2 += load(factor, (start + j + 2, 0)) * x[np.uint64(j + 2)]
        s_3 += load(factor, (start + j + 3, 0)) * x[np.uint64(j + 3)]
    return (s_0 + s_1) + (s_2 + s_3)


@kernel
def _expand(factor: FloatArray, pivots: IntArray, v: FloatArray, u: FloatArray) -> None:
    values = np.empty(DOUBLES)
    for l in range(len(pivots)):
        triangle, x = factor[l], v[l]
        for row in range(0, pivots.shape[1], DOUBLES):
            store(values, 0, _product(triangle, _start(row), x, row + DOUBLES))
            for lane in range(DOUBLES):
                u[l, pivots[l, row + lane]] = values[lane]


@kernel
def _reduce(factor: FloatArray, pivots: IntArray, q: FloatArray, y: FloatArray) -> None:
    size = pivots.shape[1]
    x = np.empty(size)
    for l in range(len(pivots)):
        for row in range(size):
            x[row] = q[l, pivots[l, row]]
        for column in range(0, size, 4):
            s_0 = s_1 = s_2 = s_3 = splat(0.0)
            for row in range(column - column % DOUBLES, size, DOUBLES):
                at, moments = _start(row) + column, load(x, row)
                s_0 += load(factor, (l, at, 0)) * moments
                s_1 += load(factor, (l, at + 1, 0)) * moments
                s_2 += load(factor, (l, at + 2, 0)) * moments
                s_3 += load(factor, (l, at + 3, 0)) * moments
            y[l, column], y[l, column + 1] = total(s_0), total(s_1)
            y[l, column + 2], y[l, column + 3] = total(s_2), total(s_3)


@kernel
def _pair_energy(couplings: FloatArray, weights: FloatArray, stars: FloatArray) -> float:
    """Return Σ_{j<i} m_i m_j Σ_l weights[l] J_l(i, j) P_l(L̂_i·L̂_j), from stars[(x, y, z, m), star]."""
    earlier, energy = np.zeros(stars.shape[1]), splat(0.0)  # the masses of the stars j < i
    for i in range(stars.shape[1]):
        for j in range(0, i, DOUBLES):
            cosine = splat(0.0)
            for axis in range(3):
                cosine += load(stars, (axis, j)) * stars[axis, i]
            even, odd, pairs = splat(1.0), cosine, splat(0.0)
            for l in range(len(weights)):
                inverse, next_inverse = 1 / (2 * l + 2), 1 / (2 * l + 3)
                even = (2 - inverse) * cosine * odd - (1 - inverse) * even
                odd = (2 - next_inverse) * cosine * even - (1 - next_inverse) * odd
                pairs += load(couplings, (l, i, j)) * even * weights[l]
            energy += pairs * load(earlier, j) * stars[3, i]
        earlier[i] = stars[3, i]
    return total(energy)
