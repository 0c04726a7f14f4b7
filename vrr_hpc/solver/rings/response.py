"""The response A = Bᵀ C B − Σ a aᵀ of populations on rings: how y moves with v while the invariants stay fixed."""

from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.algebra import combine, dot, expand, multiply, reduce, respond
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import lean_kernel, with_methods
from vrr_hpc.numerics.lanes import DOUBLES, load, splat, total
from vrr_hpc.solver.lanczos import Spectrum


@with_methods
class RingResponse(NamedTuple):
    couplings: FloatArray
    scale: FloatArray
    root: FloatArray
    covariance: FloatArray
    conserved: FloatArray  # [quantity, l, ring]: a = Bᵀc / √v, from a quantity's covariance c and variance v
    beta: float
    scratch: FloatArray  # [l, ring]

    def blank(self) -> FloatArray:
        return np.empty(self.scale.shape)

    def apply(self, x: FloatArray, out: FloatArray) -> None:
        """out = βA x"""
        _apply(self, x, out)

    def spectrum(self) -> Spectrum:
        """Return tr((βA)²), from tr((JC)²) and the conserved quantities."""
        couplings, covariance, conserved = self.couplings, self.covariance, self.conserved
        trace = splat(0.0)
        for a in range(len(couplings)):
            for b in range(a + 1):
                for r in range(0, couplings.shape[1], DOUBLES):
                    inner = splat(0.0)
                    for s in range(couplings.shape[1]):
                        inner += load(couplings, (a, s, r)) * load(couplings, (b, s, r)) * covariance[a, b, s]
                    trace += inner * load(covariance, (a, b, r)) * (1.0 if a == b else 2.0)
        result, image = total(trace) * self.beta**2, self.blank()
        for i in range(len(conserved)):
            self.apply(conserved[i], image)
            result -= 2 * self.beta * dot(conserved[i], image)
            for j in range(len(conserved)):
                result -= (self.beta * dot(conserved[i], conserved[j])) ** 2
        return Spectrum(total=result, squared=True)


@lean_kernel
def _apply(response: RingResponse, x: FloatArray, out: FloatArray) -> None:
    expand(response.scale, response.root, x, out)
    respond(response.covariance, out, response.scratch)
    reduce(response.scale, response.root, response.scratch, out)
    for quantity in range(len(response.conserved)):
        combine(1.0, out, -dot(x, response.conserved[quantity]), response.conserved[quantity], out)
    multiply(response.beta, out, out)
