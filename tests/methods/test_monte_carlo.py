import signal
import subprocess
import sys

import numpy as np
import pytest

from tests.cli.invoking import in_one_line, invoke, json_of
from tests.cli.test_monte_carlo import NUCLEUS
from tests.sweep.support import bits, load
from vrr_analysis import analyse, open_sweep, remeasure
from vrr_hpc import InputError, Status, load_job, run
from vrr_hpc.store.checkpoints import checkpoint_headers
from vrr_hpc.store.reading import open_store

pytestmark = pytest.mark.slow

JOB = f"realisations = 2\n{NUCLEUS.replace('opening = 10', 'opening = [10, 40]')}\n[monte_carlo]\nrounds = 16384\n"
# The worker saves every checkpoint, and is killed outright after its eighth.
KILLED = """
import os, signal, sys, threading
from vrr_hpc import load_job
from vrr_hpc.store import creation
from vrr_hpc.sweep import checkpointing
from vrr_hpc.sweep.pool.messages import Assignment
from vrr_hpc.sweep.tasks import Finish

def save(self, checkpoint, real=checkpointing.StoredCheckpoints.save):
    real(self, checkpoint)
    if checkpoint.done >= 8 * 256:
        os.kill(os.getpid(), signal.SIGKILL)

checkpointing.CHECKPOINT_SECONDS, checkpointing.StoredCheckpoints.save = 0, save
job = load_job(sys.argv[1])
with creation.holding(creation.store_for(job, sys.argv[2]), job) as (store, lease):
    list(Finish(0).perform(Assignment(store, lease), threading.Event()))
"""


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    (path := tmp_path_factory.mktemp("job") / "nucleus.toml").write_text(JOB)
    return path


@pytest.fixture(scope="module")
def unbroken(job):
    run(load_job(job), job.with_suffix(".zarr"), workers=2)
    return job.with_suffix(".zarr")


def test_stored_result_is_that_of_the_command(job, unbroken):
    sweep = load(unbroken)
    assert (sweep.status == Status.OK).all()
    stored = sweep.sel(disc_opening=40, realisation=1)
    found = json_of("monte-carlo", "--job", job, "--set", "disc.opening=40", "--realisation", 1)
    for name in ("energy", "theta_c", "theta_c_error", "segregation_rate", "segregation_rate_error", "r_hat"):
        assert stored[name].item() == found[name]
    for name in ("component_theta_c", "component_theta_c_error"):
        np.testing.assert_array_equal(stored[name], np.array([*found[name].values()], float))


def test_sweep_killed_inside_a_result_resumes_on_one_worker_to_the_same_bits(job, unbroken, out):
    killed = subprocess.run([sys.executable, "-c", KILLED, job, out], capture_output=True, text=True, check=False)
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    assert [header.done for header in checkpoint_headers(open_store(out))] == [8 * 256]
    run(load_job(job), out, workers=1)
    assert bits(out) == bits(unbroken)


def test_report_gives_the_sampling_errors_and_refuses_another_measure(unbroken, tmp_path):
    report = analyse(unbroken, tmp_path / "report")
    assert "The mean standard error of one θc is between" in in_one_line(report.page.read_text("utf-8"))
    assert {"theta_c_curves.png", "component_theta_c_curves.png"} <= {each.name for each in report.figures}
    with pytest.raises(InputError, match="not its samples"):
        remeasure(open_sweep(unbroken), f_c=0.3)


def test_unmixed_results_of_a_drawn_cluster_store_no_angle_and_ask_for_more_rounds(out, tmp_path):
    sets = [f"--set={each}" for each in ("rounds=8", "realisations=2", "n_part=2", "m_c=1")]
    invoke("run", "fiducial", "--out", out, "--workers", 1, *sets)
    sweep = load(out)
    assert (sweep.status == Status.UNCONVERGED).all()
    assert sweep.theta_c.isnull().all()
    assert sweep.spin.notnull().all()
    assert "Give more rounds" in invoke("status", out).stdout
    assert "with more rounds" in in_one_line(analyse(out, tmp_path / "report").page.read_text("utf-8"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rounds": 0}, "rounds = 0 is not allowed"),
        ({"rounds": 10**8}, "beyond the limit"),
        ({"solve": False}, "no use for solve = false"),
        ({"stability": True}, "no use for stability"),
        ({"binning": "sampled"}, "no use for binning"),
        ({"until": 10}, r"has \[evolve\] and \[monte_carlo\]"),
    ],
)
def test_keys_that_do_not_go_with_sampling_are_refused(change, words):
    with pytest.raises(InputError, match=words):
        load_job("fiducial", {"rounds": 100} | change)
