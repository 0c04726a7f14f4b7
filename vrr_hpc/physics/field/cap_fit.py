"""Across a narrow cap, each harmonic is very nearly a polynomial of degree four in (x, y), the cap's own coordinates.

Those polynomials are spanned by 15 fourth powers (a x + b y + c)⁴, which are quick to compute and fit one vector.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, SingleArray
from vrr_hpc.numerics.lanes import SINGLES
from vrr_hpc.physics.harmonics import multipole_strengths, orders

MOMENTS = 15
_LEAST_DEPTH = 1e-4  # 1 − cos of the narrowest cap that is fitted, which then serves for all thinner discs

# The rows a, b and c of the powers. Spread over half a sphere, they are far from dependent.
_HEIGHT, _AZIMUTH = (np.arange(MOMENTS) + 0.5) / MOMENTS, np.arange(MOMENTS) * math.pi * (3 - math.sqrt(5))
FORMS = np.zeros((3, SINGLES), np.float32)
FORMS[:, :MOMENTS] = *(np.sqrt(1 - _HEIGHT**2) * [np.cos(_AZIMUTH), np.sin(_AZIMUTH)]), 0.6 * _HEIGHT


class CapFit(NamedTuple):
    """A function on a cap is about Σ_node f(node) matrix[0, node, j] times power j, of (x, y) in units of `radius`."""

    nodes: SingleArray  # [xyz, node]
    matrix: SingleArray
    radius: float
    misfit: float  # the relative rms error of a multipole, averaged with the weights that they have on a single ring


@functools.lru_cache(maxsize=16)
def cap_fit(least_cos: float, l_max: int) -> CapFit:
    """Fit by least squares on 16 nodes that are a Radau rule, so that what is missed has almost no mean."""
    depth = max(1 - least_cos, _LEAST_DEPTH)
    radius, root = math.sqrt(depth * (2 - depth)) if depth < 1 else 1.0, math.sqrt(6)

    def powers(directions: FloatArray) -> FloatArray:
        return (directions[:2].T / radius @ FORMS[:2] + FORMS[2])[:, :MOMENTS] ** 4

    nodes, weights = _circles(depth * np.array([0, 6 - root, 6 + root]) / 10, [4, 16 + root, 16 - root], [1, 6, 9])
    matrix = (np.linalg.pinv(powers(nodes) * np.sqrt(weights)[:, None]) * np.sqrt(weights)).T

    along, shares = np.polynomial.legendre.leggauss(6)
    probes, weights = _circles(depth * (along + 1) / 2, shares.tolist(), [13] * 6)
    mix = powers(probes) @ matrix.T
    across, within = (
        np.polynomial.legendre.legvander(each.T @ nodes, l_max)[..., orders(l_max)] for each in (probes, nodes)
    )
    # The addition theorem sums the squared errors of all the harmonics of one l.
    squares = 1 - 2 * np.einsum("pn,pnl->pl", mix, across) + np.einsum("pn,nml,pm->pl", mix, within, mix)
    misfit = np.average(np.sqrt(np.abs(weights @ squares)), weights=multipole_strengths(l_max))
    wide = np.pad(matrix, ((0, 0), (0, SINGLES - MOMENTS)))[None]
    return CapFit(nodes.astype(np.float32), np.ascontiguousarray(wide, np.float32), radius, float(misfit))


def _circles(drops: FloatArray, shares: list[float], counts: list[int]) -> tuple[FloatArray, FloatArray]:
    """Return so many directions on each circle z = 1 − drop, and their weights, which sum to one."""
    drop, azimuth = np.repeat(drops, counts), np.concatenate([2 * np.pi * np.arange(n) / n for n in counts])
    sine = np.sqrt(drop * (2 - drop))
    weights = np.repeat(np.divide(shares, counts), counts) / sum(shares)
    return np.array([sine * np.cos(azimuth), sine * np.sin(azimuth), 1 - drop]), weights
