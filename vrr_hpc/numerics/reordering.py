"""Put arrays over many stars in another order."""

from collections.abc import Iterable

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, IntArray
from vrr_hpc.numerics.threads import large_parts, spread


def take_rows(rows: Iterable[FloatArray], index: IntArray, out: FloatArray) -> FloatArray:
    """Set out[n, : index.size] to rows[n][index], and return it.

    Threads share one row after another, since one row can stay in the cache where all of them would not.
    """
    sources, shares = [np.ascontiguousarray(row) for row in rows], large_parts(index.size)

    def take(task: tuple[int, slice]) -> None:
        sources[task[0]].take(index[task[1]], out=out[task], mode="clip")

    tasks = [(n, part) for n in range(len(sources)) for part in shares]
    if len(shares) > 1:
        spread(take, tasks)
    else:
        for task in tasks:
            take(task)
    return out
