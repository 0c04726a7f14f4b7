"""What is recorded of a cluster at each output time."""

import math
from dataclasses import dataclass, field

import numpy as np

from vrr_hpc.dynamics.evolve_keys import MAX_ENERGY_ERROR, least_tolerance
from vrr_hpc.numerics.arrays import FloatArray, IntArray
from vrr_hpc.physics.counted_measures import cap_holding, counted_measures
from vrr_hpc.physics.realisation import Realisation
from vrr_hpc.settings import Measure
from vrr_hpc.status import Status

SERIES = ("theta_c", "segregation_rate", "energy_error", "axis", "thickness", "direction")


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """A cluster at each `time`, in `time_unit`. If `status` is not OK, `message` says why these are not to be trusted.

    `direction` is [time, star, 3], in the order and frame of the stars that were given. `theta_c`, in degrees, and
    `segregation_rate` are counted about the total L. `energy_error` is E − E₀, over E₀ with its self terms. For each of
    the `components`, `axis` is [time, component, 3], the direction of its summed L, and `thickness` is the angle round
    that axis, in degrees, that holds half of its stars.
    """

    status: Status
    message: str
    time: FloatArray
    time_unit: str
    theta_c: FloatArray
    segregation_rate: FloatArray
    energy_error: FloatArray
    components: tuple[str, ...]
    axis: FloatArray = field(repr=False)
    thickness: FloatArray = field(repr=False)
    direction: FloatArray = field(repr=False)


class Recorder:
    """Fills the `series` one time after another. Only the directions of the `kept` stars are among them."""

    def __init__(self, realisation: Realisation, measure: Measure, times: FloatArray, kept: IntArray) -> None:
        self._realisation, self._measure, self._kept, self.times = realisation, measure, kept, times
        stars, components = realisation.stars, len(realisation.names)
        self._momentum, self._heavy = stars.angular_momentum, stars.m >= measure.m_c
        self._members = [realisation.members(name) for name in realisation.names]
        self._pole = pole_of(self._momentum, stars.direction)
        shapes = {"axis": (components, 3), "thickness": (components,), "direction": (kept.size, 3)}
        self.series = {name: np.full((times.size, *shapes.get(name, ())), np.nan) for name in SERIES}
        self.count = 0

    def add(self, direction: FloatArray, energy_error: float) -> None:
        series, now = self.series, self.count
        measures = counted_measures(_along(direction, self._pole), self._heavy, self._measure)
        series["theta_c"][now], series["segregation_rate"][now] = measures
        series["energy_error"][now], series["direction"][now] = energy_error, direction[self._kept]
        for component, members in enumerate(self._members):
            own = direction.take(members, axis=0)
            if (axis := _summed_direction(self._momentum.take(members), own)) is not None:
                (x, y, z), (a, b, c) = own.T, axis
                across = np.sqrt((y * c - z * b) ** 2 + (z * a - x * c) ** 2 + (x * b - y * a) ** 2)
                angles = np.degrees(np.arctan2(across, _along(own, axis)))
                series["axis"][now, component], series["thickness"][now, component] = axis, cap_holding(angles, 0.5)
        self.count += 1

    def history(self, tolerance: float) -> History:
        drift, message = np.abs(self.series["energy_error"]).max(), ""
        if not drift <= MAX_ENERGY_ERROR:
            cure = f"Give a tolerance below {tolerance:g}: a tenth of it takes about a third longer."
            if tolerance <= least_tolerance(len(self._realisation.stars)):
                cure = f"The tolerance of these stars cannot go below {tolerance:g}, so end the run sooner."
            message = f"E has drifted by {drift:.2g} of its value, beyond the bound of {MAX_ENERGY_ERROR:g}. {cure}"
        return History(
            status=Status.UNCONVERGED if message else Status.OK,
            message=message,
            time=self.times,
            time_unit=self._realisation.time_unit,
            components=self._realisation.names,
            **self.series,
        )


def pole_of(momentum: FloatArray, direction: FloatArray) -> FloatArray:
    """Return the direction of the total L, or the z axis if there is none."""
    pole = _summed_direction(momentum, direction)
    return np.array([0.0, 0.0, 1.0]) if pole is None else pole


def _summed_direction(momentum: FloatArray, direction: FloatArray) -> FloatArray | None:
    summed = np.einsum("i,ix->x", momentum, direction)
    return summed / length if (length := math.hypot(*summed)) else None


def _along(direction: FloatArray, axis: FloatArray) -> FloatArray:
    """Unlike a matrix product, this does not depend on the threads of BLAS."""
    return np.einsum("ix,x->i", direction, axis)
