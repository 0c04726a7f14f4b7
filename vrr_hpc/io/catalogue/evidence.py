"""How strongly a column's name, unit and values say that it holds a quantity.

Every candidate gets points by the one rule of `weigh`. The best is taken if it leads all others by `CLEAR_LEAD`.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vrr_hpc.io.catalogue.headings import Heading
from vrr_hpc.io.catalogue.quantities import ANGLES, CAPITAL_OMEGA, QUANTITIES, Naming
from vrr_hpc.io.catalogue.units import linear, parse_unit
from vrr_hpc.numerics.arrays import FloatArray

CLEAR_LEAD = 2

_NAME_POINTS = {
    Naming.WORD: 4,
    Naming.SYMBOL: 4,
    Naming.WORD_IN_OTHER_CASE: 3,
    Naming.SYMBOL_IN_OTHER_CASE: 1,
    Naming.RELATED: 1,
}
# The points that a candidate gains for a unit of the right kind. It settles most of the doubt about a letter like M.
_UNIT = 1
_UNIT_OF_A_DOUBTFUL_LETTER = 2
# The points that a candidate loses.
_IMPOSSIBLE_VALUES = 4
_RIVAL_IS_EXPLICIT = 3
_VALUES_OF_ANOTHER_KIND = 2
_ONE_VALUE = 1

# Two columns are copies if they differ as rounding to three digits makes them, or an angle to a tenth of a degree.
_ROUNDING = 6e-3
_ROUNDED_ANGLE = 0.06
_ROUNDED_PERICENTRE = 0.1


class Candidate(NamedTuple):
    """A column that may hold a quantity. `position` counts from 0."""

    position: int
    heading: Heading
    naming: Naming


def is_ruled_out(role: str, heading: Heading) -> str:
    """Return "unit" or "description" if the file itself says that the column holds something else, and else ""."""
    quantity, unit = QUANTITIES[role], parse_unit(heading.unit)
    if unit is not None and quantity.kinds and not any(linear(unit).is_equivalent(kind) for kind in quantity.kinds):
        return "unit"
    if quantity.described_otherwise and re.search(quantity.described_otherwise, heading.description.lower()):
        return "description"
    return ""


def weigh(role: str, candidate: Candidate, values: Mapping[Candidate, FloatArray], radians: bool) -> int:
    """Return a candidate's points. `values` are the first ones of every candidate, with NaN for all that is no number.

    `radians` tells that the table's angles seem to be in radians.
    """
    points = _NAME_POINTS[candidate.naming]
    if _has_telling_unit(role, candidate):
        points += _UNIT_OF_A_DOUBTFUL_LETTER if candidate.naming is Naming.SYMBOL_IN_OTHER_CASE else _UNIT
    if any(_is_more_explicit(role, rival, candidate) for rival in values):
        points -= _RIVAL_IS_EXPLICIT
    if are_impossible(role, values[candidate]):
        points -= _IMPOSSIBLE_VALUES
    elif is_constant(values[candidate]):
        points -= _ONE_VALUE
    elif _look_like_another_kind(role, candidate, values, radians):
        points -= _VALUES_OF_ANOTHER_KIND
    return points


def plainest(copies: Sequence[Candidate]) -> Candidate:
    """Return the one with the most usual name, of columns that give the same stars."""
    named = (each for each in copies if each.naming is not Naming.RELATED)
    return max(named, key=lambda each: (_NAME_POINTS[each.naming], each.naming is Naming.SYMBOL))


def is_suspect(role: str, candidate: Candidate, values: Mapping[Candidate, FloatArray], radians: bool) -> bool:
    """Tell whether a column's values speak against its name, so that even a merely related name rivals it."""
    return are_impossible(role, values[candidate]) or _look_like_another_kind(role, candidate, values, radians)


def are_impossible(role: str, values: FloatArray) -> bool:
    """Tell whether there are no numbers, or most of them are ones that this quantity cannot have."""
    values = values[np.isfinite(values)]
    if not values.size or (role == "i" and counts_rows(values)):
        return True
    low, high = QUANTITIES[role].limits
    return bool(np.mean((values < low) | (values > high)) > 0.5)


def is_constant(values: FloatArray) -> bool:
    values = values[np.isfinite(values)]
    return values.size > 1 and values.min() == values.max()


def agree(role: str, one: FloatArray, other: FloatArray) -> bool:
    """Tell whether two columns give the same stars, but for rounding.

    Masses and sizes may differ by their unit, and angles by whole turns. Eccentricities must agree in 1 − e too.
    """
    if not np.array_equal(known := np.isfinite(one), np.isfinite(other)) or not known.any():
        return False
    one, other = one[known], other[known]
    with np.errstate(all="ignore"):
        if role in ANGLES:
            tolerance = min(_ROUNDED_ANGLE, _ROUNDING * np.abs(one).max())
            return bool((np.abs((one - other + 180) % 360 - 180) <= tolerance).all())
        factor = np.median(one / other) if role in ("m", "a") and one.size > 1 else 1.0
        if role == "e" and not np.allclose(1 - one, 1 - other, rtol=_ROUNDED_PERICENTRE, atol=0):
            return False
        return bool(np.allclose(one, factor * other, rtol=_ROUNDING, atol=_ROUNDING if role == "e" else 0))


