"""A Monte Carlo round against a pair sum, by parts, by size and on two threads.

python -m tests.benchmarks.monte_carlo
"""

import time
import tracemalloc

import numpy as np

from tests.benchmarks import floors
from tests.benchmarks.growth import show_growth, show_two_threads
from tests.benchmarks.motion import SIZES, best
from tests.benchmarks.pair_sum import pair_sum_seconds
from tests.benchmarks.scaling import show
from tests.benchmarks.speed import one_core
from vrr_hpc import Cluster, Measure, Model, draw_stars
from vrr_hpc.dynamics.sampling.sampler import Sampler, warm_up
from vrr_hpc.dynamics.sampling.schedule import CHAINS, next_stretch
from vrr_hpc.dynamics.sampling.tally import HEAVY, Tally, count_round
from vrr_hpc.physics.realisation import Realisation

FIDUCIAL = Cluster().n_stars


def chains_of(count):
    """Return chains of the fiducial cluster with so many stars, whose first stretch is behind them."""
    stars = draw_stars(Cluster(n_part=count // 16))
    chains = Sampler(Realisation.of(stars), Model(), Measure(), rounds=1024, seed=(0, 0)).chains
    chains.restore(1, chains.state())  # a round costs the same without the shuffle at the start
    chains.windows[:, 1] = 0.1 * count
    return chains


def round_seconds(chains, repeats, clock=time.process_time):
    """Return the time of one round of one chain, at best, with the refreshing of its field and the counting."""
    times = []
    for _ in range(repeats):
        done, start = chains.done, clock()
        chains.advance()
        times.append((clock() - start) / (chains.done - done) / CHAINS)
    return min(times)


def against_the_pair_sum():
    whole, baseline = round_seconds(chains_of(FIDUCIAL), 8), pair_sum_seconds()
    show("a round of 8,192 stars; a pair sum", f"{whole * 1e3:.2f} ms; {baseline * 1e3:.1f} ms")
    show("in pair sums", f"{whole / baseline:.2f}", "at most 0.5", whole <= baseline / 2)
    return whole


def by_parts(whole):
    """The moves are what is left of a round. The field is worked out anew once in a stretch of rounds."""
    chains = chains_of(FIDUCIAL)
    energy, direction, double = chains._energies[0], chains.direction[0], 2 * floors.multiply_add()
    tally = Tally(chains._groups, 0.98, False, chains.counts[0, 0], chains.last[0, 0], chains.in_cap[0, 0])
    rounds = next_stretch(chains.rounds // 2, chains.rounds, FIDUCIAL).rounds
    refreshing = best(lambda: energy.refresh(direction), 20) / rounds
    counting = best(lambda: count_round(tally, direction, False), 20)
    widths = np.diff(energy.profiles.start)
    tops = np.sort(energy.profiles.first + widths)
    reach = tops @ (2 * np.arange(FIDUCIAL) + 1) / FIDUCIAL**2  # the mean of the higher of two stars
    parts = {
        "the moves": (whole - refreshing - counting, FIDUCIAL // 2 * reach * energy.rows * 6, "multiply–adds", double),
        "the field anew": (refreshing, widths.sum() * energy.rows / rounds, "multiply–adds", double),
        "counting": (counting, np.count_nonzero(chains._groups[:, 0] == HEAVY), "logs", floors.exponential()),
    }
    print("One round by parts; the floor of each on this core")
    for part, (seconds, count, kind, each) in parts.items():
        show(part, f"{seconds * 1e6:,.0f} µs; {count * each * 1e6:,.1f} µs", f"{count:,.0f} {kind}")


def cost_at(count):
    """Return a timer of one round, and the most bytes that the stars and their chains have taken."""
    tracemalloc.start()
    chains = chains_of(count)
    chains.advance()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return lambda _: round_seconds(chains, 1), peak


def on_two_threads():
    chains = chains_of(10**5)
    show_two_threads("sampling", lambda: round_seconds(chains, 1, time.perf_counter), 12)


def main():
    warm_up()
    with one_core():
        by_parts(against_the_pair_sum())
        print("One round's time and memory by the number of stars; against a tenth as many")
        show_growth(cost_at, SIZES)
    on_two_threads()


if __name__ == "__main__":
    main()
