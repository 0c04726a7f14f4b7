"""Deposit stars on the splines: b[harmonic, cell] = Σ_i m_i a_i^(−½) Y_lk(L̂_i) profile_i[cell].

Stars are sorted by the cell of their pericentre. Those of one cell then make a small matrix product, harmonics by
profiles, which runs in single precision and is added to the grid in double.
"""

import functools
from typing import NamedTuple

import numpy as np

from vrr_hpc.compiled import kernel
from vrr_hpc.physics.arrays import FloatArray, IntArray, SingleArray
from vrr_hpc.physics.harmonics import ladder
from vrr_hpc.physics.lanes import DOUBLES, SINGLES, Lanes, load, padded, splat, store, widen

# Profiles are tabulated at this many offsets per cell, and this many half widths per cell.
OFFSET_STEPS, WIDTH_STEPS = 16, 32

_BATCH = 64  # the harmonics of this many stars stay in the first-level cache
_TILE = 6  # harmonics whose sums stay in registers, also with AVX2's sixteen


class Recurrence(NamedTuple):
    """Y_(l+2)k = (A z² + B) Y_lk + C Y_(l−2)k, for one k after another."""

    first: SingleArray  # [k]: the lowest even-l harmonic over sin^k θ, and over z for odd k
    steps: SingleArray  # [step, (A, B, C)]
    l_index: IntArray  # [harmonic]: l/2 − 1

    @property
    def grid_rows(self) -> int:
        return padded(self.l_index.size, _TILE)


@functools.cache
def recurrence(l_max: int) -> Recurrence:
    first, steps, l_index = [], [], []
    for k in range(l_max + 1):
        sectoral = np.sqrt(np.prod(1 + 0.5 / np.arange(1, k + 1)) * (2 if k else 1) / (4 * np.pi))
        first.append(sectoral / ladder(k + 1, k) if k % 2 else sectoral)
        for l in range(k + k % 2, l_max + 1, 2):
            before, own, after, last = (ladder(l + shift, k) for shift in (-1, 0, 1, 2))
            steps.append(np.array([1, -(own**2) - after**2, -own * before]) / (after * last))
            l_index += [l // 2 - 1] * (2 if k else 1 if l else 0)
    return Recurrence(np.array(first, np.float32), np.array(steps, np.float32), np.array(l_index))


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
    tabulated: bool,
    first: SingleArray,
    steps: SingleArray,
    grid: FloatArray,
    self_terms: FloatArray,
) -> None:
    """Add the stars from `start` to `stop` to `grid`, and their EXACT, MISSED and MISSED_COARSE to `self_terms`.

    `orbits` has the rows ln(pericentre), half width and m/√a, and the last is multiplied by `scale`. `profiles` is
    the table to interpolate in or, unless `tabulated`, holds one profile per star. Cell c is column c + 2 of the grid.
    """
    ends = np.zeros(grid.shape[1] + 1, np.int64)
    for i in range(start, stop):
        ends[int((orbits[0, i] - origin) * (1 / spacing)) + 1] += 1
    for cell in range(grid.shape[1]):
        ends[cell + 1] += ends[cell]
    order = np.empty(stop - start, np.uint32)
    for i in range(start, stop):
        cell = int((orbits[0, i] - origin) * (1 / spacing))
        order[np.uint64(ends[cell])] = i
        ends[cell] += 1

    stars = np.zeros((4, _BATCH), np.float32)
    shapes = np.empty((_BATCH, profiles.shape[1] - SINGLES), np.float32)
    harmonics = np.zeros((len(grid), _BATCH), np.float32)
    sums = np.empty(DOUBLES)
    across, down = (1, OFFSET_STEPS + 1) if tabulated else (0, 0)
    done = 0
    for cell in range(grid.shape[1]):
        while done < ends[cell]:
            count = min(_BATCH, ends[cell] - done)
            own = splat(np.float32(0))
            for n in range(count):
                i = order[np.uint64(done + n)]
                weight = np.float32(orbits[2, i] * scale)
                stars[0, n], stars[1, n], stars[2, n], stars[3, n] = rows[3, i], rows[4, i], rows[5, i], weight
                offset = ((orbits[0, i] - origin) * (1 / spacing) - cell) * OFFSET_STEPS
                width = orbits[1, i] * (WIDTH_STEPS / spacing)
                column = min(int(offset), OFFSET_STEPS - 1)
                entry = int(width) * down + column if tabulated else i - start
                u, v = np.float32(offset - column), np.float32(width - int(width))
                for lane in range(0, profiles.shape[1], SINGLES):
                    near, far = load(profiles, (entry, lane)), load(profiles, (entry + down, lane))
                    near += u * (load(profiles, (entry + across, lane)) - near)
                    far += u * (load(profiles, (entry + down + across, lane)) - far)
                    if lane:
                        store(shapes, (n, lane - SINGLES), near + v * (far - near))
                    else:
                        own += weight * weight * (near + v * (far - near))
            store(sums, 0, widen(own)[0])
            self_terms[0] += sums[0]
            self_terms[1] += sums[1]
            self_terms[2] += sums[2 + cell % 2]
            weighted_harmonics(stars, count, first, steps, harmonics)
            add_products(harmonics, shapes, count, grid, cell + 2)
            done += count


