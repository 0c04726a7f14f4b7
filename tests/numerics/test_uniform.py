import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from vrr_hpc.numerics.uniform import fill_uniform, seeded_state


@given(st.integers(0, 2**80), st.integers(0, 2**40), st.lists(st.tuples(st.integers(0, 9), st.integers(0, 999))))
def test_uniform_numbers_are_numpys_own_from_one_call_to_the_next(seed, realisation, shapes):
    sequence = np.random.SeedSequence(seed, spawn_key=(realisation,))
    state, theirs = seeded_state(sequence), np.random.Generator(np.random.SFC64(sequence))
    for shape in shapes:
        fill_uniform(state, ours := np.empty(shape))
        np.testing.assert_array_equal(ours, theirs.random(shape))