def unit_of_copy(copy: FloatArray, values: FloatArray, written: str) -> str | None:
    """Return the unit of a `copy` of values that have the `written` one, if that is known and is no logarithm."""
    with np.errstate(all="ignore"):
        ratios = values / copy
    unit, ratios = parse_unit(written), ratios[np.isfinite(ratios) & (ratios > 0)]
    if unit is None or linear(unit) is not unit or not ratios.size:
        return None
    factor = float(np.median(ratios))
    scaled = written if abs(factor - 1) <= _ROUNDING else f"{factor:.7g} {unit}"
    return scaled if parse_unit(scaled) is not None else None


def same_planes(vectors: FloatArray, i: FloatArray, node: FloatArray) -> bool:
    """Tell whether most orbits make the same angle with the next by both accounts, in degrees or in radians."""
    with np.errstate(all="ignore"):
        normals = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        by_vector = (normals[1:] * normals[:-1]).sum(axis=1)
        for radians in (np.pi / 180, 1):
            sine, cosine = np.sin(i * radians), np.cos(i * radians)
            by_angles = cosine[1:] * cosine[:-1] + sine[1:] * sine[:-1] * np.cos(np.diff(node) * radians)
            if 2 * np.count_nonzero(np.abs(by_vector - by_angles) > 0.03) <= by_vector.size:
                return True
    return False


def counts_rows(values: FloatArray) -> bool:
    return values.size >= 5 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def look_like_magnitudes(values: FloatArray) -> bool:
    values = values[np.isfinite(values)]
    return values.size >= 3 and 5 <= values.min() < values.max() <= min(30, 2.5 * values.min())


def look_like_anomalies(values: FloatArray, radians: bool) -> bool:
    """Tell whether values spread round a circle, in degrees or also in `radians`. Masses crowd at their low end."""
    values = values[np.isfinite(values)]
    if values.size < 2 or (largest := np.abs(values).max()) > 360:
        return False
    turn = 2 * np.pi if radians and largest < 6.3 else 360
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9])
    return bool(low < 0 < high or (high - low > turn / 5 and middle > turn / 12) or middle > turn / 4)


def keep_to_half_a_turn(values: FloatArray, radians: bool) -> bool:
    """Tell whether a dozen values or more all lie on one half of a circle, as mean anomalies do once in 4,000 times."""
    values = values[np.isfinite(values)]
    half = np.pi if radians and np.abs(values).max(initial=0) < 6.3 else 180
    return values.size >= 12 and values.min() > 0 and values.max() < half


def _look_like_another_kind(
    role: str, candidate: Candidate, values: Mapping[Candidate, FloatArray], radians: bool
) -> bool:
    """A column that rises with another mass, such as the initial one, is a mass. A magnitude would fall."""
    name, own = "" if candidate.heading.unit else candidate.heading.name, values[candidate]
    if role != "m" or name not in ("m", "M"):
        return False
    if any(_rise_together(own, others) for rival, others in values.items() if rival.heading.name not in ("m", "M")):
        return False
    return look_like_anomalies(own, radians) if name == "M" else look_like_magnitudes(own)


def _rise_together(one: FloatArray, other: FloatArray) -> bool:
    """Tell whether eight rows or more have nearly the same order by both columns, by Spearman's coefficient."""
    known = np.isfinite(one) & np.isfinite(other)
    if known.sum() < 8 or is_constant(one[known]) or is_constant(other[known]):
        return False
    ranks = [np.searchsorted(np.sort(each[known]), each[known]) for each in (one, other)]
    return bool(np.corrcoef(ranks[0], ranks[1])[0, 1] > 0.9)


def _has_telling_unit(role: str, candidate: Candidate) -> bool:
    """The node's unit tells nothing, since the argument of pericentre has the same."""
    return role != "node" and candidate.naming is not Naming.RELATED and parse_unit(candidate.heading.unit) is not None


def _is_more_explicit(role: str, rival: Candidate, candidate: Candidate) -> bool:
    """A bare symbol yields to a rival that has the right unit, and Omega to one that is called a capital Omega."""
    if candidate.naming not in (Naming.SYMBOL, Naming.SYMBOL_IN_OTHER_CASE) or rival.naming is Naming.RELATED:
        return False
    if role == "node":
        return bool(re.fullmatch(CAPITAL_OMEGA, re.sub(r"[-_ ]", "", rival.heading.name).casefold()))
    return not candidate.heading.unit and _has_telling_unit(role, rival)
