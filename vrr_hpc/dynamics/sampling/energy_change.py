"""What a move does to N² E, on either kind of field engine.

Both kinds have `refresh`, which works everything out from the directions and returns N² E up to a constant, `trial`,
which returns the change if the stars i and j took new directions, and `accept`, which makes the last trial the state.
"""

from typing import NamedTuple

import numpy as np

from vrr_hpc.dynamics.sampling.moves import Vector, direction_of, set_direction
from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.algebra import dot
from vrr_hpc.numerics.arrays import FloatArray, IntArray
from vrr_hpc.numerics.compiled import kernel, with_methods
from vrr_hpc.numerics.lanes import DOUBLES, load, padded, splat, store, total
from vrr_hpc.physics.field.deposit import recurrence, weighted_harmonics
from vrr_hpc.physics.field.green import C_0, C_1, PHI_1, PHI_2, RHO, SIGMA, apply_transpose, for_rows
from vrr_hpc.physics.field.on_splines import SplineField, deposit_harmonics
from vrr_hpc.physics.field.pairs import PairField
from vrr_hpc.physics.field.profiles import Profiles
from vrr_hpc.physics.harmonics import polar_values


@with_methods
class TableEnergy(NamedTuple):
    """N² E = ½ Σ_ijl weights[i, l, j] Y_l(L̂_i·L̂_j). A move costs O(N), which for a few stars is the cheaper way."""

    weights: FloatArray  # zero for i = j
    steps: FloatArray  # of the recurrence for Y_l
    y_0: float

    def trial(self, direction: FloatArray, i: int, new_i: Vector, j: int, new_j: Vector) -> float:
        old_i = direction_of(direction, i)
        change = _star_change(self.weights, self.steps, self.y_0, direction, i, old_i, new_i)
        set_direction(direction, i, new_i)
        change += _star_change(self.weights, self.steps, self.y_0, direction, j, direction_of(direction, j), new_j)
        set_direction(direction, i, old_i)
        return change

    def accept(self, i: int, j: int) -> None:
        pass

    def refresh(self, direction: FloatArray) -> float:
        return _table_energy(self.weights, self.steps, self.y_0, direction)

    def for_one_chain(self) -> "TableEnergy":
        return self


@with_methods
class SplineEnergy(NamedTuple):
    """N² E = ½ |y|² less the self terms, which never change. y = Lᵀ b is [cell, harmonic].

    A star changes y on its own cells and on all below them, so the cost of a move does not depend on N.
    """

    profiles: Profiles
    mass: FloatArray
    factor: FloatArray
    first: FloatArray  # of the recurrence for Y_lk
    steps: FloatArray
    rows: int  # harmonics
    y: FloatArray
    trial_y: FloatArray
    ends: FloatArray  # [(x, y, z, mass), (old i, new i, old j, new j)]
    harmonics: FloatArray  # [harmonic, the same]
    changes: FloatArray  # [(i, j), harmonic]
    sources: FloatArray  # [(i, j), cell]

    def trial(self, direction: FloatArray, i: int, new_i: Vector, j: int, new_j: Vector) -> float:
        top = _top(self.profiles.first, self.profiles.start, i, j)
        for side, (star, new) in enumerate(((i, new_i), (j, new_j))):
            set_direction(self.ends, 2 * side, direction_of(direction, star))
            set_direction(self.ends, 2 * side + 1, new)
            self.ends[3, 2 * side] = self.ends[3, 2 * side + 1] = self.mass[star]
            for cell in range(0, top, DOUBLES):
                store(self.sources, (side, cell), splat(0.0))
            at, cell = self.profiles.start[star], self.profiles.first[star]
            for n in range(self.profiles.start[star + 1] - at):
                self.sources[side, np.uint64(cell + n)] = self.profiles.values[np.uint64(at + n)]
        weighted_harmonics(self.ends, 4, self.first, self.steps, self.harmonics)
        for row in range(self.rows):
            self.changes[0, row] = self.harmonics[row, 1] - self.harmonics[row, 0]
            self.changes[1, row] = self.harmonics[row, 3] - self.harmonics[row, 2]
        return _grid_change(self.factor, self.sources, self.changes, top, self.y, self.trial_y)

    def accept(self, i: int, j: int) -> None:
        y, trial_y = self.y, self.trial_y
        for cell in range(_top(self.profiles.first, self.profiles.start, i, j)):
            for row in range(0, y.shape[1], DOUBLES):
                store(y, (cell, row), load(trial_y, (cell, row)))

    def refresh(self, direction: FloatArray) -> float:
        self.y.fill(0.0)
        deposit_harmonics(self.profiles, self.mass, direction, self.first, self.steps, 0, self.mass.size, self.y)
        apply_transpose(self.factor, self.y, len(self.y))
        return dot(self.y, self.y) / 2

    def for_one_chain(self) -> "SplineEnergy":
        """Return a copy with working space of its own."""
        space = ("y", "trial_y", "ends", "harmonics", "changes", "sources")
        return self._replace(**{name: alignment.zeros(getattr(self, name).shape) for name in space})  # type: ignore[arg-type]


Energy = TableEnergy | SplineEnergy


def energy_on(field: object, mass: FloatArray) -> tuple[Energy, IntArray]:
    """Return the energy of stars with these masses, and its order of them: the field's own, or the reverse."""
    if isinstance(field, PairField):
        return _on_table(field, mass[field.order]), field.order
    assert isinstance(field, SplineField)
    profiles, order = field.profiles, field.order
    # Γ is symmetric, so the cells may be counted from either end. Moves are quickest with most stars near cell 0.
    if (profiles.first + np.diff(profiles.start) / 2).mean() > profiles.cells / 2:
        profiles, order = _mirrored(profiles), order[::-1]
    return _on_splines(field, profiles, mass[order]), order


