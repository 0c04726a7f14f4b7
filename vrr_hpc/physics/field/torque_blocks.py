"""The stars' profiles in single precision, laid out for the torques.

Thirty-two stars of like orbits make a block, which covers a window of cells. Its profiles are kept twice: the deposit
reads sixteen cells of two stars at a time, and the gather all the stars of one cell.
"""

from typing import NamedTuple

import numpy as np

from vrr_hpc import limits
from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.arrays import FloatArray, IntArray, SingleArray
from vrr_hpc.numerics.compiled import kernel
from vrr_hpc.numerics.lanes import SINGLES
from vrr_hpc.physics.field.profiles import Profiles

BLOCK = 2 * SINGLES


class Blocks(NamedTuple):
    """Block b has the rows from `deposit_start[b]` and from `gather_start[b]`, up to those of the next block."""

    first: IntArray  # [block]: the first cell of its window
    reach: IntArray  # [block]: the end of the furthest window up to this one
    deposit_start: IntArray
    gather_start: IntArray
    deposited: SingleArray  # [(16 cells, two stars), (cell, star)]: the profile times the star's source
    gathered: SingleArray  # [cell, star]: the profile times the star's response


def block_order(profiles: Profiles) -> IntArray:
    """Sort stars by their first cell and then by width, up in one cell and down in the next, to keep windows narrow."""
    width = np.diff(profiles.start)
    return np.lexsort((np.where(profiles.first % 2, -width, width), profiles.first))


def blocks_of(profiles: Profiles, order: IntArray, source: FloatArray, response: FloatArray) -> Blocks:
    """Lay out the stars in this `order`, in which `source` and `response` are given too."""
    edges = np.arange(0, order.size, BLOCK)
    first = np.minimum.reduceat(profiles.first[order], edges)
    width = np.maximum.reduceat((profiles.first + np.diff(profiles.start))[order], edges) - first
    deposit_start, gather_start = (np.append(0, np.cumsum(rows)) for rows in (-(-width // SINGLES) * SINGLES, width))
    size = 4 * BLOCK * (deposit_start[-1] + gather_start[-1]) + profiles.values.nbytes
    limits.require_memory(f"the orbits of {order.size:,} stars", size, "Use fewer stars or a lower l_max.")
    blocks = Blocks(
        first=first,
        reach=np.maximum.accumulate(first + width),
        deposit_start=deposit_start,
        gather_start=gather_start,
        deposited=alignment.zeros((deposit_start[-1], BLOCK), np.float32),
        gathered=alignment.zeros((gather_start[-1], BLOCK), np.float32),
    )
    _fill(blocks, profiles, order, source, response)
    return blocks


def in_blocks(values: FloatArray, padding: float, dtype: type) -> np.ndarray:
    """Return values[star, ...] as [block, ..., star], with the last block filled up."""
    blocks = alignment.zeros((-(-len(values) // BLOCK), *values.shape[1:], BLOCK), dtype)
    filled = np.concatenate([values, np.full((-len(values) % BLOCK, *values.shape[1:]), padding)])
    blocks[:] = np.moveaxis(filled.reshape(-1, BLOCK, *values.shape[1:]), 1, -1)
    return blocks


def from_blocks(vectors: np.ndarray, order: IntArray) -> FloatArray:
    """Return vectors[block, xyz, star] as [star, xyz], with each star back at its place in `order`."""
    places = np.empty_like(order)
    places[order] = np.arange(order.size)
    return np.stack([vectors[:, axis].ravel() for axis in range(3)], axis=1, dtype=np.float64).take(places, axis=0)


@kernel
def _fill(blocks: Blocks, profiles: Profiles, order: IntArray, source: FloatArray, response: FloatArray) -> None:
    for place in range(order.size):
        i, block, star = order[place], place // BLOCK, place % BLOCK
        for j in range(profiles.start[i + 1] - profiles.start[i]):
            cell, value = profiles.first[i] + j - blocks.first[block], profiles.values[profiles.start[i] + j]
            row = blocks.deposit_start[block] + cell - cell % SINGLES + star // 2
            blocks.deposited[row, 2 * (cell % SINGLES) + star % 2] = value * source[place]
            blocks.gathered[blocks.gather_start[block] + cell, star] = value * response[place]
