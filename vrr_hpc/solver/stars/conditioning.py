"""What holding L and E fixed does to the stars' covariances: C becomes C − Σ b bᵀ / variance.

The two quantities are L and X = E − slope L, which is independent of L. Each b holds the covariances with one of them.
"""

from typing import NamedTuple

from vrr_hpc.numerics.algebra import combine, dot
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.solver.stars.covariance import respond_to_three
from vrr_hpc.solver.stars.system import StarMoments, StarSystem


class Conserved(NamedTuple):
    """A quantity that is held fixed: its covariances `b` with the moments, q or y = Bᵀq, and its variance."""

    b: FloatArray
    variance: float


class Reactions(NamedTuple):
    """The changes in the moments q that δγ = 1, δu = Jq and δu = gap make, and what follows for L and X."""

    to_spin: FloatArray
    to_potential: FloatArray
    to_gap: FloatArray
    spin_variance: float
    slope: float
    energy_variance: float
    spin_from_gap: float  # δL
    energy_from_gap: float  # δE

    def conserved(self, system: StarSystem | None = None) -> tuple[Conserved, Conserved]:
        """Return L and X: on the grid of the `system`, if one is given, and else on the stars."""
        spin, energy = (system.reduced(q) if system else q.copy() for q in (self.to_spin, self.to_potential))
        combine(1.0, energy, -self.slope, spin, energy)
        return Conserved(spin, self.spin_variance), Conserved(energy, self.energy_variance)


def reactions(
    system: StarSystem, moments: StarMoments, potential: FloatArray, gap: FloatArray | None = None
) -> Reactions:
    """Return the reactions, in the moments' spare room. Without a `gap`, the `potential` stands in for it."""
    spin, shared, spin_from_gap, energy, energy_from_gap = system.over_stars(
        respond_to_three,
        moments.covariance,
        system.weights.momentum,
        potential,
        potential if gap is None else gap,
        moments.spare,
    )
    return Reactions(
        *moments.spare,
        spin_variance=spin,
        slope=shared / spin,
        energy_variance=energy - shared / spin * shared,
        spin_from_gap=spin_from_gap,
        energy_from_gap=energy_from_gap,
    )


def hold(conserved: tuple[Conserved, ...], x: FloatArray, product: FloatArray) -> None:
    """Turn the `product` of the covariances with x into that of the conditioned covariances."""
    for b, variance in conserved:
        combine(1.0, product, -dot(x, b) / variance, b, product)
