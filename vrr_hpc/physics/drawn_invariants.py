"""Draw a cluster and find its E and s. For thin discs, one kernel does it all through their moments."""

import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, SingleArray
from vrr_hpc.numerics.compiled import kernel
from vrr_hpc.numerics.uniform import entropy_of
from vrr_hpc.physics.drawing import Recipe, draw_rows
from vrr_hpc.physics.field.deposit import Recurrence, recurrence
from vrr_hpc.physics.field.disc_deposit import CapFit, deposit_discs, paying_fit
from vrr_hpc.physics.field.energy import FEW_STARS, Energy, energy_and_spin, grid_cells, judged_energy
from vrr_hpc.physics.field.grid_energy import energy_constants, grid_energies
from vrr_hpc.physics.field.lookup import Lookup, split_table
from vrr_hpc.physics.field.orbit_ranges import describe_orbits
from vrr_hpc.physics.field.profiles import ProfileTable
from vrr_hpc.physics.field.spacing import widest_spacing
from vrr_hpc.physics.star_table import StarTable
from vrr_hpc.settings import Cluster, Model

_ROUNDING = 1e-5  # more than single precision can add to a half width
# On a single ring, where it is largest, the noise of the moments is 0.3 of the misfit times √(E · self terms).
_NOISE = 5 * 0.3


class _Tables(NamedTuple):
    """What all the clusters of one setting share."""

    profiles: SingleArray
    own_terms: SingleArray
    spacing: float
    fit: CapFit
    harmonics: Recurrence
    grid_rows: int
    constants: FloatArray


class DrawnInvariants:
    def __init__(self, cluster: Cluster, model: Model, seed: int) -> None:
        self._recipe, self._size, self._model, self._seed = Recipe.of(cluster), cluster.n_stars, model, int(seed)
        self._tables = _disc_tables(cluster, model)

    def __call__(self, realisation: int) -> tuple[StarTable, float, float]:
        """Return the stars, not yet rotated, with their E and s."""
        entropy, first = entropy_of(self._seed, int(realisation)), None
        if self._tables is None:
            table = StarTable(draw_rows(entropy, self._recipe)[0], self._size)
        else:
            rows, spin, *sums = _draw_with_energy(entropy, self._recipe, self._tables)
            table, first = StarTable(rows, self._size), Energy(*sums)
            if first.excess <= 1:
                return table, first.per_pair(self._size, self._model.self_energy), spin
        return table, *energy_and_spin(table, self._model, first)


def _disc_tables(cluster: Cluster, model: Model) -> _Tables | None:
    """Return them if the discs are thin enough, and have enough stars, to gain by their moments."""
    spacing, widest, l_max = widest_spacing(model.l_max), math.atanh(cluster.e_max) + _ROUNDING, model.l_max
    shape = ProfileTable.covering(widest, spacing)
    if model.coupling == "asymptotic" or cluster.n_stars <= FEW_STARS or not shape.pays_for(cluster.n_stars):
        return None
    cells = grid_cells(math.log(cluster.a_max * (1 - cluster.e_min) / (1 - cluster.e_max)), spacing, shape.width)
    if (fit := paying_fit(cluster.n_part, cluster.disc_cos, l_max, cells, shape.width)) is None:
        return None
    harmonics, constants = recurrence(l_max), energy_constants(spacing, l_max)
    return _Tables(*split_table(spacing, shape.span, l_max), spacing, fit, harmonics, harmonics.grid_rows, constants)


@kernel
def _draw_with_energy(entropy: bytes, recipe: Recipe, tables: _Tables) -> tuple[FloatArray, float, float, float, float]:
    """Return the table's rows, s, and the parts of an `Energy`. Each step would drive Python out of the cache."""
    rows, frames = draw_rows(entropy, recipe)
    orbits = describe_orbits(rows)
    lookup = Lookup(tables.profiles, tables.own_terms, True, orbits.innermost, tables.spacing)
    cells = grid_cells(orbits.outermost - orbits.innermost, tables.spacing, tables.profiles.shape[1])
    grid, own = np.zeros((tables.grid_rows, cells)), np.zeros(3)
    deposit_discs(rows, orbits.rows, frames, recipe.n_part, lookup, tables.fit, tables.harmonics, grid, own)
    pairs, self_terms, error = judged_energy(grid_energies(grid, tables.constants), own, tables.spacing, orbits.unit)
    noise = _NOISE * tables.fit.misfit * math.sqrt((pairs + self_terms) * self_terms)
    return rows, orbits.spin, pairs, self_terms, math.hypot(error, noise)
