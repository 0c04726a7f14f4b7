"""Hand parts of a job to other threads from within a kernel, for jobs too short to wake a sleeping thread.

One thread leads: it `post`s a job, does parts of it, and waits until all are done. The others stay in a kernel and do
whatever parts they can `claim`. Nobody waits for a thread that holds no part, so any number may help, or none.
What the leader wrote before posting is seen after a claim, and what a part wrote is seen after the wait.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from vrr_hpc.numerics import alignment, atomics
from vrr_hpc.numerics.arrays import IntArray
from vrr_hpc.numerics.compiled import inlined
from vrr_hpc.numerics.lanes import DOUBLES
from vrr_hpc.numerics.threads import alongside

# The counters of a board. The two that threads keep reading are on different cache lines.
_UNCLAIMED, _FRONT, _BACK, _OPEN, _UNDONE = 0, 1, 2, 3, DOUBLES


def blank_board() -> IntArray:
    return alignment.zeros((2 * DOUBLES,), np.int64)


@contextmanager
def helped(board: IntArray, assist: Callable[[], None], most: int) -> Iterator[None]:
    """Let at `most` so many other threads `assist`, which must go on claiming parts until it is given −1."""

    def assist_or_close() -> None:
        try:
            assist()
        finally:
            board[_OPEN] = False  # after an error, the leader must not wait for this thread's part

    board[_OPEN] = True
    with alongside(assist_or_close, most, stop=lambda: board.put(_OPEN, False)):
        yield


@inlined
def post(board: IntArray, parts: int) -> None:
    board[_FRONT], board[_BACK], board[_UNDONE] = 0, parts - 1, parts
    atomics.exchange(board, _UNCLAIMED, parts)


@inlined
def claim(board: IntArray, leads: bool) -> int:
    """Return a part, or −1 when the leader finds none left or a helper finds the board closed.

    The leader starts from the first part and the others from the last, so that parts tend to stay in one core's cache.
    """
    looks = 0
    while not (atomics.read(board, _UNCLAIMED) > 0 and atomics.add(board, _UNCLAIMED, -1) > 0):
        if leads or not atomics.read(board, _OPEN):
            return -1
        looks = atomics.idle(looks)
    return atomics.add(board, _FRONT, 1) if leads else atomics.add(board, _BACK, -1)


@inlined
def mark_done(board: IntArray) -> None:
    atomics.add(board, _UNDONE, -1)


@inlined
def wait_until_done(board: IntArray) -> None:
    looks = 0
    while atomics.read(board, _UNDONE) > 0 and atomics.read(board, _OPEN):
        looks = atomics.idle(looks)
