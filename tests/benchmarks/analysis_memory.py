"""Peak memory of `analyse` and `export` on 10⁶ results: `python -m tests.benchmarks.analysis_memory [RESULTS]`.

The stores are real but repeat a few hundred solved results, since memory does not depend on the values. Each command
runs as a user would run it, and its peak is the whole process's, libraries included. It needs 3 GB of temporary disk.
"""

import math
import os
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.catalogue import in_fresh_process

RESULTS = 10**6
TARGET = 1e9
SOLVED = 256

ANALYSE = ("analyse", "--out", "figures")


def cases(results):
    """Yield the name of each shape of store, its job and the commands to run on it."""
    slopes = {"gamma_m": {"start": -2.5, "stop": -1.5, "num": 9}, "gamma_a": {"start": -1, "stop": 1, "num": 9}}
    exports = [("export", "--out", "all.h5"), ("export", "--out", "all.csv")]
    yield "9 × 9 map", slopes | {"realisations": -(-results // 81)}, [ANALYSE, (*ANALYSE, "--set", "m_c=20"), *exports]
    yield "one grid point", {"realisations": results, "store_field": False}, [ANALYSE]
    side = math.ceil(math.sqrt(results))
    energy, spin = {"start": 1e-6, "stop": 0.1, "num": side, "log": True}, {"start": 0, "stop": 1, "num": side}
    yield "(E, s) plane", {"energy": energy, "spin": spin, "store_field": False}, [ANALYSE]


def write_store(path, values):
    import numpy as np

    from tests.store.support import held_store
    from vrr_hpc import Settings
    from vrr_hpc.job.loading import build_job
    from vrr_hpc.solver.grid_point import PointSolver
    from vrr_hpc.store.writing import write_block

    solver = PointSolver(Settings())
    job = build_job(values)
    solved = [
        job.method.stored_values(each) | {"status": each.status} for each in map(solver.realisation, range(SOLVED))
    ]
    columns = {name: np.array([each[name] for each in solved]) for name in solved[0]}
    with held_store(job, path) as (store, _):
        for block in range(store.layout.n_blocks):
            chunks, within = store.read_chunks(block), store.layout.within(block)
            picks = np.random.default_rng(block).integers(SOLVED, size=chunks["status"][within].shape)
            for name, chunk in chunks.items():
                chunk[within] = columns[name][picks]
            write_block(store, block, chunks, {})
    return store.job.n_results


def cost_of(store, command, option, out, *more):
    """Return the seconds and the peak bytes of a command. A child starts from its parent's peak: this one is small."""
    arguments = [sys.executable, "-m", "vrr_hpc", command, str(store), option, str(store.with_name(out)), *more]
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, arguments, os.environ, file_actions=quiet), 0)
    assert status == 0, f"{' '.join(arguments)} failed"
    return time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main(results=RESULTS):
    print(f"{'store':<16}{'results':>11}{'on disk':>11}  {'command':<36}{'time':>8}{'peak memory':>14}")
    peaks = []
    for name, values, commands in cases(results):
        with tempfile.TemporaryDirectory() as folder:
            store = Path(folder, "store.zarr")
            count = in_fresh_process(write_store, store, values)
            size = sum(file.stat().st_size for file in store.rglob("c.*"))
            for command in commands:
                seconds, peak = cost_of(store, *command)
                peaks.append(peak)
                row = f"{name:<16}{count:>11,}{size / 1e6:>8.0f} MB  {' '.join(command):<36}"
                print(f"{row}{seconds:>6.0f} s{peak / 1e6:>11.0f} MB", flush=True)
    print(f"The highest peak is {max(peaks) / 1e6:.0f} MB (target: under {TARGET / 1e6:.0f} MB)")
    return max(peaks) < TARGET


if __name__ == "__main__":
    sys.exit(not main(*(int(float(count)) for count in sys.argv[1:])))
