"""Do the first step of several results in a row."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Generic, TypeVar

T = TypeVar("T")


class ReadAhead(Generic[T]):
    """Returns `compute(n)`. If n is `expected`, those that follow it are computed too, in runs of `length`.

    Drawing a cluster empties the processor's cache, so solving is quicker when several are drawn and then all solved.
    A halt must wait for a run, which therefore ends early once it has taken so many `seconds`.
    """

    def __init__(
        self, compute: Callable[[int], T], expected: Sequence[int], length: int = 64, seconds: float = 0.05
    ) -> None:
        self._compute, self._expected, self._length, self._seconds = compute, expected, length, seconds
        self._places = {n: place for place, n in enumerate(expected)}
        self._ready: dict[int, T] = {}

    def __call__(self, n: int) -> T:
        if n not in self._ready:
            deadline = time.monotonic() + self._seconds
            self._ready, place = {n: self._compute(n)}, self._places.get(n, len(self._expected))
            with suppress(Exception):  # it belongs to a later result, which will meet it again
                for later in self._expected[place + 1 : place + self._length]:
                    if time.monotonic() >= deadline:
                        break
                    self._ready[later] = self._compute(later)
        return self._ready[n]
