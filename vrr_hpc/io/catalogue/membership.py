"""Notice rows that are not the stars of one cluster: other snapshots, repeated stars and the black hole."""

import re

import numpy as np

from vrr_hpc.errors import InputError
from vrr_hpc.io.catalogue.quantities import Naming, meanings_of
from vrr_hpc.io.catalogue.raw_table import RawTable
from vrr_hpc.numerics.arrays import FloatArray, IntArray

# A body with an ordinary orbit is the central black hole if it outweighs all others together by a factor in this
# range. Below it, it may be a black hole of intermediate mass. Above it, its mass is in another unit than theirs.
CENTRAL_MASS_RATIOS = (1e3, 1e12)
# From this factor on, a body that is kept as a star is pointed out.
NOTABLE_MASS_RATIO = 10
# The black hole's own orbit round the centre of mass is smaller than this share of a typical star's.
REFLEX_SHARE = 0.01

_SUMMARY = re.compile(r"\s*(total|sum|mean|average|median)s?\s*", re.IGNORECASE)


def one_snapshot(raw: RawTable, time: float | str | None, column_is_given: bool) -> RawTable:
    """Return the rows at `time`, which may be "first" or "last". Without it, refuse a table of several snapshots."""
    if raw.times is None:
        if time is not None:
            raise InputError("--time needs a column of times. Name it with --column t=NAME, or leave --time out.")
        return raw
    heading, values = raw.times
    distinct = np.unique(values[np.isfinite(values)])
    if time is None:
        if distinct.size > 1 and (column_is_given or _holds_snapshots(raw, distinct)):
            raise InputError(
                f"it holds {distinct.size:,} snapshots, at {heading.text} = {_list_times(distinct)}. Choose one, as "
                f"with --time {distinct[-1]:.12g} or --time last. If all rows are one cluster, give --column t=."
            )
        return raw
    if not distinct.size:
        raise InputError(f'the column "{heading.text}" holds no numbers. Name the times with --column t=NAME.')
    wanted = distinct[0] if time == "first" else distinct[-1] if time == "last" else float(time)
    nearest = distinct[np.abs(distinct - wanted).argmin()]
    if abs(nearest - wanted) > 1e-6 * abs(wanted):
        raise InputError(f"no row has {heading.text} = {wanted:.12g}. Give --time one of {_list_times(distinct)}.")
    chosen = values == nearest
    raw.notes.append(f"Used the {chosen.sum():,} rows at {heading.text} = {nearest:.12g}, of {len(raw):,}.")
    return raw.select(chosen)


def require_distinct_stars(raw: RawTable) -> None:
    """Refuse a table that sums its stars up or lists most of them again, and warn if it repeats a few."""
    if raw.names is not None:
        summaries = [row for row, name in enumerate(raw.names.first) if _SUMMARY.fullmatch(name)]
        if summaries and (rows := np.isin(raw.row_indices(np.ones(len(raw), bool)), summaries)).any():
            raise InputError(f"{raw.where(rows)} sums up other rows, and is no star. Remove it.")
    if not _has_names(raw):
        if period := _period(raw):
            raw.notes.append(
                f"The same {period:,} masses or orbits come {len(raw) // period:,} times over, and all are used. If "
                "they are snapshots of one cluster, keep one, or give --column t=NAME and --time."
            )
        return
    assert raw.names is not None
    again, earlier = _repeats(raw.names.codes)
    same_star = np.zeros(len(raw), bool)
    same_star[again[_are_alike(raw, again, earlier)]] = True
    if same_star.sum() > max(1, len(raw) / 3):
        raise InputError(
            f"its stars are listed more than once, as in several snapshots: {raw.where(same_star)}. Keep one row for "
            "each, or choose with --column t=NAME and --time. If they are different stars, give --column name=."
        )
    if same_star.any():
        raw.notes.append(f"Some stars are listed again, and each row counts as a star: {raw.where(same_star)}.")


def dominant_body(masses: FloatArray) -> int | None:
    """Return the index of the body that outweighs all the others together."""
    known = np.where(np.isfinite(masses) & (masses > 0), masses, 0)
    heaviest = int(known.argmax())
    return heaviest if known.size > 1 and known[heaviest] > np.delete(known, heaviest).sum() else None


