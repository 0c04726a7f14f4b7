"""Write a file whole or not at all, and never over an input."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from vrr_hpc.errors import InputError


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work, outputs that cannot be written or would replace an input or each other."""
    taken = dict.fromkeys(inputs, "an input of this command")
    for path in outputs:
        for other, role in taken.items():
            if _same_file(path, other):
                raise InputError(f"{path} is {role}, and would be overwritten. Give another name.")
        taken[path] = "already another output of this command"
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if _is_stream(path):
            continue
        folder = path.resolve().parent
        if not folder.is_dir():
            raise InputError(f"{path}: there is no folder {folder}. Make it, or give another path.")
        if not os.access(folder, os.W_OK | os.X_OK) or (path.exists() and not os.access(path, os.W_OK)):
            raise InputError(f"{path}: you may not write there. Give another path.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which takes the place of `path` once the block has ended well."""
    if _is_stream(path):
        yield path
        return
    target = path.resolve()
    scratch = target.with_name(f".partial-{secrets.token_hex(4)}{path.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """Pipes and devices, such as /dev/stdout, are written into: a rename would replace them."""
    return path.exists() and not path.is_file()


def _same_file(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()
