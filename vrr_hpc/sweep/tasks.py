"""A worker's tasks: finishing a block, and compiling the kernels."""

import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from vrr_hpc.settings import Settings
from vrr_hpc.status import Status
from vrr_hpc.sweep.chunks import Damage
from vrr_hpc.sweep.job import Job
from vrr_hpc.sweep.messages import Assignment, Receipt
from vrr_hpc.sweep.store import Chunks
from vrr_hpc.sweep.variables import STATUS
from vrr_hpc.sweep.writing import clear_block, write_block

if TYPE_CHECKING:
    from vrr_hpc.sweep.point import PointSolver, Result

CHECKPOINT_SECONDS = 10


@dataclass(frozen=True)
class Compile:
    """Fill the compile cache. One worker does this before the others start, so that they don't race for it."""

    def perform(self, assignment: Assignment, halt: threading.Event) -> Iterator[Receipt]:
        from vrr_hpc.sweep.point import warm_up

        warm_up()
        yield Receipt(last=True)


@dataclass(frozen=True)
class Finish:
    """Check a block, and compute whatever in it is pending, failed or damaged."""

    block: int

    def perform(self, assignment: Assignment, halt: threading.Event) -> Iterator[Receipt]:
        store = assignment.store
        try:
            chunks = store.read_chunks(self.block)
        except Damage as damage:
            yield self._clear(assignment, damage)
            chunks = store.read_chunks(self.block)
        status = chunks[STATUS.name][store.layout.within(self.block)]
        places = [*np.argwhere(status == Status.PENDING).tolist(), *np.argwhere(status == Status.ERROR).tolist()]
        if places:
            yield from self._compute(assignment, chunks, places, halt)
        else:
            yield Receipt(last=True)

    def _clear(self, assignment: Assignment, damage: Damage) -> Receipt:
        change = np.zeros(len(Status), int)
        with suppress(Damage):  # the master, too, counted a block with an unreadable status as pending
            change -= assignment.store.count_block(self.block)
        change[Status.PENDING] -= change.sum()
        assignment.lease.require()
        clear_block(assignment.store, self.block)
        return Receipt(tuple(change.tolist()), damage=f"{damage.path} {damage.problem}")

    def _compute(
        self, assignment: Assignment, chunks: Chunks, places: list[list[int]], halt: threading.Event
    ) -> Iterator[Receipt]:
        store, status = assignment.store, chunks[STATUS.name]
        corner = [part.start for part in store.layout.region(self.block)]
        messages = store.messages(self.block) if Status.ERROR in status else {}
        calculator = Calculator(store.job)
        saved, saved_at = status.copy(), time.monotonic()
        for count, place in enumerate(places, 1):
            index = tuple(map(sum, zip(corner, place, strict=True)))
            result, message = calculator.attempt(index)
            _put(chunks, tuple(place), result)
            messages.pop(index, None)
            if message:
                messages[index] = message
            last = count == len(places) or halt.is_set()
            if last or time.monotonic() - saved_at > CHECKPOINT_SECONDS:
                assignment.lease.require()
                write_block(store, self.block, chunks, messages)
                yield replace(_receipt(saved, status), last=last)
                saved, saved_at = status.copy(), time.monotonic()
            if last:
                return


class Calculator:
    """Computes a job's results by their index in the store."""

    def __init__(self, job: Job) -> None:
        _load_kernels()
        self._job, self._on_invariants = job, job.on_invariants
        self._point: tuple[int, ...] | None = None
        self._settings = job.settings
        self._solver: PointSolver | None = None

    def attempt(self, index: tuple[int, ...]) -> tuple["Result", str | None]:
        """Return the result and, if computing it raised, the message."""
        try:
            return self.compute(index), None
        except Exception as error:
            return self._failed(index), f"{type(error).__name__}: {error}"[:1000]

    def compute(self, index: tuple[int, ...]) -> "Result":
        job = self._job
        point = index[:-3] if self._on_invariants else index[:-1]
        if point != self._point or self._solver is None:
            self._settings = job.settings_at(**{name: values[i] for (name, values), i in zip(job.axes, point)})  # noqa: B905
            self._solver, self._point = _point_solver(self._settings, job.seed, job.solve), point
        if self._on_invariants:
            return self._solver.at(job.axes[-2].values[index[-3]], job.axes[-1].values[index[-2]])
        return self._solver.realisation(index[-1])

    def _failed(self, index: tuple[int, ...]) -> "Result":
        """An error keeps its energy and spin, if it was the solve that raised."""
        from vrr_hpc.sweep.point import PointSolver, Result

        blank = Result._make([Status.ERROR, *[np.nan] * (len(Result._fields) - 1)])._replace(field=None, counts=None)
        if self._job.solve and not self._on_invariants:
            with suppress(Exception):
                drawn = PointSolver(self._settings, self._job.seed, solve=False).realisation(index[-1])
                return blank._replace(energy=drawn.energy, spin=drawn.spin)
        return blank


@lru_cache(maxsize=1)
def _point_solver(settings: Settings, seed: int, solve: bool) -> "PointSolver":
    """Kept from one block to the next, since a worker's blocks often share their grid point."""
    from vrr_hpc.sweep.point import PointSolver

    return PointSolver(settings, seed, solve)


@lru_cache(maxsize=1)
def _load_kernels() -> None:
    """A broken installation fails here, and ends the run, rather than in every result."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)

    import vrr_hpc.sweep.point  # noqa: F401

    threadpool_limits(1)  # the last bits of a result depend on the number of threads


def _put(chunks: Chunks, place: tuple[int, ...], result: "Result") -> None:
    for name, values in chunks.items():
        value = getattr(result, name)
        if values.ndim == len(place):
            values[place] = value
        else:
            slot = values[place]
            slot.fill(np.nan if slot.dtype.kind == "f" else 0)
            if value is not None:
                slot[: value.shape[0], : value.shape[1]] = value


def _receipt(before: np.ndarray, after: np.ndarray) -> Receipt:
    old, new = (np.bincount(status.ravel(), minlength=len(Status)) for status in (before, after))
    return Receipt(tuple((new - old).tolist()), computed=int(np.count_nonzero(before != after)))
