"""Five sums of vectors of doubles at once: enough to hide each one's latency, and few enough for AVX2's registers."""

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import inlined
from vrr_hpc.numerics.lanes import Lanes, splat

SUMS = 5
Sums = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]


@inlined
def no_sums() -> Sums:
    return splat(0.0), splat(0.0), splat(0.0), splat(0.0), splat(0.0)


@inlined
def add_columns(sums: Sums, vector: Lanes, table: FloatArray, row: int, first: int, last: int) -> Sums:
    """Add `vector` times table[row, first + n] to sum n. Columns beyond `last` repeat it."""
    return (
        sums[0] + vector * table[row, np.uint64(first)],
        sums[1] + vector * table[row, np.uint64(min(first + 1, last))],
        sums[2] + vector * table[row, np.uint64(min(first + 2, last))],
        sums[3] + vector * table[row, np.uint64(min(first + 3, last))],
        sums[4] + vector * table[row, np.uint64(min(first + 4, last))],
    )
