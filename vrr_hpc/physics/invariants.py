"""The two numbers that, with its populations, decide what a cluster relaxes to."""

import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.errors import require_kind
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import lean_kernel
from vrr_hpc.numerics.reordering import take_rows
from vrr_hpc.numerics.threads import large_parts, spread
from vrr_hpc.physics.field.energy import energy_and_spin
from vrr_hpc.physics.field.engine import Field, binding_energy, field_of, mass_classes
from vrr_hpc.physics.star_table import StarTable
from vrr_hpc.physics.stars import Stars
from vrr_hpc.settings import Model


class Invariants(NamedTuple):
    """The binding energy E = −E_tot / N², in G m_min² / a_min, and the spin s = |L_tot| / Σ L."""

    energy: float
    spin: float


def invariants(stars: Stars, model: Model | None = None) -> Invariants:
    """Return (E, s) in O(N). E is within 10⁻⁴ of the sum over pairs, measured against E with its self terms.

    With `binning = "stars"`, E comes from the very couplings with which those stars are solved.
    """
    stars, model = require_kind("stars", stars, Stars), require_kind("model", model or Model(), Model)
    if model.binning != "stars":
        return Invariants(*energy_and_spin(StarTable.of(stars), model))
    return invariants_in(field_of(stars.a, stars.e, model, rank=mass_classes(stars.m)), stars, model)


def invariants_in(field: Field, stars: Stars, model: Model) -> Invariants:
    """Return (E, s) on a field engine that was built for these stars."""
    table = take_rows((stars.m, *stars.direction.T), field.order, np.empty((4, len(stars))))
    columns = stars.m, stars.a, stars.e, stars.direction
    sums = spread(lambda part: _momenta(*columns, part.start, part.stop), large_parts(len(stars)))
    *total, most = map(sum, zip(*sums, strict=True))
    spin = min(math.hypot(*total) / most, 1.0)
    return Invariants(energy=binding_energy(field, table[0], table[1:], model.self_energy), spin=spin)


@lean_kernel
def _momenta(
    m: FloatArray, a: FloatArray, e: FloatArray, direction: FloatArray, begin: int, end: int
) -> tuple[float, float, float, float]:
    """Return the vector L, and Σ L."""
    x = y = z = most = 0.0
    for star in range(begin, end):
        i = np.uint64(star)
        size = m[i] * math.sqrt(a[i] * (1 - e[i] * e[i]))
        x, y, z, most = x + size * direction[i, 0], y + size * direction[i, 1], z + size * direction[i, 2], most + size
    return x, y, z, most
