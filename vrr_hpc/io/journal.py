"""Journals' machine-readable tables, whose columns are fixed ranges of characters."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

from astropy.io import ascii

from vrr_hpc.errors import InputError
from vrr_hpc.io.cells import is_number
from vrr_hpc.io.columns import ColumnFinder, Heading
from vrr_hpc.io.layout import Line
from vrr_hpc.io.readout import Readout
from vrr_hpc.io.rows import Row, read_rows

_RULE = re.compile(r"(-{6,}|={7,})\s*")


def is_journal_table(top: Sequence[Line]) -> bool:
    return any(line.text.lower().startswith("byte-by-byte description") for line in top)


def read_journal_table(
    top: Sequence[Line], rest: Iterator[tuple[int, str]], finder: ColumnFinder, share_read: Callable[[], float]
) -> Readout:
    """Read the description of the columns with astropy, and then each row, checking that it keeps to them."""
    header = ascii.get_reader(ascii.Mrt).header
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            header.get_cols([line.text.rstrip() for line in top if line.text.strip()])
    except (ValueError, IndexError) as error:
        raise InputError(f"its byte-by-byte description cannot be read ({error}). Download the table again.") from None
    headings = [Heading.parse(column.name).with_unit(str(column.unit or "")) for column in header.cols]
    rows = _rows(chain(top[_last_rule(top) :], rest), header.cols)
    return read_rows(rows, headings, finder, share_read)


def _last_rule(top: Sequence[Line]) -> int:
    """Return the number of the rule that ends the description and its notes: the last with anything below it."""
    filled = [line for line in top if line.text.strip()]
    rules = [line.number for line in filled[:-1] if _RULE.fullmatch(line.text)]
    if len(rules) < 3:
        raise InputError("it describes a table but holds no rows. Put the rows below the description's last rule.")
    return rules[-1]


def _rows(lines: Iterator[tuple[int, str]], columns: Sequence[Any]) -> Iterator[Row]:
    spans = [slice(column.start, column.end) for column in columns]
    ends = [0, *(column.end for column in columns)]
    between = [slice(end, start) for end, start in zip(ends, [*(each.start for each in spans), None], strict=True)]
    nulls = [(index, column.null) for index, column in enumerate(columns) if getattr(column, "null", "")]
    for number, text in lines:
        if not text.strip(" \n\x1a") or _RULE.fullmatch(text):
            continue
        # A row that has slipped sideways would lose digits or signs without any other trace.
        if re.search(r"[-−\d.\t]", "".join(text[gap] for gap in between)) or "\t" in text:
            raise InputError(
                f"line {number} does not keep to the columns of the byte-by-byte description. "
                "Restore its spaces, or download the table again."
            )
        cells = [text[span] for span in spans]
        for index, null in nulls:
            if _same_value(cells[index].strip(), null):
                cells[index] = ""
        yield number, cells


def _same_value(cell: str, null: str) -> bool:
    try:
        return cell == null or (is_number(cell) and float(cell) == float(null))
    except ValueError:
        return False
