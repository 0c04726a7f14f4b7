import os
import shlex
import subprocess
import tempfile

import pytest

from tests.prerequisites import require, require_programs
from tests.scheduler.slurm import BIN, JOB, Slurm
from tests.support import ROOT
from tests.sweep.support import bits, with_realisations_changed
from vrr_hpc.sweep.running import run


@pytest.fixture(scope="session")
def private_slurm():
    """The environment that its clients need."""
    require_programs("slurmctld", "slurmd", "sbatch", "munged")
    require(os.geteuid() == 0, "only root can start a private Slurm")
    script = ["bash", ROOT / "tests" / "private-slurm.sh"]
    # pytest's own folders have paths too long for munge's socket.
    with tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp", ignore_cleanup_errors=True) as folder:
        try:
            started = subprocess.run([*script, "start", folder], capture_output=True, text=True)
            require(started.returncode == 0, f"the private Slurm did not start: {started.stderr}")
            yield dict(word.split("=", 1) for word in shlex.split(started.stdout)[1:])
        finally:
            subprocess.run([*script, "stop", folder], check=True)


@pytest.fixture
def slurm(private_slurm, tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_"))]:
        monkeypatch.delenv(name)
    for name, value in private_slurm.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("PATH", str(BIN), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    cluster = Slurm()
    yield cluster
    cluster.clear()


@pytest.fixture
def hinder(tmp_path, monkeypatch):
    """Makes the workers of the jobs that are submitted afterwards run some code before each realisation."""
    folder = tmp_path / "hindrance"
    return lambda code: monkeypatch.setenv("PYTHONPATH", with_realisations_changed(folder, code)["PYTHONPATH"])


@pytest.fixture
def no_slurm(tmp_path, monkeypatch):
    """Keeps the tests away from any real cluster that this machine belongs to."""
    monkeypatch.setenv("PATH", str(BIN))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def uninterrupted(tmp_path_factory):
    """The bits of the tests' job, from one local process."""
    folder = tmp_path_factory.mktemp("uninterrupted")
    (folder / "job.toml").write_text(JOB)
    assert run(folder / "job.toml", folder / "store.zarr", workers=1).pending == 0
    return bits(folder / "store.zarr")
