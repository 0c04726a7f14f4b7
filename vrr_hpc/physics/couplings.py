"""How strongly rings torque each other."""

import numpy as np

from vrr_hpc.errors import InputError
from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.physics.harmonics import multipole_strengths, orders
from vrr_hpc.physics.overlaps import all_overlaps


def ring_couplings(a: FloatArray, e: FloatArray, l_max: int, coupling: str = "exact", size: int = 0) -> FloatArray:
    """Return J[l, r, r′], the paper's H_l with both masses taken out. Zeros fill it up to `size` rings.

    J_l = 4π / (2l + 1) · P_l(0)² · O_l, or 4π / (l² (2l + 1) a) for the asymptotic coupling of a single ring.
    """
    if coupling == "asymptotic" and a.size > 1:
        raise InputError(
            f'coupling = "asymptotic" is defined for a single ring, and there are {a.size}. Use coupling = "exact".'
        )
    l, size = orders(l_max), max(size, a.size)
    couplings = alignment.zeros((l.size, size, size))
    if coupling == "asymptotic":
        couplings[:, 0, 0] = 4 * np.pi / (l**2 * (2 * l + 1) * a[0])
    else:
        overlaps, pair = all_overlaps(a, e, l_max)
        overlaps *= (4 * np.pi / (2 * l + 1) * multipole_strengths(l_max))[:, None]
        for table, values in zip(couplings, overlaps, strict=True):
            table[: a.size, : a.size] = values.take(pair)
    return couplings
