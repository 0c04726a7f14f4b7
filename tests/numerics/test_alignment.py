import numba
import numpy as np
import pytest

from vrr_hpc.numerics import (
    alignment,
    compiled,  # noqa: F401  (it sets the alignment)
)
from vrr_hpc.numerics.lanes import VECTOR_BYTES


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_arrays_start_on_a_cache_line(dtype):
    arrays = [alignment.zeros((rows, 3), dtype) for rows in range(1, 40)]
    assert {(each.ctypes.data % VECTOR_BYTES, each.dtype.type, each.any()) for each in arrays} == {(0, dtype, False)}
    assert all(each.flags.c_contiguous and each.flags.writeable for each in arrays)


def test_so_do_those_that_compiled_code_makes():
    make = numba.njit(lambda size: np.empty(size))
    assert {each.ctypes.data % VECTOR_BYTES for each in [make(size) for size in range(1, 40)]} == {0}
