"""One measurement for scaling.py, in a process of its own or under mpiexec. It prints JSON."""

import json
import re
import resource
import time
from dataclasses import dataclass
from pathlib import Path

from tests.store.support import held_store
from vrr_hpc.job.loading import build_job
from vrr_hpc.stop import Stop
from vrr_hpc.store.census import Census
from vrr_hpc.sweep.dispatch import Dispatcher
from vrr_hpc.sweep.master import Tally
from vrr_hpc.sweep.pool.messages import Assignment, Receipt
from vrr_hpc.sweep.progress import Progress
from vrr_hpc.sweep.running import as_master


@dataclass(frozen=True)
class Empty:
    block: int

    def perform(self, assignment, halt):
        yield Receipt(computed=1, last=True)


def sweep(master, folder, realisations):
    """A fiducial sweep, on workers that a smaller one has already started and warmed."""
    master.run(build_job({"realisations": 512}), folder / "warm.zarr")
    summary = master.run(build_job({"realisations": realisations}), folder / "timed.zarr")
    return {"seconds": summary.seconds, "ok": summary.ok, "files": sum(1 for _ in summary.store.rglob("*"))}


def beginning(master, folder, realisations):
    """The first seconds of a sweep that is too large to finish."""
    master.stop = Stop(max_seconds=8)
    return {"ok": master.run(build_job({"realisations": realisations}), folder / "begun.zarr").ok}


def empty_tasks(master, folder, count):
    """The master's whole loop, with its tally and progress, on tasks that return at once."""
    with held_store(build_job({}), folder / "empty.zarr") as (store, lease):
        size = master.pool.size_for(count, 1)
        tally = Tally(store, Census(store).counts, size)
        tally.progress = Progress(store, 1, shown=False)
        with Dispatcher(master.pool, size, Assignment(store, lease), master.stop, tally.add) as dispatcher:
            dispatcher.perform(map(Empty, range(100)))
            wall, busy = time.perf_counter(), time.thread_time()
            dispatcher.perform(map(Empty, range(count)))
            return {"passed": count / (time.perf_counter() - wall), "ceiling": count / (time.thread_time() - busy)}


def peak_megabytes():
    """The master's own comes from /proc, since getrusage counts the process that started it as well."""
    (own,) = re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return {"master_mb": int(own) / 1e3, "worker_mb": resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3}


def main(name, folder, count, workers):
    with as_master(Stop(), int(workers) or None) as master:
        measured = globals()[name](master, Path(folder), int(count))
    print(json.dumps(measured | peak_megabytes()))
