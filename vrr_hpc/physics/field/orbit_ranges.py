"""Where a table's orbits lie in ln ρ, in single precision, and the spin that is found on the way, in double."""

import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, SingleArray
from vrr_hpc.numerics.compiled import kernel
from vrr_hpc.numerics.elementary import single_log
from vrr_hpc.numerics.lanes import DOUBLES, SINGLES, largest, load, maximum, splat, sqrt, store, total
from vrr_hpc.numerics.shuffles import narrow
from vrr_hpc.physics.star_table import LX, LY, LZ, A, E, M

PERICENTRE, HALF_WIDTH, WEIGHT = range(3)

_MAX_RATIO = 1e20  # of two semi-major axes, beyond which the self terms would underflow


class Orbits(NamedTuple):
    """The rows ln(pericentre / a_min), half width artanh(e) and weight m/√a, with the extremes of the first two."""

    rows: SingleArray
    innermost: float
    outermost: float  # infinite if the orbits lie too far apart for single precision, and the rows then mean nothing
    widest: float
    unit: float  # of the weights
    spin: float


@kernel
def describe_orbits(table: FloatArray) -> Orbits:
    norm = x = y = z = heaviest = farthest = splat(0.0)
    nearest = splat(-np.inf)
    for i in range(0, table.shape[1], DOUBLES):
        m, a, e = load(table, (M, i)), load(table, (A, i)), load(table, (E, i))
        momentum = m * sqrt(a * (1.0 - e * e))
        norm += momentum
        x += momentum * load(table, (LX, i))
        y += momentum * load(table, (LY, i))
        z += momentum * load(table, (LZ, i))
        heaviest, farthest, nearest = maximum(heaviest, m), maximum(farthest, a), maximum(nearest, 0.0 - a)
    per_m, per_a = 1 / largest(heaviest), -1 / largest(nearest)

    rows = np.empty((3, table.shape[1] + DOUBLES), np.float32)
    inward = outward = widest = splat(np.float32(-np.inf))
    for i in range(0, table.shape[1], SINGLES):
        j = min(i + DOUBLES, table.shape[1] - DOUBLES)
        m = narrow(load(table, (M, i)) * per_m, load(table, (M, j)) * per_m)
        a = narrow(load(table, (A, i)) * per_a, load(table, (A, j)) * per_a)
        closest = narrow(1.0 - load(table, (E, i)), 1.0 - load(table, (E, j)))
        store(rows, (WEIGHT, i), m / sqrt(a))
        store(rows, (PERICENTRE, i), a * closest)
        store(rows, (HALF_WIDTH, i), (2.0 - closest) / closest)
    for i in range(0, table.shape[1], SINGLES):
        pericentre, half_width = single_log(load(rows, (PERICENTRE, i))), 0.5 * single_log(load(rows, (HALF_WIDTH, i)))
        inward, outward = maximum(inward, 0.0 - pericentre), maximum(outward, pericentre)
        widest = maximum(widest, half_width)
        store(rows, (PERICENTRE, i), pericentre)
        store(rows, (HALF_WIDTH, i), half_width)
    return Orbits(
        rows=rows,
        innermost=-np.float64(largest(inward)),
        outermost=np.float64(largest(outward)) if largest(farthest) * per_a < _MAX_RATIO else np.inf,
        widest=np.float64(largest(widest)),
        unit=math.sqrt(per_a) / per_m,
        spin=min(math.sqrt(total(x) ** 2 + total(y) ** 2 + total(z) ** 2) / total(norm), 1.0),
    )
