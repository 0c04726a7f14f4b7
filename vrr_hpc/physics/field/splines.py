"""The overlap of orbits as a quadratic form on B-splines in x = ln ρ.

With ν = l + ½, min^l / max^(l+1) = (ρρ′)^(−½) exp(−ν|x − x′|), and the exponential is the Green's function of
(ν² − ∂²) / 2ν. Galerkin's method on quadratic splines of spacing h turns it into b·Γ b, where b holds the source's
projections on the splines and Γ_jk is a sum of two geometric sequences in |j − k|. The result always falls short, by
the energy of what the splines cannot resolve.
"""

import functools
import math

import numpy as np
from scipy.interpolate import CubicSpline

from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.arrays import FloatArray, SingleArray
from vrr_hpc.numerics.compiled import kernel
from vrr_hpc.numerics.lanes import SINGLES, padded
from vrr_hpc.physics.harmonics import multipole_strengths, orders
from vrr_hpc.physics.overlaps import radial_overlaps

# A profile is one vector of self terms, Σ_l P_l(0)² O_l(i, i), followed by the orbit's projections on the splines.
# The first self term is exact. The others are what the splines miss of it: at the spacing h, and at 2h for an orbit
# that starts in an even cell or in an odd one.
EXACT, MISSED, MISSED_COARSE, MISSED_COARSE_ODD = range(4)
# The two grids of `green_function`.
FINE, COARSE = range(2)


@functools.lru_cache(maxsize=64)
def green_function(spacing: float, l_max: int) -> FloatArray:
    """Return [grid, l, (α₁, r₁, α₂, r₂)], where P_l(0)² Γ_jk = Σ α r^|j−k|, at `spacing` and at twice that.

    With t = 2 − 2 cos kh and s = (νh)², the symbol of Γ⁻¹ is [s + (1 − s/4) t + (s/120 − 1/6) t²] / 2νh.
    """
    step = np.outer([spacing, 2 * spacing], orders(l_max) + 0.5)
    constant, linear, square = step**2, 1 - step**2 / 4, step**2 / 120 - 1 / 6
    root = np.sqrt(linear**2 - 4 * constant * square)
    terms = []
    for t, sign in ((-2 * constant / (linear + root), 1), (-(linear + root) / (2 * square), -1)):
        spread = np.sqrt(t * (t / 4 - 1))
        terms += [multipole_strengths(l_max) * step / (root * spread), 1 / (1 - t / 2 + sign * spread)]
    return np.stack(terms, axis=-1)


def orbit_profiles(half_widths: FloatArray, offsets: FloatArray, spacing: float, l_max: int) -> SingleArray:
    """Return a profile for each orbit of unit a and each of its offsets[orbit, :], in that order.

    An orbit spans 2 artanh(e) in x, twice its half width. Its pericentre lies an offset, from 0 to 1, into cell 0.
    """
    width = padded(math.ceil(2 * half_widths.max() / spacing - 1e-9) + 3, SINGLES)
    exact = _self_overlap(l_max)(np.log1p(half_widths * l_max))
    # Stars read profiles at random, so each vector should be one cache line and not half of two.
    profiles = alignment.zeros((offsets.size, SINGLES + width), np.float32)
    _fill_profiles(half_widths, offsets, exact, spacing, green_function(spacing, l_max), profiles)
    return profiles


@functools.cache
def _self_overlap(l_max: int) -> CubicSpline:
    """Return Σ_l P_l(0)² O_l of an orbit with itself, against ln(1 + l_max artanh e)."""
    x = np.linspace(0, np.log1p(18 * l_max), 100)
    e = np.tanh(np.expm1(x) / l_max)
    return CubicSpline(x, radial_overlaps(np.ones(1), e, np.ones(1), e, l_max) @ multipole_strengths(l_max))


@kernel
def quadratic_form(b: FloatArray, green: FloatArray) -> float:
    """Return b·Γ b, for one row (α₁, r₁, α₂, r₂) of the Green's function."""
    r_1, r_2 = green[1], green[3]
    run_1 = run_2 = sum_1 = sum_2 = square = 0.0
    for j in range(b.size):
        square += b[j] * b[j]
        sum_1 += b[j] * run_1
        sum_2 += b[j] * run_2
        run_1 = r_1 * run_1 + b[j]
        run_2 = r_2 * run_2 + b[j]
    return green[0] * (square + 2 * r_1 * sum_1) + green[2] * (square + 2 * r_2 * sum_2)


@kernel
def coarsen(b: FloatArray, coarse: FloatArray) -> None:
    """Turn projections into those on splines twice as wide. `b` starts with two zeros and ends with three."""
    for j in range(b.size // 2 - 1):
        coarse[j] = 0.25 * (b[2 * j] + b[2 * j + 3]) + 0.75 * (b[2 * j + 1] + b[2 * j + 2])


@kernel
def _fill_profiles(
    half_widths: FloatArray,
    offsets: FloatArray,
    exact: FloatArray,
    spacing: float,
    green: FloatArray,
    profiles: SingleArray,
) -> None:
    width = profiles.shape[1] - SINGLES
    b, coarse = np.empty(width + 8), np.empty(width // 2 + 3)
    for orbit in range(half_widths.size):
        rise, share = _radii(half_widths[orbit], spacing)
        used = min(2 * (int(rise[-1] / spacing) // 2) + 12, b.size)
        for variant in range(offsets.shape[1]):
            profile = profiles[orbit * offsets.shape[1] + variant]
            b[:] = 0.0
            for node in range(rise.size):
                position = offsets[orbit, variant] + rise[node] / spacing
                cell = int(position)
                t = position - cell
                b[cell + 3] += share[node] * 0.5 * (1 - t) ** 2
                b[cell + 4] += share[node] * (0.5 + t * (1 - t))
                b[cell + 5] += share[node] * 0.5 * t * t
            for j in range(width):
                profile[SINGLES + j] = b[j + 3]
            profile[EXACT] = exact[orbit]
            profile[MISSED] = _missed(exact[orbit], b[:used], green[FINE])
            for column, shift in ((MISSED_COARSE, 1), (MISSED_COARSE_ODD, 0)):
                coarsen(b[shift:used], coarse)
                profile[column] = _missed(exact[orbit], coarse[: (used - shift) // 2 - 1], green[COARSE])


@kernel
def _missed(exact: float, b: FloatArray, green: FloatArray) -> float:
    """Return what is left of an orbit's `exact` self term once that of its projections `b` is taken off."""
    for l in range(len(green)):
        exact -= quadratic_form(b, green[l])
    return exact


@kernel
def _radii(half_width: float, spacing: float) -> tuple[FloatArray, FloatArray]:
    """Return nodes ln(ρ / pericentre), at least two a cell, and their weights (ρ/a)^(−½) dM/π.

    In the angle t of ln(ρ / pericentre) = half_width (1 − cos t), dM/dt is smooth and periodic at any eccentricity.
    """
    half_width = max(half_width, 1e-12)
    count = 8 + int(2 * math.pi * half_width / spacing + 2 * half_width)
    rise, share = np.empty(count), np.empty(count)
    norm = 0.0
    for node in range(count):
        t = math.pi * (node + 0.5) / count
        rise[node] = half_width * (1 - math.cos(t))
        radius = math.exp(rise[node]) * 2 / (1 + math.exp(2 * half_width))
        time = radius**1.5 * math.sin(t) / math.sqrt(math.expm1(rise[node]) * math.expm1(2 * half_width - rise[node]))
        norm += time
        share[node] = time / math.sqrt(radius)
    for node in range(count):
        share[node] /= norm
    return rise, share
