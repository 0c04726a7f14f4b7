"""The tuned kernels of single stars, each against plain NumPy."""

import numpy as np
import pytest

from tests.physics.twins import fine_nodes, zonal
from vrr_hpc import Cluster, Model, draw_stars
from vrr_hpc.solver.stars import covariance as algebra
from vrr_hpc.solver.stars.band import Band
from vrr_hpc.solver.stars.conditioning import reactions
from vrr_hpc.solver.stars.merging import merged
from vrr_hpc.solver.stars.response import StarResponse
from vrr_hpc.solver.stars.system import StarSystem

pytestmark = pytest.mark.parametrize("l_max", [2, 10, 14])


def system_and_field(l_max, n_part=13, strength=0.3, mass=1, length=1):
    stars = draw_stars(Cluster(n_disc=17, n_part=n_part, a_max=3))
    system = StarSystem.of(mass * stars.m, length * stars.a, stars.e, Model(l_max=l_max))
    return system, strength * np.random.default_rng(0).normal(size=system.field.own.shape)


def unpacked(covariance, n_l):
    rows = [[algebra.packed(a, b) for b in range(n_l + 1)] for a in range(n_l + 1)]
    return covariance[:, rows].transpose(0, 3, 1, 2).reshape(-1, n_l + 1, n_l + 1)


