import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.physics.twins import fine_nodes, plain_density
from tests.support import scaled, settings_with
from vrr_hpc import Distribution, InputError, Measure
from vrr_hpc.physics.populations import midpoint_populations

POPULATIONS = midpoint_populations(settings_with(bins=[3, 3, 3]))
SINGLE = midpoint_populations(settings_with(m_max=1, a_max=1, e_max=0))


def random_distribution(seed, strength):
    random = np.random.default_rng(seed)
    field = strength * random.normal(size=(4, 9)) / np.arange(1, 5)[:, None] ** 2
    return Distribution(POPULATIONS, field, strength * random.random() / 10)


def held(distribution, measure, degrees):
    z, dz = fine_nodes(0, np.radians(min(degrees, 90 if measure.two_sided else 180)))
    density = plain_density(distribution, z) + measure.two_sided * plain_density(distribution, -z)
    return np.average(density @ dz, weights=POPULATIONS.heavy_weight(measure.m_c))


@settings(max_examples=scaled(40, 400))
@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 0.01, 0.3, 10]),
    st.builds(
        Measure, m_c=st.floats(0, 99), f_c=st.floats(1e-3, 0.999), cap_deg=st.floats(0.1, 180), two_sided=st.booleans()
    ),
)
def test_caps_hold_what_a_plain_quadrature_finds_in_them(seed, strength, measure):
    distribution = random_distribution(seed, strength)
    theta_c, rate = distribution.measures(measure)
    assert rate == pytest.approx(held(distribution, measure, measure.cap_deg), abs=1e-6)
    assert (
        held(distribution, measure, theta_c - 1e-4) - 1e-7
        < measure.f_c
        < held(distribution, measure, theta_c + 1e-4) + 1e-7
    )


@pytest.mark.parametrize("gamma", [0.1, 30, 1e4, 1e8])
def test_a_fisher_distribution_has_its_closed_form(gamma):
    theta_c, rate = Distribution(SINGLE, np.zeros((1, 1)), gamma).measures(Measure(m_c=1))
    drop = -np.log1p(np.expm1(-2 * gamma) / 2) / gamma
    assert theta_c == pytest.approx(np.degrees(2 * np.arcsin(np.sqrt(drop / 2))), rel=1e-6)
    assert rate == pytest.approx(np.expm1(gamma * (np.cos(np.radians(20)) - 1)) / np.expm1(-2 * gamma), rel=1e-8)


def test_two_equal_thin_discs_give_ninety_degrees():
    assert Distribution(SINGLE, np.full((1, 1), 1e4), 0.0).measures(Measure(m_c=1)) == pytest.approx((90, 0.5))


def test_without_heavy_stars_the_measures_are_nan():
    assert np.isnan(random_distribution(0, 1).measures(Measure(m_c=100))).all()


def test_densities_follow_their_definition():
    distribution, z = random_distribution(0, 1), np.linspace(-1, 1, 21)
    expected = plain_density(distribution, z)
    np.testing.assert_allclose(distribution.density(z), expected, rtol=1e-6, atol=1e-200)
    masses, density = distribution.mass_density(z)
    np.testing.assert_allclose(masses, POPULATIONS.mass[:, 0])
    np.testing.assert_allclose(density, np.average(expected, axis=1, weights=POPULATIONS.weight[0]), rtol=1e-6)


def test_bad_fields_and_heights_are_refused():
    with pytest.raises(InputError, match="not finite"):
        Distribution(SINGLE, np.full((1, 1), np.nan), 0.0)
    with pytest.raises(InputError, match="does not fit"):
        Distribution(POPULATIONS, np.zeros((5, 2)), 0.0)
    with pytest.raises(InputError, match="from -1 to 1"):
        random_distribution(0, 1).density([0, 45])
