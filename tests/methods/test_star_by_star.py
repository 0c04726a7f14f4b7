"""Sweeps with binning = "stars", from the job to the report."""

import csv

import numpy as np
import pytest

from tests.cli.invoking import invoke, json_of
from vrr_analysis import analyse, distribution, export, mean_density, open_sweep, remeasure
from vrr_hpc import Cluster, InputError, Measure, Model, draw_stars, load_job, relax, run

SMALL = {"binning": "stars", "n_part": 32, "kappa": [0, 5], "realisations": 3}


def stars_at(kappa, realisation):
    return draw_stars(Cluster(n_part=32, kappa=kappa), 0, realisation)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("stars") / "stars.zarr"
    assert run(load_job("fiducial", SMALL), path, workers=1).ok == 6
    return path


@pytest.mark.parametrize(
    ("values", "module"),
    [
        ({}, "star_by_star"),
        ({"n_disc": [1, 16], "n_part": 200}, "few_stars"),
        ({"n_disc": [1, 16], "n_part": 201}, "star_by_star"),
    ],
)
def test_only_a_job_with_few_stars_compiles_the_exact_couplings(values, module):
    assert load_job("stars", values).method.job_kernel_module() == f"vrr_hpc.solver.{module}"


@pytest.mark.slow
def test_a_stored_result_is_what_relax_gives_for_those_stars(store):
    stored, found = open_sweep(store).sel(kappa=5, realisation=2).squeeze(), relax(stars_at(5, 2))
    for name in ("energy", "spin", "beta", "gamma", "entropy", "theta_c", "segregation_rate"):
        assert stored[name].item() == pytest.approx(getattr(found, name), rel=1e-7)
    np.testing.assert_allclose(distribution(stored).field, found.distribution.field, rtol=1e-5, atol=1e-9)
    assert sum(path.stat().st_size for path in store.glob("*/c.*.*")) < 6 * 10_000


@pytest.mark.slow
def test_a_grown_store_on_two_workers_has_the_bits_of_one_run(store, tmp_path):
    run(load_job("fiducial", SMALL | {"kappa": 5, "realisations": 2}), grown := tmp_path / "grown.zarr", workers=1)
    assert run(load_job("fiducial", SMALL), grown, workers=2).computed == 4
    assert open_sweep(grown).equals(open_sweep(store))
    assert "is sound" in invoke("verify", grown).stdout
    with pytest.raises(InputError, match="binning"):
        run(load_job("fiducial", SMALL | {"binning": "midpoint"}), grown)


def test_a_selection_is_measured_again_from_its_own_stars(store):
    again = remeasure(open_sweep(store).isel(realisation=[2, 0]), m_c=3, two_sided=True)
    expected = [relax(stars_at(0, index), Model(), Measure(m_c=3, two_sided=True)).theta_c for index in (2, 0)]
    assert again.theta_c.sel(kappa=0).values.ravel() == pytest.approx(expected, rel=1e-6)


def test_a_result_that_is_not_its_jobs_is_refused(store):
    sweep = open_sweep(store)
    with pytest.raises(InputError, match="solved again"):
        remeasure(sweep.assign(beta=sweep.beta * 1.01), m_c=3)


def test_densities_are_grouped_in_the_jobs_mass_bins(store):
    z, dz = np.polynomial.legendre.leggauss(300)
    density = mean_density(open_sweep(store).sel(kappa=0), z).squeeze()
    np.testing.assert_allclose(density.m, np.geomspace(1, 100, 21)[1::2])
    np.testing.assert_allclose(density.density_mean.values @ dz, 1, rtol=1e-6)
    assert (density.density_mean.values @ (dz * z * z))[[0, -1]].round(1).tolist() > [0.3, 0.5]


@pytest.mark.slow
def test_export_plan_and_analyse_serve_it(store, tmp_path):
    export(store, tmp_path / "all.h5")
    export(store, table := tmp_path / "all.csv")
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [float(row["theta_c"]) for row in rows] == open_sweep(store).theta_c.values.ravel().tolist()
    assert json_of("plan", "stars", "--set", "n_part=16")["results"] == 800
    report = analyse(store, tmp_path / "report")
    assert report.warnings == ()
    assert "effect of the bins" not in report.page.read_text()


@pytest.mark.slow
def test_without_solving_it_stores_the_same_invariants(store, tmp_path):
    run(load_job("fiducial", SMALL | {"solve": False}), tmp_path / "drawn.zarr", workers=1)
    drawn = open_sweep(tmp_path / "drawn.zarr")
    assert set(drawn) == {"status", "energy", "spin"}
    assert drawn.energy.equals(open_sweep(store).energy)


@pytest.mark.parametrize(
    ("job", "changes", "said"),
    [
        ("plane", {}, "needs drawn stars"),
        ("fiducial", {"coupling": "asymptotic", "a_max": 1, "e_max": 0}, "single ring"),
        ("fiducial", {"n_part": 6_000_000, "l_max": 100}, "one by one"),
    ],
)
def test_what_cannot_go_star_by_star_is_refused_before_anything_is_written(job, changes, said, tmp_path):
    with pytest.raises(InputError, match=said):
        run(load_job(job, changes | {"binning": "stars"}), tmp_path / "no.zarr")
    assert not list(tmp_path.iterdir())
