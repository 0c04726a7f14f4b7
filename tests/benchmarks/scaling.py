"""How sweeps scale: with workers, with their size and, by a model, to thousands of ranks.

    python -m tests.benchmarks.scaling [FOLDER]

It needs Linux, two idle cores and a few minutes. Stores go under FOLDER, whose file system is the one measured.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.store.support import held_store
from tests.support import ROOT
from tests.sweep.support import MPIEXEC, numbered_chunks
from vrr_hpc.job.loading import build_job
from vrr_hpc.store.blocks import fresh_layout
from vrr_hpc.store.writing import write_block

REPEATS = 6
LOOPBACK = {"UCX_NET_DEVICES": "lo", "FI_TCP_IFACE": "lo", "FI_PROVIDER": "tcp"}
MODELLED_RESULTS = 10**8
# Not measured: a shared file system that takes a millisecond for a file, and makes so many a second in all.
ASSUMED_FILE_SECONDS, ASSUMED_FILES_PER_SECOND = 1e-3, 20_000


def probe(folder, name, count, workers, mpi=False):
    code = "import sys; from tests.benchmarks.scaling_probe import main; main(*sys.argv[1:])"
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        command = [sys.executable, "-c", code, name, scratch, str(count), str(0 if mpi else workers)]
        command = [MPIEXEC, "-n", str(workers + 1), *command] if mpi else command
        done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env=os.environ | LOOPBACK)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def sweep_seconds(folder, realisations, workers, mpi):
    run = probe(folder, "sweep", realisations, workers, mpi)
    assert run["ok"] == realisations
    return run["seconds"]


def show(what, value, target="", met=None):
    print(f"  {what:58}{value:>22}   {target}{'' if met is None else ': met' if met else ': MISSED'}", flush=True)


def two_workers(folder):
    """Return the seconds of one result on one worker."""
    print(f"10,000 fiducial realisations, start-up aside: the best of {REPEATS}, with one and two workers in turn")
    for kind, mpi in (("MPI", True), ("local", False)):
        pairs = [[sweep_seconds(folder, 10**4, workers, mpi) for workers in (1, 2)] for _ in range(REPEATS)]
        (one, two), usual = np.min(pairs, axis=0), np.divide(*np.median(pairs, axis=0))
        show(f"{kind}: one worker, two workers", f"{one:.2f} s, {two:.2f} s")
        shown = f"{one / two:.2f}; medians {usual:.2f}"
        show(f"{kind}: two workers against one", shown, "at least 1.8", one / two >= 1.8)
    return one / 10**4


def ten_times(folder):
    print("100,000 realisations against 10,000, on two local workers")
    # A shared machine's pace drifts, so the small sweep is the mean of runs on both sides of the large one.
    runs = [probe(folder, "sweep", count, 2) for count in (*[10**4] * 4, 10**5, *[10**4] * 4)]
    large, small = runs.pop(4), runs[0]
    show("seconds of the small sweeps", " ".join(f"{run['seconds']:.1f}" for run in runs))
    ratio = large["seconds"] * len(runs) / sum(run["seconds"] for run in runs)
    show("time", f"{ratio:.2f}", "at most 11", ratio <= 11)
    for who in ("master", "worker"):
        before, after = small[f"{who}_mb"], large[f"{who}_mb"]
        same = after < min(500, 1.05 * before)
        show(f"{who}'s peak memory", f"{before:.0f} MB, {after:.0f} MB", "the same, under 500 MB", same)
    huge = probe(folder, "beginning", 10**9, 2)
    show("master, worker at the start of 10^9 results", f"{huge['master_mb']:.0f} MB, {huge['worker_mb']:.0f} MB")
    show("files and folders of 10^5 results", f"{large['files']:,}", "under 10,000", large["files"] < 10**4)
    planned = fresh_layout(build_job({"realisations": 10**8})).n_files
    show("files and folders planned for 10^8", f"{planned:,}", "under a million", planned < 10**6)


def masters_ceiling(folder):
    """Two cores cannot keep the master busy, so its ceiling is taken from its own processor time, naps included."""
    print("Empty tasks a second, with 4 workers")
    for kind, mpi in (("local", False), ("MPI", True)):
        rates = probe(folder, "empty_tasks", 20_000, 4, mpi)
        show(f"{kind}: passed", f"{rates['passed']:,.0f}")
        show(f"{kind}: per second of the master's processor time", f"{rates['ceiling']:,.0f}")
    return rates["ceiling"]


def file_system(folder):
    """Return the seconds that a block of the modelled sweep spends in the file system."""
    print(f"The file system of {folder}")
    for results in (10**4, MODELLED_RESULTS):
        job = build_job({"realisations": results})
        with tempfile.TemporaryDirectory(dir=folder) as scratch, held_store(job, scratch) as (store, _):
            blocks, chunks = range(40), numbered_chunks(store, 0)
            start = time.perf_counter()
            for block in blocks:
                store.read_chunks(block)
                write_block(store, block, chunks, {})
            storing = (time.perf_counter() - start) / len(blocks)
            start = time.perf_counter()
            assert not list(store.damaged_blocks())
            checking = (time.perf_counter() - start) / len(blocks)
        size = math.prod(store.layout.block_shape)
        show(f"storing a block of {size:,}; per result", f"{storing * 1e3:.2f} ms; {storing / size * 1e6:.1f} µs")
        show("checking it, from the page cache", f"{checking * 1e3:.2f} ms")
    return storing


def model(result_seconds, storing, ceiling):
    layout = fresh_layout(build_job({"realisations": MODELLED_RESULTS}))
    blocks, size, files = layout.n_blocks, math.prod(layout.block_shape), len(layout.variables) + 1
    print(f"A MODEL of 10^8 results in {blocks:,} blocks, at {result_seconds * 1e3:.2f} ms a result, start-up aside")
    print(
        f"  (shared: assumes {ASSUMED_FILE_SECONDS * 1e3:g} ms a file and {ASSUMED_FILES_PER_SECOND:,} files a second)"
    )
    columns = ("ranks", "blocks each", "time [s]", "efficiency", "master busy", "files/s", "MB/s", "shared [s]")
    print("".join(f"{column:>13}" for column in columns))
    for ranks in (128, 1024, 10_000):
        rounds, block_seconds = math.ceil(blocks / (ranks - 1)), size * result_seconds + storing + 1 / ceiling
        seconds = max(rounds * block_seconds, blocks / ceiling)
        shared = max(seconds + rounds * files * ASSUMED_FILE_SECONDS, blocks * files / ASSUMED_FILES_PER_SECOND)
        row = (
            *(f"{ranks:,}", f"{blocks / (ranks - 1):.1f}", f"{seconds:.1f}"),
            f"{MODELLED_RESULTS * result_seconds / (ranks * seconds):.0%}",
            f"{(ranks - 1) / block_seconds / ceiling:.0%}",
            *(f"{blocks * files / seconds:,.0f}", f"{layout.n_bytes / seconds / 1e6:,.0f}", f"{shared:.1f}"),
        )
        print("".join(f"{cell:>13}" for cell in row))


def main(folder):
    result_seconds = two_workers(folder)
    ten_times(folder)
    ceiling = masters_ceiling(folder)
    model(result_seconds, file_system(folder), ceiling)


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else tempfile.gettempdir()).resolve())
