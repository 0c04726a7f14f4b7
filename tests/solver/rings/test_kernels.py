import numpy as np
import pytest
from scipy.linalg import block_diag

from tests.physics.twins import zonal
from tests.support import settings_with
from vrr_hpc.solver.lanczos import largest_eigenvalue, solve_response
from vrr_hpc.solver.quadrature import TOP_LEVEL, rule
from vrr_hpc.solver.rings.moments import ring_moments
from vrr_hpc.solver.rings.response import RingResponse
from vrr_hpc.solver.solve import pose

SYSTEM = pose(settings_with(bins=[3, 5, 2], l_max=6), None).landscape.system


def random_response(seed, beta):
    random = np.random.default_rng(seed)
    half = random.normal(size=(3, 3, 16))
    covariance, conserved = np.einsum("acr,bcr->abr", half, half).copy(), 0.1 * random.normal(size=(2, 3, 16))
    factor = block_diag(*(SYSTEM.scale[:, :, None] * SYSTEM.root))
    matrix = factor.T @ np.einsum("abr,rs->arbs", covariance, np.eye(16)).reshape(48, 48) @ factor
    matrix -= conserved.reshape(2, -1).T @ conserved.reshape(2, -1)
    response = RingResponse(SYSTEM.couplings, SYSTEM.scale, SYSTEM.root, covariance, conserved, beta, np.empty((3, 16)))
    return response, beta * matrix


@pytest.mark.parametrize("level", range(TOP_LEVEL + 1))
def test_every_rule_integrates_the_harmonics(level):
    nodes = rule(10, level)
    np.testing.assert_allclose(8 * np.pi * nodes[:, :5].T * nodes[:, -1] @ nodes[:, :5], np.eye(5), atol=1e-12)


@pytest.mark.parametrize("l_max", [2, 6, 10, 12, 24])
@pytest.mark.parametrize("strength", [0.01, 100])
def test_moments_match_plain_numpy_also_where_exp_would_overflow(strength, l_max):
    coefficients, nodes = strength * np.random.default_rng(0).normal(size=(l_max // 2 + 1, 16)), rule(l_max, 2)
    found = ring_moments(coefficients, SYSTEM.mass, SYSTEM.weight, nodes)
    z, dz = np.concatenate([nodes[:, -2], -nodes[:, -2]]), np.tile(nodes[:, -1], 2)
    features, m, w = np.vstack([zonal(l_max, z), z]), SYSTEM.mass, SYSTEM.weight
    exponent = m[:, :, None] * (coefficients.T @ features) + np.log(dz)
    log_norm = np.logaddexp.reduce(exponent, axis=2)
    p = np.exp(exponent - log_norm[..., None])
    mean = np.einsum("krj,aj->akr", p, features)
    deviation = features[:, None, None] - mean[..., None]
    np.testing.assert_allclose(found.mean, (w * m * mean).sum(axis=1), atol=1e-10)
    expected = np.einsum("kr,krj,akrj,bkrj->abr", w * m * m, p, deviation, deviation)
    np.testing.assert_allclose(found.covariance, expected, atol=1e-10)
    assert found.log_partition == pytest.approx((w * log_norm).sum(), rel=1e-11)


@pytest.mark.parametrize("beta", [-1e4, -1, 0.1, 5])
def test_lanczos_solves_definite_and_indefinite_systems(beta):
    response, matrix = random_response(0, beta)
    b = np.random.default_rng(1).normal(size=(3, 16))
    x = solve_response(response, b, 1e-12).ravel()
    np.testing.assert_allclose(x - matrix @ x, b.ravel(), atol=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_largest_eigenvalue_is_exact_and_its_bounds_are_never_too_low(seed):
    response, matrix = random_response(seed, 1.0)
    exact = np.linalg.eigvalsh(matrix)[-1]
    assert largest_eigenvalue(response, 0.0) == pytest.approx(exact, rel=1e-7)
    assert largest_eigenvalue(response, 0.999 * exact) == pytest.approx(exact, rel=1e-7)
    assert exact * (1 - 1e-9) <= largest_eigenvalue(response, 1.001 * exact) <= 1.001 * exact
