import os
import pty
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.invoking import invoke
from tests.prerequisites import IN_OWN_MOUNTS, require_own_mounts
from tests.support import VRR_HPC, vrr_hpc
from tests.sweep.support import MPIEXEC, mpiexec


def levels(output):
    return set(re.findall(r"^(ok|warning|problem) +(\S+(?: \S+)?)  ", output, re.MULTILINE))


@pytest.mark.mpi
def test_sound_machine_passes_every_check_and_is_left_as_it_was(no_slurm):
    found = levels(invoke("doctor").stdout)
    assert {("ok", topic) for topic in ("MPI", "launcher", "compile cache", "threads", "file system")} <= found
    assert not any(Path().iterdir())


@pytest.mark.slow
def test_missing_mpi_and_an_unusable_cache_are_warnings_with_a_cure(no_slurm):
    Path("file").touch()
    done = vrr_hpc("doctor", env=os.environ | {"MPI4PY_LIBMPI": "/nowhere/libmpi.so", "VRR_HPC_CACHE": "file/cache"})
    assert done.returncode == 0
    assert {("warning", "MPI"), ("warning", "compile cache")} <= levels(done.stdout)
    assert "pip install mpich" in done.stdout and "file/cache cannot be written" in done.stdout


def test_launcher_that_does_not_match_the_library_is_a_problem(slurm, tmp_path, monkeypatch):
    launcher = tmp_path / "mpiexec"
    launcher.write_text('#!/bin/sh\nexec srun --mpi=none "$@"\n')
    launcher.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    output = invoke("doctor", code=1).stdout
    assert f"{launcher} does not match the library" in output and f"Use {MPIEXEC}" in output


def test_under_a_launcher_one_rank_reports_on_all_nodes(slurm):
    output = slurm("srun", "--mpi=pmi2", "--nodes=2", *VRR_HPC, "doctor")
    assert output.count("2 ranks on 2 nodes reach each other") == output.count("compile cache") == 1


@pytest.mark.parametrize("sizes", [range(8, 600, 8), range(600, 1000, 8), range(1100, 9000, 8)])
def test_ranks_on_two_nodes_meet_whatever_was_left_in_their_memory(slurm, sizes):
    script = f"""
from vrr_hpc.sweep.pool.mpi import world
litter = [b"x" * (size + 512) for size in {sizes} for _ in range(19)]
litter = litter[::7]
print(sum(world().allgather(1)))
"""
    assert slurm("timeout", 60, "srun", "--mpi=pmi2", "--nodes=2", sys.executable, "-c", script).split() == ["2", "2"]


def test_interactive_shell_of_several_tasks_is_told_what_to_unset(slurm):
    script = '[ "$SLURM_PROCID" != 0 ] || "$@" doctor 2>said'
    reader, terminal = pty.openpty()
    command = ["srun", "--pty", "--ntasks=2", "sh", "-c", script, "sh", *VRR_HPC]
    subprocess.run(command, stdin=terminal, stdout=terminal, stderr=terminal, timeout=120)
    os.close(reader)
    os.close(terminal)
    assert "`unset SLURM_STEP_NUM_TASKS`" in Path("said").read_text()


@pytest.mark.mpi
def test_folder_that_one_rank_does_not_share_is_a_problem(tmp_path):
    done = mpiexec(2, "sh", "-c", 'mkdir "$0/$PMI_RANK" && exec "$@" doctor "$0/$PMI_RANK"', tmp_path, *VRR_HPC)
    assert (done.returncode, "is not shared with every rank" in done.stdout) == (1, True)


@pytest.mark.mpi
def test_read_only_or_tiny_file_system_is_reported(tmp_path):
    require_own_mounts()

    def doctor_on_a_mount(options):
        mount = f'mount -t tmpfs -o {options} none "$0" && exec "$@" doctor "$0"'
        without_mpi = os.environ | {"MPI4PY_LIBMPI": "/nowhere/libmpi.so"}
        command = [*IN_OWN_MOUNTS, "sh", "-c", mount, tmp_path, *VRR_HPC]
        return subprocess.run(command, capture_output=True, text=True, env=without_mpi)

    read_only, tiny = doctor_on_a_mount("ro"), doctor_on_a_mount("size=1m,nr_inodes=100")
    assert (read_only.returncode, "Read-only file system" in read_only.stdout) == (1, True)
    assert tiny.returncode == 0
    assert all(part in tiny.stdout for part in ("little space", "more files fit", "in this machine's memory"))
