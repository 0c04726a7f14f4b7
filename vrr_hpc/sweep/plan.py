"""What a job will cost, from a short trial, and the allocation that suits it."""

import logging
import math
import time
from dataclasses import dataclass
from threading import Event

import numpy as np

from vrr_hpc.formatting import COMPILING, duration, size
from vrr_hpc.job.loading import Job
from vrr_hpc.methods.calculator import Calculator, must_compile, warm_up
from vrr_hpc.methods.grid import Index
from vrr_hpc.methods.protocol import Checkpoint, Halted
from vrr_hpc.store.blocks import fresh_layout

_TRIAL_SECONDS = 1.5
_TRIAL_POINTS = 256
_BLOCKS_PER_WORKER = 4
_WORTHWHILE_SECONDS = 60  # a worker that gets less spends much of its time starting
_WORTH_A_QUEUE_SECONDS = 600
_START_SECONDS = 300
_MARGIN = 1.5

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    """`ntasks` counts the master. `wall_seconds` is a time limit to ask for, with a margin."""

    results: int
    core_seconds: float
    bytes: int
    files: int
    blocks: int
    worker_bytes: int
    ntasks: int
    wall_seconds: int

    def __str__(self) -> str:
        if self.core_seconds < _WORTH_A_QUEUE_SECONDS:
            allocation = "none: `vrr-hpc run` on this machine will do"
        else:
            hours, minutes = divmod(self.wall_seconds // 60, 60)
            allocation = f"--ntasks {self.ntasks} --time {hours:02}:{minutes:02}:00"
        rows = {
            "results": f"{self.results:,}, in {self.blocks:,} blocks",
            "core time": duration(self.core_seconds),
            "store": f"{size(self.bytes)}, in {self.files:,} files",
            "memory": f"about {size(self.worker_bytes)} a worker",
            "allocation": allocation,
        }
        return "\n".join(f"{name:12}{value}" for name, value in rows.items())


def plan(job: Job) -> Plan:
    """Return the cost of the whole job in a new store."""
    job.require_memory()
    layout = fresh_layout(job)
    results_per_set_up = math.prod(layout.block_shape[-job.method.shared_dims :])
    core_seconds = job.n_results * _trial(job, results_per_set_up)
    workers = max(1, min(layout.n_blocks // _BLOCKS_PER_WORKER, round(core_seconds / _WORTHWHILE_SECONDS)))
    return Plan(
        results=job.n_results,
        core_seconds=core_seconds,
        bytes=layout.n_bytes,
        files=layout.n_files,
        blocks=layout.n_blocks,
        worker_bytes=round(job.method.worker_bytes()),
        ntasks=workers + 1,
        wall_seconds=wall_seconds(core_seconds, layout.n_blocks, workers),
    )


def wall_seconds(core_seconds: float, blocks: int, workers: int) -> int:
    """Return a time limit, in whole minutes, in which so many workers should finish."""
    busiest = math.ceil(blocks / workers) * core_seconds / blocks
    return 60 * math.ceil((_START_SECONDS + _MARGIN * busiest) / 60)


def _trial(job: Job, results_per_set_up: int) -> float:
    """Return the mean processor time of a result at random grid points, with its share of a point's set-up."""
    if must_compile(job.method):
        log.warning(COMPILING)
    warm_up(job.method)
    calculator, generator = Calculator(job.method), np.random.default_rng(0)
    deadline = time.monotonic() + _TRIAL_SECONDS
    costs: list[float] = []
    while not costs or (len(costs) < _TRIAL_POINTS and time.monotonic() < deadline):
        # Some of a point's set-up waits for its later realisations.
        index = (*generator.integers(job.shape).tolist()[:-1], job.realisations - 1)
        first = _timed(calculator, index, job.method.goal)
        if first > 10 * _TRIAL_SECONDS:
            costs.append(first)  # so slow that the set-up is lost in it
            break
        others = generator.integers(job.realisations, size=4 if first < 0.05 else 1).tolist()
        later = float(np.mean([_timed(calculator, (*index[:-1], other), job.method.goal) for other in others]))
        costs.append(later + max(first - later, 0) / results_per_set_up)
    return float(np.mean(costs))


def _timed(calculator: Calculator, index: Index, goal: float | None) -> float:
    """Return the processor time of one result. A long one is halted, and its time scaled up to its goal."""
    checkpoints, start = _TrialCheckpoints(), time.thread_time()
    try:
        calculator.attempt(index, checkpoints, Event())
    except Halted:
        return (time.thread_time() - start) * (goal or checkpoints.done) / checkpoints.done
    return time.thread_time() - start


class _TrialCheckpoints:
    """Saves nothing, and halts a result that has made some progress once the trial's time is up."""

    def __init__(self) -> None:
        self._deadline = time.monotonic() + _TRIAL_SECONDS
        self.done = 0.0

    def load(self) -> None:
        return None

    def offer(self, checkpoint: Checkpoint) -> None:
        self.done = checkpoint.done
        if self.done > 0 and time.monotonic() > self._deadline:
            raise Halted
