"""Tables whose columns are arrays, with types and units of their own, as a library hands them over."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table

from vrr_hpc.errors import InputError
from vrr_hpc.io.catalogue.column_choice import SAMPLED_ROWS, ColumnFinder
from vrr_hpc.io.catalogue.formats.number_cells import NumberReader, numbers_or_nan
from vrr_hpc.io.catalogue.formats.table_choice import Entry
from vrr_hpc.io.catalogue.headings import Heading, numbered_headings
from vrr_hpc.io.catalogue.quantities import Contents
from vrr_hpc.io.catalogue.raw_table import (
    NAMED_ROWS,
    Names,
    RawTable,
    Times,
    name_codes,
    require_few_columns,
    require_room,
)
from vrr_hpc.io.catalogue.units import stated_units
from vrr_hpc.numerics.arrays import FloatArray, IntArray

# The names of columns that hold three numbers for each star, by what comes before x, y and z in the components' names.
_VECTORS = {
    "": re.compile(r"x|r|xyz|pos|positions?|coords?|coordinates"),
    "v": re.compile(r"v|vxyz|vel|velocity|velocities"),
    "l": re.compile(r"l|j|h|angular_?momentum"),
}
ALL_ROWS = slice(None)


class Column(NamedTuple):
    """`load` returns a slice of the column's `length` values, which may be masked."""

    heading: Heading
    length: int
    load: Callable[[slice], Any]


def read_table(table: Table, finder: ColumnFinder, names: Sequence[str] | None = None) -> RawTable:
    """Take the orbits from an astropy Table. `names` are the file's own, where astropy renamed doubled ones."""
    units = stated_units([str(getattr(column, "unit", None) or "") for column in table.columns.values()])
    columns = []
    for name, unit, column in zip(names or table.colnames, units, table.columns.values(), strict=True):
        description = f"{column.info.description or ''} {(column.info.meta or {}).get('ucd', '')}"
        columns += split_vector(Heading.parse(name, unit, description), column.shape, column.__getitem__)
    return read_columns(columns, finder)


def split_vector(heading: Heading, shape: tuple[int, ...], load: Callable[[Any], Any]) -> list[Column]:
    """Return one column, or three for a position, velocity or angular momentum of shape (N, 3) or (3, N)."""
    prefix = vector_prefix(heading.name)
    if prefix is None or len(shape) != 2 or 3 not in shape:
        return [Column(heading=heading, length=shape[0], load=load)]
    by_row = shape[1] == 3

    def component(axis: int, rows: slice) -> Any:
        return load((rows, axis) if by_row else (axis, rows))

    return [
        Column(
            heading=heading._replace(text=f"{heading.name}.{letter}", name=prefix + letter),
            length=shape[0 if by_row else 1],
            load=partial(component, axis),
        )
        for axis, letter in enumerate("xyz")
    ]


def vector_prefix(name: str) -> str | None:
    return next((prefix for prefix, pattern in _VECTORS.items() if pattern.fullmatch(name.casefold())), None)


def numbered_columns(shape: tuple[int, ...], load: Callable[[Any], Any]) -> list[Column]:
    """Return the columns of a plain array of shape (N, k), which are known by their numbers."""
    require_few_columns(shape[1])
    return [
        Column(heading=heading, length=shape[0], load=partial(lambda k, rows: load((rows, k)), position))
        for position, heading in enumerate(numbered_headings(shape[1]))
    ]


def contents_by_names(names: Sequence[str], finder: ColumnFinder) -> Contents:
    """Tell from its columns' names alone what a table holds. Any of them may turn out to be a vector."""
    headings = [Heading.parse(name) for name in names]
    prefixes = {vector_prefix(heading.name) for heading in headings} - {None}
    components = [Heading.parse(f"{prefix}{letter}") for prefix in prefixes for letter in "xyz"]
    return finder.contents(headings + components)


def entry_of(columns: Sequence[Column], finder: ColumnFinder) -> Entry:
    return Entry(finder.contents([column.heading for column in columns]), partial(read_columns, columns, finder))


