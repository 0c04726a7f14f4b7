"""The toy method, taken through everything that a sweep can do."""

import csv
import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.cli.invoking import invoke, json_of
from tests.methods import toy
from tests.store.support import held_store
from tests.support import VRR_HPC
from tests.sweep.support import DAMAGES, bits, counts, files, load, mpiexec, wait_until
from vrr_analysis import export, open_sweep
from vrr_hpc import InputError, Status, load_job
from vrr_hpc.job.keys import all_declarations, all_tables
from vrr_hpc.methods import choosing
from vrr_hpc.methods.protocol import KeyTable
from vrr_hpc.scheduler.cost import estimate
from vrr_hpc.stop import Stop
from vrr_hpc.store import creation
from vrr_hpc.store.checkpoints import checkpoint_headers
from vrr_hpc.store.reading import open_store
from vrr_hpc.sweep import checkpointing, plan
from vrr_hpc.sweep.master import Master
from vrr_hpc.sweep.pool.messages import Assignment
from vrr_hpc.sweep.running import as_master
from vrr_hpc.sweep.tasks import Finish

JOB = {"realisations": 3, "kappa": [0, 2], "lost": 1}
SETS = [f"--set={key}={value}" for key, value in JOB.items()]


def walks(**changes):
    return load_job("fiducial", JOB | changes)


@pytest.fixture(scope="module")
def step_log(tmp_path_factory):
    return tmp_path_factory.mktemp("steps") / "log"


@pytest.fixture(scope="module", autouse=True)
def known_method(step_log):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choosing, "METHODS", [toy.Walks, *choosing.METHODS])
        patch.setenv(toy.LOG, str(step_log))
        yield


@pytest.fixture
def steps_taken(step_log):
    """Returns the steps that have been taken since it was last called."""

    def taken():
        count = step_log.stat().st_size
        step_log.write_bytes(b"")
        return count

    step_log.write_bytes(b"")
    return taken


@pytest.fixture(scope="module")
def pool(known_method):
    with as_master(Stop(), workers=2) as master:
        yield master.pool


@pytest.fixture(scope="module")
def run(pool):
    return Master(pool, Stop()).run


@pytest.fixture(scope="module")
def unbroken(run, tmp_path_factory):
    return run(walks(), tmp_path_factory.mktemp("unbroken") / "walks.zarr").store


