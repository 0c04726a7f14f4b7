"""An axisymmetric distribution of orbital planes, and what is measured on it."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vrr_hpc import limits
from vrr_hpc.errors import InputError, require_kind
from vrr_hpc.numerics.arrays import FloatArray, IntArray
from vrr_hpc.numerics.compiled import kernel, lean_kernel
from vrr_hpc.numerics.lanes import DOUBLES, padded
from vrr_hpc.numerics.threads import spread
from vrr_hpc.physics.caps import Caps, PooledCaps, cap_measures, caps_of, integrate, measures_in
from vrr_hpc.physics.harmonics import zonal
from vrr_hpc.physics.populations import Populations
from vrr_hpc.settings import Measure

_HAND = 1024  # rings that are integrated together stay in the second-level cache
_MAX_VALUES = 2**22  # of a density, in one batch


class Measures(NamedTuple):
    """θ_c in degrees, and the segregation rate. Both are NaN where there is no heavy star."""

    theta_c: float
    segregation_rate: float


class HeavyStars:
    """The populations that a `Measure` counts, ready to be measured in many fields."""

    def __init__(self, populations: Populations, measure: Measure) -> None:
        weight = populations.heavy_weight(measure.m_c)
        rows, mass, a, e = weight.any(axis=1), populations.mass, populations.a, populations.e
        if populations.mass_edges is None:  # of single stars, the light ones are left out
            rings = np.flatnonzero(weight[0] > 0)
            weight, mass, a, e = weight.take(rings, axis=1), mass.take(rings, axis=1), a[rings], e[rings]
        else:
            rings = np.arange(a.size)
        mass, share, momentum = (mass * (weight > 0))[rows], weight[rows] / weight.sum(), np.sqrt(a * (1 - e**2))
        self._hands = [
            _Hand(
                rings=rings[dealt],
                momentum=momentum[dealt],
                mass=_whole_vectors(mass[:, dealt]),
                share=_whole_vectors(share[:, dealt]),
            )
            for dealt in (slice(first, first + _HAND) for first in range(0, rings.size if share.size else 0, _HAND))
        ]
        self._measure = measure

    def measures(self, field: FloatArray, gamma: float) -> Measures:
        """Measure the distribution that has the field u[l, ring] and this γ."""
        if not self._hands:
            return Measures(math.nan, math.nan)
        f_c, cap, two_sided = self._measure.f_c, math.radians(self._measure.cap_deg), self._measure.two_sided
        if len(self._hands) == 1:
            (hand,) = self._hands
            angle, rate = cap_measures(hand.coefficients(field, gamma), hand.mass, hand.share, f_c, cap, two_sided)
            return Measures(math.degrees(angle), rate)

        def caps_of_hand(hand: _Hand) -> Caps:
            return caps_of(hand.coefficients(field, gamma), hand.mass, hand.share, cap, two_sided)

        field = np.ascontiguousarray(field, np.float64)
        with np.errstate(all="ignore"):  # as in a kernel, a step over no slope is infinite, and gives way to bisection
            angle, rate = measures_in(PooledCaps(spread(caps_of_hand, self._hands)), f_c, cap)
        return Measures(math.degrees(angle), float(rate))


class _Hand(NamedTuple):
    rings: IntArray
    momentum: FloatArray
    mass: FloatArray  # [mass bin, ring], padded to whole vectors
    share: FloatArray  # of all the heavy stars, likewise

    def coefficients(self, field: FloatArray, gamma: float) -> FloatArray:
        return _coefficients(np.ascontiguousarray(field, np.float64), float(gamma), self.rings, self.momentum)


@kernel
def _coefficients(field: FloatArray, gamma: float, rings: IntArray, momentum: FloatArray) -> FloatArray:
    """Return (u, γλ) of these rings, padded to whole vectors."""
    table = np.zeros((len(field) + 1, -(-rings.size // DOUBLES) * DOUBLES))
    for r, ring in enumerate(rings):
        for l in range(len(field)):
            table[l, r] = field[l, ring]
        table[-1, r] = gamma * momentum[r]
    return table


@lean_kernel
def _is_finite(field: FloatArray) -> bool:
    """Through NumPy, whose code has left the cache by then, this would be a fiftieth of a binned realisation's time."""
    finite = True
    for l in range(len(field)):
        for r in range(field.shape[1]):
            finite &= math.isfinite(field[l, r])
    return finite


