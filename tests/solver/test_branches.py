import itertools

import numpy as np
import pytest

from tests.support import REFERENCE, settings_with
from vrr_hpc import InputError, branches, solve, trace_branch


@pytest.mark.parametrize("case", REFERENCE["branches"], ids=lambda case: f"l_max {case['set']['l_max']}")
def test_branches_include_the_references_once_each(case):
    found = branches(case["energy"], case["spin"], settings_with(**case["set"]))
    assert all(one.entropy > other.entropy + 1e-6 for one, other in itertools.pairwise(found))
    for expected in case["at_least"]:
        (match,) = [each for each in found if each.beta == pytest.approx(expected["beta"], rel=1e-5)]
        assert (match.gamma, match.entropy) == pytest.approx((expected["gamma"], expected["entropy"]), rel=1e-5)
        assert match.stability[:3] == pytest.approx(expected["stability"], abs=1e-4)
        assert match.stable == (max(expected["stability"]) < 1)


def test_a_seed_fixes_the_search():
    first, second = ([each.beta for each in branches(2e-4, 0.1, starts=30, seed=4)] for _ in range(2))
    assert len(first) > 1
    assert first == second


def test_an_infeasible_point_has_no_branch_to_find_or_trace():
    assert branches(0.05, 0.2) == []
    with pytest.raises(InputError, match="infeasible"):
        trace_branch(solve(0.05, 0.2))


@pytest.mark.filterwarnings("error")
def test_the_main_branch_runs_from_negative_temperatures_to_the_ceiling():
    chosen = settings_with(bins=[5, 1, 1])
    branch = trace_branch(solve(0.002, 0.1, chosen))
    assert (np.diff([each.energy for each in branch]) > 0).all()
    assert branch[0].beta < 0
    assert branch[-1].energy > 0.98 * branch[-1].energy_max
    for each in branch[::20]:
        assert each.beta == pytest.approx(solve(each.energy, 0.1, chosen).beta, rel=1e-5)


@pytest.mark.filterwarnings("error")
def test_a_branch_is_followed_through_its_turning_point_in_energy():
    branch = trace_branch(branches(0.002, 0.1, settings_with(bins=[5, 1, 1]))[1])
    energy, beta, entropy = np.array([(each.energy, each.beta, each.entropy) for each in branch]).T
    (turn,) = np.nonzero(np.diff(np.sign(np.diff(energy))))[0] + 1
    assert min(turn, len(branch) - turn) > 50
    # Poincaré: the stability changes where the curve turns. And dS = −β dE all along it.
    assert (branch[turn - 3].stability[0] < 1) != (branch[turn + 3].stability[0] < 1)
    np.testing.assert_allclose(np.diff(entropy), -(beta[1:] + beta[:-1]) / 2 * np.diff(energy), rtol=5e-3, atol=1e-6)
