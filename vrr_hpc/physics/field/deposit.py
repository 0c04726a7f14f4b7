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
from vrr_hpc.numerics.lanes import DOUBLES, SINGLES, VECTOR_BYTES, Lanes, load, padded, splat, store, widen
from vrr_hpc.numerics.registers import TILE, add_multiples, add_tile, zero_tile
from vrr_hpc.numerics.shuffles import load_halves
from vrr_hpc.physics.field.profiles import OFFSET_STEPS, WIDTH_STEPS, between, tabulate_profiles
from vrr_hpc.physics.field.splines import EXACT, MISSED, MISSED_COARSE, MISSED_COARSE_ODD
from vrr_hpc.physics.harmonics import USUAL_ORDERS, ladder
from vrr_hpc.physics.star_table import LX, LY, LZ

_BATCH = 64  # the harmonics of this many stars stay in the first-level cache
_MOVED = 256  # profiles at a time, of which NumPy makes a copy
_TERMS = 4  # the self terms of a profile
# One vector holds the self terms of four neighbouring profiles. Their weights are (A + u B) (C + v D), from these rows.
_BILINEAR = np.array([[1, 0, 1, 0], [-1, 1, -1, 1], [1, 1, 0, 0], [-1, -1, 1, 1]], np.float32).repeat(_TERMS, axis=1)


# The rows of an `Orbits` table, and the columns that `deposit` packs for each star.
PERICENTRE, HALF_WIDTH, WEIGHT = range(3)
_PACKED_WEIGHT, _PACKED_OFFSET, _PACKED_WIDTH, _PACKED_ENTRY = range(3, 7)  # after the direction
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


def split_profiles(profiles: SingleArray) -> tuple[SingleArray, SingleArray]:
    """Return the projections, and the self terms in one list. Apart, they take half as much of the cache.

    This overwrites `profiles`: the projections close up where they lie, since a fine table has many megabytes.
    """
    own_terms, count = np.pad(profiles[:, :_TERMS].ravel(), (0, SINGLES)), len(profiles)
    projections = profiles.reshape(-1)[: profiles.size - count * SINGLES].reshape(count, -1)
    for first in range(0, count, _MOVED):
        projections[first : first + _MOVED] = profiles[first : first + _MOVED, SINGLES:]
    return projections, own_terms


@functools.lru_cache(maxsize=8)
def split_table(spacing: float, span: int, l_max: int) -> tuple[SingleArray, SingleArray]:
    return split_profiles(tabulate_profiles(spacing, span, l_max))


