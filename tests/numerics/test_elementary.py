import numba
import numpy as np
import pytest

from vrr_hpc.numerics.elementary import exp, exp2, join_log, log, single_log, split_log1p, turn
from vrr_hpc.numerics.lanes import DOUBLES, SINGLES, load, store

UNIFORM = np.random.default_rng(0).random(4096)


@numba.njit
def apply_all(x):
    out = np.empty((6, x.size))
    for i in range(0, x.size, DOUBLES):
        value = load(x, i)
        cosine, sine = turn(value)
        s, n, rest = split_log1p(value)
        log1p = join_log(s, n) + rest
        for row, result in enumerate((exp(value), log(value), log1p, cosine, sine, exp2(value))):
            store(out, (row, i), result)
    return out


@pytest.mark.slow
def test_exp_matches_numpy_over_its_whole_range():
    x = 1300 * UNIFORM - 600
    np.testing.assert_allclose(apply_all(x)[0], np.exp(x), rtol=2e-14)


def test_exp_levels_off_instead_of_wrapping_round():
    np.testing.assert_allclose(apply_all(-np.geomspace(600, 1e300, 64))[0], np.exp(-600), rtol=2e-14)


def test_exp2_matches_numpy_and_levels_off():
    x = np.concatenate([1860 * UNIFORM - 860, UNIFORM - 0.5, -np.geomspace(860, 1e300, 64)])
    np.testing.assert_allclose(apply_all(x)[5], np.exp2(np.maximum(x, -860)), rtol=2e-14)


def test_log_matches_numpy_far_from_one_and_next_to_it():
    x = np.concatenate([10 ** (600 * UNIFORM - 300), 0.5 + UNIFORM, 1 + 1e-9 * UNIFORM, 2.0 ** np.arange(-4, 4, 0.5)])
    np.testing.assert_allclose(apply_all(x)[1], np.log(x), rtol=2e-15)


def test_the_log_of_singles_has_their_precision():
    @numba.njit
    def logs(x):
        for i in range(0, x.size, SINGLES):
            store(x, i, single_log(load(x, i)))
        return x

    x = np.concatenate([10 ** (74 * UNIFORM - 37), 0.5 + UNIFORM, 1 + 1e-4 * UNIFORM, 2.0 ** np.arange(-4, 4, 0.5)])
    x = x.astype(np.float32)
    np.testing.assert_allclose(logs(x.copy()), np.log(x.astype(np.float64)), rtol=4e-7)


def test_log1p_keeps_its_precision_at_tiny_arguments():
    x = np.concatenate([-(10 ** (-40 * UNIFORM)), 10 ** (-40 * UNIFORM)])
    np.testing.assert_allclose(apply_all(x)[2], np.log1p(x), rtol=2e-15)


def test_turn_gives_the_cosine_and_sine():
    angle = 2 * np.pi * (UNIFORM - 0.5)
    np.testing.assert_allclose(apply_all(UNIFORM)[3:5], [np.cos(angle), np.sin(angle)], atol=2e-15, rtol=0)
