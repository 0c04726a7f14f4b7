import math
import shlex
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.cli.invoking import in_one_line, invoke
from tests.io.catalogue.samples import INPUTS
from tests.nuclei import NUCLEUS, catalogue_job, job_file
from vrr_hpc import InputError, load_job
from vrr_hpc.job.keys import flatten
from vrr_hpc.job.loading import build_job
from vrr_hpc.job.writing import as_toml

ONE = {"count": 3, "a": 1}


def only(**components):
    return {"components": components}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (only(x=ONE) | {"cluster": {}}, "[cluster] or components, not both"),
        (only(x=ONE | {"m": 1, "m_min": 1}), "[components.x]: m stands beside m_min"),
        (only(x=ONE | {"e": 0.1, "gamma_e": 1}), "e stands beside gamma_e"),
        (only(x=ONE | {"m_min": 1}), "m_min needs m_max"),
        (only(x=ONE | {"m_min": [1, 5], "m_max": 4}), "m_min = 5 is above m_max = 4"),
        (only(x=ONE | {"gamma_e": -1}), "cannot be normalised"),
        (only(x={"count": 3}), "a is missing"),
        (only(x={"a": 1}), "count is missing"),
        (only(x=ONE | {"count": 2.5}), "count = 2.5 is not allowed"),
        (only(x=ONE | {"openning": 5}), 'Did you mean "opening"?'),
        (only(status=ONE), "clashes with a variable"),
        (only(component_theta_c=ONE), "clashes with a variable"),
        (only(realisation=ONE), "clashes with a variable or an axis"),
        (only(x=ONE | {"m": [1, 2]}, x_m=ONE), "clashes with a variable or an axis"),
        (only(gamma=ONE), "axis gamma_m would clash"),
        (only(x=ONE, x_gamma=ONE), "both have an axis x_gamma_m"),
        (only(x=ONE, X=ONE), "both have an axis"),
        (only(**{"../x": ONE | {"m": [1, 2]}}), "would name a folder"),
        (only(**{"a\nb": ONE}), "cannot name a component"),
        (only(x=ONE | {"count": 0}), "no stars at all"),
        (only(x=ONE | {"count": [0, 5]}), "at some grid points there are no stars"),
        (only(x=ONE | {"count": 6e7}, y=ONE | {"count": [1, 6e7]}), "120,000,000 stars are beyond the limit"),
        (only(**{f"c{k}": ONE for k in range(101)}), "101 components are beyond the limit"),
        (only(**{f"c{k}": ONE | {"m": [1]} for k in range(17)}), "17 axes of components are beyond the limit"),
        (only(), "holds no component"),
        ({"components": ONE}, "belongs to no component"),
        (only(x={"stars": "lost.csv"}), "lost.csv is missing"),
        (only(x={"stars": "."}), "is not a file"),
        (only(x={"stars": ["a.csv"]}), "Give text in quotes"),
        (only(x={"stars": "lost.csv", "count": 5}), "count is for drawn stars"),
        (only(x=ONE) | {"model": {"binning": "sampled"}}, "always solved star by star"),
        (only(x=ONE) | {"invariants": {"energy": 0.1, "spin": 0.1}}, "solves without stars"),
        (only(x=ONE) | {"nucleus": {"distance": 8}}, "lacks black_hole"),
        (only(x=ONE) | {"nucleus": {"black_hole": [1, 2]}}, "cannot be a list"),
    ],
)
def test_bad_job_is_refused_before_anything_is_written(tmp_path, tables, message):
    result = invoke("plan", job_file(tmp_path, tables), code=2)
    assert message in in_one_line(result.stderr)


@pytest.mark.parametrize("key", ["imbh.m", "imbh_m", "components.imbh.m"])
def test_set_changes_a_component_and_only_its_axes_are_dimensions(tmp_path, key):
    assert load_job(job_file(tmp_path)).dims == ("realisation",)
    job = load_job(job_file(tmp_path), [f"{key}={{start=10,stop=1000,num=3,log=true}}"])
    assert job.axes == (("imbh_m", (10, 100, 1000)),)
    assert job.realise(imbh_m=100).stars.m[-1] == 100


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("imhb.m=5", 'Did you mean "imbh.m"'),
        ("imbh.cuont=5", 'Did you mean "count"'),
        ("count=5", 'Did you mean "cusp.count"'),
        ("kappa=5", "as in cusp.kappa"),
        ("imbh.m.stop=5", "part of a range"),
        ("zzzzzzzzzzzz.q=5", "Its components are cusp, disc, imbh"),
    ],
)
def test_wrong_override_is_told_the_right_one(tmp_path, override, message):
    with pytest.raises(InputError, match=message):
        load_job(job_file(tmp_path), [override])


