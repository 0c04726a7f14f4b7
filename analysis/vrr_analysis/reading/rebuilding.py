"""Rebuild the distributions of a sweep's results from their stored fields or, star by star, by solving again."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from vrr_analysis.reading.catalogues import catalogues_of
from vrr_analysis.reading.components import COMPONENT
from vrr_analysis.reading.histories import has_histories
from vrr_analysis.reading.joins import require_one_method, require_own_job, witnesses_of_field
from vrr_analysis.reading.slabs import DRAW, INVARIANTS, Box, Slabs
from vrr_hpc.errors import InputError
from vrr_hpc.job.keys import AXIS_KEYS, flatten
from vrr_hpc.job.loading import Job, build_job
from vrr_hpc.methods.monte_carlo import MonteCarlo
from vrr_hpc.physics.components import NUMBER_KEYS, flat_key
from vrr_hpc.physics.distribution import Distribution
from vrr_hpc.physics.drawing import draw_table
from vrr_hpc.physics.populations import Populations, midpoint_populations
from vrr_hpc.physics.realisation import Realisation
from vrr_hpc.settings import Settings
from vrr_hpc.solver.star_by_star import solve_stars
from vrr_hpc.status import Status


def job_of(sweep: xr.Dataset) -> Job:
    """Return the job that a sweep records, with the measure that its θ_c was last taken at."""
    if not isinstance(sweep, xr.Dataset) or "job" not in sweep.attrs:
        raise InputError("this is not a sweep: it has no job attribute. Give what open_sweep returns, or a selection.")
    return build_job(flatten(sweep.attrs["job"]), catalogues=catalogues_of(sweep))


def _with_joined_axes(job: Job, sweep: xr.Dataset) -> Job:
    """Return a job of components with every value that the sweep's coordinates give to their numbers or to l_max."""
    if not job.components:
        return job
    values = job.values()
    keys = ["l_max", *(flat_key(each.name, key) for each in job.components for key in NUMBER_KEYS)]
    for key in keys:
        if key in sweep.coords:
            values[key] = np.union1d(values.get(key, []), sweep[key].values).tolist()
    return job if values == job.values() else build_job(values, job.name, job.catalogues)


def distribution(result: xr.Dataset) -> Distribution:
    """Return the distribution of one ok result, as in ``distribution(sweep.sel(kappa=5, realisation=3))``."""
    rebuilder = Rebuilder(result)
    if several := [dim for dim, size in zip(rebuilder.slabs.dims, rebuilder.slabs.shape, strict=True) if size != 1]:
        raise InputError(f"a distribution belongs to one result. Pick one value of {' and '.join(several)} with .sel.")
    for box in rebuilder.boxes():
        for _, rebuilt in rebuilder.distributions(box):
            return rebuilt.distribution
    raise InputError(f"this result's status is {Status(result['status'].item())}. Only an ok one has a distribution.")


class Rebuilt(NamedTuple):
    """One result's distribution, and its stars if they come from components."""

    distribution: Distribution
    realisation: Realisation | None = None


