"""Put arrays over many stars in another order."""

from collections.abc import Iterable

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, IndexArray, IntArray
from vrr_hpc.numerics.compiled import inlined, kernel
from vrr_hpc.numerics.threads import large_parts, spread

_MOST_KINDS_PER_KEY = 8  # with more, it takes longer to count them than to sort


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


def stable_order(keys: IntArray, kinds: int) -> IntArray:
    """Return the order that sorts keys from 0 to `kinds` − 1, and leaves equal ones as they were."""
    return _counted_order(keys, kinds) if kinds <= _MOST_KINDS_PER_KEY * keys.size else keys.argsort(kind="stable")


@kernel
def _counted_order(keys: IntArray, kinds: int) -> IntArray:
    order = np.empty(keys.size, np.int64)
    counting_sort(keys, 0, np.zeros(kinds + 1, np.uint32), order)
    return order


@inlined
def counting_sort(keys: IntArray, begin: int, places: IndexArray, order: IndexArray | IntArray) -> None:
    """Fill `order` with the indices from `begin` on, by their keys. `places` holds kinds + 1 zeros."""
    for i in range(begin, begin + order.size):
        places[np.uint64(keys[np.uint64(i)] + 1)] += 1
    for kind in range(places.size - 1):
        places[kind + 1] += places[kind]
    for i in range(begin, begin + order.size):
        at = np.uint64(keys[np.uint64(i)])
        order[places[at]] = i
        places[at] += 1


@kernel
def inverse(order: IntArray) -> IntArray:
    """Return the place of each index in the `order`."""
    places = np.empty(order.size, np.int64)
    for place in range(order.size):
        places[np.uint64(order[place])] = place
    return places
