"""The field engine for many stars: deposit them on the radial splines, apply the Green's function, and gather."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.algebra import dot
from vrr_hpc.numerics.arrays import FloatArray, IntArray
from vrr_hpc.numerics.compiled import kernel, lean_kernel
from vrr_hpc.numerics.lanes import DOUBLES, load, padded, splat, store
from vrr_hpc.numerics.reordering import counting_sort, stable_order, take_rows
from vrr_hpc.numerics.shuffles import add_weighted, load_columns
from vrr_hpc.numerics.threads import large_parts, parts, spread, spread_beside
from vrr_hpc.physics.field.deposit import recurrence, weighted_harmonics
from vrr_hpc.physics.field.green import (
    C_0,
    C_1,
    PHI_1,
    PHI_2,
    RHO,
    SIGMA,
    apply_factor,
    apply_transpose,
    for_rows,
    green_factor,
)
from vrr_hpc.physics.field.profiles import Profiles, cells_crossed, star_profiles
from vrr_hpc.physics.field.windows import Windows, deposit_rows, fill_window, gather_rows, window_of, windows_of
from vrr_hpc.physics.harmonics import polar_values

_BATCH = 32  # the harmonics of this many stars stay in the first-level cache
_MOST_GRIDS = 64


@dataclass(frozen=True, eq=False)
class SplineField:
    """B = Pᵀ L, where P holds the `profiles` and L is the Green's function's `factor`. y and v are [cell, l]."""

    order: IntArray
    own: FloatArray  # [l, star]
    profiles: Profiles
    factor: FloatArray
    spacing: float

    @functools.cached_property
    def windows(self) -> Windows:
        return windows_of(self.profiles)

    @functools.cached_property
    def widest(self) -> int:
        return self.profiles.widest

    @functools.cached_property
    def _parts(self) -> list[slice]:
        return parts(self.order.size, _MOST_GRIDS)

    def blank(self) -> FloatArray:
        return np.empty((self.profiles.cells, self.factor.shape[1]))

    def reduce(self, q: FloatArray, y: FloatArray) -> None:
        windows = self.windows
        self._sum(lambda part, grid: deposit_rows(windows, q, part.start, part.stop, grid), y)
        apply_transpose(self.factor, y, len(y))

    def reduce_each(self, q: FloatArray, y: FloatArray) -> None:
        """Do the same for q[set, l, star], so that the windows come from memory once."""
        windows = self.windows

        def deposit(part: slice, grids: FloatArray) -> None:
            for index in range(len(q)):
                deposit_rows(windows, q[index], part.start, part.stop, grids[index])

        self._sum(deposit, y)
        for grid in y:
            apply_transpose(self.factor, grid, len(grid))

    def expand(self, v: FloatArray, u: FloatArray) -> None:
        windows, grid = self.windows, np.empty(v.shape)
        apply_factor(self.factor, v, grid)
        spread(lambda part: gather_rows(windows, grid, part.start, part.stop, u), large_parts(self.order.size))
        u[:, self.order.size :] = 0.0

    def pair_energy(self, mass: FloatArray, direction: FloatArray) -> float:
        """This is in double precision throughout, since one heavy body's self term can dwarf all the pairs."""
        first, steps, l_index = recurrence(2 * len(self.own), np.float64)

        def deposit(part: slice, grid: FloatArray) -> None:
            deposit_harmonics(self.profiles, mass, direction, first, steps, part.start, part.stop, grid)

        self._sum(deposit, grid := alignment.empty((self.profiles.cells, padded(l_index.size))))
        apply_transpose(for_rows(self.factor, l_index), grid, len(grid))
        return dot(grid, grid) / 2 - self_terms(self.own, mass)

    def _sum(self, deposit: Callable[[slice, FloatArray], None], total: FloatArray) -> None:
        """Let each part of the stars deposit on a grid of its own, and set `total` to their sum, taken in order."""

        def own_grid(part: slice) -> FloatArray:
            deposit(part, grid := alignment.zeros(total.shape))
            return grid

        total.fill(0.0)
        if len(self._parts) == 1:
            return deposit(self._parts[0], total)
        for grid in spread(own_grid, self._parts):
            total += grid


def spline_field(
    a: FloatArray, e: FloatArray, l_max: int, spacing: Callable[[], float], rank: IntArray | None = None
) -> SplineField:
    """Return the engine on splines in ln ρ, with the stars sorted by cell.

    The function that chooses their `spacing` runs on one thread, while the others begin on the stars.

    Stars that have a `rank`, from 0 up, are sorted by that first. Within a cell they then go by the length of their
    profiles, up in one cell and down in the next, so that neighbours nearly share a window.
    """
    (place, half_width), shares = np.empty((2, a.size)), large_parts(a.size)

    def measure(part: slice) -> tuple[float, float, float]:
        closest = 1 - e[part]
        np.log(a[part] * closest, out=place[part])
        np.multiply(np.log((2 - closest) / closest), 0.5, out=half_width[part])  # artanh e, in half the time
        return place[part].min(), place[part].max(), half_width[part].max()

    h, ranges = spread_beside(spacing, measure, shares)
    lows, highs, widths = zip(*ranges, strict=True)
    cells, lengths = int((max(highs) - min(lows)) / h) + 2, int(2 * max(widths) / h) + 6
    if rank is None:
        rank, lengths = np.zeros(a.size, np.int64), 1
    key, lowest = np.empty(a.size, np.int64), min(lows)
    spread(lambda part: _place(rank[part], half_width[part], lowest, h, cells, lengths, place[part], key[part]), shares)
    order = stable_order(key, (int(rank.max()) + 1) * cells * lengths)
    orbits = take_rows((a, half_width, place), order, np.empty((3, a.size)))
    return field_in_order(order, orbits[0], orbits[1], orbits[2], l_max=l_max, spacing=h)


