"""Means and covariances under p(z) ∝ exp(m ψ_r(z)), with ψ_r = Σ_l u_lr Y_l(z) + γ λ_r z.

The features are f = (Y_2, …, Y_lmax, z), and their coefficients (u_r, γ λ_r). A vector holds eight rings.
"""

import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import inlined, kernel
from vrr_hpc.numerics.elementary import exp2, log
from vrr_hpc.numerics.lanes import DOUBLES, Lanes, largest, load, maximum, splat, store, total
from vrr_hpc.numerics.running_sums import SUMS, add_columns, no_sums

_EVEN, _ODD = range(2)  # north + south, and north − south


class RingMoments(NamedTuple):
    mean: FloatArray  # [feature, ring]: Σ_m w m ⟨f⟩, so q and then the mass moment of z
    covariance: FloatArray  # [feature, feature, ring]: Σ_m w m² Cov(f, f′)
    density: FloatArray  # [(north + south, north − south), node, ring]: Σ_m w m² times the node's probability
    log_partition: float  # Σ w ln ⟨exp(m ψ)⟩ over the sphere
    lumpiness: float  # Σ w m (largest probability of a node and its mirror image)²


@kernel
def ring_moments(coefficients: FloatArray, mass: FloatArray, weight: FloatArray, rule: FloatArray) -> RingMoments:
    features, rings = coefficients.shape
    mean, covariance = np.empty((features, rings)), np.empty((features, features, rings))
    density = np.zeros((2, len(rule), rings))
    exponents, shares = np.empty((2, len(rule), DOUBLES)), np.empty((2, len(rule), DOUBLES))
    own = np.empty((len(mass), features + 1, DOUBLES))
    log_partition = lumpiness = splat(0.0)
    for r in range(0, rings, DOUBLES):
        top, filled = _exponents(coefficients, r, rule, exponents), 0
        for k in range(len(mass)):
            m, w = load(mass, (k, r)), load(weight, (k, r))
            if largest(w) == 0.0:
                continue
            norm, peak, height = _shares(m, exponents, rule, shares)
            inverse = 1.0 / norm
            log_partition += w * (log(norm) + m * top)
            lumpiness += w * m * (peak * inverse) * (peak * inverse)
            for first in range(0, features - 1, SUMS):
                sums = no_sums()
                for j in range(len(rule)):
                    sums = add_columns(sums, load(shares, (_EVEN, j, 0)), rule, j, first, features - 2)
                for n, value in enumerate(sums):
                    store(own, (filled, min(first + n, features - 2), 0), value * (m * inverse))
            store(own, (filled, features - 1, 0), height * (m * inverse))
            store(own, (filled, features, 0), w)
            scale = w * m * m * inverse
            for j in range(len(rule)):
                store(density, (_EVEN, j, r), load(density, (_EVEN, j, r)) + scale * load(shares, (_EVEN, j, 0)))
                store(density, (_ODD, j, r), load(density, (_ODD, j, r)) + scale * load(shares, (_ODD, j, 0)))
            filled += 1
        _sum_over_masses(own, filled, density, rule, r, mean, covariance)
    return RingMoments(
        mean=mean,
        covariance=covariance,
        density=density,
        log_partition=total(log_partition),
        lumpiness=total(lumpiness),
    )


@inlined
def _exponents(coefficients: FloatArray, r: int, rule: FloatArray, out: FloatArray) -> Lanes:
    """Set out[(north, south), node] to (ψ − top) / ln 2, which cannot overflow. Return top, the largest ψ."""
    n_l, top = len(coefficients) - 1, splat(-np.inf)
    for j in range(len(rule)):
        potential, tilt = splat(0.0), load(coefficients, (n_l, r)) * rule[j, n_l]
        for l in range(n_l):
            potential += load(coefficients, (l, r)) * rule[j, l]
        store(out, (0, j, 0), potential + tilt)
        store(out, (1, j, 0), potential - tilt)
        top = maximum(top, maximum(potential + tilt, potential - tilt))
    for side in range(2):
        for j in range(len(rule)):
            store(out, (side, j, 0), (load(out, (side, j, 0)) - top) * (1 / math.log(2)))
    return top


@inlined
def _shares(m: Lanes, exponents: FloatArray, rule: FloatArray, out: FloatArray) -> tuple[Lanes, Lanes, Lanes]:
    """Set out[parity, node] to the weighted exp(m ψ). Return the even ones' sum and largest, and the integral of z."""
    # Each exp is a long chain of dependent steps. In a short loop of their own, more of them overlap.
    for j in range(len(rule)):
        store(out, (0, j, 0), exp2(m * load(exponents, (0, j, 0))))
        store(out, (1, j, 0), exp2(m * load(exponents, (1, j, 0))))
    norm = peak = height = splat(0.0)
    z, weight = np.uint64(rule.shape[1] - 2), np.uint64(rule.shape[1] - 1)
    for j in range(len(rule)):
        up, down = load(out, (0, j, 0)), load(out, (1, j, 0))
        even, odd = (up + down) * rule[j, weight], (up - down) * rule[j, weight]
        store(out, (_EVEN, j, 0), even)
        store(out, (_ODD, j, 0), odd)
        norm, peak, height = norm + even, maximum(peak, even), height + odd * rule[j, z]
    return norm, peak, height


@inlined
def _sum_over_masses(
    own: FloatArray, count: int, density: FloatArray, rule: FloatArray, r: int, mean: FloatArray, covariance: FloatArray
) -> None:
    """`own` holds m ⟨f⟩ and then w, of `count` masses. Second moments need only the density summed over them."""
    n_l = len(mean) - 1
    for a in range(n_l + 1):
        value = splat(0.0)
        for k in range(count):
            value += load(own, (k, n_l + 1, 0)) * load(own, (k, a, 0))
        store(mean, (a, r), value)
        for first in range(0, min(a + 1, n_l), SUMS):
            _covariances(own, count, density, rule, r, a, first, min(a, n_l - 1), int(a == n_l), covariance)
    _covariances(own, count, density, rule, r, n_l, n_l, n_l, _EVEN, covariance)


@inlined
def _covariances(
    own: FloatArray,
    count: int,
    density: FloatArray,
    rule: FloatArray,
    r: int,
    a: int,
    first: int,
    last: int,
    parity: int,
    covariance: FloatArray,
) -> None:
    """Set those of feature `a` with a block of features, whose products with it all have this parity."""
    sums = no_sums()
    for j in range(len(rule)):
        sums = add_columns(sums, load(density, (parity, j, r)) * rule[j, np.uint64(a)], rule, j, first, last)
    for k in range(count):
        moment = load(own, (k, len(covariance), 0)) * load(own, (k, a, 0))
        sums = (
            sums[0] - moment * load(own, (k, first, 0)),
            sums[1] - moment * load(own, (k, min(first + 1, last), 0)),
            sums[2] - moment * load(own, (k, min(first + 2, last), 0)),
            sums[3] - moment * load(own, (k, min(first + 3, last), 0)),
            sums[4] - moment * load(own, (k, min(first + 4, last), 0)),
        )
    for n, value in enumerate(sums):
        store(covariance, (a, min(first + n, last), r), value)
        store(covariance, (min(first + n, last), a, r), value)
