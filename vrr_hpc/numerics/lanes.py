"""Explicit vectors for kernels: 64 bytes, so 8 doubles or 16 singles.

`load` takes consecutive numbers along an array's last axis, `+ - * /` work lane by lane, also against scalars, and
`store` puts them back. Nothing checks bounds, so arrays are `padded`. LLVM maps a vector onto the registers that the
processor has: one with AVX-512, two with AVX2, four with SSE2 or NEON. A loop written this way cannot silently fall
back to scalar code, as one left to the auto-vectoriser can.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

VECTOR_BYTES = 64
DOUBLES = 8
SINGLES = 16

Lanes = Any  # a vector exists only inside kernels, where its type is LanesType


def padded(count: int, lanes: int = DOUBLES) -> int:
    """Round `count` up to whole vectors."""
    return -(-count // lanes) * lanes


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.count))


def _align_stack(function: Any) -> None:
    """Keep vectors that spill to the stack from straddling cache lines or, in an unlucky process, pages."""
    function.attributes.alignstack = VECTOR_BYTES
    function.attributes.add("nounwind")  # true of all numba's code; llvmlite writes no alignment without an attribute


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    _align_stack(builder.function)
    array_type, index_type = signature.args[:2]
    is_tuple = isinstance(index_type, types.BaseTuple)
    values = cgutils.unpack_tuple(builder, arguments[1]) if is_tuple else [arguments[1]]
    kinds = index_type if is_tuple else [index_type]
    index = [context.cast(builder, value, kind, types.intp) for value, kind in zip(values, kinds, strict=True)]
    array = context.make_array(array_type)(context, builder, arguments[0])
    item = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(item, context.get_value_type(LanesType(array_type.dtype)).as_pointer())


def broadcast(context: Any, builder: Any, value: Any, source: Any, kind: LanesType) -> Any:
    """Emit the code that makes a vector of `value`, unless it is one."""
    if isinstance(source, LanesType):
        return value
    empty = ir.Constant(context.get_value_type(kind), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, source, kind.dtype), ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), kind.count), None))


def _pick(builder: Any, vector: Any, start: int, count: int) -> Any:
    chosen = ir.Constant(ir.VectorType(ir.IntType(32), count), list(range(start, start + count)))
    return builder.shuffle_vector(vector, vector, chosen)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Return the vector that starts at `array[index]`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=4)

    return (LanesType(array.dtype)(array, index), emit) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write `vector` from `array[index]` onwards."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=4)

    fits = array.layout == "C" and vector == LanesType(array.dtype)
    return (types.void(array, index, vector), emit) if fits else None


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring array.flat[index] into the first-level cache."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        item = builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        reading, nearest, data = map(cgutils.int32_t, (0, 3, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(item, cgutils.voidptr_t), reading, nearest, data])

    return types.void(array, types.intp), emit


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """Return the vector with `value` in every lane."""
    kind = LanesType(value)
    return kind(value), lambda context, builder, _, arguments: broadcast(context, builder, arguments[0], value, kind)


@intrinsic
def widen(_: Any, singles: Any) -> Any:
    """Return 16 singles as two vectors of doubles."""
    doubles = LanesType(types.float64)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves = [_pick(builder, arguments[0], start, DOUBLES) for start in (0, DOUBLES)]
        wide = [builder.fpext(half, context.get_value_type(doubles)) for half in halves]
        return context.make_tuple(builder, signature.return_type, wide)

    return types.UniTuple(doubles, 2)(singles), emit


@intrinsic
def sqrt(_: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, name = arguments[0].type, f"llvm.sqrt.v{vector.count}f{vector.dtype.bitwidth}"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name), arguments
        )

    return vector(vector), emit


@intrinsic
def shift_bits(_: Any, vector: Any, left: Any, right: Any) -> Any:
    """Shift each number's bit pattern left and then right, which is how exponents are made and read."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        up, down = (broadcast(context, builder, arguments[i], signature.args[i], _bits_of(vector)) for i in (1, 2))
        bits = builder.bitcast(arguments[0], up.type)
        return builder.bitcast(builder.lshr(builder.shl(bits, up), down), arguments[0].type)

    return vector(vector, left, right), emit


@intrinsic
def merge_bits(_: Any, vector: Any, pattern: Any) -> Any:
    """Return the bitwise or of each number with the number `pattern`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = context.get_value_type(_bits_of(vector))
        other = broadcast(context, builder, arguments[1], pattern, vector)
        merged = builder.or_(builder.bitcast(arguments[0], integers), builder.bitcast(other, integers))
        return builder.bitcast(merged, arguments[0].type)

    return vector(vector, pattern), emit


def _bits_of(vector: LanesType) -> LanesType:
    return LanesType(types.Integer.from_bitwidth(vector.dtype.bitwidth))


def _lanewise(operation: Callable[[Any, Any, Any], Any], *operators: Any) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        kind = left if isinstance(left, LanesType) else right

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            return operation(builder, *(broadcast(context, builder, value, source, kind) for value, source in pairs))

        return kind(left, right), emit

    def choose(left: Any, right: Any) -> Any:
        if isinstance(left, LanesType) or isinstance(right, LanesType):
            return lambda left, right: apply(left, right)
        return None

    for each in operators:
        overload(each, strict=False)(choose)
    return apply


def _folded(operation: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def fold(_: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            rest, count = arguments[0], vector.count
            while count := count // 2:
                rest = operation(builder, _pick(builder, rest, 0, count), _pick(builder, rest, count, count))
            return builder.extract_element(rest, ir.IntType(32)(0))

        return vector.dtype(vector), emit

    return fold


def _fused(instruction: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: getattr(builder, instruction)(left, right, flags=("contract",))


def _extreme(comparison: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(comparison, left, right), left, right)


_lanewise(_fused("fadd"), operator.add, operator.iadd)
_lanewise(_fused("fsub"), operator.sub, operator.isub)
_lanewise(_fused("fmul"), operator.mul, operator.imul)
_lanewise(_fused("fdiv"), operator.truediv)
# Where either operand is NaN, these two return the second.
maximum = _lanewise(_extreme(">"))
minimum = _lanewise(_extreme("<"))
total = _folded(_fused("fadd"))
largest = _folded(_extreme(">"))
