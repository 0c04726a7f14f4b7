"""Spherical harmonics of even l, normalised to one over the sphere."""

import functools

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, IntArray

# The number of multipoles at the default l_max. Hot kernels pass it to their bodies as a constant, which unrolls them.
USUAL_ORDERS = 5


def orders(l_max: int) -> IntArray:
    """Return the l that take part: 2, 4, …, l_max."""
    return np.arange(2, l_max + 1, 2)


@functools.cache
def polar_values(l_max: int) -> FloatArray:
    """Return Y_l(1) = √((2l + 1) / 4π)."""
    return np.sqrt((2 * orders(l_max) + 1) / (4 * np.pi))


@functools.cache
def multipole_strengths(l_max: int) -> FloatArray:
    """Return P_l(0)²."""
    return np.cumprod(1 - 1 / orders(l_max)) ** 2


def zonal(l_max: int, z: FloatArray) -> FloatArray:
    """Return Y_l(z), as [l, z]."""
    return polar_values(l_max)[:, None] * np.polynomial.legendre.legvander(z, l_max).T[2::2]


def zonal_slopes(l_max: int, z: FloatArray) -> FloatArray:
    """Return dY_l/dz, as [l, z]."""
    series = np.eye(l_max + 1)[:, 2::2] * polar_values(l_max)
    return np.asarray(np.polynomial.legendre.legval(z, np.polynomial.legendre.legder(series)))


def associated(l_max: int, k: int, z: FloatArray) -> FloatArray:
    """Return [l, z]: the rms over azimuth of the real harmonic Y_lk, with its sign, and zero where l < k."""
    values = np.zeros((l_max + 2, len(z)))  # the last row stands for l = -1
    steps = np.arange(1, k + 1)
    values[k] = np.sqrt(np.prod(1 + 0.5 / steps) / (4 * np.pi)) * (1 - z * z) ** (k / 2)
    for l in range(k + 1, l_max + 1):
        values[l] = (z * values[l - 1] - ladder(l - 1, k) * values[l - 2]) / ladder(l, k)
    return values[2 : l_max + 1 : 2]


def ladder(l: int, k: int) -> float:
    """Return c_lk of the recurrence z Y_lk = c_(l+1)k Y_(l+1)k + c_lk Y_(l−1)k."""
    return ((l * l - k * k) / (4 * l * l - 1)) ** 0.5 if l > k else 0.0
