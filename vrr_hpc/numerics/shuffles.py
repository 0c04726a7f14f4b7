"""Move numbers between the lanes of vectors, in registers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from vrr_hpc.numerics.lanes import DOUBLES, SINGLES, LanesType


def _shuffled(builder: Any, left: Any, right: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes))


@intrinsic
def load_columns(_: Any, table: Any, row: Any, column: Any) -> Any:
    """Return the columns of the square, one vector wide, from table[row, column] on. Rows beyond the last repeat it."""
    kind = LanesType(table.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, pointer = context.make_array(table)(context, builder, arguments[0]), context.get_value_type(kind)
        last, vectors = builder.sub(builder.extract_value(array.shape, 0), arguments[1].type(1)), []
        for step in range(kind.count):
            at = builder.add(arguments[1], arguments[1].type(step))
            index = [builder.select(builder.icmp_signed("<", at, last), at, last), arguments[2]]
            item = cgutils.get_item_pointer(context, builder, table, array, index)
            vectors.append(builder.load(builder.bitcast(item, pointer.as_pointer()), align=4))
        for bit in (1, 2, 4, 8)[: kind.count.bit_length() - 1]:  # each round swaps a bit of the row with the lane's
            low = [lane - bit + kind.count if lane & bit else lane for lane in range(kind.count)]
            vectors = [
                _shuffled(builder, vectors[n & ~bit], vectors[n | bit], [lane + (n & bit) for lane in low])
                for n in range(kind.count)
            ]
        return context.make_tuple(builder, signature.return_type, vectors)

    fits = (table.ndim, table.layout) == (2, "C")
    return (types.UniTuple(kind, kind.count)(table, types.intp, types.intp), emit) if fits else None


@intrinsic
def load_halves(_: Any, singles: Any, low: Any, high: Any) -> Any:
    """Return the eight singles from index `low` on, and then the eight from `high` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(singles)(context, builder, arguments[0]).data
        half = ir.VectorType(ir.FloatType(), SINGLES // 2).as_pointer()
        left, right = (builder.load(builder.bitcast(builder.gep(data, [at]), half), align=4) for at in arguments[1:])
        return _shuffled(builder, left, right, list(range(SINGLES)))

    return (LanesType(types.float32)(singles, types.intp, types.intp), emit) if singles == types.float32[::1] else None


@intrinsic
def pair_halves(_: Any, left: Any, right: Any) -> Any:
    """Return the first halves of two vectors side by side, and then their second halves. With AVX2 that is free."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        half = left.count // 2
        firsts = [*range(half), *range(left.count, left.count + half)]
        both = [
            _shuffled(builder, arguments[0], arguments[1], [lane + shift for lane in firsts]) for shift in (0, half)
        ]
        return context.make_tuple(builder, signature.return_type, both)

    return (types.UniTuple(left, 2)(left, right), emit) if left == right else None


@intrinsic
def narrow(_: Any, low: Any, high: Any) -> Any:
    """Return two vectors of doubles as 16 singles."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = (builder.fptrunc(half, ir.VectorType(ir.FloatType(), DOUBLES)) for half in arguments)
        return _shuffled(builder, left, right, list(range(SINGLES)))

    return LanesType(types.float32)(low, high), emit


@intrinsic
def add_weighted(_: Any, start: Any, vectors: Any, weights: Any, row: Any) -> Any:
    """Return start + Σ_n vectors[n] weights[row, n], for a tuple of vectors, summed in order."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result, array = arguments[0], context.make_array(weights)(context, builder, arguments[2])
        first = cgutils.get_item_pointer(context, builder, weights, array, [arguments[3], arguments[3].type(0)])
        for n, vector in enumerate(cgutils.unpack_tuple(builder, arguments[1])):
            weight = builder.load(builder.gep(first, [arguments[3].type(n)]))
            alone = builder.insert_element(ir.Constant(vector.type, ir.Undefined), weight, ir.IntType(32)(0))
            product = builder.fmul(vector, _shuffled(builder, alone, alone, [0] * start.count), flags=("contract",))
            result = builder.fadd(result, product, flags=("contract",))
        return result

    fits = vectors.dtype == start == LanesType(weights.dtype) and (weights.ndim, weights.layout) == (2, "C")
    return (start(start, vectors, weights, types.intp), emit) if fits else None
