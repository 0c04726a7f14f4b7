import math
import operator

import numpy as np
import pytest
from scipy.linalg import block_diag

from tests.physics.twins import fine_nodes, plain_density, real_harmonics
from vrr_hpc import Cluster, Measure, Model, Settings, branches, draw_stars
from vrr_hpc.physics.couplings import ring_couplings
from vrr_hpc.solver.iteration import Point
from vrr_hpc.solver.star_by_star import solve_stars
from vrr_hpc.solver.stars import last_step
from vrr_hpc.solver.stars.newton import StarEquations, newton
from vrr_hpc.solver.stars.response import StarResponse
from vrr_hpc.solver.state import Goal

L_MAX = 4


def dense_eigenvalue(distribution, beta, k):
    """Return the largest eigenvalue of β C J with no diagonal, from a quadrature over the whole sphere."""
    stars, (z, dz), phi = distribution.populations, fine_nodes(panels=40), 2 * np.pi * np.arange(16) / 16
    count, m = stars.a.size, stars.mass[0]
    x, y = (np.outer(np.sqrt(1 - z * z), part(phi)).ravel() for part in (np.cos, np.sin))
    orders = [l for l in range(2, L_MAX + 1, 2) if l >= k]
    features = [real_harmonics(np.c_[x, y, z.repeat(16)], l)[max(2 * k - 1, 0)] for l in orders]
    features = np.array([*features, x if k else z.repeat(16)])
    p = (plain_density(distribution, z)[0] * dz).repeat(16, axis=1) / 16
    mean = features @ p.T
    covariance = np.einsum("aj,bj,ij->abi", features, features, p, optimize=True) - mean[:, None] * mean
    covariance = np.einsum("abi,ij->aibj", covariance * m * m / count, np.eye(count)).reshape(len(features) * count, -1)
    couplings = ring_couplings(stars.a, stars.e, L_MAX)[-len(orders) :] * (1 - np.eye(count))
    couplings = block_diag(*couplings, np.zeros((count, count)))
    momentum = np.append(np.zeros(len(orders) * count), stars.ring_momentum)
    for held in [momentum, couplings @ (mean * m / count).ravel()][: max(2 - k, 0)]:
        covariance -= np.outer(covariance @ held, covariance @ held) / (held @ covariance @ held)
    return np.linalg.eigvals(beta * covariance @ couplings).real.max()


@pytest.mark.parametrize("values", [{"n_disc": 4, "n_part": 6}, {"n_disc": 1, "n_part": 24, "disc_cos": 0.7}], ids=str)
def test_every_order_matches_a_dense_calculation_at_either_sign_of_beta(values):
    found = solve_stars(draw_stars(Cluster(m_max=20, a_max=5, **values)), Model(l_max=L_MAX), Measure())
    assert (found.beta < 0) == (values["n_disc"] == 1)
    expected = [dense_eigenvalue(found.distribution, found.beta, k) for k in range(L_MAX + 1)]
    assert found.stability == pytest.approx(expected, abs=1e-5)


def test_the_proof_of_a_maximum_agrees_with_the_dense_eigenvalue():
    """Away from its own β a state is no solution, but the algebra of the proof is the same, and it can fail."""
    found = solve_stars(draw_stars(Cluster(n_disc=1, n_part=12, disc_cos=0.7, a_max=30)), Model(l_max=L_MAX), Measure())
    (problem, state), verdicts, with_negative_pivots = found._origin, set(), 0
    system = problem.landscape.system
    per_unit_beta = {sign: dense_eigenvalue(found.distribution, sign, 0) for sign in (-1, 1)}
    for beta in np.concatenate([np.geomspace(0.3, 3e4, 60), -np.geomspace(0.3, 3e4, 60)]):
        moments = system.moments(state.v, state.gamma, 1)
        response = StarResponse(system, moments, beta, system.potential(moments.q)[0])
        proved = response.eigenvalue(0.8) < 1 if beta > 0 else response.is_maximum_at_negative_beta()
        assert proved == (abs(beta) * per_unit_beta[np.sign(beta)] < 1), beta
        verdicts.add((beta > 0, proved))
        with_negative_pivots += proved and response.reactions.negative > 0
    assert len(verdicts) == 4
    assert with_negative_pivots


@pytest.mark.parametrize("realisation", range(3))
def test_no_other_branch_has_more_entropy(realisation):
    found = solve_stars(draw_stars(Cluster(n_disc=6, n_part=8), 0, realisation), Model(l_max=L_MAX), Measure())
    chosen, stars = Settings(model=Model(l_max=L_MAX)), found.distribution.populations
    best, *_ = branches(found.energy, found.spin, chosen, populations=stars, starts=40)
    assert best.entropy <= found.entropy * (1 - 1e-6)


@pytest.mark.parametrize("isolated", [True, False])
@pytest.mark.parametrize("values", [{"n_part": 4}, {"n_part": 64, "m_max": 1}, {"n_part": 200}], ids=str)
def test_the_last_step_bounds_the_eigenvalue_after_it(values, isolated):
    found = solve_stars(draw_stars(Cluster(**values)), Model(l_max=L_MAX), Measure(m_c=1))
    (problem, state), random, rises = found._origin, np.random.default_rng(0), 0
    system, goal = problem.landscape.system, Goal(spin=found.spin, energy=found.energy, isolated=isolated)
    for size in (1e-4, -1e-4, 3e-4, -3e-4):
        equations = StarEquations(system, 0, goal, system.blank_moments())
        start = Point(state.v * (1 + size * random.uniform(size=state.v.shape)), state.beta, state.gamma)
        step = equations.newton_step(start, equations.evaluate_at(start, False), 1e-6)
        end, last = Point(*map(operator.add, start, step)), equations.last_step
        now = equations.evaluate_at(end, True)
        gap, before = max(system.by_part(system.largest_exponent, now.gap, 0.0)), last.response.eigenvalue(0.0)
        moments = system.moments(end.v, end.gamma, 0, True)
        np.testing.assert_allclose(now.moments.q, moments.q, atol=1e-14 * np.abs(moments.q).max())
        after = StarResponse(system, moments, end.beta, now.potential, isolated).eigenvalue(0.0)
        assert after <= last.bound(before, gap) * math.exp(-last_step._COARSENESS) < 1.5 * after
        assert last.proves(1.5 * after, gap)
        assert not last.proves(after, gap)
        rises += after > before
    assert rises


def test_a_soft_maximum_is_judged_where_it_is(monkeypatch):
    """The proof from the last step fails, and the covariances that were left out are worked out after all."""
    found, judged = solve_stars(draw_stars(Cluster(n_part=64)), Model(), Measure()), []
    (problem, state), eigenvalue = found._origin, StarResponse.eigenvalue
    system = problem.landscape.system
    moments = system.moments(state.v, state.gamma, 0, True)
    expected = StarResponse(system, moments, state.beta, system.potential(moments.q)[0]).eigenvalue(0.0)
    monkeypatch.setattr(StarResponse, "eigenvalue", lambda *given: judged.append(eigenvalue(*given)) or judged[-1])
    start, goal = state._replace(v=1.01 * state.v), Goal(spin=found.spin, energy=found.energy)
    assert newton(system, 1.05 * expected, start, goal).is_stiff
    assert len(judged) == 1
    solution = newton(system, 0.99 * expected, start, goal)
    assert (solution.is_maximum, solution.is_stiff, len(judged)) == (True, False, 3)
    assert judged[-1] == pytest.approx(expected, rel=1e-5)
