"""Tell a sweep of [evolve] from the others, and lay its series out as columns."""

import xarray as xr

from vrr_analysis.reading.components import COMPONENT, column_name, component_names
from vrr_hpc.errors import InputError

TIME = "time"
IN_MYR = "in_myr"  # a coordinate, since a join keeps those of every part but only the first part's attributes


def has_histories(data: xr.Dataset) -> bool:
    return isinstance(data, xr.Dataset) and "evolve" in data.attrs.get("job", {})


def require_histories(data: xr.Dataset) -> xr.Dataset:
    if not (has_histories(data) and TIME in data.dims):
        raise InputError("this has no histories. Give a sweep of a job with an [evolve] table, and keep its times.")
    if IN_MYR in data.coords and (data[IN_MYR] == (data[TIME].attrs.get("units") != "Myr")).any():
        raise InputError(
            "this comes from a join of histories in Myr with others in t0, which has only one unit of time. Call this "
            "on each sweep as it was opened, or give all their jobs a black_hole."
        )
    return data


def series_columns(sweep: xr.Dataset) -> dict[str, xr.Variable]:
    """Return what is stored against time, but for the stars' directions, with one number for each result and time."""
    columns = {name: sweep[name].variable for name in ("theta_c", "segregation_rate", "energy_error")}
    for index, component in enumerate(component_names(sweep)):
        columns[column_name("thickness", component)] = sweep["thickness"].variable.isel({COMPONENT: index})
        for axis, letter in enumerate("xyz"):
            along = sweep["axis"].variable.isel({COMPONENT: index, "xyz": axis})
            columns[column_name(f"axis_{letter}", component)] = along
    return columns
