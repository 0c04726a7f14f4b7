"""The equilibria of single stars, against the reference, a plain calculation and their own refinement."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.physics.twins import fine_nodes, plain_density, zonal
from tests.support import REFERENCE, scaled
from vrr_hpc import (
    Cluster,
    InputError,
    Measure,
    Model,
    Settings,
    Stars,
    Status,
    branches,
    draw_stars,
    invariants,
    limits,
    solve,
    trace_branch,
)
from vrr_hpc.numerics.threads import using_threads
from vrr_hpc.physics import distribution
from vrr_hpc.physics.couplings import ring_couplings
from vrr_hpc.physics.field import engine
from vrr_hpc.solver.star_by_star import solve_stars
from vrr_hpc.solver.stars.system import StarSystem

RESULTS = ("energy", "spin", "beta", "gamma", "theta_c", "segregation_rate")


def relaxed(stars, m_c=10.0, **model):
    return solve_stars(stars, Model(**model), Measure(m_c=m_c))


def with_heavy_body(stars, mass=1e4, index=0):
    return Stars(np.where(np.arange(len(stars)) == index, mass, stars.m), stars.a, stars.e, stars.direction)


@pytest.mark.parametrize("case", REFERENCE["star_by_star"], ids=lambda case: str(case["set"]))
def test_the_reference_holds(case):
    stars = draw_stars(Cluster(**case["set"]), case["seed"], case["realisation"])
    found = relaxed(stars)
    assert (found.status, found.stable) == (Status.OK, True)
    assert found.residual <= 1e-8
    if len(stars) <= 200:
        assert [getattr(found, name) for name in RESULTS] == pytest.approx([case[name] for name in RESULTS], rel=1e-6)
    else:
        assert (found.energy, found.spin) == pytest.approx((case["energy"], case["spin"]), rel=1e-4)
        assert (found.beta, found.gamma) == pytest.approx((case["beta"], case["gamma"]), rel=2e-3)
        assert found.theta_c == pytest.approx(case["theta_c"], abs=0.005)
        assert found.segregation_rate == pytest.approx(case["segregation_rate"], abs=1e-4)


@pytest.mark.slow
@settings(max_examples=scaled(25, 500))
@given(
    n_disc=st.integers(1, 4),
    n_part=st.integers(8, 15),
    kappa=st.sampled_from([0, 3, 30]),
    disc_cos=st.sampled_from([0.8, 0.994]),
    e_max=st.sampled_from([0, 0.3, 0.9]),
    l_max=st.sampled_from([2, 10, 14]),
    self_energy=st.booleans(),
    seed=st.integers(0, 99),
)
def test_a_plain_calculation_gives_back_the_field_and_the_invariants(l_max, self_energy, seed, **values):
    stars = draw_stars(Cluster(m_max=30, a_max=10, **values), seed)
    found, (z, dz) = relaxed(stars, l_max=l_max, self_energy=self_energy), fine_nodes()
    assume(found.status == Status.OK)
    p = plain_density(found.distribution, z)[0]
    q = stars.m / len(stars) * (zonal(l_max, z) @ (p * dz).T)
    couplings = ring_couplings(stars.a, stars.e, l_max) * (1 if self_energy else 1 - np.eye(len(stars)))
    potential = np.einsum("lij,lj->li", couplings, q)
    assert (q * potential).sum() / 2 == pytest.approx(found.energy, rel=1e-7)
    assert np.average(p @ (z * dz), weights=stars.angular_momentum) == pytest.approx(found.spin, abs=1e-8)
    field = found.distribution.field
    assert np.abs(field - found.beta * potential).max() <= 1e-7 * max(1, np.abs(field).max())
    assert -((p * np.log(2 * p + 1e-300)) @ dz).mean() == pytest.approx(found.entropy, rel=1e-6)
    assert found.stability[0] < 1
    slopes = (zonal(l_max, np.array([0.5 + 1e-6])) - zonal(l_max, np.array([0.5 - 1e-6]))) / 2e-6
    expected = -potential.T @ slopes / (stars.angular_momentum / stars.m)[:, None]
    np.testing.assert_allclose(found.precession(0.5), expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize(
    "values", [{}, {"kappa": 5, "gamma_a": 1}, *scaled([], [{"kappa": 50}, {"e_max": 0.95}])], ids=str
)
def test_much_finer_splines_and_nodes_change_little(values, monkeypatch):
    stars = draw_stars(Cluster(**values))
    usual, spacing, moments = relaxed(stars), engine.chosen_spacing, StarSystem.moments
    monkeypatch.setattr(engine, "chosen_spacing", lambda *given: spacing(*given) / 4)
    monkeypatch.setattr(
        StarSystem, "moments", lambda self, u, gamma, level, *more: moments(self, u, gamma, level + 3, *more)
    )
    fine = relaxed(stars)
    print(values, fine.theta_c - usual.theta_c, fine.beta / usual.beta - 1)
    assert fine.beta != usual.beta
    assert (usual.theta_c, usual.beta) == (pytest.approx(fine.theta_c, abs=0.02), pytest.approx(fine.beta, rel=5e-3))


@pytest.mark.parametrize("values", [{}, {"n_disc": 1}, {"kappa": 10, "e_max": 0.9}, {"e_max": 0}], ids=str)
@pytest.mark.parametrize("self_energy", [False, True])
def test_the_splines_and_the_exact_couplings_agree(values, self_energy, monkeypatch):
    stars = draw_stars(Cluster(**{"n_disc": 3, "n_part": 40} | values))
    exact = relaxed(stars, m_c=3, self_energy=self_energy)
    monkeypatch.setattr(engine, "MAX_EXACT_STARS", 0)
    splines = relaxed(stars, m_c=3, self_energy=self_energy)
    assert splines.beta != exact.beta
    assert (splines.theta_c, splines.beta) == (
        pytest.approx(exact.theta_c, abs=0.02),
        pytest.approx(exact.beta, rel=5e-3),
    )


@pytest.mark.slow
def test_drawn_clusters_of_all_kinds_are_solved():
    random, counts = np.random.default_rng(0), Counter()
    for seed in range(scaled(60, 10_000)):
        gamma_m, gamma_a, kappa = random.uniform([-3, -1, 0], [-1, 1, 50 if seed % 2 else 5])
        counts[relaxed(draw_stars(Cluster(gamma_m=gamma_m, gamma_a=gamma_a, kappa=kappa), seed)).status] += 1
    print(counts)
    assert counts[Status.INFEASIBLE] == 0
    assert counts[Status.OK] >= 0.999 * counts.total()


@pytest.mark.parametrize("realisation", range(scaled(2, 30)))
@pytest.mark.parametrize(
    ("values", "heavy"),
    [
        ({"n_disc": 1, "n_part": 1000}, False),
        ({"n_disc": 1, "n_part": 1000, "disc_cos": 0.99999}, False),
        ({"n_part": 128, "e_max": 0.95}, False),
        ({}, True),
        ({"kappa": 10}, True),
        ({"n_disc": 1, "n_part": 1000}, True),
    ],
    ids=str,
)
def test_thin_discs_long_orbits_and_a_heavy_body_are_solved(values, heavy, realisation):
    stars = draw_stars(Cluster(**values), 0, realisation)
    found = relaxed(with_heavy_body(stars) if heavy else stars)
    assert found.status == Status.OK, found.message
    assert found.residual <= 1e-8


@pytest.mark.parametrize("innermost", [1e-5, 1e-6, 1e-7])
def test_a_star_far_inside_all_others_is_solved(innermost):
    stars = draw_stars(Cluster(n_disc=4, n_part=100))
    assert relaxed(Stars(stars.m, np.append(innermost, stars.a[1:]), stars.e, stars.direction)).status == Status.OK


def test_the_order_frame_and_units_of_the_stars_do_not_matter():
    stars, shuffle = draw_stars(Cluster(n_part=64)), np.random.default_rng(0).permutation(1024)
    turned = Rotation.from_euler("zxz", [0.4, 2.0, -1.1]).apply(stars.direction[shuffle])
    first, second = (
        relaxed(stars),
        relaxed(Stars(8 * stars.m[shuffle], 3 * stars.a[shuffle], stars.e[shuffle], turned), 80),
    )
    assert (second.theta_c, second.beta * 64 / 3) == pytest.approx((first.theta_c, first.beta), rel=1e-6)
    np.testing.assert_allclose(
        8 * second.distribution.field, first.distribution.field[:, shuffle], rtol=1e-4, atol=1e-7
    )


def test_many_stars_give_the_same_bits_on_any_number_of_threads():
    stars = draw_stars(Cluster(n_part=1100))
    one = relaxed(stars, m_c=0)
    with using_threads(3):
        three = relaxed(stars, m_c=0)
    assert repr(one) == repr(three)
    np.testing.assert_array_equal(one.distribution.field, three.distribution.field)


@pytest.mark.parametrize("cluster", [{}, {"n_disc": 1, "disc_cos": 0.99999}, {"n_disc": 2}], ids=str)
def test_measures_do_not_depend_on_how_the_stars_are_dealt_into_hands(monkeypatch, cluster):
    stars = draw_stars(Cluster(**{"n_disc": 16, "n_part": 300} | cluster))
    state = relaxed(stars, m_c=0).distribution
    for values in ({}, {"two_sided": True}, {"f_c": 0.97, "cap_deg": 157.5}, {"f_c": 0.01, "cap_deg": 22.5}):
        found = []
        for hand in (len(stars), 100):
            monkeypatch.setattr(distribution, "_HAND", hand)
            found.append(state.measures(Measure(m_c=0, **values)))
        assert found[1] == pytest.approx(found[0], rel=1e-7)


@pytest.mark.parametrize(
    ("direction", "said"),
    [
        ([[0, 0, 1]], "s = 1"),
        ([[0, 0, 1], [0, 0, 1]], "s = 1"),
        ([[0, 0, 1], [0, 0, -1], [0, 0, 1]], "one plane"),
        ([[0, 0, 1], [1, 0, 0], [0, 1, 0]], "monte-carlo"),
    ],
)
def test_stars_with_no_mean_field_are_told_why(direction, said):
    count = len(direction)
    found = relaxed(Stars(np.ones(count), 1 + np.arange(count), np.zeros(count), direction))
    assert found.status == Status.INFEASIBLE
    assert said in found.message


def test_a_size_that_cannot_fit_is_refused():
    with pytest.raises(InputError, match="one by one at l_max = 100"):
        limits.require_star_by_star_memory(10**8, 100)


def test_the_populations_of_single_stars_serve_solve_branches_and_trace_branch():
    stars, chosen = draw_stars(Cluster(n_disc=4, n_part=8, m_max=10, a_max=3)), Settings(model=Model(l_max=4))
    found = relaxed(stars, l_max=4)
    given = (*invariants(stars, Model(l_max=4, binning="stars")), chosen)
    assert solve(*given, populations=found.distribution.populations).beta == found.beta
    assert branches(*given, populations=found.distribution.populations, starts=20)[0].beta == pytest.approx(found.beta)
    curve = trace_branch(found, energy_min=found.energy / 4, energy_max=0.95 * found.energy_max)
    energy, entropy, beta = np.array([(each.energy, each.entropy, each.beta) for each in curve]).T
    assert energy[0] < 0.3 * found.energy < 0.8 * found.energy_max < energy[-1]
    np.testing.assert_allclose(np.diff(entropy), -(beta[1:] + beta[:-1]) / 2 * np.diff(energy), rtol=1e-2, atol=1e-4)


@pytest.mark.parametrize("senses", [[1], [1, 1, -1]], ids=str)
def test_stars_in_one_tilted_plane_are_refused_whichever_way_their_energy_is_rounded(senses):
    stars = draw_stars(Cluster(n_part=20))
    for axis in np.random.default_rng(0).normal(size=(12, 3)):
        found = relaxed(Stars(stars.m, stars.a, stars.e, np.outer(np.resize(senses, len(stars)), axis)))
        assert found.status == Status.INFEASIBLE and "one plane" in found.message
