"""Threads that help a leader with one short job after another.

Between two jobs a helper stays awake for a few milliseconds, since a thread that sleeps is slow to start again.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

import numpy as np

from vrr_hpc.numerics import atomics
from vrr_hpc.numerics.arrays import IntArray
from vrr_hpc.numerics.compiled import lean_kernel

_MOST_LOOKS = 3 * atomics.PATIENCE  # before a thread goes to sleep
_ARRIVED, _DISMISSED = range(2)  # the counters of a job


class Job:
    """Work that any number of helpers may join until it is closed. A `Future` is slower to start."""

    def __init__(self, work: Callable[[], None]) -> None:
        self._work: Callable[[], None] | None = work
        self._busy: list[threading.Lock] = []
        self._errors: list[BaseException] = []
        self._counters = np.zeros(2, np.int64)

    def assist(self) -> None:
        with (busy := threading.Lock()):
            self._busy.append(busy)  # first, so that `close` cannot miss a helper that finds the job open
            try:
                if work := self._work:
                    work()
            except BaseException as error:
                self._errors.append(error)
        del work  # which holds the stars' arrays
        _arrive_and_wait(self._counters, 1, _DISMISSED, 1)

    def close(self) -> None:
        """Wait for the helpers that have begun, and raise what any of them raised."""
        self._work = None
        _arrive_and_wait(self._counters, 0, _ARRIVED, len(self._busy))
        for busy in self._busy:
            busy.acquire()
        if self._errors:
            raise self._errors[0]

    def dismiss(self) -> None:
        """Send its helpers to look for another job. If there is none, they go to sleep."""
        self._counters[_DISMISSED] = 1


class Team:
    """At most `size` helpers, which the `pool` must have room for. Each starts when it is first needed."""

    def __init__(self, pool: ThreadPoolExecutor, size: int) -> None:
        self._pool, self._size, self._started = pool, size, 0
        self._jobs: SimpleQueue[Job | None] = SimpleQueue()
        self._last = Job(lambda: None)

    def offer(self, work: Callable[[], None], most: int) -> Job:
        """Offer the `work` to each helper, but to at `most` so many."""
        job, wanted = Job(work), min(self._size, most)
        for _ in range(wanted):
            self._jobs.put(job)
        while self._started < wanted:
            self._started += 1
            self._pool.submit(self._serve)
        self._last.dismiss()
        self._last = job
        return job

    def disband(self) -> None:
        for _ in range(self._started):
            self._jobs.put(None)
        self._last.dismiss()

    def _serve(self) -> None:
        while job := self._jobs.get():
            job.assist()


@lean_kernel
def _arrive_and_wait(counters: IntArray, arriving: int, awaited: int, count: int) -> None:
    """Give the `awaited` counter a while to reach `count`. A helper arrives here, without the interpreter's lock."""
    atomics.add(counters, _ARRIVED, arriving)
    looks = 0
    while atomics.read(counters, awaited) < count and looks < _MOST_LOOKS:
        looks = atomics.idle(looks)
