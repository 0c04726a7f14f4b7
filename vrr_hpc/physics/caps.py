"""How many stars of each population lie within a cap round the pole, by adaptive Gauss–Legendre panels in θ.

A panel is a range of θ in the north together with its mirror image in the south. The exponent is m ψ_r(z), with
ψ_r = Σ_l u_lr Y_l(z) + γ λ_r z, and `coefficients` holds (u, γλ) as [feature, ring], padded to whole vectors.
"""

import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.algebra import dot
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.compiled import compilable, kernel, lean_kernel, with_methods
from vrr_hpc.numerics.elementary import exp2
from vrr_hpc.numerics.lanes import DOUBLES, largest, load, maximum, minimum, splat, store
from vrr_hpc.numerics.threads import spread

_NORTH, _SOUTH = range(2)
_END = 12  # after the Gauss nodes comes the panel's end, which gives the slope for Newton's method
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(_END)
_MAX_VARIATION = 10.0  # of the exponent within a panel
_NEGLIGIBLE = 35.0  # this far below its peak, an exponent need not be resolved


class Panels(NamedTuple):
    edges: FloatArray  # from 0 to π/2
    top: FloatArray  # [ring]: the largest ψ that was met
    sums: FloatArray  # [panel, (north, south), mass, ring]: ∫ exp(m (ψ − top)) dz
    norm: FloatArray  # [mass, ring]: the sum of those


@with_methods
class Caps(NamedTuple):
    """The weight that caps round the north pole hold, or round both poles if they are `two_sided`."""

    angles: FloatArray  # the panels' edges, from the north pole on
    held: FloatArray  # within each of those
    coefficients: FloatArray
    mass: FloatArray
    share: FloatArray  # [mass, ring]: the weight over the norm
    top: FloatArray
    two_sided: bool

    def weight_within(self, angle: float) -> tuple[float, float]:
        return _weight_within(self, angle)


class PooledCaps:
    """The sum of the caps of several hands of rings, which threads share. Its edges are those that they all have."""

    def __init__(self, hands: list[Caps]) -> None:
        self._hands, self.angles = hands, np.array(sorted(set.intersection(*(set(each.angles) for each in hands))))
        self.held = np.sum([each.held[each.angles.searchsorted(self.angles)] for each in hands], axis=0)
        self.two_sided = hands[0].two_sided

    def weight_within(self, angle: float) -> tuple[float, float]:
        held, slope = np.sum(spread(lambda hand: hand.weight_within(float(angle)), self._hands), axis=0)
        return held, slope


@kernel
def integrate(coefficients: FloatArray, mass: FloatArray, cut: float) -> Panels:
    """Cover the sphere with panels that resolve every population, one of whose edges is at θ = `cut`."""
    count = 3 + len(coefficients) // 4
    edges = [0.0]
    for i in range(1, count + 1):
        if edges[-1] < cut < math.pi / 2 * (i / count):
            edges.append(cut)
        edges.append(math.pi / 2 * (i / count))
    top = np.full(mass.shape[1], -np.inf)
    values = [_potential(coefficients, edges[i], edges[i + 1], top) for i in range(len(edges) - 1)]
    i = 0
    while i < len(values):
        if edges[i + 1] - edges[i] > 1e-7 and _is_steep(values[i][0], mass, top):
            edges.insert(i + 1, (edges[i] + edges[i + 1]) / 2)
            values[i] = _potential(coefficients, edges[i], edges[i + 1], top)
            values.insert(i + 1, _potential(coefficients, edges[i + 1], edges[i + 2], top))
        else:
            i += 1
    sums, norm = np.empty((len(values), 2, len(mass), mass.shape[1])), np.zeros(mass.shape)
    for i in range(len(values)):
        for side in range(2):
            _sum_nodes(values[i][0][side], values[i][1], 0, _END, mass, top, sums[i, side])
            for k in range(len(mass)):
                for r in range(0, mass.shape[1], DOUBLES):
                    store(norm, (k, r), load(norm, (k, r)) + load(sums, (i, side, k, r)))
    return Panels(edges=np.array(edges), top=top, sums=sums, norm=norm)


@kernel
def caps_of(coefficients: FloatArray, mass: FloatArray, weight: FloatArray, cap: float, two_sided: bool) -> Caps:
    """Walk from the north pole to the equator and, unless both sides count at once, on. One edge is at `cap`."""
    panels = integrate(coefficients, mass, min(cap, math.pi - cap))
    edges, count = panels.edges, len(panels.sums)
    share = np.empty(mass.shape)
    for k in range(len(mass)):
        for r in range(0, mass.shape[1], DOUBLES):
            store(share, (k, r), load(weight, (k, r)) / load(panels.norm, (k, r)))
    steps = count if two_sided else 2 * count
    angles, held = np.zeros(steps + 1), np.zeros(steps + 1)
    for step in range(steps):
        side = step // count
        i = 2 * count - 1 - step if side == _SOUTH else step
        angles[step + 1], held[step + 1] = math.pi - edges[i] if side == _SOUTH else edges[i + 1], held[step]
        for each in range(side, side + 1 + two_sided):
            held[step + 1] += dot(share, panels.sums[i, each])
    return Caps(angles, held, coefficients, mass, share, panels.top, two_sided)


