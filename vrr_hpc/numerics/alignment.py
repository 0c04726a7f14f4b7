"""Arrays that start on a cache line. NumPy's own may start anywhere in one, and then every vector straddles two."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrr_hpc.numerics.compiled import compilable
from vrr_hpc.numerics.lanes import SINGLES, VECTOR_BYTES


@compilable
def empty(shape: tuple[int, ...], dtype: Any = np.float64) -> NDArray:
    size = 1
    for length in shape:
        size *= length
    room = np.empty(size + SINGLES, dtype)
    skip = -np.int64(room.ctypes.data) % VECTOR_BYTES // room.itemsize
    return room[skip : skip + size].reshape(shape)


@compilable
def zeros(shape: tuple[int, ...], dtype: Any = np.float64) -> NDArray:
    array = empty(shape, dtype)
    array.fill(0)
    return array


def copy(array: NDArray) -> NDArray:
    result = empty(array.shape, array.dtype)
    result[...] = array
    return result
