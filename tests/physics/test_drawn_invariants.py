import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.physics.twins import sorted_radii_energy
from tests.support import FULL, scaled, settings_with
from vrr_hpc import Cluster, Model, draw_stars, invariants
from vrr_hpc.physics.drawing import draw_table
from vrr_hpc.physics.drawn_invariants import DrawnInvariants
from vrr_hpc.physics.field.energy import pair_energy, spline_energy
from vrr_hpc.physics.field.orbit_ranges import describe_orbits

THIN = [
    {},
    {"kappa": 5, "gamma_m": -2.5},
    {"l_max": 12},
    {"disc_cos": 0.992},
    {"n_disc": 1, "n_part": 5001},
    {"gamma_m": -1.5, "m_max": 1e6},
    {"gamma_a": -3, "a_max": 3, "e_max": 0.05},
    {"e_max": 0.6, "self_energy": True},
    {"l_max": 30, "disc_cos": 0.9995},
]


@pytest.mark.parametrize("values", THIN, ids=str)
def test_thin_discs_have_their_energy_to_the_tolerance_of_far_finer_splines(values):
    chosen = settings_with(**values)
    drawn, l_max = DrawnInvariants(chosen.cluster, chosen.model, 3), chosen.model.l_max
    assert drawn._tables
    for realisation in range(scaled(5, 300)):
        table, energy, spin = drawn(realisation)
        np.testing.assert_array_equal(table.rows, draw_table(chosen.cluster, 3, realisation).rows)
        orbits = describe_orbits(table.rows)
        fine = spline_energy(table, orbits, l_max, 0.048 / 8)
        expected = fine.per_pair(table.size, chosen.model.self_energy)
        assert abs(energy - expected) < 1e-4 * fine.per_pair(table.size, True)
        assert spin == orbits.spin


def test_a_fiducial_cluster_agrees_with_the_pair_sum_by_sorted_radii():
    for realisation in range(scaled(1, 3)):
        plain = sorted_radii_energy(draw_stars(Cluster(), 1, realisation), 10, radii=64 if FULL else 32)
        assert DrawnInvariants(Cluster(), Model(), 1)(realisation)[1] == pytest.approx(plain, rel=1e-4)


def test_the_moments_move_a_fiducial_energy_by_about_a_millionth():
    drawn = DrawnInvariants(Cluster(), Model(), 0)
    changes = [drawn(index)[1] / invariants(draw_stars(Cluster(), 0, index)).energy - 1 for index in range(20)]
    assert 1e-7 < np.median(np.abs(changes)) < 2e-6


@pytest.mark.slow
@settings(max_examples=scaled(5, 100))
@given(
    st.builds(
        Cluster,
        gamma_m=st.floats(-4, 0),
        gamma_a=st.floats(-6, 3),
        n_disc=st.integers(1, 2),
        n_part=st.integers(200, 230),
        disc_cos=st.floats(0.992, 1),
        m_max=st.floats(1, 1e4),
        a_max=st.floats(1, 4),
        e_max=st.floats(0, 0.3),
    ),
    st.integers(0, 1000),
)
def test_any_thin_discs_are_within_the_tolerance_of_the_exact_pair_sum(cluster, seed):
    drawn = DrawnInvariants(cluster, Model(), seed)
    table, energy, _ = drawn(0)
    exact = pair_energy(table, 10)
    assert drawn._tables and abs(energy * table.size**2 - exact.pairs) < 1e-4 * (exact.pairs + exact.self_terms)


@pytest.mark.parametrize(
    "values",
    [{"disc_cos": 0.9}, {"n_part": 20}, {"a_max": 1, "e_max": 0, "coupling": "asymptotic"}, {"e_max": 0.9999}],
    ids=str,
)
def test_other_clusters_take_the_general_way(values):
    chosen = settings_with(n_disc=2, **values)
    drawn = DrawnInvariants(chosen.cluster, chosen.model, 0)
    assert drawn._tables is None
    assert drawn(1)[1:] == pytest.approx(invariants(draw_stars(chosen.cluster, 0, 1), chosen.model), rel=1e-6)
