"""The deposit of stars that were drawn in thin discs, through 15 moments of each disc and not every harmonic.

Stars deposit the fourth powers of `cap_fit`, and one product for each disc turns their sums into harmonics.
"""

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, IndexArray, SingleArray
from vrr_hpc.numerics.compiled import inlined, kernel, lean_kernel
from vrr_hpc.numerics.lanes import SINGLES, Lanes, largest, load, splat, store
from vrr_hpc.numerics.shuffles import load_columns
from vrr_hpc.physics.field.cap_fit import FORMS, MOMENTS, CapFit, cap_fit
from vrr_hpc.physics.field.deposit import BATCH, Recurrence, add_products, add_to_grid, recurrence, weighted_harmonics
from vrr_hpc.physics.field.lookup import (
    CELL,
    ENTRY,
    OFFSET,
    WIDTH,
    Lookup,
    collect_own_terms,
    fetch_ahead,
    locate,
    own_terms_at,
    profile_at,
)
from vrr_hpc.physics.field.orbit_ranges import WEIGHT
from vrr_hpc.physics.star_table import LX, LY, LZ

_MAX_MISFIT = 1.7e-4  # beyond it, E would too often have to be summed a second time

_PIECE = 1024  # stars of one disc whose moments are summed together
_SUMS = 16  # products, of four pieces each, that are summed in single precision
_BLANK = _PIECE  # the weightless star that fills up a group
_GROUP = 4  # stars of one cell that are added at once, since stores cost more than products
_AHEAD = 16  # stars whose profiles are looked up while those of as many more are on their way
_X, _Y, _WEIGHT = range(2, 5)  # after OFFSET and WIDTH


def paying_fit(size: int, least_cos: float, l_max: int, cells: int, width: int) -> CapFit | None:
    """Return the fit for discs of this `size`, if it is close enough and takes fewer multiply–adds than harmonics."""
    harmonics, stars = recurrence(l_max).l_index.size, min(size, _PIECE)
    # About two blanks fill up a cell's last group, and a star's powers take as long as four more moments.
    if (stars + 2 * cells) * width * (SINGLES + 4) + cells * MOMENTS * harmonics >= stars * width * harmonics:
        return None
    fit = cap_fit(least_cos, l_max)
    return fit if fit.misfit <= _MAX_MISFIT else None


