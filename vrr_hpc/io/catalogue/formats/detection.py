"""Tell a catalogue's format from its content, whatever the file is called, and hand it to its reader.

h5py and openpyxl are imported only for the files that need them.
"""

import re
import zipfile
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO, TextIO

from vrr_hpc import limits
from vrr_hpc.errors import InputError
from vrr_hpc.io.catalogue.column_choice import ColumnFinder
from vrr_hpc.io.catalogue.formats import astropy_text, byte_by_byte, compression, latex, vizier
from vrr_hpc.io.catalogue.formats.delimited import read_delimited
from vrr_hpc.io.catalogue.formats.fits_tables import read_fits, refuse_oversized
from vrr_hpc.io.catalogue.formats.foreign import refuse_foreign
from vrr_hpc.io.catalogue.formats.header import contents_by_header
from vrr_hpc.io.catalogue.formats.html_tables import read_html
from vrr_hpc.io.catalogue.formats.json_tables import read_json
from vrr_hpc.io.catalogue.formats.numpy_arrays import read_npy, read_npz
from vrr_hpc.io.catalogue.formats.table_choice import Entry, read_one_of
from vrr_hpc.io.catalogue.formats.text_lines import TOP_CHARACTERS, TextLines, numbered_lines
from vrr_hpc.io.catalogue.formats.typed_tables import library_errors
from vrr_hpc.io.catalogue.formats.votable import read_votable
from vrr_hpc.io.catalogue.quantities import Contents
from vrr_hpc.io.catalogue.raw_table import RawTable
from vrr_hpc.io.text import as_text

# Measured peaks, rounded up, for the formats that are read whole.
MEMORY_PER_BYTE = {"VOTable": 15, "JSON": 20, "HTML": 30, "LaTeX": 40}

