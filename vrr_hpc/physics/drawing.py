"""Draw a cluster: discs round von Mises–Fisher axes, and power laws in m, a and e (the paper's §3.1 and §3.5).

Every quantity is the inverse of its cumulative distribution at a uniform number, and those numbers depend on
(seed, realisation) alone. So neighbouring grid points get neighbouring clusters, and maps are smooth.
"""

import math

import numpy as np

from vrr_hpc import limits
from vrr_hpc.declaration import WHOLE_NUMBER
from vrr_hpc.errors import require_kind
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import kernel
from vrr_hpc.numerics.elementary import exp, join_log, split_log1p, turn
from vrr_hpc.numerics.lanes import DOUBLES, load, maximum, minimum, padded, sqrt, store
from vrr_hpc.numerics.uniform import entropy_of, fill_uniform, seeded_state
from vrr_hpc.physics.star_table import LX, LY, LZ, ROWS, A, E, M, StarTable, pad
from vrr_hpc.physics.stars import Stars
from vrr_hpc.settings import Cluster

_BLOCK = 512  # of numbers that stay in the first-level cache between loops


def draw_stars(cluster: Cluster | None = None, seed: int = 0, realisation: int = 0) -> Stars:
    """Return the very stars that a sweep draws for this seed and realisation, with L_tot along +z."""
    seed, realisation = WHOLE_NUMBER.check("seed", seed), WHOLE_NUMBER.check("realisation", realisation)
    cluster = require_kind("cluster", cluster or Cluster(), Cluster)
    limits.require_star_memory(cluster.n_stars)
    return draw_table(cluster, seed, realisation).stars().aligned()


def draw_table(cluster: Cluster, seed: int, realisation: int) -> StarTable:
    """Return one realisation, not yet rotated."""
    discs, rows = _uniform_numbers(entropy_of(int(seed), int(realisation)), cluster.n_disc, padded(cluster.n_stars))
    _power_law(rows[M], cluster.gamma_m, 1.0, cluster.m_max)
    _power_law(rows[A], cluster.gamma_a, 1.0, cluster.a_max)
    _power_law(rows[E], cluster.gamma_e, cluster.e_min, cluster.e_max)
    _directions(rows, discs, cluster.n_part, cluster.kappa, cluster.disc_cos)
    pad(rows, cluster.n_stars)
    return StarTable(rows, cluster.n_stars)


@kernel
def _uniform_numbers(entropy: bytes, n_disc: int, columns: int) -> tuple[FloatArray, FloatArray]:
    """Return two numbers for each disc, and a star table with numbers in all its rows but the last."""
    state, discs, rows = seeded_state(entropy), np.empty((n_disc, 2)), np.empty((ROWS, columns))
    fill_uniform(state, discs)
    fill_uniform(state, rows[:LZ])
    return discs, rows


@kernel
def _power_law(values: FloatArray, slope: float, low: float, high: float) -> None:
    """Turn uniform numbers u into draws from x^slope on [low, high], in place.

    With p = slope + 1, x = low [1 + u ((high / low)^p − 1)]^(1/p). Where p > 0 the same is written from the upper
    end, so that nothing overflows and `low` may be zero. expm1 and log1p carry it through p = 0.
    """
    if low == high:
        values[:] = low
        return
    power = slope + 1.0 if slope != -1.0 else -1e-30
    rising = power > 0
    reach = math.expm1(-abs(power) * np.log(high / low))
    start, rate, end = (reach, -reach, high) if rising else (0.0, reach, low)
    parts = np.empty((3, _BLOCK))
    for first in range(0, values.size, _BLOCK):
        count = min(_BLOCK, values.size - first)
        for i in range(0, count, DOUBLES):
            s, n, rest = split_log1p(start + rate * load(values, first + i))
            store(parts, (0, i), s)
            store(parts, (1, i), n)
            store(parts, (2, i), rest)
        for i in range(0, count, DOUBLES):
            store(parts, (0, i), join_log(load(parts, (0, i)), load(parts, (1, i))) + load(parts, (2, i)))
        for i in range(0, count, DOUBLES):
            store(values, first + i, minimum(maximum(end * exp(load(parts, (0, i)) * (1.0 / power)), low), high))


@kernel
def _directions(rows: FloatArray, discs: FloatArray, n_part: int, kappa: float, disc_cos: float) -> None:
    """Turn the uniform numbers in the rows LX and LY into directions within each disc's cap."""
    for i in range(0, rows.shape[1], DOUBLES):
        drop = load(rows, (LX, i)) * (1.0 - disc_cos)
        radius = sqrt(drop * (2.0 - drop))
        cosine, sine = turn(load(rows, (LY, i)))
        store(rows, (LX, i), radius * cosine)
        store(rows, (LY, i), radius * sine)
        store(rows, (LZ, i), 1.0 - drop)
    kappa = max(kappa, 1e-30)
    for disc in range(len(discs)):
        fall = min(-math.log1p(discs[disc, 0] * math.expm1(-2.0 * kappa)) / kappa, 2.0)
        cos_theta, sin_theta = 1.0 - fall, math.sqrt(fall * (2.0 - fall))
        cos_phi, sin_phi = math.cos(2 * math.pi * discs[disc, 1]), math.sin(2 * math.pi * discs[disc, 1])
        first, last = disc * n_part, (disc + 1) * n_part
        x, y, z = rows[LX, first:last], rows[LY, first:last], rows[LZ, first:last]
        for i in range(n_part):
            outward = cos_theta * x[i] + sin_theta * z[i]
            z[i] = cos_theta * z[i] - sin_theta * x[i]
            x[i] = cos_phi * outward - sin_phi * y[i]
            y[i] = sin_phi * outward + cos_phi * y[i]