class Rebuilder:
    """Gives the distributions of a sweep, or of any selection of its results, a box at a time."""

    def __init__(self, sweep: xr.Dataset) -> None:
        self.slabs = Slabs(sweep)
        self.job = job_of(sweep)
        if has_histories(sweep):
            raise InputError("a sweep of [evolve] holds histories, and no distribution. Run the job without [evolve].")
        self.job = _with_joined_axes(self.job, sweep)
        if isinstance(self.job.method, MonteCarlo):
            raise InputError(
                "a [monte_carlo] sweep keeps its measures and not its samples, so it holds no distribution to rebuild "
                "or measure again. Run the job into a new store, with the [measure] that you want."
            )
        require_one_method(sweep)
        self._star_by_star = self.job.settings.model.binning == "stars"
        if not (self.job.solve and (self.job.store_field or self._star_by_star)):
            key = "store_field" if self.job.solve else "solve"
            raise InputError(
                f"this sweep ran with {key} = false, so it holds no field to rebuild or measure a distribution from. "
                f"Run the job into a new store, with {key} = true or with the [measure] that you want."
            )
        self._names = ["gamma", "field", *(["counts"] if self.job.settings.model.binning == "sampled" else [])]
        if self._star_by_star:
            self._names = ["gamma", "beta", DRAW]
        # Coordinates overrule the job: sweeps that xarray has joined keep only the job of the first.
        varying = [name for name, values in self.job.axes if len(values) > 1]
        possible = self.job.dims[:-1] if self.job.components else AXIS_KEYS
        self.axes = [name for name in possible if name in (*varying, *sweep.coords) and name not in INVARIANTS]
        if lost := [name for name in (*self._names, *self.axes) if name not in sweep.variables]:
            raise InputError(
                f"this selection has lost {', '.join(lost)}. "
                "Open the store with open_sweep, keep all variables, and do not use drop."
            )
        self._witnesses = [] if self._star_by_star else witnesses_of_field(sweep)
        self.point = lru_cache(maxsize=1)(self._point)

    def boxes(self, values_per_result: int = 1) -> Iterator[Box]:
        sizes = self.slabs.sweep.sizes
        return self.slabs.boxes(max(values_per_result, sizes.get("l", 1) * sizes.get("ring", 1)))

    def distributions(self, box: Box) -> Iterator[tuple[tuple[int, ...], Rebuilt]]:
        """Yield the distribution of each ok result in `box`, with its index there."""
        places = np.argwhere(self.slabs.read("status", box) == Status.OK).tolist()
        if not places:
            return
        stored = {name: self.slabs.read(name, box) for name in self._names}
        axes = [self.slabs.read(name, box) for name in self.axes]
        witnesses = {name: self.slabs.read(name, box) for name in self._witnesses}
        rebuild = self._solved_again if self._star_by_star else self._from_field
        for index in map(tuple, places):
            point = tuple(values[index] for values in axes)
            rebuilt = rebuild(point, **{name: values[index] for name, values in stored.items()})
            if witnesses:
                found = {name: float(values[index]) for name, values in witnesses.items()}
                require_own_job(rebuilt.distribution, self.job.settings.measure, found)
            yield index, rebuilt

    def _from_field(
        self, point: tuple[float, ...], gamma: float, field: np.ndarray, counts: np.ndarray | None = None
    ) -> Rebuilt:
        settings, populations = self.point(*point)
        masses, rings = populations.weight.shape
        if counts is not None:
            populations = populations.counted(counts[:masses, :rings])
        own = np.ascontiguousarray(field[: settings.model.l_max // 2, :rings])
        return Rebuilt(Distribution(populations, own, float(gamma)))

    def _solved_again(self, point: tuple[float, ...], gamma: float, beta: float, draw: int) -> Rebuilt:
        values = dict(zip(self.axes, point, strict=True))
        if self.job.components:
            settings, realisation = self.job.settings_at(**values), self.job.realise(int(draw), **values)
            stars, masses = realisation.stars, self.component_masses
        else:
            settings, realisation = self.settings_at(**values), None
            stars, masses = (
                draw_table(settings.cluster, self.job.seed, int(draw)).stars(),
                (1.0, settings.cluster.m_max),
            )
        found = solve_stars(stars, settings.model, settings.measure, masses)
        if found.distribution is None or not np.allclose(
            (found.beta, found.gamma), (beta, gamma), rtol=1e-4, atol=1e-9
        ):
            raise InputError(
                f"realisation {draw} has β = {beta:.6g} here, but {found.beta:.6g} when it is solved again. "
                "Sweeps that are joined keep only the first one's job. Call this on each part, and join the answers."
            )
        return Rebuilt(found.distribution, realisation)

    @cached_property
    def component_masses(self) -> tuple[float, float]:
        """The range of masses over all components and grid points, which the mass bins of a density span."""
        corners = (corner for each in self.job.components for corner in self.job.corners_of(each) if corner.size)
        masses = [end for corner in corners for end in corner.extent("m")]
        return min(masses), max(masses)

    def pick_components(self, values: xr.DataArray) -> xr.DataArray:
        """Label values that run over all the job's components, and keep those that the selection has."""
        values, sweep = values.assign_coords({COMPONENT: list(self.job.component_names)}), self.slabs.sweep
        return values.sel({COMPONENT: sweep[COMPONENT].values}) if COMPONENT in sweep.coords else values

    def settings_at(self, **point: Any) -> Settings:
        """Return the job's settings with the values in `point`."""
        first = self.job.settings
        model = replace(first.model, l_max=point.pop("l_max", first.model.l_max))
        return replace(first, cluster=replace(first.cluster, **point), model=model)

    def _point(self, *values: float) -> tuple[Settings, Populations]:
        settings = self.settings_at(**dict(zip(self.axes, values, strict=True)))
        field = self.slabs.sweep["field"]
        whole = field.dims[-2:] == ("l", "ring") and field["l"][0] == 2
        if not whole or field.shape[-2] < settings.model.l_max // 2 or field.shape[-1] < settings.n_rings:
            raise InputError("this selection holds only a part of each field. Do not select along l or ring.")
        return settings, midpoint_populations(settings)
