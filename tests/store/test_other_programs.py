"""A store that xarray or Zarr has written to. `old` is one of release 0.1, which kept no copy of its job."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

from tests.cli.invoking import invoke, json_of
from tests.store.support import held_store
from tests.store.test_format import VALUES
from tests.sweep.support import files, load, numbered_store, small_job
from vrr_analysis import open_sweep, summarise
from vrr_hpc import InputError, RunError
from vrr_hpc.job.loading import build_job
from vrr_hpc.store.description import COPY
from vrr_hpc.store.reading import open_store
from vrr_hpc.store.verification import repair, verify
from vrr_hpc.sweep.running import run

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:Object at")


@pytest.fixture
def old(out):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), out)
    return out


def append(store, name="mine", dtype=float, **options):
    mine = xr.open_zarr(store).theta_c.mean("realisation").astype(dtype).rename(name).load()
    mine.to_zarr(store, mode="a", **options)
    return mine


def grow(store, job):
    with held_store(job, store):
        pass


@pytest.mark.slow
@pytest.mark.parametrize("consolidated", [None, False])
def test_appended_variable_disables_nothing_and_survives_a_run(copy, consolidated):
    mine = append(copy, consolidated=consolidated)
    assert json_of("status", copy)["pending"] == 0
    invoke("verify", copy)
    assert open_sweep(copy).sizes["realisation"] == 12
    assert run(small_job(realisations=13), copy, workers=1).computed == 4
    xr.testing.assert_identical(load(copy).mine, mine)
    assert (load(copy).job["realisations"], len(load(copy).runs)) == (13, 2)


def test_appended_dataset_does_not_lend_the_store_its_job(out):
    store = numbered_store(out)
    summary = summarise(open_sweep(out), "theta_c")
    summary.attrs["job"]["measure"]["m_c"] = 20  # as after remeasure
    summary.to_zarr(out, mode="a")
    assert open_store(out).job == store.job
    repair(out)
    assert load(out).job["measure"]["m_c"] == 10
    xr.testing.assert_equal(load(out).theta_c_mean, summary.theta_c_mean)


def test_attributes_and_groups_survive_growth(out):
    numbered_store(out)
    group = zarr.open_group(out, use_consolidated=False)
    group.attrs["paper"] = "II"
    group["theta_c"].attrs["note"] = "figure 3"
    xr.Dataset({"fit": ("kappa", [1.0, 2.0, 3.0, 4.0])}).to_zarr(out, group="fits", mode="a")
    grow(out, small_job(kappa=[1]))
    assert (load(out).paper, load(out).theta_c.note, load(out).sizes["kappa"]) == ("II", "figure 3", 3)
    assert zarr.open_consolidated(out)["fits/fit"][...].tolist() == [1, 2, 3, 4]


def test_variable_on_a_growing_axis_gains_nan_or_is_set_aside_but_its_files_stay(out, caplog):
    numbered_store(out)
    mine, counts = append(out), append(out, "whole", int)
    before = files(out / "mine"), files(out / "whole")
    grow(out, small_job(kappa=[1]))
    xr.testing.assert_equal(load(out).mine, mine.reindex(kappa=[0, 5, 1]))
    assert "whole" not in load(out) and 'your variable "whole" no longer fits' in caplog.text
    np.testing.assert_array_equal(zarr.open_array(out / "whole")[...], counts)
    assert (files(out / "mine"), files(out / "whole")) == before


def test_coordinate_that_was_overwritten_in_sorted_order_is_found_and_set_back_with_a_warning(out, caplog):
    numbered_store(out)
    numbered_store(out, small_job(kappa=[1]))
    open_sweep(out).theta_c.mean("realisation").rename("mine").to_zarr(out, mode="a")
    assert [each.path for each in verify(open_store(out)).damage] == [out / "kappa/c.0"]
    repair(out)
    assert load(out).kappa.values.tolist() == [0, 5, 1]
    assert "Any of mine that was written with it is now labelled wrongly" in caplog.text


def test_old_store_gains_a_copy_of_its_job_and_nothing_else_changes(old):
    before = files(old)
    repair(old)
    assert {name for name, content in files(old).items() if before.get(name) != content} == {COPY}
    append(old)
    assert json_of("status", old)["ok"] == 8


@pytest.mark.slow
def test_old_store_that_has_lost_its_job_takes_it_back_from_a_run(old):
    mine = append(old)
    assert "Run that job into the store again" in invoke("status", old, code=1).stderr
    summary = run(build_job(VALUES | {"l_max": 4}), old, workers=1)
    assert (summary.total, summary.computed, summary.exit_code) == (18, 4, 0)
    invoke("verify", old)
    xr.testing.assert_identical(load(old).mine, mine)


@pytest.mark.parametrize("change", [{"seed": 1}, {"m_c": 20}, {"m_max": 90}, {"stability": False}, {"solve": False}])
def test_old_store_that_has_lost_its_job_takes_no_other(old, change):
    (old / "zarr.json").unlink()
    before = files(old)
    with pytest.raises(InputError, match="has lost its job, and this is not it"):
        grow(old, build_job(VALUES | {"l_max": 4} | change))
    assert files(old) == before


def test_copy_that_an_older_release_has_outgrown_is_not_believed(out):
    numbered_store(out)
    stale = (out / COPY).read_bytes()
    numbered_store(out, small_job(realisations=20))
    (out / COPY).write_bytes(stale)
    assert open_store(out).job.realisations == 20
    zarr.consolidate_metadata(out)
    assert open_store(out).job.realisations == 20


def test_old_store_does_not_take_the_sorted_axes_of_an_appended_summary_for_its_own(old):
    summarise(open_sweep(old), "theta_c").to_zarr(old, mode="a")
    with pytest.raises(RunError, match="no longer holds the store's job"):
        open_sweep(old)
    with pytest.raises(InputError, match=r"in the store and .* by the job"):
        grow(old, build_job(VALUES | {"l_max": 4}))
