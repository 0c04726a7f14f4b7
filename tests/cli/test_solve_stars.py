"""`sample`, and `solve --stars`."""

import numpy as np
import pytest
from astropy.table import Table
from scipy.spatial.transform import Rotation

from tests.cli.invoking import as_options, in_one_line, invoke, json_of, strict_json
from tests.io.catalogue.samples import reference, saved
from tests.io.catalogue.writers import delimited
from tests.support import REFERENCE, SHARED, settings_with
from vrr_hpc.physics.drawing import draw_stars
from vrr_hpc.solver.grid_point import PointSolver

UNITS_OF_ONE = ("--mass-unit", 1, "--length-unit", 1)
RESULTS = ("energy", "spin", "beta", "gamma", "entropy", "theta_c", "segregation_rate")


def sample(folder, *options, n_part=10):
    invoke("sample", "--out", path := folder / "stars.csv", "--set", f"n_part={n_part}", "--set", "n_disc=4", *options)
    return path


@pytest.mark.parametrize("case", REFERENCE["catalogues"], ids=lambda case: case["file"])
def test_published_catalogues_run_as_they_are_and_match_the_reference(case):
    if not (path := SHARED / case["file"]).exists():
        pytest.skip("the published catalogues are not distributed with vrr-hpc")
    result = invoke("solve", "--stars", path, "--json")
    record, keys = strict_json(result.stdout), ("stars", "energy", "spin", "beta", "gamma", "theta_c")
    assert [record[key] for key in keys] == pytest.approx([case[key] for key in keys], rel=1e-6)
    assert "m_c" not in result.stderr
    for said in ("same mass", "With 39 stars", "Omega"):
        assert said in result.stderr
    assert ("(S111)" in result.stderr) == ("S111" in case["note"])


def test_a_sample_holds_the_stars_of_the_sweep_to_the_last_bit(tmp_path):
    path = sample(tmp_path, "--seed", 5, "--realisation", 3, "--set", "kappa=2")
    stars = draw_stars(settings_with(n_part=10, n_disc=4, kappa=2).cluster, 5, 3)
    assert path.read_text().startswith("m,a,e,lx,ly,lz\n")
    m, a, e, *direction = np.loadtxt(path, delimiter=",", skiprows=1).T
    np.testing.assert_array_equal([m, a, e, *direction], [stars.m, stars.a, stars.e, *stars.direction.T])
    total = direction @ (m * np.sqrt(a * (1 - e**2)))
    np.testing.assert_allclose(total / np.linalg.norm(total), [0, 0, 1], atol=1e-12)


def test_a_sample_read_back_has_the_invariants_of_its_realisation(tmp_path):
    invoke("sample", "--set", "seed=2", "--realisation", 7, "--out", path := tmp_path / "stars.csv")
    record, swept = json_of("solve", "--stars", path, *UNITS_OF_ONE), PointSolver(settings_with(), 2).realisation(7)
    assert (record["stars"], record["mass_unit"], record["length_unit"]) == (8192, 1, 1)
    assert (record["energy"], record["spin"]) == pytest.approx((swept.energy, swept.spin), rel=1e-4)


def test_sample_names_unused_settings_and_refuses_two_seeds(tmp_path):
    path = tmp_path / "stars.csv"
    assert "contradicts" in invoke("sample", "--out", path, "--seed", 1, "--set", "seed=2", code=2).stderr
    assert not path.exists()
    assert "l_max has no effect" in invoke("sample", "--out", path, "--set", "l_max=4", "--set", "n_part=1").stderr


