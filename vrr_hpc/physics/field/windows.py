"""The profiles of eight stars side by side, one in each lane, on the window of cells that any of them crosses.

Stars that are sorted by cell nearly share their cells, so a window is little wider than a profile. Depositing and
gathering then work on whole vectors of stars, as they lie in an array [row, star].
"""

from typing import NamedTuple

import numpy as np

from vrr_hpc import limits
from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.arrays import FloatArray, IndexArray, IntArray
from vrr_hpc.numerics.compiled import inlined, kernel
from vrr_hpc.numerics.lanes import DOUBLES, VECTOR_BYTES, load, padded, splat, store, total
from vrr_hpc.numerics.shuffles import pair_halves
from vrr_hpc.numerics.threads import large_parts, spread
from vrr_hpc.physics.field.profiles import Profiles

TILE = 5  # rows that are kept in registers: the multipoles of the default l_max


class Windows(NamedTuple):
    """Vector n of the stars has shapes[start[n] : start[n + 1], lane] on the cells from first[n] onwards."""

    first: IntArray
    start: IntArray
    shapes: FloatArray


def windows_of(profiles: Profiles) -> Windows:
    stars = profiles.first.size
    first, start = np.empty(padded(stars) // DOUBLES, np.int64), np.zeros(padded(stars) // DOUBLES + 1, np.int64)
    index, shares = np.arange(stars, dtype=np.uint32), large_parts(stars)
    spread(lambda part: _measure(profiles, index, part.start, part.stop, first, start[1:]), shares)
    start.cumsum(out=start)
    limits.require_memory(
        f"the orbits of {stars:,} stars", VECTOR_BYTES * start[-1], "Use fewer stars or a lower l_max."
    )
    windows = Windows(first=first, start=start, shapes=alignment.empty((int(start[-1]), DOUBLES)))
    spread(lambda part: _fill(profiles, index, windows, part.start, part.stop), shares)
    return windows


@inlined
def window_of(profiles: Profiles, stars: IndexArray, begin: int, end: int) -> tuple[int, int]:
    """Return the first cell of stars[begin:end], and the number of cells from there to their last."""
    low, high = profiles.cells, 0
    for star in range(begin, end):
        i = np.uint64(stars[np.uint64(star)])
        cell, length = profiles.first[i], profiles.start[i + np.uint64(1)] - profiles.start[i]
        low, high = min(low, cell), max(high, cell + length)
    return low, high - low


@inlined
def fill_window(
    profiles: Profiles, stars: IndexArray, begin: int, end: int, cell: int, width: int, shapes: FloatArray, at: int
) -> None:
    """Set shapes[at : at + width] to the window of stars[begin:end], which are at most eight."""
    for j in range(at, at + width):
        store(shapes, (j, 0), splat(0.0))
    for star in range(begin, end):
        i = np.uint64(stars[np.uint64(star)])
        source, row = profiles.start[i], at + profiles.first[i] - cell
        for j in range(profiles.start[i + np.uint64(1)] - source):
            shapes[np.uint64(row + j), np.uint64(star - begin)] = profiles.values[np.uint64(source + j)]


@kernel
def _measure(profiles: Profiles, stars: IndexArray, begin: int, end: int, first: IntArray, width: IntArray) -> None:
    for r in range(begin, end, DOUBLES):
        first[r // DOUBLES], width[r // DOUBLES] = window_of(profiles, stars, r, min(r + DOUBLES, end))


@kernel
def _fill(profiles: Profiles, stars: IndexArray, windows: Windows, begin: int, end: int) -> None:
    first, start, shapes = windows
    for r in range(begin, end, DOUBLES):
        n = r // DOUBLES
        fill_window(profiles, stars, r, min(r + DOUBLES, end), first[n], start[n + 1] - start[n], shapes, start[n])


@kernel
def deposit_rows(windows: Windows, values: FloatArray, begin: int, end: int, grid: FloatArray) -> None:
    """grid[cell, row] += Σ_i profile_i[cell] values[row, i], over the stars from `begin` to `end`.

    Stores cost more here than products, so four of the rows keep their sums in half a vector each.
    """
    first, start, shapes = windows
    last, sums, half = len(values) - 1, np.empty((len(grid), 3 * DOUBLES)), DOUBLES // 2
    for row in range(0, len(values), TILE):
        for cell in range(len(grid)):
            for k in range(3):
                store(sums, (cell, k * DOUBLES), splat(0.0))
        rows = row, min(row + 1, last), min(row + 2, last), min(row + 3, last), min(row + 4, last)
        for r in range(begin, end, DOUBLES):
            n = np.uint64(r // DOUBLES)
            low_01, high_01 = pair_halves(load(values, (rows[0], r)), load(values, (rows[1], r)))
            low_23, high_23 = pair_halves(load(values, (rows[2], r)), load(values, (rows[3], r)))
            v_4, shift = load(values, (rows[4], r)), first[n] - start[n]
            for j in range(start[n], start[n + np.uint64(1)]):
                shape, cell = load(shapes, (j, 0)), j + shift
                low, high = pair_halves(shape, shape)
                store(sums, (cell, 0), load(sums, (cell, 0)) + (low * low_01 + high * high_01))
                store(sums, (cell, DOUBLES), load(sums, (cell, DOUBLES)) + (low * low_23 + high * high_23))
                store(sums, (cell, 2 * DOUBLES), load(sums, (cell, 2 * DOUBLES)) + shape * v_4)
        for cell in range(len(grid)):
            for k in range(min(TILE - 1, len(values) - row)):
                summed = 0.0
                for lane in range(half):
                    summed += sums[cell, np.uint64(k * half + lane)]
                grid[cell, np.uint64(row + k)] += summed
            if row + TILE <= len(values):
                grid[cell, np.uint64(row + TILE - 1)] += total(load(sums, (cell, 2 * DOUBLES)))


@kernel
def gather_rows(windows: Windows, grid: FloatArray, begin: int, end: int, values: FloatArray) -> None:
    """values[row, i] = Σ_cell profile_i[cell] grid[cell, row], for the stars from `begin` to `end`."""
    first, start, shapes = windows
    last = len(values) - 1
    for row in range(0, len(values), TILE):
        r_0, r_1, r_2 = np.uint64(row), np.uint64(min(row + 1, last)), np.uint64(min(row + 2, last))
        r_3, r_4 = np.uint64(min(row + 3, last)), np.uint64(min(row + 4, last))
        for r in range(begin, end, DOUBLES):
            n = np.uint64(r // DOUBLES)
            v_0 = v_1 = v_2 = v_3 = v_4 = splat(0.0)
            for j in range(start[n], start[n + np.uint64(1)]):
                shape, cell = load(shapes, (j, 0)), np.uint64(j + first[n] - start[n])
                v_0 += shape * grid[cell, r_0]
                v_1 += shape * grid[cell, r_1]
                v_2 += shape * grid[cell, r_2]
                v_3 += shape * grid[cell, r_3]
                v_4 += shape * grid[cell, r_4]
            store(values, (r_0, r), v_0)
            store(values, (r_1, r), v_1)
            store(values, (r_2, r), v_2)
            store(values, (r_3, r), v_3)
            store(values, (r_4, r), v_4)
