"""Which of a table's columns holds which quantity."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from astropy import units as u

from vrr_hpc.errors import InputError
from vrr_hpc.io.catalogue import evidence
from vrr_hpc.io.catalogue.evidence import Candidate
from vrr_hpc.io.catalogue.headings import Heading, list_headings
from vrr_hpc.io.catalogue.quantities import (
    ANGLES,
    OPTIONAL,
    ORBIT_FORMS,
    POSITION,
    QUANTITIES,
    VECTOR,
    VELOCITY,
    Contents,
    Naming,
    is_either_angle,
    is_pericentre,
    is_uncertainty,
    meanings_of,
)
from vrr_hpc.io.catalogue.units import linear, parse_unit
from vrr_hpc.numerics.arrays import FloatArray

# Columns are judged by this many values from the top.
SAMPLED_ROWS = 5000
MAX_CANDIDATES = 50

# Returns the first values of the column at a position, with NaN for all that is no number.
Sampler = Callable[[int], FloatArray]


class Choice(NamedTuple):
    """The columns that are used, by quantity, the positions of the time and the names, and what to warn of."""

    positions: dict[str, int]
    headings: dict[str, Heading]
    time: int | None
    names: int | None
    doubts: list[str]


@dataclass(frozen=True)
class ColumnFinder:
    """Finds columns by their usual names, or by the names and numbers in `given`, where None means no such column."""

    given: Mapping[str, str | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for role, name in self.given.items():
            if role not in QUANTITIES:
                raise InputError(f'--column has no quantity "{role}". Give one of {", ".join(QUANTITIES)}.')
            if not name and role not in OPTIONAL:
                raise InputError(f"--column {role}= names no column. Only the mass may be left out, or t or name.")
        if self.asks_for(VECTOR) and self.asks_for(ANGLES):
            raise InputError("--column names both a vector and an angle. Give lx, ly and lz, or i and node.")
        if self.asks_for(POSITION + VELOCITY) and self.asks_for(("a", "e", *VECTOR, *ANGLES)):
            raise InputError("--column names both orbital elements and positions or velocities. Give one kind.")

    @property
    def counts_columns(self) -> bool:
        """Whether some column is given by its number."""
        return any(_column_number(name) for name in self.given.values())

    def asks_for(self, roles: Sequence[str]) -> bool:
        return any(role in self.given for role in roles)

    def recognised(self, headings: Sequence[Heading]) -> dict[str, list[int]]:
        """Return the positions of the columns that are named for each part of an orbit, whatever their units."""
        positions = {
            role: [each.position for each in candidates if each.naming is not Naming.RELATED]
            for role, candidates in self.candidates(headings).items()
            if role not in ("t", "name")
        }
        return {role: found for role, found in positions.items() if found}

    def contents(self, headings: Sequence[Heading]) -> Contents:
        found = self.recognised(headings).keys()
        whole = [form for form in ORBIT_FORMS if found >= set(form)]
        if any("a" in form for form in whole) and not self.asks_for(POSITION + VELOCITY):
            return Contents.ELEMENTS
        return Contents.STATE_VECTORS if whole else Contents.OTHER

    def suffices(self, headings: Sequence[Heading]) -> bool:
        return self.contents(headings) is not Contents.OTHER

    def choose(self, headings: Sequence[Heading], sample: Sampler) -> Choice:
        """Settle every column, or raise InputError if one is missing or two remain likely."""
        return _Chooser(self, headings, cache(sample)).choose()

    def candidates(self, headings: Sequence[Heading]) -> dict[str, list[Candidate]]:
        """Return, by quantity, the columns that are given for it, or else those whose names point to it."""
        found: dict[str, list[Candidate]] = {role: [] for role in QUANTITIES}
        for role, wanted in self.given.items():
            found[role] = [Candidate(k, headings[k], Naming.WORD) for k in _positions_of(wanted, headings)]
        taken = {each.position for role, given in found.items() if role not in ("t", "name") for each in given}
        # Om is the node only beside a column that is surely the argument of pericentre.
        names = {heading.name for heading in headings}
        om_is_node = any(map(is_either_angle, names)) and any(map(is_pericentre, names))
        for position, heading in enumerate(headings):
            meanings = meanings_of(heading.name)
            if is_either_angle(heading.name) and (om_is_node or (heading.name != "om" and "om" in names)):
                meanings = {"node": Naming.SYMBOL_IN_OTHER_CASE}
            elif not meanings and _is_in_mass_units(heading):
                meanings = {"m": Naming.RELATED}
            for role, naming in meanings.items():
                if role not in self.given and position not in taken:
                    found[role].append(Candidate(position, heading, naming))
        return found


class _Chooser:
    """The choice for one table."""

    def __init__(self, finder: ColumnFinder, headings: Sequence[Heading], sample: Sampler) -> None:
        self._finder, self._headings, self._sample = finder, headings, sample
        self._named = finder.candidates(headings)
        self._possible = {
            role: [each for each in named if role in finder.given or not evidence.is_ruled_out(role, each.heading)]
            for role, named in self._named.items()
        }
        self._doubts: list[str] = []

    def choose(self) -> Choice:
        for role, wanted in self._finder.given.items():
            if wanted and not self._named[role]:
                raise InputError(f'there is no column "{wanted}". The columns are: {list_headings(self._headings)}.')
        form = self._orbit_form()
        positions: dict[str, int] = {}
        headings: dict[str, Heading] = {}
        for role in ("m", *form) if self._readable("m") else form:
            position, headings[role], _ = self._settle(role)
            if position in positions.values():
                text = self._headings[position].text
                raise InputError(f'the column "{text}" is given for two quantities. Mend --column.')
            positions[role] = position
        self._check_mass(positions)
        self._check_plane(positions)
        return Choice(positions, headings, time=self._time(), names=self._names(), doubts=self._doubts)

    def _readable(self, role: str) -> list[Candidate]:
        return [each for each in self._possible[role] if each.naming is not Naming.RELATED]

    def _orbit_form(self) -> tuple[str, ...]:
        """Return the form that was asked for, else one that is whole, else the one that is nearest to whole."""

        def merit(form: tuple[str, ...]) -> tuple[int, bool, float]:
            present = [bool(self._readable(role)) for role in form]
            return sum(role in self._finder.given for role in form), all(present), sum(present) / len(form)

        return max(ORBIT_FORMS, key=merit)

    def _settle(self, role: str) -> Candidate:
        """Return the candidate that leads clearly. Rivals with the same values are no rivals."""
        if not self._readable(role):
            raise InputError(self._explain_missing(role))
        candidates = self._possible[role]
        if len(candidates) == 1:
            return candidates[0]
        # Of very many that are only related, such as a mass for each model, the first few stand for all.
        candidates = sorted(candidates, key=lambda each: each.naming is Naming.RELATED)[:MAX_CANDIDATES]
        values = {each: self._sample(each.position) for each in candidates}
        radians = self._in_radians()
        points = {each: evidence.weigh(role, each, values, radians) for each in candidates}
        named = (each for each in candidates if each.naming is not Naming.RELATED)
        best = max(named, key=lambda each: (points[each], each.naming is Naming.SYMBOL))
        copies = [each for each in candidates if each == best or evidence.agree(role, values[best], values[each])]
        in_radians = [each for each in candidates if self._repeats_in_radians(role, best, each)]
        rivals = [each for each in candidates if each not in copies + in_radians]
        is_suspect = evidence.is_suspect(role, best, values, radians)

        def is_close(rival: Candidate) -> bool:
            if rival.naming is Naming.RELATED and not is_suspect:
                return False
            return points[best] - points[rival] < evidence.CLEAR_LEAD or rival.heading.text == best.heading.text

        if close := list(filter(is_close, rivals)):
            raise InputError(_explain_rivals(role, sorted([best, *close])))
        is_sure = best.naming in (Naming.WORD, Naming.WORD_IN_OTHER_CASE) or (best.heading.unit and role != "node")
        for each in rivals[:5]:
            is_filler = evidence.is_constant(values[each]) and best.naming is Naming.SYMBOL
            is_plausible = not (is_filler or evidence.are_impossible(role, values[each]))
            if is_plausible and not (is_sure and each.naming is Naming.RELATED):
                self._note_passed_over(role, best, each)
        return self._among_copies(role, best, copies)

    def _among_copies(self, role: str, best: Candidate, copies: Sequence[Candidate]) -> Candidate:
        """Return the copy with the most usual name. If it lacks a unit, it yields to `best` or takes one from that."""
        plainest = evidence.plainest(copies)
        if plainest.heading.unit or not best.heading.unit:
            return plainest
        if role not in ("m", "a") or "x" in self._orbit_form():
            return best
        unit = evidence.unit_of_copy(self._sample(plainest.position), self._sample(best.position), best.heading.unit)
        if unit is None:
            return best
        self._doubts.append(
            f'The column "{plainest.heading}" is read as {QUANTITIES[role].meaning}, in units of {unit}, as its copy '
            f'"{best.heading}" implies. Choose with --column {role}=NAME.'
        )
        return plainest._replace(heading=plainest.heading._replace(unit=unit))

    def _note_passed_over(self, role: str, chosen: Candidate, other: Candidate) -> None:
        self._doubts.append(
            f'The column "{chosen.heading}" is read as {QUANTITIES[role].meaning}, and "{other.heading}" is '
            f"not. Choose with --column {role}=NAME."
        )

    def _repeats_in_radians(self, role: str, one: Candidate, other: Candidate) -> bool:
        if role not in ANGLES:
            return False
        with np.errstate(over="ignore"):
            return evidence.agree(role, self._sample(one.position), np.degrees(self._sample(other.position)))

    def _check_mass(self, positions: Mapping[str, int]) -> None:
        """Question masses that rest on one letter alone, and name the columns that were not read as masses."""
        if "m" in self._finder.given:
            return
        if "m" not in positions:
            for each in self._named["m"][:5]:
                if reason := evidence.is_ruled_out("m", each.heading):
                    if each.naming is not Naming.RELATED:
                        self._doubts.append(f'The column "{each.heading}" is not read as the mass, given its {reason}.')
                else:
                    self._doubts.append(
                        f'The column "{each.heading}" is not read. If it gives the masses, or their logarithms, '
                        f"add --column {_option('m', each.heading)}."
                    )
            return
        mass = self._headings[positions["m"]]
        if mass.unit or "mass" in mass.description.lower() or "x" in positions:
            return
        if mass.name == "M":
            self._check_for_anomaly(positions)
        elif mass.name == "m" and evidence.look_like_magnitudes(self._sample(positions["m"])):
            self._doubts.append(
                'The column "m" is read as the mass, but its values could be magnitudes. If they are, give '
                "--column m= to take the masses equal."
            )

    def _check_for_anomaly(self, positions: Mapping[str, int]) -> None:
        pericentre = next((heading for heading in self._headings if is_pericentre(heading.name)), None)
        if pericentre is None and "i" not in positions:
            return
        values, radians = self._sample(positions["m"]), self._in_radians()
        are_spread = not evidence.is_constant(values) and evidence.look_like_anomalies(values, radians)
        if are_spread and not evidence.keep_to_half_a_turn(values, radians):
            beside = f' that goes with "{pericentre.text}"' if pericentre else ""
            raise InputError(
                f'the column "M" could be the mass, but its values look like the mean anomaly{beside}. Give '
                "--column m= to take the masses equal, or --column m=M if it is the mass."
            )
        if pericentre or are_spread:
            self._doubts.append(
                'The column "M" is read as the mass. If it is the mean anomaly, give --column m= to drop it.'
            )

    def _in_radians(self) -> bool:
        angles = [each.position for each in self._readable("node")]
        angles += [position for position, heading in enumerate(self._headings) if is_pericentre(heading.name)]
        return bool(angles) and not any((np.abs(self._sample(position)) > 6.3).any() for position in angles[:3])

    def _check_plane(self, positions: Mapping[str, int]) -> None:
        guessed = {role: self._headings[k] for role, k in positions.items() if role not in self._finder.given}
        if "node" in guessed and guessed["node"].name == "OMEGA":
            self._doubts.append(
                'The column "OMEGA" is read as the node. Check that it is not the argument of pericentre.'
            )
        if "i" in guessed and (guessed["i"].name.lower(), guessed["i"].unit) == ("i", ""):
            self._check_for_index(positions)
        if "lx" in guessed and all(self._readable(role) for role in ANGLES):
            self._compare_planes([positions[role] for role in VECTOR], [self._readable(role)[0] for role in ANGLES])

    def _check_for_index(self, positions: Mapping[str, int]) -> None:
        """A column i of 0, 1, 2 and so on is the inclination only if no other column can be."""
        if not evidence.counts_rows(self._sample(positions["i"])):
            return
        counter = self._headings[positions["i"]]
        for position, heading in enumerate(self._headings[:MAX_CANDIDATES]):
            is_known = meanings_of(heading.name) or is_pericentre(heading.name) or is_uncertainty(heading.name)
            is_spare = not (is_known or position in positions.values() or evidence.is_ruled_out("i", heading))
            if is_spare and not evidence.are_impossible("i", self._sample(position)):
                raise InputError(
                    f'the column "{counter}" counts the rows, so it or "{heading}" could be the inclination. Name '
                    f"the right one with --column i=NAME. The columns are: {list_headings(self._headings)}."
                )
        self._doubts.append(
            f'The column "{counter}" is read as the inclination, although it counts the rows. If another column '
            "holds the inclination, name it with --column i=NAME."
        )

    def _compare_planes(self, vector: Sequence[int], angles: Sequence[Candidate]) -> None:
        """Warn of a vector and two angles that describe different clusters. Each may have a frame of its own."""
        directions = np.column_stack([self._sample(position) for position in vector])
        i, node = (self._sample(each.position) for each in angles)
        if evidence.same_planes(directions, i, node):
            return
        one = ", ".join(self._headings[position].text for position in vector)
        other = " and ".join(each.heading.text for each in angles)
        self._doubts.append(
            f"The orbits' planes are read from {one}, although {other} give other planes. Add "
            f"--column {_option('i', angles[0].heading)} to use the angles."
        )

    def _time(self) -> int | None:
        """Return the column that is likeliest to tell snapshots apart: by its name, then by its few values."""

        def merit(each: Candidate) -> tuple[bool, bool, int]:
            values = self._sample(each.position)
            distinct = np.unique(values[np.isfinite(values)]).size
            return distinct > 0, each.naming not in (Naming.RELATED, Naming.SYMBOL_IN_OTHER_CASE), -distinct

        return max(self._named["t"], key=merit).position if self._named["t"] else None

    def _names(self) -> int | None:
        return next((each.position for each in self._readable("name") or self._named["name"]), None)

    def _explain_missing(self, role: str) -> str:
        hint = ""
        for each in self._named[role][:5]:
            reason = evidence.is_ruled_out(role, each.heading)
            hint += f' "{each.heading}" has the wrong {reason} for it.' if reason else f' It may be "{each.heading}".'
        if role == "node" and any(heading.name in ("omega", "ω") for heading in self._headings):
            hint += ' "omega" is the argument of pericentre; the node is "Omega".'
        if role in VECTOR + ANGLES:
            hint += " An orbit's plane takes lx, ly and lz, or i and node."
        if role in POSITION + VELOCITY:
            hint += " A snapshot takes x, y, z, vx, vy and vz."
        return (
            f"no column holds {QUANTITIES[role].meaning}.{hint} "
            f"Name it with --column {role}=NAME. The columns are: {list_headings(self._headings)}."
        )


def _column_number(name: str | None) -> int | None:
    return int(name) if name and name.isascii() and name.isdigit() and len(name) < 7 else None


def _positions_of(wanted: str | None, headings: Sequence[Heading]) -> list[int]:
    """Return the columns that --column means: by the whole heading, the name, the name in any case, or the number."""
    if not wanted:
        return []
    number = _column_number(wanted)
    return (
        [k for k, heading in enumerate(headings) if heading.text == wanted]
        or [k for k, heading in enumerate(headings) if heading.name == wanted]
        or [k for k, heading in enumerate(headings) if heading.name.casefold() == wanted.casefold()]
        or ([number - 1] if number and number <= len(headings) else [])
    )


def _is_in_mass_units(heading: Heading) -> bool:
    unit = parse_unit(heading.unit)
    return unit is not None and linear(unit).is_equivalent(u.kg) and not is_uncertainty(heading.name)


def _option(role: str, heading: Heading) -> str:
    return shlex.quote(f"{role}={heading.text}")


def _explain_rivals(role: str, rivals: Sequence[Candidate]) -> str:
    meaning = QUANTITIES[role].meaning
    if len({each.heading.text for each in rivals}) == 1:
        options = " or ".join(f"--column {role}={each.position + 1}" for each in rivals[:5])
        return f'{len(rivals)} columns are called "{rivals[0].heading.text}". Say which holds {meaning}: {options}.'
    listed = " and ".join(f'"{each.heading.text}"' for each in rivals[:5])
    return f"the columns {listed} could each be {meaning}. Choose one with --column {role}=NAME."