@given(st.text(min_size=1, max_size=20).filter(lambda name: name.isprintable() and name == name.strip()))
def test_any_name_survives_being_written_as_a_job_file(name):
    job = build_job(flatten(only(**{f"{name}?": ONE})))
    assert build_job(flatten(tomllib.loads(as_toml(job.tables())))) == job


def test_warning_comes_when_any_grid_point_outweighs_the_black_hole(tmp_path):
    path = job_file(tmp_path, {"nucleus": {"black_hole": 1000}}, x={"count": 100, "m": [1, 10.1], "a": 1})
    with pytest.warns(UserWarning, match="1.01e.03 M☉ together, outweigh the black hole"):
        load_job(path)
    assert load_job(path, ["x.m=9.9"]).cautions() == []
    with pytest.warns(UserWarning, match="outweigh"):
        load_job("fiducial", ["black_hole=3e4"])  # 8,192 stars of 4.65 M☉ on average
    assert load_job("fiducial", ["black_hole=4e4"]).cautions() == []


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_catalogue_in_arcseconds_takes_the_distance(tmp_path):
    realisation = load_job(catalogue_job(tmp_path)).realise()
    disc = realisation.members("disc")
    np.testing.assert_allclose(realisation.stars.a[disc], (1 + np.arange(40) / 4) * 8280 * math.pi / 648_000)
    assert (realisation.stars.m[disc] == 30).all()
    with pytest.raises(InputError, match="the distance is missing"):
        load_job(job_file(tmp_path, disc={"stars": "disc.csv"}))


def test_declared_units_are_converted_and_missing_ones_are_said(tmp_path):
    path = job_file(tmp_path, NUCLEUS, disc={"stars": "disc.csv"})
    (tmp_path / "disc.csv").write_text("m [kg],a [au],e,lx,ly,lz\n3.97682e30,20626.48,0.1,0,0,1\n")
    stars = load_job(path).realise().stars
    assert (stars.m[600], stars.a[600]) == pytest.approx((2, 0.1), rel=1e-5)
    with pytest.raises(InputError, match="m is for a catalogue without masses"):
        load_job(path, ["disc.m=3"])
    (tmp_path / "disc.csv").write_text("m,a,e,lx,ly,lz\n2,0.1,0.1,0,0,1\n")
    with pytest.warns(UserWarning, match="taken in M☉ and pc"):
        assert load_job(path).realise().stars.a[600] == 0.1


def test_galactic_centre_has_the_observed_numbers():
    realisation = load_job("galactic-centre").realise()
    stars, cusp, disc = realisation.stars, realisation.members("cusp"), realisation.members("disc")
    assert stars.m[cusp][stars.a[cusp] < 0.1].sum() + 180 == pytest.approx(180 * 10**1.77, rel=0.03)
    assert 1.4e4 < stars.m[disc].sum() < 3.7e4
    assert stars.e[disc].mean() == pytest.approx(0.27, abs=0.01)
    assert np.sqrt(np.mean(1 - stars.direction[disc, 2] ** 2) / 2) == pytest.approx(0.14, abs=0.005)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_catalogue_may_be_in_the_home_folder_or_be_given_as_a_path(tmp_path, monkeypatch):
    path = catalogue_job(tmp_path)
    expected = load_job(path).realise().stars.a
    (home := tmp_path / "home").mkdir()
    moved = (tmp_path / "disc.csv").rename(home / "moved.csv")
    monkeypatch.setenv("HOME", str(home))
    for written in ("~/moved.csv", moved):
        np.testing.assert_array_equal(load_job(path, {"disc.stars": written}).realise().stars.a, expected)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_catalogue_that_needs_an_option_is_refused_with_a_command_that_converts_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = job_file(tmp_path, NUCLEUS | {"nucleus": {"black_hole": 4.3e6, "distance": 8.28}}, disc={"stars": "a b.csv"})
    rows = (f"{t},{2 + k / 3},{1 + k},{t / 100},{10 + k},{40 * k}\n" for t in (0, 50) for k in range(8))
    (tmp_path / "a b.csv").write_text("t,m,a [arcsec],e,i,node\n" + "".join(rows))
    with pytest.raises(InputError, match=r"--time last.*A job takes no such option") as refusal:
        load_job(path)
    invoke(*shlex.split(str(refusal.value).split("`")[1])[1:], "--time", "last")
    realisation = load_job(path, ["disc.stars=converted.csv"]).realise()
    disc = realisation.members("disc")
    np.testing.assert_allclose(realisation.stars.a[disc], (1 + np.arange(8)) * 8280 * math.pi / 648_000)
    np.testing.assert_allclose(realisation.stars.e[disc], 0.5)


def test_warning_that_names_an_option_says_how_a_job_can_have_it(tmp_path):
    path = job_file(tmp_path, disc={"stars": str(INPUTS / "log_mass.csv")})
    with pytest.warns(UserWarning) as caught:
        load_job(path)
    assert sum("A job takes no such option" in str(each.message) for each in caught) == 1
