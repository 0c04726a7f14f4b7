"""Find each star's cell, its profile and its self terms, for a deposit that keeps none of them."""

import functools
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, IndexArray, SingleArray
from vrr_hpc.numerics.compiled import inlined, lean_kernel
from vrr_hpc.numerics.lanes import SINGLES, Lanes, load, prefetch
from vrr_hpc.numerics.shuffles import load_halves
from vrr_hpc.physics.field.orbit_ranges import HALF_WIDTH, PERICENTRE
from vrr_hpc.physics.field.profiles import OFFSET_STEPS, WIDTH_STEPS, between, tabulate_profiles
from vrr_hpc.physics.field.splines import EXACT, MISSED, MISSED_COARSE, MISSED_COARSE_ODD

OFFSET, WIDTH = range(2)  # how far a star lies from one tabulated profile to the next
CELL, ENTRY = range(2)  # its pericentre's cell, and the first of its four profiles

_DOWN = OFFSET_STEPS + 1  # entries from one width to the next
_MOVED = 256  # profiles at a time, of which NumPy makes a copy
_TERMS = 4  # the self terms of a profile
# One vector holds the self terms of four neighbouring profiles. Their weights are (A + u B) (C + v D), from these rows.
_BILINEAR = np.array([[1, 0, 1, 0], [-1, 1, -1, 1], [1, 1, 0, 0], [-1, -1, 1, 1]], np.float32).repeat(_TERMS, axis=1)


class Lookup(NamedTuple):
    """The table to interpolate in or, unless `tabulated`, one profile per star. Cell 0 starts at ln ρ = `origin`."""

    profiles: SingleArray
    own_terms: SingleArray
    tabulated: bool
    origin: float
    spacing: float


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


@lean_kernel
def locate(lookup: Lookup, orbits: SingleArray, start: int, stop: int, parts: SingleArray, places: IndexArray) -> None:
    """Set the rows OFFSET and WIDTH of `parts`, and CELL and ENTRY of `places`, for these stars. It vectorises."""
    pericentre, half_width = orbits[PERICENTRE, start:stop], orbits[HALF_WIDTH, start:stop]
    for i in range(stop - start):
        offset = (pericentre[i] - lookup.origin) * (1 / lookup.spacing) * OFFSET_STEPS
        width = half_width[i] * (WIDTH_STEPS / lookup.spacing)
        step, row = np.int32(offset), np.int32(width)
        parts[OFFSET, i], parts[WIDTH, i] = offset - step, width - row
        places[CELL, i] = step // OFFSET_STEPS
        places[ENTRY, i] = row * _DOWN + step % OFFSET_STEPS if lookup.tabulated else i


@inlined
def profile_at(lookup: Lookup, tabulated: bool, vectors: int, entry: int, vector: int, u: float, v: float) -> Lanes:
    """Return one of a profile's `vectors`. Where that and `tabulated` are constants, so are the strides."""
    across = vectors * SINGLES if tabulated else 0
    return between(lookup.profiles, (entry * vectors + vector) * SINGLES, across, across * _DOWN, u, v)


@inlined
def own_terms_at(lookup: Lookup, tabulated: bool, entry: int, u: float, v: float, weight: float) -> Lanes:
    """Return a star's self terms, as the shares of four profiles side by side."""
    step = 1 if tabulated else 0
    corners = load_halves(lookup.own_terms, _TERMS * entry, _TERMS * (entry + _DOWN * step))
    along_u = load(_BILINEAR, (0, 0)) + u * (load(_BILINEAR, (1, 0)) * step)
    along_v = load(_BILINEAR, (2, 0)) + v * (load(_BILINEAR, (3, 0)) * step)
    return corners * ((weight * weight) * along_u * along_v)


@inlined
def fetch_ahead(lookup: Lookup, vectors: int, entry: int, vector: int) -> None:
    """Ask for what `profile_at` and `own_terms_at` will read of the table, which the stars push out of the cache."""
    for corner in (0, 1, _DOWN, _DOWN + 1):
        prefetch(lookup.profiles, ((entry + corner) * vectors + vector) * SINGLES)
    for corner in (0, _DOWN):
        prefetch(lookup.own_terms, (entry + corner) * _TERMS)


@lean_kernel
def collect_own_terms(own: SingleArray, self_terms: FloatArray) -> None:
    """Move the sums own[(even, odd) cell, lane] of `own_terms_at` to EXACT, MISSED and MISSED_COARSE."""
    for parity, coarse in enumerate((MISSED_COARSE, MISSED_COARSE_ODD)):
        for lane in range(0, SINGLES, _TERMS):
            for term, source in enumerate((EXACT, MISSED, coarse)):
                self_terms[term] += own[parity, lane + source]
        for lane in range(SINGLES):
            own[parity, lane] = 0
