"""The tables of an HDF5 file: datasets of records, as astropy writes, and groups of datasets, as simulations do."""

import errno
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

import h5py
from astropy.table import Table

from vrr_hpc import limits
from vrr_hpc.errors import InputError
from vrr_hpc.io.catalogue.column_choice import ColumnFinder
from vrr_hpc.io.catalogue.formats import gadget
from vrr_hpc.io.catalogue.formats.foreign import csv_from
from vrr_hpc.io.catalogue.formats.hdf5_columns import group_columns, unpacked
from vrr_hpc.io.catalogue.formats.table_choice import Entry, read_one_of
from vrr_hpc.io.catalogue.formats.typed_tables import (
    contents_by_names,
    entry_of,
    library_errors,
    numbered_columns,
    read_columns,
    read_table,
)
from vrr_hpc.io.catalogue.headings import numbered_headings
from vrr_hpc.io.catalogue.quantities import Contents
from vrr_hpc.io.catalogue.raw_table import MAX_COLUMNS, RawTable, require_room

MAX_ITEMS = 100_000


def read_hdf5(source: Path | BinaryIO, finder: ColumnFinder, wanted: str | None) -> RawTable:
    with library_errors("HDF5"), _opened(source) as (file, is_in_use):
        entries, path = _entries(file, finder), wanted and "/" + wanted.strip("/")
        eligible = [entry for key, entry in entries.items() if path is None or key.lower() == path.lower()]
        if gadget.particle_groups(file) and all(entry.contents is not Contents.ELEMENTS for entry in eligible):
            raw = gadget.read_snapshot(file, finder, wanted)
        else:
            raw = read_one_of(entries, path)
    if is_in_use:
        raw.notes.append(
            "Another program has this file open for writing, or never closed it. What it has saved so far is read."
        )
    return raw


@contextmanager
def _opened(source: Path | BinaryIO) -> Iterator[tuple[h5py.File, bool]]:
    """Yield the file, and whether a writer has it open. A writer locks a file, and marks one of the newer format."""
    with ExitStack() as stack:
        try:
            file, is_in_use = h5py.File(source, "r"), False
        except OSError as error:
            if not isinstance(source, Path) or not re.search(r"\block|open for write", str(error)):
                raise
            is_in_use = error.errno not in (errno.ENOSYS, errno.ENOLCK)  # Some file systems have no locks at all.
            # HDF5 heeds neither the lock nor the mark of a file that Python has opened for it.
            file = h5py.File(stack.enter_context(source.open("rb")), "r")
        with file:
            yield file, is_in_use


def _entries(file: h5py.File, finder: ColumnFinder) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    arrays: dict[str, Entry] = {}
    frames: list[str] = []
    counter = count(1)

    def visit(_: str, item: Any) -> None:
        limits.require_at_most("groups and datasets", next(counter), MAX_ITEMS, "Save the table in a file of its own.")
        if isinstance(item, h5py.Group):
            if "pandas_type" in item.attrs:
                frames.append(item.name)
            if columns := group_columns(item):
                entries[item.name] = entry_of(columns, finder)
        elif isinstance(item, h5py.Dataset) and item.dtype.names and item.ndim == 1:
            entries[item.name] = Entry(
                contents_by_names(item.dtype.names, finder), partial(_read_records, item, finder)
            )
        elif isinstance(item, h5py.Dataset) and item.ndim == 2 and item.shape[1] >= 4:
            arrays[item.name] = Entry(
                finder.contents(numbered_headings(min(item.shape[1], MAX_COLUMNS))), partial(_read_array, item, finder)
            )

    visit("/", file)
    file.visititems(visit)
    has_orbits = any(entry.contents is not Contents.OTHER for entry in entries.values())
    if frames and not has_orbits and not finder.counts_columns:
        cure = csv_from(f'pandas.read_hdf(FILE, "{frames[0][:100]}")')
        raise InputError(f"it holds a table in pandas' own layout, which is not read. {cure}")
    return entries if has_orbits and not finder.counts_columns else entries | arrays


def _read_records(dataset: h5py.Dataset, finder: ColumnFinder) -> RawTable:
    require_room(len(dataset))
    limits.require_memory("its table", 2 * dataset.nbytes, "Save fewer columns, or a random sample of the stars.")
    return read_table(Table.read(dataset.file, path=dataset.name, format="hdf5"), finder)


def _read_array(dataset: h5py.Dataset, finder: ColumnFinder) -> RawTable:
    return read_columns(numbered_columns(dataset.shape, partial(unpacked, dataset)), finder)
