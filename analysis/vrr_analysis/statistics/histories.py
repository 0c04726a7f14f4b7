"""Statistics of a sweep of [evolve]: means against time, and how long each cluster took to relax."""

import math

import numpy as np
import xarray as xr

from vrr_analysis.reading.histories import TIME, require_histories
from vrr_analysis.reading.slabs import INVARIANTS, Slabs
from vrr_analysis.statistics.running_mean import RunningMean
from vrr_analysis.statistics.summary import summarise
from vrr_hpc.errors import InputError
from vrr_hpc.status import Status

SERIES = ("theta_c", "segregation_rate", "thickness")
EQUILIBRIUM = ("equilibrium_theta_c", "equilibrium_segregation_rate")
RELAXATION_TIME = "relaxation_time"


def relaxation_times(sweep: xr.Dataset) -> xr.Dataset:
    """Return each ``relaxation_time``: when θ_c had first covered all but 1/e of the way to equilibrium.

    It is interpolated between the output times. For a run that never got there it is the last time, and
    ``is_lower_limit`` is true. It is NaN for a result that is not ok, or has no equilibrium θ_c.
    """
    slabs, order = Slabs(require_histories(sweep)), np.argsort(sweep[TIME].values)
    time = sweep[TIME].values[order]
    if not time.size or time[0] != 0:
        raise InputError("a relaxation time is measured from time 0, which this selection lacks. Keep time 0.")
    times, is_limit = np.full(slabs.shape, np.nan), np.zeros(slabs.shape, bool)
    for box in slabs.boxes(time.size):
        gap = slabs.read("theta_c", box)[..., order] - slabs.sample(EQUILIBRIUM[0], box)[..., None]
        times[box], is_limit[box] = _first_crossing(time, gap)
    variables = {
        "status": (slabs.dims, slabs.read("status", tuple(slice(0, size) for size in slabs.shape))),
        RELAXATION_TIME: (slabs.dims, times, {"units": sweep[TIME].attrs["units"]}),
        "is_lower_limit": (slabs.dims, is_limit),
    }
    return xr.Dataset(variables, coords=slabs.coords, attrs=sweep.attrs)


def _first_crossing(time: np.ndarray, gap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A run that passes through its equilibrium between two outputs has got there.

    Where sweeps with other times were joined, a run has NaN at the times that are not its own.
    """
    latest_own = np.maximum.accumulate(np.where(np.isnan(gap), 0, np.arange(time.size)), axis=-1)
    excess = gap * np.sign(gap[..., :1]) - np.abs(gap[..., :1]) / math.e
    after = (excess <= 0).argmax(axis=-1)
    before = np.take_along_axis(latest_own, np.maximum(after - 1, 0)[..., None], -1)[..., 0]
    above, below = (np.take_along_axis(excess, index[..., None], -1)[..., 0] for index in (before, after))
    share = np.divide(above, above - below, out=np.zeros_like(above), where=after > 0)
    crossing = time[before] + share * (time[after] - time[before])
    return np.where(np.isnan(below), np.nan, np.where(below > 0, time[latest_own[..., -1]], crossing)), below > 0


def summarise_histories(sweep: xr.Dataset) -> xr.Dataset:
    """Like `summarise`, for θ_c, the segregation rate and the thickness at each time, and for the relaxation time.

    Runs that never relaxed enter ``relaxation_time_mean`` with their last time, so that it is a lower limit wherever
    ``n_not_relaxed`` is above zero. ``n_no_equilibrium`` counts the ok results that have no relaxation time.
    """
    relaxation, slabs = relaxation_times(sweep), Slabs(sweep)
    summary = summarise(sweep, [*EQUILIBRIUM, *INVARIANTS])
    summary = summary.assign(summarise(relaxation, RELAXATION_TIME).data_vars)
    summary["n_not_relaxed"] = relaxation["is_lower_limit"].sum("realisation")
    summary["n_no_equilibrium"] = summary["n_ok"] - summary[f"{RELAXATION_TIME}_n"]
    for name in SERIES:
        inner = {str(dim): size for dim, size in sweep[name].sizes.items() if dim not in slabs.dims}
        running_mean, axis = RunningMean((*slabs.shape[:-1], *inner.values())), len(slabs.axes)
        for box in slabs.boxes(math.prod(inner.values())):
            is_ok = (slabs.read("status", box) == Status.OK)[(..., *[None] * len(inner))]
            running_mean.add(box[:-1], np.where(is_ok, slabs.read(name, box), np.nan), axis)
        summary = summary.assign_coords({dim: sweep[dim].variable for dim in inner})
        for statistic, values in running_mean.statistics().items():
            units = {} if statistic == "n" else {"units": sweep[name].attrs["units"]}
            summary[f"{name}_{statistic}"] = ((*slabs.axes, *inner), values, units)
    return summary
