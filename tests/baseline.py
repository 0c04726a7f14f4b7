"""The paper's method on numba and LAPACK: a second implementation, and the benchmark's yardstick.

E is a sum over all pairs, with overlaps interpolated in a table. The equilibrium is reached from β = 0 in 50 energies,
each a dense Newton solve in (β, γ, M_lk) on 100 Gauss–Legendre nodes. Nothing here is slowed on purpose: the table is
built beforehand, and the Jacobian is analytic and goes to LAPACK without a copy.
"""

import functools
from typing import NamedTuple

import numba
import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.optimize import brentq
from scipy.special import eval_legendre

from vrr_hpc.physics.overlaps import radial_overlaps

LOG_RATIO_STEP, E_STEP = np.log(100) / 199, 0.01  # the paper's 200 × 100 × 100 grid


class Solution(NamedTuple):
    beta: float
    gamma: float
    entropy: float
    theta_c: float
    iterations: int


@functools.cache
def overlap_table(l_max, e_max):
    """Return P_l(0)² O_l [ln(a_out / a_in), e_in, e_out, l] at a_out = 1, as far in e as is needed."""
    e = np.arange(int(e_max / E_STEP) + 2) * E_STEP
    ratio, e_in, e_out = np.meshgrid(np.exp(-np.arange(201) * LOG_RATIO_STEP), e, e, indexing="ij")
    overlaps = radial_overlaps(ratio.ravel(), e_in.ravel(), np.ones(1), e_out.ravel(), l_max)
    return overlaps.reshape(*ratio.shape, -1) * eval_legendre(np.arange(2, l_max + 1, 2), 0) ** 2


@numba.njit(fastmath=True, error_model="numpy")
def _pair_sum(m, a, e, direction, table, rise, fall):
    """The stars come sorted by a."""
    x, total = np.log(a) / LOG_RATIO_STEP, 0.0
    for out in range(len(m)):
        k, w = int(e[out] / E_STEP), e[out] / E_STEP % 1
        plane, inner = table[:, :, k] * (1 - w) + table[:, :, k + 1] * w, 0.0
        for star in range(out):
            i, j = int(x[out] - x[star]), int(e[star] / E_STEP)
            u, v = x[out] - x[star] - i, e[star] / E_STEP - j
            z = (
                direction[out, 0] * direction[star, 0]
                + direction[out, 1] * direction[star, 1]
                + direction[out, 2] * direction[star, 2]
            )
            even, odd, value = 1.0, z, 0.0
            for l in range(table.shape[3]):
                even = rise[2 * l] * z * odd - fall[2 * l] * even
                odd = rise[2 * l + 1] * z * even - fall[2 * l + 1] * odd
                near = plane[i, j, l] * (1 - v) + plane[i, j + 1, l] * v
                far = plane[i + 1, j, l] * (1 - v) + plane[i + 1, j + 1, l] * v
                value += even * (near * (1 - u) + far * u)
            inner += m[star] * value
        total += inner * m[out] / a[out]
    return total


def invariants(stars, table):
    assert stars.a.max() <= 100 * stars.a.min(), "the paper's table ends at a ratio of 100"
    order, l = np.argsort(stars.a), np.arange(2, 2 * table.shape[3] + 2)
    columns = (stars.m[order], stars.a[order], stars.e[order], stars.direction[order])
    momentum = stars.m * np.sqrt(stars.a * (1 - stars.e**2))
    energy = _pair_sum(*columns, table, 2 - 1 / l, 1 - 1 / l) / len(stars) ** 2
    return energy, np.linalg.norm(momentum @ stars.direction) / momentum.sum()


@functools.cache
def populations(settings):
    """Return each population's m, L and weight, and H[l, k, k′]."""
    cluster, (n_m, n_a, n_e) = settings.cluster, settings.bin_shape
    m, a = (top ** ((np.arange(n) + 0.5) / n) for top, n in ((cluster.m_max, n_m), (cluster.a_max, n_a)))
    e = cluster.e_min + (cluster.e_max - cluster.e_min) * (np.arange(n_e) + 0.5) / n_e
    m, a, e = (each.ravel() for each in np.meshgrid(m, a, e, indexing="ij"))
    weight = m ** (cluster.gamma_m + 1) * a ** (cluster.gamma_a + 1) * (e**cluster.gamma_e if n_e > 1 else 1)
    l, rings = np.arange(2, settings.model.l_max + 1, 2), n_a * n_e
    overlaps = np.array([[plain_overlap(a[r], e[r], a[s], e[s], l) for s in range(rings)] for r in range(rings)])
    couplings = 4 * np.pi / (2 * l + 1) * eval_legendre(l, 0) ** 2 * (overlaps + overlaps.transpose(1, 0, 2)) / 2
    h = np.tile(couplings.transpose(2, 0, 1), (1, n_m, n_m)) * np.outer(m, m)
    return m, m * np.sqrt(a * (1 - e * e)), weight / weight.sum(), np.ascontiguousarray(h)


