"""All levels of the quadrature in one table, and the test that tells which level a star needs.

A light star is almost isotropic and needs a dozen nodes, while a heavy one may need thousands. The Fourier series of
exp(Σ_l A_l P_l(cos θ)) has, at the frequency f, terms below exp(Σ_l |A_l| (P_l(cosh t) − 1) − f t) for any t. A level
is enough for a star if that is negligible at the highest frequency which the level integrates.
"""

import functools
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, IntArray
from vrr_hpc.physics.harmonics import associated, polar_values, zonal
from vrr_hpc.solver.quadrature import TOP_LEVEL, highest_frequency, rule

_NEGLIGIBLE = 16.0  # the bound is pessimistic, and e⁻¹⁶ leaves errors below 10⁻⁹
_ALLOWANCE = _NEGLIGIBLE / 2  # of the sum over l: near the best t, at any width of the distribution


class Ladder(NamedTuple):
    nodes: FloatArray  # [node, (Y_2, …, Y_lmax, z, weight)], one level after another
    start: IntArray  # [level]: its first node
    load: FloatArray  # [level, feature]: a level suits a star if Σ load |m coefficient| ≤ 1


@functools.lru_cache(maxsize=4)
def ladder(l_max: int) -> Ladder:
    levels = [level for level in range(TOP_LEVEL + 1) if highest_frequency(level) > 2 * l_max + _NEGLIGIBLE]
    rules = [rule(l_max, level) for level in levels]
    reach = np.cosh((_NEGLIGIBLE + _ALLOWANCE) / (np.array([highest_frequency(level) for level in levels]) - l_max))
    growth = np.vstack([zonal(l_max, reach) - polar_values(l_max)[:, None], reach - 1])
    start = np.cumsum([0, *map(len, rules)])
    return Ladder(nodes=np.vstack(rules), start=start, load=np.ascontiguousarray(growth.T / _ALLOWANCE))


@functools.lru_cache(maxsize=16)
def features(l_max: int, order: int) -> FloatArray:
    """Return [node, (1, Y_2k, …, Y_lmax,k, L̂)] for the azimuthal order k, with L̂_z at k = 0 and else sin θ."""
    nodes = ladder(l_max).nodes
    z = nodes[:, -2]
    harmonics, momentum = (associated(l_max, order, z).T, np.sqrt(1 - z * z)) if order else (nodes[:, :-2], z)
    return np.ascontiguousarray(np.column_stack([np.ones_like(z), harmonics, momentum]))