@kernel
def weighted_harmonics(
    stars: SingleArray, count: int, first: SingleArray, steps: SingleArray, out: SingleArray
) -> None:
    """Set out[harmonic, i] = weight_i Y_lk(L̂_i), from the rows (x, y, z, weight) of `stars`."""
    l_max = first.size - 1
    for i in range(0, count, SINGLES):
        x, y, z = load(stars, (0, i)), load(stars, (1, i)), load(stars, (2, i))
        real, imaginary = load(stars, (3, i)), splat(np.float32(0))  # weight (x + iy)^k
        step = row = 0
        for k in range(l_max + 1):
            value, previous = z * first[k] if k & 1 else splat(first[k]), splat(np.float32(0))
            for half_l in range((k + 1) >> 1, (l_max >> 1) + 1):
                if half_l:
                    store(out, (row, i), value * real)
                    row += 1
                if k:
                    store(out, (row, i), value * imaginary)
                    row += 1
                coefficient = steps[np.uint64(step)]
                value, previous = (z * z * coefficient[0] + coefficient[1]) * value + coefficient[2] * previous, value
                step += 1
            real, imaginary = real * x - imaginary * y, real * y + imaginary * x


@kernel
def add_products(harmonics: SingleArray, shapes: SingleArray, count: int, grid: FloatArray, column: int) -> None:
    """grid[:, column:] += harmonics[:, :count] @ shapes[:count]"""
    for lane in range(0, shapes.shape[1], SINGLES):
        for tile in range(len(harmonics) // _TILE):
            h = tile * _TILE
            s_0 = s_1 = s_2 = s_3 = s_4 = s_5 = splat(np.float32(0))
            for i in range(count):
                shape = load(shapes, (i, lane))
                s_0 += shape * harmonics[h, i]
                s_1 += shape * harmonics[h + 1, i]
                s_2 += shape * harmonics[h + 2, i]
                s_3 += shape * harmonics[h + 3, i]
                s_4 += shape * harmonics[h + 4, i]
                s_5 += shape * harmonics[h + 5, i]
            at = column + lane
            _add(grid, h, at, s_0)
            _add(grid, h + 1, at, s_1)
            _add(grid, h + 2, at, s_2)
            _add(grid, h + 3, at, s_3)
            _add(grid, h + 4, at, s_4)
            _add(grid, h + 5, at, s_5)


@kernel
def _add(grid: FloatArray, row: int, column: int, singles: Lanes) -> None:
    low, high = widen(singles)
    store(grid, (row, column), load(grid, (row, column)) + low)
    store(grid, (row, column + DOUBLES), load(grid, (row, column + DOUBLES)) + high)
