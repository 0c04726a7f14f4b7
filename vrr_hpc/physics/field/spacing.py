"""How fine the splines must be for a list of stars.

The error lies in pairs of orbits that turn round at nearly the same radius, so it depends on the kind of orbits and
not on their number. It is measured on a sample: the field of moments of random sign, on the splines and on splines
twice as wide.
"""

import functools
import math
from dataclasses import replace

import numpy as np

from vrr_hpc.limits import MAX_L
from vrr_hpc.numerics.arrays import FloatArray, IntArray
from vrr_hpc.physics.field.green import for_rows
from vrr_hpc.physics.field.on_splines import field_in_order, row_length
from vrr_hpc.physics.harmonics import orders

TOLERANCE = 1e-3  # of the rms torque

_FIRST_SPACING = 0.048  # an orbit with e = 0.3 then covers 16 splines: one vector
# Halving h cuts the error by a factor of 5 to 7 for eccentric orbits, and by only 2 for circles of one radius.
_SLOWEST, _FASTEST = 2.0, 5.0
_SAMPLE = 256
_BIN_BITS = 15  # so many counts stay in the cache
_BINNED_ABOVE = 2**15  # fewer stars are sorted more quickly than they are binned
_PROBES = 4  # a smooth field has few modes, so one set of signs can misjudge its size by a factor of two
_QUANTILES = np.random.default_rng(1).random(_SAMPLE)
_SIGNS = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, MAX_L // 2, _SAMPLE))


def widest_spacing(l_max: int) -> float:
    """Return the spacing h from which every refinement starts."""
    spacing = _FIRST_SPACING
    while 2 * spacing * (l_max + 0.5) > 4:  # the Green's function is written for νh < √20, and is needed at 2h too
        spacing /= 2
    return spacing


def chosen_spacing(a: FloatArray, e: FloatArray, l_max: int, tolerance: float = TOLERANCE) -> float:
    """Return the widest spacing, halved until its error is within `tolerance` of the rms torque."""
    pericentre = a * (1 - e)
    sample, spacing = _sample(pericentre), widest_spacing(l_max)
    rise, half_width, a = np.log(pericentre[sample]), np.arctanh(e[sample]), a[sample]
    rise -= rise.min()
    (l_index, signs, weight), root = _probes(l_max), np.sqrt(a)
    q, weight = np.zeros((l_index.size, row_length(a.size))), weight * root
    q[:, : a.size] = signs[:, : a.size] * root

    def torques(spacing: float) -> FloatArray:
        """Return the other stars' field as [(probe, l), star], weighted as in a torque, and alike at every radius."""
        field = field_in_order(sample, a, half_width, rise * (1 / spacing), l_max=l_max, spacing=spacing)
        field = replace(field, own=field.own[l_index], factor=for_rows(field.factor, l_index))
        field.reduce(q, y := field.blank())
        field.expand(y, u := np.empty(q.shape))
        return (u - field.own * q)[:, : a.size] * weight

    coarse, last_change = torques(2 * spacing), math.inf
    while True:
        fine = torques(spacing)
        change = math.sqrt(((fine - coarse) ** 2).sum() / (fine**2).sum())
        rate = min(max(last_change / max(change, 1e-300), _SLOWEST), _FASTEST)
        if not change / (rate - 1) > tolerance:
            return spacing
        coarse, last_change, spacing = fine, change, spacing / 2


def _sample(pericentre: FloatArray) -> IntArray:
    """Return the stars at fixed ranks in pericentre, so that their order does not matter."""
    # Positive doubles sort as their bits do. With the index in the lowest bits, a sort replaces a slower argsort.
    index_bits = (1 << pericentre.size.bit_length()) - 1
    keys = pericentre.view(np.int64) & ~index_bits
    keys |= np.arange(keys.size)
    if keys.size > _BINNED_ABOVE:
        return _at_ranks(keys, _ranks(keys.size)) & index_bits
    return np.sort(keys)[_ranks(keys.size) if keys.size > _SAMPLE else slice(None)] & index_bits


def _at_ranks(keys: IntArray, ranks: IntArray) -> IntArray:
    """Return np.sort(keys)[ranks]. The keys are put in bins, and only those in the bins of these ranks are sorted."""
    bins = keys - keys.min()
    bins >>= max(int(bins.max()).bit_length() - min(keys.size.bit_length() - 3, _BIN_BITS), 0)
    counts = np.bincount(bins)
    own, is_wanted = counts.cumsum().searchsorted(ranks, side="right"), np.zeros(counts.size, bool)
    is_wanted[own] = True
    left_out = np.where(is_wanted, 0, counts).cumsum()
    return np.sort(keys[is_wanted.take(bins)])[ranks - left_out[own]]


@functools.lru_cache(maxsize=16)
def _ranks(stars: int) -> IntArray:
    return np.unique((_QUANTILES * stars).astype(np.int64))


@functools.cache
def _probes(l_max: int) -> tuple[IntArray, FloatArray, FloatArray]:
    """Return for each row (probe, l) the index of its l, its signs, and its weight in a torque."""
    l_index = np.tile(np.arange(l_max // 2), _PROBES)
    l = orders(l_max)[l_index, None]
    return l_index, _SIGNS[:, : l_max // 2].reshape(-1, _SAMPLE), np.sqrt((2 * l + 1) * l * (l + 1))