@kernel
def deposit_discs(
    rows: FloatArray,
    orbits: SingleArray,
    frames: FloatArray,
    size: int,
    lookup: Lookup,
    fit: CapFit,
    harmonics: Recurrence,
    grid: FloatArray,
    self_terms: FloatArray,
) -> None:
    """Do as `deposit` does, from a table of profiles, for all the stars of discs that have this `size` and `frames`."""
    cells, vectors = -(-grid.shape[1] // SINGLES) * SINGLES, lookup.profiles.shape[1] // SINGLES
    stars, places = np.zeros((5, _PIECE + SINGLES), np.float32), np.zeros((2, _PIECE + SINGLES), np.uint32)
    order, free = np.empty(_PIECE * _GROUP + _AHEAD, np.uint32), np.empty(cells, np.uint32)
    found, own = np.empty((_AHEAD, vectors * SINGLES), np.float32), np.zeros((2, SINGLES), np.float32)
    moments, shapes = np.zeros((cells, SINGLES), np.float32), np.empty((cells // SINGLES, BATCH, SINGLES), np.float32)
    nodes, at_nodes = np.ones((4, SINGLES), np.float32), np.zeros((len(grid), BATCH), np.float32)
    terms, products = np.zeros((len(grid), BATCH), np.float32), np.zeros((len(grid), cells), np.float32)
    start = filled = used = sums = 0
    while start < len(frames) * size:
        disc = start // size
        stop, frame = min((disc + 1) * size, start + _PIECE), frames[disc]
        locate(lookup, orbits, start, stop, stars, places)
        _project(rows, orbits, start, stop, frame, fit.radius, stars)
        count = _group(places[CELL, : stop - start], free, order)
        if vectors == 1:  # the usual case, whose strides are then constants
            _add_groups(lookup, 1, stars, places, order, count, found, moments, own)
        else:
            _add_groups(lookup, vectors, stars, places, order, count, found, moments, own)
        collect_own_terms(own, self_terms)
        used = max(used, _move_moments(moments, shapes, filled))
        for axis in range(3):
            flat = load(fit.nodes, (0, 0)) * frame[0, axis] + load(fit.nodes, (1, 0)) * frame[1, axis]
            store(nodes, (axis, 0), flat + load(fit.nodes, (2, 0)) * frame[2, axis])
        weighted_harmonics(nodes, SINGLES, harmonics.first, harmonics.steps, at_nodes)
        add_products(at_nodes, fit.matrix, SINGLES, terms, filled)
        start, filled = stop, filled + MOMENTS
        if filled + SINGLES > BATCH or start == len(frames) * size:
            add_products(terms, shapes[:used], filled, products, 0)
            for i in range(0, terms.size, SINGLES):
                store(terms, (0, i), splat(np.float32(0)))
            filled = used = 0
            if (sums := sums + 1) % _SUMS == 0:
                add_to_grid(products, grid)
    add_to_grid(products, grid)


@lean_kernel
def _project(
    rows: FloatArray, orbits: SingleArray, start: int, stop: int, frame: FloatArray, radius: float, stars: SingleArray
) -> None:
    """Set the stars' coordinates in their disc's plane, and their weights."""
    x, y, z, weights = rows[LX, start:stop], rows[LY, start:stop], rows[LZ, start:stop], orbits[WEIGHT, start:stop]
    for axis in range(2):
        a, b, c, out = frame[axis, 0] / radius, frame[axis, 1] / radius, frame[axis, 2] / radius, stars[_X + axis]
        for i in range(stop - start):
            out[i] = a * x[i] + b * y[i] + c * z[i]
    for i in range(stop - start):
        stars[_WEIGHT, i] = weights[i]


@lean_kernel
def _group(cells: IndexArray, free: IndexArray, order: IndexArray) -> int:
    """List the stars in groups of one cell, and return the list's length. Blanks fill up groups, and follow the last.

    `free` is where each cell's next star goes, unless its group is full. No branch depends on the stars.
    """
    for cell in range(free.size):
        free[cell] = 0
    for place in range(min(cells.size + free.size * (_GROUP - 1), cells.size * _GROUP) + _AHEAD):
        order[place] = _BLANK
    end = np.uint64(0)
    for i in range(cells.size):
        at = np.uint64(free[cells[i]])
        is_full = np.uint64(at % np.uint64(_GROUP) == 0)
        at, end = at + is_full * (end - at), end + is_full * np.uint64(_GROUP)
        order[at], free[cells[i]] = i, at + np.uint64(1)
    return int(np.int64(end))


@inlined
def _add_groups(
    lookup: Lookup,
    vectors: int,
    stars: SingleArray,
    places: IndexArray,
    order: IndexArray,
    count: int,
    found: SingleArray,
    moments: SingleArray,
    own: SingleArray,
) -> None:
    """Add each star's profile times its powers to moments[cell + 2, power], and its self terms to `own`."""
    width = vectors * SINGLES
    for first in range(0, count, _AHEAD):
        for group in range(0, min(_AHEAD, count - first), _GROUP):
            parity = places[CELL, order[np.uint64(first + group)]] % 2
            terms = load(own, (0, parity * SINGLES))
            for n in range(_GROUP):
                i = order[np.uint64(first + group + n)]
                entry, u, v = int(places[ENTRY, i]), stars[OFFSET, i], stars[WIDTH, i]
                terms += own_terms_at(lookup, True, entry, u, v, stars[_WEIGHT, i])
                for vector in range(vectors):
                    profile = profile_at(lookup, True, vectors, entry, vector, u, v)
                    store(found, (0, (group + n) * width + vector * SINGLES), profile)
            store(own, (0, parity * SINGLES), terms)
        for group in range(0, min(_AHEAD, count - first), _GROUP):
            at = first + group
            a, b = _powers(stars, order, at), _powers(stars, order, at + 1)
            c, d = _powers(stars, order, at + 2), _powers(stars, order, at + 3)
            cell = np.int64(places[CELL, order[np.uint64(at)]]) + 2
            for vector in range(vectors):
                for n in range(_GROUP):
                    fetch_ahead(lookup, vectors, int(places[ENTRY, order[np.uint64(at + _AHEAD + n)]]), vector)
                    for k in range(SINGLES // _GROUP):
                        j = vector * SINGLES + n * (SINGLES // _GROUP) + k
                        value, p = load(moments, (0, (cell + j) * SINGLES)), group * width + j
                        value = value + a * found[0, np.uint64(p)] + b * found[0, np.uint64(p + width)]
                        value = value + c * found[0, np.uint64(p + 2 * width)] + d * found[0, np.uint64(p + 3 * width)]
                        store(moments, (0, (cell + j) * SINGLES), value)


@inlined
def _powers(stars: SingleArray, order: IndexArray, at: int) -> Lanes:
    i = order[np.uint64(at)]
    form = load(FORMS, (2, 0)) + load(FORMS, (0, 0)) * stars[_X, i] + load(FORMS, (1, 0)) * stars[_Y, i]
    square = form * form
    return square * square * stars[_WEIGHT, i]


@lean_kernel
def _move_moments(moments: SingleArray, shapes: SingleArray, first: int) -> int:
    """Move moments[cell, j] to shapes[:, first + j], with a cell in each lane. Return how many vectors they reach."""
    last = len(moments) - 1
    while last and largest(load(moments, (last, 0))) == 0:  # no moment is negative
        last -= 1
    for vector in range(len(shapes)):
        for j, column in enumerate(load_columns(moments, vector * SINGLES, 0)):
            store(shapes, (vector, first + j, 0), column)
    for cell in range(len(moments)):
        store(moments, (cell, 0), splat(np.float32(0)))
    return last // SINGLES + 1
