"""Lanczos's method on the response A = Bᵀ C B − Σ a aᵀ: how y moves with v while the invariants stay fixed.

Newton's step solves (1 − βA) x = b, and a state is an entropy maximum if βA has no eigenvalue above 1. Most of A's
eigenvalues are tiny, so either takes a dozen products and no matrix.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from vrr_hpc.numerics.algebra import combine, dot, multiply
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import kernel, lean_kernel

_MAX_STEPS = 400
_EIGENVALUE_TOLERANCE = 2e-8


class Response(Protocol):
    """The symmetric operator βA, on arrays of one shape."""

    def blank(self) -> FloatArray:
        """Return an array of that shape."""

    def apply(self, x: FloatArray, out: FloatArray) -> None:
        """out = βA x"""

    def spectrum(self) -> "Spectrum": ...


class Spectrum(NamedTuple):
    """The sum of the eigenvalues of βA, or of their squares, whichever is cheaper to find."""

    total: float
    squared: bool


@lean_kernel
def _orthonormalise(basis: FloatArray, k: int) -> float:
    """Make basis[k] a unit vector at right angles to all before it. Return the length that was left of it."""
    vector, length = basis[k], math.inf
    for _ in range(3):
        before = math.sqrt(dot(vector, vector))
        for j in range(k - 1, -1, -1):
            combine(1.0, vector, -dot(vector, basis[j]), basis[j], vector)
        length = math.sqrt(dot(vector, vector))
        if length > 1e-3 * before:
            break
    multiply(1 / length if length > 0 else 0.0, vector, vector)
    return length


@kernel
def solve_response(response: Response, b: FloatArray, tolerance: float) -> FloatArray:
    """Return x with |(1 − βA) x − b| ≤ tolerance |b|, or the best within the allowed steps."""
    steps = min(b.size, _MAX_STEPS)
    basis, x = np.empty((steps + 1, b.shape[0], b.shape[1])), np.zeros(b.shape)
    pivot, coupling, forward = np.empty(steps), np.empty(steps), np.empty(steps)
    multiply(1.0, b, basis[0])
    size = _orthonormalise(basis, 0)
    k = 0
    for k in range(steps):
        response.apply(basis[k], basis[k + 1])
        pivot[k], forward[k] = 1.0 - dot(basis[k], basis[k + 1]), size
        if k:
            pivot[k] -= coupling[k - 1] ** 2 / pivot[k - 1]
            forward[k] = forward[k - 1] * coupling[k - 1] / pivot[k - 1]
        coupling[k] = _orthonormalise(basis, k + 1)
        if not abs(coupling[k] * forward[k] / pivot[k]) > tolerance * size:
            break
    component = 0.0
    for j in range(k, -1, -1):
        component = (forward[j] + coupling[j] * component) / pivot[j]
        combine(1.0, x, component, basis[j], x)
    return x


@kernel
def largest_eigenvalue(response: Response, threshold: float) -> float:
    """Return the largest eigenvalue of βA, for β > 0, or any upper bound on it that is no more than `threshold`.

    The bound is a proof. The sum of all eigenvalues, or of their squares, is known, and each step accounts for a part
    of it. The rest limits every eigenvalue that has not been seen. With that limit as its last diagonal element, the
    tridiagonal matrix has a largest eigenvalue at least that of βA.
    """
    shape = response.blank().shape
    steps = min(shape[0] * shape[1], _MAX_STEPS)
    basis = np.empty((steps + 1, shape[0], shape[1]))
    diagonal, coupling = np.empty(steps + 1), np.zeros(steps + 1)
    unseen, squared = response.spectrum()
    norm = math.sqrt(max(unseen, 0.0)) if squared else max(unseen, 0.0)
    if norm <= max(threshold, _EIGENVALUE_TOLERANCE):
        return norm
    _fresh_vector(basis, 0)
    estimate = 0.0
    for k in range(steps):
        response.apply(basis[k], basis[k + 1])
        diagonal[k] = dot(basis[k], basis[k + 1])
        coupling[k + 1] = _orthonormalise(basis, k + 1)
        if coupling[k + 1] < 1e-12 * norm:
            _fresh_vector(basis, k + 1)
        unseen -= diagonal[k] ** 2 + 2 * coupling[k + 1] ** 2 if squared else diagonal[k]
        diagonal[k + 1] = math.sqrt(max(unseen, 0.0)) if squared else max(unseen, 0.0)
        if _all_below(threshold, diagonal[: k + 2], coupling):
            return threshold
        if (k % 4 == 3 and not _all_below(threshold, diagonal[: k + 1], coupling)) or k == steps - 1:
            estimate = _bisect_largest(diagonal[: k + 1], coupling, estimate, 2 * norm)
            if _all_below(estimate + _EIGENVALUE_TOLERANCE * max(norm, 1.0), diagonal[: k + 2], coupling):
                break
    return estimate


def has_eigenvalues_above_one(response: Response, count: int) -> bool:
    """Tell whether βA is proved to have at least `count` eigenvalues above 1.

    It has at least as many as the tridiagonal matrix, which has one for each negative pivot of 1 less it.
    """
    steps = min(response.blank().size, _MAX_STEPS)
    basis, pivot, coupling = np.empty((steps + 1, *response.blank().shape)), 1.0, 0.0
    _fresh_vector(basis, 0)
    for k in range(steps):
        response.apply(basis[k], basis[k + 1])
        pivot = 1.0 - dot(basis[k], basis[k + 1]) - coupling**2 / np.float64(pivot)
        if (count := count - int(pivot < 0)) == 0:
            return True
        if (coupling := _orthonormalise(basis, k + 1)) < 1e-12:
            break
    return False


@lean_kernel
def _bisect_largest(diagonal: FloatArray, coupling: FloatArray, low: float, high: float) -> float:
    """Return the largest eigenvalue of a tridiagonal matrix, which lies between `low` and `high`."""
    while high - low > 1e-10 * max(high, 1.0):
        middle = (low + high) / 2
        low, high = (low, middle) if _all_below(middle, diagonal, coupling) else (middle, high)
    return low


@lean_kernel
def _all_below(bound: float, diagonal: FloatArray, coupling: FloatArray) -> bool:
    """Tell whether all eigenvalues of a tridiagonal matrix are below `bound`: `bound` less it has a Cholesky factor."""
    pivot = 1.0
    for k in range(diagonal.size):
        pivot = bound - diagonal[k] - coupling[k] ** 2 / pivot
        if not pivot > 0:
            return False
    return True


@lean_kernel
def _fresh_vector(basis: FloatArray, k: int) -> None:
    for l in range(basis.shape[1]):
        for r in range(basis.shape[2]):
            basis[k, l, r] = ((l * 7919 + r * 104729 + k * 1299709 + 1) ** 2 % 1009 + 100) / (l + 1)
    _orthonormalise(basis, k)
