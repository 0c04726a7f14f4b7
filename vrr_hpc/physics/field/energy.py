"""The invariants of a table of stars: E in O(N), on splines that are refined until their error is small enough."""

import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import kernel
from vrr_hpc.numerics.elementary import join_log_roughly, split_log
from vrr_hpc.numerics.lanes import DOUBLES, largest, load, maximum, splat, sqrt, store, total
from vrr_hpc.physics.couplings import ring_couplings
from vrr_hpc.physics.field.deposit import (
    HALF_WIDTH,
    PERICENTRE,
    WEIGHT,
    deposit,
    recurrence,
    split_profiles,
    split_table,
)
from vrr_hpc.physics.field.grid_energy import energy_constants, grid_energies
from vrr_hpc.physics.field.profiles import (
    MAX_PROFILE_VALUES,
    OFFSET_STEPS,
    WIDTH_STEPS,
    ProfileTable,
)
from vrr_hpc.physics.field.spacing import widest_spacing
from vrr_hpc.physics.field.splines import orbit_profiles
from vrr_hpc.physics.harmonics import associated, multipole_strengths, polar_values
from vrr_hpc.physics.overlaps import radial_overlaps
from vrr_hpc.physics.star_table import LX, LY, LZ, A, E, M, StarTable
from vrr_hpc.settings import Model

TOLERANCE = 1e-4  # of E with its self terms

_FEW_STARS = 64  # up to here, pairs are as quick and exact
_CHUNK = 16384  # stars that are sorted together stay in the second-level cache
_MAX_GRID_VALUES = 2**25
_MAX_WIDTH = 2**14
# Bilinear interpolation between profiles errs by at most this times h² ⟨k²⟩.
_INTERPOLATION = 2 * (1 / (12 * OFFSET_STEPS**2) + 1.5 / (8 * WIDTH_STEPS**2))


class Orbits(NamedTuple):
    """The rows ln(pericentre), half width artanh(e) and weight m/√a, with their extremes and the cluster's spin."""

    rows: FloatArray
    innermost: float
    outermost: float
    widest: float
    heaviest: float
    spin: float


class Energy(NamedTuple):
    """N² E in its two parts, and an estimate of its error."""

    pairs: float
    self_terms: float
    error: float


def energy_and_spin(table: StarTable, model: Model) -> tuple[float, float]:
    """Return E = N⁻² Σ_{i<j} m_i m_j Σ_l P_l(0)² P_l(L̂_i·L̂_j) O_l(i, j) and s = |Σ m λ L̂| / Σ m λ."""
    orbits = describe_orbits(table.rows)
    if model.coupling == "asymptotic":
        energy = _asymptotic_energy(table, model.l_max)
    elif table.size > _FEW_STARS:
        energy = _refined_energy(table, orbits, model.l_max) or pair_energy(table, model.l_max)
    else:
        energy = pair_energy(table, model.l_max)
    counted = energy.pairs + energy.self_terms if model.self_energy else energy.pairs
    return counted / table.size**2, orbits.spin


def _asymptotic_energy(table: StarTable, l_max: int) -> Energy:
    """On a single ring, N² E = ½ Σ_lk J_l (Σ_i m_i Y_lk(L̂_i))², self terms included."""
    m, a, e, x, y, z = table.rows[:, : table.size]
    ring = np.unique(np.array([a, e]), axis=1)
    coupling = ring_couplings(ring[0], ring[1], l_max, "asymptotic")[:, 0, 0]
    azimuth, whole = np.arctan2(y, x), 0.0
    for k in range(l_max + 1):
        moments = np.einsum("li,i->l", associated(l_max, k, np.clip(z, -1, 1)), m * np.exp(1j * k * azimuth))
        whole += (1.0 if k else 0.5) * float(coupling @ np.abs(moments) ** 2)
    self_terms = float((m * m).sum() * (coupling @ polar_values(l_max) ** 2)) / 2
    return Energy(pairs=whole - self_terms, self_terms=self_terms, error=0.0)


def pair_energy(table: StarTable, l_max: int) -> Energy:
    """Sum over all pairs, with exact overlaps."""
    m, a, e = table.rows[:LX, : table.size]
    direction, strengths = table.rows[LX:, : table.size], multipole_strengths(l_max)
    pairs = 0.0
    for first in range(0, table.size, _FEW_STARS):
        i, j = np.nonzero(np.arange(first, min(first + _FEW_STARS, table.size))[:, None] > np.arange(table.size))
        i += first
        legendre = np.polynomial.legendre.legvander((direction[:, i] * direction[:, j]).sum(axis=0), l_max)[:, 2::2]
        pairs += np.einsum(
            "p,pl,pl,l->", m[i] * m[j], legendre, radial_overlaps(a[i], e[i], a[j], e[j], l_max), strengths
        )
    self_terms = np.einsum("i,il,l->", m * m, radial_overlaps(a, e, a, e, l_max), strengths) / 2
    return Energy(pairs=float(pairs), self_terms=float(self_terms), error=0.0)


