import numpy as np
import pytest

from vrr_hpc.numerics.reordering import take_rows
from vrr_hpc.numerics.threads import using_threads


@pytest.mark.parametrize("size", [5, 20_001])
def test_rows_of_any_stride_are_taken_in_order_and_the_padding_is_left(size):
    random = np.random.default_rng(0)
    rows, index = random.random((size, 3)).T, random.permutation(size)
    with using_threads(2):
        found = take_rows(rows, index, np.zeros((3, size + 2)))
    np.testing.assert_array_equal(found, np.pad(rows[:, index], ((0, 0), (0, 2))))
