"""Algebra on the stars' covariances C, which are [vector of stars, packed lower triangle, lane].

The features are (Y_2, …, Y_lmax, z). A change δu in a star's field and δγ changes its moments by C (δu, λ δγ).
"""

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import inlined, kernel
from vrr_hpc.numerics.lanes import DOUBLES, largest, load, splat, store, total
from vrr_hpc.physics.harmonics import USUAL_ORDERS

_TOGETHER = 8 * DOUBLES  # stars that are folded side by side, so that none waits for its division


@inlined
def packed(a: int, b: int) -> int:
    """Return the row of the element (a, b) of a symmetric matrix."""
    return (max(a, b) * (max(a, b) + 1) >> 1) + min(a, b)


@kernel
def fold(covariance: FloatArray, own: FloatArray, beta: float, begin: int, end: int) -> int:
    """Turn C into (C⁻¹ + β J_ii)⁻¹, in place. Return how many negative eigenvalues that has in all.

    That is a star's response once the part of the field that it makes itself is taken off. It needs no inverse: each
    multipole changes C by a matrix of rank one.
    """
    columns, pivots = np.empty((len(own) + 2) * _TOGETHER), np.empty(DOUBLES)
    if len(own) == USUAL_ORDERS:
        return _fold(USUAL_ORDERS, covariance, own, beta, columns, pivots, begin, end)
    return _fold(len(own), covariance, own, beta, columns, pivots, begin, end)


@inlined
def _fold(
    n_l: int,
    covariance: FloatArray,
    own: FloatArray,
    beta: float,
    columns: FloatArray,
    pivots: FloatArray,
    begin: int,
    end: int,
) -> int:
    negative, entries = 0, (n_l + 1) * (n_l + 2) >> 1
    for batch in range(begin, end, _TOGETHER):
        for l in range(n_l):
            for r in range(batch, min(batch + _TOGETHER, end), DOUBLES):
                at, lane = r * entries, r - batch
                for a in range(n_l + 1):
                    store(columns, a * _TOGETHER + lane, load(covariance, (0, 0, at + packed(a, l) * DOUBLES)))
                strength = beta * load(own, (l, r))
                pivot = 1.0 + strength * load(columns, l * _TOGETHER + lane)
                store(columns, (n_l + 1) * _TOGETHER + lane, strength / pivot)
                if beta < 0 and largest(0.0 - pivot) > 0:
                    store(pivots, 0, pivot)
                    for each in pivots:
                        negative += each < 0
            for r in range(batch, min(batch + _TOGETHER, end), DOUBLES):
                at, lane = r * entries, r - batch
                for a in range(n_l + 1):
                    factor = load(columns, (n_l + 1) * _TOGETHER + lane) * load(columns, a * _TOGETHER + lane)
                    for b in range(a + 1):
                        change = factor * load(columns, b * _TOGETHER + lane)
                        store(covariance, (0, 0, at), load(covariance, (0, 0, at)) - change)
                        at += DOUBLES
    return negative


@kernel
def respond(
    covariance: FloatArray, momentum: FloatArray, u: FloatArray, gamma: float, q: FloatArray, begin: int, end: int
) -> None:
    """Set q to the change in the moments that (u, λγ) makes."""
    n_l = len(u)
    for r in range(begin, end, DOUBLES):
        block, tilt = r // DOUBLES, load(momentum, r) * gamma
        for a in range(n_l):
            value, row = load(covariance, (block, packed(n_l, 0) + a, 0)) * tilt, a * (a + 1) >> 1
            for b in range(n_l):
                value += load(covariance, (block, row, 0)) * load(u, (b, r))
                row += 1 if b < a else b + 1
            store(q, (a, r), value)


@kernel
def respond_to_three(
    covariance: FloatArray,
    momentum: FloatArray,
    potential: FloatArray,
    gap: FloatArray,
    q: FloatArray,
    begin: int,
    end: int,
) -> tuple[float, float, float, float, float]:
    """Set q[0], q[1] and q[2] to the changes in the moments that (0, λ), (potential, 0) and (gap, 0) make.

    Return the change in L that each makes, and potential·q of the last two.
    """
    n_l = len(gap)
    spin_spin = spin_potential = spin_gap = potential_potential = potential_gap = splat(0.0)
    for r in range(begin, end, DOUBLES):
        block, tilt, last = r // DOUBLES, load(momentum, r), packed(n_l, 0)
        spin_spin += load(covariance, (block, last + n_l, 0)) * tilt * tilt
        for a in range(n_l):
            to_spin, row = load(covariance, (block, last + a, 0)) * tilt, a * (a + 1) >> 1
            to_potential = to_gap = splat(0.0)
            for b in range(n_l):
                element = load(covariance, (block, row, 0))
                to_potential += element * load(potential, (b, r))
                to_gap += element * load(gap, (b, r))
                row += 1 if b < a else b + 1
            store(q, (0, a, r), to_spin)
            store(q, (1, a, r), to_potential)
            store(q, (2, a, r), to_gap)
            felt = load(potential, (a, r))
            spin_potential, spin_gap = spin_potential + to_spin * felt, spin_gap + to_spin * load(gap, (a, r))
            potential_potential, potential_gap = (
                potential_potential + to_potential * felt,
                potential_gap + to_gap * felt,
            )
    return total(spin_spin), total(spin_potential), total(spin_gap), total(potential_potential), total(potential_gap)


@kernel
def trace(covariance: FloatArray, own: FloatArray, begin: int, end: int) -> float:
    """Return tr(Bᵀ C B) = Σ J_l(i, i) C_ll(i)."""
    result = splat(0.0)
    for r in range(begin, end, DOUBLES):
        for l in range(len(own)):
            result += load(own, (l, r)) * load(covariance, (r // DOUBLES, packed(l, l), 0))
    return total(result)


@kernel
def remove_own(u: FloatArray, factor: float, own: FloatArray, q: FloatArray, begin: int, end: int) -> float:
    """u −= factor J_ii q, in place. Return q·u."""
    result = splat(0.0)
    for l in range(len(u)):
        for r in range(begin, end, DOUBLES):
            value = load(u, (l, r)) - factor * load(own, (l, r)) * load(q, (l, r))
            store(u, (l, r), value)
            result += value * load(q, (l, r))
    return total(result)
