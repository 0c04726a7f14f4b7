"""Where searches for other equilibria start, and when a maximum can have a rival at all."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, IntArray
from vrr_hpc.physics.harmonics import orders, polar_values, zonal

# A rival maximum has its disc at another radius. The stars at that radius are then close to forming a disc in the first
# maximum too, which makes it soft. In random clusters the lower of two maxima had an eigenvalue above 0.9, or above
# 0.74 where there were wide gaps in ln a.
_STIFF_BELOW, _STIFF_BELOW_WITH_GAPS, _GAP = 0.8, 0.5, 0.7
_MAX_DOUBLINGS = 200


def stiffness_limit(log_a: FloatArray) -> float:
    """Return the eigenvalue of order 0 below which a maximum of stars at these radii has no rival."""
    ordered = np.sort(log_a)
    return _STIFF_BELOW_WITH_GAPS if np.count_nonzero(ordered[1:] - ordered[:-1] > _GAP) else _STIFF_BELOW


def starting_discs(
    disc: Callable[[FloatArray | float], FloatArray],
    norm: Callable[[FloatArray], float],
    overlap: Callable[[FloatArray], float],
    log_a: FloatArray,
    energy: float,
    ceiling: float,
) -> Iterator[FloatArray]:
    """Yield the directions of a thin disc of all stars, of a thick one, and of one at each factor of e in radius.

    `disc` makes a direction from a part of each moment [l, ring]. A direction's `norm` is √(2E), and its `overlap` is
    its scalar product with the whole disc. `log_a` is NaN for an empty ring.
    """
    whole = disc(1.0)
    yield whole
    thick, zone = np.eye(len(whole), 1), np.floor(log_a)
    zones, size = np.unique(zone[~np.isnan(zone)]), math.sqrt(2 * energy)
    for part in [thick] * (len(whole) > 1) + [zone == each for each in zones] * (zones.size > 1):
        direction = disc(part)
        # A part that cannot hold the energy is helped by as little of the whole disc as will do.
        extra = 1e-2 * (norm(direction) or abs(overlap(direction)) / norm(whole)) / norm(whole)
        for _ in range(_MAX_DOUBLINGS):
            if 0 < norm(direction) * min(2 * size, (size + math.sqrt(2 * ceiling)) / 2) <= overlap(direction):
                break
            direction, extra = direction + extra * whole, 2 * extra or 1e-6
        yield direction


def random_moments(polar: FloatArray, by_radius: IntArray, random: np.random.Generator) -> FloatArray:
    """Return q: uniform within its bounds as in the paper, or that of a band of orbits on some of the rings.

    With many populations, hardly any uniform draw is close to a distribution that exists. `polar` is q with every
    star at a pole, and `by_radius` is each ring's place from the inside out.
    """
    l_max = 2 * len(polar)
    l = orders(l_max)[:, None]
    if random.random() < 0.25:
        return polar * random.uniform(-1, 1, polar.shape)
    height = np.clip(random.uniform(-0.3, 1.3, 1), 0, 1)
    band = zonal(l_max, height) * np.exp(-(l * l - 4) * random.uniform(0, 0.4) ** 2)
    waves = random.normal(size=(4, 1)) * random.random() ** np.arange(4)[:, None]
    along_rings = (waves * np.cos(np.outer(np.arange(4), np.linspace(0, np.pi, polar.shape[1])))).sum(axis=0)
    return band / polar_values(l_max)[:, None] * polar * along_rings[by_radius]
