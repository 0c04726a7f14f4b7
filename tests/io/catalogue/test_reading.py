"""Units, scaling, and the rows that are left out or refused."""

import re

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table

from tests.io.catalogue.samples import (
    BODY,
    CSV,
    DIRECTION,
    assert_is_the_reference,
    assert_is_the_sample,
    read,
    reference,
    refusal,
    saved,
    table,
)
from tests.io.catalogue.writers import delimited

WITH_UNITS = "name,m [Msun],a [pc],e,i,Omega\n" + BODY
VECTORS = "a,e,lx,ly,lz\n1,0.1,0,0,1e300\n2,0.2,3e-200,4e-200,0\n"


def in_radians(folder, header="name,m,a,e,i,Omega"):
    rows = [[*map(str, row[:4]), *map(str, np.radians(row[4:]))] for row in table().iterrows()]
    return saved(folder, "\n".join([header, *map(",".join, rows)]))


@pytest.mark.parametrize(
    "gap", ["", "nan", "NaN", "NA", "n/a", "--", "...", "—", "null", "#N/A", "****", "-99", "-999.0"]
)
def test_a_row_with_a_gap_is_left_out_and_named(tmp_path, gap):
    catalogue, warned = read(saved(tmp_path, CSV.replace("12.5", gap)))
    assert_is_the_sample(catalogue, rows=(1, 2, 3))
    assert list(catalogue.rows) == [1, 2, 3]
    assert warned == "Left out 1 row with a gap in m: line 2 (A1)."


@pytest.mark.parametrize("orbit", ["0.5,1", "0.5,1.09", "-0.1,1.09", "-0.1,0.5", "inf,1"])
def test_an_unbound_orbit_is_left_out_before_the_units_are_chosen(tmp_path, orbit):
    catalogue, warned = read(saved(tmp_path, CSV.replace("12.5,0.5,0.556", f"0.1,{orbit}")))
    assert_is_the_sample(catalogue, rows=(1, 2, 3))
    assert "1 unbound orbit (e ≥ 1 or a < 0): line 2 (A1)" in warned


def test_a_long_list_of_rows_is_cut_short_but_counted(tmp_path):
    _, warned = read(saved(tmp_path, CSV + ",1,1,2,0,0\n" * 25))
    assert "25 unbound orbits (e ≥ 1 or a < 0): lines 6, 7, 8, 9, 10, 11, 12, 13, 14, 15 and 15 more." in warned


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",5,", ",0,", "line 4 (A3): m = 0, but a mass is finite and above 0"),
        (",5,", ",-5,", "line 4 (A3): m = -5"),
        (",5,", ",inf,", "line 4 (A3): m = inf"),
        ("0.25", "0", "line 4 (A3): a = 0"),
        ("0.39", "-0.39", "line 4 (A3): e = -0.39"),
        (",60,", ",200,", "line 5 (A4): i = 200°, but an inclination is from 0° to 180°"),
        (",60,", ",-60,", "line 5 (A4): i = -60°"),
        ("258.84", "2000", "line 4 (A3): Omega = 2000°"),
        (",25,", ",1e30,", "beyond the limit of 1e+09 times"),
        ("i,Omega", "i [rad],Omega [rad]", "an inclination is from 0° to 180°"),
        ("i,Omega", "i [rad],Omega", 'only one of the columns "i [rad]" and "Omega" has a unit'),
        ("i,Omega", "i [turns],Omega [turns]", "not known to be an angle"),
        ("Omega\n", "Omega [deg]\n,,,,deg,rad\n", "said to be in deg and also rad"),
        ("name,m,", "name,m [log Msun],", "holds logarithms"),
        ("a,e,", "a,e [ppt],", "not known to be a plain number"),
    ],
)
def test_an_impossible_value_or_unit_is_refused(tmp_path, old, new, cause):
    assert cause in refusal(saved(tmp_path, CSV.replace(old, new)))


def test_a_possible_value_that_looks_like_a_sentinel_is_used_with_a_warning(tmp_path):
    catalogue, warned = read(saved(tmp_path, CSV.replace("258.84", "-99")))
    assert_is_the_sample(catalogue)
    assert "often marks a gap, and it is used as it is: line 4 (A3)" in warned


def test_a_catalogue_with_no_star_left_says_why(tmp_path):
    assert "--column m=" in refusal(saved(tmp_path, "m,a,e,i,Omega\n,1,0.5,10,20\n,2,0.5,10,20\n"))
    assert "1 unbound orbit" in refusal(saved(tmp_path, "a,e,i,Omega\n1,1.5,10,20\n"))


def test_a_direction_has_any_length_but_zero(tmp_path):
    np.testing.assert_allclose(read(saved(tmp_path, VECTORS))[0].stars.direction, [[0, 0, 1], [0.6, 0.8, 0]])
    assert "line 4: the angular momentum is zero" in refusal(saved(tmp_path, VECTORS + "3,0.3,0,0,0\n"))


def test_components_in_different_units_are_converted():
    stars = Table({"a": [1], "e": [10] * u.percent, "lx": [3] * u.km, "ly": [4000] * u.m, "lz": [0] * u.km})
    stars = read(stars)[0].stars
    np.testing.assert_allclose([*stars.e, *stars.direction[0]], [0.1, 0.6, 0.8, 0])