def _on_table(field: PairField, mass: FloatArray) -> TableEnergy:
    l_max, count = 2 * len(field.own), mass.size
    masses = np.pad(np.outer(mass, mass) * (1 - np.eye(count)), ((0, 0), (0, padded(count) - count)))
    weights = np.einsum("l,lij,ij->ilj", polar_values(l_max), field.couplings[:, :count], masses, order="C")
    harmonics = recurrence(l_max, np.float64)
    return TableEnergy(weights=weights, steps=harmonics.steps, y_0=float(harmonics.first[0]))


def _on_splines(field: SplineField, profiles: Profiles, mass: FloatArray) -> SplineEnergy:
    harmonics = recurrence(2 * len(field.own), np.float64)
    rows = harmonics.l_index.size
    return SplineEnergy(
        profiles=profiles,
        mass=mass,
        factor=for_rows(field.factor, harmonics.l_index),
        first=harmonics.first,
        steps=harmonics.steps,
        rows=rows,
        y=np.zeros((profiles.cells, padded(rows))),
        trial_y=np.zeros((profiles.cells, padded(rows))),
        ends=np.zeros((4, DOUBLES)),
        harmonics=np.zeros((rows, DOUBLES)),
        changes=np.zeros((2, padded(rows))),
        sources=np.zeros((2, padded(profiles.cells))),
    )


def _mirrored(profiles: Profiles) -> Profiles:
    """Return the profiles with both the cells and the stars in reverse order."""
    size = profiles.start[-1]
    return Profiles(
        first=(profiles.cells - profiles.first - np.diff(profiles.start))[::-1].copy(),
        start=size - profiles.start[::-1],
        values=profiles.values[:size][::-1].copy(),
        cells=profiles.cells,
    )


@kernel
def _star_change(
    weights: FloatArray, steps: FloatArray, y_0: float, direction: FloatArray, star: int, old: Vector, new: Vector
) -> float:
    """Return the change of one star's energy with all the others."""
    change = splat(0.0)
    for k in range(0, weights.shape[2], DOUBLES):
        x, y, z = load(direction, (0, k)), load(direction, (1, k)), load(direction, (2, k))
        was, now = x * old[0] + y * old[1] + z * old[2], x * new[0] + y * new[1] + z * new[2]
        was, now = was * was, now * now
        y_was = y_now = splat(y_0)
        lower_was = lower_now = part = splat(0.0)
        for l in range(weights.shape[1]):
            a, b, c = steps[l, 0], steps[l, 1], steps[l, 2]
            y_was, lower_was = (was * a + b) * y_was + c * lower_was, y_was
            y_now, lower_now = (now * a + b) * y_now + c * lower_now, y_now
            part += load(weights, (star, l, k)) * (y_now - y_was)
        change += part
    return total(change)


@kernel
def _table_energy(weights: FloatArray, steps: FloatArray, y_0: float, direction: FloatArray) -> float:
    """A vector of zero has the same cosine with every star, so the change from it is the energy, less a constant."""
    energy = 0.0
    for star in range(len(weights)):
        energy += _star_change(weights, steps, y_0, direction, star, (0.0, 0.0, 0.0), direction_of(direction, star))
    return energy / 2


@kernel
def _top(first: IntArray, start: IntArray, i: int, j: int) -> int:
    """Return the number of cells that a move of these two stars changes."""
    return max(first[i] + start[i + 1] - start[i], first[j] + start[j + 1] - start[j])


@kernel
def _grid_change(
    factor: FloatArray, sources: FloatArray, changes: FloatArray, top: int, y: FloatArray, trial_y: FloatArray
) -> float:
    """Set trial_y = y + Lᵀ Δb below `top`, with Δb = sourcesᵀ changes, and return the change of ½ |y|².

    This is the recursion of `apply_transpose`, with Δb made on the way.
    """
    change = splat(0.0)
    for r in range(0, y.shape[1], DOUBLES):
        of_i, of_j = load(changes, (0, r)), load(changes, (1, r))
        phi_1, phi_2, sigma = load(factor, (PHI_1, r)), load(factor, (PHI_2, r)), load(factor, (SIGMA, r))
        before = last = part = splat(0.0)
        for above in range(top - 2):
            cell = np.uint64(top - 1 - above)
            source = of_i * sources[0, cell] + (of_j * sources[1, cell] + phi_2 * before)
            before, last = last, source + phi_1 * last
            old = load(y, (cell, r))
            new = old + sigma * last
            store(trial_y, (cell, r), new)
            part += (old + new) * last
        before, last = last, of_i * sources[0, 1] + of_j * sources[1, 1] + phi_2 * before + phi_1 * last
        lowest = of_i * sources[0, 0] + of_j * sources[1, 0] + phi_2 * before + load(factor, (RHO, r)) * last
        step_0, step_1 = load(factor, (C_0, r)) * lowest, load(factor, (C_1, r)) * last
        y_0, y_1 = load(y, (0, r)), load(y, (1, r))
        store(trial_y, (0, r), y_0 + step_0)
        store(trial_y, (1, r), y_1 + step_1)
        change += sigma * part + (2.0 * y_0 + step_0) * step_0 + (2.0 * y_1 + step_1) * step_1
    return total(change) / 2
