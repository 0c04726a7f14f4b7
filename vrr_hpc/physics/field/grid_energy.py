"""The energy b·Γ b of a grid of deposited harmonics, on its own splines and on splines twice as wide."""

import functools

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import inlined, kernel
from vrr_hpc.numerics.lanes import DOUBLES, Lanes, load, maximum, padded, splat, store, total
from vrr_hpc.numerics.shuffles import load_columns
from vrr_hpc.physics.field.deposit import recurrence
from vrr_hpc.physics.field.splines import COARSE, FINE, green_function
from vrr_hpc.physics.harmonics import multipole_strengths, orders

_CURVATURE = 2  # after the two grids


@functools.lru_cache(maxsize=64)
def energy_constants(spacing: float, l_max: int) -> FloatArray:
    """Return [(FINE, COARSE, curvature), coefficient, harmonic], with the 4π / (2l + 1) of the addition theorem.

    A grid's coefficients are the (α₁, r₁, α₂, r₂) of its Green's function. The curvature's are those of b·b and b·Γ b.
    """
    l, l_index = orders(l_max), recurrence(l_max).l_index
    addition = 4 * np.pi / (2 * l + 1)
    by_order = np.zeros((3, 4, l.size))
    by_order[:_CURVATURE] = green_function(spacing, l_max).transpose(0, 2, 1)
    by_order[:_CURVATURE, ::2] *= addition
    by_order[_CURVATURE, :2] = (2 * l + 1) * addition * multipole_strengths(l_max) / spacing, (l + 0.5) ** 2
    constants = np.zeros((3, 4, padded(l_index.size)))
    constants[..., : l_index.size] = by_order[..., l_index]
    return constants


@kernel
def grid_energies(grid: FloatArray, constants: FloatArray) -> tuple[float, float, float]:
    """Return Σ b·Γ b over the rows b of `grid`, the same at twice the spacing, and the curvature.

    The curvature is the first sum with each wave number k weighted by k². It equals 2ν ∫f² − ν² b·Γ b. The rows
    have at least eight cells.
    """
    cells = grid.shape[1]
    b = np.empty((cells, DOUBLES))
    fine = coarse = curvature = splat(0.0)
    for first in range(0, constants.shape[2], DOUBLES):
        for start in range(0, cells, DOUBLES):
            corner = min(start, cells - DOUBLES)
            for j, column in enumerate(load_columns(grid, first, corner)):
                store(b, (corner + j, 0), column)
        energy, square = _quadratic_forms(b, cells, constants, FINE, first)
        for j in range(cells // 2 - 1):
            outer, inner = load(b, (2 * j, 0)) + load(b, (2 * j + 3, 0)), load(b, (2 * j + 1, 0))
            store(b, (j, 0), 0.25 * outer + 0.75 * (inner + load(b, (2 * j + 2, 0))))
        fine += energy
        coarse += _quadratic_forms(b, cells // 2 - 1, constants, COARSE, first)[0]
        bend = load(constants, (_CURVATURE, 0, first)) * square - load(constants, (_CURVATURE, 1, first)) * energy
        curvature += maximum(bend, 0.0 - bend)
    return total(fine), total(coarse), total(curvature)


@inlined
def _quadratic_forms(b: FloatArray, cells: int, constants: FloatArray, which: int, first: int) -> tuple[Lanes, Lanes]:
    """Return b·Γ b and b·b in each lane."""
    r_1, r_2 = load(constants, (which, 1, first)), load(constants, (which, 3, first))
    run_1 = run_2 = sum_1 = sum_2 = square = splat(0.0)
    for j in range(cells):
        value = load(b, (j, 0))
        square, sum_1, sum_2 = square + value * value, sum_1 + value * run_1, sum_2 + value * run_2
        run_1, run_2 = r_1 * run_1 + value, r_2 * run_2 + value
    one, two = square + 2.0 * r_1 * sum_1, square + 2.0 * r_2 * sum_2
    return load(constants, (which, 0, first)) * one + load(constants, (which, 2, first)) * two, square