def read_columns(columns: Sequence[Column], finder: ColumnFinder) -> RawTable:
    """Choose among the columns, and load only those that are used."""
    require_few_columns(len(columns))
    choice = finder.choose(
        [column.heading for column in columns], lambda k: _numbers_or_nan(columns[k].load(slice(SAMPLED_ROWS)))
    )
    used = {role: columns[position] for role, position in choice.positions.items()}
    length, *others = {column.length for column in used.values()}
    if others:
        lengths = ", ".join(f"{column.heading.text} has {column.length:,}" for column in used.values())
        raise InputError(f"its columns differ in length: {lengths}. Give one value for each star.")
    require_room(length)
    numbers = NumberReader("row")
    values = {role: _floats(column.load(ALL_ROWS), column.heading.text, numbers) for role, column in used.items()}
    numbers.finish()
    time, name = (None if k is None or columns[k].length != length else columns[k] for k in (choice.time, choice.names))
    return RawTable(
        headings=choice.headings,
        values=values,
        place="row",
        places=np.arange(1, length + 1),
        times=None if time is None else Times(time.heading, _numbers_or_nan(time.load(ALL_ROWS))),
        names=None if name is None else _names(name),
        notes=choice.doubts,
    )


@contextmanager
def library_errors(form: str) -> Iterator[None]:
    """Report a damaged file as bad input: the libraries raise nearly every kind of exception for one."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(
            f"read as {form}, it is beyond the limit of this machine's memory. Give fewer stars."
        ) from None
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"it cannot be read as {form}: {cause}. Check that it is whole, or save it again.") from None


def as_string(value: object) -> str:
    if value is np.ma.masked or value is None:
        return ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _values_and_mask(column: Any) -> tuple[np.ndarray, np.ndarray]:
    values = np.asarray(getattr(column, "unmasked", column))
    mask = getattr(column, "mask", False) if not values.dtype.names else False
    return values, np.broadcast_to(mask, values.shape)


def _strings(values: np.ndarray, masked: np.ndarray) -> list[str]:
    return ["" if hidden else as_string(value) for value, hidden in zip(values, masked, strict=True)]


def _floats(column: Any, name: str, numbers: NumberReader) -> FloatArray:
    """Return a column's values with NaN where they are masked."""
    values, masked = _values_and_mask(column)
    if values.ndim != 1 or values.dtype.kind not in "fiuSUOT":
        raise InputError(f'the column "{name}" holds {values.dtype} of shape {values.shape}. Give one number a star.')
    if values.dtype.kind in "fiu":
        return np.where(masked, np.nan, _widened(values))
    return numbers.read(_strings(values, masked), range(1, len(values) + 1), name)


def _numbers_or_nan(column: Any) -> FloatArray:
    values, masked = _values_and_mask(column)
    if values.ndim != 1 or values.dtype.kind not in "fiuSUOT":
        return np.full(len(values), np.nan)
    if values.dtype.kind in "fiu":
        return np.where(masked, np.nan, _widened(values))
    return numbers_or_nan(_strings(values, masked))


def _names(column: Column) -> Names | None:
    values, masked = _values_and_mask(column.load(ALL_ROWS))
    if values.ndim != 1:
        return None
    codes: IntArray
    if values.dtype.kind in "iu":
        codes = np.where(masked, 0, values.astype(np.int64) + 1)  # 0 stands for no name
    else:
        codes = name_codes(_strings(values, masked))
    return Names(heading=column.heading, first=_strings(values[:NAMED_ROWS], masked[:NAMED_ROWS]), codes=codes)


def _widened(values: np.ndarray) -> FloatArray:
    """A single-precision 0.1 becomes 0.1 and not 0.100000001, so that 1.0 is ten times it, as it is in text."""
    wide = values.astype(np.float64)
    if values.dtype.kind != "f" or values.itemsize != 4:
        return wide
    with np.errstate(all="ignore"):
        scale = 10 ** (5 - np.floor(np.log10(np.abs(wide))))
        decimal = np.rint(wide * scale) / scale
        return np.where(decimal.astype(np.float32) == values, decimal, wide)
