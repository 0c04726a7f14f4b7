"""Bᵀ C B on the splines, assembled once so that Lanczos's steps need not visit the stars.

G = Σ_i profile_i C_i profile_iᵀ couples only cells that one orbit crosses, so it is a band matrix. It is held in single
precision, as [cell, distance, entry], with the entries (a, b) of the packed covariances in the lanes.
"""

import functools
import operator

import numpy as np

from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.algebra import dot
from vrr_hpc.numerics.arrays import FloatArray, IntArray, SingleArray
from vrr_hpc.numerics.compiled import inlined, kernel
from vrr_hpc.numerics.lanes import DOUBLES, SINGLES, Lanes, load, padded, splat, store, widen
from vrr_hpc.numerics.shuffles import add_weighted, load_columns, narrow
from vrr_hpc.numerics.threads import parts, spread
from vrr_hpc.physics.field.green import C_0, C_1, PHI_1, PHI_2, RHO, SIGMA, apply_factor, apply_transpose
from vrr_hpc.physics.field.on_splines import SplineField
from vrr_hpc.physics.field.windows import Windows

_PRODUCTS = 8  # that a band serves, on average
_MOST_PARTS = 16  # each has a band of its own until they are added up
_MOST_CELLS_PER_WIDTH = 32  # beyond this the norm, which visits all pairs of cells, costs more than it saves


