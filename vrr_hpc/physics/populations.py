"""Populations: groups of stars that share a mass and a ring (a, e)."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, IntArray
from vrr_hpc.physics.stars import Stars
from vrr_hpc.settings import Settings

MAX_SHOWN_STARS = 200


@dataclass(frozen=True, eq=False)
class Populations:
    """The `mass` and number fraction `weight` of each population, as [mass bin, ring], and each ring's `a` and `e`.

    Binned rings are numbered i_a · N_e + i_e. Single stars form one row, with a ring each and no `mass_edges`.
    If they are many, densities and plots group them between the `shown_edges`.
    """

    mass: FloatArray
    weight: FloatArray
    a: FloatArray
    e: FloatArray
    mass_edges: FloatArray | None
    shown_edges: FloatArray | None = None

    @property
    def ring_momentum(self) -> FloatArray:
        """λ_r = √(a (1 − e²)), the angular momentum per unit mass."""
        return np.sqrt(self.a * (1 - self.e**2))

    @property
    def shown_mass(self) -> FloatArray:
        """The mass under which each population is shown: its own, or the geometric centre of its group."""
        edges = self.shown_edges
        return self.mass if edges is None else np.sqrt(edges[1:] * edges[:-1])[self._shown_bin(edges)]

    @property
    def occupied_mass_bins(self) -> IntArray:
        """Which of the mass bins, or of the groups, hold stars."""
        edges = self.shown_edges
        return np.flatnonzero(self.weight.any(axis=1)) if edges is None else np.unique(self._shown_bin(edges))

    def _shown_bin(self, edges: FloatArray) -> IntArray:
        return np.searchsorted(edges[1:-1] * (1 - 1e-12), self.mass, side="right")

    def heavy_share(self, m_c: float) -> FloatArray:
        """Return the share of each population with m ≥ m_c: of a bin, the share of its width in ln m."""
        edges = self.mass_edges
        if edges is None or edges[0] == edges[-1] or m_c <= edges[0]:
            return (self.mass >= m_c).astype(np.float64)
        return _heavy_share_of_bins(np.asarray(edges, np.float64).tobytes(), float(m_c), self.a.size)

    def heavy_weight(self, m_c: float) -> FloatArray:
        """Return the number fraction of heavy stars in each population."""
        return self.weight * self.heavy_share(m_c)

    def counted(self, counts: IntArray) -> "Populations":
        """Return the same bins, weighted by `counts` of stars."""
        return Populations(self.mass, counts / counts.sum(), self.a, self.e, self.mass_edges, self.shown_edges)


@functools.lru_cache(maxsize=4)
def _heavy_share_of_bins(edges_bytes: bytes, m_c: float, rings: int) -> FloatArray:
    """All the realisations on sampled bins ask for the same one."""
    edges = np.frombuffer(edges_bytes)
    share = np.log(edges[1:] / m_c) / np.maximum(np.log(edges[1:] / edges[:-1]), 1e-300)
    # An edge that equals m_c but for rounding must not leave a sliver of light stars counted as heavy.
    return np.broadcast_to(np.clip(share, 0, 1).round(13)[:, None], (share.size, rings))


class BinEdges(NamedTuple):
    """Bins are logarithmic in m and a, with geometric centres, and linear in e, with arithmetic centres."""

    m: FloatArray
    a: FloatArray
    e: FloatArray

    @classmethod
    def spanning(cls, low: tuple[float, ...], high: tuple[float, ...], bins: tuple[int, ...]) -> "BinEdges":
        """Cut the ranges of (m, a, e) into `bins`. A range of zero width is one bin."""
        spacings: tuple[Callable[..., FloatArray], ...] = (np.geomspace, np.geomspace, np.linspace)
        return cls(
            *(
                spacing(start, stop, count + 1) if stop > start else np.full(2, float(start))
                for spacing, start, stop, count in zip(spacings, low, high, bins, strict=True)
            )
        )

    @classmethod
    def of(cls, settings: Settings) -> "BinEdges":
        cluster = settings.cluster
        return cls.spanning((1, 1, cluster.e_min), (cluster.m_max, cluster.a_max, cluster.e_max), settings.model.bins)

    def centres(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        return np.sqrt(self.m[1:] * self.m[:-1]), np.sqrt(self.a[1:] * self.a[:-1]), (self.e[1:] + self.e[:-1]) / 2

    def populations(self, amounts: FloatArray | IntArray) -> Populations:
        """Return the populations whose weights are proportional to `amounts`."""
        m, a, e = self.centres()
        weight = amounts.reshape(m.size, -1) / amounts.sum()
        return Populations(
            mass=np.outer(m, np.ones(a.size * e.size)),
            weight=weight,
            a=a.repeat(e.size),
            e=np.tile(e, a.size),
            mass_edges=self.m,
        )


def midpoint_populations(settings: Settings) -> Populations:
    """Return the paper's populations: each weight is the power laws at the bin's centre times its volume."""
    edges, cluster = BinEdges.of(settings), settings.cluster
    m, a, e = edges.centres()
    # A logarithmic bin's width is proportional to its centre, and the bins in e are all as wide.
    relative_e = np.linspace(cluster.e_min / (cluster.e_max or 1), 1, 2 * e.size + 1)[1::2]
    factors = (m ** (cluster.gamma_m + 1), a ** (cluster.gamma_a + 1), relative_e**cluster.gamma_e)
    return edges.populations(np.einsum("i,j,k->ijk", *(each / each.max() for each in factors)))


def star_populations(stars: Stars, mass_bins: int = 10, mass_range: tuple[float, float] | None = None) -> Populations:
    """Make each star a population of weight 1/N, on a ring of its own.

    They are shown in `mass_bins` over the `mass_range`, if one is given, and many stars over their own range.
    """
    edges = None
    if mass_range or len(stars) > MAX_SHOWN_STARS:
        low, high = mass_range or (stars.m.min(), stars.m.max())
        edges = np.geomspace(low, high, mass_bins + 1) if high > low else np.full(2, float(low))
    weight = np.full((1, len(stars)), 1 / len(stars))
    return Populations(mass=stars.m[None], weight=weight, a=stars.a, e=stars.e, mass_edges=None, shown_edges=edges)
