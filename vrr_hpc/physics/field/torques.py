"""The rates at which the orbits' planes turn, on the field engine.

    dL̂_i/dt = Ω_i × L̂_i        Ω_i = −(N λ_i)⁻¹ Σ_j m_j Σ_l P_l(0)² O_l(i, j) P_l′(L̂_i·L̂_j) L̂_j

Directions and rates are [block, xyz, star]. A rate is in the `unit` of its torques, so that single precision holds it
whatever the units of the stars. A star exerts no torque on itself, so the splines' self terms need no removing.
"""

from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.arrays import FloatArray, IntArray, SingleArray
from vrr_hpc.numerics.compiled import kernel
from vrr_hpc.numerics.fused import fused
from vrr_hpc.numerics.lanes import DOUBLES, SINGLES, load, padded, splat, store
from vrr_hpc.physics.field.deposit import Recurrence, recurrence
from vrr_hpc.physics.field.engine import Field
from vrr_hpc.physics.field.on_splines import SplineField
from vrr_hpc.physics.field.pairs import PairField
from vrr_hpc.physics.field.torque_blocks import BLOCK, Blocks, block_order, blocks_of
from vrr_hpc.physics.field.torque_kernels import TILE
from vrr_hpc.physics.harmonics import polar_values
from vrr_hpc.physics.stars import Stars


class PairTorques(NamedTuple):
    """For a few stars, in double precision."""

    order: IntArray  # for each of these stars, its index in the list that was given
    unit: float  # in 1/t₀
    table: FloatArray  # [vector of i, j, l, i]: m_j P_l(0)² O_l(i, j) / (N λ_i), and zero where i = j


class SplineTorques(NamedTuple):
    """For many stars, in single precision. They are sorted from the inside outwards."""

    order: IntArray
    unit: float
    blocks: Blocks
    harmonics: Recurrence
    factor: FloatArray  # of the Green's function, as [coefficient, harmonic]
    work: FloatArray  # [cell, harmonic]

    def blank_grids(self, parts: int) -> SingleArray:
        """Return room for the deposits of so many parts of the stars."""
        # An odd number of cache lines in a row spreads a column over all the sets of the cache.
        width = padded(2 * len(self.work) + BLOCK, BLOCK) + SINGLES
        return alignment.zeros((parts, padded(self.harmonics.l_index.size, TILE), width), np.float32)

    def blank_fields(self, count: int) -> SingleArray:
        return alignment.zeros((count, len(self.work), padded(self.harmonics.l_index.size, TILE)), np.float32)


def torques_of(field: Field, stars: Stars) -> PairTorques | SplineTorques:
    """Lay out the `field` of these stars for their torques."""
    response = stars.m / (len(stars) * stars.angular_momentum)
    if isinstance(field, PairField):
        return _pair_torques(field, stars.m[field.order], response[field.order])
    assert isinstance(field, SplineField)
    return _spline_torques(field, stars, response)


def _pair_torques(field: PairField, mass: FloatArray, response: FloatArray) -> PairTorques:
    n_l, count = len(field.own), mass.size
    table = field.couplings[:, :, :count] * polar_values(2 * n_l)[:, None, None] ** 2 * mass
    table[:, :count] *= response[:, None] * (1 - np.eye(count))
    unit = float(table.max()) or 1.0
    by_vector = table.reshape(n_l, -1, DOUBLES, count).transpose(1, 3, 0, 2)
    return PairTorques(order=field.order, unit=unit, table=np.ascontiguousarray(by_vector / unit))


def _spline_torques(field: SplineField, stars: Stars, response: FloatArray) -> SplineTorques:
    within = block_order(field.profiles)
    order, profile = field.order[within], stars.a**-0.5
    largest_source, largest_response = (stars.m * profile).max(), (response * profile).max()
    harmonics = recurrence(2 * len(field.own))
    factor = np.zeros((len(field.factor), padded(padded(harmonics.l_index.size, TILE))))
    factor[:, : harmonics.l_index.size] = field.factor[:, harmonics.l_index]
    return SplineTorques(
        order=order,
        unit=float(largest_source * largest_response),
        blocks=blocks_of(field.profiles, within, stars.m[order] / largest_source, response[order] / largest_response),
        harmonics=harmonics,
        factor=factor,
        work=alignment.zeros((field.profiles.cells, factor.shape[1]), np.float64),
    )


@kernel
def pair_rates(table: FloatArray, direction: FloatArray, rates: FloatArray) -> None:
    """Sum over all pairs. The slopes follow from n P′_(n+1) = (2n + 1) x P′_n − (n + 1) P′_(n−1)."""
    inverse = 1 / np.arange(2.0, 2 * table.shape[2] + 2)
    for vector in range(len(table)):
        block, lane = vector * DOUBLES // BLOCK, vector * DOUBLES % BLOCK
        x, y, z = (
            load(direction, (block, 0, lane)),
            load(direction, (block, 1, lane)),
            load(direction, (block, 2, lane)),
        )
        along_x = along_y = along_z = splat(0.0)
        for j in range(table.shape[1]):
            at, star = j // BLOCK, j % BLOCK
            other_x, other_y, other_z = direction[at, 0, star], direction[at, 1, star], direction[at, 2, star]
            cosine = fused(x, splat(other_x), fused(y, splat(other_y), z * other_z))
            odd, even, pull = splat(1.0), 3.0 * cosine, splat(0.0)
            for l in range(table.shape[2]):
                pull += load(table, (vector, j, l, 0)) * even
                odd = fused(cosine * (2 + inverse[2 * l]), even, (-1 - inverse[2 * l]) * odd)
                even = fused(cosine * (2 + inverse[2 * l + 1]), odd, (-1 - inverse[2 * l + 1]) * even)
            along_x, along_y, along_z = along_x + pull * other_x, along_y + pull * other_y, along_z + pull * other_z
        store(rates, (block, 0, lane), fused(y, along_z, z * -1 * along_y))
        store(rates, (block, 1, lane), fused(z, along_x, x * -1 * along_z))
        store(rates, (block, 2, lane), fused(x, along_y, y * -1 * along_x))
