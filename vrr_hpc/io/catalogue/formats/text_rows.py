"""Read a table of text in batches of rows, so that memory goes to the numbers and not to the text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from statistics import median_high

import numpy as np

from vrr_hpc.errors import InputError
from vrr_hpc.io.catalogue.column_choice import SAMPLED_ROWS, ColumnFinder
from vrr_hpc.io.catalogue.formats.number_cells import NumberReader, numbers_or_nan
from vrr_hpc.io.catalogue.formats.text_lines import TextLines
from vrr_hpc.io.catalogue.headings import Heading
from vrr_hpc.io.catalogue.raw_table import (
    NAMED_ROWS,
    Names,
    RawTable,
    Times,
    name_codes,
    require_few_columns,
    require_room,
)

ROWS_PER_BATCH = 5000
# Of a very wide table, fewer rows are held while its columns are chosen.
SAMPLED_CELLS = 10**6

Row = tuple[int, list[str]]


def read_rows(rows: Iterable[Row], headings: Sequence[Heading], finder: ColumnFinder, lines: TextLines) -> RawTable:
    """Return the numbers in `rows` of (line number, cells), which come from `lines`."""
    require_few_columns(len(headings))
    rows = iter(rows)
    if not finder.suffices(headings):
        finder.choose(headings, lambda _: np.empty(0))  # A missing column is the cause to give, before any in the rows.
    first = list(islice(rows, min(SAMPLED_ROWS, SAMPLED_CELLS // len(headings))))
    choice = finder.choose(headings, lambda position: numbers_or_nan([_cell(cells, position) for _, cells in first]))
    labels = {role: k for role, k in (("t", choice.time), ("name", choice.names)) if k is not None}
    positions = choice.positions | labels
    if first and max(positions.values()) >= len(first[0][1]):  # Only a column without a heading can be absent.
        raise InputError("--column gives a number beyond the last column of the rows. Count the columns from 1.")
    numbers = NumberReader(lines.place)
    parts: dict[str, list[np.ndarray]] = {
        role: [np.empty(0, np.int64 if role == "name" else float)] for role in positions
    }
    places = [np.empty(0, np.int64)]
    names: list[str] = []
    batches = _Batches(chain(first, rows), list(positions.values()))
    count = 0
    for line_numbers, cells in batches:
        count += len(line_numbers)
        require_room(round(count / lines.share_read()), estimated=True)
        places.append(np.array(line_numbers))
        for offset, (role, position) in enumerate(positions.items()):
            column = cells[offset :: len(positions)]
            if role == "name":
                names += column[: NAMED_ROWS - len(names)]
                parts[role].append(name_codes(column))
            elif role == "t":
                parts[role].append(numbers_or_nan(column))
            else:
                parts[role].append(numbers.read(column, line_numbers, headings[position].text))
    numbers.finish()
    if lines.ends_mid_line and (cut := _cut_off_cell(batches.last_cells, first, choice.positions.values())):
        choice.doubts.append(
            f"The file ends in {cut!r}, which is shorter than the numbers above it and has no line end. It may have "
            f"been cut off: check line {places[-1][-1]}."
        )
    values = {role: np.concatenate(parts.pop(role)) for role in positions}
    times, codes = values.pop("t", None), values.pop("name", None)
    return RawTable(
        headings=choice.headings,
        values=values,
        place=lines.place,
        places=np.concatenate(places),
        times=None if times is None else Times(headings[positions["t"]], times),
        names=None if codes is None else Names(heading=headings[positions["name"]], first=names, codes=codes),
        notes=choice.doubts,
    )


class _Batches:
    """Yields line numbers with the cells at `positions` of their rows, and keeps the whole of the last row.

    The cells go in one flat list, because a list kept for each row would set off the garbage collector again and again.
    """

    def __init__(self, rows: Iterator[Row], positions: Sequence[int]) -> None:
        self._rows, self._pick = rows, itemgetter(*positions)
        self.last_cells: list[str] = []

    def __iter__(self) -> Iterator[tuple[list[int], list[str]]]:
        pick = self._pick
        while True:
            line_numbers: list[int] = []
            chosen: list[str] = []
            for number, cells in islice(self._rows, ROWS_PER_BATCH):
                line_numbers.append(number)
                chosen += pick(cells)
            if not line_numbers:
                return
            self.last_cells = cells
            yield line_numbers, chosen


def _cell(cells: Sequence[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""


def _cut_off_cell(last: Sequence[str], first: Sequence[Row], used: Iterable[int]) -> str:
    """Return the file's last cell, if it is a number that is used and has fewer digits than is usual in its column."""
    position = max((k for k, cell in enumerate(last) if cell.strip()), default=-1)
    others = [cells[position] for _, cells in first if cells is not last]
    if position not in used or not others:
        return ""
    return last[position].strip() if _digits(last[position]) < median_high(map(_digits, others)) else ""


def _digits(cell: str) -> tuple[int, int]:
    """Return the count of characters from the decimal mark on, and for a whole number that of its digits."""
    match = re.search("[.,].*", cell.strip())
    return (len(match[0]), 0) if match else (0, len(cell.strip().lstrip("+-")))
