"""The paper's method and vrr-hpc side by side, on one core, and where our time goes.

    python -m tests.benchmarks.speed [FOLDER]

It needs Linux and two idle cores. Half of its ten minutes or so go to `reproduce`, whose output is kept in FOLDER
if one is named. That must not exist yet.
"""

import math
import os
import platform
import re
import statistics
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from tests import baseline
from tests.benchmarks import floors
from tests.benchmarks.scaling import show
from tests.store.support import held_store
from tests.support import settings_with, vrr_hpc
from vrr_hpc import Cluster, Settings, Status, draw_stars, solve
from vrr_hpc.job.loading import build_job
from vrr_hpc.physics.drawing import draw_table
from vrr_hpc.solver.grid_point import PointSolver, warm_up
from vrr_hpc.solver.quadrature import rule
from vrr_hpc.stop import Stop
from vrr_hpc.store.writing import write_block
from vrr_hpc.sweep.running import as_master

REPEATS = 6
REALISATIONS = 2000
VARIANTS = {
    "κ = 5, γ_m = −2.5": ({"kappa": 5, "gamma_m": -2.5}, 2),
    'binning = "sampled"': ({"binning": "sampled"}, 2),
    "thick discs, with disc_cos = 0.9": ({"disc_cos": 0.9}, 2),
    "ten times the stars": ({"n_part": 5120, "realisations": REALISATIONS // 5}, 11),
}
PLANE = {
    "energy": {"start": 1e-6, "stop": 1e-1, "num": 500, "log": True},
    "spin": {"start": 0, "stop": 1, "num": 101},
}


@contextmanager
def one_core():
    """Processes that start within the block, the sweep's worker among them, share this core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    with threadpool_limits(1):
        yield
    os.sched_setaffinity(0, cores)


def timed(action, *arguments):
    start = time.perf_counter()
    return action(*arguments), time.perf_counter() - start


def time_baseline():
    """Return a realisation's seconds at best: the fastest pair sum, and the mean iterations at the fastest pace.

    Compiling, the table and the couplings are not counted.
    """
    table, fiducial = baseline.overlap_table(10, 0.3), Settings()
    baseline.invariants(draw_stars(Cluster(n_part=4)), table)
    baseline.solve(0.002, 0.2, settings_with(bins=[2, 2, 1]))
    baseline.populations(fiducial)
    print("The baseline, on one core")
    sums, paces, iterations = [], [], []
    for index in range(REPEATS):
        invariants, summing = timed(baseline.invariants, draw_stars(realisation=index), table)
        theirs, solving = timed(baseline.solve, *invariants, fiducial)
        ours = PointSolver(fiducial).realisation(index)
        assert abs(theirs.theta_c - ours.theta_c) < 0.01, "the two methods disagree"
        what = f"realisation {index}: pair sum; {theirs.iterations} Newton iterations"
        show(what, f"{summing:.2f} s; {solving:.2f} s", f"θ_c = {theirs.theta_c:.3f}°, and ours {ours.theta_c:.3f}°")
        sums.append(summing)
        paces.append(solving / theirs.iterations)
        iterations.append(theirs.iterations)
    return min(sums) + min(paces) * statistics.mean(iterations)


def time_sweeps(yardstick):
    """Whole sweeps, from the job to the store, with the master and one worker that is already running."""

    def per_result(values):
        with tempfile.TemporaryDirectory() as folder:
            summary = master.run(build_job(values), Path(folder, "store.zarr"))
        assert summary.ok + summary.infeasible >= 0.999 * summary.total
        return summary.seconds / summary.total

    print(f"vrr-hpc, on one core, from drawing to the store: the best of {REPEATS} sweeps")
    with as_master(Stop(), 1) as master:
        per_result({})
        cases = [{}, *(values for values, _ in VARIANTS.values())]
        rounds = [[per_result({"realisations": REALISATIONS} | values) for values in cases] for _ in range(REPEATS)]
        fiducial, *others = np.min(rounds, axis=0)
        show("a fiducial realisation; the baseline's", f"{fiducial * 1e3:.3f} ms; {yardstick:.2f} s")
        show("times faster", f"{yardstick / fiducial:,.0f}", "at least 12,000", yardstick / fiducial >= 12_000)
        for (name, (_, most)), seconds in zip(VARIANTS.items(), others, strict=True):
            show(
                f"{name}, against the fiducial",
                f"{seconds / fiducial:.2f}",
                f"at most {most}",
                seconds <= most * fiducial,
            )
        point = per_result(PLANE)
    shown = f"{point * 1e3:.2f} ms; 1/{yardstick / point:,.0f}"
    show("a point of the 500 × 101 plane; of the baseline", shown, "under 1/2,000", yardstick / point > 2000)
    return fiducial


def time_parts(whole):
    """Time the steps of `PointSolver.realisation` one by one, each for a run of clusters, as a sweep takes them."""
    fiducial = Settings()
    point = PointSolver(fiducial)

    def parts(run):
        drawing = timed(lambda: [draw_table(fiducial.cluster, 0, index) and None for index in run])[1]
        drawn, both = timed(lambda: [point.draw(index) for index in run])
        found, solving = timed(lambda: [point._solution(each, point._rings) for each in drawn])
        pairs = list(zip(found, drawn, strict=True))
        measuring = timed(lambda: [point._problem.equilibrium(root, d.energy, d.spin) for root, d in pairs])[1]
        return np.array([drawing, both - drawing, solving, measuring]) / len(run)

    runs = np.arange(REALISATIONS).reshape(-1, 50).tolist()
    rounds = [np.mean([parts(run) for run in runs], axis=0) for _ in range(REPEATS)]
    spent = dict(zip(("drawing", "invariants", "solving", "measuring"), min(rounds, key=sum), strict=True))
    spent["storing"], size, writing = time_storing()

    stars, level, exponential = fiducial.cluster.n_stars, point._anchor.state.level, floors.exponential()
    solving, measuring = 300 * 2 * (2 * len(rule(10, level)) + len(rule(10, level + 1))), 150 * 2 * 12 * 5
    products = stars * 15 * 16 + fiducial.cluster.n_disc * 111 * 15 * 65  # its orbits cross 111 cells
    least = {
        "drawing": (
            f"{5 * stars:,} random numbers, {3 * stars:,} logs and as many exps",
            5 * stars * floors.random_number() + 3 * stars * (floors.logarithm() + exponential),
        ),
        "invariants": (f"{products:,} multiply–adds", products * floors.multiply_add()),
        "solving": (f"{solving:,} exps, for two steps and a check", solving * exponential),
        "measuring": (f"{measuring:,} exps, for five panels", measuring * exponential),
        "storing": (f"{size:,.0f} bytes into one plain file", writing),
    }
    print("A fiducial realisation by parts; the floor of each on this core")
    for part, (work, floor) in least.items():
        show(part, f"{spent[part] * 1e6:.0f} µs; {floor * 1e6:.1f} µs", work)
    show("the rest of a sweep's time", f"{(whole - sum(spent.values())) * 1e6:.0f} µs")


def time_storing():
    """Return, per result, the seconds to store it, its bytes, and the seconds to write as many bytes plainly."""
    with tempfile.TemporaryDirectory() as folder:
        with held_store(build_job({"realisations": REALISATIONS}), Path(folder, "store.zarr")) as (store, _):
            blocks = range(store.layout.n_blocks)
            _, seconds = timed(lambda: [write_block(store, block, store.read_chunks(block), {}) for block in blocks])
        plain = timed(Path(folder, "plain").write_bytes, bytes(store.layout.n_bytes))[1]
    count = len(blocks) * math.prod(store.layout.block_shape)
    return seconds / count, store.layout.n_bytes / count, plain / count


def time_single_solves(yardstick):
    def solve_with_stability(values):
        found = solve(0.002, 0.2, settings_with(**values))
        assert found.status == Status.OK and found.stable

    print("One solve with its couplings and its stability in every order; of the baseline")
    for values in ({"bins": [40, 40, 5]}, {"bins": [20, 10, 5], "l_max": 50}):
        seconds = timed(solve_with_stability, values)[1]
        what = ", ".join(f"{key} = {value}" for key, value in values.items())
        show(what, f"{seconds:.3f} s; 1/{yardstick / seconds:.0f}", "under 1/10", seconds < yardstick / 10)


def time_reproduce(yardstick, folder):
    print("The whole paper, on two cores")
    done, seconds = timed(vrr_hpc, "reproduce", "--out", folder, "--workers", 2)
    assert done.returncode == 0, done.stderr
    shown = f"{seconds:.0f} s; {seconds / yardstick:.1f}"
    show("reproduce; in the baseline's realisations", shown, "under 28", seconds < 28 * yardstick)


def main(kept=None):
    assert not (kept and Path(kept).exists()), f"{kept} exists, and reproduce would resume from it"
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{processor[1] if processor else platform.machine()}, Python {platform.python_version()}")
    warm_up()
    with one_core():
        yardstick = time_baseline()
        time_parts(time_sweeps(yardstick))
        time_single_solves(yardstick)
    with tempfile.TemporaryDirectory() as folder:
        time_reproduce(yardstick, kept or Path(folder, "paper"))


if __name__ == "__main__":
    main(*sys.argv[1:])