_HDF5 = b"\x89HDF\r\n\x1a\n"
# JSON may be copied with a comment or a code fence above it.
_JSON = re.compile(r'(?:\s*+(?:#|//|```).*+)*+\s*(\{\s*["}]|\[\s*[][{])')
# A title or a header may also have angle brackets, as in "<m> <a> <e>", but it closes no tag.
_MARKUP = re.compile(r"<(!|\?xml|html|table|/\w)", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class _Source:
    """The file at `path`, of `size` bytes, and how to read it. `share_read` tells how far the reading has come."""

    path: Path
    size: int
    share_read: Callable[[], float]
    is_packed: bool
    finder: ColumnFinder
    table: str | None


def read_file(path: Path, finder: ColumnFinder, table: str | None) -> RawTable:
    """Read the file's only table of orbits, or the one called `table`."""
    if path.exists() and not path.is_file() and not path.is_dir():
        raise InputError("it is a pipe or a device. Save the catalogue to a file first.")
    with path.open("rb") as file, compression.unpacking(file, size := path.stat().st_size) as stream:
        source = _Source(
            path=path,
            size=size,
            share_read=lambda: max(file.tell(), 1) / max(size, 1),
            is_packed=stream is not file,
            finder=finder,
            table=table,
        )
        return _read_content(stream, source)


def _read_content(stream: BinaryIO, source: _Source) -> RawTable:
    head = stream.read(4096)
    stream.seek(0)
    refuse_foreign(head)
    if head.startswith(compression.SIGNATURES):
        if source.is_packed:
            raise InputError("it is packed twice, which is beyond the limit on nesting. Unpack it once, and give that.")
        return _read_zip(stream, source)
    if head.startswith(b"SIMPLE  ="):
        if source.table is None:
            refuse_oversized(stream, source.finder)
        with compression.on_disk(stream) if source.is_packed else nullcontext(stream) as file:
            return read_fits(file, source.finder, source.table)
    if head.startswith(b"\x93NUMPY"):
        _require_no_choice(source, "a NumPy array")
        return read_npy(stream, source.finder)
    if _is_hdf5(stream, len(head) if source.is_packed else source.size):
        from vrr_hpc.io.catalogue.formats.hdf5_tables import read_hdf5

        with compression.on_disk(stream) if source.is_packed else nullcontext(source.path) as file_or_path:
            return read_hdf5(file_or_path, source.finder, source.table)
    with as_text(stream) as text:
        return _read_text(text, source)


def _is_hdf5(stream: BinaryIO, size: int) -> bool:
    """HDF5 allows a block of the user's own before its signature, of 512 bytes times any power of two."""
    found = False
    for offset in (0, *(2**power for power in range(9, size.bit_length()))):
        stream.seek(offset)
        found = found or stream.read(len(_HDF5)) == _HDF5
    stream.seek(0)
    return found


def _read_zip(stream: BinaryIO, source: _Source) -> RawTable:
    """Read a workbook, or one file of an archive."""
    with compression.open_zip(stream, source.size) as archive:
        if "[Content_Types].xml" in archive.namelist():
            from vrr_hpc.io.catalogue.formats.spreadsheet import read_workbook

            return read_workbook(stream, source.finder, source.table)
        members = [
            each
            for each in archive.infolist()
            if not each.is_dir() and not re.search(r"(^|/)(\.|__MACOSX)", each.filename)
        ]
        if members and all(member.filename.endswith(".npy") for member in members):
            return read_npz(archive, source.finder)

        def read(member: zipfile.ZipInfo, table: str | None) -> RawTable:
            with library_errors("a zip archive"):
                packed = archive.open(member)
            with packed:
                inner = replace(
                    source,
                    is_packed=True,
                    table=table,
                    share_read=lambda: max(packed.tell(), 1) / max(member.file_size, 1),
                )
                return _read_content(compression.bounded(packed, "zip", source.size), inner)

        if len(members) == 1 and source.table != members[0].filename:
            return read(members[0], source.table)
        return read_one_of(
            {each.filename: Entry(Contents.OTHER, partial(read, each, None)) for each in members}, source.table
        )


def _read_text(text: TextIO, source: _Source) -> RawTable:
    start = text.read(TOP_CHARACTERS)
    size = round(len(start) / source.share_read())  # of the text, which may be far more than that of a compressed file
    finder, table = source.finder, source.table

    def whole(form: str) -> str:
        limits.require_memory(f"this {form} file", size * MEMORY_PER_BYTE[form], "Save the table as CSV or FITS.")
        return start + text.read()

    if start.lstrip().startswith("<") and re.search(r"<(\w+:)?VOTABLE", start):
        return read_votable(whole("VOTable"), finder, table)
    if start.lstrip().startswith("<") and _MARKUP.search(start):
        return read_html(whole("HTML"), finder, table)
    if _JSON.match(start):
        return read_json(whole("JSON"), finder, table)
    if latex.has_table(start):
        return latex.read_latex(whole("LaTeX"), finder, table)
    if vizier.TABLE_MARK.search(start):
        return vizier.read_vizier(text, source.share_read, finder, table)
    lines = TextLines(numbered_lines(text), source.share_read)
    if descriptions := byte_by_byte.descriptions_in([line.text for line in lines.top]):
        return byte_by_byte.read_described(lines, descriptions, finder, table)
    _require_no_choice(source, "plain text")
    return _read_single_table(lines, start, size, source)


def _read_single_table(lines: TextLines, start: str, size: int, source: _Source) -> RawTable:
    """Read text that begins with `start` and has about `size` characters."""
    finder = source.finder
    if not start.strip() and len(start) < TOP_CHARACTERS:
        raise InputError("the file is empty. Give a table with a header and a row for each star.")
    if astropy_text.ECSV.match(start):
        return astropy_text.read_ecsv(lines, size, finder)
    for form, pattern in (("IPAC", astropy_text.IPAC), ("RDB", astropy_text.RDB)):
        if pattern.search(start):
            return astropy_text.read_whole(lines, size, form, finder)
    if not finder.counts_columns and contents_by_header(lines.top, finder) is Contents.OTHER:
        if description := byte_by_byte.description_beside(source.path):
            return byte_by_byte.read_by_readme(lines, description, finder)
        if astropy_text.SEXTRACTOR.match(start):
            return astropy_text.read_whole(lines, size, "SExtractor", finder)
    return read_delimited(lines, finder)


def _require_no_choice(source: _Source, kind: str) -> None:
    if source.table is not None:
        raise InputError(f"--table chooses among several tables, and this is {kind} with one. Leave it out.")
