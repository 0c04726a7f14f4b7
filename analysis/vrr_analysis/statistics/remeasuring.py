"""Measure θ_c and the segregation rate again, with another m_c or other caps."""

import math
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from tqdm import tqdm

from vrr_analysis.reading.components import COMPONENT, COMPONENT_THETA_C
from vrr_analysis.reading.histories import has_histories
from vrr_analysis.reading.rebuilding import Rebuilder, job_of
from vrr_analysis.reading.snapshot import is_as_opened
from vrr_hpc.errors import InputError
from vrr_hpc.job.keys import parse_overrides
from vrr_hpc.job.loading import Job
from vrr_hpc.settings import Measure
from vrr_hpc.solver.by_component import component_caps
from vrr_hpc.store.metadata import ALTERED_JOB

MEASURE_KEYS = ("m_c", "f_c", "cap_deg", "two_sided")
MEASURED = ("theta_c", "segregation_rate")

# Beyond this many values, the new values are kept in a temporary file.
MOST_IN_MEMORY = 2**24


def remeasure(sweep: xr.Dataset, **measure: Any) -> xr.Dataset:
    """Return `sweep` with `theta_c` and `segregation_rate` at another `m_c`, `f_c`, `cap_deg` or `two_sided`.

    Keys that are not given keep the sweep's values. The store is not changed. Bins are measured from their stored
    fields, while a sweep that went star by star is solved again.

    Any `component_theta_c` is measured again too.
    """
    job = job_of(sweep)
    wanted = changed_measure(job.settings.measure, measure)
    if wanted == job.settings.measure and not (measure and _may_mix_measures(sweep, job)):
        return sweep.copy()
    if has_histories(sweep):
        raise InputError("a history is measured as it runs. Change [measure], and run into another --out.")
    rebuilder = Rebuilder(sweep)
    slabs = rebuilder.slabs
    values = _allocate((*slabs.shape, len(MEASURED) + len(rebuilder.job.components)))
    with tqdm(total=sweep["status"].size, desc="Measuring", unit=" results", disable=None, delay=2) as progress:
        for box in rebuilder.boxes():
            piece = np.full(values[box].shape, np.nan)
            for index, (distribution, realisation) in rebuilder.distributions(box):
                caps = component_caps(realisation, distribution, wanted) if realisation else {}
                piece[index] = (*distribution.measures(wanted), *caps.values())
            values[box] = piece
            progress.update(math.prod(piece.shape[:-1]))

    result = sweep.assign_attrs(job=sweep.attrs["job"] | {"measure": vars(wanted).copy()})
    result.attrs[ALTERED_JOB] = "remeasured"
    measured = {name: xr.Variable(slabs.dims, values[..., column]) for column, name in enumerate(MEASURED)}
    if rebuilder.job.components:
        caps_of_all = xr.DataArray(values[..., len(MEASURED) :], dims=(*slabs.dims, COMPONENT))
        measured[COMPONENT_THETA_C] = rebuilder.pick_components(caps_of_all).variable
    for name, variable in measured.items():
        variable.attrs = sweep[name].attrs if name in sweep else {}
        variable = variable if "realisation" in sweep.dims else variable.squeeze("realisation")
        result[name] = variable.transpose(*sweep["status"].dims, ...)
    return result


def changed_measure(measure: Measure, changes: Mapping[str, Any]) -> Measure:
    """Return `measure` with `changes`. A key that would need the sweep to be solved again is refused."""
    changes = parse_overrides(changes)
    if others := [key for key in changes if key not in MEASURE_KEYS]:
        raise InputError(
            f"{others[0]} cannot be changed once a sweep has run: only {', '.join(MEASURE_KEYS)} can. "
            f"Run the job with --set {others[0]}=… instead."
        )
    return replace(measure, **changes)


def _may_mix_measures(sweep: xr.Dataset, job: Job) -> bool:
    """The later parts of a joined sweep need not have been measured as its job says. Warn if it cannot be mended."""
    needed = ["gamma", "theta_c", "beta" if job.settings.model.binning == "stars" else "field"]
    if all(name in sweep for name in needed):
        return not is_as_opened(sweep[needed[-1]].variable)
    if "theta_c" in sweep and not is_as_opened(sweep["theta_c"].variable):
        warnings.warn(
            "Nothing is measured again: the sweep's job has this measure, and it keeps no distributions. If it was "
            "joined from several sweeps, each part still has the measure of its own job.",
            stacklevel=3,
        )
    return False


def _allocate(shape: tuple[int, ...]) -> np.ndarray:
    if math.prod(shape) <= MOST_IN_MEMORY:
        return np.empty(shape)
    with tempfile.TemporaryFile() as file:
        return np.memmap(file, float, "w+", shape=shape)
