"""What the solver's parts pass to each other: a point in the unknowns, a goal, and a solution."""

from enum import IntEnum
from typing import NamedTuple

from vrr_hpc.numerics.arrays import FloatArray

TOLERANCE = 1e-8
_ROUNDING = 1e-12  # the E of stars in one tilted plane is their ceiling, but for this share


class Outcome(IntEnum):
    """How an iteration ended. UNRESOLVED asks for a finer quadrature."""

    CONVERGED = 0
    UNRESOLVED = 1
    FAILED = 2


class State(NamedTuple):
    """A point in the unknowns, with the level of the quadrature that resolves it."""

    v: FloatArray
    beta: float
    gamma: float
    level: int


class Goal(NamedTuple):
    """The spin to reach, and also the energy if the cluster is `isolated`. Otherwise β stays as it is."""

    spin: float
    energy: float
    isolated: bool = True
    tolerance: float = TOLERANCE

    @classmethod
    def at_fixed_beta(cls, spin: float, tolerance: float = TOLERANCE) -> "Goal":
        return cls(spin=spin, energy=float("nan"), isolated=False, tolerance=tolerance)

    def is_within(self, ceiling: float) -> bool:
        """Tell whether s < 1 and E lies between 0 and the `ceiling`. No other goal has an equilibrium."""
        return 0 < self.energy < ceiling * (1 - _ROUNDING) and self.spin < 1


class Anchor(NamedTuple):
    """A solution to start from, its (E, s), and how many steps to try from it."""

    state: State
    goal: Goal
    attempts: int = 4


class Solution(NamedTuple):
    """A solution of the equations, on which two levels of the quadrature agree.

    It has a band if some ring is bound by gathering its L̂ round the equator, not the poles. Such a state can be a
    maximum among its axisymmetric neighbours, but one with discs has more entropy.
    """

    state: State
    field: FloatArray  # u[l, ring]
    energy: float
    entropy: float
    residual: float
    is_maximum: bool  # among its axisymmetric neighbours: the largest eigenvalue of order 0 is below 1
    is_stiff: bool  # that eigenvalue is so small that no other maximum is to be expected
    has_band: bool

    @property
    def is_unrivalled(self) -> bool:
        """Whether no search for a higher maximum is needed. At β ≤ 0 the problem is convex and has just one."""
        return self.is_stiff and not self.has_band
