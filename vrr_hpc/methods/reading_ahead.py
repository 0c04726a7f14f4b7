"""Do the first step of several results in a row."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Generic, TypeVar

T = TypeVar("T")


class ReadAhead(Generic[T]):
    """Returns `compute(n)`. If n is `expected`, those that follow it are computed too, in runs of `length`.

    Drawing a cluster empties the processor's cache, so solving is quicker when several are drawn and then all solved.
    """

    def __init__(self, compute: Callable[[int], T], expected: Sequence[int], length: int) -> None:
        self._compute, self._expected, self._length = compute, expected, length
        self._places = {n: place for place, n in enumerate(expected)}
        self._ready: dict[int, T] = {}

    def __call__(self, n: int) -> T:
        if n not in self._ready:
            self._ready, place = {n: self._compute(n)}, self._places.get(n, len(self._expected))
            with suppress(Exception):  # it belongs to a later result, which will meet it again
                for later in self._expected[place + 1 : place + self._length]:
                    self._ready[later] = self._compute(later)
        return self._ready[n]
