from threading import Event

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vrr_hpc.job.loading import build_job
from vrr_hpc.methods.calculator import Calculator
from vrr_hpc.methods.reading_ahead import ReadAhead

NUMBERS = st.lists(st.integers(0, 30), unique=True)


@given(NUMBERS, st.integers(0, 9))
def test_what_is_expected_is_computed_once_and_in_runs(expected, length):
    computed = []
    ahead, run = ReadAhead(lambda n: computed.append(n) or -n, expected, length, np.inf), max(length, 1)
    for place, n in enumerate(expected):
        assert ahead(n) == -n
        assert computed == expected[: (place // run + 1) * run]


@given(NUMBERS, st.lists(st.integers(0, 30)))
def test_any_other_order_gives_the_same_values(expected, asked):
    assert list(map(ReadAhead(lambda n: -n, expected, 4), asked)) == [-n for n in asked]


def test_a_run_ends_when_its_time_is_up():
    computed = []
    ReadAhead(computed.append, range(9), seconds=0)(0)
    assert computed == [0]


def test_an_error_belongs_to_its_own_result():
    ahead = ReadAhead(lambda n: 6 / (n - 2), range(5), 5)
    assert [ahead(0), ahead(1)] == [-3, -6]
    with pytest.raises(ZeroDivisionError):
        ahead(2)
    assert ahead(3) == 6


@pytest.mark.parametrize("binning", ["midpoint", "sampled"])
def test_expecting_results_changes_none_of_their_bits(binning):
    method = build_job({"realisations": 40, "kappa": [0, 1], "binning": binning}).method
    indices = [(point, realisation) for point in range(2) for realisation in range(28, 36)]
    told, untold = Calculator(method, indices), Calculator(method)
    for index in indices:
        np.testing.assert_equal(told.attempt(index, None, Event()).values, untold.attempt(index, None, Event()).values)
