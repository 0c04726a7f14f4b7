"""Each star's means and covariances under p(z) ∝ exp(m [Σ_l u_l Y_l(z) + γ λ z]), on a quadrature of its own.

A vector holds eight stars, which share the level that the sharpest of them needs. The features are the harmonics of
one azimuthal order and, last, the component of L̂ that this order conserves.
"""

import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, IndexArray
from vrr_hpc.numerics.compiled import inlined, kernel
from vrr_hpc.numerics.elementary import exp2, log
from vrr_hpc.numerics.lanes import DOUBLES, Lanes, largest, load, maximum, splat, store, total
from vrr_hpc.numerics.running_sums import SUMS, add_columns, no_sums
from vrr_hpc.physics.harmonics import USUAL_ORDERS
from vrr_hpc.solver.stars.ladder import Ladder

_EMPTY = -40.0  # a node whose exponent is this far below the peak holds nothing
_FEW_NODES = 24  # too few to look for empty ones
_PAIR = 2 * DOUBLES
_NORTH, _SOUTH = 0, DOUBLES  # places in a pair of vectors
_EVEN, _ODD = 0, DOUBLES  # north plus south, and north less south


class Weights(NamedTuple):
    """The padding has no mass."""

    mass: FloatArray
    momentum: FloatArray  # λ
    weight: FloatArray  # w, which is 1/N unless stars were merged


class Quadrature(NamedTuple):
    """Each star gets `extra_levels` above the level that it is expected to need, and one more if `finely`.

    Unless the order is 0 the `features` average to zero over azimuth: they are not `centred`, and q has no meaning.
    """

    ladder: Ladder
    extra_levels: int
    finely: bool
    features: FloatArray
    centred: bool
    with_covariance: bool


class _Scratch(NamedTuple):
    """These are flat, so that the strides are constants. The lanes come last."""

    exponents: FloatArray  # [feature]: m times the coefficients
    mean: FloatArray  # [feature]
    values: FloatArray  # [node, side or parity]
    kept: IndexArray  # [node]


@kernel
def star_moments(
    stars: Weights,
    u: FloatArray,
    gamma: float,
    quadrature: Quadrature,
    q: FloatArray,
    covariance: FloatArray,
    begin: int,
    end: int,
) -> tuple[float, float]:
    """Set q = w m ⟨Y_l⟩ and, if it is wanted, the packed w m² Cov(f, f′). Return Σ w ln ⟨exp(m ψ)⟩ and Σ w m λ ⟨z⟩."""
    n_l, most = len(u), quadrature.ladder.start[-1] - quadrature.ladder.start[-2]
    scratch = _Scratch(
        exponents=np.empty((n_l + 1) * DOUBLES),
        mean=np.empty((n_l + 1) * DOUBLES),
        values=np.empty(most * _PAIR),
        kept=np.empty(most, np.uint32),
    )
    if n_l == USUAL_ORDERS:
        return _moments(USUAL_ORDERS, stars, u, gamma, quadrature, scratch, q, covariance, begin, end)
    return _moments(n_l, stars, u, gamma, quadrature, scratch, q, covariance, begin, end)