@kernel
def deposit(
    rows: FloatArray,
    orbits: FloatArray,
    start: int,
    stop: int,
    origin: float,
    spacing: float,
    scale: float,
    profiles: SingleArray,
    own_terms: SingleArray,
    tabulated: bool,
    first: SingleArray,
    steps: SingleArray,
    grid: FloatArray,
    self_terms: FloatArray,
) -> None:
    """Add the stars from `start` to `stop` to `grid`, and their EXACT, MISSED and MISSED_COARSE to `self_terms`.

    `orbits` has the rows ln(pericentre), half width and m/√a, and the last is multiplied by `scale`. `profiles` and
    `own_terms` are the table to interpolate in or, unless `tabulated`, hold one profile per star.
    Cell c is column c + 2 of the grid.
    """
    packed, ends = _packed_by_cell(rows, orbits, start, stop, origin, spacing, scale, tabulated, grid.shape[1])
    stars = np.zeros((4, _BATCH), np.float32)
    shapes = np.empty((profiles.shape[1] // SINGLES, _BATCH, SINGLES), np.float32)
    harmonics = np.zeros((len(grid), _BATCH), np.float32)
    products = np.zeros(grid.shape, np.float32)
    sums = np.empty(DOUBLES)
    done = 0
    for cell in range(grid.shape[1]):
        if done == ends[cell]:
            continue
        own = splat(0.0)
        while done < ends[cell]:
            count = min(_BATCH, ends[cell] - done)
            if tabulated and len(shapes) == 1:  # the usual case, whose strides are then constants
                terms = _unpack(packed, done, count, profiles, own_terms, True, 1, stars, shapes)
            else:
                terms = _unpack(packed, done, count, profiles, own_terms, tabulated, len(shapes), stars, shapes)
            own += terms
            weighted_harmonics(stars, count, first, steps, harmonics)
            add_products(harmonics, shapes, count, products, cell + 2)
            done += count
        store(sums, 0, own)
        for term, source in enumerate((EXACT, MISSED, MISSED_COARSE_ODD if cell % 2 else MISSED_COARSE)):
            self_terms[term] += sums[source] + sums[source + _TERMS]
    for row in range(len(grid)):
        for column in range(grid.shape[1]):
            grid[row, column] += products[row, column]


@inlined
def _unpack(
    packed: SingleArray,
    done: int,
    count: int,
    profiles: SingleArray,
    own_terms: SingleArray,
    tabulated: bool,
    vectors: int,
    stars: SingleArray,
    shapes: SingleArray,
) -> Lanes:
    """Set the rows (x, y, z, weight) and the shapes of a batch. Return its self terms, in two parts side by side."""
    across, down = (1, OFFSET_STEPS + 1) if tabulated else (0, 0)
    at_u, per_u = load(_BILINEAR, (0, 0)), load(_BILINEAR, (1, 0)) * across
    at_v, per_v = load(_BILINEAR, (2, 0)), load(_BILINEAR, (3, 0)) * across
    own = splat(np.float32(0))
    width = vectors * SINGLES
    for n in range(count):
        i = np.uint64(done + n)
        weight, u, v = packed[i, _PACKED_WEIGHT], packed[i, _PACKED_OFFSET], packed[i, _PACKED_WIDTH]
        entry = int(packed[i, _PACKED_ENTRY])
        stars[0, n], stars[1, n], stars[2, n], stars[3, n] = packed[i, 0], packed[i, 1], packed[i, 2], weight
        corners = load_halves(own_terms, _TERMS * entry, _TERMS * (entry + down))
        own += corners * ((weight * weight) * (at_u + u * per_u) * (at_v + v * per_v))
        for vector in range(vectors):
            shape = between(profiles, entry * width + vector * SINGLES, across * width, down * width, u, v)
            store(shapes, (0, vector * _BATCH + n, 0), shape)
    near, far = widen(own)
    return near + far


@kernel
def _packed_by_cell(
    rows: FloatArray,
    orbits: FloatArray,
    start: int,
    stop: int,
    origin: float,
    spacing: float,
    scale: float,
    tabulated: bool,
    count: int,
) -> tuple[SingleArray, IndexArray]:
    """Return a row for each star, in the order of their cells, and where in that order each of `count` cells ends."""
    cells, ends = np.empty(stop - start, np.uint32), np.zeros(count + 1, np.uint32)
    pericentre, half_width = orbits[PERICENTRE, start:stop], orbits[HALF_WIDTH, start:stop]
    # This loop vectorises, so it does all the arithmetic. The one that sorts only moves numbers.
    place = np.empty((3, stop - start + SINGLES), np.float32)
    offsets, widths, entries, down = place[0], place[1], place[2], OFFSET_STEPS + 1
    for i in range(stop - start):
        offset, width = (pericentre[i] - origin) * (1 / spacing) * OFFSET_STEPS, half_width[i] * (WIDTH_STEPS / spacing)
        step, row = np.int32(offset), np.int32(width)
        cells[i] = step // OFFSET_STEPS
        offsets[i], widths[i] = offset - step, width - row
        entries[i] = np.int32(row * down + step % OFFSET_STEPS if tabulated else i)
    for cell in cells:
        ends[cell + np.uint32(1)] += 1
    for inner in range(count):
        ends[inner + 1] += ends[inner]
    packed = np.empty((stop - start, _PACKED_COLUMNS), np.float32)
    x, y, z, weights = rows[LX, start:stop], rows[LY, start:stop], rows[LZ, start:stop], orbits[WEIGHT, start:stop]
    for i in range(stop - start):
        at = ends[cells[i]]
        ends[cells[i]] = at + 1
        packed[at, 0], packed[at, 1], packed[at, 2], packed[at, _PACKED_WEIGHT] = x[i], y[i], z[i], weights[i] * scale
        packed[at, _PACKED_OFFSET], packed[at, _PACKED_WIDTH], packed[at, _PACKED_ENTRY] = (
            offsets[i],
            widths[i],
            entries[i],
        )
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
                sums = add_multiples(sums, load(shapes, (vector, i, 0)), harmonics, h * _BATCH + i, _BATCH)
            add_tile(products, h * products.shape[1] + column + vector * SINGLES, products.shape[1], sums)
