"""The field engine: the couplings J_l(i, j) of a list of stars, as an operator.

A star's a and e never change, so all that depends on them is worked out once, by `field_of`. A few stars get a table
of exact couplings, and more go on radial splines. Either way J_l = B_l B_lᵀ, which includes each star's coupling with
itself. That is `own`, and whoever wants the field of the other stars takes it off.
"""

from typing import Protocol

import numpy as np

from vrr_hpc.errors import InputError
from vrr_hpc.limits import MAX_EXACT_STARS
from vrr_hpc.numerics.arrays import FloatArray, IntArray
from vrr_hpc.numerics.compiled import kernel
from vrr_hpc.physics.field.on_splines import self_terms, spline_field
from vrr_hpc.physics.field.pairs import pair_field
from vrr_hpc.physics.field.spacing import TOLERANCE, chosen_spacing
from vrr_hpc.settings import Model


class Field(Protocol):
    """Arrays over stars are in the engine's `order`. Those of shape [l, star] are padded to whole vectors."""

    @property
    def order(self) -> IntArray:
        """For each of the engine's stars, its index in the list that was given."""

    @property
    def own(self) -> FloatArray:
        """J_l(i, i), as [l, star]."""

    def blank(self) -> FloatArray:
        """Return an array of the shape of y and v."""

    def reduce(self, q: FloatArray, y: FloatArray) -> None:
        """y = Bᵀ q: deposit the moments q[l, star], and apply half of the Green's function."""

    def expand(self, v: FloatArray, u: FloatArray) -> None:
        """u = B v: apply the other half, and gather the field u[l, star]."""

    def pair_energy(self, mass: FloatArray, direction: FloatArray) -> float:
        """Return Σ_{i<j} m_i m_j Σ_lk J_l(i, j) Y_lk(L̂_i) Y_lk(L̂_j), from direction[xyz, star]."""


def field_of(
    a: FloatArray, e: FloatArray, model: Model, rank: IntArray | None = None, tolerance: float = TOLERANCE
) -> Field:
    """Return the engine for these orbits, with the splines' error within `tolerance` of the rms torque.

    On the splines stars are sorted by their pericentre, or first of all by their `rank` if they have one.
    """
    if model.coupling == "asymptotic":
        raise InputError('coupling = "asymptotic" is defined for a single ring, not for a list of stars. Use "exact".')
    if a.size <= MAX_EXACT_STARS:
        return pair_field(a, e, model.l_max, rank)
    return spline_field(a, e, model.l_max, lambda: chosen_spacing(a, e, model.l_max, tolerance), rank)


def binding_energy(field: Field, mass: FloatArray, direction: FloatArray, self_energy: bool) -> float:
    """Return E, from masses and direction[xyz, star] in the engine's order."""
    energy = field.pair_energy(mass, direction)
    return (energy + self_terms(field.own, mass) if self_energy else energy) / mass.size**2


def mass_classes(mass: FloatArray, octaves: int = 2) -> IntArray:
    """Return a rank that puts stars together whose masses are within so many factors of two."""
    return _octaves_above(mass, mass.min(), octaves)


@kernel
def _octaves_above(mass: FloatArray, lightest: float, octaves: int) -> IntArray:
    rank = np.empty(mass.size, np.int64)
    for i in range(mass.size):
        exponent = np.int32(np.float64(mass[i] / lightest).view(np.int64) >> 52 & 2047) - 1022
        rank[i] = np.int32(np.float32(exponent) / np.float32(octaves))  # whole numbers are not divided in vectors
    return rank