@inlined
def _moments(
    n_l: int,
    stars: Weights,
    u: FloatArray,
    gamma: float,
    quadrature: Quadrature,
    scratch: _Scratch,
    q: FloatArray,
    covariance: FloatArray,
    begin: int,
    end: int,
) -> tuple[float, float]:
    ladder, features, (exponents, mean, values, kept) = quadrature.ladder, quadrature.features, scratch
    log_partition = momentum = splat(0.0)
    for r in range(begin, end, DOUBLES):
        m, w = load(stars.mass, r), load(stars.weight, r)
        for l in range(n_l):
            store(exponents, l * DOUBLES, m * load(u, (l, r)))
        store(exponents, n_l * DOUBLES, m * load(stars.momentum, r) * gamma)
        level = min(_level_for(n_l, exponents, ladder.load) + quadrature.extra_levels, len(ladder.load) - 2)
        first, last = ladder.start[level + quadrature.finely], ladder.start[level + quadrature.finely + 1]
        count, top = _probabilities(n_l, exponents, ladder.nodes, first, last, values, kept)
        norm = square = splat(0.0)
        for j in range(count):
            height = features[kept[j], np.uint64(n_l + 1)]
            norm += load(values, j * _PAIR + _EVEN)
            square += load(values, j * _PAIR + _EVEN) * (height * height)
        inverse, scale = 1.0 / norm, w * m * m
        log_partition += w * (log(norm) + top)
        at = r * covariance.shape[1]
        for a in range(n_l + 1):
            parity, column = _ODD if a == n_l else _EVEN, np.uint64(a + 1)
            if not quadrature.with_covariance:
                summed = splat(0.0)
                for j in range(count):
                    summed += load(values, j * _PAIR + parity) * features[kept[j], column]
                store(mean, a * DOUBLES, summed * inverse)
                continue
            for block in range(0, min(a + 1, n_l), SUMS):
                summed, sums = splat(0.0), no_sums()
                for j in range(count):
                    term = load(values, j * _PAIR + parity) * features[kept[j], column]
                    summed, sums = summed + term, add_columns(sums, term, features, kept[j], block + 1, n_l)
                own_mean = summed * inverse * (1.0 if quadrature.centred else 0.0)
                store(mean, a * DOUBLES, own_mean)
                for n, product in enumerate(sums):
                    if block + n <= min(a, n_l - 1):
                        spread = product * inverse - own_mean * load(mean, (block + n) * DOUBLES)
                        store(covariance, (0, 0, at), scale * spread)
                        at += DOUBLES
        if quadrature.with_covariance:
            along = load(mean, n_l * DOUBLES)
            store(covariance, (0, 0, at), scale * (square * inverse - along * along))
        for l in range(n_l):
            store(q, (l, r), w * m * load(mean, l * DOUBLES))
        momentum += w * m * load(stars.momentum, r) * load(mean, n_l * DOUBLES)
    return total(log_partition), total(momentum)


@inlined
def _level_for(n_l: int, exponents: FloatArray, loads: FloatArray) -> int:
    for level in range(len(loads)):
        burden = splat(0.0)
        for f in range(n_l + 1):
            burden += maximum(load(exponents, f * DOUBLES), 0.0 - load(exponents, f * DOUBLES)) * loads[level, f]
        if largest(burden) <= 1:
            return level
    return len(loads)


@inlined
def _probabilities(
    n_l: int, exponents: FloatArray, nodes: FloatArray, first: int, last: int, values: FloatArray, kept: IndexArray
) -> tuple[int, Lanes]:
    """Set the even and odd parts of exp(exponent − top) dz at the nodes that are `kept`. Return their count and top."""
    top = splat(-np.inf)
    for j in range(last - first):
        node = np.uint64(first + j)
        even, odd = splat(0.0), load(exponents, n_l * DOUBLES) * nodes[node, np.uint64(n_l)]
        for l in range(n_l):
            even += load(exponents, l * DOUBLES) * nodes[node, l]
        store(values, j * _PAIR + _NORTH, even + odd)
        store(values, j * _PAIR + _SOUTH, even - odd)
        top = maximum(top, maximum(even + odd, even - odd))
    count = 0
    for j in range(last - first):
        north, south = load(values, j * _PAIR + _NORTH) - top, load(values, j * _PAIR + _SOUTH) - top
        if last - first > _FEW_NODES and largest(maximum(north, south)) < _EMPTY:
            continue
        up, down = exp2(north * (1 / math.log(2))), exp2(south * (1 / math.log(2)))
        weight = nodes[np.uint64(first + j), np.uint64(n_l + 1)]
        store(values, count * _PAIR + _EVEN, (up + down) * weight)
        store(values, count * _PAIR + _ODD, (up - down) * weight)
        kept[np.uint64(count)] = first + j
        count += 1
    return count, top
