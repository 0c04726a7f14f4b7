"""Sums and products of arrays [l, star] over a range of the stars, so that threads can share them."""

from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import kernel
from vrr_hpc.numerics.lanes import DOUBLES, largest, load, maximum, splat, store, total


@kernel
def dot(x: FloatArray, y: FloatArray, begin: int, end: int) -> float:
    result = splat(0.0)
    for l in range(len(x)):
        for r in range(begin, end, DOUBLES):
            result += load(x, (l, r)) * load(y, (l, r))
    return total(result)


@kernel
def totals(
    mass: FloatArray, momentum: FloatArray, weight: FloatArray, own: FloatArray, begin: int, end: int
) -> tuple[float, float]:
    """Return Σ w m λ and Σ w m² J_2(i, i)."""
    momenta = response = splat(0.0)
    for r in range(begin, end, DOUBLES):
        moment = load(weight, r) * load(mass, r)
        momenta += moment * load(momentum, r)
        response += moment * load(mass, r) * load(own, (0, r))
    return total(momenta), total(response)


@kernel
def add_multiple(x: FloatArray, factor: float, y: FloatArray, out: FloatArray, begin: int, end: int) -> None:
    """out = x + factor y"""
    for l in range(len(x)):
        for r in range(begin, end, DOUBLES):
            store(out, (l, r), load(x, (l, r)) + factor * load(y, (l, r)))


@kernel
def add_both(x: FloatArray, y: FloatArray, factor: float, z: FloatArray, begin: int, end: int) -> None:
    """x += y + factor z"""
    for l in range(len(x)):
        for r in range(begin, end, DOUBLES):
            store(x, (l, r), load(x, (l, r)) + load(y, (l, r)) + factor * load(z, (l, r)))


@kernel
def field_gap(
    beta: float, potential: FloatArray, u: FloatArray, gap: FloatArray, begin: int, end: int
) -> tuple[float, float, float, float, float]:
    """Set gap = β potential − u. Return |gap|², |u|² and |potential|², and then the largest |gap| and |u|."""
    gaps = fields = potentials = worst = strongest = splat(0.0)
    for l in range(len(u)):
        for r in range(begin, end, DOUBLES):
            field, felt = load(u, (l, r)), load(potential, (l, r))
            difference = beta * felt - field
            store(gap, (l, r), difference)
            gaps, fields, potentials = gaps + difference * difference, fields + field * field, potentials + felt * felt
            worst, strongest = maximum(worst, difference * difference), maximum(strongest, field * field)
    return total(gaps), total(fields), total(potentials), largest(worst) ** 0.5, largest(strongest) ** 0.5


@kernel
def largest_exponent(
    mass: FloatArray, momentum: FloatArray, polar: FloatArray, u: FloatArray, gamma: float, begin: int, end: int
) -> float:
    """Return a bound on |m (Σ_l u_l Y_l(z) + γ λ z)| over the stars and over z. `polar` holds Y_l(1)."""
    result = splat(0.0)
    for r in range(begin, end, DOUBLES):
        reach = load(momentum, r) * abs(gamma)
        for l in range(len(u)):
            reach += maximum(load(u, (l, r)), 0.0 - load(u, (l, r))) * polar[l]
        result = maximum(result, reach * load(mass, r))
    return largest(result)
