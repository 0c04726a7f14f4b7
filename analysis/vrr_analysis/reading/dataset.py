"""Open a store as an xarray Dataset."""

import os
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendEntrypoint
from xarray.core import indexing

from vrr_analysis.reading.catalogues import remember_catalogues
from vrr_analysis.reading.histories import IN_MYR, TIME
from vrr_analysis.reading.slabs import CATALOGUES_IN, DRAW
from vrr_analysis.reading.snapshot import Snapshot, SortedArray
from vrr_hpc.errors import InputError
from vrr_hpc.job.loading import with_axes_as_listed
from vrr_hpc.methods.star_by_star import StarByStar
from vrr_hpc.methods.variables import STATUS, TEXT, Variable
from vrr_hpc.status import Status
from vrr_hpc.store.coordinates import damaged_coordinates
from vrr_hpc.store.files import files_at
from vrr_hpc.store.metadata import ALTERED_JOB, root_document
from vrr_hpc.store.reading import Store, store_in


def open_sweep(store: str | os.PathLike[str], *, check: bool = True) -> xr.Dataset:
    """Return a store's results as they stand now, with every axis sorted. Values are read only when they are used.

    `store` is its folder, or a zip archive of it. A pending result has no values.
    A path that is no store raises InputError, and a damaged store RunError. With
    ``check=False`` a large store opens sooner: a chunk is then checked only when it is read.
    """
    return as_dataset(store_at(store), check)


def store_at(path: str | os.PathLike[str]) -> Store:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a {type(path).__name__} is no store. Give the store's path.")
    return store_in(files_at(path, held=True))


def as_dataset(store: Store, check: bool = True) -> xr.Dataset:
    for damage in damaged_coordinates(store.files, store.layout):
        raise damage
    # A deleted chunk of status looks like a pending block unless its data is seen, so one variable is always checked.
    for _, damage in store.damaged_blocks(None if check else [store.layout.method_variables[0].name]):
        if check or damage.path.parent.name == STATUS.name:
            raise damage
    return xr.open_dataset(store.path, engine=_Backend, snapshot=Snapshot(store))


def require_results(store: Store) -> None:
    """Refuse a store in which nothing has been computed."""
    if not any(store.count_block(block)[Status.OK :].any() for block in store.visible_blocks()):
        raise InputError(
            f"{store.path} is empty: all of its {store.job.n_results:,} results are pending. "
            "Run its job, or wait for it: `vrr-hpc status` shows how far it is."
        )


def _dtype_of(variable: Variable) -> np.dtype[Any]:
    """Text has the type that it has in the store, or xarray could not append what is derived from it."""
    return np.dtypes.StringDType() if variable.dtype == TEXT else np.dtype(variable.dtype)


class _Backend(BackendEntrypoint):
    """Going through xarray's own opener gives the arrays its caching and its copy on write."""

    def open_dataset(  # type: ignore[override]
        self, filename_or_obj: Any, *, drop_variables: Any = None, snapshot: Snapshot
    ) -> xr.Dataset:
        store = snapshot.store
        root = root_document(store.layout, store.runs)
        arrays = root["consolidated_metadata"]["metadata"]
        axes = {name: sorted(values) for name, values in store.job.axes}
        contents: dict[str, Any] = {
            variable.name: np.array(axes.get(variable.name, values), _dtype_of(variable))
            for variable, values in store.layout.coordinates
        }
        for variable in store.layout.variables:
            contents[variable.name] = indexing.LazilyIndexedArray(SortedArray(snapshot, variable))
        variables = {
            name: xr.Variable(arrays[name]["dimension_names"], values, arrays[name]["attributes"])
            for name, values in contents.items()
        }
        coords = {}
        if isinstance(store.job.method, StarByStar):  # a selection must still know which stars to draw again
            coords[DRAW] = xr.Variable("realisation", np.arange(store.job.realisations), {"long_name": "realisation"})
        if TIME in variables:
            coords[IN_MYR] = xr.Variable((), variables[TIME].attrs.get("units") == "Myr")
        attributes = root["attributes"] | {"job": with_axes_as_listed(store.job, axes).tables()}
        if store.job.catalogues:
            attributes[CATALOGUES_IN] = str(store.path.resolve())
            remember_catalogues(attributes["job"], store.job.catalogues)
        sweep = xr.Dataset(variables, coords, attrs=attributes)
        if attributes["job"] != root["attributes"]["job"]:
            sweep.encoding[ALTERED_JOB] = "sorted"  # it becomes an attribute of summaries, which users append to stores
        return sweep
