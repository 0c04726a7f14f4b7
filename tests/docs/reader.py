"""Work through a page of the manual in the current folder, as its reader would."""

import contextlib
import io
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt

from tests.cli.invoking import invoke
from tests.docs.blocks import blocks_in
from tests.docs.printed import agrees
from tests.docs.special_cases import NOT_RUN, SHRUNK
from tests.support import FULL, ROOT

_NEEDS_SLURM = re.compile(r"\b(submit|sbatch|srun|squeue|sinfo|scancel|scontrol)\b")
_NEEDS_SHELL = re.compile(r"[|&;<>$~*]")
# The reader's `make` is in a clone, whose environment is the one that runs these tests.
_SET_UP = [f"--old-file={sys.prefix}/{stamp}" for stamp in (".installed", ".ready")]
_MAKE = shlex.join(["make", "--no-print-directory", f"--file={ROOT}/Makefile", f"VENV={sys.prefix}", *_SET_UP])


def follow(text, slurm=None):
    """Run each example, and compare what it prints with what the page shows. Return the scripts' variables."""
    variables, printed, was_shrunk = {"__name__": "manual"}, "", False
    for block in blocks_in(text):
        if block.file:
            Path(block.file).write_text(block.body, encoding="utf-8")
        elif block.language == "text":
            assert was_shrunk or agrees(block.body, printed), f"The page shows\n{block.body}\nbut it printed\n{printed}"
        elif block.language == "python":
            printed, was_shrunk = _run_script(block.body, variables), False
        else:
            printed = "".join(_run_command(each, slurm) for each in block.commands if each not in NOT_RUN)
            was_shrunk = not FULL and any(each in SHRUNK for each in block.commands)
    return variables


def _run_script(code, variables):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, variables)
    plt.close("all")
    return printed.getvalue()


def _run_command(command, slurm):
    if not FULL and command in SHRUNK:
        command = f"{command} {SHRUNK[command]}"
    if not _NEEDS_SLURM.search(command):
        return _output_of(command)
    assert slurm, f"only the page on Slurm has a Slurm to run this: {command}"
    printed = _output_of(command)
    slurm.wait()
    return printed


def _output_of(command):
    program, *arguments = shlex.split(command)
    if program == "vrr-hpc" and not FULL and not _NEEDS_SHELL.search(command):
        return invoke(*arguments).stdout  # in this process, which spares each command the loading of its libraries
    if program == "make":
        command = _MAKE + command.removeprefix("make")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "MAKEFLAGS": ""}
    done = subprocess.run(["bash", "-o", "pipefail", "-c", command], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout
