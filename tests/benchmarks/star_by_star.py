"""Star by star against the bins, by parts, by size and on two threads: `python -m tests.benchmarks.star_by_star`."""

import numpy as np

from tests.benchmarks import floors
from tests.benchmarks.growth import added_memory, show_growth, show_two_threads
from tests.benchmarks.scaling import show
from tests.benchmarks.speed import one_core, timed
from vrr_hpc import Cluster, Measure, Model, Settings, Status, draw_stars
from vrr_hpc.physics.drawing import draw_table
from vrr_hpc.physics.invariants import invariants_in
from vrr_hpc.physics.populations import star_populations
from vrr_hpc.solver.equilibrium import Problem
from vrr_hpc.solver.grid_point import PointSolver
from vrr_hpc.solver.iteration import Point, iterate
from vrr_hpc.solver.star_by_star import solve_stars, warm_up
from vrr_hpc.solver.stars.landscape import StarLandscape
from vrr_hpc.solver.stars.newton import StarEquations
from vrr_hpc.solver.stars.system import StarSystem
from vrr_hpc.solver.state import Goal

FIDUCIAL = Settings()
REALISATIONS, REPEATS = 40, 40
PAIRS = 400  # on a shared host, few solves have both cores to themselves throughout
SIZES = (200, 208, 10**3, 10**4, 10**5, 10**6)


def realisation(index, cluster=None):
    found = solve_stars(draw_table(cluster or FIDUCIAL.cluster, 0, index).stars(), FIDUCIAL.model, FIDUCIAL.measure)
    assert found.status == Status.OK


def against_bins():
    binned = PointSolver(FIDUCIAL)

    def mean_seconds(compute, count):
        return timed(lambda: [compute(index) and None for index in range(count)])[1] / count

    rounds = [(mean_seconds(binned.realisation, 400), mean_seconds(realisation, REALISATIONS)) for _ in range(REPEATS)]
    (bins, stars), usual = np.min(rounds, axis=0), 1 / np.divide(*np.median(rounds, axis=0))
    show("a fiducial realisation star by star; in bins", f"{stars * 1e3:.1f} ms; {bins * 1e3:.2f} ms")
    show("in binned realisations", f"{stars / bins:.1f}; medians {usual:.1f}", "at most 20", stars <= 20 * bins)


def seconds_by_part(index):
    stars, drawing = timed(lambda: draw_table(FIDUCIAL.cluster, 0, index).stars())
    system, building = timed(StarSystem.of, stars.m, stars.a, stars.e, Model())
    landscape, ceiling = timed(StarLandscape, system, stars.a)
    (energy, spin), summing = timed(invariants_in, system.field, stars, Model())
    anchor, starting = timed(landscape.anchor, goal := Goal(spin=spin, energy=energy))
    equations, (v, beta, gamma, _) = StarEquations(system, 0, goal, system.blank_moments()), anchor.state
    (_, point, now), solving = timed(iterate, equations, Point(v, beta, gamma), goal.tolerance)
    solution, proving = timed(equations.solution, point, now, 0.8)
    measuring = timed(
        lambda: Problem(star_populations(stars), landscape, Measure()).equilibrium(solution, energy, spin)
    )[1]
    return drawing, building + ceiling, summing, starting, solving, proving, measuring


def by_parts():
    spent = np.median([seconds_by_part(index) for index in range(REALISATIONS)], axis=0)
    stars, kinds = Cluster().n_stars, ("random numbers", "multiply–adds", "exps")
    each = floors.random_number(), floors.multiply_add(), floors.exponential()
    # An orbit crosses 12 cells. Multiply–adds in double precision count twice.
    sweep, band = 2 * stars * 12 * 5, stars * 78 * 15  # one deposit or gather, and the assembly of the band
    step = band + 4 * sweep + 2 * stars * (5 * 21 + 3 * 25)  # with the fold and the reactions
    # In the north a light star has 12 nodes in each of two coarse evaluations, and 16 in the fine one, which leaves
    # out the covariances.
    nodes, moments = 12 + 12 + 16, 2 * stars * (24 * 34 + 16 * 13)
    work = {
        "drawing": (5 * stars, 0, 0),
        "the field engine, and the ceiling": (0, stars * 12 * 3 + 5 * sweep, 0),
        "invariants": (0, 2 * stars * 12 * 65, 0),
        "the start, from merged groups": (0, 2 * stars * 12 + 2 * sweep, 6 * 230 * 24),
        "Newton's steps and the check": (0, moments + 2 * step + 6 * sweep, 2 * stars * nodes),
        "the proof of a maximum, on 110 cells": (0, 2 * 110**2 * 15 * 6 + 7 * 110 * 31 * 25, 0),
        "θ_c, of the heavy tenth of the stars": (0, 0, stars // 10 * 11 * 12),
    }
    print("A fiducial realisation by parts; the floor of each on this core")
    for seconds, (part, counts) in zip(spent, work.items(), strict=True):
        floor = np.dot(counts, each)
        said = [f"{count:,} {kind}" for count, kind in zip(counts, kinds, strict=True) if count]
        show(part, f"{seconds * 1e3:.2f} ms; {floor * 1e3:.2f} ms", ", ".join(said))


def cost_at(count):
    """Return a timer of realisations, and the memory that one adds, its stars included."""
    cluster = Cluster(n_disc=8, n_part=count // 8)

    def seconds(index):
        return min(timed(realisation, index, cluster)[1] for _ in range(2))

    realisation(0, cluster)  # which fills the tables that all realisations share
    return seconds, added_memory(lambda: realisation(0, cluster))


def by_size():
    print("Time and memory by the number of stars; against a tenth as many")
    show_growth(cost_at, SIZES)


def on_two_threads():
    stars = draw_stars(Cluster(n_part=6250))
    show_two_threads("solving", lambda: timed(solve_stars, stars, Model(), Measure())[1], PAIRS)


def main():
    warm_up()
    with one_core():
        against_bins()
        by_parts()
        by_size()
    on_two_threads()


if __name__ == "__main__":
    main()
