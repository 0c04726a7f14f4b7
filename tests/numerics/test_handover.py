import threading

import numba
import numpy as np
import pytest

from vrr_hpc.numerics import handover
from vrr_hpc.numerics.threads import using_threads


@numba.njit(nogil=True)
def lead(board, job, tally, jobs):
    """Each part adds its job's number to the tally. Return how many jobs were not complete after the wait."""
    incomplete = 0
    for number in range(1, jobs + 1):
        job[0] = number
        handover.post(board, tally.size)
        do_parts(board, job, tally, True)
        handover.wait_until_done(board)
        incomplete += tally.min() != number * (number + 1) // 2
    return incomplete


@numba.njit(nogil=True)
def do_parts(board, job, tally, leads):
    while True:
        part = handover.claim(board, leads)
        if part < 0:
            return
        tally[part] += job[0]
        handover.mark_done(board)


@numba.njit(nogil=True)
def post(board, parts):
    handover.post(board, parts)


@numba.njit(nogil=True)
def claim(board):
    return handover.claim(board, False)


@numba.njit(nogil=True)
def wait(board):
    handover.wait_until_done(board)


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 2, 5])
def test_every_part_of_every_job_is_done_once_before_the_next_job(threads):
    board, job, tally, jobs = handover.blank_board(), np.zeros(1, np.int64), np.zeros(7, np.int64), 200_000
    with using_threads(threads), handover.helped(board, lambda: do_parts(board, job, tally, False), most=6):
        assert lead(board, job, tally, jobs) == 0
    assert (tally == jobs * (jobs + 1) // 2).all()


def test_a_helper_does_the_parts_that_the_leader_leaves():
    board, job, tally = handover.blank_board(), np.ones(1, np.int64), np.zeros(7, np.int64)
    with using_threads(2), handover.helped(board, lambda: do_parts(board, job, tally, False), most=1):
        post(board, tally.size)
        wait(board)
        assert (tally == 1).all()


def test_an_error_in_a_helper_that_holds_a_part_reaches_the_leader():
    board = handover.blank_board()

    def fail():
        raise MemoryError(claim(board))

    with pytest.raises(MemoryError, match="0"), using_threads(2), handover.helped(board, fail, most=1):
        post(board, 1)
        wait(board)


def test_an_interrupted_leader_sends_the_helpers_home():
    board, left, all_begun = handover.blank_board(), [], threading.Barrier(3, timeout=30)

    def assist():
        all_begun.wait()
        left.append((claim(board), threading.get_ident()))

    with pytest.raises(KeyboardInterrupt), using_threads(4), handover.helped(board, assist, most=2):
        all_begun.wait()
        raise KeyboardInterrupt
    assert [part for part, thread in left if thread != threading.get_ident()] == [-1, -1]
