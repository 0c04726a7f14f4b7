import threading
import time
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vrr_hpc.numerics.threads import large_parts, parts, spread, spread_beside, using_threads


@given(st.integers(1, 10**7), st.sampled_from([(parts, 8192), (large_parts, 32768)]))
def test_parts_cover_every_star_once_and_start_on_whole_batches(size, kind):
    cuts, longest = kind[0](size), kind[1]
    assert [each.start for each in cuts] == [0, *(each.stop for each in cuts[:-1])]
    assert cuts[-1].stop == size
    assert all(each.start % 64 == 0 and 0 < each.stop - each.start <= longest for each in cuts)


def test_work_is_shared_only_on_request_and_comes_back_in_order():
    assert set(spread(lambda _: threading.get_ident(), range(9))) == {threading.get_ident()}
    both_at_once = threading.Barrier(2, timeout=30)

    def meet(item):
        both_at_once.wait()
        return sum(spread(abs, [-item, item]))

    with using_threads(2):
        assert spread(meet, range(6)) == [0, 2, 4, 6, 8, 10]


def test_a_task_runs_while_the_other_threads_begin_on_the_items():
    begun = threading.Event()
    with using_threads(2):
        assert spread_beside(lambda: begun.wait(30), lambda item: begun.set() or item, [1, 2]) == (True, [1, 2])


def test_an_error_in_any_thread_reaches_the_caller():
    with using_threads(3), pytest.raises(ZeroDivisionError):
        spread(lambda item: 1 / item, [3, 2, 1, 0, 1, 2])


@pytest.mark.parametrize("threads", [2, 5])
def test_no_item_of_many_short_jobs_is_lost_done_twice_or_left_running(threads):
    tally = [0] * 7

    def count(item):
        before = tally[item]
        time.sleep(0)
        tally[item] = before + 1

    with using_threads(threads):
        for number in range(1, 1000):
            spread(count, range(len(tally)))
            assert tally == [number] * len(tally)


def test_the_leader_waits_for_a_slow_helper_and_its_error_and_the_team_works_on():
    both_at_once = threading.Barrier(2, timeout=30)

    def fail_late(item):
        both_at_once.wait()
        time.sleep(item)
        return 1 / (item - 0.1)

    with using_threads(2):
        for _ in range(2):
            with pytest.raises(ZeroDivisionError):
                spread(fail_late, [0.0, 0.1])


@pytest.mark.skipif(not hasattr(time, "pthread_getcpuclockid"), reason="this system has no clocks for threads")
def test_idle_helpers_go_to_sleep_and_hold_no_arrays():
    both_at_once, items = threading.Barrier(2, timeout=30), [np.ones(3), np.ones(3)]

    def own_clock(_):
        both_at_once.wait()
        return time.pthread_getcpuclockid(threading.get_ident())

    with using_threads(2):
        clock, last = spread(own_clock, items)[1], weakref.ref(items[1])
        del items
        for _ in range(100):
            before = time.clock_gettime(clock)
            time.sleep(0.1)
            if is_asleep := time.clock_gettime(clock) == before:
                break
        assert is_asleep and last() is None
