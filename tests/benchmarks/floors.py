"""What this core can do at best: the seconds of one random number, one multiply–add, one exp and one log."""

import timeit

import numba
import numpy as np

from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.elementary import exp2, log
from vrr_hpc.numerics.lanes import DOUBLES, SINGLES, load, store
from vrr_hpc.numerics.registers import TILE, add_multiples, add_tile, zero_tile
from vrr_hpc.numerics.uniform import entropy_of, fill_uniform, seeded_stream


def _best(action, count):
    action()
    return min(timeit.repeat(action, number=1, repeat=200)) / count


def random_number():
    stream, out = tuple(map(np.uint64, seeded_stream(entropy_of(0, 0)))), np.empty(5 * 8192)
    return _best(lambda: fill_uniform(stream, out), out.size)


def multiply_add():
    """In single precision, on as many independent vectors as stay in registers.

    Every step loads a vector of its own, or the compiler would share products between steps.
    """

    def loop(factors, out, rounds):
        sums = zero_tile()
        for _ in range(rounds):
            for i in range(len(factors)):
                sums = add_multiples(sums, load(factors, (i, 0)), factors, i * SINGLES, 1)
        add_tile(out, 0, SINGLES, sums)

    compiled = numba.njit(loop, fastmath={"contract"})
    factors, out = alignment.copy(np.ones((256, SINGLES), np.float32)), np.zeros(TILE * SINGLES, np.float32)
    return _best(lambda: compiled(factors, out, 400), TILE * factors.size * 400)


def exponential():
    return _elementary(exp2)


def logarithm():
    return _elementary(log)


def _elementary(function):
    def loop(x, out):
        for _ in range(100):
            for i in range(0, x.size, DOUBLES):
                store(out, i, function(load(x, i)))

    compiled, x = numba.njit(loop), np.linspace(0.5, 30, 1024)
    return _best(lambda: compiled(x, np.empty_like(x)), 100 * x.size)
