"""What a method is told about a sweep: its seed, its settings and the axes of its grid."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

from vrr_hpc import limits
from vrr_hpc.declaration import WHOLE_NUMBER, Declared, declarations, setting
from vrr_hpc.errors import InputError
from vrr_hpc.physics.component_drawing import draw_components
from vrr_hpc.physics.components import NUMBER_KEYS, Component, PowerLaw, flat_key
from vrr_hpc.physics.realisation import WHOLE_CLUSTER, Realisation
from vrr_hpc.physics.units import Nucleus, Units
from vrr_hpc.settings import Cluster, Measure, Model, Settings

# A result's place in a store: its position along each axis, and then its realisation.
Index = tuple[int, ...]

# The settings that may be axes, in the order of a store's dimensions.
SETTING_AXES = (*declarations(Cluster), "l_max")
# Every store of a [cluster] has these dimensions, if only of length 1. No limit or size depends on them.
STANDING_AXES = ("gamma_m", "gamma_a", "kappa")


class Axis(NamedTuple):
    name: str
    values: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class SweepKeys(Declared):
    """The keys that stand above a job's first table."""

    seed: int = setting(0, "With a realisation's number, it fixes the random numbers.", low=0, high=2**63 - 1)
    realisations: int = setting(128, "Clusters drawn at each grid point.", low=1, high=limits.MAX_RESULTS)
    solve: bool = setting(True, "With false, draw the clusters and store only their energy and spin.")
    store_field: bool = setting(True, "With false, keep the scalars alone, for very large sweeps.")


@dataclass(frozen=True, kw_only=True)
class Grid(SweepKeys):
    """`settings` and `components` are those of the first grid point. With components, `settings.cluster` is unused.

    `options` are the keys of the method's own table, if it has one.
    """

    settings: Settings
    axes: tuple[Axis, ...]
    options: Any = None
    components: tuple[Component, ...] = ()
    nucleus: Nucleus | None = None

    @property
    def dims(self) -> tuple[str, ...]:
        """The store's dimensions: the axes, then `realisation`."""
        return (*(axis.name for axis in self.axes), "realisation")

    @property
    def shape(self) -> tuple[int, ...]:
        return (*(len(axis.values) for axis in self.axes), self.realisations)

    @property
    def n_results(self) -> int:
        return math.prod(self.shape)

    def point_at(self, index: Index) -> dict[str, float]:
        """Return the axes' values at an index along `dims`."""
        return {name: values[i] for (name, values), i in zip(self.axes, index[:-1], strict=True)}

    def settings_at(self, **point: float) -> Settings:
        """Return the settings of a grid point, given by its axes' values. An axis left out takes its first."""
        if unknown := point.keys() - set(self.dims):
            raise InputError(
                f"this job has no axis {min(unknown)}. Its axes are {', '.join(self.dims[:-1]) or 'none'}."
            )
        return settings_from(values_of(self.settings) | point)

    def corners(self) -> Iterator[Settings]:
        """The settings at the grid's corners. Every limit and size is monotonic in each axis, so these bound it."""
        ends = {
            name: sorted({min(values), max(values)})
            for name, values in self.axes
            if name in SETTING_AXES and name not in STANDING_AXES
        }
        for corner in product(*ends.values()):
            yield self.settings_at(**dict(zip(ends, corner, strict=True)))

    def corners_of(self, component: Component) -> Iterator[Component]:
        """The component at the corners of its own axes."""
        axes = dict(self.axes)
        keys = [key for key in NUMBER_KEYS if flat_key(component.name, key) in axes]
        ends = [{min(values), max(values)} for values in (axes[flat_key(component.name, key)] for key in keys)]
        for corner in product(*ends):
            yield _with_values(component, dict(zip(keys, corner, strict=True)))

    @property
    def black_hole(self) -> float | None:
        """Its mass in M☉, if the job is in physical units."""
        return self.nucleus.black_hole if self.nucleus else None

    @property
    def component_names(self) -> tuple[str, ...]:
        """A [cluster] counts as one component."""
        return tuple(each.name for each in self.components) or (WHOLE_CLUSTER,)

    def most_stars(self, name: str | None = None) -> int:
        """Return the largest number of stars at any grid point, of one component or of all."""
        if not self.components:
            return max(corner.cluster.n_stars for corner in self.corners())
        chosen = (each for each in self.components if name in (None, each.name))
        return sum(max(corner.size for corner in self.corners_of(each)) for each in chosen)

    def fewest_stars(self) -> int:
        """Return the smallest number of stars at any grid point."""
        if not self.components:
            return min(corner.cluster.n_stars for corner in self.corners())
        return sum(min(corner.size for corner in self.corners_of(each)) for each in self.components)

    def most_mass(self) -> float:
        """Return the largest mass that the stars of any grid point have together, on average over realisations."""
        if self.components:
            return sum(max(corner.mean_total_mass for corner in self.corners_of(each)) for each in self.components)
        slope, clusters = max(dict(self.axes)["gamma_m"]), (corner.cluster for corner in self.corners())
        return max(each.n_stars * PowerLaw(low=1, high=each.m_max, slope=slope).mean for each in clusters)

    def require_star_memory(self) -> None:
        stars = self.most_stars()
        limits.require_memory(f"{stars:,} stars", stars * limits.BYTES_PER_STAR, "Lower the components' counts.")

    def realise(self, realisation: int = 0, **point: float) -> Realisation:
        """Return the very stars that the sweep has at a grid point, in the job's own units.

        The point is given by its axes' values, as in ``job.realise(3, imbh_m=2000)``. An axis left out takes its first.
        """
        realisation = WHOLE_NUMBER.check("realisation", realisation)
        settings, units = self.settings_at(**point), Units(black_hole=self.black_hole)
        if not self.components:
            from vrr_hpc.physics.drawing import draw_stars

            return Realisation.of(draw_stars(settings.cluster, self.seed, realisation), units)
        components = []
        for each in self.components:
            own = {key: point[flat] for key in NUMBER_KEYS if (flat := flat_key(each.name, key)) in point}
            components.append(_with_values(each, own))
        stars = sum(each.size for each in components)
        limits.require_memory(f"{stars:,} stars", stars * limits.BYTES_PER_STAR, "Lower the components' counts.")
        return draw_components(components, self.seed, realisation, units)


def _with_values(component: Component, values: Mapping[str, Any]) -> Component:
    return replace(component, **values) if values else component


def settings_from(values: Mapping[str, Any]) -> Settings:
    """Return the settings that have these values, by bare key, and the defaults otherwise. Other keys are ignored."""

    def given(section: type) -> dict[str, Any]:
        return {key: values[key] for key in declarations(section) if key in values}

    return Settings(Cluster(**given(Cluster)), Model(**given(Model)), Measure(**given(Measure)))


def values_of(settings: Settings) -> dict[str, Any]:
    """Return every setting's value by its bare key."""
    return vars(settings.cluster) | vars(settings.model) | vars(settings.measure)
