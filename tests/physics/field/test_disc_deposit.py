import numpy as np
import pytest

from tests.physics.twins import real_harmonics
from vrr_hpc import Cluster
from vrr_hpc.numerics.uniform import entropy_of
from vrr_hpc.physics.drawing import Recipe, draw_rows
from vrr_hpc.physics.field.cap_fit import FORMS, cap_fit
from vrr_hpc.physics.field.deposit import deposit, recurrence
from vrr_hpc.physics.field.disc_deposit import deposit_discs, paying_fit
from vrr_hpc.physics.field.energy import grid_cells
from vrr_hpc.physics.field.lookup import Lookup, split_table
from vrr_hpc.physics.field.orbit_ranges import describe_orbits
from vrr_hpc.physics.field.profiles import ProfileTable
from vrr_hpc.physics.harmonics import multipole_strengths


@pytest.mark.parametrize(
    ("l_max", "values"),
    [
        (10, {}),
        (10, {"n_disc": 1, "n_part": 1}),
        (10, {"n_disc": 5, "n_part": 37, "a_max": 1e6}),
        (10, {"n_disc": 3, "n_part": 2049, "a_max": 1, "e_max": 0}),
        (4, {"n_disc": 70, "n_part": 300, "e_max": 0.8}),
        (30, {"n_disc": 2, "disc_cos": 1}),
    ],
    ids=str,
)
def test_moments_give_the_grid_that_harmonics_give(l_max, values):
    cluster, spacing = Cluster(**{"disc_cos": 0.9999} | values), 0.048
    rows, frames = draw_rows(entropy_of(1, 2), Recipe.of(cluster))
    orbits, tables = describe_orbits(rows), recurrence(l_max)
    shape = ProfileTable.covering(orbits.widest, spacing)
    lookup = Lookup(*split_table(spacing, shape.span, l_max), True, orbits.innermost, spacing)
    grids = np.zeros((2, tables.grid_rows, grid_cells(orbits.outermost - orbits.innermost, spacing, shape.width)))
    own, fit = np.zeros((2, 3)), cap_fit(cluster.disc_cos, l_max)
    deposit(rows, orbits.rows, 0, cluster.n_stars, lookup, tables, grids[0], own[0])
    deposit_discs(rows, orbits.rows, frames, cluster.n_part, lookup, fit, tables, grids[1], own[1])
    np.testing.assert_allclose(grids[1], grids[0], atol=1e-5 * np.abs(grids[0]).max())
    np.testing.assert_allclose(own[1], own[0], rtol=1e-5)


@pytest.mark.parametrize(("least_cos", "l_max"), [(0.994, 10), (0.999, 24), (0.98, 6)])
def test_the_misfit_is_the_error_of_the_harmonics_over_the_cap(least_cos, l_max):
    fit, random = cap_fit(least_cos, l_max), np.random.default_rng(0)
    z, azimuth = random.uniform(least_cos, 1, 4000), random.uniform(0, 2 * np.pi, 4000)
    stars = np.array([*(np.sqrt(1 - z * z) * [np.cos(azimuth), np.sin(azimuth)]), z]).T
    mix, errors = (stars[:, :2] / fit.radius @ FORMS[:2] + FORMS[2]) ** 4 @ fit.matrix[0].T, []
    nodes = fit.nodes.T / np.linalg.norm(fit.nodes.T.astype(float), axis=1, keepdims=True)
    for l in range(2, l_max + 1, 2):
        missed = real_harmonics(nodes, l) @ mix.T - real_harmonics(stars, l)
        errors.append(np.sqrt((missed**2).sum(axis=0).mean() * 4 * np.pi / (2 * l + 1)))
    assert fit.misfit == pytest.approx(np.average(errors, weights=multipole_strengths(l_max)), rel=0.05)


def test_only_thin_and_rich_discs_use_their_moments():
    assert paying_fit(512, 0.994, 10, 127, 16)
    for size, least_cos, l_max in ((100, 0.994, 10), (512, 0.98, 10), (512, -1, 10), (512, 0.994, 20), (512, 1, 2)):
        assert paying_fit(size, least_cos, l_max, 127, 16) is None
