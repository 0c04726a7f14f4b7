import os
import platform
import re
import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

from tests.support import ROOT, scaled
from vrr_hpc.numerics.compiled import with_methods

HOT_LOOPS = """
import sys, pytest
from vrr_hpc.physics import drawing
from vrr_hpc.physics.field import deposit, disc_deposit
from vrr_hpc.solver.rings import moments
failed = pytest.main(["-q", "-p", "no:cacheprovider", *sys.argv[1:]])
deposits = deposit.add_products, deposit.weighted_harmonics, disc_deposit.deposit_discs
for each in (*deposits, drawing._power_law, moments.ring_moments):
    print("<listing>", each.inspect_asm(each.signatures[0]))
sys.exit(failed)
"""
TWINS = [
    "tests/physics/field/test_deposit.py::test_add_products_is_a_matrix_product",
    "tests/physics/field/test_deposit.py::test_weighted_harmonics_match_scipy",
    "tests/physics/field/test_disc_deposit.py::test_moments_give_the_grid_that_harmonics_give",
    "tests/physics/test_drawing.py::test_masses_and_orbits_follow_their_power_laws",
    "tests/solver/rings/test_kernels.py::test_moments_match_plain_numpy_also_where_exp_would_overflow",
]


def python(script, *arguments, **environment):
    command = [sys.executable, "-c", script, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env=os.environ | environment)
    assert done.returncode == 0, done.stdout[:3000] + done.stderr
    return done.stdout


@pytest.mark.slow
def test_after_warming_up_no_kind_of_result_compiles_anything():
    script = """
from numba.core import event
from tests.support import settings_with
from vrr_hpc.solver.equilibrium import largest_stability_eigenvalue
from vrr_hpc.solver.grid_point import PointSolver, warm_up
warm_up()
with event.install_recorder("numba:compile") as compilations:
    single = {"m_max": 1, "a_max": 1, "e_max": 0, "l_max": 2}
    for values in ({}, {"kappa": 50}, {"n_part": 2}, {"n_part": 8, "e_max": 0.99}, single):
        point = PointSolver(settings_with(stability=True, **values))
        found = [*map(point.realisation, (0, 1, 2, 99)), point.at(1e-6, 0), point.at(1e-3, 0.9)]
        [largest_stability_eigenvalue(each) for each in found if each.distribution]
print([each.data["dispatcher"] for _, each in compilations.buffer])
"""
    assert python(script).strip() == "[]"


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
@pytest.mark.parametrize(
    ("processor", "features", "register", "absent"),
    [("haswell", "+avx2,+fma", "ymm", "zmm"), ("x86-64", "+sse2", "xmm", "ymm")],
    ids=["AVX2", "no AVX"],
)
@pytest.mark.slow
def test_hot_loops_are_vectors_and_are_right_on_older_processors(tmp_path, processor, features, register, absent):
    chosen = TWINS + scaled(
        [],
        [
            "tests/solver/test_reference.py",
            "tests/physics/field/test_energy.py::test_full_size_clusters_agree_with_the_pair_sum_by_sorted_radii",
        ],
    )
    output = python(
        HOT_LOOPS, *chosen, NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES=features, VRR_HPC_CACHE=str(tmp_path)
    )
    listings = output.split("<listing>")[1:]
    assert len(listings) == 5
    for assembly in listings:
        packed = re.findall(rf"(?:mul|fn?m(?:add|sub)\d+)p[sd]\s.*%{register}", assembly)
        scalar = re.findall(r"(?:mul|fn?m(?:add|sub)\d+)s[sd]\s", assembly)
        assert len(packed) > max(8, 2 * len(scalar))
        assert f"%{absent}" not in assembly


@with_methods
class Slope(NamedTuple):
    height: float

    def rise(self, run):
        return self.height * run


class Hill(NamedTuple):
    rise: float


def test_a_records_method_does_not_hide_another_records_field():
    assert numba.njit(lambda slope, hill: slope.rise(hill.rise))(Slope(2.0), Hill(3.0)) == 6.0


def test_arrays_made_in_kernels_start_on_a_cache_line():
    make = numba.njit(lambda size: np.empty(size))
    assert {array.ctypes.data % 64 for array in [make(size) for size in range(1, 50)]} == {0}