def without_black_hole(raw: RawTable, black_hole: float | None) -> tuple[RawTable, float | None]:
    """Return a table of orbital elements without the black hole's row, and that row's mass if there is one.

    `black_hole` is its mass in the table's unit, if the user gave it.
    """
    if "m" not in raw.values or (body := dominant_body(raw.values["m"])) is None:
        return raw, None
    is_body = np.arange(len(raw)) == body
    mass, others = raw.values["m"][body], raw.values["m"][~is_body]
    others = others[np.isfinite(others) & (others > 0)]
    if not others.size or (black_hole is not None and mass < black_hole / 2):
        return raw, None
    ratio = mass / others.sum()
    is_given = black_hole is not None and mass < 2 * black_hole
    if is_given or CENTRAL_MASS_RATIOS[0] < ratio < CENTRAL_MASS_RATIOS[1] or _is_at_the_centre(raw, body, ratio):
        raw.notes.append(
            f"Left out the black hole: {raw.where(is_body)}, whose mass of {mass:g} outweighs all the others. If it "
            "is a star, give the black hole's mass with --set black_hole=MASS."
        )
        return raw.select(~is_body), float(mass)
    if ratio > NOTABLE_MASS_RATIO and others.size > 2:
        raw.notes.append(
            f"One body has {ratio:.3g} times the mass of all the others, and is used as a star: {raw.where(is_body)}. "
            "If it is the central black hole, remove that row."
        )
    return raw, None


def _is_at_the_centre(raw: RawTable, body: int, mass_ratio: float) -> bool:
    """Tell whether the dominant body has no orbit, or only a small one round the centre of mass."""
    sizes = np.delete(raw.values["a"], body)
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not sizes.size or (sizes.size < 8 and mass_ratio < 100):  # Among a few stars, one is often the heaviest by far.
        return False
    return not raw.values["a"][body] >= min(REFLEX_SHARE * np.median(sizes), sizes.min())


def _holds_snapshots(raw: RawTable, distinct: FloatArray) -> bool:
    """Tell a column of snapshots' times from one that gives each star a time of its own, such as its period."""
    assert raw.times is not None
    heading, times = raw.times
    is_time = meanings_of(heading.name).get("t") not in (Naming.RELATED, Naming.SYMBOL_IN_OTHER_CASE)
    is_shared = 2 * distinct.size <= len(raw)
    if _has_names(raw):
        assert raw.names is not None
        again, earlier = _repeats(raw.names.codes)
        later = times[again] != times[earlier]
        if np.count_nonzero(later if is_time and is_shared else later & _are_alike(raw, again, earlier)) > len(raw) / 4:
            return True
    elif is_time and is_shared and not _are_scattered(times):
        return True
    if not is_shared:
        return False
    # The same stars may come again under new names, or under none.
    for role in ("m", "a"):
        if role in raw.values:
            first, last = (np.unique(raw.values[role][times == time]) for time in distinct[[0, -1]])
            count = np.count_nonzero(times == distinct[0])
            if first.size > max(2, count / 2) and np.isin(first, last).mean() > 0.9:
                return True
    if is_time:
        raw.notes.append(
            f"The rows have {distinct.size:,} different values of {heading.text}, and all are used. If these are "
            "snapshots, choose one with --time."
        )
    return False


def _are_scattered(times: FloatArray) -> bool:
    """Tell whether the values come in no order and in unequal numbers, as ages do. No code writes snapshots so."""
    times = times[np.isfinite(times)]
    steps, counts = np.diff(times), np.unique(times, return_counts=True)[1]
    in_blocks = np.count_nonzero(steps) < counts.size
    star_by_star = np.isin(times[1:][steps <= 0], times.min()).all()
    return not (in_blocks or star_by_star) and counts.max() > 1.1 * counts.min()


def _has_names(raw: RawTable) -> bool:
    """A column called "source" may cite papers, so its repeats say nothing."""
    return raw.names is not None and meanings_of(raw.names.heading.name).get("name") is not Naming.RELATED


def _repeats(codes: IntArray) -> tuple[IntArray, IntArray]:
    """Return the rows whose name has come before, and the last row before each with that name."""
    order = np.argsort(codes, kind="stable")
    ordered = codes[order]
    repeated = (ordered[1:] == ordered[:-1]) & (ordered[1:] != 0)
    if np.count_nonzero(~repeated) < 2 and codes.size > 6:  # One or two "names" for all are kinds, like "star".
        repeated[:] = False
    return order[1:][repeated], order[:-1][repeated]


def _are_alike(raw: RawTable, one: IntArray, other: IntArray) -> np.ndarray:
    """Tell which pairs of rows could be one star: it keeps its mass and its semi-major axis roughly."""
    alike = np.ones(one.size, bool)
    for role in ("m", "a"):
        if role in raw.values:
            alike &= np.isclose(raw.values[role][one], raw.values[role][other], rtol=0.05, atol=0)
    return alike


def _period(raw: RawTable) -> int | None:
    """Return the number of rows after which the masses, or else the orbits' sizes, start again."""
    for role in ("m", "a"):
        if role in raw.values:
            values = raw.values[role]
            starts = np.flatnonzero(values == values[0])
            period = int(starts[1]) if starts.size > 1 else 0
            if period >= 4 and len(raw) % period == 0 and np.array_equal(values[period:], values[:-period]):
                return period
    return None


def _list_times(times: FloatArray) -> str:
    shown = [f"{time:.12g}" for time in (times if times.size <= 6 else times[[0, 1, 2, -1]])]
    return ", ".join(shown if times.size <= 6 else [*shown[:3], "…", shown[3]])