class HaltAfter(threading.Event):
    """A halt that comes when it has been looked at so many times: once in each step."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    def is_set(self):
        self.looks -= 1
        return self.looks <= 0


def work_until_halted(job, out, steps):
    with held_store(job, out) as (store, lease):
        return list(Finish(0).perform(Assignment(store, lease), HaltAfter(steps)))


def test_plain_xarray_sees_the_methods_variables_dimensions_and_labels(unbroken):
    sweep = load(unbroken).squeeze()
    assert set(sweep.data_vars) == {"status", "position", "reach"}
    assert sweep.position.dims == ("kappa", "realisation", "time", "walker", "xyz")
    assert sweep.time.values.tolist() == [0, 0.5, 1, 1.5, 2, 2.5, 3]
    assert sweep.walker.values.tolist() == list(toy.WALKERS)
    expected = 3 * np.cumsum([toy.step(0, 2, number) for number in range(1, 7)], axis=0)
    np.testing.assert_allclose(sweep.position.sel(kappa=2, realisation=2)[1:], expected, atol=1e-5)
    assert sweep.status.values.tolist() == [[Status.OK, Status.UNCONVERGED, Status.OK]] * 2
    assert sweep.reach.isnull().values.tolist() == [[False, True, False]] * 2
    assert sweep.attrs["job"]["walk"] == {"steps": 6, "lost": 1}


@pytest.mark.mpi
def test_mpi_gives_the_same_bits_and_reports_the_methods_message(unbroken, tmp_path, out, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", toy.site_with_walks(tmp_path / "site"))
    done = mpiexec(3, *VRR_HPC, "run", "fiducial", "--out", str(out), *SETS)
    assert done.returncode == 0, done.stderr
    assert "kappa = 0, realisation 1: The walkers are lost. Raise steps." in done.stderr
    assert bits(out) == bits(unbroken)


def test_empty_table_chooses_its_method_and_two_methods_are_refused(tmp_path):
    (tmp_path / "job.toml").write_text("[walk]")
    assert isinstance(load_job(tmp_path / "job.toml").method, toy.Walks)
    with pytest.raises(InputError, match=r"has \[walk\] and \[invariants\]"):
        load_job(tmp_path / "job.toml", {"energy": 1e-3, "spin": 0})
    with pytest.raises(InputError, match='Did you mean "steps"'):
        load_job("fiducial", ["step=3"])


def test_no_two_tables_share_a_key():
    assert len(all_declarations()) == sum(map(len, all_tables().values()))


def test_halted_result_carries_on_from_its_checkpoint(run, unbroken, out, steps_taken):
    work_until_halted(walks(), out, steps=4)
    status = json_of("status", out)
    assert (status["pending"], status["checkpointed"], status["checkpoint_saves"]) == (6, 1, 1)
    assert status["checkpointed_work"] == pytest.approx(4 / 6)
    assert "1 pending result, 67% done" in invoke("status", out).stdout
    run(walks(), out)
    assert steps_taken() == 6 * 6
    assert bits(out) == bits(unbroken)
    assert json_of("status", out)["checkpointed"] == 0
    assert "realisation 1: The walkers are lost" in invoke("status", out).stdout


@pytest.mark.slow
@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(1, 6), st.integers(1, 15)), max_size=4))
def test_any_halts_and_growths_end_in_the_bits_of_an_unbroken_run(run, unbroken, tmp_path_factory, rounds):
    out = tmp_path_factory.mktemp("rounds") / "out.zarr"
    for goal, steps in rounds:
        work_until_halted(walks(steps=goal), out, steps)
    run(walks(), out)
    assert bits(out) == bits(unbroken)


def test_halt_saves_the_finished_results_of_the_block_too(out):
    receipts = work_until_halted(walks(), out, steps=10)
    assert (sum(each.computed for each in receipts), counts(out).ok, receipts[-1].last) == (1, 1, True)


@pytest.mark.parametrize("damage", [*DAMAGES, "misplaced"])
def test_damaged_checkpoint_costs_only_time(run, unbroken, out, steps_taken, caplog, damage):
    work_until_halted(walks(), out, steps=4)
    (path,) = out.glob("vrr-hpc/checkpoint.*")
    if damage == "misplaced":
        path = path.rename(path.with_name("checkpoint.0.0.1.0"))
    else:
        DAMAGES[damage](path)
    assert (path.name in invoke("verify", out, code=int(damage != "deleted")).stdout) == (damage != "deleted")
    run(walks(), out)
    assert ("started afresh" in caplog.text) == (damage != "deleted")
    assert steps_taken() == 6 * 6 + 4
    assert bits(out) == bits(unbroken)
    assert "is sound" in invoke("verify", out).stdout


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")  # noqa: PTH110
def test_checkpoint_that_meets_a_full_disk_ends_the_run_and_is_no_error_of_the_result(out, monkeypatch):
    monkeypatch.setattr(checkpointing, "CHECKPOINT_SECONDS", 0)
    with held_store(walks(), out):
        (out / "vrr-hpc" / ".checkpoint.0.0.0.0.partial").symlink_to("/dev/full")
    with pytest.raises(OSError, match="No space left"):
        work_until_halted(walks(), out, steps=100)
    assert counts(out).pending == 6


@contextmanager
def slow_run(tmp_path, out, steps, setup=""):
    environment = os.environ | {"PYTHONPATH": toy.site_with_walks(tmp_path / "site", setup), toy.PAUSE: "0.1"}
    command = [*VRR_HPC, "run", "fiducial", "--out", out, *SETS, f"--set=steps={steps}", "--workers=1"]
    with subprocess.Popen(command, env=environment, start_new_session=True) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.slow
def test_timer_saves_checkpoints_that_outlive_a_kill(run, tmp_path, out, steps_taken):
    often = "from vrr_hpc.sweep import checkpointing; checkpointing.CHECKPOINT_SECONDS = 0.15"
    with slow_run(tmp_path, out, 100, often):
        wait_until(lambda: any(out.glob("vrr-hpc/checkpoint.*")))
    (header,) = checkpoint_headers(open_store(out))
    steps_taken()
    run(walks(steps=100), out)
    assert steps_taken() == 600 - header.done < 600
    assert bits(out) == bits(run(walks(steps=100), tmp_path / "unbroken.zarr").store)


@pytest.mark.slow
def test_signal_saves_a_checkpoint(tmp_path, out, step_log, steps_taken):
    with slow_run(tmp_path, out, 1000) as process:
        wait_until(lambda: step_log.stat().st_size)
        process.terminate()
        assert process.wait(30) == 75
    assert [header.done for header in checkpoint_headers(open_store(out))] == [steps_taken()]


@pytest.mark.slow
def test_raising_the_growing_key_carries_finished_results_on(run, tmp_path, out, steps_taken):
    run(walks(), out)
    longer = {"steps": 13, "realisations": 4, "kappa": [0, 1, 2]}
    assert estimate(creation.store_for(walks(**longer), out)).results == 12
    steps_taken()
    assert run(walks(**longer), out).computed == 12
    assert steps_taken() == 6 * 7 + 6 * 13
    assert bits(out) == bits(run(walks(**longer), tmp_path / "fresh.zarr").store)
    assert run(walks(), out).computed == 0
    assert open_sweep(out).sizes["time"] == 14


def test_kill_during_growth_leaves_no_short_result_finished(run, unbroken, out, monkeypatch, steps_taken):
    run(walks(), out)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(creation, "commit", sys.exit)
        run(walks(steps=7), out)
    assert (counts(out).pending, open_store(out).job.options.steps) == (6, 6)
    steps_taken()
    run(walks(), out)
    assert (steps_taken(), bits(out)) == (0, bits(unbroken))


def test_growth_that_would_change_a_coordinate_or_another_key_is_refused(unbroken, monkeypatch):
    before = files(unbroken)
    with pytest.raises(InputError, match=r"lost is 1 in the store and 2 in the job.*or raise steps"):
        creation.store_for(walks(lost=2), unbroken)
    dimensions = toy.Walks.dimensions

    def stretched(self):
        time, *others = dimensions(self)
        values = tuple(np.linspace(0, 3, time.size).tolist())
        return (time._replace(coordinate=time.coordinate._replace(values=values)), *others)

    monkeypatch.setattr(toy.Walks, "dimensions", stretched)
    with pytest.raises(InputError, match="values along time would change"):
        creation.store_for(walks(steps=7), unbroken)
    assert files(unbroken) == before


def test_checkpoints_of_a_method_that_cannot_grow_go_with_their_results(out, monkeypatch):
    monkeypatch.setattr(toy.Walks, "table", KeyTable("walk", toy.WalkKeys))
    work_until_halted(walks(), out, steps=4)
    assert any(out.glob("vrr-hpc/checkpoint.*"))
    work_until_halted(walks(), out, steps=100)
    assert not any(out.glob("vrr-hpc/checkpoint.*"))


@pytest.mark.parametrize("name", ["position/c.0.0.0.0.1.1.0", "status/c.0.0.0.0", "walker/c.0", "time/c.0"])
@pytest.mark.parametrize("damage", ["bit-flipped", "deleted"])
def test_verify_finds_damage_and_repair_and_run_restore_the_bits(run, unbroken, out, name, damage):
    run(walks(), out)
    DAMAGES[damage](out / name)
    assert name in invoke("verify", out, code=1).stdout
    invoke("verify", out, "--repair")
    run(walks(), out)
    assert bits(out) == bits(unbroken)


def test_exports_have_the_methods_arrays_labels_and_messages(unbroken, tmp_path):
    stored = load(unbroken)
    np.testing.assert_array_equal(open_sweep(unbroken).position.sel(walker="=β"), stored.position[..., 2, :])
    export(unbroken, tmp_path / "walks.h5")
    with h5py.File(tmp_path / "walks.h5") as file:
        np.testing.assert_array_equal(file["position"], stored.position, strict=True)
        assert file["walker"].asstr()[:].tolist() == list(toy.WALKERS)
    export(unbroken, tmp_path / "walks.csv")
    rows = list(csv.DictReader((tmp_path / "walks.csv").read_text().splitlines()))
    np.testing.assert_array_equal([float(row["reach"]) for row in rows], stored.reach.values.ravel())
    assert [row["message"] for row in rows] == ["", "The walkers are lost. Raise steps.", ""] * 2


def test_plan_counts_the_files_and_scales_a_long_result_from_its_start(unbroken, monkeypatch, steps_taken):
    assert open_store(unbroken).layout.n_files == pytest.approx(len(list(unbroken.rglob("*"))), abs=5)
    monkeypatch.setattr(plan, "_TRIAL_SECONDS", 0)
    monkeypatch.setattr(plan.time, "thread_time", lambda: float(steps_taken()))  # a second for each step
    assert plan.plan(walks(steps=10**4)).core_seconds == 6 * 10**4


def test_methods_are_declared_without_numba():
    script = "import sys, vrr_hpc, vrr_hpc.sweep.master as m; m.fresh_layout(vrr_hpc.load_job('map')).n_bytes"
    subprocess.run([sys.executable, "-c", f"{script}; assert 'numba' not in sys.modules"], check=True)
