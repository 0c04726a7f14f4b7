"""Slices and joins of sweeps of [evolve] and [monte_carlo] give what each part gives alone, or a refusal."""

import warnings
from functools import cache

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from tests.analysis.reading.test_joins import join
from vrr_analysis import (
    distribution,
    mean_density,
    open_sweep,
    plot_history,
    relaxation_times,
    remeasure,
    summarise,
    summarise_histories,
)
from vrr_hpc import InputError, Status, load_job, run

pytestmark = pytest.mark.slow

CLUSTER = {"realisations": 3, "n_disc": 4, "n_part": 30, "a_max": 3, "l_max": 4, "m_c": 2, "two_sided": True}
METHODS = {
    "bins": {},
    "stars": {"binning": "stars"},
    "evolve": {"until": 60, "every": 6, "tolerance": 1e-5},
    "monte_carlo": {"rounds": 2048, "n_part": 8},
}


@pytest.fixture(scope="module")
def sweep_of(tmp_path_factory):
    @cache
    def store(method, **changes):
        job = load_job("fiducial", CLUSTER | METHODS[method] | changes)
        return run(job, tmp_path_factory.mktemp(method) / "s.zarr", workers=1, progress=False).store

    return lambda method, **changes: open_sweep(store(method, **changes))


@pytest.mark.parametrize("method", ["evolve", "monte_carlo"])
def test_sweep_joined_with_itself_draws_a_warning_and_with_another_seed_none(sweep_of, method):
    summary_of, sweep = summarise_histories if method == "evolve" else summarise, sweep_of(method)
    with pytest.warns(UserWarning, match="^3 of these results repeat a cluster"):
        summary_of(join([sweep, sweep], "realisation"))
    joined = join([sweep, sweep_of(method, seed=1)], "realisation")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        summary = summary_of(joined)
    assert summary.n_ok > 3
    np.testing.assert_allclose(summary.theta_c_mean, joined.theta_c.mean("realisation"), rtol=1e-6)


@pytest.mark.parametrize("method", ["evolve", "monte_carlo"])
def test_slice_is_summarised_from_its_own_results(sweep_of, method):
    summary_of = summarise_histories if method == "evolve" else summarise
    for chosen in (slice(1, None), [2, 0]):
        expected = sweep_of(method).theta_c.load().isel(realisation=chosen)
        found = summary_of(sweep_of(method).isel(realisation=chosen)).theta_c_mean
        np.testing.assert_allclose(found, expected.mean("realisation"), rtol=1e-6)


@pytest.mark.parametrize("other", [{"seed": 1}, {"every": 4}, {"until": 0.06, "every": 0.006}])
def test_each_joined_history_keeps_its_own_relaxation_time(sweep_of, other):
    parts = [sweep_of("evolve"), sweep_of("evolve", **other)]
    alone = [relaxation_times(part) for part in parts]
    assert np.isfinite(alone[1].relaxation_time).any()
    assert alone[1].is_lower_limit.any() or "until" not in other
    found = relaxation_times(join(parts, "part"))
    for name in ("relaxation_time", "is_lower_limit"):
        np.testing.assert_allclose(found[name], [each[name] for each in alone], rtol=1e-12)


def test_each_joined_history_is_drawn_whole(sweep_of):
    parts = [sweep_of("evolve"), sweep_of("evolve", every=4)]
    lines = plot_history(join(parts, "part"), ax=Figure().subplots()).lines
    for part, line in zip(parts, [each for each in lines if each.get_linestyle() == "-"], strict=True):
        np.testing.assert_allclose(line.get_data(), [part.time, part.theta_c.mean("realisation").squeeze()], rtol=1e-6)


def test_histories_in_myr_and_in_t0_do_not_share_an_axis_of_time(tmp_path):
    job, parts = tmp_path / "job.toml", []
    job.write_text("realisations = 2\n[components.disc]\ncount = 40\nm = 20\na = 0.1\n[evolve]\nuntil = 0.001\n")
    for unit, values in {"t0": {}, "Myr": {"black_hole": 4e6}}.items():
        parts.append(open_sweep(run(load_job(job, values), tmp_path / unit, workers=1, progress=False).store))
        assert relaxation_times(parts[-1]).relaxation_time.units == unit
    for mixed in (join(parts, "part"), join(parts[::-1], "realisation"), join(parts, "part").isel(part=1)):
        with pytest.raises(InputError, match="in Myr with others in t0"):
            summarise_histories(mixed)


def test_times_may_be_put_in_another_order_but_must_keep_the_start(sweep_of):
    sweep = sweep_of("evolve")
    for order in ([0, *range(10, 0, -1)], slice(None, None, -1)):
        xr.testing.assert_equal(relaxation_times(sweep.isel(time=order)), relaxation_times(sweep))
    with pytest.raises(InputError, match="Keep time 0"):
        relaxation_times(sweep.isel(time=slice(1, None)))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("evolve", "evolve"),
        ("monte_carlo", "monte_carlo"),
        ("monte_carlo", "bins"),
        ("bins", "monte_carlo"),
        ("stars", "monte_carlo"),
        ("bins", "evolve"),
        ("stars", "evolve"),
    ],
)
def test_no_distribution_is_rebuilt_for_a_part_that_kept_none(sweep_of, first, second):
    joined = join([sweep_of(first), sweep_of(second, seed=1)], "part")
    assert (joined.status.isel(part=1) == Status.OK).all()
    for rebuild in (
        lambda: remeasure(joined, m_c=3),
        lambda: mean_density(joined, [0.5]),
        lambda: distribution(joined.isel(part=1, realisation=0)),
    ):
        with pytest.raises(InputError, match=r"joined|histor|monte_carlo"):
            rebuild()


@pytest.mark.parametrize(("method", "kept"), [("evolve", {}), ("monte_carlo", {}), ("bins", {"store_field": False})])
def test_parts_that_were_measured_differently_are_not_passed_off_as_remeasured(sweep_of, method, kept):
    joined = join([sweep_of(method, **kept), sweep_of(method, m_c=3, **kept)], "part")
    with pytest.warns(UserWarning, match="each part still has the measure of its own job"):
        remeasure(joined, m_c=2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        xr.testing.assert_identical(remeasure(sweep_of(method, **kept), m_c=2), sweep_of(method, **kept))