@kernel
def cap_measures(
    coefficients: FloatArray, mass: FloatArray, weight: FloatArray, fraction: float, cap: float, two_sided: bool
) -> tuple[float, float]:
    """Return the cap that holds `fraction` of the weight, which sums to one, and the weight within `cap`."""
    return measures_in(caps_of(coefficients, mass, weight, cap, two_sided), fraction, cap)


@compilable
def measures_in(caps: Caps | PooledCaps, fraction: float, cap: float) -> tuple[float, float]:
    """The angle is found by Newton's method, with bisection as its safeguard."""
    angles, held, last, nearest, equator = caps.angles, caps.held, 0, 0, 0
    for step in range(1, angles.size):
        last = step if held[step] < fraction and step < angles.size - 1 else last
        nearest = step if abs(angles[step] - cap) < abs(angles[nearest] - cap) else nearest
        equator = step if angles[step] == math.pi / 2 else equator
    rate = 1.0 if cap >= angles[-1] else min(held[nearest], 1.0)
    # Between two equal, thin discs there are so few stars that rounding would decide the angle.
    if not caps.two_sided and abs(held[equator] - fraction) < 1e-14:
        return math.pi / 2, rate

    low, high = angles[last], angles[last + 1]
    width = high - low
    angle = low + width * min((fraction - held[last]) / (held[last + 1] - held[last]), 1.0)
    for _ in range(60):
        weight, slope = caps.weight_within(angle)
        low, high = (low, angle) if weight > fraction else (angle, high)
        change = (fraction - weight) / slope
        angle += change
        if not low <= angle <= high:
            angle = (low + high) / 2
        elif abs(change) < 1e-5 * min(width, angle, math.pi - angle):
            break
    return angle, rate


@kernel
def _weight_within(caps: Caps, angle: float) -> tuple[float, float]:
    """Return it with its derivative."""
    step = 0
    while step < caps.angles.size - 2 and caps.angles[step + 1] < angle:
        step += 1
    side, near = int(caps.angles[step] >= math.pi / 2), caps.angles[step]
    if side == _SOUTH:
        near, angle = math.pi - near, math.pi - angle
    psi, weights = _potential(caps.coefficients, near, angle, caps.top.copy())
    held, slope, sums = caps.held[step], 0.0, np.empty(caps.mass.shape)
    for each in range(side, side + 1 + caps.two_sided):
        _sum_nodes(psi[each], weights, 0, _END, caps.mass, caps.top, sums)
        held += dot(caps.share, sums)
        _sum_nodes(psi[each], weights, _END, _END + 1, caps.mass, caps.top, sums)
        slope += dot(caps.share, sums)
    return held, slope


@kernel
def _potential(coefficients: FloatArray, start: float, stop: float, top: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return ψ[side, node, ring] and the nodes' weights on one panel, and raise `top` to the largest ψ."""
    n_l = len(coefficients) - 1
    psi, weights = np.empty((2, _END + 1, top.size)), np.empty(_END + 1)
    legendre = np.empty((2 * n_l + 1, _END + 1))
    for j in range(_END + 1):
        theta = start + (stop - start) * (1 + _NODES[j]) / 2 if j < _END else stop
        weights[j] = math.sin(theta) * (abs(stop - start) * _WEIGHTS[j] / 2 if j < _END else 1.0)
        legendre[0, j], legendre[1, j] = 1.0, math.cos(theta)
    for l in range(2, 2 * n_l + 1):
        for j in range(_END + 1):
            legendre[l, j] = (2 - 1 / l) * legendre[1, j] * legendre[l - 1, j] - (1 - 1 / l) * legendre[l - 2, j]
    for l in range(2, 2 * n_l + 1, 2):
        for j in range(_END + 1):
            legendre[l, j] *= math.sqrt((2 * l + 1) / (4 * math.pi))
    for r in range(0, top.size, DOUBLES):
        for j in range(_END + 1):
            even, odd = splat(0.0), load(coefficients, (n_l, r)) * legendre[1, j]
            for l in range(n_l):
                even += load(coefficients, (l, r)) * legendre[2 * l + 2, j]
            store(psi, (_NORTH, j, r), even + odd)
            store(psi, (_SOUTH, j, r), even - odd)
            store(top, r, maximum(load(top, r), maximum(even + odd, even - odd)))
    return psi, weights


@lean_kernel
def _is_steep(psi: FloatArray, mass: FloatArray, top: FloatArray) -> bool:
    """Tell whether some population's exponent varies too much in a panel where it matters."""
    for side in range(2):
        for r in range(0, top.size, DOUBLES):
            low = high = load(psi, (side, 0, r))
            for j in range(1, _END + 1):
                low, high = minimum(low, load(psi, (side, j, r))), maximum(high, load(psi, (side, j, r)))
            depth = load(top, r) - high - 0.25 * (high - low)  # a peak may hide between nodes
            for k in range(len(mass)):
                m = load(mass, (k, r))
                if largest(minimum(m * (high - low) - _MAX_VARIATION, _NEGLIGIBLE - m * depth)) > 0:
                    return True
    return False


@lean_kernel
def _sum_nodes(
    psi: FloatArray, weights: FloatArray, first: int, last: int, mass: FloatArray, top: FloatArray, out: FloatArray
) -> None:
    for k in range(len(mass)):
        for r in range(0, top.size, DOUBLES):
            rate, value = load(mass, (k, r)) * (1 / math.log(2)), splat(0.0)
            for j in range(first, last):
                value += exp2(rate * (load(psi, (j, r)) - load(top, r))) * weights[j]
            store(out, (k, r), value)
