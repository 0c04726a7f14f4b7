"""Each star's profile: its orbit's projections on the splines that it crosses, times a^(−½)."""

import functools
from typing import NamedTuple

import numpy as np

from vrr_hpc import limits
from vrr_hpc.numerics.arrays import FloatArray, IntArray, SingleArray
from vrr_hpc.numerics.compiled import inlined, kernel, lean_kernel
from vrr_hpc.numerics.lanes import DOUBLES, SINGLES, Lanes, load, padded, splat, store, widen
from vrr_hpc.numerics.threads import large_parts, parts, spread
from vrr_hpc.physics.field.splines import orbit_profiles

# Profiles are tabulated at this many offsets per cell, and this many half widths per cell.
OFFSET_STEPS, WIDTH_STEPS = 16, 32
MAX_PROFILE_VALUES = 2**23  # of the table, or of the profiles that are computed at one time


class Profiles(NamedTuple):
    """Star i has the values[start[i] : start[i + 1]] on the cells from first[i] onwards, of `cells` in all."""

    first: IntArray
    start: IntArray
    values: FloatArray
    cells: int

    @property
    def widest(self) -> int:
        """The most cells that one star has."""
        return int(np.diff(self.start).max())


class ProfileTable(NamedTuple):
    """The size of the table of profiles for orbits up to some half width."""

    span: int  # cells that the widest orbit crosses
    width: int  # values in a profile

    @classmethod
    def covering(cls, widest: float, spacing: float) -> "ProfileTable":
        span = int(2 * widest / spacing + 1e-9) + 1
        return cls(span=span, width=padded(span + 3, SINGLES))

    def pays_for(self, stars: int) -> bool:
        """Tell whether to make the table, rather than a profile for each star."""
        entries = self.span * WIDTH_STEPS // 2 * (OFFSET_STEPS + 1)
        return entries <= 64 * stars and entries * (self.width + SINGLES) <= MAX_PROFILE_VALUES


def tabulate_profiles(spacing: float, span: int, l_max: int) -> SingleArray:
    half_widths = np.arange(span * WIDTH_STEPS // 2 + 1) * spacing / WIDTH_STEPS
    offsets = np.tile(np.linspace(0, 1, OFFSET_STEPS + 1), (half_widths.size, 1))
    return orbit_profiles(half_widths, offsets, spacing, l_max)


tabulated_profiles = functools.lru_cache(maxsize=8)(tabulate_profiles)


@inlined
def cells_crossed(offset: float, half_width: float, spacing: float) -> int:
    """Return the length of a profile. Interpolation reaches one step further in both the offset and the width."""
    return int(offset + half_width * (2 / spacing) + 2 / OFFSET_STEPS) + 3


def star_profiles(a: FloatArray, half_width: FloatArray, place: FloatArray, spacing: float, l_max: int) -> Profiles:
    """Return the profiles of orbits whose pericentres lie at `place`, counted in cells from the first."""
    first, start, offset = np.empty(a.size, np.int64), np.zeros(a.size + 1, np.int64), np.empty(a.size)
    table = ProfileTable.covering(half_width.max(), spacing)

    def locate(part: slice) -> int:
        return _locate(place[part], half_width[part], spacing, table.width, first[part], offset[part], start[1:][part])

    cells = max(spread(locate, large_parts(a.size)))
    start.cumsum(out=start)
    limits.require_memory(f"the orbits of {a.size:,} stars", 8 * start[-1], "Use fewer stars or a lower l_max.")
    profiles = Profiles(first=first, start=start, values=np.empty(start[-1]), cells=cells)
    tabulated = tabulated_profiles(spacing, table.span, l_max) if table.pays_for(a.size) else None

    def fill(part: slice) -> None:
        source = (
            orbit_profiles(half_width[part], offset[part, None], spacing, l_max) if tabulated is None else tabulated
        )
        _fill(
            profiles, part.start, a[part], offset[part], half_width[part] * (1 / spacing), source, source is tabulated
        )

    chunk = max(MAX_PROFILE_VALUES // table.width, 1)
    spread(
        fill,
        [slice(at, min(at + chunk, each.stop)) for each in parts(a.size) for at in range(each.start, each.stop, chunk)],
    )
    return profiles


@lean_kernel
def _locate(
    place: FloatArray,
    half_width: FloatArray,
    spacing: float,
    longest: int,
    first: IntArray,
    offset: FloatArray,
    length: IntArray,
) -> int:
    """Set each profile's first cell, its offset in that and its length. Return where the last of them ends."""
    end = 0
    for i in range(place.size):
        first[i] = cell = int(place[i])
        offset[i] = place[i] - cell
        length[i] = min(cells_crossed(offset[i], half_width[i], spacing), longest)
        end = max(end, cell + length[i])
    return end


@inlined
def between(profiles: SingleArray, at: int, across: int, down: int, u: float, v: float) -> Lanes:
    """Interpolate bilinearly between four profiles. Their places are counted in values from the table's first."""
    near, far = load(profiles, (0, at)), load(profiles, (0, at + down))
    near += u * (load(profiles, (0, at + across)) - near)
    far += u * (load(profiles, (0, at + down + across)) - far)
    return near + v * (far - near)


@kernel
def _fill(
    profiles: Profiles,
    done: int,
    a: FloatArray,
    offset: FloatArray,
    half_width: FloatArray,
    source: SingleArray,
    tabulated: bool,
) -> None:
    """Fill the profiles from star `done` onwards. `source` is the table or, unless `tabulated`, holds their own."""
    across, down = (1, OFFSET_STEPS + 1) if tabulated else (0, 0)
    width = source.shape[1]
    start, values, whole = profiles.start, profiles.values, np.zeros(profiles.cells + SINGLES)
    for i in range(a.size):
        u, v = offset[i] * OFFSET_STEPS, half_width[i] * WIDTH_STEPS
        entry = int(v) * down + int(u) if tabulated else i
        at, count, weight = start[done + i], start[done + i + 1] - start[done + i], 1 / np.sqrt(a[i])
        for lane in range(0, count, SINGLES):
            low = high = splat(0.0)
            if lane + SINGLES < width:
                place = entry * width + lane + SINGLES
                low, high = widen(between(source, place, across * width, down * width, u - int(u), v - int(v)))
            store(whole, lane, low * weight)
            store(whole, lane + DOUBLES, high * weight)
        for j in range(count):
            values[np.uint64(at + j)] = whole[j]
