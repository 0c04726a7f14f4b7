"""Names, units, descriptions and values decide together between columns that could hold one quantity."""

import numpy as np
import pytest
from astropy.table import Table

from tests.io.catalogue.samples import assert_holds, assert_is_the_reference, planes, read, reference, refusal, saved
from tests.io.catalogue.writers import delimited
from vrr_hpc.errors import InputError

RNG = np.random.default_rng(1)
ANGLES, MAGNITUDES, FRACTIONS = RNG.uniform(0, 360, 16), RNG.uniform(12, 18, 16), RNG.uniform(0, 1, 16)


def table_with(folder, extra, **renamed):
    return saved(folder, delimited(extra | {renamed.get(name, name): each for name, each in reference().items()}))


@pytest.mark.parametrize(
    ("extra", "renamed"),
    [
        ({"Omega": ANGLES}, {"Omega": "big_omega"}),
        ({"Om": ANGLES}, {}),
        ({"om": ANGLES}, {"Omega": "Om"}),
        ({"W": ANGLES}, {"Omega": "OM"}),
        ({"m": MAGNITUDES}, {"m": "M [Msun]"}),
        ({"m": MAGNITUDES}, {"m": "stellar_mass"}),
        ({"M": ANGLES, "omega": ANGLES}, {}),
        ({"e": np.array(["e", "l"] * 8)}, {"e": "Ecc"}),
        ({"i": np.arange(16)}, {"i": "inc"}),
        ({"Mini [Msun]": 30 * FRACTIONS}, {"m": "M [Msun]"}),
        ({"mass_ratio": FRACTIONS}, {"m": "M"}),
        ({"a": FRACTIONS}, {"a": "SMA [pc]"}),
        ({"Node": reference()["Omega"]}, {}),
        ({"Mass": 2e30 * reference()["m"]}, {}),
    ],
)
def test_the_evidence_finds_the_right_column(tmp_path, extra, renamed):
    assert_is_the_reference(table_with(tmp_path, extra, **renamed))


@pytest.mark.parametrize(
    ("name", "copy"),
    [
        ("Mass", lambda stars: stars["m"].round(1)),
        ("stellar_mass", lambda stars: [float(f"{1.989e30 * m:.3g}") for m in stars["m"]]),
        ("SMA", lambda stars: (206265 * stars["a"]).round()),
        ("Ecc", lambda stars: stars["e"].round(2)),
        ("Inc", lambda stars: stars["i"].round(1)),
        ("Inc", lambda stars: np.radians(stars["i"]).round(4)),
        ("Node", lambda stars: (stars["Omega"] + 180) % 360 - 180),
        ("lon_node", lambda stars: np.radians(stars["Omega"])),
    ],
)
def test_a_copy_that_is_rounded_or_in_another_unit_is_no_rival(tmp_path, name, copy):
    stars = reference() | {"m": reference()["m"] + 10}
    catalogue, warned = read(saved(tmp_path, delimited({name: copy(stars)} | stars)))
    assert_holds(catalogue, stars)
    assert warned == ""


@pytest.mark.parametrize(
    ("role", "copy", "factor", "unit"),
    [("m", "Mass [kg]", 2e30, "kg"), ("m", "stellar_mass [Msun]", 1, "solMass"), ("a", "sma [pc]", 1 / 206265, "pc")],
)
def test_a_copy_that_alone_has_a_unit_gives_one_to_the_column_that_is_read(tmp_path, role, copy, factor, unit):
    path = table_with(tmp_path, {copy: factor * reference()[role]})
    assert f'as its copy "{copy}" implies' in assert_is_the_reference(path)
    catalogue = read(path)[0]
    assert (catalogue.columns[role], catalogue.declared_unit(role).to(unit)) == (role, pytest.approx(factor, rel=1e-6))


def test_a_rounded_eccentricity_is_a_rival_where_it_would_change_a_pericentre(tmp_path):
    stars = reference() | {"e": np.append(reference()["e"][1:], 0.9951)}
    with pytest.raises(InputError, match='"e" and "eccentricity" could each be'):
        read(saved(tmp_path, delimited(stars | {"e": stars["e"].round(2), "eccentricity": stars["e"]})))


@pytest.mark.parametrize(
    ("extra", "column", "name"), [({"Mass": 30 * FRACTIONS}, "m", "m [Msun]"), ({"Inc": ANGLES / 2}, "i", "i [deg]")]
)
def test_the_usual_name_with_its_unit_beats_another_without(tmp_path, extra, column, name):
    assert f'"{name}" is read as' in assert_is_the_reference(table_with(tmp_path, extra, **{column: name}))


@pytest.mark.parametrize(("name", "function"), [("logM", np.log10), ("Mini", lambda m: m**1.1), ("mass_ratio", np.sin)])
def test_masses_in_the_range_of_magnitudes_are_read_beside_a_column_that_does_not_gainsay_them(
    tmp_path, name, function
):
    stars = reference() | {"m": MAGNITUDES}
    assert_holds(read(saved(tmp_path, delimited(stars | {name: function(MAGNITUDES)})))[0], stars)


