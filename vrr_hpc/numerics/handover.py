"""Hand parts of a job to other threads from within a kernel, for jobs too short to wake a sleeping thread.

One thread leads: it `post`s a job, does parts of it, and waits until all are done. The others stay in a kernel and do
whatever parts they can `claim`. Nobody waits for a thread that holds no part, so any number may help, or none.
What the leader wrote before posting is seen after a claim, and what a part wrote is seen after the wait.
"""

import platform
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.arrays import IntArray
from vrr_hpc.numerics.compiled import inlined
from vrr_hpc.numerics.lanes import DOUBLES
from vrr_hpc.numerics.threads import alongside

# The counters of a board. The two that threads keep reading are on different cache lines.
_UNCLAIMED, _FRONT, _BACK, _OPEN, _UNDONE = 0, 1, 2, 3, DOUBLES
_PATIENCE = 10_000  # pauses


def blank_board() -> IntArray:
    return alignment.zeros((2 * DOUBLES,), np.int64)


@contextmanager
def helped(board: IntArray, assist: Callable[[], None], most: int) -> Iterator[None]:
    """Let at `most` so many other threads `assist`, which must go on claiming parts until it is given −1."""

    def assist_or_close() -> None:
        try:
            assist()
        finally:
            board[_OPEN] = False  # after an error, the leader must not wait for this thread's part

    board[_OPEN] = True
    with alongside(assist_or_close, most, stop=lambda: board.put(_OPEN, False)):
        yield


@inlined
def post(board: IntArray, parts: int) -> None:
    board[_FRONT], board[_BACK], board[_UNDONE] = 0, parts - 1, parts
    _exchange(board, _UNCLAIMED, parts)


@inlined
def claim(board: IntArray, leads: bool) -> int:
    """Return a part, or −1 when the leader finds none left or a helper finds the board closed.

    The leader starts from the first part and the others from the last, so that parts tend to stay in one core's cache.
    """
    looks = 0
    while not (_read(board, _UNCLAIMED) > 0 and _add(board, _UNCLAIMED, -1) > 0):
        if leads or not _read(board, _OPEN):
            return -1
        looks = _idle(looks)
    return _add(board, _FRONT, 1) if leads else _add(board, _BACK, -1)


@inlined
def mark_done(board: IntArray) -> None:
    _add(board, _UNDONE, -1)


@inlined
def wait_until_done(board: IntArray) -> None:
    looks = 0
    while _read(board, _UNDONE) > 0 and _read(board, _OPEN):
        looks = _idle(looks)


@inlined
def _idle(looks: int) -> int:
    """Keep the core for about as long as a part takes. After that, the awaited thread may be in need of it."""
    if looks < _PATIENCE:
        _pause()
    else:
        _give_way()
    return looks + 1


def _counter(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, arguments[0]).data, [arguments[1]])


@intrinsic
def _read(_: Any, board: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_counter(context, builder, signature, arguments), "seq_cst", 8)

    return types.int64(board, types.intp), emit


def _atomic(operation: str) -> Any:
    """Return the function that changes a counter in one indivisible step, and gives its former value."""

    @intrinsic
    def change(_: Any, board: Any, index: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            counter = _counter(context, builder, signature, arguments)
            return builder.atomic_rmw(operation, counter, arguments[2], "seq_cst")

        return types.int64(board, types.intp, types.int64), emit

    return change


_add, _exchange = _atomic("add"), _atomic("xchg")


@intrinsic
def _pause(_: Any) -> Any:
    """Leave the core's units to its other hardware thread for some tens of cycles."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        if platform.machine() == "x86_64":
            kind = ir.FunctionType(ir.VoidType(), [])
            builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse2.pause"), [])

    return types.void(), emit


@intrinsic
def _give_way(_: Any) -> Any:
    """Let any other thread that is waiting for this core run."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), [])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, "sched_yield"), [])

    return types.int32(), emit
