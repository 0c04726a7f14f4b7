import math

import numpy as np
import pytest

import vrr_hpc
from vrr_hpc import Cluster, InputError, Measure, Model, Settings


@pytest.mark.parametrize(
    ("section", "values", "cure"),
    [
        (Cluster, {"kappa": -1}, "kappa = -1 is not allowed. Give a number, at least 0"),
        (Cluster, {"kappa": math.inf}, "kappa = inf"),
        (Cluster, {"gamma_m": math.nan}, "gamma_m = nan"),
        (Cluster, {"n_disc": 2.5}, "Give a whole number"),
        (Cluster, {"n_disc": True}, "n_disc = true"),
        (Cluster, {"e_max": 1}, "below 1"),
        (Cluster, {"e_min": 0.5}, "Lower e_min or raise e_max"),
        (Cluster, {"gamma_e": -1}, "cannot be normalised"),
        (Cluster, {"n_disc": 10**5, "n_part": 10**5}, "limit of 100,000,000 stars"),
        (Model, {"l_max": 7}, "Give an even number"),
        (Model, {"bins": (10, 10)}, "a list of 3 whole numbers"),
        (Model, {"bins": (10, 5000, 1)}, "limit of 4,000 rings"),
        (Model, {"binning": "mid"}, 'Give "midpoint" or "sampled"'),
        (Measure, {"two_sided": 1}, "Give true or false"),
    ],
)
def test_a_bad_value_is_refused_with_its_cure(section, values, cure):
    with pytest.raises(InputError, match=cure):
        section(**values)


def test_values_are_compared_by_meaning():
    assert Cluster(kappa=np.int64(2), n_disc=16.0, gamma_a=-0.0) == Cluster(kappa=2.0)
    assert Model(bins=[10, 10, 3]) == Model(bins=np.array([10, 10, 3])) == Model()


def test_the_asymptotic_coupling_needs_a_single_ring():
    with pytest.raises(InputError, match="single ring"):
        Settings(model=Model(coupling="asymptotic"))


def test_a_table_in_the_wrong_place_is_refused():
    with pytest.raises(InputError, match=r"the cluster of Settings.*not Model"):
        Settings(Model(l_max=4))


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda: vrr_hpc.draw_stars(Settings()), "Pass its .cluster"),
        (lambda: vrr_hpc.invariants(vrr_hpc.draw_stars(), Settings()), "Pass its .model"),
        (lambda: vrr_hpc.invariants([1, 2]), "vrr_hpc.Stars"),
        (lambda: vrr_hpc.solve(0.002, 0.2, Model()), "vrr_hpc.Settings"),
        (lambda: vrr_hpc.solve(0.002, 0.2).distribution.measures(Settings()), "Pass its .measure"),
        (lambda: vrr_hpc.trace_branch([]), "vrr_hpc.Equilibrium"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_refused(call, cure):
    with pytest.raises(InputError, match=cure):
        call()
