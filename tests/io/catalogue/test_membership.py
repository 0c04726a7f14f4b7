"""Rows that are not the stars of one cluster."""

import numpy as np
import pytest
from astropy.table import Table

from tests.io.catalogue.samples import assert_is_the_reference, read, reference, refusal, saved
from tests.io.catalogue.writers import WRITERS, delimited


def two_snapshots(without=(), **labels):
    """The reference stars come second. `labels` gives each further column's two values."""
    now = reference()
    before = now | {"i": now["i"][::-1]}
    columns = {name: np.append(before[name], now[name]) for name in now if name not in without}
    return columns | {name: np.repeat(values, 16) for name, values in labels.items()}


def with_row(row, index=5):
    return {name: np.insert(values, index, row[name]) for name, values in reference().items()}


@pytest.mark.parametrize("form", ["CSV", "FITS", "JSON records", "HDF5 datasets"])
@pytest.mark.parametrize(
    ("name", "without"), [("time_Myr", ()), ("snapshot", ("name",)), ("epoch", ()), ("run", ("name",))]
)
def test_several_snapshots_need_a_time(tmp_path, form, name, without):
    path = saved(tmp_path, WRITERS[form](two_snapshots(without, **{name: [1, 2.5]})))
    assert f"2 snapshots, at {name} = 1, 2.5. Choose one, as with --time 2.5" in refusal(path)
    assert "Used the 16 rows" in assert_is_the_reference(path, time=2.5)
    assert list(read(path, time="last")[0].rows) == list(range(16, 32))


def test_snapshots_below_comments_that_give_their_times_need_a_time(tmp_path):
    header, *rows = delimited(two_snapshots(without=["name"]), " ").decode().splitlines(True)
    path = saved(tmp_path, "".join(["# t = 0\n# ", header, *rows[:16], "\n# t = 1e2\n# ", header, *rows[16:]]))
    assert "at t = 0, 100" in refusal(path)
    assert_is_the_reference(path, time=100)
    assert "Give --time one of 0, 100." in refusal(path, time=99)
    catalogue, warned = read(path, columns={"t": None})
    assert len(catalogue.stars) == 32 and "same 16 masses or orbits come 2 times" in warned


def test_stars_that_are_listed_again_are_refused_until_they_are_told_apart(tmp_path):
    path = saved(tmp_path, delimited(two_snapshots(fit=[1, 2])))
    assert "listed more than once" in refusal(path)
    assert "--column t=NAME" in refusal(path, time=2)
    assert_is_the_reference(path, columns={"t": "fit"}, time=2)
    assert len(read(path, columns={"name": None})[0].stars) == 32


def test_ages_called_t_are_read_with_a_warning_but_snapshots_in_any_order_are_not(tmp_path):
    stars = {name: values for name, values in reference().items() if name != "name"}
    ages = np.array([6, 3, 3, 100, 6, 3, 3, 3, 100, 3, 6, 3, 3, 6, 3, 3])
    assert "3 different values of t" in assert_is_the_reference(saved(tmp_path, delimited(stars | {"t": ages})))
    both, order = two_snapshots(without=["name", "m"], t=[0, 1]), np.random.default_rng(0).permutation(32)
    both["a"][16:] *= 1.01
    assert "2 snapshots" in refusal(saved(tmp_path, delimited({name: each[order] for name, each in both.items()})))


def test_one_star_that_is_listed_again_is_named(tmp_path):
    path = saved(tmp_path, delimited(with_row({name: values[0] for name, values in reference().items()})))
    assert "listed again, and each row counts as a star: line 7 (T1)" in read(path)[1]


@pytest.mark.parametrize(
    "extra",
    [
        {"t": np.arange(16) + 2000.5},
        {"epoch": np.repeat([2015, 2017], 8)},
        {"time": np.zeros(16)},
        {"T": np.array(["early", "late"] * 8)},
        {"name": np.array(["star"] * 16)},
        {"name": np.tile(np.arange(8), 2)},
        {"name": np.array(list("OBAG") * 4), "t": np.arange(16) + 2000.5},
    ],
)
def test_a_time_of_each_star_s_own_and_a_shared_label_are_no_snapshots(tmp_path, extra):
    assert assert_is_the_reference(saved(tmp_path, delimited(reference() | extra))) == ""


@pytest.mark.parametrize(("mass", "a"), [(4e6, 0.1), (4e6, 0), (4e6, np.nan), (1000, 1e-5), (1000, -3)])
def test_the_black_hole_s_row_is_left_out_and_named(tmp_path, mass, a):
    path = saved(tmp_path, delimited(with_row({"name": "Sgr", "m": mass, "a": a, "e": 0, "i": 0, "Omega": 0})))
    assert "Left out the black hole: line 7 (Sgr)" in assert_is_the_reference(path)
    assert read(path)[0].black_hole == mass


def test_a_black_hole_of_intermediate_mass_stays_a_star(tmp_path):
    row = {"name": "IM", "m": 5000, "a": 0.1, "e": 0.3, "i": 45, "Omega": 0}
    catalogue, warned = read(saved(tmp_path, delimited(with_row(row))))
    assert len(catalogue.stars) == 17 and "is used as a star: line 7 (IM)" in warned
    path = saved(tmp_path, delimited(with_row(row | {"m": 2e5})))
    assert "black_hole=MASS" in assert_is_the_reference(path)
    assert len(read(path, black_hole=4e6)[0].stars) == 17


def test_a_row_of_means_is_refused_in_any_format():
    columns = with_row({"name": "Sum", "m": 1, "a": 0.1, "e": 0.3, "i": 45, "Omega": 0})
    assert "row 6 (Sum) sums up" in refusal(Table(columns))
