"""The turning rates and time integration against a pair sum, by parts, by size and on two threads.

python -m tests.benchmarks.motion
"""

import time
import timeit
import tracemalloc
from threading import Event

import numpy as np

from tests.benchmarks import floors
from tests.benchmarks.growth import show_growth, show_two_threads
from tests.benchmarks.pair_sum import pair_sum_seconds
from tests.benchmarks.scaling import show
from tests.benchmarks.speed import one_core
from vrr_hpc import Cluster, Measure, Model, draw_stars
from vrr_hpc.dynamics.motion import motion_of
from vrr_hpc.dynamics.run import Run
from vrr_hpc.dynamics.runge_kutta import set_trial
from vrr_hpc.methods.evolving import warm_up
from vrr_hpc.physics.field.engine import field_of
from vrr_hpc.physics.field.torque_kernels import deposit_blocks, gather_blocks, solve_field
from vrr_hpc.physics.realisation import Realisation

SIZES = (10**4, 10**5, 10**6)


def best(action, repeats=200, clock=time.process_time):
    action()
    return min(timeit.repeat(action, timer=clock, number=1, repeat=repeats))


def evaluation(stars):
    """Return the stars' motion, and a function that works out all their rates as a step does."""
    motion = motion_of(field_of(stars.a, stars.e, Model()), stars, Event())
    return motion, lambda: motion.stage(0, 0.0, len(motion.stages.direction), 0.0)


def seconds_to_evolve(stars, until, clock=time.process_time):
    began = clock()
    run = Run(Realisation.of(stars), np.linspace(0, until, 11), Model(), Measure(), tolerance=None)
    for _ in run.pauses():
        pass
    return clock() - began, np.abs(run.history().energy_error).max()


def against_the_pair_sum():
    baseline, rates = pair_sum_seconds(), best(evaluation(draw_stars())[1])
    show("all turning rates of 8,192 stars; a pair sum", f"{rates * 1e3:.3f} ms; {baseline * 1e3:.1f} ms")
    show("times faster", f"{baseline / rates:.0f}", "at least 50", baseline >= 50 * rates)
    seconds, drift = seconds_to_evolve(draw_stars(), 1e5)
    show("evolving to 10⁵ t₀; the drift of E", f"{seconds:.1f} s; {drift:.1e}", "at most 2e-4", drift <= 2e-4)
    show("in pair sums", f"{seconds / baseline:.0f}", "at most 500", seconds <= 500 * baseline)


def by_parts():
    motion, rates = evaluation(draw_stars())
    rates()
    stages, torques, field = motion.stages, motion.torques, motion.fields[0]
    blocks, harmonics, count = torques.blocks, torques.harmonics, len(stages.direction)
    rows, each = harmonics.l_index.size, floors.multiply_add()
    parts = {
        "a stage's directions": (lambda: set_trial(stages, 11, 0.0, 0, count), stages.trial.size * 9),
        "the deposit": (
            lambda: deposit_blocks(blocks, harmonics, stages.trial, 0, count, motion.grids[0]),
            rows * (blocks.deposited.size + 3 * stages.weight.size),
        ),
        "the Green's function": (
            lambda: solve_field(motion.grids, motion.windows, torques.factor, torques.work, field),
            field.size * 12,
        ),
        "the gather": (
            lambda: gather_blocks(blocks, harmonics, field, stages.trial, 0, count, stages.rates[0]),
            rows * (blocks.gathered.size + 7 * stages.weight.size),
        ),
    }
    print("One evaluation by parts; the floor of each on this core")
    for part, (action, work) in parts.items():
        show(part, f"{best(action) * 1e6:.0f} µs; {work * each * 1e6:.0f} µs", f"{work:,} multiply–adds")


def cost_at(count):
    """Return a timer of one evaluation, and the most bytes that the stars and their arrays have taken."""
    evaluation(draw_stars(Cluster(n_part=520)))[1]()
    tracemalloc.start()
    rates = evaluation(draw_stars(Cluster(n_part=count // 16)))[1]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return lambda _: best(rates, 5), peak


def by_size():
    print("One evaluation's time and memory by the number of stars; against a tenth as many")
    show_growth(cost_at, SIZES)


def on_two_threads():
    stars = draw_stars(Cluster(n_part=6250))
    show_two_threads("evolving", lambda: seconds_to_evolve(stars, 5e3, time.perf_counter)[0], 8)


def main():
    warm_up()
    with one_core():
        against_the_pair_sum()
        by_parts()
        by_size()
    on_two_threads()


if __name__ == "__main__":
    main()
