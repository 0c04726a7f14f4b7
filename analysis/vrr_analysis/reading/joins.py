"""Sweeps that xarray has joined or reordered. They keep only the first part's job, so their values are checked."""

import math
from functools import cache

import numpy as np
import xarray as xr

from vrr_analysis.reading.snapshot import is_as_opened
from vrr_hpc.errors import InputError
from vrr_hpc.physics.distribution import Distribution
from vrr_hpc.settings import Measure

_NODES = 256
_OF_THE_FIELD = ("theta_c", "segregation_rate", "entropy")


def require_one_method(sweep: xr.Dataset) -> None:
    """Refuse a sweep of equilibria that has the variables of another method too."""
    for name, table in (("energy_error", "[evolve]"), ("r_hat", "[monte_carlo]")):
        if name in sweep:
            raise InputError(
                f"this sweep was joined with one of {table}, which holds no distribution to rebuild. Call this on the "
                "other part alone."
            )


def witnesses_of_field(sweep: xr.Dataset) -> list[str]:
    """Return the variables against which a distribution that is rebuilt from `field` must be held."""
    return [] if is_as_opened(sweep["field"].variable) else [name for name in _OF_THE_FIELD if name in sweep]


def require_own_job(rebuilt: Distribution, measure: Measure, stored: dict[str, float]) -> None:
    """Refuse a distribution that has neither the measures nor the entropy that were `stored` with its field.

    The measures are quick, but may be NaN or have been taken at other caps. The entropy then decides.
    """
    pairs = [(stored[name], value) for name, value in rebuilt.measures(measure)._asdict().items() if name in stored]
    if pairs and all(math.isclose(*pair, rel_tol=1e-5, abs_tol=1e-9) for pair in pairs):
        return
    if "entropy" in stored and (entropy := _entropy(rebuilt)) is not None:
        if math.isclose(entropy, stored["entropy"], rel_tol=1e-4, abs_tol=1e-7):
            return
    elif all(math.isnan(one) and math.isnan(other) for one, other in pairs):
        return
    raise InputError(
        "a result of this sweep does not belong to the sweep's job: rebuilt with it, it lacks its stored θ_c and "
        "entropy. Sweeps that are joined keep only the first one's job. Call this on each part and join the answers, "
        "or give the key in which they differ as a coordinate: .assign_coords(m_max=[100, 30])."
    )


def _entropy(distribution: Distribution) -> float | None:
    """Return S = −Σ w ∫ p ln 2p dz, or None if a population is too sharp for the quadrature."""
    z, weights = _quadrature()
    share, density = distribution.populations.weight, distribution.density(z)
    if np.sum(share * np.abs(density @ weights - 1)) > 1e-7 * share.sum():
        return None
    return -float(np.sum(share * ((density * np.log(np.maximum(2 * density, 1e-300))) @ weights)) / share.sum())


@cache
def _quadrature() -> tuple[np.ndarray, np.ndarray]:
    return np.polynomial.legendre.leggauss(_NODES)