@pytest.mark.parametrize("n_part", [10, 100], ids=["exact couplings", "splines"])
def test_rotating_shuffling_or_changing_units_changes_nothing(tmp_path, n_part):
    path = sample(tmp_path, n_part=n_part)
    stars = Table.read(path)[np.random.default_rng(0).permutation(4 * n_part)]
    turned = Rotation.from_euler("zxz", [0.4, 2.0, -1.1]).apply(np.column_stack([stars[n] for n in ("lx", "ly", "lz")]))
    stars["lx"], stars["ly"], stars["lz"] = 7e45 * turned.T
    stars["m"], stars["a"] = stars["m"] * 1.989e30, stars["a"] / 206265
    stars.write(changed := tmp_path / "changed.fits")
    first, second = json_of("solve", "--stars", path), json_of("solve", "--stars", changed)
    assert [second[key] for key in RESULTS] == pytest.approx([first[key] for key in RESULTS], rel=1e-6)
    assert second["mass_unit"] == pytest.approx(1.989e30 * first["mass_unit"])


def test_plain_output_gives_the_units_and_the_columns(tmp_path):
    (path := tmp_path / "s.csv").write_text("M [Msun],a [pc],e,i,Om\n2,0.1,0.1,10,0\n30,0.2,0.2,20,40\n4,0.3,0,25,90\n")
    options = as_options({"kappa": 1, "bins": [2, 2, 2], "self_energy": True})
    result = invoke("solve", "--stars", path, "--column", "node=Om", *options)
    assert "stars 3 each a population of its own mass_unit 2 Msun length_unit 0.1 pc" in in_one_line(result.stdout)
    assert "Columns used: m = M [Msun], a = a [pc], e = e, i = i [deg], node = Om [deg]" in result.stderr
    assert "kappa has no effect" in result.stderr
    assert "bins has no effect" in result.stderr
    assert "QUANTITY=NAME" in invoke("solve", "--stars", path, "--column", "Om", code=2).stderr


def test_stars_that_are_not_bound_to_each_other_are_explained(tmp_path):
    (path := tmp_path / "s.csv").write_text("a,e,i,Omega\n1,0,0,0\n1.1,0,80,0\n1.2,0,100,90\n")
    assert "vrr-hpc monte-carlo" in invoke("solve", "--stars", path, code=2).stderr
    path.write_text("a,e,i,Omega\n1,0,0,0\n2,0,0,0\n")
    assert "in one plane" in invoke("solve", "--stars", path, code=2).stderr


def test_an_output_never_replaces_the_catalogue(tmp_path):
    path = sample(tmp_path)
    before = path.read_bytes()
    assert "is an input" in invoke("solve", "--stars", path, "--density", path, code=2).stderr
    assert path.read_bytes() == before


def test_a_sample_replaces_an_earlier_sample_and_nothing_else(tmp_path):
    sample(tmp_path)
    path = sample(tmp_path, n_part=2)
    assert len(path.read_text().splitlines()) == 9
    path.write_text("a,e,i,Omega\n")
    assert "holds something else" in invoke("sample", "--out", path, code=2).stderr
    assert path.read_text() == "a,e,i,Omega\n"


@pytest.mark.slow
def test_a_catalogue_gets_its_density_and_its_plot(tmp_path):
    invoke("solve", "--stars", sample(tmp_path), "--density", tmp_path / "d.csv", "--plot", tmp_path / "p.svg")
    assert len((tmp_path / "d.csv").read_text().splitlines()) == 1 + 40 * 201
    assert all(title in (tmp_path / "p.svg").read_text() for title in ("Present", "Relaxed"))


def test_a_catalogue_without_masses_draws_no_warning_about_m_c(tmp_path):
    path = saved(tmp_path, delimited({name: values for name, values in reference().items() if name != "m"}))
    said = invoke("solve", "--stars", path).stderr
    assert "same mass" in said and "m_c" not in said


def test_an_m_c_that_is_asked_for_is_kept_even_at_its_default_value(tmp_path):
    path = sample(tmp_path, "--set", "m_max=3")
    assert json_of("solve", "--stars", path)["theta_c"] > 0
    result = invoke("solve", "--stars", path, "--set", "m_c=10", "--json", "--errors")
    record = strict_json(result.stdout)
    assert (record["status"], record["theta_c"], record["errors"]["l_max"]["theta_c"]) == ("ok", None, None)
    assert "Lower m_c" in result.stderr
