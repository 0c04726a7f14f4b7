"""Deposit stars on the splines: b[harmonic, cell] = Σ_i m_i a_i^(−½) Y_lk(L̂_i) profile_i[cell].

Stars are sorted by the cell of their pericentre. Those of one cell then make a small matrix product, harmonics by
profiles, which runs in single precision. The sum of those of one call is added to the grid in double.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrr_hpc.numerics.arrays import FloatArray, IndexArray, IntArray, SingleArray
from vrr_hpc.numerics.compiled import inlined, kernel, lean_kernel
from vrr_hpc.numerics.lanes import SINGLES, VECTOR_BYTES, Lanes, load, padded, splat, store
from vrr_hpc.numerics.registers import TILE, add_multiples, add_tile, zero_tile
from vrr_hpc.physics.field.lookup import (
    CELL,
    ENTRY,
    OFFSET,
    WIDTH,
    Lookup,
    collect_own_terms,
    locate,
    own_terms_at,
    profile_at,
)
from vrr_hpc.physics.field.orbit_ranges import WEIGHT
from vrr_hpc.physics.harmonics import USUAL_ORDERS, ladder
from vrr_hpc.physics.star_table import LX, LY, LZ

BATCH = 64  # the harmonics of this many stars stay in the first-level cache

# The columns that `deposit` packs for each star, after its direction.
_PACKED_WEIGHT, _PACKED_OFFSET, _PACKED_WIDTH, _PACKED_ENTRY = range(3, 7)
_PACKED_COLUMNS = 8  # half a cache line


class Recurrence(NamedTuple):
    """Y_(l+2)k = (A z² + B) Y_lk + C Y_(l−2)k, for one k after another."""

    first: NDArray  # [k]: the lowest even-l harmonic over sin^k θ, and over z for odd k
    steps: NDArray  # [step, (A, B, C)]
    l_index: IntArray  # [harmonic]: l/2 − 1

    @property
    def grid_rows(self) -> int:
        return padded(self.l_index.size, TILE)


@functools.cache
def recurrence(l_max: int, dtype: type = np.float32) -> Recurrence:
    first, steps, l_index = [], [], []
    for k in range(l_max + 1):
        sectoral = np.sqrt(np.prod(1 + 0.5 / np.arange(1, k + 1)) * (2 if k else 1) / (4 * np.pi))
        first.append(sectoral / ladder(k + 1, k) if k % 2 else sectoral)
        for l in range(k + k % 2, l_max + 1, 2):
            before, own, after, last = (ladder(l + shift, k) for shift in (-1, 0, 1, 2))
            steps.append(np.array([1, -(own**2) - after**2, -own * before]) / (after * last))
            l_index += [l // 2 - 1] * (2 if k else 1 if l else 0)
    return Recurrence(first=np.array(first, dtype), steps=np.array(steps, dtype), l_index=np.array(l_index))


@kernel
def deposit(
    rows: FloatArray,
    orbits: SingleArray,
    start: int,
    stop: int,
    lookup: Lookup,
    tables: Recurrence,
    grid: FloatArray,
    self_terms: FloatArray,
) -> None:
    """Add the stars from `start` to `stop` to `grid`, and their EXACT, MISSED and MISSED_COARSE to `self_terms`.

    `orbits` has the rows of `Orbits`. Cell c is column c + 2 of the grid.
    """
    packed, ends = _packed_by_cell(rows, orbits, start, stop, lookup, grid.shape[1])
    stars, own = np.zeros((4, BATCH), np.float32), np.zeros((2, SINGLES), np.float32)
    shapes = np.empty((lookup.profiles.shape[1] // SINGLES, BATCH, SINGLES), np.float32)
    harmonics = np.zeros((len(grid), BATCH), np.float32)
    products = np.zeros(grid.shape, np.float32)
    done = 0
    for cell in range(grid.shape[1]):
        while done < ends[cell]:
            count = min(BATCH, ends[cell] - done)
            if lookup.tabulated and len(shapes) == 1:  # the usual case, whose strides are then constants
                terms = _unpack(packed, done, count, lookup, True, 1, stars, shapes)
            else:
                terms = _unpack(packed, done, count, lookup, lookup.tabulated, len(shapes), stars, shapes)
            store(own, (cell % 2, 0), terms)
            weighted_harmonics(stars, count, tables.first, tables.steps, harmonics)
            collect_own_terms(own, self_terms)
            add_products(harmonics, shapes, count, products, cell + 2)
            done += count
    add_to_grid(products, grid)


@lean_kernel
def add_to_grid(products: SingleArray, grid: FloatArray) -> None:
    """Move the sums in single precision to those in double."""
    for row in range(len(grid)):
        for column in range(grid.shape[1]):
            grid[row, column] += products[row, column]
            products[row, column] = 0


@inlined
def _unpack(
    packed: SingleArray,
    done: int,
    count: int,
    lookup: Lookup,
    tabulated: bool,
    vectors: int,
    stars: SingleArray,
    shapes: SingleArray,
) -> Lanes:
    """Set the rows (x, y, z, weight) and the shapes of a batch, and return its self terms."""
    own = splat(np.float32(0))
    for n in range(count):
        i = np.uint64(done + n)
        weight, u, v = packed[i, _PACKED_WEIGHT], packed[i, _PACKED_OFFSET], packed[i, _PACKED_WIDTH]
        entry = int(packed[i, _PACKED_ENTRY])
        stars[0, n], stars[1, n], stars[2, n], stars[3, n] = packed[i, 0], packed[i, 1], packed[i, 2], weight
        own += own_terms_at(lookup, tabulated, entry, u, v, weight)
        for vector in range(vectors):
            store(shapes, (0, vector * BATCH + n, 0), profile_at(lookup, tabulated, vectors, entry, vector, u, v))
    return own


@kernel
def _packed_by_cell(
    rows: FloatArray, orbits: SingleArray, start: int, stop: int, lookup: Lookup, count: int
) -> tuple[SingleArray, IndexArray]:
    """Return a row for each star, in the order of their cells, and where in that order each of `count` cells ends."""
    parts, places = np.empty((2, stop - start + SINGLES), np.float32), np.empty((2, stop - start + SINGLES), np.uint32)
    locate(lookup, orbits, start, stop, parts, places)
    cells, ends = places[CELL, : stop - start], np.zeros(count + 1, np.uint32)
    for cell in cells:
        ends[cell + np.uint32(1)] += 1
    for inner in range(count):
        ends[inner + 1] += ends[inner]
    packed = np.empty((stop - start, _PACKED_COLUMNS), np.float32)
    x, y, z, weights = rows[LX, start:stop], rows[LY, start:stop], rows[LZ, start:stop], orbits[WEIGHT, start:stop]
    for i in range(stop - start):
        at = ends[cells[i]]
        ends[cells[i]] = at + 1
        packed[at, 0], packed[at, 1], packed[at, 2], packed[at, _PACKED_WEIGHT] = x[i], y[i], z[i], weights[i]
        packed[at, _PACKED_OFFSET], packed[at, _PACKED_WIDTH] = parts[OFFSET, i], parts[WIDTH, i]
        packed[at, _PACKED_ENTRY] = places[ENTRY, i]
    return packed, ends


@lean_kernel
def weighted_harmonics(stars: NDArray, count: int, first: NDArray, steps: NDArray, out: NDArray) -> None:
    """Set out[harmonic, i] = weight_i Y_lk(L̂_i), from the rows (x, y, z, weight) of `stars`, in either precision."""
    if first.size - 1 == 2 * USUAL_ORDERS:
        _harmonics(2 * USUAL_ORDERS, stars, count, first, steps, out)
    else:
        _harmonics(first.size - 1, stars, count, first, steps, out)


@inlined
def _harmonics(l_max: int, stars: NDArray, count: int, first: NDArray, steps: NDArray, out: NDArray) -> None:
    zero = splat(stars.dtype.type(0))
    for i in range(0, count, VECTOR_BYTES // stars.itemsize):
        x, y, z = load(stars, (0, i)), load(stars, (1, i)), load(stars, (2, i))
        real, imaginary = load(stars, (3, i)), zero  # weight (x + iy)^k
        value, previous, square = splat(first[0]), zero, z * z
        for step in range(l_max >> 1):
            value, previous = _next_degree(steps, step, square, value, previous), value
            store(out, (step, i), value * real)
        step, row = (l_max >> 1) + 1, l_max >> 1
        for k in range(1, l_max + 1):
            real, imaginary = real * x - imaginary * y, real * y + imaginary * x
            value, previous = z * first[k] if k & 1 else splat(first[k]), zero
            store(out, (row, i), value * real)
            store(out, (row + 1, i), value * imaginary)
            for _ in range((l_max - k) >> 1):
                value, previous = _next_degree(steps, step, square, value, previous), value
                step, row = step + 1, row + 2
                store(out, (row, i), value * real)
                store(out, (row + 1, i), value * imaginary)
            step, row = step + 1, row + 2


@inlined
def _next_degree(steps: NDArray, step: int, square: Lanes, value: Lanes, previous: Lanes) -> Lanes:
    at = np.uint64(step)
    return (square * steps[at, 0] + steps[at, 1]) * value + steps[at, 2] * previous


@lean_kernel
def add_products(harmonics: SingleArray, shapes: SingleArray, count: int, products: SingleArray, column: int) -> None:
    """Add harmonics[:, :count] @ shapes[vector, :count] for each vector, side by side from products[:, column] on.

    A row of harmonics has a whole batch.
    """
    for vector in range(len(shapes)):
        for h in range(0, len(harmonics), TILE):
            sums = zero_tile()
            for i in range(count):
                sums = add_multiples(sums, load(shapes, (vector, i, 0)), harmonics, h * BATCH + i, BATCH)
            add_tile(products, h * products.shape[1] + column + vector * SINGLES, products.shape[1], sums)