def _refined_energy(table: StarTable, orbits: Orbits, l_max: int) -> Energy | None:
    """Refine the splines until the error is within TOLERANCE. Give up where they would not fit in memory."""
    spacing = widest_spacing(l_max)
    while True:
        cells = (orbits.outermost - orbits.innermost + 2 * orbits.widest) / spacing
        if cells * recurrence(l_max).grid_rows > _MAX_GRID_VALUES or 2 * orbits.widest / spacing > _MAX_WIDTH:
            return None
        energy = spline_energy(table, orbits, l_max, spacing)
        excess = energy.error / (TOLERANCE * (energy.pairs + energy.self_terms))
        if excess <= 1:
            return energy
        spacing /= 2 ** math.ceil(min(math.log(excess, 4), 4))


def spline_energy(table: StarTable, orbits: Orbits, l_max: int, spacing: float) -> Energy:
    """Return N² E on splines of the given spacing. The estimate of its error has three parts.

    - The change from twice the spacing, scaled by the rate at which the self terms converge.
    - What the splines miss of the self terms. It is restored exactly, but it sets the size of what they miss of close
      pairs, which is noise of either sign.
    - The interpolation between tabulated profiles.
    """
    harmonics = recurrence(l_max)
    lookup = ProfileTable.covering(orbits.widest, spacing)
    grid = np.zeros((harmonics.grid_rows, int((orbits.outermost - orbits.innermost) / spacing) + lookup.width + 8))
    self_terms = np.zeros(3)
    tabulated = lookup.pays_for(table.size)
    chunk = _CHUNK if tabulated else min(_CHUNK, MAX_PROFILE_VALUES // lookup.width)
    for start in range(0, table.size, chunk):
        stop = min(start + chunk, table.size)
        if tabulated:
            shapes, own = split_table(spacing, lookup.span, l_max)
        else:
            offsets = (orbits.rows[PERICENTRE, start:stop, None] - orbits.innermost) * (1 / spacing) % 1
            shapes, own = split_profiles(orbit_profiles(orbits.rows[HALF_WIDTH, start:stop], offsets, spacing, l_max))
        deposit(
            rows=table.rows,
            orbits=orbits.rows,
            start=start,
            stop=stop,
            origin=orbits.innermost,
            spacing=spacing,
            scale=1 / orbits.heaviest,
            profiles=shapes,
            own_terms=own,
            tabulated=tabulated,
            first=harmonics.first,
            steps=harmonics.steps,
            grid=grid,
            self_terms=self_terms,
        )
    exact, missed, missed_coarse = self_terms.tolist()
    fine, coarse, curvature = grid_energies(grid, energy_constants(spacing, l_max))
    change = fine + missed - coarse - missed_coarse
    rate = missed / (missed_coarse - missed) if 0 < 2 * missed < missed_coarse else 1.0
    error = 1.5 * abs(change) * rate + abs(missed) / 4 + tabulated * _INTERPOLATION * spacing**2 * curvature
    unit = orbits.heaviest**2 / 2
    return Energy(pairs=unit * (fine + missed - exact), self_terms=unit * exact, error=unit * error)


@kernel
def describe_orbits(table: FloatArray) -> Orbits:
    """Return where the orbits of a star table's rows lie in ln ρ, and the cluster's spin."""
    rows = np.empty((3, table.shape[1]))
    norm = x = y = z = widest = heaviest = splat(0.0)
    for i in range(0, table.shape[1], DOUBLES):
        m, a, e = load(table, (M, i)), load(table, (A, i)), load(table, (E, i))
        momentum, weight = m * sqrt(a * (1.0 - e * e)), m / sqrt(a)
        norm += momentum
        x += momentum * load(table, (LX, i))
        y += momentum * load(table, (LY, i))
        z += momentum * load(table, (LZ, i))
        heaviest = maximum(heaviest, weight)
        store(rows, (WEIGHT, i), weight)
    inward = outward = splat(-np.inf)
    for i in range(0, table.shape[1], DOUBLES):
        a, e = load(table, (A, i)), load(table, (E, i))
        s, n = split_log(a * (1.0 - e))
        t, k = split_log(a * (1.0 + e))
        pericentre = join_log_roughly(s, n)
        half_width = maximum(0.5 * (join_log_roughly(t, k) - pericentre), 0.0)
        inward, outward = maximum(inward, 0.0 - pericentre), maximum(outward, pericentre)
        widest = maximum(widest, half_width)
        store(rows, (PERICENTRE, i), pericentre)
        store(rows, (HALF_WIDTH, i), half_width)
    spin = min(math.sqrt(total(x) ** 2 + total(y) ** 2 + total(z) ** 2) / total(norm), 1.0)
    return Orbits(
        rows=rows,
        innermost=-largest(inward),
        outermost=largest(outward),
        widest=largest(widest),
        heaviest=largest(heaviest),
        spin=spin,
    )
