"""Merge stars of like mass and radius into a few hundred groups, whose equilibrium is a cheap start for the stars'.

A group has the mean of its stars' profiles, weighted by mass, so it lies on the same splines. Its mass and weight
keep Σ m and Σ m², which set its field and its response.
"""

import functools
import operator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, IntArray
from vrr_hpc.numerics.compiled import kernel, lean_kernel
from vrr_hpc.numerics.lanes import padded
from vrr_hpc.numerics.threads import parts, spread
from vrr_hpc.physics.field.engine import mass_classes
from vrr_hpc.physics.field.on_splines import SplineField
from vrr_hpc.physics.field.profiles import Profiles
from vrr_hpc.solver.stars.moments import Weights
from vrr_hpc.solver.stars.system import StarSystem

_GROUP_WIDTH = 0.25  # in ln ρ
_STARS_PER_GROUP = 4  # with fewer, merging saves nothing
_MOST_PARTS = 16  # each has sums of its own until they are added up
# The columns of a group's sums. J_l(i, i) takes one for each l, and the profile comes last.
_MASS, _SQUARED_MASS, _MOMENTUM, _OWN = range(4)


class Merged(NamedTuple):
    system: StarSystem
    a: FloatArray  # [group]: roughly
    stars: StarSystem
    key: IntArray  # [star]
    group: IntArray  # [key]
    mass: FloatArray  # [group]: of all its stars

    def shared_out(self, q: FloatArray) -> FloatArray:
        """Return the stars' moments if each has the distribution of its group."""
        per_mass, shared = (q[:, : self.mass.size] / self.mass).take(self.group, axis=1), self.stars.blank()
        self.stars.by_part(_share, per_mass, self.key, self.stars.weights.mass, shared)
        return shared


def merged(stars: StarSystem) -> Merged | None:
    """Return the groups, unless the stars are too few to gain by them."""
    if not isinstance(field := stars.field, SplineField):
        return None
    profiles, count, n_l = field.profiles, field.order.size, len(field.own)
    rank = mass_classes(stars.weights.mass[:count] ** 2, octaves=1)  # masses within a factor of √2
    # A group's stars have their middles in one zone of `step` cells, and reach a `margin` beyond that.
    step, margin = max(round(_GROUP_WIDTH / field.spacing), 1), field.widest // 2 + 1
    zones, key = profiles.cells // step + 1, np.zeros(field.own.shape[1], np.int64)
    shape = (int(rank.max()) + 1) * zones, _OWN + n_l + step + 2 * margin
    if shape[0] > 8 * count:
        return None

    def add_up(part: slice) -> FloatArray:
        sums = np.zeros(shape)
        _add_up(profiles, stars.weights, field.own, rank, step, margin, key, sums, part.start, part.stop)
        return sums

    sums = functools.reduce(operator.iadd, spread(add_up, parts(count, _MOST_PARTS)))
    used = np.flatnonzero(sums[:, _MASS])
    if (groups := used.size) * _STARS_PER_GROUP > count:
        return None
    sums, group = sums[used], np.zeros(shape[0], np.int64)
    group[used] = np.arange(groups)
    total, own, table = sums[:, _MASS], np.zeros((n_l, padded(groups))), np.zeros((3, padded(groups)))
    own[:, :groups] = sums[:, _OWN : _OWN + n_l].T / total**2
    table[:, :groups] = (
        sums[:, _SQUARED_MASS] / total,
        sums[:, _MOMENTUM] / total,
        total**2 / sums[:, _SQUARED_MASS] / count,
    )
    profiles = _as_profiles(sums[:, _OWN + n_l :] / total[:, None], used % zones * step - margin, profiles.cells)
    field = replace(field, order=np.arange(groups), own=own, profiles=profiles)
    system = StarSystem(field, Weights(mass=table[0], momentum=table[1], weight=table[2]), stars.self_energy)
    return Merged(system=system, a=table[1, :groups] ** 2, stars=stars, key=key, group=group, mass=total)


def _as_profiles(rows: FloatArray, origin: IntArray, cells: int) -> Profiles:
    """Keep of each row, which starts at the cell of its `origin`, only the cells from its first value to its last."""
    filled, cell = rows != 0, np.arange(rows.shape[1])
    first, end = filled.argmax(axis=1), cell.size - filled[:, ::-1].argmax(axis=1)
    values, start = rows[(first[:, None] <= cell) & (cell < end[:, None])], np.zeros(len(rows) + 1, np.int64)
    np.cumsum(end - first, out=start[1:])
    return Profiles(first=origin + first, start=start, values=values, cells=cells)


@lean_kernel
def _share(per_mass: FloatArray, key: IntArray, mass: FloatArray, q: FloatArray, begin: int, end: int) -> None:
    for star in range(begin, end):
        i = np.uint64(star)
        for l in range(len(q)):
            q[l, i] = per_mass[l, np.uint64(key[i])] * mass[i]


@kernel
def _add_up(
    profiles: Profiles,
    stars: Weights,
    own: FloatArray,
    rank: IntArray,
    step: int,
    margin: int,
    key: IntArray,
    sums: FloatArray,
    begin: int,
    end: int,
) -> None:
    """Set each star's key, from its rank and its zone, and add it to the sums of that key."""
    first, start, values, mass, momentum = profiles.first, profiles.start, profiles.values, stars.mass, stars.momentum
    zones = profiles.cells // step + 1
    for star in range(begin, end):
        i = np.uint64(star)
        m, at, length = mass[i], start[i], start[i + np.uint64(1)] - start[i]
        zone = np.int64(np.uint32(first[i] + (length >> 1)) // np.uint32(step))
        key[i] = rank[i] * zones + zone
        g, column = np.uint64(key[i]), _OWN + len(own) + margin + first[i] - zone * step
        sums[g, _MASS] += m
        sums[g, _SQUARED_MASS] += m * m
        sums[g, _MOMENTUM] += m * momentum[i]
        for l in range(len(own)):
            sums[g, _OWN + l] += m * m * own[l, i]
        for j in range(length):
            sums[g, np.uint64(column + j)] += m * values[np.uint64(at + j)]
