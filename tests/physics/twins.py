"""Plain NumPy and SciPy versions of what the kernels compute."""

import numpy as np
from scipy.special import eval_legendre, sph_harm_y


def real_harmonics(direction, l):
    """Return Y_lk[k, star] for k = 0, then the cosine and sine of each k from 1 to l."""
    x, y, z = direction.T
    values = sph_harm_y(l, np.arange(l + 1)[:, None], np.arccos(np.clip(z, -1, 1)), np.arctan2(y, x))
    return np.vstack([values[:1].real, *(np.sqrt(2) * np.array([each.real, each.imag]) for each in values[1:])])


def nested_overlap(a, e, other_a, other_e, l):
    """Return O_l by one tanh–sinh rule within another, in the eccentric anomalies, cut at every kink."""
    t = np.arange(-3.2, 3.2, 1 / 96)
    x = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    dx = np.pi / 96 * np.cosh(t) * x * (1 - x)

    def radii_and_times(a, e, kinks):
        height = np.clip((kinks / a - (1 - e)) / max(2 * e, 1e-100), 0, 1)
        cuts = np.pad(2 * np.arcsin(np.sqrt(height)), ((0, 0), (1, 1)), constant_values=(0, np.pi))[..., None]
        lengths = np.diff(cuts, axis=1)
        scaled = 1 - e + 2 * e * np.sin((cuts[:, :-1] + lengths * x) / 2) ** 2
        return (a * scaled).reshape(len(kinks), -1), (scaled * lengths * dx / np.pi).reshape(len(kinks), -1)

    radius, time = radii_and_times(a, e, other_a * np.array([[1 - other_e, 1 + other_e]]))
    other, other_time = radii_and_times(other_a, other_e, radius.T)
    low, high = np.minimum(radius.T, other), np.maximum(radius.T, other)
    return np.array([(time.T * other_time * (low / high) ** each / high).sum() for each in l])


def sorted_radii_energy(stars, l_max, radii=24):
    """Return E without self terms: the pair sum with each orbit replaced by a few radii, done by running sums."""
    phase = np.random.default_rng(0).random((len(stars), 1))  # so that two orbits' errors are independent
    scaled = 1 - stars.e[:, None] * np.cos(2 * np.pi * (np.arange(radii) + phase) / radii)
    scaled.sort(axis=1)
    radius, mass = stars.a[:, None] * scaled, stars.m[:, None] * scaled / radii
    order = np.argsort(radius, axis=None)
    energy = 0.0
    for l in range(2, l_max + 1, 2):
        inner, outer = (
            mass * (radius / np.sqrt(stars.a.max())) ** l,
            mass / radius * (np.sqrt(stars.a.max()) / radius) ** l,
        )
        pairs = -(outer[:, 1:] * inner.cumsum(axis=1)[:, :-1]).sum()
        inner, outer, star = inner.ravel()[order], outer.ravel()[order], order // radii
        for harmonic in real_harmonics(stars.direction, l):
            values = harmonic[star]
            pairs += 4 * np.pi / (2 * l + 1) * (outer * values)[1:] @ (inner * values).cumsum()[:-1]
        energy += eval_legendre(l, 0) ** 2 * pairs
    return energy / len(stars) ** 2


def zonal(l_max, z):
    l = np.arange(2, l_max + 1, 2)[:, None]
    return np.sqrt((2 * l + 1) / (4 * np.pi)) * eval_legendre(l, z)


def fine_nodes(start=0.0, stop=np.pi, panels=150):
    """Return z and dz for θ from `start` to `stop`, on panels that crowd towards both ends."""
    edges = start + (stop - start) * (1 - np.cos(np.linspace(0, np.pi, panels + 1))) / 2
    x, w = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    theta = edges[:-1, None] + half * (1 + x)
    return np.cos(theta).ravel(), (half * w * np.sin(theta)).ravel()


def plain_density(distribution, z):
    """Return p[mass, ring, z] straight from its definition."""
    populations, (nodes, dz) = distribution.populations, fine_nodes()
    both = np.concatenate([nodes, z])
    potential = distribution.field.T @ zonal(2 * len(distribution.field), both)
    potential += distribution.gamma * np.outer(np.sqrt(populations.a * (1 - populations.e**2)), both)
    weights = np.exp(populations.mass[:, :, None] * (potential - potential.max(axis=1, keepdims=True)))
    return weights[..., nodes.size :] / (weights[..., : nodes.size] @ dz)[..., None]