def plain_overlap(a, e, other_a, other_e, l):
    """Return O_l by Gauss–Legendre, between the other's turning points on one orbit and round the kink on the other."""
    turns = np.arccos(np.clip((1 - other_a * (1 + other_e * np.array([-1, 1])) / a) / max(e, 1e-300), -1, 1))
    cuts, (x, w) = np.array([0, *turns, np.pi]), _gauss(80)
    radius = a * (1 - e * np.cos(cuts[:-1, None] + np.outer(np.diff(cuts), x)).ravel())
    share = np.outer(np.diff(cuts), w).ravel() * radius / (np.pi * a)
    kink = np.arccos(np.clip((1 - radius / other_a) / max(other_e, 1e-300), -1, 1))[:, None]
    x, w = _gauss(40)
    eta = np.hstack([kink * x, kink + (np.pi - kink) * x])
    other = other_a * (1 - other_e * np.cos(eta))
    time = np.hstack([kink * w, (np.pi - kink) * w]) / np.pi * other / other_a * share[:, None]
    low, high = np.minimum(radius[:, None], other), np.maximum(radius[:, None], other)
    return np.array([(time * (low / high) ** each / high).sum() for each in l])


@functools.cache
def _gauss(count):
    x, w = np.polynomial.legendre.leggauss(count)
    return (x + 1) / 2, w / 2


@numba.njit(fastmath=True, error_model="numpy")
def _fill_block(transposed, covariance, h, factor):
    """∂C_M[k, l] / ∂M[k′, l′], written in the order in which LAPACK reads it."""
    n_l, n_k = h.shape[:2]
    for other_l in range(n_l):
        for other in range(n_k):
            column = transposed[2 + other_l * n_k + other]
            for l in range(n_l):
                part = column[2 + l * n_k : 2 + (l + 1) * n_k]
                for k in range(n_k):
                    part[k] = factor[l] * covariance[l, other_l, k] * h[other_l, other, k]


def solve(energy, spin, settings, tolerance=1e-6):
    m, momentum, weight, h = populations(settings)
    l = np.arange(2, settings.model.l_max + 1, 2)
    y = np.sqrt((2 * l + 1) / (4 * np.pi))
    total = spin * weight @ momentum

    def features(z):
        return np.vstack([y[:, None] * eval_legendre(l[:, None], z), z])

    def boltzmann(beta, gamma, potential, f):
        return np.exp(beta * potential.T @ f[:-1] + gamma * np.outer(momentum, f[-1]))

    z, quadrature = np.polynomial.legendre.leggauss(100)
    f = features(z)
    products = (f[:, None] * f).reshape(-1, z.size)

    def moments(beta, gamma, potential):
        p = boltzmann(beta, gamma, potential, f) * quadrature
        p /= p.sum(axis=1, keepdims=True)
        mean = f @ p.T
        return mean, (products @ p.T).reshape(len(f), len(f), -1) - mean[:, None] * mean, p

    beta = 0.0
    gamma = brentq(lambda g: weight @ (momentum / np.tanh(momentum * g) - 1 / g) - total, 1e-7, 1e3)
    magnetisation = weight * moments(0.0, gamma, np.zeros(h.shape[:2]))[0][:-1]
    start = np.einsum("lk,lkj,lj", magnetisation, h, magnetisation) / 2
    transposed, iterations = np.empty((2 + magnetisation.size,) * 2), 0
    jacobian, norm, diagonal = transposed.T, (y[:, None] * weight).ravel(), np.arange(2, 2 + magnetisation.size)
    for target in np.geomspace(start, energy, 51)[1:]:
        for _ in range(30):
            potential = (h @ magnetisation[:, :, None])[:, :, 0]
            mean, covariance, p = moments(beta, gamma, potential)
            gaps = np.concatenate(
                [
                    [1 - (weight * mean[:-1] * potential).sum() / (2 * target)],
                    [1 - weight * momentum @ mean[-1] / total],
                    (magnetisation - weight * mean[:-1]).ravel() / norm,
                ]
            )
            if np.abs(gaps).max() < tolerance:
                break
            by_beta, by_gamma = (covariance[:, :-1] * potential).sum(axis=1), covariance[:, -1] * momentum
            _fill_block(transposed, covariance, h, -beta / y)
            jacobian[diagonal, diagonal] += 1 / norm
            for column, change in enumerate((by_beta, by_gamma)):
                jacobian[0, column] = -(weight * change[:-1] * potential).sum() / (2 * target)
                jacobian[1, column] = -(weight * momentum) @ change[-1] / total
                jacobian[2:, column] = -(change[:-1] / y[:, None]).ravel()
            jacobian[0, 2:] = -(h @ (weight * (mean + beta * by_beta)[:-1])[:, :, None]).ravel() / (2 * target)
            jacobian[1, 2:] = -(h @ (weight * beta * by_gamma[:-1])[:, :, None]).ravel() / total
            step = dgesv(jacobian, -gaps, overwrite_a=True)[2]
            beta, gamma, magnetisation = beta + step[0], gamma + step[1], magnetisation + step[2:].reshape(l.size, -1)
            iterations += 1
        else:
            raise ArithmeticError(f"the paper's method did not converge at E = {target}")

    heavy = weight * (m >= settings.measure.m_c)

    def within(cosine):
        return (
            boltzmann(beta, gamma, potential, features(cosine + (1 - cosine) * (z + 1) / 2)) @ quadrature * (1 - cosine)
        )

    heavy = heavy / heavy.sum() / within(-1.0)
    theta_c = np.degrees(np.arccos(brentq(lambda cosine: heavy @ within(cosine) - settings.measure.f_c, -1, 1)))
    return Solution(beta, gamma, -weight @ (p * np.log(2 * p / quadrature)).sum(axis=1), theta_c, iterations)
