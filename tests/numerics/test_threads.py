import threading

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
