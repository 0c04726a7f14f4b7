"""Prove a maximum at β > 0 with the response of Newton's last step, which was taken from very near it.

Let the step change no star's exponent by more than D, and β by the share b. Then βC̃ grows at most by the factor
exp(2D + b). The field Jq changes too, and with it the changes δq that conserve E: they turn by an angle of at most
ε = D′ / (β σ), where D′ is the largest change of an exponent that βJq makes, and σ² the variance of X. So an
eigenvalue μ before the step is at most exp(2D + b) (√μ + ε √tr βBᵀC̃B)² after it.
"""

import math
from typing import NamedTuple

from vrr_hpc.solver.stars.response import StarResponse

_COARSENESS = 1e-3  # the covariances of the coarse quadrature are a hundred times better than this
_LARGEST_GROWTH = 0.05  # beyond this the proof would seldom close


class LastStep(NamedTuple):
    response: StarResponse  # where it began
    exponents: float  # D
    beta_share: float  # b
    gap: float  # the largest exponent that βJq − u made where it began

    @property
    def is_short(self) -> bool:
        return self._growth < _LARGEST_GROWTH

    def bound(self, eigenvalue: float, gap: float) -> float:
        """Return the most that an eigenvalue can have become, given the largest exponent of the `gap` that is left."""
        return math.exp(self._growth) * (math.sqrt(eigenvalue) + self._leak(gap)) ** 2

    def proves(self, threshold: float, gap: float) -> bool:
        """Tell whether no eigenvalue after the step can be above the `threshold`."""
        before = max(math.sqrt(threshold * math.exp(-self._growth)) - self._leak(gap), 0.0) ** 2 * (1 - 1e-9)
        return before > threshold / 2 and self.bound(max(self.response.eigenvalue(before), 0.0), gap) <= threshold

    @property
    def _growth(self) -> float:
        return 2 * self.exponents + self.beta_share + _COARSENESS

    def _leak(self, gap: float) -> float:
        """Return ε √tr βBᵀC̃B. At a fixed β, E is not conserved, and nothing turns."""
        response = self.response
        if len(response.conserved) == 1:
            return 0.0
        if not (variance := response.reactions.energy_variance) > 0:
            return math.inf
        return (self.exponents + self.gap + gap) * math.sqrt(abs(response.trace) / (response.beta * variance))
