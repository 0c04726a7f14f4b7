"""Stars in the layout that kernels read."""

from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import compilable
from vrr_hpc.numerics.lanes import padded
from vrr_hpc.physics.stars import Stars

ROWS = 6
M, A, E, LX, LY, LZ = range(ROWS)


class StarTable(NamedTuple):
    """The rows m, a, e, L̂x, L̂y, L̂z. Columns beyond `size` are padding: massless copies of the last star."""

    rows: FloatArray
    size: int

    @classmethod
    def of(cls, stars: Stars) -> "StarTable":
        rows = np.empty((ROWS, padded(len(stars))))
        rows[:, : len(stars)] = (stars.m, stars.a, stars.e, *stars.direction.T)
        pad(rows, len(stars))
        return cls(rows, len(stars))

    def stars(self) -> Stars:
        rows = self.rows[:, : self.size]
        return Stars(m=rows[M], a=rows[A], e=rows[E], direction=rows[LX:].T)


@compilable
def pad(rows: FloatArray, size: int) -> None:
    """Fill the columns beyond `size` with massless copies of the last star."""
    for column in range(size, rows.shape[1]):
        for row in range(ROWS):
            rows[row, column] = 0.0 if row == M else rows[row, size - 1]
