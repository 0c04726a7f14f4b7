import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.baseline import plain_overlap
from tests.physics.twins import nested_overlap
from tests.support import REFERENCE, scaled
from vrr_hpc.physics.couplings import ring_couplings
from vrr_hpc.physics.overlaps import radial_overlaps


@pytest.mark.parametrize("case", REFERENCE["radial_overlap"], ids=lambda case: f"{case['a']}{case['e']}")
def test_overlaps_match_the_reference(case):
    (a, other_a), (e, other_e) = case["a"], case["e"]
    for orbits in (([a], e, other_a, other_e), ([other_a], other_e, a, e)):
        found = radial_overlaps(*orbits, 50)[0, np.array(case["l"]) // 2 - 1]
        np.testing.assert_allclose(found, case["value"], rtol=1e-9)


@settings(max_examples=scaled(100, 3000))
@example(1.0, 0.5, 0.0)
@given(st.floats(0.3, 3), st.floats(0, 0.9), st.floats(0, 0.9))
def test_overlaps_match_a_plain_quadrature(ratio, e, other_e):
    plain = plain_overlap(1.0, e, ratio, other_e, [2, 4, 6])
    np.testing.assert_allclose(radial_overlaps([1.0], e, ratio, other_e, 6)[0], plain, rtol=1e-6)


ECCENTRICITIES = st.one_of(st.floats(0, 0.99), st.floats(-12, 0).map(lambda power: 1 - 10**power))


@pytest.mark.slow
@settings(max_examples=scaled(40, 3000))
@example(-1.0, 1 - 1e-10, 0.0, 2)
@given(st.floats(-1.2, 1.2), ECCENTRICITIES, ECCENTRICITIES, st.sampled_from([2, 4, 10, 30, 100]))
def test_overlaps_match_nested_quadratures_at_any_eccentricity(shift, e, other_e, l_max):
    """At a shift of ±1, one orbit's apocentre is the other's pericentre."""
    other_a = np.exp(shift * (np.arctanh(e) + np.arctanh(other_e) + 1e-3)) * np.sqrt((1 - e * e) / (1 - other_e**2))
    found = radial_overlaps([1.0], e, other_a, other_e, l_max)[0, [0, -1]]
    np.testing.assert_allclose(found, nested_overlap(1.0, e, other_a, other_e, [2, l_max]), rtol=1e-9, atol=1e-150)


@pytest.mark.parametrize("gap", [0, 1e-12, -1e-6, 1e-4, -1e-3, 1e-2])
@pytest.mark.parametrize(("e", "other_e"), [(0.3, 0.3), (0.3, 0.0), (0.95, 0.6)])
def test_overlaps_hold_where_turning_points_nearly_meet(gap, e, other_e):
    other_a = np.array([(1 + one * e) / (1 + other * other_e) for one in (-1, 1) for other in (-1, 1)]) * (1 + gap)
    expected = [nested_overlap(1.0, e, each, other_e, [2, 10]) for each in other_a]
    np.testing.assert_allclose(radial_overlaps(1.0, e, other_a, other_e, 10)[:, [0, -1]], expected, rtol=2e-10)


def test_a_table_of_many_rings_holds_what_each_pair_gives_alone():
    random = np.random.default_rng(0)
    a, e = random.uniform(1, 6, 45), np.append(random.choice([0, 0.2, 0.9], 20), random.random(25))
    l, couplings = np.array([2, 4]), ring_couplings(a, e, 4, size=48)
    alone = [[radial_overlaps(a[i : i + 1], e[i], a[j], e[j], 4)[0] for j in range(45)] for i in range(45)]
    expected = (np.array(alone) * 4 * np.pi / (2 * l + 1) * [1 / 4, 9 / 64]).T
    np.testing.assert_allclose(couplings, np.pad(expected, ((0, 0), (0, 3), (0, 3))), rtol=2e-10)


@settings(max_examples=scaled(100, 3000))
@given(st.lists(st.tuples(st.floats(1, 30), st.floats(0, 0.999)), min_size=1, max_size=6))
def test_couplings_are_symmetric_and_positive_semi_definite(rings):
    couplings = ring_couplings(*np.array(rings).T, 20)
    assert (couplings == couplings.transpose(0, 2, 1)).all()
    assert np.linalg.eigvalsh(couplings).min() > -1e-10 * couplings.max()


def test_circular_rings_have_the_closed_form():
    expected = 4 * np.pi / 5 / 4 * np.array([[1 / 2, 4 / 27], [4 / 27, 1 / 3]])
    np.testing.assert_allclose(ring_couplings(np.array([2.0, 3.0]), np.zeros(2), 2)[0], expected, rtol=1e-13)
