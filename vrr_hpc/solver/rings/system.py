"""A set of populations and their couplings, in the form that the kernels take.

Each J_l is positive semi-definite, so J_l = B_l B_lᵀ. The solver works in v, where u = B v, and y = Bᵀ q. The
equilibrium is then v = β y, the energy is E = ½ |y|², and every linearised problem is symmetric.
"""

import functools
from typing import NamedTuple

import numpy as np

from vrr_hpc import limits
from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.lanes import padded
from vrr_hpc.physics.couplings import ring_couplings
from vrr_hpc.physics.harmonics import polar_values
from vrr_hpc.physics.populations import Populations
from vrr_hpc.settings import Model
from vrr_hpc.solver.discs import stiffness_limit


class System(NamedTuple):
    """Rings are padded to whole vectors with empty ones, and v, y, u and q are [l, ring]."""

    mass: FloatArray  # [mass bin, ring]
    weight: FloatArray  # [mass bin, ring]
    momentum: FloatArray  # [ring]: λ
    log_a: FloatArray  # [ring]
    couplings: FloatArray  # [l, ring, ring]: J
    scale: FloatArray  # [l, ring]: B = diag(scale) root
    root: FloatArray  # [l, ring, ring], symmetric
    total_momentum: float  # Σ w m λ
    typical_beta: float  # the order of the β at which an isotropic cluster starts to align
    stiff_below: float  # a maximum whose eigenvalue of order 0 is below this has no rival

    @property
    def l_max(self) -> int:
        return 2 * len(self.scale)

    @property
    def ring_mass(self) -> FloatArray:
        """W_r = Σ_m w m."""
        return (self.weight * self.mass).sum(axis=0)

    @property
    def polar_moments(self) -> FloatArray:
        """q with every star at a pole."""
        return polar_values(self.l_max)[:, None] * self.ring_mass

    @property
    def ceiling(self) -> float:
        """The largest E, at any spin: that of every star at one pole or the other."""
        return float((self.disc() ** 2).sum() / 2)

    def disc(self, part: FloatArray | float = 1.0) -> FloatArray:
        """Return y for a thin disc: the `part` of each moment [l, ring] that it has with every star at a pole.

        Searches start from here, so the order of this sum decides the last bits of a stored result.
        """
        return np.einsum("lrs,ls->lr", self.root, self.scale * (self.polar_moments * part))

    def populated(self, mass: FloatArray, weight: FloatArray) -> "System":
        """Return the same rings with other populations."""
        table = np.zeros((2, len(mass), self.momentum.size))
        table[0, :, : mass.shape[1]], table[1, :, : mass.shape[1]] = mass, weight
        moment = table[0] * table[1]
        susceptibility = (moment * table[0] * self.scale[0] ** 2).sum() / (4 * np.pi)
        return self._replace(
            mass=table[0],
            weight=table[1],
            total_momentum=(moment * self.momentum).sum(),
            typical_beta=1 / susceptibility,
            stiff_below=stiffness_limit(self.log_a[moment.any(axis=0)]),
        )


def build_system(populations: Populations, model: Model) -> System:
    limits.require_ring_memory(populations.a.size, model.l_max)
    rings = _rings(populations.a.tobytes(), populations.e.tobytes(), model.l_max, model.coupling)
    return rings.populated(populations.mass, populations.weight)


@functools.lru_cache(maxsize=2)
def _rings(a_bytes: bytes, e_bytes: bytes, l_max: int, coupling: str) -> System:
    """Return the rings without populations. Slopes do not change them, so a whole map shares one."""
    a, e = np.frombuffer(a_bytes), np.frombuffer(e_bytes)
    extra = padded(a.size) - a.size
    couplings = ring_couplings(a, e, l_max, coupling, size=a.size + extra)
    scale, root = _square_root(couplings, a.size)
    nothing = np.zeros((0, a.size + extra))
    momentum, log_a = np.pad([np.sqrt(a * (1 - e * e)), np.log(a / a.min())], ((0, 0), (0, extra)))
    return System(
        mass=nothing,
        weight=nothing,
        momentum=momentum,
        log_a=log_a,
        couplings=couplings,
        scale=scale,
        root=root,
        total_momentum=0.0,
        typical_beta=0.0,
        stiff_below=0.0,
    )


def _square_root(couplings: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """Return the scale and the symmetric root of B, for so many rings and their padding."""
    scale, root = np.sqrt(np.einsum("lrr->lr", couplings).copy()), alignment.zeros(couplings.shape)
    for l, size in enumerate(scale[:, :count]):
        # J falls as 1/a: a unit diagonal keeps the outer rings' precision.
        values, vectors = np.linalg.eigh(couplings[l, :count, :count] / np.outer(size, size))
        half = vectors * np.maximum(values, 0) ** 0.25
        root[l, :count, :count] = half @ half.T
    return scale, root
