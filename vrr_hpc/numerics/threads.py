"""Share one cluster's work among threads, with the same bits at any number of them.

The stars are cut into `parts` that depend on their number alone, and the parts' results are added in order. Kernels
release the interpreter's lock, so plain threads will do. Outside `using_threads` there is one thread, as in a sweep.
"""

import operator
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from vrr_hpc.numerics.team import Team

T = TypeVar("T")
R = TypeVar("R")
S = TypeVar("S")

_PART = 8192  # handing over fewer stars costs as much as it gains
_LARGE_PART = 4 * _PART
_ALIGNMENT = 64  # whole vectors and batches

_team: ContextVar["Team | None"] = ContextVar("team", default=None)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Let `spread` use so many threads, the caller's among them."""
    from vrr_hpc.numerics.team import Team  # it needs numba, which `--help` must not wait for

    with ThreadPoolExecutor(max(count - 1, 1), thread_name_prefix="vrr-hpc") as pool:
        team = Team(pool, count - 1)
        token = _team.set(team if count > 1 else None)
        try:
            yield
        finally:
            team.disband()
            _team.reset(token)


def parts(size: int, most: int | None = None) -> list[slice]:
    """Cut so many stars into nearly equal slices, but no more than `most`. Each starts at a multiple of 64."""
    return list(_cut(size, _PART, most))


def large_parts(size: int) -> list[slice]:
    """Cut them likewise for work that takes only nanoseconds a star."""
    return list(_cut(size, _LARGE_PART, None))


@lru_cache(maxsize=32)
def _cut(size: int, longest: int, most: int | None) -> tuple[slice, ...]:
    count = 2 * -(-size // (2 * longest)) if size > longest else 1  # an odd part would leave one of two threads idle
    count = min(count, most or count)
    length = max(-(-size // (count * _ALIGNMENT)), 1) * _ALIGNMENT
    return tuple(slice(start, min(start + length, size)) for start in range(0, size, length))


def spread(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Return [function(item) for item in items], computed by all the threads.

    The caller works from the first item and the others from the last, so that stars tend to stay in one core's cache.
    """
    if (team := _team.get()) is None or len(items) < 2:
        return [function(item) for item in items]
    results: dict[int, R] = {}
    waiting, turns = deque(range(len(items))), iter(range(len(items)))

    def work(take: Callable[[], int]) -> None:
        for _ in turns:
            index = take()
            results[index] = function(items[index])

    job = team.offer(partial(work, waiting.pop), len(items) - 1)
    token = _team.set(None)  # a `spread` within `function` must not wait for threads that are busy here
    try:
        work(waiting.popleft)
    finally:
        _team.reset(token)
        for _ in turns:  # after an error or Ctrl-C, the others take no more
            pass
        job.close()
    return [results[index] for index in range(len(items))]


def spread_beside(task: Callable[[], S], function: Callable[[T], R], items: Sequence[T]) -> tuple[S, list[R]]:
    """Return `task()`, which one thread computes first, and what `spread` would."""
    jobs: list[Callable[[], Any]] = [task, *(partial(function, item) for item in items)]
    first, *others = spread(operator.call, jobs)
    return first, others


@contextmanager
def alongside(function: Callable[[], None], most: int, stop: Callable[[], None]) -> Iterator[None]:
    """Run `function` on each of the other threads, but at `most` so many. At the end, `stop` them and wait."""
    team = _team.get()
    job, token = team.offer(function, most) if team else None, _team.set(None)
    try:
        yield
    finally:
        stop()
        _team.reset(token)
        if job:
            job.close()
