"""Share one cluster's work among threads, with the same bits at any number of them.

The stars are cut into `parts` that depend on their number alone, and the parts' results are added in order. Kernels
release the interpreter's lock, so plain threads will do. Outside `using_threads` there is one thread, as in a sweep.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_PART = 8192  # handing over fewer stars costs as much as it gains
_ALIGNMENT = 64  # whole vectors and batches

_team: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("team", default=None)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Let `spread` use so many threads, the caller's among them."""
    with ThreadPoolExecutor(max(count - 1, 1), thread_name_prefix="vrr-hpc") as pool:
        token = _team.set((pool, count) if count > 1 else None)
        try:
            yield
        finally:
            _team.reset(token)


def parts(size: int, most: int | None = None) -> list[slice]:
    """Cut so many stars into nearly equal slices, but no more than `most`. Each starts at a multiple of 64."""
    count = min(max(-(-size // _PART), 1), most or size or 1)
    length = max(-(-size // (count * _ALIGNMENT)), 1) * _ALIGNMENT
    return [slice(start, min(start + length, size)) for start in range(0, size, length)]


def spread(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Return [function(item) for item in items], computed by all the threads."""
    if (team := _team.get()) is None or len(items) < 2:
        return [function(item) for item in items]
    pool, count = team
    results: dict[int, R] = {}
    waiting = iter(range(len(items)))

    def work() -> None:
        for index in waiting:
            results[index] = function(items[index])

    others = [pool.submit(work) for _ in range(min(count, len(items)) - 1)]
    token = _team.set(None)  # a `spread` within `function` must not wait for threads that are busy here
    try:
        work()
    finally:
        _team.reset(token)
        for _ in waiting:  # after an error or Ctrl-C, the others take no more
            pass
        for other in others:
            other.result()
    return [results[index] for index in range(len(items))]


@contextmanager
def alongside(function: Callable[[], None], most: int, stop: Callable[[], None]) -> Iterator[None]:
    """Run `function` on each of the other threads, but at `most` so many. At the end, `stop` them and wait."""
    team, others = _team.get(), []
    token = _team.set(None)
    try:
        if team:
            others = [team[0].submit(function) for _ in range(min(team[1] - 1, most))]
        yield
    finally:
        stop()
        _team.reset(token)
        for other in others:
            other.result()
