import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.special import eval_legendre

from tests.physics.twins import real_harmonics
from vrr_hpc.numerics.registers import TILE
from vrr_hpc.physics.field.deposit import add_products, recurrence, weighted_harmonics
from vrr_hpc.physics.field.grid_energy import energy_constants, grid_energies
from vrr_hpc.physics.field.lookup import split_profiles
from vrr_hpc.physics.field.splines import coarsen, green_function, orbit_profiles, quadratic_form

SPLINE = BSpline.basis_element([-2, -1, 0, 1], extrapolate=False)


def project(positions, weights, count):
    return np.nan_to_num(SPLINE(positions - np.arange(count)[:, None])) @ weights


@pytest.mark.parametrize("l_max", [2, 10, 100])
def test_weighted_harmonics_match_scipy(l_max):
    random = np.random.default_rng(0)
    direction, weight = random.normal(size=(32, 3)), random.random(32)
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    tables = recurrence(l_max)
    out = np.zeros((tables.grid_rows, 32), np.float32)
    weighted_harmonics(np.array([*direction.T, weight], np.float32), 32, tables.first, tables.steps, out)
    for l in range(2, l_max + 1, 2):
        phase = (-1.0) ** ((np.arange(2 * l + 1)[:, None] + 1) // 2)  # Condon and Shortley's, which SciPy has
        expected = phase * weight * real_harmonics(direction, l)
        np.testing.assert_allclose(out[np.nonzero(tables.l_index == l // 2 - 1)], expected, atol=3e-7 * l * l)


def test_add_products_is_a_matrix_product():
    random = np.random.default_rng(0)
    harmonics, shapes = random.random((2 * TILE, 64), np.float32), random.random((2, 64, 16), np.float32)
    products = np.ones((2 * TILE, 41), np.float32)
    add_products(harmonics, shapes, 37, products, 3)
    expected = np.pad(harmonics[:, :37] @ np.hstack(shapes[:, :37]), ((0, 0), (3, 6)))
    np.testing.assert_allclose(products, 1 + expected, rtol=1e-6)


@pytest.mark.parametrize("shape", [(1, 32), (700, 32), (513, 80)])
def test_profiles_are_split_where_they_lie(shape):
    profiles = np.random.default_rng(0).random(shape, np.float32)
    before = profiles.copy()
    projections, own_terms = split_profiles(profiles)
    np.testing.assert_array_equal(projections, before[:, 16:])
    np.testing.assert_array_equal(own_terms, [*before[:, :4].flat, *[0] * 16])
    assert projections.ctypes.data == profiles.ctypes.data and projections.flags.c_contiguous


@pytest.mark.parametrize(("l_max", "cells"), [(2, 24), (10, 41)])
def test_grid_energies_are_the_sums_of_each_rows_quadratic_forms(l_max, cells):
    spacing, tables = 0.04, recurrence(l_max)
    grid = np.zeros((tables.grid_rows, cells))
    grid[: tables.l_index.size, 2:-3] = np.random.default_rng(0).normal(size=(tables.l_index.size, cells - 5))
    green, expected, wide = green_function(spacing, l_max), np.zeros(3), np.empty(cells // 2 - 1)
    for b, index in zip(grid, tables.l_index, strict=False):
        nu, fine = 2 * index + 2.5, quadratic_form(b, green[0, index])
        coarsen(b, wide)
        curvature = abs(2 * nu * eval_legendre(2 * index + 2, 0) ** 2 * (b @ b) / spacing - nu**2 * fine)
        expected += 2 * np.pi / nu * np.array([fine, quadratic_form(wide, green[1, index]), curvature])
    np.testing.assert_allclose(grid_energies(grid, energy_constants(spacing, l_max)), expected, rtol=1e-11)


@pytest.mark.parametrize("spacing", [0.01, 0.15])
def test_quadratic_form_inverts_the_galerkin_matrix(spacing):
    b, nu, size = np.random.default_rng(0).normal(size=30), 4.5, 1000
    stencil = np.array([-1, -2, 6, -2, -1]) / (6 * spacing) + nu**2 * spacing * np.array([1, 26, 66, 26, 1]) / 120
    matrix = sum(value * np.eye(size, k=k - 2) for k, value in enumerate(stencil)) / (2 * nu)
    source = np.pad(b, (size - b.size) // 2)
    expected = eval_legendre(4, 0) ** 2 * source @ np.linalg.solve(matrix, source)
    assert quadratic_form(b, green_function(spacing, 4)[0, 1]) == pytest.approx(expected, rel=1e-9)


def test_coarsening_equals_projecting_on_the_wider_splines():
    positions, weights = np.random.default_rng(0).random((2, 20)) * [[10], [1]]
    coarse = np.zeros(8)
    coarsen(np.pad(project(positions, weights, 13), (2, 3)), coarse)
    np.testing.assert_allclose(coarse, project(positions / 2, weights, 8), atol=1e-14)


@pytest.mark.parametrize("e", [0, 0.3, 0.95])
def test_a_profile_is_the_orbits_projection_on_the_splines(e):
    profile = orbit_profiles(np.arctanh([e]), np.array([[0.4]]), 0.05, 10)[0, 16:]
    radius = 1 - e * np.cos(np.pi * (np.arange(4000) + 0.5) / 4000)
    expected = project(0.4 + np.log(radius / (1 - e)) / 0.05, np.sqrt(radius) / 4000, profile.size)
    np.testing.assert_allclose(profile, expected, atol=2e-3 * expected.max())
    assert profile.sum() == pytest.approx(expected.sum(), rel=1e-6)
