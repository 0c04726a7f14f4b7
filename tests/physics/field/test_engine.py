import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.physics.twins import real_harmonics
from tests.support import REFERENCE, scaled
from vrr_hpc import Cluster, InputError, Model, Stars, draw_stars, invariants
from vrr_hpc.numerics.lanes import padded
from vrr_hpc.physics.field.deposit import recurrence
from vrr_hpc.physics.field.engine import MAX_EXACT_STARS, binding_energy, field_of, mass_classes
from vrr_hpc.physics.field.green import apply_factor, apply_transpose, green_factor
from vrr_hpc.physics.field.on_splines import SplineField, deposit_harmonics, self_terms, spline_field
from vrr_hpc.physics.field.pairs import PairField, pair_field
from vrr_hpc.physics.field.spacing import _at_ranks
from vrr_hpc.physics.field.splines import FINE, green_function
from vrr_hpc.physics.field.windows import deposit_rows, gather_rows
from vrr_hpc.physics.harmonics import polar_values


def energy(field, stars, self_energy=False):
    direction = np.ascontiguousarray(stars.direction[field.order].T)
    return binding_energy(field, stars.m[field.order], direction, self_energy)


def field_of_others(field, q):
    """Take and return [l, star] in the order of the input."""
    padded, u, y = np.zeros_like(field.own), np.empty_like(field.own), field.blank()
    padded[:, : q.shape[1]] = q[:, field.order]
    field.reduce(padded, y)
    field.expand(y, u)
    return (u - field.own * padded)[:, np.argsort(field.order)]


def test_the_exact_table_gives_the_reference_energy():
    case = REFERENCE["stars"]
    stars = Stars(*(case[name] for name in ("m", "a", "e", "direction")))
    field = field_of(stars.a, stars.e, Model(), rank=np.arange(8)[::-1])
    assert isinstance(field, PairField)
    assert energy(field, stars) == pytest.approx(case["energy"], rel=1e-8)
    assert energy(field, stars, self_energy=True) == pytest.approx(case["energy_with_self"], rel=1e-8)


