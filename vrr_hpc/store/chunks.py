"""One file of a store: a Zarr chunk under the `bytes` and `crc32c` codecs, written whole or not at all.

Chunks are encoded here rather than by zarr-python, which cannot flush a chunk before it renames it, and whose
millisecond per chunk would be a large part of a small block.
"""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import google_crc32c
import numpy as np
from numpy.typing import NDArray

from vrr_hpc.errors import RunError

CHECKSUM_BYTES = 4
_PART_BYTES = 2**16


class Damage(RunError):
    """A file of a store does not hold what was written."""

    def __init__(self, path: Path, problem: str) -> None:
        super().__init__(path, problem)
        self.path, self.problem = path, problem

    def __str__(self) -> str:
        return f"{self.path} {self.problem}. Run `vrr-hpc verify --repair` on the store, then its job again."


class Missing(Damage):
    """A file that should be there is not, or cannot be seen yet."""

    def __init__(self, path: Path, problem: str = "is missing") -> None:
        super().__init__(path, problem)


def encode(values: NDArray) -> bytes:
    return b"".join(encode_in_parts(values))


def encode_in_parts(values: NDArray) -> Iterator[bytes]:
    """Yield a chunk's file in small parts, so that a worker needs no memory for copies of its block."""
    raw, checksum = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).reshape(-1).view(np.uint8), 0
    for first in range(0, raw.size, _PART_BYTES):
        part = raw[first : first + _PART_BYTES].tobytes()
        checksum = google_crc32c.extend(checksum, part)
        yield part
    yield checksum.to_bytes(CHECKSUM_BYTES, "little")


def with_checksum(content: bytes) -> bytes:
    return content + _checksum(content)


def checked(raw: bytes | None, path: Path, size: int | None = None) -> bytes | None:
    """Return what was read from `path` without its checksum, or None for no file. Raise Damage if it is not whole."""
    if raw is None:
        return None
    if not raw:
        raise Damage(path, "is empty")
    if size is not None and len(raw) != size + CHECKSUM_BYTES:
        raise Damage(path, f"has {len(raw):,} bytes instead of {size + CHECKSUM_BYTES:,}")
    content = raw[:-CHECKSUM_BYTES]
    if _checksum(content) != raw[-CHECKSUM_BYTES:]:
        raise Damage(path, "fails its checksum")
    return content


def decode(raw: bytes | None, path: Path, dtype: str, shape: tuple[int, ...]) -> NDArray | None:
    """Return a chunk's values, read-only, or None if it has no file. Raise Damage if it is not whole."""
    stored = np.dtype(dtype).newbyteorder("<")
    content = checked(raw, path, size=math.prod(shape) * stored.itemsize)
    return None if content is None else np.frombuffer(content, stored).reshape(shape)


def write_file(path: Path, content: bytes | Iterable[bytes], *, flush: bool = False) -> None:
    """Write, then rename. With `flush`, the new file has reached the disk on return.

    A file has one writer, so its scratch name can be fixed: what a kill leaves is swept up by the next write.
    """
    scratch = path.with_name(f".{path.name}.partial")
    try:
        with scratch.open("wb") as stream:
            stream.writelines([content] if isinstance(content, bytes) else content)
            if flush:
                stream.flush()
                os.fsync(stream.fileno())
        scratch.replace(path)
    except OSError as error:
        with suppress(OSError):
            scratch.unlink()
        raise OSError(error.errno, error.strerror, str(path)) from None
    if flush:
        _flush_folder(path.parent)


def _flush_folder(folder: Path) -> None:
    with suppress(OSError):  # some network file systems refuse, and rename synchronously instead
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _checksum(content: bytes) -> bytes:
    return int(google_crc32c.value(content)).to_bytes(CHECKSUM_BYTES, "little")
