"""`sample` and `solve` on the stars of a job."""

import csv

import click
import numpy as np
import pytest
from numba.core import event

import vrr_hpc
from tests.cli.invoking import in_one_line, invoke, json_of
from tests.nuclei import NUCLEUS, ORBITS, catalogue_job, job_file
from vrr_hpc.cli.one_cluster import announce_compiling

ANGLES = ("theta_c", "segregation_rate", "spin", "entropy")


def angles(record):
    return {name: record[name] for name in ANGLES} | record.get("component_theta_c", {})


@pytest.mark.parametrize("units", [["black_hole=4.3e6"], ["m_c=10"]])
def test_job_gives_the_equilibrium_of_its_own_sample(tmp_path, units):
    choice = ("--job", job_file(tmp_path), "--seed", 3, "--realisation", 5)
    invoke("sample", *choice, "--out", tmp_path / "stars.csv")
    of_job = json_of("solve", *choice)
    of_file = json_of("solve", "--stars", tmp_path / "stars.csv", "--set", "l_max=6", "--set", *units)
    assert angles(of_file) == pytest.approx({name: of_job[name] for name in ANGLES}, rel=1e-6)
    assert of_file["energy"] * of_file["mass_unit"] ** 2 / of_file["length_unit"] == pytest.approx(of_job["energy"])
    assert of_job["theta_c"] != json_of("solve", *choice[:4])["theta_c"]


@pytest.mark.parametrize(("mass", "length"), [(1e3, 1e-4), (1e-4, 2e5)])
def test_scaling_masses_and_lengths_leaves_the_angles_alone(tmp_path, mass, length):
    factors = {"m": mass, "m_min": mass, "m_max": mass, "a": length, "a_min": length, "a_max": length}
    components = {
        name: {key: value * factors.get(key, 1) for key, value in table.items()}
        for name, table in (NUCLEUS["components"] | {"cusp": NUCLEUS["components"]["cusp"] | {"m": 1}}).items()
    }
    path = job_file(tmp_path, {"model": NUCLEUS["model"], "measure": {"m_c": 10 * mass}}, "scaled.toml", **components)
    expected = angles(json_of("solve", "--job", job_file(tmp_path)))
    assert angles(json_of("solve", "--job", path)) == pytest.approx(expected, rel=1e-5)


def test_turning_all_axes_together_leaves_the_angles_alone(tmp_path):
    tables = NUCLEUS["components"].items()
    turned = {name: table | {"i": table.get("i", 0) + 70, "node": 200} for name, table in tables}
    expected = angles(json_of("solve", "--job", job_file(tmp_path)))
    assert angles(json_of("solve", "--job", job_file(tmp_path, **turned))) == pytest.approx(expected, rel=1e-6)


def test_component_theta_c_holds_that_share_of_the_components_density(tmp_path):
    job = vrr_hpc.load_job(job_file(tmp_path), {"f_c": 0.3, "imbh.count": 0})
    realisation, measure = job.realise(), job.settings.measure
    equilibrium = vrr_hpc.relax(realisation.stars, job.settings.model, measure)
    caps = vrr_hpc.component_theta_c(realisation, equilibrium, measure)
    assert np.isnan(caps.pop("imbh"))
    nodes, weights = np.polynomial.legendre.leggauss(60)
    for name, angle in caps.items():
        half = (1 - np.cos(np.radians(angle))) / 2
        density = equilibrium.density(1 - half + half * nodes)[0, realisation.members(name)].mean(axis=0)
        assert half * weights @ density == pytest.approx(0.3, rel=1e-4)
    with pytest.raises(vrr_hpc.InputError, match="not the star-by-star equilibrium of these stars"):
        vrr_hpc.component_theta_c(job.realise(1), equilibrium)


def test_sample_has_the_jobs_frame_and_its_names_stay_text(tmp_path):
    name = '=SUM(1,"2")'
    path = job_file(tmp_path, **{name: {"count": 1, "m": 7, "a": 0.2, "e": 0.5, "opening": 0, "i": 90}})
    for _ in range(2):  # the second replaces the first
        invoke("sample", "--job", path, "--out", tmp_path / "stars.csv")
    with (tmp_path / "stars.csv").open(newline="") as stream:
        header, *_, last = csv.reader(stream)
    assert header == ["m", "a", "e", "lx", "ly", "lz", "component"] and last[-1] == f"'{name}"
    assert list(map(float, last[:-1])) == pytest.approx([7, 0.2, 0.5, 0, -1, 0])
    assert len(vrr_hpc.read_stars(tmp_path / "stars.csv").stars) == 752