@settings(max_examples=scaled(25, 1000))
@given(
    count=st.integers(1, MAX_EXACT_STARS),
    distinct=st.integers(1, MAX_EXACT_STARS),
    spread=st.sampled_from([1e-9, 1e-5, 1e-2, 1.0, 20.0]),
    e_max=st.sampled_from([0, 1e-6, 0.3, 0.999]),
    l_max=st.sampled_from([2, 10]),
)
def test_the_tables_factor_gives_back_the_couplings_even_of_like_orbits(count, distinct, spread, e_max, l_max):
    random = np.random.default_rng(count)
    a, e = random.random((2, distinct))[:, random.integers(distinct, size=count)]
    field = pair_field(np.exp(spread * a), e_max * (1 - min(spread, 1) * e), l_max)
    size, q = np.sqrt(field.own[:, :count]), random.normal(size=(l_max // 2, count))
    others = field.couplings[:, :count, :count] * (1 - np.eye(count))
    error = field_of_others(field, q / size) - np.einsum("lij,lj->li", others, q / size)
    assert np.abs(error / size).max() < 1e-9 * np.abs(q).sum()


@pytest.mark.parametrize(
    ("values", "l_max"),
    [
        ({}, 10),
        ({"e_max": 0.9}, 20),
        ({"e_max": 0}, 10),
        ({"e_max": 0, "a_max": 1}, 4),
        ({"a_max": 1e6}, 2),
        *scaled([], [({"e_max": 0.99}, 30), ({"e_min": 0.3, "a_max": 1}, 50)]),
    ],
    ids=str,
)
def test_the_splines_agree_with_the_exact_table(values, l_max):
    stars = draw_stars(Cluster(n_disc=3, n_part=MAX_EXACT_STARS // 3 + 1, **values))
    splines = field_of(stars.a, stars.e, Model(l_max=l_max), rank=stars.m.astype(int))
    exact = pair_field(stars.a, stars.e, l_max)
    assert isinstance(splines, SplineField)
    assert energy(splines, stars) == pytest.approx(energy(exact, stars), rel=1e-3)
    q = np.random.default_rng(1).normal(size=(l_max // 2, len(stars)))
    error = field_of_others(splines, q) - field_of_others(exact, q)
    assert np.linalg.norm(error) < 1e-3 * np.linalg.norm(field_of_others(exact, q))


def test_a_heavy_body_does_not_spoil_the_energy_of_the_pairs():
    drawn = draw_stars(Cluster(n_disc=4, n_part=60))
    stars = Stars(np.append(1e6, drawn.m[1:]), drawn.a, drawn.e, drawn.direction)
    exact = energy(pair_field(stars.a, stars.e, 10), stars)
    assert energy(field_of(stars.a, stars.e, Model()), stars) == pytest.approx(exact, rel=1e-3)


def test_a_full_size_cluster_has_the_energy_of_the_papers_sweeps():
    stars = draw_stars()
    assert energy(field_of(stars.a, stars.e, Model()), stars) == pytest.approx(invariants(stars).energy, rel=1e-5)


@pytest.mark.parametrize("spacing", [0.096, 1e-4])
def test_the_two_recursions_multiply_to_the_greens_function(spacing):
    grid, factor = np.zeros((30, 8)), green_factor(spacing, 10)
    grid[1] = 1.0
    apply_transpose(factor, grid, 30)
    apply_factor(factor, grid, grid)
    alpha_1, r_1, alpha_2, r_2 = green_function(spacing, 10)[FINE].T
    lag = np.abs(np.arange(30) - 1)[:, None]
    expected = 4 * np.pi / np.arange(5, 22, 4) * (alpha_1 * r_1**lag + alpha_2 * r_2**lag)
    np.testing.assert_allclose(grid[:, :5], expected, rtol=1e-9)


@settings(max_examples=25)
@given(count=st.integers(1, 70), l_max=st.sampled_from([2, 10, 18]), e_max=st.sampled_from([0, 0.3, 0.95]))
def test_the_splines_are_symmetric_and_no_star_feels_itself(count, l_max, e_max):
    stars = draw_stars(Cluster(n_disc=1, n_part=count, e_max=e_max))
    field = spline_field(stars.a, stars.e, l_max, lambda: 0.048)
    one, other = np.random.default_rng(count).normal(size=(2, l_max // 2, count))
    there, back = (other * field_of_others(field, one)).sum(), (one * field_of_others(field, other)).sum()
    assert there == pytest.approx(back, abs=1e-12)
    alone = one * (np.arange(count) == count // 2)
    np.testing.assert_allclose(field_of_others(field, alone)[:, count // 2], 0, atol=1e-13)


@pytest.mark.parametrize("ranked", [False, True])
@pytest.mark.parametrize(("count", "l_max"), [(1, 2), (37, 10), (203, 14), (64, 24)])
def test_deposits_and_gathers_are_products_with_the_profiles(count, l_max, ranked):
    stars, random = draw_stars(Cluster(n_disc=1, n_part=count, e_max=0.8, disc_cos=0)), np.random.default_rng(count)
    field = spline_field(stars.a, stars.e, l_max, lambda: 0.048, random.integers(3, size=count) if ranked else None)
    (first, start, values, cells), n_l = field.profiles, l_max // 2
    profiles = np.zeros((count, cells))
    for i in range(count):
        profiles[i, first[i] : first[i] + start[i + 1] - start[i]] = values[start[i] : start[i + 1]]
    q, grid = random.normal(size=field.own.shape), np.zeros(field.blank().shape)
    deposit_rows(field.windows, q, 0, count, grid)
    np.testing.assert_allclose(grid[:, :n_l], profiles.T @ q[:, :count].T, atol=1e-13)
    gather_rows(field.windows, grid, 0, count, q)
    np.testing.assert_allclose(q[:, :count], (profiles @ grid[:, :n_l]).T, atol=1e-13)
    harmonics = recurrence(l_max, np.float64)
    grid, direction = np.zeros((cells, padded(harmonics.l_index.size))), np.ascontiguousarray(stars.direction.T)
    deposit_harmonics(field.profiles, stars.m.copy(), direction, harmonics.first, harmonics.steps, 0, count, grid)
    for index in range(n_l):
        found = grid[:, np.flatnonzero(harmonics.l_index == index)]
        expected = profiles.T @ (stars.m * np.array(real_harmonics(stars.direction, 2 * index + 2))).T
        np.testing.assert_allclose(found @ found.T, expected @ expected.T, atol=1e-10 * (expected**2).sum())


def test_the_asymptotic_coupling_is_refused():
    with pytest.raises(InputError, match="single ring"):
        field_of(np.ones(3), np.zeros(3), Model(coupling="asymptotic"))


def test_clusters_of_one_kind_get_the_same_splines():
    drawn = (draw_stars(Cluster(n_part=64), 0, realisation) for realisation in range(30))
    assert {field_of(stars.a, stars.e, Model()).spacing for stars in drawn} == {0.048}


@given(st.integers(257, 3000), st.integers(0, 62), st.integers(0, 1000))
def test_keys_at_their_ranks_are_those_of_a_full_sort(size, bits, seed):
    random = np.random.default_rng(seed)
    keys, ranks = random.integers(0, 2**bits, size) >> random.integers(0, 20, size), np.array([0, 5, 6, 200, size - 1])
    np.testing.assert_array_equal(_at_ranks(keys, ranks), np.sort(keys)[ranks])


@given(st.lists(st.floats(1e-30, 1e30), min_size=1, max_size=40), st.integers(1, 3))
def test_mass_classes_count_octaves_above_the_lightest(masses, octaves):
    mass = np.array(masses)
    np.testing.assert_array_equal(mass_classes(mass, octaves), np.frexp(mass / mass.min())[1] // octaves)


@pytest.mark.parametrize("n_part", [13, 2100])
def test_the_self_terms_and_the_spin_are_plain_sums(n_part):
    stars = draw_stars(Cluster(n_disc=17, n_part=n_part))
    own, momentum = field_of(stars.a, stars.e, Model()).own, stars.angular_momentum
    terms = polar_values(10) ** 2 @ own[:, : len(stars)] @ stars.m**2 / 2
    spin = np.linalg.norm(momentum @ stars.direction) / momentum.sum()
    assert self_terms(own, stars.m) == pytest.approx(terms, rel=1e-12)
    assert invariants(stars, Model(binning="stars")).spin == pytest.approx(spin, rel=1e-12)
