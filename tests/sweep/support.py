"""Small jobs, stores filled without solving, and runs that go on in the background."""

import json
import os
import subprocess
import sys
import time
import warnings
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import xarray

from tests.store.support import held_store
from tests.support import VRR_HPC
from vrr_hpc.job.loading import build_job
from vrr_hpc.store.census import Census
from vrr_hpc.store.reading import open_store
from vrr_hpc.store.writing import write_block

MPIEXEC = str(Path(sys.executable).with_name("mpiexec"))

SMALL = {"realisations": 12, "gamma_m": [-2.5, -2.0], "kappa": [0, 5], "n_part": 64}
# Hours of work in blocks of seconds, for runs that are interrupted.
ENDLESS = {"realisations": 10**7, "store_field": False}


def small_job(**changes):
    return build_job(SMALL | changes)


def run_arguments(out, values=SMALL, **changes):
    settings = [f"--set={key}={json.dumps(value)}" for key, value in (values | changes).items()]
    return ["run", "fiducial", "--out", str(out), *settings]


def mpiexec(ranks, *command):
    return subprocess.run([MPIEXEC, "-n", str(ranks), *command], capture_output=True, text=True, timeout=300)


def load(path, **options):
    """The store as plain xarray sees it, with no warning allowed."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return xarray.open_zarr(path, **options).load()


def bits(path):
    dataset = load(path)
    dataset = dataset.sortby(list(dataset.indexes))
    return {name: (values.dims, values.shape, values.values.tobytes()) for name, values in dataset.variables.items()}


def files(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def counts(path):
    return Census(open_store(path)).counts


def numbered_chunks(store, block):
    """Every result is ok, and every value is its realisation's number plus one."""
    chunks, within = store.read_chunks(block), store.layout.within(block)
    realisations = store.layout.region(block)[-1]
    for variable in store.layout.variables:
        numbers = np.arange(realisations.start, realisations.stop) + 1
        chunks[variable.name][within] = numbers.reshape(-1, *[1] * len(variable.dims))
    chunks["status"][within] = 1
    return chunks


def numbered_store(path, job=None, blocks=None):
    with held_store(job or small_job(), path) as (store, _):
        for block in range(store.layout.n_blocks) if blocks is None else blocks:
            write_block(store, block, numbered_chunks(store, block), {})
    return store


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


DAMAGES = {
    "empty": lambda path: path.write_bytes(b""),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-5]),
    "bit-flipped": flip_a_bit,
    "deleted": Path.unlink,
}


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def has_results(out):
    return (out / "zarr.json").exists() and counts(out).ok > 0


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Background:
    """A run that has been started, and the processes that it has started in turn."""

    def __init__(self, process, out):
        self.process = process
        self.family = psutil.Process(process.pid).children(recursive=True)
        (lease,) = (out / "vrr-hpc").glob("lease.*")
        self.master = psutil.Process(json.loads(lease.read_text())["pid"])
        self.workers = [
            each for each in self.family if each != self.master and "python" in Path(each.cmdline()[0]).name
        ]

    def finish(self, seconds):
        """Return the exit code and standard error, once the whole family has gone."""
        _, errors = self.process.communicate(timeout=seconds)
        wait_until(lambda: all(map(is_gone, self.family)), 5)
        return self.process.returncode, errors


@contextmanager
def background(out, *options, ranks=None, values=ENDLESS, ready=has_results, **popen):
    command = [*VRR_HPC, *run_arguments(out, values), *map(str, options)]
    command = [MPIEXEC, "-n", str(ranks), *command] if ranks else [*command, "--workers", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes, **popen) as process:
        family = [psutil.Process(process.pid)]
        try:
            wait_until(lambda: process.poll() is not None or ready(out))
            assert process.poll() is None, process.communicate()
            run = Background(process, out)
            family += run.family
            yield run
        finally:
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.kill()


def with_realisations_changed(folder, change, setup=""):
    """Return an environment whose workers run `change`, which sees `index`, before they solve each realisation."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(f"""
import os, signal, sys, time
if "vrr_hpc.sweep.pool.local" in sys.orig_argv or os.environ.get("PMI_RANK", "0") != "0":
    from vrr_hpc.solver import grid_point as point
    from vrr_hpc.sweep.pool import worker
    {setup}

    class Changed(point.PointSolver):
        def solve(self, drawn):
            index = drawn.realisation
            {change}
            return super().solve(drawn)

    point.PointSolver = Changed
""")
    return os.environ | {"PYTHONPATH": str(folder)}
