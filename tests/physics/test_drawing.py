import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from vrr_hpc import Cluster, InputError, Stars, draw_stars
from vrr_hpc.physics.drawing import draw_table


def power_law_cdf(x, slope, low, high):
    if slope == -1:
        return np.log(x / low) / np.log(high / low)
    return (x ** (slope + 1) - low ** (slope + 1)) / (high ** (slope + 1) - low ** (slope + 1))


@pytest.mark.parametrize("slope", [-6, -2, -1, -0.5, 0, 1, 4])
def test_masses_and_orbits_follow_their_power_laws(slope):
    stars = draw_stars(Cluster(gamma_m=slope, gamma_a=slope, gamma_e=slope, e_min=0.05, e_max=0.9, a_max=1e4))
    for values, low, high in ((stars.m, 1, 100), (stars.a, 1, 1e4), (stars.e, 0.05, 0.9)):
        assert stats.kstest(values, power_law_cdf, (slope, low, high)).pvalue > 1e-3
    assert np.abs(stats.spearmanr(np.c_[stars.m, stars.a, stars.e]).statistic - np.eye(3)).max() < 0.04


def test_a_draw_is_the_inverse_cdf_of_numbers_that_no_setting_changes():
    # A store can be resumed or grown only as long as these numbers stay what they are.
    random = np.random.Generator(np.random.SFC64(np.random.SeedSequence(3, spawn_key=(5,))))
    random.random(2 * 16)
    uniform = random.random((3, 8192))
    for slope in (-2.5, -1, 0.5):
        stars = draw_stars(Cluster(gamma_m=slope, gamma_a=slope, kappa=slope**2), seed=3, realisation=5)
        found = [power_law_cdf(stars.m, slope, 1, 100), power_law_cdf(stars.a, slope, 1, 100), (stars.e / 0.3) ** 2]
        np.testing.assert_allclose(found, uniform, atol=1e-13)


@pytest.mark.parametrize("offset", [-1e-12, 1e-12])
def test_draws_pass_smoothly_through_slope_minus_one(offset):
    near, at = (draw_stars(Cluster(gamma_m=slope)).m for slope in (-1 + offset, -1))
    np.testing.assert_allclose(near, at, rtol=1e-10)


@pytest.mark.parametrize("kappa", [0, 1e-12, 0.5, 5, 1000, 1e9])
def test_disc_axes_follow_von_mises_fisher(kappa):
    x, y, z = draw_table(Cluster(kappa=kappa, n_disc=8000, n_part=1, disc_cos=1), 0, 0).rows[3:]
    drop = stats.truncexpon(2 * kappa, scale=1 / kappa) if kappa > 1e-6 else stats.uniform(0, 2)
    assert stats.kstest(1 - z, drop.cdf).pvalue > 1e-3
    assert stats.kstest(np.arctan2(y, x), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3


@pytest.mark.parametrize("disc_cos", [0.994, 0, -1])
def test_stars_fill_their_discs_cap_uniformly(disc_cos):
    axes, stars = (draw_table(Cluster(disc_cos=each), 0, 0).rows[3:] for each in (1, disc_cos))
    np.testing.assert_allclose((stars**2).sum(axis=0), 1, atol=1e-14)
    assert stats.kstest((axes * stars).sum(axis=0), stats.uniform(disc_cos, 1 - disc_cos).cdf).pvalue > 1e-3
    sideways = (stars - axes * (axes * stars).sum(axis=0)).reshape(3, 16, 512)
    assert np.abs(sideways.mean(axis=2)).max() < 5 * sideways.std() / np.sqrt(512)


@given(st.floats(-20, 20), st.floats(1, 1e9), st.integers(1, 9), st.integers(1, 9), st.integers(0, 2**70))
def test_any_cluster_stays_in_its_ranges_and_spins_about_z(slope, top, n_disc, n_part, seed):
    cluster = Cluster(gamma_m=slope, gamma_a=-slope, m_max=top, a_max=top, n_disc=n_disc, n_part=n_part)
    stars = draw_stars(cluster, seed)
    assert len(stars) == n_disc * n_part
    assert 1 <= min(stars.m.min(), stars.a.min()) <= max(stars.m.max(), stars.a.max()) <= top
    total = stars.angular_momentum @ stars.direction
    assert np.hypot(total[0], total[1]) < 1e-12 * total[2]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"m": [0]}, "m above 0"),
        ({"a": [np.nan]}, "a above 0"),
        ({"e": [1]}, "below 1"),
        ({"m": [1, 2]}, "shapes"),
        ({"e": np.ma.masked_equal([0], 0)}, "an e of"),
    ],
)
def test_impossible_stars_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        Stars(**{"m": [1], "a": [1], "e": [0], "direction": [[0, 0, 1]]} | change)
