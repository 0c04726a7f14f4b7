import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.baseline import plain_overlap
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


@settings(max_examples=scaled(100, 3000))
@given(st.lists(st.tuples(st.floats(1, 30), st.floats(0, 0.999)), min_size=1, max_size=6))
def test_couplings_are_symmetric_and_positive_semi_definite(rings):
    couplings = ring_couplings(*np.array(rings).T, 20)
    assert (couplings == couplings.transpose(0, 2, 1)).all()
    assert np.linalg.eigvalsh(couplings).min() > -1e-10 * couplings.max()


def test_circular_rings_have_the_closed_form():
    expected = 4 * np.pi / 5 / 4 * np.array([[1 / 2, 4 / 27], [4 / 27, 1 / 3]])
    np.testing.assert_allclose(ring_couplings(np.array([2.0, 3.0]), np.zeros(2), 2)[0], expected, rtol=1e-13)
