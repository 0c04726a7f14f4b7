"""The start from merged groups, and the shortcuts that must not change a result."""

import numpy as np
import pytest

from vrr_hpc import Cluster, Measure, Model, draw_stars
from vrr_hpc.solver import discs
from vrr_hpc.solver.star_by_star import solve_stars
from vrr_hpc.solver.stars import landscape
from vrr_hpc.solver.stars.band import Band
from vrr_hpc.solver.stars.merging import merged
from vrr_hpc.solver.stars.settling import settle
from vrr_hpc.solver.state import Goal


def solved(**values):
    return solve_stars(draw_stars(Cluster(**values)), Model(), Measure())


@pytest.mark.parametrize(("values", "settles"), [({}, True), ({"gamma_m": -3}, True), ({"kappa": 5}, False)], ids=str)
def test_groups_settle_near_the_solution_if_beta_is_positive(values, settles):
    found = solved(**values)
    groups = merged(found._origin[0].landscape.system)
    settled = settle(groups.system, Goal(spin=found.spin, energy=found.energy, tolerance=1e-3))
    assert (settled is not None) == settles == (found.beta > 0)
    if settled:
        assert settled[1:] == pytest.approx((found.beta, found.gamma), rel=0.02)


@pytest.mark.parametrize("values", [{}, {"kappa": 5}, {"n_disc": 1, "n_part": 4000}], ids=str)
def test_the_search_in_double_precision_finds_the_same_state(values, monkeypatch):
    quick = solved(**values)
    monkeypatch.setattr(landscape, "settle", lambda *_: None)
    monkeypatch.setattr(Band, "pays_for", lambda _: False)
    plain = solved(**values)
    assert plain.beta != quick.beta
    assert (quick.beta, quick.theta_c) == pytest.approx((plain.beta, plain.theta_c), rel=1e-6)


@pytest.mark.parametrize("outlier", [1.0, 0.6, 1e-3])
@pytest.mark.parametrize("bridged", [False, True])
def test_a_sample_of_the_radii_finds_the_gaps_of_them_all(outlier, bridged):
    a = np.random.default_rng(0).uniform(1, 10, 5000)
    a[1] = outlier
    if bridged:
        a[11:200:10] = np.geomspace(outlier, 1, 19)
    assert landscape._stiffness_limit(a) == discs.stiffness_limit(np.log(a))