def test_no_masses_are_equal_masses(tmp_path):
    catalogue, warned = read(saved(tmp_path, VECTORS))
    assert (list(catalogue.stars.m), catalogue.mass_unit) == ([1, 1], 1)
    assert "all stars are given the same mass" in warned


def test_angles_without_a_unit_are_degrees_with_a_warning_if_they_look_like_radians(tmp_path):
    catalogue, warned = read(path := in_radians(tmp_path))
    assert "look like radians" in warned
    assert catalogue.stars.direction[0, 2] == pytest.approx(np.cos(np.radians(np.pi / 2)))
    assert read(path, angles="deg")[1] == ""
    catalogue, warned = read(path, angles="rad")
    assert_is_the_sample(catalogue)
    assert warned == ""


@pytest.mark.parametrize(("lone", "other"), [("i", "Omega"), ("i", "Omega [deg]"), ("Omega", "i"), ("Omega", "i_deg")])
def test_one_angle_in_radians_is_warned_of_and_the_names_that_are_offered_cure_it(tmp_path, lone, other):
    stars = reference()
    stars[lone], stars[other] = np.radians(stars[lone]), stars.pop("i" if lone == "Omega" else "Omega")
    warned = read(path := saved(tmp_path, delimited(stars)))[1]
    assert f'"{lone}" is read in degrees, but looks like radians' in warned
    assert read(path, angles="deg")[1] == ""
    offered = {name: f"{name} {unit}" for name, unit in re.findall(r'"(\w+) (\[\w+\])"', warned)}
    cured = {offered.get(name, name): values for name, values in stars.items()}
    assert assert_is_the_reference(saved(tmp_path, delimited(cured))) == ""


@pytest.mark.parametrize(
    "header", ["name,m,a,e,i (rad),Omega (rad)", "name,m,a,e,inc_rad,node/radians", "name,m,a,e,i,Omega\n,,,,RAD,RAD"]
)
def test_radians_that_the_file_states_are_honoured(tmp_path, header):
    catalogue, warned = read(in_radians(tmp_path, header))
    assert_is_the_sample(catalogue)
    assert warned == ""


def test_the_option_overrules_the_file_s_angles_and_says_so(tmp_path):
    catalogue, warned = read(in_radians(tmp_path, "name,m,a,e,i [deg],Omega [deg]"), angles="rad")
    np.testing.assert_allclose(catalogue.stars.direction, DIRECTION, atol=1e-12)
    assert "although the file says deg" in warned
    assert "--angles has no effect" in read(saved(tmp_path, VECTORS), angles="rad")[1]


@pytest.mark.parametrize(("mass", "length"), [(5, "0.5"), ("5 Msun", "500mpc"), (5 * u.solMass, (0.5 * u.pc).to("au"))])
def test_units_may_be_given_as_numbers_or_quantities(tmp_path, mass, length):
    catalogue, _ = read(saved(tmp_path, WITH_UNITS), mass_unit=mass, length_unit=length)
    assert (catalogue.mass_unit, catalogue.length_unit) == pytest.approx((5, 0.5))
    np.testing.assert_allclose([catalogue.stars.m, catalogue.stars.a], [[2.5, 0.5, 1, 5], [1, 2501, 0.5, 4]])


@pytest.mark.parametrize("unit", [0, -1, "nan", "inf", "1,5", "1 500", "", "heavy", "1 pc", True])
def test_a_unit_that_is_no_mass_is_refused(tmp_path, unit):
    assert "--mass-unit" in refusal(saved(tmp_path, WITH_UNITS), mass_unit=unit)


def test_ten_times_the_smallest_mass_is_exactly_ten_in_any_unit():
    factors = np.random.default_rng(0).lognormal(0, 20, 40)
    assert any(25 * factor / (2.5 * factor) < 10 for factor in factors)
    for factor in factors:
        stars = table()
        stars["m"] *= factor
        assert read(stars)[0].stars.m[3] == 10


def test_a_source_that_is_no_file_is_named(tmp_path):
    assert "there is no such file" in refusal(tmp_path / "absent.csv")
    assert "is a folder" in refusal(tmp_path)
    assert "a path or an astropy Table" in refusal([1, 2])


@pytest.mark.parametrize("option", [{"columns": "node=Om"}, {"columns": {"a": 2}}, {"table": 1}, {"angles": ["deg"]}])
def test_an_option_of_the_wrong_type_is_named(tmp_path, option):
    assert refusal(saved(tmp_path, WITH_UNITS), **option).startswith(f"{next(iter(option))} = ")


def test_the_file_s_own_values_and_units_are_at_hand(tmp_path):
    catalogue, _ = read(saved(tmp_path, WITH_UNITS.replace("[pc]", "[arcsec]")), mass_unit=3)
    assert (list(catalogue.unscaled().m), list(catalogue.unscaled().a)) == ([12.5, 2.5, 5, 25], [0.5, 1250.5, 0.25, 2])
    assert (catalogue.declared_unit("m"), catalogue.declared_unit("a")) == (u.solMass, u.arcsec)
    assert read(saved(tmp_path, VECTORS))[0].declared_unit("m") is None
