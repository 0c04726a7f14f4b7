"""Text as people save it: with a byte-order mark, in UTF-16 or a Windows code page, with any line ends."""

import codecs
import io
import os
import re
import tomllib
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from vrr_hpc import limits
from vrr_hpc.errors import InputError

MAX_TEXT_BYTES = 4 * 2**20
SNIFFED_BYTES = 4096

# UTF-32 goes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FORMULA_STARTS = ("=", "+", "-", "@")


def read_text(path: str | os.PathLike[str]) -> str:
    """Return a small text file, such as a job or a site profile, with "\\n" for every line end."""
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    try:
        text = as_text(io.BytesIO(content)).read()
        _require_text(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if len(content) > MAX_TEXT_BYTES:
        raise InputError(
            f"{path}: the file is beyond the limit of {MAX_TEXT_BYTES // 2**20} MiB for a file of settings. "
            "Check that this is the file you meant."
        )
    return text


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the tables of a file that is strict TOML in all but its encoding and line ends."""
    text = read_text(path)
    # Parsing millions of values would take seconds, only for a limit to refuse them.
    limits.require_at_most("values in a file", text.count(","), limits.MAX_FILE_VALUES, f"Shorten the lists of {path}.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {_explain_toml(str(error), text)}") from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{path}: a value is beyond the limit on digits or on nested brackets. Write it more plainly."
        ) from None


def as_text(stream: BinaryIO) -> TextIO:
    """Wrap a seekable stream so that it yields text with "\\n" for every line end. Refuse binary content."""
    head = stream.read(SNIFFED_BYTES)
    stream.seek(0)
    encoding = _encoding(head)
    errors = _AS_WINDOWS if encoding == "utf-8-sig" else "replace"
    _require_text(head.decode(encoding, errors))
    return io.TextIOWrapper(stream, encoding, errors, newline=None)


def unreadable(path: str | os.PathLike[str], error: OSError) -> InputError:
    """Return the error to raise for an input that could not be opened or read."""
    if isinstance(error, FileNotFoundError):
        return InputError(f"{path}: there is no such file. Check the path.")
    if isinstance(error, IsADirectoryError):
        return InputError(f"{path}: this is a folder. Give a file.")
    return InputError(
        f"{path}: the file cannot be read: {error.strerror or error}. Check the path and its permissions."
    )


def spreadsheet_safe(text: str) -> str:
    """Return text for a CSV cell, behind an apostrophe if a spreadsheet would run it as a formula. Not for numbers."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")) else text


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero beside each ASCII character.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def _require_text(text: str) -> None:
    if _CONTROL.search(text):
        raise InputError("this is a binary file, not text. Give a file saved as plain text.")


def _decode_as_windows(error: UnicodeError) -> tuple[str, int]:
    """Read the bytes that are not UTF-8 as code page 1252, so that a large file needs no second pass."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


_AS_WINDOWS = "vrr-hpc-cp1252"
codecs.register_error(_AS_WINDOWS, _decode_as_windows)

_TOML_CURES = (
    (r"[“”‘’„«»]", 'Use straight quotes (").'),
    (r"[−–—]\s*[\d.]", "Write the minus sign as a plain hyphen (-)."),
    (r"[\u00a0\u2000-\u200b\u202f\ufeff]", "The line holds an invisible or non-breaking space: type it again."),
    (r"=\s*[-+]?\d+,\d+\s*$", "Write decimals with a point, and a list in square brackets."),
    (r"\d\.?[dD][-+]?\d", "Write exponents with e, as in 1.0e-3."),
    (r"(?<![\w.])\.\d|\d\.(?!\d)", "Put a digit on both sides of the decimal point."),
    (r"\b(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"^\s*[\w.]+\s*:", "Write key = value."),
    (r"^\s*```", "Remove the code fence."),
    (r"^\s*(;|//)", "Start a comment with #."),
    (r"=\s*[A-Za-z]", 'Put text in double quotes, as in binning = "sampled".'),
)


def _explain_toml(message: str, text: str) -> str:
    """Turn tomllib's message into one with the line, the cause and, for the usual slips, the cure."""
    lines = text.rstrip("\n").split("\n")
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    cause = message[: place.start()] if place else message
    line = lines[number - 1]
    if re.search("overwrite|twice", cause):
        cure = "Give each key and each table once."
    else:
        code = line.split("#")[0]
        cure = next((cure for slip, cure in _TOML_CURES if re.search(slip, code)), "Mend that line.")
    return f"line {number} is not valid TOML ({cause[:1].lower()}{cause[1:]}): {line.strip()[:80]!r}. {cure}"
