"""Formats that are recognised but not read, each with a way to convert it."""

from typing import NamedTuple

from vrr_hpc.errors import InputError


class _Format(NamedTuple):
    kind: str
    cure: str
    signatures: tuple[bytes, ...]
    offset: int = 0


def csv_from(frame: str) -> str:
    """Return the cure for a file that the Python expression `frame` loads as a DataFrame."""
    return f'Save the table as CSV, as with {frame}.to_csv("stars.csv") in Python.'


def _unpack(command: str) -> str:
    return f"Unpack it, as with `{command} FILE`, and give the catalogue itself."


_SAVE_SHEET = "Save it as .xlsx or CSV, with no password."
_PARTICLES = "as text, with a row for each particle under the header m x y z vx vy vz"
_FORMATS = (
    _Format("a spreadsheet in Excel's old format, or a locked one", _SAVE_SHEET, (b"\xd0\xcf\x11\xe0",)),
    _Format("an OpenDocument spreadsheet", _SAVE_SHEET, (b"mimetypeapplication/vnd.oasis",), offset=30),
    _Format("a Parquet file", csv_from("pandas.read_parquet(FILE)"), (b"PAR1",)),
    _Format("an Arrow file", csv_from("pandas.read_feather(FILE)"), (b"ARROW1",)),
    _Format(
        "an SQLite database",
        csv_from('pandas.read_sql("select * from TABLE", sqlite3.connect(FILE))'),
        (b"SQLite format",),
    ),
    _Format(
        "a netCDF 3 file", csv_from("xarray.load_dataset(FILE).to_dataframe()"), (b"CDF\x01", b"CDF\x02", b"CDF\x05")
    ),
    _Format(
        "a Python pickle",
        f"Load it only if you trust it. {csv_from('pandas.DataFrame(pandas.read_pickle(FILE))')}",
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
    ),
    _Format("a REBOUND archive", f"Save it {_PARTICLES}, and give its G with --gravity.", (b"REBOUND Binary",)),
    _Format(
        "binary, as GADGET's older snapshots are",
        f"Save it as HDF5 (SnapFormat 3), or {_PARTICLES}.",
        (b"\0\x01\0\0", b"\x08\0\0\0HEAD"),
    ),
    _Format("a PDF", "Download the table from the journal or from VizieR.", (b"%PDF",)),
    _Format("packed by zstd", _unpack("zstd -d"), (b"\x28\xb5\x2f\xfd",)),
    _Format("packed by compress", _unpack("gzip -d"), (b"\x1f\x9d",)),
    _Format("a 7-Zip archive", _unpack("7z x"), (b"7z\xbc\xaf\x27\x1c",)),
    _Format("a tar archive", _unpack("tar -xf"), (b"ustar\0", b"ustar  \0"), offset=257),
)


def refuse_foreign(head: bytes) -> None:
    """Refuse a file that begins with `head` if it has one of these formats."""
    for each in _FORMATS:
        if head.startswith(each.signatures, each.offset):
            raise InputError(f"it is {each.kind}, which is not read. {each.cure}")
