"""What this core can do at best: the seconds of one random number, one multiply–add and one exp."""

import timeit

import numba
import numpy as np

from vrr_hpc.numerics.elementary import exp2
from vrr_hpc.numerics.lanes import DOUBLES, SINGLES, load, store
from vrr_hpc.numerics.registers import TILE, add_multiples, add_tile, zero_tile
from vrr_hpc.numerics.uniform import entropy_of, fill_uniform, seeded_state


def _best(action, count):
    action()
    return min(timeit.repeat(action, number=1, repeat=200)) / count


def random_number():
    state, out = seeded_state(entropy_of(0, 0)), np.empty((5, 8192))
    return _best(lambda: fill_uniform(state, out), out.size)


def multiply_add():
    """In single precision, on as many independent vectors as stay in registers."""

    def loop(factors, out, rounds):
        sums, vector = zero_tile(), load(factors, 0)
        for i in range(rounds):
            sums = add_multiples(sums, vector, factors, i & 7, 1)
        add_tile(out, 0, sums)

    compiled, factors, out = numba.njit(loop), np.ones(32, np.float32), np.zeros(TILE * SINGLES, np.float32)
    return _best(lambda: compiled(factors, out, 10**5), TILE * SINGLES * 10**5)


def exponential():
    def loop(x, out):
        for _ in range(100):
            for i in range(0, x.size, DOUBLES):
                store(out, i, exp2(load(x, i)))

    compiled, x = numba.njit(loop), np.linspace(-30, 0, 1024)
    return _best(lambda: compiled(x, np.empty_like(x)), 100 * x.size)
