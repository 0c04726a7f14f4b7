"""Stability of single stars in each azimuthal order: the largest eigenvalue of β C J, with J's diagonal dropped.

The definition is that of the bins. But J now has eigenvalues of both signs, so a state with β < 0 can be unstable
too. βJC is symmetric in the scalar product that C defines, and Lanczos's method finds its top with three vectors.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.algebra import combine, dot
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.solver.stars.conditioning import Conserved, hold, reactions
from vrr_hpc.solver.stars.system import StarSystem
from vrr_hpc.solver.state import State

_MAX_STEPS = 2000
_RESIDUAL = 1e-5  # the eigenvalue's error is at most this, and usually its square


def eigenvalues(system: StarSystem, state: State) -> tuple[float, ...]:
    """Return the largest eigenvalue of each order from 0 to l_max."""
    return tuple(_largest(system, state.beta, _conditioned(system, state, k)) for k in range(system.l_max + 1))


def _conditioned(system: StarSystem, state: State, order: int) -> Callable[[FloatArray], FloatArray]:
    """Return the product with C, conditioned on L_z and E in order 0, and on L_x in order 1."""
    moments = system.moments(state.v, state.gamma, state.level, finely=True, order=order)
    conserved: tuple[Conserved, ...] = ()
    if order <= 1:
        found = reactions(system, moments, system.potential(moments.q)[0])
        conserved = found.conserved(alignment.copy(found.q[:2]))[: 2 - order]

    def product(u: FloatArray) -> FloatArray:
        hold(conserved, u, q := system.respond(moments, u))
        return q

    return product


def _largest(system: StarSystem, beta: float, covariance_times: Callable[[FloatArray], FloatArray]) -> float:
    u, before = np.random.default_rng(0).normal(size=system.field.own.shape), np.zeros(system.field.own.shape)
    diagonal: list[float] = []
    coupling: list[float] = []
    value = 0.0
    for step in range(_MAX_STEPS):
        q = covariance_times(u)
        length = math.sqrt(max(dot(u, q), 0.0))
        if step and (step % 4 == 0 or length < _RESIDUAL):
            values, vectors = eigh_tridiagonal(diagonal, coupling[1:], select="i", select_range=(step - 1, step - 1))
            value = float(values[0])
            if length * abs(vectors[-1, 0]) < _RESIDUAL:
                break
        if length == 0:
            break
        image, energy = system.potential(q)
        diagonal.append(2 * beta * energy / length**2)
        coupling.append(length)
        combine(beta / length, image, -diagonal[-1] / length, u, image)
        combine(1.0, image, -length, before, image)
        before, u = u / length, image
    return value
