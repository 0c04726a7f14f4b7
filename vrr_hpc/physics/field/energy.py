"""The invariants of a table of stars: E in O(N), on splines that are refined until their error is small enough."""

import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, SingleArray
from vrr_hpc.numerics.compiled import compilable
from vrr_hpc.physics.couplings import ring_couplings
from vrr_hpc.physics.field.deposit import deposit, recurrence
from vrr_hpc.physics.field.grid_energy import energy_constants, grid_energies
from vrr_hpc.physics.field.lookup import Lookup, split_profiles, split_table
from vrr_hpc.physics.field.orbit_ranges import HALF_WIDTH, PERICENTRE, Orbits, describe_orbits
from vrr_hpc.physics.field.profiles import MAX_PROFILE_VALUES, OFFSET_STEPS, WIDTH_STEPS, ProfileTable
from vrr_hpc.physics.field.spacing import widest_spacing
from vrr_hpc.physics.field.splines import orbit_profiles
from vrr_hpc.physics.harmonics import associated, multipole_strengths, polar_values
from vrr_hpc.physics.overlaps import radial_overlaps
from vrr_hpc.physics.star_table import LX, StarTable
from vrr_hpc.settings import Model

TOLERANCE = 1e-4  # of E with its self terms

FEW_STARS = 64  # up to here, pairs are as quick and exact
_CHUNK = 16384  # stars that are sorted together stay in the second-level cache
_MAX_GRID_VALUES = 2**25
_MAX_WIDTH = 2**14
# Bilinear interpolation between profiles errs by at most this times h² ⟨k²⟩.
_INTERPOLATION = 2 * (1 / (12 * OFFSET_STEPS**2) + 1.5 / (8 * WIDTH_STEPS**2))


class Energy(NamedTuple):
    """N² E in its two parts, and an estimate of its error."""

    pairs: float
    self_terms: float
    error: float

    @property
    def excess(self) -> float:
        """The error over what is allowed."""
        return self.error / (TOLERANCE * (self.pairs + self.self_terms))

    def per_pair(self, stars: int, self_energy: bool) -> float:
        return (self.pairs + self.self_terms if self_energy else self.pairs) / stars**2


def energy_and_spin(table: StarTable, model: Model, first: Energy | None = None) -> tuple[float, float]:
    """Return E = N⁻² Σ_{i<j} m_i m_j Σ_l P_l(0)² P_l(L̂_i·L̂_j) O_l(i, j) and s = |Σ m λ L̂| / Σ m λ.

    `first` is the energy on the widest splines, if that is known.
    """
    orbits = describe_orbits(table.rows)
    if model.coupling == "asymptotic":
        energy = _asymptotic_energy(table, model.l_max)
    elif table.size > FEW_STARS:
        energy = _refined_energy(table, orbits, model.l_max, first) or pair_energy(table, model.l_max)
    else:
        energy = pair_energy(table, model.l_max)
    return energy.per_pair(table.size, model.self_energy), orbits.spin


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
    for first in range(0, table.size, FEW_STARS):
        i, j = np.nonzero(np.arange(first, min(first + FEW_STARS, table.size))[:, None] > np.arange(table.size))
        i += first
        legendre = np.polynomial.legendre.legvander((direction[:, i] * direction[:, j]).sum(axis=0), l_max)[:, 2::2]
        pairs += np.einsum(
            "p,pl,pl,l->", m[i] * m[j], legendre, radial_overlaps(a[i], e[i], a[j], e[j], l_max), strengths
        )
    self_terms = np.einsum("i,il,l->", m * m, radial_overlaps(a, e, a, e, l_max), strengths) / 2
    return Energy(pairs=float(pairs), self_terms=float(self_terms), error=0.0)


def _refined_energy(table: StarTable, orbits: Orbits, l_max: int, first: Energy | None) -> Energy | None:
    """Refine the splines until the error is within TOLERANCE. Give up where they would not fit in memory."""
    spacing = widest_spacing(l_max)
    while True:
        cells = (orbits.outermost - orbits.innermost + 2 * orbits.widest) / spacing
        if not cells * recurrence(l_max).grid_rows <= _MAX_GRID_VALUES or 2 * orbits.widest / spacing > _MAX_WIDTH:
            return None
        energy, first = first or spline_energy(table, orbits, l_max, spacing), None
        if energy.excess <= 1:
            return energy
        spacing /= 2 ** math.ceil(min(math.log(energy.excess, 4), 4))


def spline_energy(table: StarTable, orbits: Orbits, l_max: int, spacing: float) -> Energy:
    """Return N² E on splines of the given spacing."""
    harmonics, shape = recurrence(l_max), ProfileTable.covering(orbits.widest, spacing)
    cells = grid_cells(orbits.outermost - orbits.innermost, spacing, shape.width)
    grid, own, tabulated = np.zeros((harmonics.grid_rows, cells)), np.zeros(3), shape.pays_for(table.size)
    chunk = _CHUNK if tabulated else min(_CHUNK, MAX_PROFILE_VALUES // shape.width)
    for start in range(0, table.size, chunk):
        stop = min(start + chunk, table.size)
        if tabulated:
            profiles, own_terms = split_table(spacing, shape.span, l_max)
        else:
            profiles, own_terms = _own_profiles(orbits, slice(start, stop), l_max, spacing)
        lookup = Lookup(profiles, own_terms, tabulated, orbits.innermost, spacing)
        deposit(table.rows, orbits.rows, start, stop, lookup, harmonics, grid, own)
    energies = grid_energies(grid, energy_constants(spacing, l_max))
    return Energy(*map(float, judged_energy(energies, own, spacing * tabulated, orbits.unit)))


@compilable
def grid_cells(span: float, spacing: float, width: int) -> int:
    """Return the length of a grid's rows, for pericentres over this `span` in ln ρ and profiles of this `width`."""
    return int(span / spacing) + width + 8


@compilable
def judged_energy(
    energies: tuple[float, float, float], own: FloatArray, table_spacing: float, unit: float
) -> tuple[float, float, float]:
    """Return the parts of an `Energy`, from those of a grid and its stars' `own` terms. The error has three sources.

    - The change from twice the spacing, scaled by the rate at which the self terms converge.
    - What the splines miss of the self terms. It is restored exactly, but it sets the size of what they miss of close
      pairs, which is noise of either sign.
    - The interpolation between tabulated profiles. The `table_spacing` is zero if there was none.
    """
    (fine, coarse, curvature), exact, missed, missed_coarse = energies, own[0], own[1], own[2]
    change = fine + missed - coarse - missed_coarse
    rate = missed / (missed_coarse - missed) if 0 < 2 * missed < missed_coarse else 1.0
    error = 1.5 * abs(change) * rate + abs(missed) / 4 + _INTERPOLATION * table_spacing**2 * curvature
    half = unit**2 / 2
    return half * (fine + missed - exact), half * exact, half * error


def _own_profiles(orbits: Orbits, stars: slice, l_max: int, spacing: float) -> tuple[SingleArray, SingleArray]:
    pericentre, half_width = orbits.rows[[PERICENTRE, HALF_WIDTH], stars].astype(np.float64)
    offsets = (pericentre[:, None] - orbits.innermost) * (1 / spacing) % 1
    return split_profiles(orbit_profiles(np.ascontiguousarray(half_width), offsets, spacing, l_max))
