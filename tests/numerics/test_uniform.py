import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from vrr_hpc.numerics.uniform import entropy_of, fill_uniform, seeded_stream

WHOLE = st.builds(lambda bits, step: max(2**bits + step, 0), st.sampled_from([0, 32, 64, 128, 160]), st.integers(-2, 2))
WHOLE |= st.integers(0, 2**200)


@given(WHOLE, WHOLE, st.lists(st.tuples(st.integers(1, 9), st.integers(1, 999)), min_size=1))
def test_uniform_numbers_are_numpys_own_from_one_call_to_the_next(seed, realisation, shapes):
    sequence = np.random.SeedSequence(seed, spawn_key=(realisation,))
    stream, theirs = seeded_stream(entropy_of(seed, realisation)), np.random.Generator(np.random.SFC64(sequence))
    for shape in shapes:
        stream = fill_uniform(tuple(map(np.uint64, stream)), (ours := np.empty(shape)).reshape(-1))
        np.testing.assert_array_equal(ours, theirs.random(shape))
