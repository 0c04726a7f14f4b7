import numpy as np
import pytest

from tests.support import scaled, settings_with
from vrr_hpc.solver.grid_point import PointSolver
from vrr_hpc.solver.maximum import maximise
from vrr_hpc.solver.state import Goal


def test_the_series_starts_next_to_the_solution_and_on_its_level():
    point, misses, levels = PointSolver(settings_with()), [], []
    for index in range(60):
        goal = Goal(*point.invariants(index)[::-1])
        found, start = maximise(point._rings, goal, point._anchor).state, point._series.start(goal)
        misses.append(np.linalg.norm(start.v - found.v) / np.linalg.norm(found.v) if start else 1)
        levels.append((found.level, start.level if start else 0))
    assert np.median(misses) < 1e-4
    assert len({found for found, _ in levels}) > 1 and np.mean([found == start for found, start in levels]) > 0.9


def test_far_from_its_centre_the_series_gives_no_start():
    assert PointSolver(settings_with())._series.start(Goal(spin=0.9, energy=1e-5)) is None


@pytest.mark.parametrize("values", [{"n_disc": 1}, {"disc_cos": -1}], ids=str)
def test_there_is_no_series_at_the_edges_of_what_is_possible(values):
    assert PointSolver(settings_with(**values))._series is None


@pytest.mark.slow
def test_the_series_changes_no_status_and_no_equilibrium():
    random, served = np.random.default_rng(0), 0
    for seed in range(scaled(12, 400)):
        gamma_m, gamma_a, kappa = random.uniform([-3, -1, 0], [-1, 1, 20 if seed % 2 else 3])
        n_disc = int(random.choice([2, 4, 16, 64]))
        point = PointSolver(settings_with(gamma_m=gamma_m, gamma_a=gamma_a, kappa=kappa, n_disc=n_disc), seed)
        served += point._series is not None
        for drawn in map(point.draw, range(100, 110)):
            quick, plain = point.solve(drawn), point.solve(drawn._replace(realisation=0))
            assert quick.status == plain.status, (seed, drawn)
            expected = pytest.approx((plain.theta_c, plain.entropy), rel=1e-6, nan_ok=True)
            assert (quick.theta_c, quick.entropy) == expected, (seed, drawn)
    assert served >= scaled(4, 130)