@dataclass(frozen=True, eq=False)
class Distribution:
    """p(z) ∝ exp(m [Σ_l u_lr Y_l(z) + γ λ_r z]) for each population, where z = L̂_z and `field` is u[l, ring]."""

    populations: Populations
    field: FloatArray
    gamma: float

    def __post_init__(self) -> None:
        # The kernels check no bounds, and would never resolve a NaN.
        if np.shape(self.field)[1:] != self.populations.a.shape:
            raise InputError(f"a field of shape {np.shape(self.field)} does not fit {self.populations.a.size} rings.")
        if not (_is_finite(np.ascontiguousarray(self.field, np.float64)) and math.isfinite(self.gamma)):
            raise InputError("the field is not finite. Only a result whose status is ok has a distribution.")

    def measures(self, measure: Measure) -> Measures:
        return HeavyStars(self.populations, require_kind("measure", measure, Measure)).measures(self.field, self.gamma)

    def density(self, z: ArrayLike) -> FloatArray:
        """Return p[mass bin, ring, z], each of unit integral over z."""
        z = heights(z)
        shape = (*self.populations.mass.shape, z.size)
        limits.require_memory(f"a density of shape {shape}", 8 * math.prod(shape), "Use mass_density, or fewer z.")
        density = np.empty(shape)
        for rings in self._batches(z.size):
            density[:, rings] = self._density_of(rings, z)
        return density

    def mass_density(self, z: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Return the masses that have stars, and the density[mass, z] of each over all rings, of unit integral.

        More than 200 single stars are grouped in mass bins, and the masses are then the bins' centres.
        """
        z, weight, shown = heights(z), self.populations.weight, self.populations.shown_mass
        masses = np.unique(shown[weight > 0])
        density = np.zeros((masses.size, z.size))
        for rings in self._batches(z.size):
            part = self._density_of(rings, z)
            for row, m in zip(density, masses, strict=True):
                chosen = shown[:, rings] == m
                row += np.einsum("p,pz->z", weight[:, rings][chosen], part[chosen])
        return masses, density / np.array([weight[shown == m].sum() for m in masses])[:, None]

    def mean_density(self, z: ArrayLike, weight: FloatArray) -> FloatArray:
        """Return the density of all populations together, each with its weight[mass bin, ring], of unit integral."""
        z = heights(z)
        parts = (np.tensordot(weight[:, rings], self._density_of(rings, z), 2) for rings in self._batches(z.size))
        return sum(parts, np.zeros(z.size)) / weight.sum()

    def _batches(self, heights: int) -> list[slice]:
        """Cut the rings so that memory does not grow with their number."""
        mass = self.populations.mass
        size = min(max(_MAX_VALUES // (len(mass) * max(heights, 1)), 1), _HAND)
        return [slice(first, first + size) for first in range(0, mass.shape[1], size)]

    def _density_of(self, rings: slice, z: FloatArray) -> FloatArray:
        mass = self.populations.mass[:, rings]
        coefficients, count = np.vstack([self.field[:, rings], self._tilt[rings]]), mass.shape[1]
        panels = integrate(_whole_vectors(coefficients), _whole_vectors(mass), 0.0)
        potential = coefficients.T @ np.vstack([zonal(2 * len(self.field), z), z]) - panels.top[:count, None]
        return np.exp(mass[:, :, None] * potential - np.log(panels.norm[:, :count, None]))

    @functools.cached_property
    def _tilt(self) -> FloatArray:
        return self.gamma * self.populations.ring_momentum


def heights(z: ArrayLike) -> FloatArray:
    """Return `z` as a list of values of L̂_z."""
    values = np.atleast_1d(np.asarray(z, dtype=np.float64))
    if values.ndim != 1 or not (np.abs(values) <= 1).all():
        raise InputError("z is the cosine of an inclination. Give a number or a list of numbers from -1 to 1.")
    return values


def _whole_vectors(table: FloatArray) -> FloatArray:
    result = np.zeros((len(table), padded(table.shape[1])))
    result[:, : table.shape[1]] = table
    return result
