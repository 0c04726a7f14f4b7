"""Counters that threads share within kernels, and the way to wait for one to change without going to sleep."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from vrr_hpc.numerics.compiled import inlined

PATIENCE = 10_000  # pauses


@inlined
def idle(looks: int) -> int:
    """Keep the core for about as long as a part takes. After that, the awaited thread may be in need of it."""
    if looks < PATIENCE:
        _pause()
    else:
        _give_way()
    return looks + 1


def _counter(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, arguments[0]).data, [arguments[1]])


@intrinsic
def read(_: Any, counters: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_counter(context, builder, signature, arguments), "seq_cst", 8)

    return types.int64(counters, types.intp), emit


def _atomic(operation: str) -> Any:
    """Return the function that changes a counter in one indivisible step, and gives its former value."""

    @intrinsic
    def change(_: Any, counters: Any, index: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            counter = _counter(context, builder, signature, arguments)
            return builder.atomic_rmw(operation, counter, arguments[2], "seq_cst")

        return types.int64(counters, types.intp, types.int64), emit

    return change


add, exchange = _atomic("add"), _atomic("xchg")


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
