"""The uniform numbers of NumPy's `Generator(SFC64(SeedSequence(seed, spawn_key=(index,))))`, the very same ones.

Through NumPy they would be a fifth of a binned realisation's time, and the seeding alone a fifteenth.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import inlined, kernel, lean_kernel

Stream = tuple[np.uint64, np.uint64, np.uint64, np.uint64]  # the generator's a, b, c and counter

_POOL = 4  # words of 32 bits, as are all those of the seeding
_MASK = 2**32 - 1
# The (first value, multiplier) of the hash that fills the pool, and of the one that reads it.
_FILLING, _READING = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)
_WARMING_ROUNDS = 12


def entropy_of(seed: int, index: int) -> bytes:
    """Return both numbers in little-endian words. The seed has at least those of the pool, and the index one."""
    seed_words, index_words = max(-(-seed.bit_length() // 32), _POOL), max(-(-index.bit_length() // 32), 1)
    return seed.to_bytes(4 * seed_words, "little") + index.to_bytes(4 * index_words, "little")


@kernel
def seeded_stream(entropy: bytes) -> Stream:
    words, pool = np.zeros(len(entropy) // 4, np.int64), np.empty(_POOL, np.int64)
    for i in range(len(entropy)):
        words[i // 4] |= np.int64(entropy[i]) << 8 * (i % 4)
    key, factor = _FILLING
    for i in range(_POOL):
        pool[i], key = _hashed(words[i], key, factor)
    for source in range(words.size):
        for target in range(_POOL):
            if source != target:
                value, key = _hashed(pool[source] if source < _POOL else words[source], key, factor)
                mixed = (0xCA01F9DD * pool[target] - 0x4973F715 * value) & _MASK
                pool[target] = mixed ^ (mixed >> 16)
    state, (key, factor) = np.zeros(3, np.uint64), _READING
    for i in range(6):
        value, key = _hashed(pool[i % _POOL], key, factor)
        state[i // 2] |= np.uint64(value) << np.uint64(32 * (i % 2))
    return fill_uniform((state[0], state[1], state[2], np.uint64(1)), np.empty(_WARMING_ROUNDS))


@inlined
def _hashed(value: int, key: int, factor: int) -> tuple[int, int]:
    """Return the hash of a word, and the next key."""
    following = key * factor & _MASK
    value = (value ^ key) * following & _MASK
    return value ^ (value >> 16), following


@lean_kernel
def fill_uniform(stream: Stream, out: FloatArray) -> Stream:
    """Fill `out` as `Generator.random` would, and return the stream that is left."""
    return put_uniform(stream, out, 0, out.size)


@inlined
def put_uniform(stream: Stream, out: FloatArray, first: int, count: int) -> Stream:
    """Do the same for so many numbers from out[first] on. A loop on vectors leaves the integer units free for it."""
    a, b, c, counter = stream
    for i in range(count):
        word = _as_written(_as_written(b + counter) + a)
        a, b = b ^ (b >> np.uint64(11)), _as_written(c + (c << np.uint64(3)))
        c = _as_written(((c << np.uint64(24)) | (c >> np.uint64(40))) + word)
        counter = _as_written(counter + np.uint64(1))
        out[np.uint64(first + i)] = np.int64(word >> np.uint64(11)) * 2.0**-53
    return a, b, c, counter


@intrinsic
def _as_written(_: Any, word: Any) -> Any:
    """Hide from LLVM where a word came from. It would regroup the sums of many steps, and take half as long again."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(arguments[0].type, [arguments[0].type])
        return builder.asm(kind, "", "=r,0", arguments, side_effect=False)

    return word(word), emit
