import pytest

from tests.cli.invoking import as_options, in_one_line, invoke, json_of, strict_json
from tests.support import REFERENCE, settings_with
from vrr_hpc import Measure, branches
from vrr_hpc.cli.equilibrium_text import describe

CASE = REFERENCE["branches"][0]
BRANCHES = ("branches", "--energy", CASE["energy"], "--spin", CASE["spin"], *as_options(CASE["set"]))


def test_json_lists_the_reference_states_by_falling_entropy():
    records = json_of(*BRANCHES)
    entropies = [record["entropy"] for record in records]
    assert entropies == sorted(entropies, reverse=True)
    for state in CASE["at_least"]:
        (record,) = (record for record in records if record["beta"] == pytest.approx(state["beta"], rel=1e-5))
        assert record["stable"] == (max(state["stability"]) < 1)


def test_the_table_says_which_state_is_unstable_to_a_warp():
    lines = invoke(*BRANCHES).stdout.splitlines()
    assert next(line for line in lines if "17.8056" in line).endswith("  stable")
    assert next(line for line in lines if "32.1644" in line).endswith("unstable to a warp")
    assert "The first has the highest entropy. Stable" in in_one_line(" ".join(lines))


def test_a_state_that_is_unstable_to_a_warp_is_described_in_plain_words():
    state = branches(CASE["energy"], CASE["spin"], settings_with(**CASE["set"]))[1]
    text = in_one_line(describe(state, Measure(m_c=1)))
    assert "Unstable to a warp" in text
    assert "largest eigenvalue 2.30839, in azimuthal order 2" in text


def test_an_infeasible_energy_exits_2_with_an_empty_list_and_the_range():
    result = invoke("branches", "--energy", 0.032, "--spin", 0.2, "--json", code=2)
    assert strict_json(result.stdout) == []
    assert "0.031024" in result.stderr
