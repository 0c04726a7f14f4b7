"""Keep a tile of running sums in the processor's vector registers.

The size of a tile changes only the speed: each sum takes its terms in the same order whatever else is summed beside it.
"""

from typing import Any

import numba
from llvmlite import ir
from llvmlite.binding import get_host_cpu_features
from numba import types
from numba.extending import intrinsic

from vrr_hpc.numerics.lanes import LanesType, broadcast

_FEATURES = numba.config.CPU_FEATURES
if _FEATURES is None:
    _FEATURES = get_host_cpu_features().flatten() if numba.config.ENABLE_AVX else ""

# AVX-512 has room for 32 vectors and AVX2 for 8. Either needs eight multiply–adds under way to be kept busy.
ARE_MANY = "+avx512f" in _FEATURES
TILE = 13 if ARE_MANY else 5


def _is_singles(array: Any) -> bool:
    return (array.dtype, array.layout) == (types.float32, "C")


@intrinsic
def zero_tile(_: Any) -> Any:
    """Return TILE vectors of singles."""
    kind = types.UniTuple(LanesType(types.float32), TILE)
    return kind(), lambda context, *_: ir.Constant(context.get_value_type(kind), None)


@intrinsic
def add_multiples(_: Any, tile: Any, vector: Any, factors: Any, first: Any, stride: Any) -> Any:
    """Return the tile with `vector` · factors.flat[first + t · stride] added to its vector t."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, data = arguments[0], context.make_array(factors)(context, builder, arguments[2]).data
        for t in range(TILE):
            index = builder.add(arguments[3], builder.mul(arguments[4], arguments[4].type(t)))
            factor = broadcast(context, builder, builder.load(builder.gep(data, [index])), types.float32, vector)
            term = builder.fmul(arguments[1], factor, flags=("contract",))
            sums = builder.insert_value(
                sums, builder.fadd(builder.extract_value(sums, t), term, flags=("contract",)), t
            )
        return sums

    return (tile(tile, vector, factors, types.intp, types.intp), emit) if _is_singles(factors) else None


@intrinsic
def add_tile(_: Any, singles: Any, first: Any, stride: Any, tile: Any) -> Any:
    """Add the tile's vector t to the one that starts at singles.flat[first + t · stride]."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(singles)(context, builder, arguments[0]).data
        for t in range(TILE):
            index = builder.add(arguments[1], builder.mul(arguments[2], arguments[2].type(t)))
            place = builder.bitcast(builder.gep(data, [index]), context.get_value_type(tile.dtype).as_pointer())
            value = builder.fadd(builder.load(place, align=4), builder.extract_value(arguments[3], t))
            builder.store(value, place, align=4)

    return (types.void(singles, types.intp, types.intp, tile), emit) if _is_singles(singles) else None
