import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre

from tests.physics.twins import sorted_radii_energy
from tests.support import FULL, REFERENCE, scaled, settings_with
from vrr_hpc import Cluster, Model, Stars, draw_stars, invariants
from vrr_hpc.physics.field.energy import pair_energy
from vrr_hpc.physics.star_table import StarTable

HARD = [
    {},
    {"e_max": 0.99},
    {"a_max": 1e4},
    {"l_max": 50},
    {"e_max": 0.99, "a_max": 1e4, "l_max": 50},
    {"e_max": 0},
    {"a_max": 1},
    {"a_max": 1, "e_max": 0},
    {"a_max": 1, "e_min": 0.3},
    {"gamma_a": -8, "e_max": 0.02},
    {"m_max": 1e6},
    {"disc_cos": -1},
    {"e_min": 0.99, "e_max": 0.999999, "l_max": 2},
    {"l_max": 100, "kappa": 1e4},
]


def assert_close_to_the_pair_sum(stars, l_max):
    exact = pair_energy(StarTable.of(stars), l_max)
    for self_energy in (False, True):
        fast = invariants(stars, Model(l_max=l_max, self_energy=self_energy)).energy * len(stars) ** 2
        assert abs(fast - exact.pairs - self_energy * exact.self_terms) < 1e-4 * (exact.pairs + exact.self_terms)


def test_invariants_match_the_reference():
    case = REFERENCE["stars"]
    stars = Stars(case["m"], case["a"], case["e"], case["direction"])
    assert invariants(stars) == pytest.approx((case["energy"], case["spin"]), rel=1e-9)
    assert invariants(stars, Model(self_energy=True)).energy == pytest.approx(case["energy_with_self"], rel=1e-9)


@pytest.mark.parametrize("values", HARD, ids=str)
def test_fast_energy_is_within_its_tolerance_of_the_exact_pair_sum(values):
    chosen = settings_with(n_disc=5, n_part=scaled(19, 103), **values)
    assert_close_to_the_pair_sum(draw_stars(chosen.cluster), chosen.model.l_max)


@pytest.mark.parametrize("values", HARD[: scaled(3, 5)], ids=str)
def test_full_size_clusters_agree_with_the_pair_sum_by_sorted_radii(values):
    chosen = settings_with(**values)
    for realisation in range(scaled(1, 3)):
        stars = draw_stars(chosen.cluster, 1, realisation)
        plain = sorted_radii_energy(stars, chosen.model.l_max, radii=64 if FULL else 32)
        assert invariants(stars, chosen.model).energy == pytest.approx(plain, rel=1e-4)


@pytest.mark.slow
@settings(max_examples=scaled(25, 500))
@given(
    st.builds(
        Cluster,
        gamma_m=st.floats(-4, 0),
        gamma_a=st.floats(-6, 3),
        kappa=st.floats(0, 50),
        n_disc=st.integers(3, 5),
        n_part=st.integers(22, 30),
        disc_cos=st.floats(-1, 1),
        m_max=st.floats(1, 1e4),
        a_max=st.floats(1, 1e3),
        e_max=st.floats(0, 0.99),
    ),
    st.sampled_from([2, 6, 10, 20]),
    st.integers(0, 1000),
)
def test_fast_energy_holds_for_any_setting(cluster, l_max, seed):
    assert_close_to_the_pair_sum(draw_stars(cluster, seed), l_max)


@pytest.mark.parametrize("e", [0, 0.01, 0.3])
def test_two_heavy_stars_on_one_orbit_are_resolved(e):
    stars = draw_stars(Cluster(n_disc=4, n_part=25))
    m, a, eccentricity = stars.m.copy(), stars.a.copy(), stars.e.copy()
    m[:2], a[:2], eccentricity[:2] = 1e4, 7.0, e
    assert_close_to_the_pair_sum(Stars(m, a, eccentricity, stars.direction), 10)


def test_rotating_and_shuffling_a_large_cluster_changes_nothing():
    stars = draw_stars(Cluster(n_part=2500))
    order = np.random.default_rng(0).permutation(len(stars))
    turned = Rotation.from_rotvec([0.3, -1, 2]).apply(stars.direction[order])
    other = Stars(stars.m[order], stars.a[order], stars.e[order], turned)
    assert invariants(other) == pytest.approx(invariants(stars), rel=1e-6)


def test_asymptotic_coupling_gives_each_pair_the_sum_of_legendre_over_l_squared():
    stars = draw_stars(Cluster(a_max=1, e_max=0, n_disc=3, n_part=30))
    cosines, l = stars.direction @ stars.direction.T, np.arange(2, 21, 2)[:, None, None]
    pairs = np.outer(stars.m, stars.m) * (eval_legendre(l, cosines) / l**2).sum(axis=0) / 90**2
    for self_energy, expected in ((False, np.triu(pairs, 1).sum()), (True, pairs.sum() / 2)):
        found = invariants(stars, Model(l_max=20, coupling="asymptotic", self_energy=self_energy))
        assert found.energy == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("far", [1e15, 1e25, 1e200])
def test_any_units_and_any_range_of_radii_give_the_same_energy(far):
    stars = draw_stars(Cluster(n_disc=4, n_part=25))
    plain, rescaled = invariants(stars), invariants(Stars(stars.m * 1e60, stars.a * 1e-50, stars.e, stars.direction))
    assert rescaled == pytest.approx((plain.energy * 1e170, plain.spin), rel=1e-6)
    # Half of the stars are moved far out, with masses that keep their share of the energy.
    m, a = stars.m * np.repeat([1, far**0.5], 50), stars.a * np.repeat([1, far], 50)
    assert_close_to_the_pair_sum(Stars(m, a, stars.e, stars.direction), 10)
