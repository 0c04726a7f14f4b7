"""The response of single stars, on the field engine's grid: A = Bᵀ C̃ B − Σ b bᵀ / variance.

Without its diagonal J is not positive. The diagonal is local, though: folded into each star's own covariances, as
C̃ = (C⁻¹ + β J_ii)⁻¹, it leaves the symmetric problem that the bins have. At β < 0, C̃ need not be positive.
"""

import functools

from vrr_hpc.numerics.algebra import dot, multiply
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import interpreted
from vrr_hpc.physics.field.on_splines import SplineField
from vrr_hpc.solver.lanczos import Spectrum, has_eigenvalues_above_one, largest_eigenvalue
from vrr_hpc.solver.stars import covariance as algebra
from vrr_hpc.solver.stars.band import Band
from vrr_hpc.solver.stars.conditioning import hold, reactions
from vrr_hpc.solver.stars.system import StarMoments, StarSystem

# The band is in single precision. It would drown the 1 of 1 − βA at a β below this, in units of the typical β.
_LOWEST_BETA_FOR_BAND = -1e3
_ROUNDING = 1e-4  # of the band, against its norm, with a wide margin
_LARGEST_TRACE_FOR_BAND = 30  # of βA before conditioning: beyond it, that margin could keep the proof from closing
_TOO_CLOSE = 1e-2  # an eigenvalue this near to 1 is judged in double precision


class StarResponse:
    """It holds L_z fixed and, if the cluster is `isolated`, also E. `potential` is Jq.

    Given a `gap`, `to_gap` is Bᵀ C̃ gap. The moments' covariances are folded in place, and their spare room
    is used.
    """

    def __init__(
        self,
        system: StarSystem,
        moments: StarMoments,
        beta: float,
        potential: FloatArray,
        isolated: bool = True,
        gap: FloatArray | None = None,
    ) -> None:
        self.system, self.moments, self.beta = system, moments, beta
        self.reactions = reactions(system, moments, potential, gap, beta)
        on_grid = system.reduced_each(self.reactions.q[: 2 + (gap is not None)])
        self.conserved, self.to_gap = self.reactions.conserved(on_grid)[: 1 + isolated], on_grid[-1]

    @functools.cached_property
    def _band(self) -> Band | None:
        field = self.system.field
        if isinstance(field, SplineField) and self.beta > _LOWEST_BETA_FOR_BAND * self.system.typical_beta:
            return Band(field, self.moments.covariance, self.system.typical_beta) if Band.pays_for(field) else None
        return None

    @functools.cached_property
    def trace(self) -> float:
        """Of Bᵀ C̃ B."""
        return self.system.over_stars(algebra.trace, self.moments.covariance, self.system.field.own)

    def blank(self) -> FloatArray:
        return self.system.field.blank()

    def apply(self, x: FloatArray, out: FloatArray) -> None:
        """out = βA x"""
        if self._band:
            self._band.apply(x, out)
        else:
            u = self.system.expanded(x, self.moments.spare[1])
            self.system.field.reduce(self.system.respond(self.moments, u), out)
        hold(self.conserved, x, out)
        multiply(self.beta, out, out)

    def spectrum(self) -> Spectrum:
        """The sum of the squares of the eigenvalues bounds the unseen ones in far fewer steps than their sum does."""
        band, trace = self._band, self.trace
        if band and self.beta * trace > _LARGEST_TRACE_FOR_BAND:
            band = self._band = None
        if not (band and band.has_cheap_norm):
            held = sum(dot(b, b) / variance for b, variance in self.conserved)
            return Spectrum(total=self.beta * (trace * (1 + _ROUNDING * bool(band)) - held), squared=False)
        squares, image = band.squared_norm() * (1 + _ROUNDING), self.blank()
        for b, variance in self.conserved:
            band.apply(b, image)
            shared = sum(dot(b, other) ** 2 / its_variance for other, its_variance in self.conserved)
            squares += (shared - 2 * dot(b, image)) / variance
        return Spectrum(total=self.beta**2 * squares, squared=True)

    def eigenvalue(self, threshold: float) -> float:
        """At β > 0, return the largest eigenvalue or a bound below `threshold`. The state is a maximum below 1."""
        found = interpreted(largest_eigenvalue)(self, threshold)
        if self._band and abs(found - 1) < _TOO_CLOSE:
            self._band = None
            return self.eigenvalue(threshold)
        return found

    def is_maximum_at_negative_beta(self) -> bool:
        """Tell whether the state is proved to be a maximum, by Sylvester's law of inertia.

        The entropy would rise along each negative direction of C̃. A constraint of negative variance removes one such
        direction, and so does each eigenvalue of βA above 1.
        """
        left, self._band = self.reactions.negative - sum(variance < 0 for _, variance in self.conserved), None
        return left <= 0 or has_eigenvalues_above_one(self, left)
