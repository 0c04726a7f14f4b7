import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vrr_hpc.numerics.reordering import inverse, stable_order, take_rows
from vrr_hpc.numerics.threads import using_threads


@pytest.mark.parametrize("size", [5, 20_001])
def test_rows_of_any_stride_are_taken_in_order_and_the_padding_is_left(size):
    random = np.random.default_rng(0)
    rows, index = random.random((size, 3)).T, random.permutation(size)
    with using_threads(2):
        found = take_rows(rows, index, np.zeros((3, size + 2)))
    np.testing.assert_array_equal(found, np.pad(rows[:, index], ((0, 0), (0, 2))))


@given(st.integers(1, 300), st.integers(1, 3000))
def test_the_order_is_numpys_stable_one_for_few_kinds_or_many_and_its_inverse_undoes_it(size, kinds):
    keys = np.append(np.random.default_rng(size).integers(kinds, size=size), [kinds - 1, 0])
    order = stable_order(keys, kinds)
    np.testing.assert_array_equal(order, keys.argsort(kind="stable"))
    np.testing.assert_array_equal(keys[order][inverse(order)], keys)
