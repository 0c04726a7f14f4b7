"""Arrays that start on a cache line, as those that kernels make do.

NumPy's own may start anywhere in one, and then every vector straddles two.
"""

import ctypes
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrr_hpc.numerics.lanes import VECTOR_BYTES


def empty(shape: tuple[int, ...], dtype: Any = np.float64) -> NDArray:
    room = np.empty(math.prod(map(int, shape)) * np.dtype(dtype).itemsize + VECTOR_BYTES, np.uint8)
    return np.ndarray(shape, dtype, room, -ctypes.addressof(ctypes.c_char.from_buffer(room.data)) % VECTOR_BYTES)


def zeros(shape: tuple[int, ...], dtype: Any = np.float64) -> NDArray:
    array = empty(shape, dtype)
    array.fill(0)
    return array


def copy(array: NDArray) -> NDArray:
    result = empty(array.shape, array.dtype)
    result[...] = array
    return result
