"""A sweep whose terminal, pipe or log has gone."""

import os
import pty
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest

from tests.support import VRR_HPC
from tests.sweep.support import (
    ENDLESS,
    MPIEXEC,
    background,
    bits,
    counts,
    has_results,
    run_arguments,
    small_job,
    wait_until,
)
from vrr_hpc.sweep.running import run

pytestmark = pytest.mark.slow

QUICK = {"realisations": 40, "n_part": 8, "solve": False}
AT_ONCE = "from vrr_hpc.sweep import progress; progress._FIRST_LINE_SECONDS = 0"
COMMAND = f"{AT_ONCE}; from vrr_hpc.cli.main import main; main()"
SCRIPT = f"{AT_ONCE}; import sys, vrr_hpc; vrr_hpc.run(vrr_hpc.load_job('fiducial', {QUICK}), sys.argv[3], workers=1)"


def lost_output(kind, stack):
    if kind == "full disk":
        if not Path("/dev/full").exists():
            pytest.skip("needs /dev/full")
        return stack.enter_context(Path("/dev/full").open("wb"))
    reader, writer = (
        stack.enter_context(os.fdopen(*end, buffering=0)) for end in zip(os.pipe(), ("rb", "wb"), strict=True)
    )
    if kind == "closed pipe":
        reader.close()
    else:
        os.set_blocking(writer.fileno(), False)
        while writer.write(bytes(4096)):
            pass
        os.set_blocking(writer.fileno(), True)
    return writer


@pytest.mark.parametrize(
    ("kind", "program"),
    [("closed pipe", COMMAND), ("full disk", COMMAND), ("full pipe", COMMAND), ("closed pipe", SCRIPT)],
    ids=["closed pipe", "full disk", "full pipe", "script"],
)
def test_sweep_computes_on_and_exits_as_it_would_have(out, kind, program):
    with ExitStack() as stack:
        output = lost_output(kind, stack)
        arguments = ["run", "--out", out, "fiducial", "--workers=1", *run_arguments(out, QUICK)[4:]]
        done = subprocess.run([sys.executable, "-c", program, *arguments], stdout=output, stderr=output, timeout=120)
    assert (done.returncode, counts(out).ok) == (0, 40)


def test_sweep_needs_no_standard_streams_at_all(out):
    command = [sys.executable, "-c", COMMAND, *run_arguments(out, QUICK), "--workers=1"]
    assert subprocess.run(["sh", "-c", 'exec "$@" <&- >&- 2>&-', "sh", *command]).returncode == 0
    assert counts(out).ok == 40


def test_bad_input_exits_2_although_nobody_can_be_told(out):
    with ExitStack() as stack:
        command = [*VRR_HPC, *run_arguments(out, kapa=1)]
        assert subprocess.run(command, stderr=lost_output("closed pipe", stack)).returncode == 2


def test_closing_the_terminal_stops_the_run_cleanly(out):
    ours, theirs = pty.openpty()
    on_terminal = "import os, sys; os.login_tty(0); os.execv(sys.argv[1], sys.argv[1:])"
    command = [sys.executable, "-c", on_terminal, *VRR_HPC, *run_arguments(out, ENDLESS), "--workers=1"]
    with subprocess.Popen(command, stdin=theirs) as process:
        try:
            os.close(theirs)
            wait_until(lambda: process.poll() is not None or has_results(out))
            os.close(ours)
            assert process.wait(20) == 75
        finally:
            with suppress(ProcessLookupError):
                process.kill()
    assert not list(out.glob("vrr-hpc/lease.*"))


def test_under_nohup_a_hang_up_changes_nothing(out):
    with background(out, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)) as started:
        os.killpg(started.process.pid, signal.SIGHUP)
        before = counts(out).ok
        wait_until(lambda: started.process.poll() is not None or counts(out).ok > before)
        started.master.terminate()
        code, errors = started.finish(10)
    assert (code, "Stopped by SIGTERM" in errors) == (75, True)


@pytest.mark.mpi
def test_launcher_that_dies_of_its_closed_output_leaves_no_rank_and_the_next_run_finishes(finished, out):
    """MPICH's launcher dies of SIGPIPE. The ranks write to it, and cannot know that nobody reads what it passes on."""
    arguments = run_arguments(out)
    with ExitStack() as stack:
        output = lost_output("closed pipe", stack)
        command = [MPIEXEC, "-n", "2", sys.executable, "-c", COMMAND, *arguments]
        subprocess.run(command, stdout=output, stderr=output, timeout=120)
    wait_until(lambda: not any(str(out) in (each.info["cmdline"] or ()) for each in psutil.process_iter(["cmdline"])))
    kept = counts(out).ok
    assert run(small_job(), out, workers=1).computed == 48 - kept
    assert bits(out) == bits(finished)
