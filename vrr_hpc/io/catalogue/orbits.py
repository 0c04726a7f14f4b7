"""From a table's numbers to orbits: leave out what is no orbit, and refuse what is impossible."""

from typing import NamedTuple

import numpy as np
from astropy import units as u

from vrr_hpc.errors import InputError
from vrr_hpc.io.catalogue.conversion import CHOOSE_ANGLES, SENTINELS, apply_units
from vrr_hpc.io.catalogue.membership import one_snapshot, require_distinct_stars, without_black_hole
from vrr_hpc.io.catalogue.options import Options
from vrr_hpc.io.catalogue.quantities import ANGLES, MAX_INCLINATION, MAX_NODE, VECTOR
from vrr_hpc.io.catalogue.raw_table import RawTable
from vrr_hpc.io.catalogue.state_vectors import to_elements
from vrr_hpc.io.catalogue.units import parse_unit
from vrr_hpc.numerics.arrays import FloatArray, IntArray

# π and 2π, with room for rounding.
_RADIANS = {"i": 3.15, "node": 6.3}


class Orbits(NamedTuple):
    """The `rows` that are kept, with `m`, `a` and `black_hole` in the file's `units`. Without masses `m` is None."""

    m: FloatArray | None
    a: FloatArray
    e: FloatArray
    direction: FloatArray
    rows: IntArray
    units: dict[str, str]
    black_hole: float | None


@np.errstate(all="ignore")  # What overflows or is undefined is then refused or left out by name.
def find_orbits(raw: RawTable, options: Options) -> Orbits:
    """Return the bound orbits of one cluster's stars, and add to the table's notes all that was assumed or left out.

    The table's values are converted in place.
    """
    if not len(raw):
        raise InputError("there are no rows below the header. Give a row for each star.")
    given = options.finder.given
    raw = one_snapshot(raw, options.time, column_is_given="t" in given)
    require_distinct_stars(raw)
    from_snapshot = "x" in raw.values
    # Sentinels are found before the units change them.
    marked = {role: np.isin(raw.values[role], SENTINELS) for role in raw.values if role == "m" or not from_snapshot}
    all_rows = raw.row_indices(np.ones(len(raw), bool))
    units = apply_units(raw, options.angles, given)
    black_hole = _in_file_unit(options.black_hole, units.get("m", ""))
    found: float | None
    if from_snapshot:
        raw, found = to_elements(raw, units, black_hole, options.gravity)
        units["a"] = units["x"]
    else:
        raw, found = without_black_hole(raw, black_hole)
        if options.gravity is not None:
            raw.notes.append("--gravity has no effect, because the orbits are read from their elements.")
    if not len(raw):
        raise InputError("it holds the black hole alone. Give a row for each star too.")
    left = slice(None) if raw.rows is None else np.searchsorted(all_rows, raw.rows)
    marked = {role: marked[role][left] if role in marked else np.zeros(len(raw), bool) for role in raw.values}
    kept = _usable_rows(raw, marked, from_snapshot)
    if "i" in raw.values and options.angles is None:
        _doubt_degrees(raw, kept)
    return Orbits(
        m=raw.values["m"][kept] if "m" in raw.values else None,
        a=raw.values["a"][kept],
        e=raw.values["e"][kept],
        direction=_directions(raw.values, kept),
        rows=raw.row_indices(kept),
        units=units,
        black_hole=found,
    )


def _in_file_unit(solar_masses: float | None, file_unit: str) -> float | None:
    """A file without a unit of mass is taken to be in M☉."""
    unit = parse_unit(file_unit)
    if solar_masses is None or unit is None or not unit.is_equivalent(u.solMass):
        return solar_masses
    return float(u.solMass.to(unit, solar_masses))


def _directions(values: dict[str, FloatArray], kept: np.ndarray) -> FloatArray:
    """Return the vector's components, or L̂ = (sin i sin Ω, −sin i cos Ω, cos i)."""
    if "i" not in values:
        return np.column_stack([values[role][kept] for role in VECTOR])
    i, node = np.radians(values["i"][kept]), np.radians(values["node"][kept])
    return np.column_stack([np.sin(i) * np.sin(node), -np.sin(i) * np.cos(node), np.cos(i)])


