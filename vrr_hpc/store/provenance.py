"""The record that each run leaves in the store's attributes."""

import functools
import logging
import platform
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version

from vrr_hpc.store.metadata import Document
from vrr_hpc.store.reading import Store
from vrr_hpc.store.writing import commit

_PACKAGES = ("vrr-hpc", "numpy", "scipy", "numba", "llvmlite")

log = logging.getLogger(__name__)


def record_run(store: Store, workers: int) -> None:
    versions = {"python": platform.python_version()} | {package: _version(package) for package in _PACKAGES}
    run: Document = {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "host": platform.node(),
        "machine": platform.machine(),
        "workers": workers,
        "versions": versions,
    }
    earlier = store.runs[-1]["versions"] if store.runs else versions
    if changed := [f"{name} {earlier.get(name)}" for name in _PACKAGES if earlier.get(name) != versions[name]]:
        log.warning(f"Warning: the last run used {', '.join(changed)}. New results may differ in the last digits.")
    commit(replace(store, runs=(*store.runs, run)))


@functools.cache
def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "unknown"
