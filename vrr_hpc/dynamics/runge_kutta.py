"""One step of Dormand and Prince's eighth-order method, DOP853, for unit vectors.

Each stage and the result are normalised, which keeps the method's order, since the motion itself keeps the length.
The kernels work on the blocks from `begin` to `end`, in the precision of the torques. The directions are always double.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import DOP853

from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import kernel
from vrr_hpc.numerics.fused import fused
from vrr_hpc.numerics.lanes import VECTOR_BYTES, largest, load, maximum, splat, sqrt, store, total
from vrr_hpc.physics.field.torque_blocks import BLOCK, in_blocks

STAGES, ORDER = 12, 8
# One more stage, at the result, serves only to interpolate.
RESULT, _FIFTH_ORDER, _THIRD_ORDER = range(STAGES, STAGES + 3)
NODES = np.append(DOP853.C, 1.0)
_TABLEAU = np.vstack([DOP853.A, DOP853.B, DOP853.E5[:STAGES], DOP853.E3[:STAGES]])
_WEIGHTED_STAGES = np.flatnonzero(DOP853.B)
INTERPOLATED_STAGES = np.append(_WEIGHTED_STAGES, RESULT)
# The columns of `Stages.errors`.
MEAN_SQUARE, LARGEST_SQUARE = range(2)


def _interpolation() -> FloatArray:
    """Return W[stage, p], for which Σ W θ^p f(stage) is any function f of the motion, at the fraction θ of a step.

    This is the derivative of a continuous extension of order six. It is exact for polynomials up to θ⁵, and the
    errors that the stages inherit from the fourth and the fifth cancel.
    """
    conditions = np.vstack([NODES ** np.arange(6)[:, None], _TABLEAU[: RESULT + 1, 3:5].T])
    # Rounding drops the last bits, in which linear algebra libraries differ.
    return np.linalg.pinv(conditions[:, INTERPOLATED_STAGES])[:, :6].round(7)


INTERPOLATION = _interpolation()


class Stages(NamedTuple):
    """The workspace of a step. Vectors are [block, xyz, star]."""

    direction: FloatArray
    start: NDArray  # the same in the precision of the torques
    trial: NDArray  # where a stage takes its rates
    change: NDArray  # of direction, over the whole step
    rates: NDArray  # [stage, ...]
    weight: NDArray  # [block, star]: its share of the mass
    errors: FloatArray  # [block, column]

    @classmethod
    def of(cls, direction: FloatArray, mass: FloatArray, dtype: type) -> "Stages":
        blocks = in_blocks(direction, 3**-0.5, np.float64)
        return cls(
            direction=blocks,
            start=alignment.zeros(blocks.shape, dtype),
            trial=alignment.zeros(blocks.shape, dtype),
            change=alignment.zeros(blocks.shape, dtype),
            rates=alignment.zeros((RESULT + 1, *blocks.shape), dtype),
            weight=in_blocks(mass / mass.sum(), 0.0, dtype),
            errors=np.zeros((len(blocks), 2)),
        )


@kernel
def set_trial(stages: Stages, stage: int, step: float, begin: int, end: int) -> None:
    """Set the directions at which this stage takes its rates."""
    start, trial, rates = stages.start, stages.trial, stages.rates
    if stage == 0:
        exact, rounded = stages.direction[begin:end].ravel(), start[begin:end].ravel()
        for i in range(exact.size):
            rounded[i] = exact[i]
    earlier = np.flatnonzero(_TABLEAU[stage])
    shares = np.empty(earlier.size, start.dtype)
    for n in range(earlier.size):
        shares[n] = step * _TABLEAU[stage, earlier[n]]
    for block in range(begin, end):
        for lane in range(0, BLOCK, VECTOR_BYTES // start.itemsize):
            x, y, z = load(start, (block, 0, lane)), load(start, (block, 1, lane)), load(start, (block, 2, lane))
            for n in range(earlier.size):
                x += shares[n] * load(rates, (earlier[n], block, 0, lane))
                y += shares[n] * load(rates, (earlier[n], block, 1, lane))
                z += shares[n] * load(rates, (earlier[n], block, 2, lane))
            shrink = 1 / sqrt(fused(x, x, fused(y, y, z * z)))
            store(trial, (block, 0, lane), x * shrink)
            store(trial, (block, 1, lane), y * shrink)
            store(trial, (block, 2, lane), z * shrink)


@kernel
def conclude(stages: Stages, step: float, begin: int, end: int) -> None:
    """Set the change of direction and its errors. A star's error is e₅² / √(e₅² + e₃² / 100), as in Hairer's code."""
    rates, zero = stages.rates, splat(stages.start.dtype.type(0))
    for block in range(begin, end):
        mean_square = largest_square = zero
        for lane in range(0, BLOCK, VECTOR_BYTES // rates.itemsize):
            fifth_square = third_square = zero
            for axis in range(3):
                change = fifth = third = zero
                for stage in _WEIGHTED_STAGES:
                    rate = load(rates, (stage, block, axis, lane)) * step
                    change += rate * _TABLEAU[RESULT, stage]
                    fifth += rate * _TABLEAU[_FIFTH_ORDER, stage]
                    third += rate * _TABLEAU[_THIRD_ORDER, stage]
                store(stages.change, (block, axis, lane), change)
                fifth_square, third_square = fifth_square + fifth * fifth, third_square + third * third
            square = fifth_square * (fifth_square / (fifth_square + 0.01 * third_square + 1e-37))
            mean_square += square * load(stages.weight, (block, lane))
            largest_square = maximum(largest_square, square)
        overflowed = not total(mean_square) < 1e30
        stages.errors[block, MEAN_SQUARE] = 1e30 if overflowed else total(mean_square)
        stages.errors[block, LARGEST_SQUARE] = 1e30 if overflowed else largest(largest_square)


@kernel
def accept(stages: Stages, begin: int, end: int) -> None:
    """Move the directions by the change that `conclude` has set."""
    direction, change = stages.direction, stages.change
    for block in range(np.uint64(begin), np.uint64(end)):
        for star in range(BLOCK):
            x = direction[block, 0, star] + change[block, 0, star]
            y = direction[block, 1, star] + change[block, 1, star]
            z = direction[block, 2, star] + change[block, 2, star]
            shrink = 1 / np.sqrt(fused(x, x, fused(y, y, z * z)))
            direction[block, 0, star], direction[block, 1, star] = x * shrink, y * shrink
            direction[block, 2, star] = z * shrink