class Band:
    def __init__(self, field: SplineField, covariance: FloatArray, typical_beta: float) -> None:
        """G is held times the `typical_beta`, which brings it near 1 whatever the units of the stars."""
        self._field, self._unit, cells, widest = field, 1 / typical_beta, field.profiles.cells, field.widest
        self._pairs, windows = _pairs(len(field.own)), field.windows
        lanes, size = padded(self._pairs.shape[1], SINGLES), 1 / float(windows.shapes[: windows.start[1]].max())

        def assemble(part: slice) -> SingleArray:
            # A margin of zeros comes before the first cell.
            band = alignment.zeros((widest + cells, widest, lanes), np.float32)
            rows = covariance.reshape(-1, DOUBLES)
            _assemble(
                windows, size, rows, covariance.shape[1], typical_beta / size**2, band[widest:], part.start, part.stop
            )
            return band

        self._band = functools.reduce(operator.iadd, spread(assemble, parts(field.order.size, _MOST_PARTS)))
        self._sides = alignment.zeros((cells + 2 * widest, 2, lanes), np.float32)
        self.has_cheap_norm = cells <= _MOST_CELLS_PER_WIDTH * widest

    @staticmethod
    def pays_for(field: SplineField) -> bool:
        """Compare the operations on vectors. Long orbits, many multipoles or few stars make the band dear."""
        n_l, vectors = len(field.own), field.windows.first.size
        width, entries = len(field.windows.shapes) / vectors, padded(n_l * (n_l + 1) // 2, SINGLES) / SINGLES
        assembly = vectors * DOUBLES * width * min(width / 2, field.widest) * entries
        product = field.profiles.cells * (4 * field.widest + 4 * SINGLES) * entries
        return assembly + _PRODUCTS * product < _PRODUCTS * vectors * n_l * (4 * width + 2 * n_l)

    def apply(self, x: FloatArray, out: FloatArray) -> None:
        """out = Lᵀ G L x"""
        apply_factor(self._field.factor, x, out)
        _multiply(self._band, self._unit, self._pairs, self._sides, out)
        apply_transpose(self._field.factor, out, len(out))

    def squared_norm(self) -> float:
        """Return the sum of the squares of all elements of Lᵀ G L."""
        (a, b), factor, (_, widest, lanes) = self._pairs, self._field.factor, self._band.shape
        left, right = np.zeros((2, len(factor), lanes))
        left[:, : a.size], right[:, : a.size] = factor[:, a], factor[:, b]
        left[[C_0, C_1, SIGMA], : a.size] *= np.sqrt(1 + (a != b))  # the entry (a, b) stands for (b, a) too
        room = alignment.zeros((4, self._field.profiles.cells, lanes))
        return _squared_norm(self._band[widest:], left, right, room) * self._unit**2


@functools.cache
def _pairs(n_l: int) -> IntArray:
    """Return the (a, b) of each entry, as two rows."""
    return np.array(np.tril_indices(n_l))


@kernel
def _assemble(
    windows: Windows, size: float, rows: FloatArray, stride: int, scale: float, band: SingleArray, begin: int, end: int
) -> None:
    """band[cell, distance, entry] += size² scale Σ_i profile_i[cell] profile_i[cell + distance] C_i[entry]

    Each vector of stars has `stride` of the `rows` of the covariances.
    """
    first, start, exact = windows
    shapes = np.empty((len(band) + 1, DOUBLES), np.float32)
    for n in range(begin // DOUBLES, -(-end // DOUBLES)):
        cell, at, width = first[n], start[n], start[n + 1] - start[n]
        for j in range(0, width, 2):
            store(
                shapes,
                (j, 0),
                narrow(load(exact, (at + j, 0)) * size, load(exact, (at + min(j + 1, width - 1), 0)) * size),
            )
        for entry in range(0, band.shape[2], SINGLES):
            low, high = load_columns(rows, n * stride + entry, 0), load_columns(rows, n * stride + entry + DOUBLES, 0)
            c_0, c_1 = narrow(low[0] * scale, high[0] * scale), narrow(low[1] * scale, high[1] * scale)
            c_2, c_3 = narrow(low[2] * scale, high[2] * scale), narrow(low[3] * scale, high[3] * scale)
            c_4, c_5 = narrow(low[4] * scale, high[4] * scale), narrow(low[5] * scale, high[5] * scale)
            c_6, c_7 = narrow(low[6] * scale, high[6] * scale), narrow(low[7] * scale, high[7] * scale)
            for j in range(width):
                of_each = _weighted((c_0, c_1, c_2, c_3, c_4, c_5, c_6, c_7), shapes, np.uint64(j))
                for distance in range(min(width - j, band.shape[1])):
                    place = cell + j, distance, entry
                    store(band, place, add_weighted(load(band, place), of_each, shapes, j + distance))


@inlined
def _weighted(c: tuple[Lanes, ...], shapes: SingleArray, j: np.uint64) -> tuple[Lanes, ...]:
    low = c[0] * shapes[j, 0], c[1] * shapes[j, 1], c[2] * shapes[j, 2], c[3] * shapes[j, 3]
    return (*low, c[4] * shapes[j, 4], c[5] * shapes[j, 5], c[6] * shapes[j, 6], c[7] * shapes[j, 7])


@kernel
def _multiply(band: SingleArray, unit: float, pairs: IntArray, sides: SingleArray, grid: FloatArray) -> None:
    """Replace grid[cell, l] by unit G grid. The scratch `sides` has the band's margin of zeros at either end."""
    margin, sums, entries, largest = band.shape[1], np.empty((2, band.shape[2]), np.float32), pairs.shape[1], 1e-300
    for cell in range(len(grid)):
        for l in range(pairs[0, entries - 1] + 1):
            largest = max(largest, abs(grid[cell, l]))
    for cell in range(len(grid)):
        for entry in range(entries):
            for side in range(2):
                sides[np.uint64(margin + cell), side, entry] = grid[cell, np.uint64(pairs[side, entry])] * (1 / largest)
    for cell in range(len(grid)):
        at = margin + cell
        for entry in range(0, entries, SINGLES):
            element = load(band, (at, 0, entry))
            outer_a, outer_b = element * load(sides, (at, 0, entry)), element * load(sides, (at, 1, entry))
            inner_a = inner_b = splat(np.float32(0))
            for distance in range(1, margin):
                outer, inner = load(band, (at, distance, entry)), load(band, (at - distance, distance, entry))
                outer_a += outer * load(sides, (at + distance, 0, entry))
                outer_b += outer * load(sides, (at + distance, 1, entry))
                inner_a += inner * load(sides, (at - distance, 0, entry))
                inner_b += inner * load(sides, (at - distance, 1, entry))
            store(sums, (0, entry), outer_a + inner_a)
            store(sums, (1, entry), outer_b + inner_b)
        for a in range(pairs[0, entries - 1] + 1):
            value, entry = 0.0, a * (a + 1) >> 1
            for b in range(pairs[0, entries - 1] + 1):
                value += sums[np.uint64(b <= a), np.uint64(entry)]
                entry += 1 if b < a else b + 1
            grid[cell, a] = value * (unit * largest)


@kernel
def _squared_norm(band: SingleArray, left: FloatArray, right: FloatArray, room: FloatArray) -> float:
    """Form Lᵀ G L a row at a time, from the last. `left` and `right` are the two factors L, as [coefficient, entry]."""
    cells, widest, lanes = band.shape
    before, last, source, row, squares = room[0], room[1], room[2], room[3], 0.0
    for j in range(cells - 1, -1, -1):
        for k in range(max(j - widest + 1, 0), min(j + widest + 1, cells)):
            for entry in range(0, lanes, SINGLES):
                low = high = splat(0.0)
                if k < j + widest:
                    low, high = widen(load(band, (min(j, k), abs(j - k), entry)))
                store(source, (k, entry), low)
                store(source, (k, entry + DOUBLES), high)
        for entry in range(0, lanes, DOUBLES):
            phi_1, phi_2 = load(left, (PHI_1 if j else RHO, entry)), load(left, (PHI_2, entry))
            sigma = load(left, (SIGMA if j > 1 else C_1 if j else C_0, entry))
            for k in range(cells):
                value = load(source, (k, entry)) + phi_2 * load(before, (k, entry)) + phi_1 * load(last, (k, entry))
                store(before, (k, entry), value)
                store(row, (k, entry), sigma * value)
        before, last = last, before
        apply_transpose(right, row, cells)
        squares += dot(row, row)
    return squares