@lean_kernel
def _place(
    rank: IntArray,
    half_width: FloatArray,
    lowest: float,
    spacing: float,
    cells: int,
    lengths: int,
    place: FloatArray,
    key: IntArray,
) -> None:
    """Count each `place` in cells from the `lowest`, and set the key to sort by. It tells so many `lengths` apart."""
    for i in range(rank.size):
        place[i] = (place[i] - lowest) * (1 / spacing)
        cell = int(place[i])
        length = min(cells_crossed(place[i] - cell, half_width[i], spacing), lengths - 1)
        key[i] = (rank[i] * cells + cell) * lengths + abs((cell & 1) * (lengths - 1) - length)


def field_in_order(
    order: IntArray, a: FloatArray, half_width: FloatArray, place: FloatArray, *, l_max: int, spacing: float
) -> SplineField:
    """Return the engine for orbits that are in its `order` already, with their pericentres at `place`, in cells."""
    profiles = star_profiles(a, half_width, place, spacing, l_max)
    own, factor = alignment.empty((l_max // 2, row_length(a.size))), green_factor(spacing, l_max)
    own[:, a.size :] = 0.0
    spread(lambda part: _own_couplings(profiles, factor, part.start, part.stop, own), large_parts(a.size))
    return SplineField(order=order, own=own, profiles=profiles, factor=factor, spacing=spacing)


def row_length(stars: int) -> int:
    """Pad the stars to an odd number of vectors. Else all rows of [l, star] can fall on one set of the cache."""
    return padded(stars) | DOUBLES


def self_terms(own: FloatArray, mass: FloatArray) -> float:
    """Return ½ Σ_i m_i² Σ_l J_l(i, i) Y_l(1)², which does not depend on the directions."""
    strength = polar_values(2 * len(own)) ** 2
    return sum(spread(lambda part: _self_terms(own, strength, mass, part.start, part.stop), large_parts(mass.size))) / 2


@lean_kernel
def _self_terms(own: FloatArray, strength: FloatArray, mass: FloatArray, begin: int, end: int) -> float:
    result = 0.0
    for star in range(begin, end):
        i, coupling = np.uint64(star), 0.0
        for l in range(len(own)):
            coupling += own[l, i] * strength[l]
        result += mass[i] * mass[i] * coupling
    return result


@kernel
def deposit_harmonics(
    profiles: Profiles,
    mass: FloatArray,
    direction: FloatArray,
    first: FloatArray,
    steps: FloatArray,
    begin: int,
    end: int,
    grid: FloatArray,
) -> None:
    """grid[cell, harmonic] += Σ_i profile_i[cell] m_i Y_lk(L̂_i), over the stars from `begin` to `end`."""
    stars, harmonics = np.zeros((4, _BATCH)), np.zeros((grid.shape[1], _BATCH))
    shapes, by_cell = np.empty((len(grid), DOUBLES)), np.empty(end - begin, np.uint32)
    counting_sort(profiles.first, begin, np.zeros(len(grid) + 1, np.uint32), by_cell)  # which keeps the windows narrow
    for batch in range(0, by_cell.size, _BATCH):
        count = min(_BATCH, by_cell.size - batch)
        for n in range(count):
            i = by_cell[np.uint64(batch + n)]
            for axis in range(3):
                stars[axis, n] = direction[axis, i]
            stars[3, n] = mass[i]
        weighted_harmonics(stars, count, first, steps, harmonics)
        for n in range(0, count, DOUBLES):
            stop = min(batch + n + DOUBLES, by_cell.size)
            cell, width = window_of(profiles, by_cell, batch + n, stop)
            fill_window(profiles, by_cell, batch + n, stop, cell, width, shapes, 0)
            for row in range(0, len(harmonics), DOUBLES):
                of_each = load_columns(harmonics, row, n)
                for j in range(width):
                    store(grid, (cell + j, row), add_weighted(load(grid, (cell + j, row)), of_each, shapes, j))


@kernel
def _own_couplings(profiles: Profiles, factor: FloatArray, begin: int, end: int, own: FloatArray) -> None:
    """Set J_l(i, i) = |Lᵀ profile_i|². Γ depends only on |j − k|, so each profile is taken to start at cell 0."""
    start, shapes, squares = profiles.start, profiles.values, np.empty(DOUBLES)
    for row in range(0, len(own), DOUBLES):
        phi_1, phi_2, sigma = load(factor, (PHI_1, row)), load(factor, (PHI_2, row)), load(factor, (SIGMA, row))
        for i in range(begin, end):
            at = start[np.uint64(i)]
            before = last = square = splat(0.0)
            for j in range(start[np.uint64(i + 1)] - 1, at, -1):
                square += last * last
                before, last = last, (shapes[np.uint64(j)] + phi_2 * before) + phi_1 * last
            second = load(factor, (C_1, row)) * last
            innermost = load(factor, (C_0, row)) * (
                shapes[np.uint64(at)] + phi_2 * before + load(factor, (RHO, row)) * last
            )
            store(squares, 0, sigma * sigma * square + second * second + innermost * innermost)
            for lane in range(min(DOUBLES, len(own) - row)):
                own[np.uint64(row + lane), np.uint64(i)] = squares[lane]
