"""Real stores for the tests of analysis, filled either by the solver or with seeded random numbers."""

import numpy as np
import zarr

from tests.store.support import held_store
from vrr_hpc import Status
from vrr_hpc.job.loading import build_job
from vrr_hpc.store.writing import write_block
from vrr_hpc.sweep.running import run

MIXED = (0.1, 0.6, 0.1, 0.1, 0.1)
ALL_OK = (0, 1, 0, 0, 0)
MESSAGE = "ValueError: it went wrong"

_RANGES = {"energy": (1e-4, 1e-2), "beta": (-50, 200), "theta_c": (5, 90), "entropy": (-1, 0), "stability": (0.2, 1.2)}


def invented_store(path, odds=MIXED, no_heavy=0.1, blocks=None, message=MESSAGE, **job):
    """Write `blocks`, or all, with statuses drawn at `odds`.

    Results of every status get numbers, so that a reduction which does not heed the status gives itself away.
    """
    with held_store(build_job(job), path) as (store, _):
        for block in range(store.layout.n_blocks) if blocks is None else blocks:
            random, within = np.random.default_rng(block), store.layout.within(block)
            chunks = store.read_chunks(block)
            shape = chunks["status"][within].shape
            for name, chunk in chunks.items():
                chunk[within] = random.uniform(*_RANGES.get(name, (0, 1)), chunk[within].shape)
            status = chunks["status"][within] = random.choice(len(Status), shape, p=odds)
            light = random.random(shape) < no_heavy
            for name in {"theta_c", "segregation_rate"} & set(chunks):
                chunks[name][within][light] = np.nan
            errors = np.argwhere(status == Status.ERROR) + [part.start for part in store.layout.region(block)]
            write_block(store, block, chunks, {tuple(index): message.format(*index) for index in errors.tolist()})
    return path


def solved_store(path, **job):
    run(build_job(job), path, workers=1, progress=False)
    return path


def raw(path):
    """Every array of a store, as zarr-python reads it."""
    return {name: array[...] for name, array in zarr.open_group(path, mode="r").arrays()}


def files(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}
