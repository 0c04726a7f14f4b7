"""What `--out` becomes: a new store, or an old one that is resumed or grown. Nothing else is ever written over."""

import errno
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from vrr_hpc.errors import InputError
from vrr_hpc.formatting import size
from vrr_hpc.io.paths import user_path
from vrr_hpc.job.loading import Job
from vrr_hpc.methods.variables import STATUS
from vrr_hpc.stop import Stop
from vrr_hpc.store.blocks import fresh_layout
from vrr_hpc.store.description import LostJob
from vrr_hpc.store.files import Folder, require_unzipped
from vrr_hpc.store.growth import grown, without_twins
from vrr_hpc.store.lease import Lease, hold_lease
from vrr_hpc.store.metadata import DOCUMENT, NOTES
from vrr_hpc.store.reading import Store, open_store
from vrr_hpc.store.recovery import recovered
from vrr_hpc.store.writing import commit, reopen_results

_FIRST_FILES = re.compile(r"\.?(zarr\.json|c\.\d+|lease\.[0-9a-f]{32}|catalogue\.[0-9a-f]{64})(\.partial|\.clock)?")


def store_for(job: Job, out: str | os.PathLike[str]) -> Store:
    """Return the store as it will be once `job` runs into `out`, or raise InputError. Nothing is written."""
    if not os.fspath(out):
        raise InputError("the store's path is empty. Give --out a folder's name.")
    path = user_path(out)
    require_unzipped(path)
    if _is_vacant(path):
        store = Store(path, fresh_layout(without_twins(job)))
    elif (path / DOCUMENT).is_file() or (path / NOTES / DOCUMENT).is_file():
        store = grown(_existing(path, job), job)
    else:
        raise InputError(f"{path} exists and is not a vrr-hpc store. It is left as it is: give another --out.")
    folder = next(each for each in (path, *path.absolute().parents) if each.exists())
    if not folder.is_dir():
        raise InputError(f"{path} cannot be made, because {folder} is a file. Give another --out.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{path} cannot be written: {folder} is read-only. Give another --out.")
    if cure := job.method.cure_for_size:
        _require_room(store, folder, cure)
    return store


def _require_room(store: Store, folder: Path, cure: str) -> None:
    """Refuse to make or to grow a store beyond its disk."""
    before = 0 if _is_vacant(store.path) else open_store(store.path, store.job.catalogues).layout.n_bytes
    if (needed := store.layout.n_bytes - before) > (free := shutil.disk_usage(folder).free):
        raise InputError(f"{store.path} would take {size(needed)}, and its disk has {size(free)} free. {cure}")


@contextmanager
def holding(planned: Store, job: Job, stop: Stop | None = None) -> Iterator[tuple[Store, Lease]]:
    """Make or grow the store that `store_for` has planned for `job`, and hold its lease."""
    if not planned.path.exists():
        _create_aside(planned)
    with hold_lease(planned.notes, stop) as lease:
        store = store_for(job, planned.path)  # the last holder may have grown it meanwhile
        if store.lengthened:
            reopen_results(store)
            store = replace(store, lengthened=False)
        commit(store)
        yield store, lease


def _existing(path: Path, job: Job) -> Store:
    try:
        return open_store(path, job.catalogues)
    except LostJob:
        return recovered(Folder(path), job)


def _is_vacant(path: Path) -> bool:
    """Whether there is nothing, an empty folder, or one in which the making of a store was cut off."""
    if not path.is_dir():
        return not path.exists()
    if not (path / NOTES).is_dir():
        return not any(path.iterdir())
    if (path / DOCUMENT).exists() or any((path / STATUS.name).glob("c.*")):
        return False
    entries = (entry for entry in path.rglob("*") if not (entry.is_dir() and entry.parent == path))
    return all(_FIRST_FILES.fullmatch(entry.name) for entry in entries)


def _create_aside(store: Store) -> None:
    """Build the store under another name and rename it, so that a kill never leaves half a store at its path."""
    target = store.path.resolve()
    aside = target.with_name(f".vrr-hpc-{uuid.uuid4().hex}.partial")
    try:
        aside.mkdir(parents=True)
        commit(Store(aside, store.layout))
        aside.rename(target)
    except OSError as error:
        if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):  # another run was quicker, and the lease will decide
            raise OSError(error.errno, error.strerror, str(store.path)) from None
    finally:
        shutil.rmtree(aside, ignore_errors=True)
