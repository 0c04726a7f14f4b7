import numba
import numpy as np
import pytest

from vrr_hpc.numerics.lanes import DOUBLES, load, store
from vrr_hpc.numerics.shuffles import add_weighted, load_columns, load_halves, narrow, pair_halves


@numba.njit
def shuffled(table, row, weights, columns, singles, sums):
    found = load_columns(table, row, 3)
    for n in range(DOUBLES):
        store(columns, (n, 0), found[n])
    store(singles, 0, narrow(found[0], found[1]))
    store(sums, 0, add_weighted(load(sums, 0), found, weights, 1))


@pytest.mark.parametrize("row", [0, 2, 7])
def test_the_shuffles_do_as_numpy_does(row):
    table, weights = np.random.default_rng(0).normal(size=(2, 10, 11))
    columns, singles, sums = np.empty((8, 8)), np.empty(16, np.float32), np.ones(8)
    shuffled(table, row, weights, columns, singles, sums)
    np.testing.assert_array_equal(columns, table[np.minimum(row + np.arange(8), 9), 3:].T)
    np.testing.assert_array_equal(singles, columns[:2].ravel().astype(np.float32))
    np.testing.assert_allclose(sums, 1 + weights[1, :8] @ columns)


def test_halves_come_from_two_places():
    values, out = np.arange(40, dtype=np.float32), np.empty(16, np.float32)
    numba.njit(lambda values, out: store(out, 0, load_halves(values, 29, 3)))(values, out)
    np.testing.assert_array_equal(out, [*range(29, 37), *range(3, 11)])


def test_singles_are_transposed_sixteen_at_a_time():
    @numba.njit
    def transposed(table, out):
        for n, column in enumerate(load_columns(table, 1, 2)):
            store(out, (n, 0), column)

    table, out = np.random.default_rng(0).random((18, 19), np.float32), np.empty((16, 16), np.float32)
    transposed(table, out)
    np.testing.assert_array_equal(out, table[1:17, 2:18].T)


def test_halves_of_two_vectors_are_paired():
    @numba.njit
    def paired(values, out):
        firsts, seconds = pair_halves(load(values, 0), load(values, DOUBLES))
        store(out, 0, firsts)
        store(out, DOUBLES, seconds)

    paired(np.arange(16.0), out := np.empty(16))
    np.testing.assert_array_equal(out, np.arange(16).reshape(4, 4)[[0, 2, 1, 3]].ravel())