@pytest.mark.parametrize("strength", [1e-3, 0.1, 10])
def test_each_stars_own_quadrature_gives_its_moments(l_max, strength):
    system, u = system_and_field(l_max, strength=strength)
    found, (m, momentum, w), (z, dz) = system.moments(u, strength, 0), system.weights, fine_nodes(panels=600)
    features = np.vstack([zonal(l_max, z), z])
    exponent = m[:, None] * (np.vstack([u, strength * momentum]).T @ features) + np.log(dz / 2)
    log_norm = np.logaddexp.reduce(exponent, axis=1)
    p = np.exp(exponent - log_norm[:, None])
    mean = p @ features.T
    covariance = np.einsum("ij,aj,bj->iab", p, features, features, optimize=True) - mean[:, None] * mean[..., None]
    np.testing.assert_allclose(found.q, w * m * mean[:, :-1].T, atol=1e-8 * np.abs(found.q).max())
    expected = (w * m * m)[:, None, None] * covariance
    np.testing.assert_allclose(unpacked(found.covariance, l_max // 2), expected, atol=1e-5 * np.abs(expected).max())
    assert (found.log_partition, found.momentum) == pytest.approx((w @ log_norm, w * m * momentum @ mean[:, -1]))


@pytest.mark.parametrize("beta", [30, -3000])
def test_folding_inverts_and_counts_the_negative_eigenvalues(l_max, beta):
    system, u = system_and_field(l_max, strength=1e-3)
    covariance, real = system.moments(u, 0.01, 0).covariance, system.weights.mass > 0
    own = np.append(system.field.own, np.zeros((1, real.size)), axis=0).T[real]
    inverse = np.linalg.inv(unpacked(covariance, l_max // 2)[real]) + beta * own[:, None] * np.eye(l_max // 2 + 1)
    negative = system.over_stars(algebra.fold, covariance, system.field.own, float(beta))
    np.testing.assert_allclose(unpacked(covariance, l_max // 2)[real], np.linalg.inv(inverse), rtol=1e-6, atol=1e-12)
    assert negative == (np.linalg.eigvalsh(inverse) < 0).sum()
    assert (negative > 0) == (beta < 0)


def test_the_reactions_are_products_with_the_covariances(l_max):
    system, u = system_and_field(l_max)
    moments, n_l, momentum = system.moments(u, 0.1, 0), l_max // 2, system.weights.momentum
    potential, gap = np.random.default_rng(1).normal(size=(2, *u.shape))
    pushes = np.array([[*(0 * u), momentum], [*potential, 0 * momentum], [*gap, 0 * momentum]])
    changes = np.einsum("iab,kbi->kai", unpacked(moments.covariance, n_l), pushes)
    products, small = np.einsum("jai,kai->jk", pushes, changes), 1e-13 * np.abs(changes).max()
    np.testing.assert_allclose(system.respond(moments, gap, 2.0), (changes[2] + 2 * changes[0])[:n_l], atol=small)
    found = reactions(system, moments, potential, gap)
    np.testing.assert_allclose(found.q, changes[:, :n_l], atol=small)
    assert (found.spin_variance, found.spin_from_gap, found.energy_from_gap) == pytest.approx(
        products[[0, 0, 1], [0, 2, 2]]
    )
    assert found.slope == pytest.approx(products[0, 1] / products[0, 0])
    assert found.energy_variance == pytest.approx(1 / np.linalg.inv(products[:2, :2])[1, 1])


def test_the_totals_are_plain_sums(l_max):
    system, _ = system_and_field(l_max, n_part=2000)
    m, momentum, w = system.weights
    assert system.total_momentum == pytest.approx(w @ (m * momentum), rel=1e-13)
    assert system.typical_beta == pytest.approx(4 * np.pi / (w @ (m * m * system.field.own[0])), rel=1e-13)


def test_no_exponent_is_above_the_largest(l_max):
    (system, u), z = system_and_field(l_max), np.linspace(-1, 1, 101)
    (bound,), (mass, momentum, _) = system.by_part(system.largest_exponent, u, -0.4), system.weights
    assert np.abs(mass[:, None] * (u.T @ zonal(l_max, z) - 0.4 * np.outer(momentum, z))).max() <= bound * (1 + 1e-12)
    assert bound == pytest.approx((mass * (zonal(l_max, z)[:, -1] @ np.abs(u) + 0.4 * momentum)).max())


def dense(apply, like, n_l):
    """Return the matrix of an operator on the grid."""
    columns = []
    for cell, l in np.ndindex(len(like), n_l):
        x, image = np.zeros(like.shape), np.zeros(like.shape)
        x[cell, l] = 1.0
        apply(x, image)
        columns.append(image[:, :n_l].ravel())
    return np.array(columns)


@pytest.mark.parametrize(("mass", "length"), [(1, 1), (1e30, 1e16), (1e-25, 1e-40)])
def test_the_band_is_the_product_that_visits_every_star_in_any_units(l_max, mass, length):
    system, u = system_and_field(l_max, mass=mass, length=length)
    moments, like = system.moments(u / mass, 0.1 / mass / length**0.5, 0), system.field.blank()
    band = Band(system.field, moments.covariance, system.typical_beta)
    found = dense(band.apply, like, l_max // 2)
    expected = dense(lambda x, y: system.field.reduce(system.respond(moments, system.expanded(x)), y), like, l_max // 2)
    np.testing.assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())
    assert band.squared_norm() == pytest.approx((expected**2).sum(), rel=1e-6, abs=0)


def test_the_proof_on_the_band_finds_the_dense_eigenvalue(l_max):
    system, u = system_and_field(l_max, n_part=100, strength=0.01)
    moments = system.moments(u, 0.01, 0)
    response = StarResponse(system, moments, system.typical_beta, system.potential(moments.q)[0])
    response._band = Band(system.field, moments.covariance, system.typical_beta)  # whether it pays or not
    spectrum, found = response.spectrum(), response.eigenvalue(0.0)
    assert spectrum.squared
    response._band = None
    expected = np.linalg.eigvalsh(dense(response.apply, response.blank(), l_max // 2))
    assert (expected**2).sum() < spectrum.total < 1.01 * (expected**2).sum()
    assert found == pytest.approx(expected[-1], rel=1e-5)


def test_merged_stars_keep_their_momentum_and_their_ceiling(l_max):
    system, _ = system_and_field(l_max, n_part=100)
    groups = merged(system)
    assert groups.system.total_momentum == pytest.approx(system.total_momentum)
    np.testing.assert_allclose(groups.shared_out(groups.system.polar_moments()), system.polar_moments())
    ceilings = [each.potential(each.polar_moments())[1] for each in (system, groups.system)]
    assert ceilings[1] == pytest.approx(ceilings[0], rel=1e-12)
