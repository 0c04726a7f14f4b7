"""A worker's tasks. They import the solver only when they are performed, so that the master never does."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from threading import Event

import numpy as np

from vrr_hpc.formatting import COMPILING
from vrr_hpc.methods.protocol import Halted
from vrr_hpc.status import Status
from vrr_hpc.store.chunks import Damage
from vrr_hpc.store.open_block import OpenBlock
from vrr_hpc.store.writing import clear_block
from vrr_hpc.sweep.checkpointing import CannotSave, StoredCheckpoints
from vrr_hpc.sweep.pool.messages import Assignment, Receipt

# An unfinished block is saved after a result, once so long has passed since the last save.
SAVE_SECONDS = 10


@dataclass(frozen=True)
class Prepare:
    """Import the solver. One worker also fills the compile cache before any starts, so that they don't race for it."""

    compiles: bool

    def perform(self, assignment: Assignment, halt: Event) -> Iterator[Receipt]:
        from vrr_hpc.methods import calculator

        method = assignment.store.job.method
        calculator.import_kernels(method)
        calculator.limit_threads()
        if self.compiles and calculator.must_compile(method):
            yield Receipt(notice=COMPILING)
            calculator.warm_up(method)
        yield Receipt(last=True)


@dataclass(frozen=True)
class Finish:
    """Check a block, and compute whatever in it is pending, failed or damaged."""

    block: int

    def perform(self, assignment: Assignment, halt: Event) -> Iterator[Receipt]:
        try:
            block = OpenBlock(assignment.store, self.block)
        except Damage as damage:
            yield self._clear(assignment, damage)
            block = OpenBlock(assignment.store, self.block)
        try:
            yield from _compute(assignment, block, halt)
        except CannotSave as failure:
            raise failure.cause from None
        yield _save(assignment, block, last=True)

    def _clear(self, assignment: Assignment, damage: Damage) -> Receipt:
        change = np.zeros(len(Status), int)
        with suppress(Damage):  # the master, too, counted a block with an unreadable status as pending
            change -= assignment.store.count_block(self.block)
        change[Status.PENDING] -= change.sum()
        assignment.lease.require()
        clear_block(assignment.store, self.block)
        return Receipt(change=tuple(change.tolist()), damage=f"{damage.path} {damage.problem}")


def _compute(assignment: Assignment, block: OpenBlock, halt: Event) -> Iterator[Receipt]:
    """Put results into the block until it is full or the sweep halts."""
    if not (indices := block.unfinished()):
        return
    from vrr_hpc.methods.calculator import Calculator

    calculator, saved_at = Calculator(assignment.store.job.method, indices), time.monotonic()
    for index in indices:
        checkpoints = StoredCheckpoints(assignment, index, halt)
        with suppress(Halted):
            result = calculator.attempt(index, checkpoints, halt)
            if result.last_checkpoint:
                checkpoints.save(result.last_checkpoint)
            block.put(index, result)
        if damage := checkpoints.damage:
            yield Receipt(notice=f"Warning: {damage.path} {damage.problem}, so that result was started afresh.")
        if halt.is_set():
            return
        if time.monotonic() - saved_at > SAVE_SECONDS:
            yield _save(assignment, block, last=False)
            saved_at = time.monotonic()


def _save(assignment: Assignment, block: OpenBlock, last: bool) -> Receipt:
    if not block.has_unsaved_results:
        return Receipt(last=last)
    assignment.lease.require()
    before, after = block.save()
    old, new = (np.bincount(status.ravel(), minlength=len(Status)) for status in (before, after))
    return Receipt(change=tuple((new - old).tolist()), computed=int(np.count_nonzero(before != after)), last=last)
