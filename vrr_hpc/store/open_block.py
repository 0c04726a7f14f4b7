"""A block that a worker is filling with results."""

import operator

import numpy as np
from numpy.typing import NDArray

from vrr_hpc.methods.grid import Index
from vrr_hpc.methods.protocol import Result
from vrr_hpc.methods.variables import STATUS
from vrr_hpc.status import Status
from vrr_hpc.store.checkpoints import remove_checkpoint
from vrr_hpc.store.reading import Store
from vrr_hpc.store.writing import write_block


class OpenBlock:
    """Holds the block's chunks in memory. Opening one that is damaged raises Damage."""

    def __init__(self, store: Store, block: int) -> None:
        self._store, self._block = store, block
        self._chunks = store.read_chunks(block)
        self._status = self._chunks[STATUS.name]
        self._saved_status = self._status.copy()
        self._corner = [part.start for part in store.layout.region(block)]
        self._columns = [
            (each.name, self._chunks[each.name], each.fill, self._chunks[each.name].shape[self._status.ndim :])
            for each in store.layout.method_variables
        ]
        self._messages = store.messages(block) if (self._status > Status.OK).any() else {}
        self._unsaved: dict[Index, Status] = {}

    def unfinished(self) -> list[Index]:
        """Return the indices in the store of the pending results, and then of the errors."""
        status = self._status[self._store.layout.within(self._block)]
        places = np.concatenate([np.argwhere(status == Status.PENDING), np.argwhere(status == Status.ERROR)])
        return list(map(tuple, (places + self._corner).tolist()))

    def put(self, index: Index, result: Result) -> None:
        place = tuple(map(operator.sub, index, self._corner))
        self._status[place] = self._unsaved[index] = result.status
        is_ok = result.status == Status.OK
        for name, chunk, fill, shape in self._columns:
            # An ok result that lacks a variable is a fault of its method, and must not be stored as NaN.
            value = result.values[name] if is_ok else result.values.get(name)
            if value is None:
                chunk[place] = fill
            elif not shape or np.shape(value) == shape:
                chunk[place] = value
            else:
                chunk[place] = fill
                chunk[(*place, *map(slice, np.shape(value)))] = value
        self._messages.pop(index, None)
        if result.message and not is_ok:
            self._messages[index] = result.message

    @property
    def has_unsaved_results(self) -> bool:
        return bool(self._unsaved)

    def save(self) -> tuple[NDArray, NDArray]:
        """Write the block, and return the statuses that the store had before and has now."""
        write_block(self._store, self._block, self._chunks, self._messages)
        self._remove_spent_checkpoints()
        before, self._saved_status, self._unsaved = self._saved_status, self._status.copy(), {}
        return before, self._saved_status

    def _remove_spent_checkpoints(self) -> None:
        """A checkpoint is kept for an error, which is tried again, and for a result that growth may lengthen."""
        method = self._store.job.method
        if method.goal is not None and method.growing_key is None:
            for index, status in self._unsaved.items():
                if status != Status.ERROR:
                    remove_checkpoint(self._store, index)