def test_equal_masses_that_are_passed_over_are_named(tmp_path):
    assert '"Mass" is not' in assert_is_the_reference(table_with(tmp_path, {"Mass": np.ones(16)}, m="current_mass"))


def test_heavy_stars_called_m_that_keep_below_half_a_turn_are_read_with_a_warning(tmp_path):
    stars = reference() | {"m": 20 + 130 * FRACTIONS}
    catalogue, warned = read(saved(tmp_path, delimited(stars).replace(b",m,", b",M,")))
    assert_holds(catalogue, stars)
    assert "If it is the mean anomaly" in warned


@pytest.mark.parametrize(("name", "is_doubted"), [("i", True), ("inclination", False)])
def test_inclinations_in_steps_of_a_degree_are_read_if_no_other_column_can_hold_them(tmp_path, name, is_doubted):
    stars = reference() | {"i": np.arange(16)}
    catalogue, warned = read(
        saved(tmp_path, delimited(stars | {"omega": ANGLES}).replace(b",i,", f",{name},".encode()))
    )
    assert_holds(catalogue, stars)
    assert ("counts the rows" in warned) == is_doubted


@pytest.mark.parametrize(
    ("impostor", "values", "column", "name", "role"),
    [
        ("Omega", ANGLES, "Omega", "Node", "node"),
        ("Omega [deg]", ANGLES, "Omega", "long_asc_node", "node"),
        ("m", 30 * FRACTIONS, "m", "Mass", "m"),
        ("m", MAGNITUDES, "m", "Mzams [Msun]", "m"),
        ("stellar_mass", 30 * FRACTIONS, "m", "M [Msun]", "m"),
        ("i", MAGNITUDES, "i", "Incl", "i"),
        ("e", FRACTIONS, "e", "Ecc", "e"),
    ],
)
def test_two_likely_columns_are_both_named_and_the_option_settles_it(tmp_path, impostor, values, column, name, role):
    path = table_with(tmp_path, {impostor: values}, **{column: name})
    assert f'"{impostor}" and "{name}" could each be' in (message := refusal(path))
    assert f"--column {role}=NAME" in message
    assert_is_the_reference(path, columns={role: name})


def test_columns_of_one_name_are_told_apart_by_number(tmp_path):
    path = saved(tmp_path, table_with(tmp_path, {"other": ANGLES}).read_text().replace("other", "Omega"))
    assert "--column node=1 or --column node=7" in refusal(path)
    assert_is_the_reference(path, columns={"node": "7"})


@pytest.mark.parametrize("radians", [False, True])
def test_a_lone_m_that_goes_round_a_circle_is_questioned(tmp_path, radians):
    columns = {name: each for name, each in reference().items() if name != "m"} | {"M": ANGLES}
    columns |= {name: np.radians(columns[name]) for name in ("i", "Omega", "M") if radians}
    path, angles = saved(tmp_path, delimited(columns)), "rad" if radians else "deg"
    assert "mean anomaly" in refusal(path)
    assert_is_the_reference(path, equal_masses=True, columns={"m": None}, angles=angles)
    np.testing.assert_array_equal(read(path, columns={"m": "M"}, angles=angles)[0].unscaled().m, columns["M"])


def test_a_lone_m_like_magnitudes_and_a_lone_i_that_counts_are_questioned(tmp_path):
    assert "could be magnitudes" in read(saved(tmp_path, delimited(reference() | {"m": MAGNITUDES})))[1]
    path = table_with(tmp_path, {"i": np.arange(16)}, i="tilt")
    assert "counts the rows" in refusal(path)
    assert_is_the_reference(path, columns={"i": "tilt"})


def test_a_file_s_description_rules_a_column_out():
    stars = Table({"Node" if name == "Omega" else name: each for name, each in reference().items()} | {"Omega": ANGLES})
    stars["Omega"].description = "Argument of periastron"
    assert_is_the_reference(stars)


def test_a_vector_that_contradicts_the_angles_is_pointed_out(tmp_path):
    turned = dict(zip(("lx", "ly", "lz"), planes(reference())[:, [1, 2, 0]].T, strict=True))
    assert read(table_with(tmp_path, turned))[1] == ""
    path = table_with(tmp_path, dict(zip(("jx", "jy", "jz"), RNG.normal(size=(3, 16)), strict=True)))
    assert "i and Omega give other planes. Add --column i=i" in read(path)[1]
    assert_is_the_reference(path, columns={"i": "i"})


@pytest.mark.parametrize(
    ("name", "function"),
    [("log10(M)", np.log10), ("lnM", np.log), ("log_mass [Msun]", np.log10), ("Mini", abs), ("weight [Msun]", abs)],
)
def test_a_column_that_may_give_the_masses_is_named_and_can_be_asked_for(tmp_path, name, function):
    columns = reference()
    path = saved(tmp_path, delimited({name: function(columns.pop("m"))} | columns))
    assert f'"{name}" is not read' in assert_is_the_reference(path, equal_masses=True)
    assert_is_the_reference(path, columns={"m": name})
