"""What holding L and E fixed does to the stars' covariances: C becomes C − Σ b bᵀ / variance.

The two quantities are L and X = E − slope L, which is independent of L. Each b holds the covariances with one of them.
"""

from typing import NamedTuple

from vrr_hpc.numerics.algebra import combine, dot
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.solver.stars.covariance import fold, respond_to_three
from vrr_hpc.solver.stars.system import StarMoments, StarSystem


class Conserved(NamedTuple):
    """A quantity that is held fixed: its covariances `b` with the moments, q or y = Bᵀq, and its variance."""

    b: FloatArray
    variance: float


class Reactions(NamedTuple):
    """The changes in the moments q that δγ = 1, δu = Jq and δu = gap make, and what follows for L and X."""

    q: FloatArray  # [(to the spin, the potential, the gap), l, star]
    spin_variance: float
    slope: float
    energy_variance: float
    spin_from_gap: float  # δL
    energy_from_gap: float  # δE
    negative: int  # eigenvalues of the folded covariances

    def conserved(self, changes: FloatArray) -> tuple[Conserved, Conserved]:
        """Return L and X, made in place of the `changes`, which are `q` or its images on the grid."""
        combine(1.0, changes[1], -self.slope, changes[0], changes[1])
        return Conserved(changes[0], self.spin_variance), Conserved(changes[1], self.energy_variance)


def reactions(
    system: StarSystem, moments: StarMoments, potential: FloatArray, gap: FloatArray | None = None, beta: float = 0.0
) -> Reactions:
    """Return the reactions, in the moments' spare room. Without a `gap`, the `potential` stands in for it.

    Given `beta`, the covariances are first folded in place, unless the stars feel themselves.
    """
    covariance, momentum, gap = moments.covariance, system.weights.momentum, potential if gap is None else gap

    def react(begin: int, end: int) -> tuple[float, ...]:
        negative = fold(covariance, system.field.own, beta, begin, end) if beta and not system.self_energy else 0
        return negative, *respond_to_three(covariance, momentum, potential, gap, moments.spare, begin, end)

    negative, spin, shared, spin_from_gap, energy, energy_from_gap = system.over_stars(react, is_slow=True)
    return Reactions(
        q=moments.spare,
        spin_variance=spin,
        slope=shared / spin,
        energy_variance=energy - shared / spin * shared,
        spin_from_gap=spin_from_gap,
        energy_from_gap=energy_from_gap,
        negative=int(negative),
    )


def hold(conserved: tuple[Conserved, ...], x: FloatArray, product: FloatArray) -> None:
    """Turn the `product` of the covariances with x into that of the conditioned covariances."""
    for b, variance in conserved:
        combine(1.0, product, -dot(x, b) / variance, b, product)
