"""The large checks of the solver, on the path that sweeps take."""

from collections import Counter

import numpy as np
import pytest

from tests.support import REFERENCE, scaled, settings_with
from vrr_hpc import Settings, Status, draw_stars, invariants, solve
from vrr_hpc.physics.populations import BinEdges
from vrr_hpc.solver.grid_point import PointSolver


def is_settled(point, result):
    """Only the last sliver under the ceiling, or above the floor at high spin, may stay unconverged."""
    if result.status != Status.UNCONVERGED:
        return result.status == Status.INFEASIBLE or result.residual <= 1e-8
    low, high = point._rings.floor(result.spin).bracket()
    near_floor = result.spin > 0.45 and 0.98 * high - 1e-5 <= result.energy <= 1.02 * low + 1e-5
    return near_floor or result.energy >= 0.999 * point._rings.ceiling


@pytest.mark.parametrize("case", REFERENCE["ensembles"], ids=lambda case: str(case["set"]))
@pytest.mark.slow
def test_ensembles_match_the_reference_within_sampling_noise(case):
    count, point = case["realisations"], PointSolver(settings_with(**case["set"]))
    results = [point.realisation(index) for index in range(count)]
    for name in ("energy", "spin", "theta_c"):
        values = np.array([getattr(each, name) for each in results])
        # Both ensembles are noisy: allow four standard errors of the difference.
        assert values.mean() == pytest.approx(case[name]["mean"], abs=4 * values.std() * np.sqrt(2 / count))
        error = ((values - values.mean()) ** 2).std() / (2 * values.std()) * np.sqrt(2 / count)
        assert values.std() == pytest.approx(case[name]["std"], abs=4 * error)
    share = case["share_with_negative_beta"]
    found = np.mean([each.beta < 0 for each in results])
    assert found == pytest.approx(share, abs=4 * np.sqrt(2 * share * (1 - share) / count))


@pytest.mark.slow
def test_the_papers_failing_case_has_no_failure():
    point = PointSolver(settings_with(kappa=5, gamma_m=-2.5))
    results = [point.realisation(index) for index in range(1024)]
    assert {each.status for each in results} == {Status.OK}
    assert max(each.residual for each in results) <= 1e-8


@pytest.mark.slow
def test_every_point_of_the_papers_plane_is_solved_or_proved_infeasible():
    point, random, counts = PointSolver(Settings()), np.random.default_rng(0), Counter()
    for spin in np.linspace(0, 1, 101):
        energies = np.sort(random.choice(np.geomspace(1e-6, 1e-1, 500), scaled(15, 500), replace=False))
        results = [point.at(energy, spin) for energy in energies]
        assert [(each.status, each.energy, each.spin) for each in results if not is_settled(point, each)] == []
        # The possible energies form one interval, and S is at most 0.
        solved = [index for index, each in enumerate(results) if each.status == Status.OK]
        assert not solved or Status.INFEASIBLE not in {each.status for each in results[solved[0] : solved[-1]]}
        counts.update(str(each.status) for each in results)
    print(dict(counts))
    assert 0.55 < counts["ok"] / counts.total() < 0.63


@pytest.mark.slow
def test_drawn_clusters_of_all_kinds_are_solved_or_proved_infeasible():
    random, counts = np.random.default_rng(0), Counter()
    for seed in range(scaled(100, 5000)):
        gamma_m, gamma_a, kappa = random.uniform([-3, -1, 0], [-1, 1, 50 if seed % 2 else 5])
        point = PointSolver(settings_with(gamma_m=gamma_m, gamma_a=gamma_a, kappa=kappa), seed)
        results = [point.realisation(index) for index in range(20)]
        assert [(each.status, each.energy, each.spin) for each in results if not is_settled(point, each)] == [], (
            gamma_m,
            gamma_a,
            kappa,
            seed,
        )
        counts.update(str(each.status) for each in results)
    print(dict(counts))
    assert counts["ok"] / counts.total() > 0.85


@pytest.mark.parametrize("binning", ["midpoint", "sampled"])
def test_a_realisation_is_the_public_functions_in_a_row(binning):
    chosen = settings_with(binning=binning, kappa=1)
    point = PointSolver(chosen, seed=2)
    result, counts = point.realisation(7), PointSolver(settings_with(binning="sampled", kappa=1), seed=2).draw(7).counts
    energy, spin = invariants(draw_stars(chosen.cluster, 2, 7))
    populations = BinEdges.of(chosen).populations(counts) if binning == "sampled" else None
    found = solve(energy, spin, chosen, populations=populations)
    assert (result.energy, result.beta, result.theta_c) == pytest.approx((energy, found.beta, found.theta_c), rel=1e-5)
    assert counts.sum() == 8192


@pytest.mark.parametrize("kappa", [0, 40])
def test_results_do_not_depend_on_what_was_computed_before(kappa):
    chosen = settings_with(kappa=kappa)
    forwards, backwards = PointSolver(chosen), PointSolver(chosen)
    one = [forwards.realisation(index) for index in range(45)]
    other = [backwards.realisation(index) for index in reversed(range(45))][::-1]
    assert list(map(repr, one)) == list(map(repr, other))