def test_cluster_job_samples_as_its_settings_do_and_says_which_point(tmp_path):
    said = invoke("sample", "--job", "demo", "--set", "kappa=5", "--out", tmp_path / "job.csv").stderr
    invoke("sample", "--set", "kappa=5", "--set", "gamma_m=-2.5", "--set", "gamma_a=-1", "--out", tmp_path / "set.csv")
    assert "gamma_m = -2.5, gamma_a = -1." in said
    assert (tmp_path / "job.csv").read_bytes() == (tmp_path / "set.csv").read_bytes()


def test_with_a_black_hole_m_c_is_in_solar_masses_whatever_the_unit(tmp_path):
    invoke("sample", "--job", job_file(tmp_path), "--set", "cusp.m=0.5", "--out", tmp_path / "stars.csv")
    options = ("solve", "--stars", tmp_path / "stars.csv", "--set", "black_hole=4e6")
    plain, other = json_of(*options), json_of(*options, "--mass-unit", "4", "--length-unit", "0.1")
    assert (plain["mass_unit"], other["mass_unit"], other["length_unit"]) == (1, 4, 0.1)
    assert other["theta_c"] == pytest.approx(plain["theta_c"], rel=1e-6)
    assert plain["theta_c"] == pytest.approx(json_of(*options[:3], "--set", "m_c=20")["theta_c"], rel=1e-6)


@pytest.mark.slow
def test_solve_prints_and_plots_the_components(tmp_path):
    path = job_file(tmp_path, **{r"$\nonsense$": {"count": 2, "a": 0.3}, "none": {"count": 0, "a": 1}})
    printed = in_one_line(invoke("solve", "--job", path, "--plot", tmp_path / "plot.svg").stdout)
    assert "mass_unit 1 Msun" in printed and "disc 150 " in printed and "none 0 undefined" in printed
    assert r"$\nonsense$: 2 stars" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("solve", "--job", "demo", "--stars", "x.csv"), "either --stars or --job"),
        (("solve", "--job", "demo", "--energy", "0.1"), "a job has its own energy and spin"),
        (("solve", "--job", "plane"), "has no stars"),
        (("solve", "--job", "two-masses", "--set", "heavy.m=[2,3]"), "takes one cluster"),
        (("solve", "--job", "demo", "--table", "x"), "how to read a catalogue"),
        (("solve", "--energy", "0.1", "--spin", "0.1", "--set", "black_hole=1"), "there are none here"),
    ],
)
def test_options_that_do_not_go_together_are_refused(arguments, message):
    assert message in in_one_line(invoke(*arguments, code=2).stderr)


def test_sample_never_replaces_the_jobs_catalogue(tmp_path):
    result = invoke("sample", "--job", catalogue_job(tmp_path), "--out", tmp_path / "disc.csv", code=2)
    assert "is an input" in result.stderr and (tmp_path / "disc.csv").read_text() == ORBITS


def test_with_a_black_hole_units_may_be_given_in_any_physical_unit(tmp_path):
    (tmp_path / "disc.csv").write_text(ORBITS)
    options = ("solve", "--stars", tmp_path / "disc.csv", "--set", "black_hole=4e6", "--set", "distance=8.28")
    plain = json_of(*options, "--mass-unit", "20")
    other = json_of(*options, "--mass-unit", "3.97682e31 kg", "--length-unit", "10 mpc")
    assert (other["mass_unit"], other["length_unit"]) == pytest.approx((20, 0.01), rel=1e-5)
    assert other["energy"] == pytest.approx(plain["energy"] * 0.01, rel=1e-6)
    assert json_of(*options, "--length-unit", "1 arcsec")["length_unit"] == pytest.approx(8280 * np.pi / 648_000)
    assert "is no mass" in invoke(*options, "--mass-unit", "1 pc", code=2).output
    assert "beyond the limit" in invoke(*options, "--length-unit", "1 m", code=2).output


def test_files_may_be_named_from_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    invoke("sample", "--set", "n_part=20", "--out=~/stars.csv")
    invoke("solve", "--stars=~/stars.csv", "--density=~/density.csv")
    assert (tmp_path / "density.csv").is_file() and len(vrr_hpc.read_stars("~/stars.csv").stars) == 320
    assert "is an input" in invoke("sample", "--stars=~/stars.csv", "--out", tmp_path / "stars.csv", code=2).output


def test_single_stars_at_a_negative_temperature_show_their_eigenvalue():
    options = ("solve", "--job", "fiducial", "--set", "n_part=40", "--set", "kappa=5", "--set", "gamma_a=1")
    record = json_of(*options)
    assert record["beta"] < 0
    assert f"largest eigenvalue {max(record['stability']):.6g}" in in_one_line(invoke(*options).stdout)


def test_compiling_is_announced_once_however_many_steps_ask(capsys):
    with click.Context(click.Command("any")):
        announce_compiling()
        announce_compiling()
        with event.trigger_event("numba:compile"):
            pass
    assert capsys.readouterr().err.count("compiling") == 1