def _impossible(values: dict[str, FloatArray]) -> dict[str, tuple[np.ndarray, str]]:
    """Return, by quantity, the values that no bound orbit has, and the rule that they break."""
    rules = {"a": (values["a"] == 0, "a semi-major axis is above 0"), "e": (values["e"] < 0, "e is at least 0")}
    if "m" in values:
        rules["m"] = ((values["m"] <= 0) | np.isinf(values["m"]), "a mass is finite and above 0")
    if "i" in values:
        rules["i"] = ((values["i"] < 0) | (values["i"] > MAX_INCLINATION), "an inclination is from 0° to 180°")
        rules["node"] = (np.abs(values["node"]) > MAX_NODE, f"a node is within ±{MAX_NODE:g}°")
    else:
        rules |= {role: (np.isinf(values[role]), "a direction is finite") for role in VECTOR}
    return rules


def _usable_rows(raw: RawTable, marked: dict[str, np.ndarray], from_snapshot: bool) -> np.ndarray:
    """Return the mask of whole, bound orbits. `marked` tells, by quantity, which values are sentinels."""
    values, headings, notes = raw.values, raw.headings, raw.notes
    impossible = _impossible(values)
    gaps = {role: np.isnan(values[role]) | (marked[role] & impossible[role][0]) for role in values}
    with_gap = np.logical_or.reduce(list(gaps.values()))
    unbound = ~with_gap & ((values["e"] >= 1) | (values["a"] < 0) | np.isinf(values["a"]))
    kept = ~(with_gap | unbound)
    for role, (rows, rule) in impossible.items():
        if (rows := rows & kept).any():
            value = f"{values[role][rows.argmax()]:g}{'°' if role in ANGLES else ''}"
            raise InputError(
                f"{raw.where(rows)}: {headings[role].text} = {value}, but {rule}. Mend the value, or write nan "
                "to leave the star out."
            )
    if "lx" in values and (rows := kept & np.logical_and.reduce([values[role] == 0 for role in VECTOR])).any():
        raise InputError(
            f"{raw.where(rows)}: the angular momentum is zero, so the orbit has no plane. Mend it, or write nan "
            "to leave the star out."
        )
    only_mass_lacks = with_gap & ~np.logical_or.reduce([gaps[role] for role in values if role != "m"])
    reasons = []
    if with_gap.any():
        columns = " or ".join(dict.fromkeys(headings[role].text for role in values if gaps[role].any()))
        reasons.append(f"{_count(with_gap, 'row')} with a gap in {columns}: {raw.where(with_gap)}")
    if unbound.any():
        reasons.append(f"{_count(unbound, 'unbound orbit')} (e ≥ 1 or a < 0): {raw.where(unbound)}")
    if not kept.any():
        cure = (
            "Give --column m= to take the masses equal"
            if only_mass_lacks.any() and not from_snapshot
            else "Check the columns"
        )
        raise InputError(f"no star is left after leaving out {'; and '.join(reasons)}. {cure}.")
    notes += [f"Left out {reason}." for reason in reasons]
    if "m" in gaps and only_mass_lacks.sum() > max(1, len(raw) / 10) and not from_snapshot:
        notes.append(
            f"{_count(only_mass_lacks, 'row')} lack only a mass. Give --column m= to keep them, with all masses equal."
        )
    for role, rows in marked.items():
        if (rows := rows & kept).any():
            notes.append(
                f"{headings[role].text} has a value, like -99 or 999, that often marks a gap, and it is used as it is: "
                f"{raw.where(rows)}. Write nan if it is a gap."
            )
    return kept


def _doubt_degrees(raw: RawTable, kept: np.ndarray) -> None:
    """Warn of angles that have no unit and keep within the range of radians."""
    values = {role: raw.values[role][kept] for role in ANGLES}
    small = [role for role in ANGLES if not raw.headings[role].unit and np.abs(values[role]).max() < _RADIANS[role]]
    if len(small) == 2 and values["i"].any():
        raw.notes.append(
            "The angles are read in degrees, but look like radians: no inclination is above π, and no node above 2π. "
            + CHOOSE_ANGLES
        )
        return
    for role in small:
        if np.unique(values[role]).size > 2:
            other = raw.headings["node" if role == "i" else "i"]
            raw.notes.append(
                f'The column "{raw.headings[role]}" is read in degrees, but looks like radians: no value is above '
                f'{"π" if role == "i" else "2π"}. If it is, call it "{raw.headings[role]} [rad]"'
                + ("" if other.unit else f', and the other angle "{other} [deg]"')
                + ". If it is not, give --angles deg."
            )


def _count(rows: np.ndarray, noun: str) -> str:
    count = int(rows.sum())
    return f"{count:,} {noun}{'s' * (count > 1)}"
