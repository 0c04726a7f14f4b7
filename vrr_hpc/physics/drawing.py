"""Draw a cluster: discs round von Mises–Fisher axes, and power laws in m, a and e (the paper's §3.1 and §3.5).

Every quantity is the inverse of its cumulative distribution at a uniform number, and those numbers depend on
(seed, realisation) alone. So neighbouring grid points get neighbouring clusters, and maps are smooth.
"""

import math
from typing import NamedTuple

import numpy as np

from vrr_hpc import limits
from vrr_hpc.declaration import WHOLE_NUMBER
from vrr_hpc.errors import require_kind
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import kernel
from vrr_hpc.numerics.elementary import exp, join_log, split_log1p, turn
from vrr_hpc.numerics.lanes import DOUBLES, load, maximum, minimum, padded, sqrt, store
from vrr_hpc.numerics.uniform import Stream, entropy_of, fill_uniform, put_uniform, seeded_stream
from vrr_hpc.physics.star_table import LX, LY, LZ, ROWS, StarTable, pad
from vrr_hpc.physics.stars import Stars
from vrr_hpc.settings import Cluster

_BLOCK = 512  # of numbers that stay in the first-level cache between loops
_MADE = 4 + 3 + 4  # uniform numbers that the three loops of a power law make for each vector

_Law = tuple[float, float, float]  # a power law's slope, and its ends


class Recipe(NamedTuple):
    """A `Cluster` as kernels take it."""

    n_disc: int
    n_part: int
    columns: int
    laws: tuple[_Law, _Law, _Law]  # of m, a and e
    kappa: float
    disc_cos: float

    @classmethod
    def of(cls, cluster: Cluster) -> "Recipe":
        laws = (
            (cluster.gamma_m, 1.0, cluster.m_max),
            (cluster.gamma_a, 1.0, cluster.a_max),
            (cluster.gamma_e, cluster.e_min, cluster.e_max),
        )
        return cls(cluster.n_disc, cluster.n_part, padded(cluster.n_stars), laws, cluster.kappa, cluster.disc_cos)


def draw_stars(cluster: Cluster | None = None, seed: int = 0, realisation: int = 0) -> Stars:
    """Return the very stars that a sweep draws for this seed and realisation, with L_tot along +z."""
    seed, realisation = WHOLE_NUMBER.check("seed", seed), WHOLE_NUMBER.check("realisation", realisation)
    cluster = require_kind("cluster", cluster or Cluster(), Cluster)
    limits.require_star_memory(cluster.n_stars)
    return draw_table(cluster, seed, realisation).stars().aligned()


def draw_table(cluster: Cluster, seed: int, realisation: int) -> StarTable:
    """Return one realisation, not yet rotated."""
    return StarTable(draw_rows(entropy_of(int(seed), int(realisation)), Recipe.of(cluster))[0], cluster.n_stars)


@kernel
def draw_rows(entropy: bytes, recipe: Recipe) -> tuple[FloatArray, FloatArray]:
    """Return a star table's rows, and frames[disc, (two directions in its plane, its axis), xyz].

    The stream gives two uniform numbers to each disc, and then fills one row after another.
    """
    discs, rows = np.empty(2 * recipe.n_disc), np.empty((ROWS, recipe.columns))
    stream = fill_uniform(fill_uniform(seeded_stream(entropy), discs), rows[0])
    # Each law makes the numbers of the next row and some more. Those that reach the last row are not used.
    later, share = rows[1:].reshape(-1), recipe.columns // DOUBLES * _MADE
    for row, (slope, low, high) in enumerate(recipe.laws):
        stream = _power_law(rows[row], slope, low, high, stream, later[row * share : (row + 1) * share])
    frames = _directions(rows, discs.reshape(-1, 2), recipe.n_part, recipe.kappa, recipe.disc_cos)
    pad(rows, recipe.n_disc * recipe.n_part)
    return rows, frames


@kernel
def _power_law(values: FloatArray, slope: float, low: float, high: float, stream: Stream, later: FloatArray) -> Stream:
    """Turn uniform numbers u into draws from x^slope on [low, high], in place, and meanwhile fill `later` with more.

    With p = slope + 1, x = low [1 + u ((high / low)^p − 1)]^(1/p). Where p > 0 the same is written from the upper
    end, so that nothing overflows and `low` may be zero. expm1 and log1p carry it through p = 0.
    """
    if low == high:
        values[:] = low
        return fill_uniform(stream, later)
    power = slope + 1.0 if slope != -1.0 else -1e-30
    rising = power > 0
    reach = math.expm1(-abs(power) * np.log(high / low))
    start, rate, end = (reach, -reach, high) if rising else (0.0, reach, low)
    parts = np.empty((3, _BLOCK))
    made = 0
    for first in range(0, values.size, _BLOCK):
        count = min(_BLOCK, values.size - first)
        for i in range(0, count, DOUBLES):
            s, n, rest = split_log1p(start + rate * load(values, first + i))
            store(parts, (0, i), s)
            store(parts, (1, i), n)
            store(parts, (2, i), rest)
            stream, made = put_uniform(stream, later, made, 4), made + 4
        for i in range(0, count, DOUBLES):
            store(parts, (0, i), join_log(load(parts, (0, i)), load(parts, (1, i))) + load(parts, (2, i)))
            stream, made = put_uniform(stream, later, made, 3), made + 3
        for i in range(0, count, DOUBLES):
            store(values, first + i, minimum(maximum(end * exp(load(parts, (0, i)) * (1.0 / power)), low), high))
            stream, made = put_uniform(stream, later, made, 4), made + 4
    return stream


@kernel
def _directions(rows: FloatArray, discs: FloatArray, n_part: int, kappa: float, disc_cos: float) -> FloatArray:
    """Turn the uniform numbers in the rows LX and LY into directions within each disc's cap. Return their frames."""
    for i in range(0, rows.shape[1], DOUBLES):
        drop = load(rows, (LX, i)) * (1.0 - disc_cos)
        radius = sqrt(drop * (2.0 - drop))
        cosine, sine = turn(load(rows, (LY, i)))
        store(rows, (LX, i), radius * cosine)
        store(rows, (LY, i), radius * sine)
        store(rows, (LZ, i), 1.0 - drop)
    kappa, frames = max(kappa, 1e-30), np.empty((len(discs), 3, 3))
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
        frame = frames[disc]
        frame[0, 0], frame[0, 1], frame[0, 2] = cos_phi * cos_theta, sin_phi * cos_theta, -sin_theta
        frame[1, 0], frame[1, 1], frame[1, 2] = -sin_phi, cos_phi, 0.0
        frame[2, 0], frame[2, 1], frame[2, 2] = cos_phi * sin_theta, sin_phi * sin_theta, cos_theta
    return frames
