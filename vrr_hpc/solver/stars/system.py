"""A list of stars as the solver sees them. Each has the weight w = 1/N, and feels only the other stars:

    u_l(i) = β Σ_{j≠i} J_l(i, j) q_l(j)        E = ½ Σ_l Σ_{i≠j} q_l(i) J_l(i, j) q_l(j)        q_l(j) = w m_j ⟨Y_l⟩_j

With `self_energy` both sums include i = j. Arrays over stars are [l, star], in the field engine's order.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vrr_hpc.numerics import alignment
from vrr_hpc.numerics.arrays import FloatArray
from vrr_hpc.numerics.lanes import DOUBLES
from vrr_hpc.numerics.reordering import inverse, take_rows
from vrr_hpc.numerics.threads import large_parts, parts, spread
from vrr_hpc.physics.field.engine import Field, field_of, mass_classes
from vrr_hpc.physics.field.on_splines import SplineField
from vrr_hpc.physics.harmonics import polar_values
from vrr_hpc.settings import Model
from vrr_hpc.solver.stars import arrays
from vrr_hpc.solver.stars import covariance as algebra
from vrr_hpc.solver.stars.ladder import features, ladder
from vrr_hpc.solver.stars.moments import Quadrature, Weights, star_moments


class StarMoments(NamedTuple):
    q: FloatArray
    covariance: FloatArray
    # Room for what follows from them:
    spare: FloatArray  # [3, l, star], for their reactions
    potential: FloatArray
    gap: FloatArray
    log_partition: float = math.nan  # Σ w ln ⟨exp(m ψ)⟩
    momentum: float = math.nan  # L = Σ w m λ ⟨z⟩


class StarSystem:
    def __init__(self, field: Field, weights: Weights, self_energy: bool) -> None:
        self.field, self.weights, self.self_energy, self.l_max = field, weights, self_energy, 2 * len(field.own)
        self._polar = polar_values(self.l_max)
        self._parts, self._large_parts = (
            [*whole, slice(last.start, field.own.shape[1])]
            for *whole, last in (parts(field.order.size), large_parts(field.order.size))
        )
        momentum, response = self.over_stars(arrays.totals, *weights, field.own)
        self.total_momentum = float(momentum)
        self.typical_beta = 4 * np.pi / float(response)  # the order of the β at which isotropic stars start to align

    @classmethod
    def of(cls, m: FloatArray, a: FloatArray, e: FloatArray, model: Model) -> "StarSystem":
        # Stars of like mass need like quadratures, so they go into the same vectors.
        field = field_of(a, e, model, rank=mass_classes(m))
        mass, momentum, weight = table = alignment.empty((3, field.own.shape[1]))
        table[:, m.size :] = 0.0

        def fill(part: slice) -> None:
            """The orbits' a and e make way for λ and w."""
            np.sqrt(momentum[part] * (1 - weight[part] ** 2), out=momentum[part])
            weight[part] = 1 / m.size

        take_rows((m, a, e), field.order, table)
        spread(fill, large_parts(m.size))
        return cls(field, Weights(mass=mass, momentum=momentum, weight=weight), model.self_energy)

    def polar_moments(self) -> FloatArray:
        """Return q with every star at a pole."""
        q, polar, (mass, _, weight) = self.blank(), self._polar[:, None], self.weights
        spread(lambda part: np.multiply(polar, weight[part] * mass[part], out=q[:, part]), self._large_parts)
        return q

    def ceiling(self) -> float:
        """Return the E of those moments."""
        return float(self.potential(self.polar_moments())[1])

    def blank(self) -> FloatArray:
        return alignment.empty(self.field.own.shape)

    def by_part(self, kernel: Callable[..., Any], *arguments: Any, is_slow: bool = False) -> list[Any]:
        """Run a kernel whose last arguments are a range of stars over all of them. Return what each part gives.

        A function that runs several kernels on its range finds the stars in the cache after the first. One that
        `is_slow` gets smaller parts, so that the threads end together.
        """
        shares = self._parts if is_slow else self._large_parts
        return spread(lambda part: kernel(*arguments, part.start, part.stop), shares)

    def over_stars(self, kernel: Callable[..., Any], *arguments: Any, is_slow: bool = False) -> Any:
        """Run such a kernel, and add up what it returns."""
        if len(self._parts) == 1:
            return np.float64(kernel(*arguments, 0, self._parts[0].stop))
        return np.add.reduce(self.by_part(kernel, *arguments, is_slow=is_slow))

    def dot(self, x: FloatArray, y: FloatArray) -> float:
        return self.over_stars(arrays.dot, x, y)

    def blank_moments(self) -> StarMoments:
        """Return room for the moments, in one piece of memory, which can then have huge pages."""
        n_l, stars = self.field.own.shape
        room = alignment.empty((6 * n_l + algebra.packed(n_l + 1, 0), stars))
        rows, covariance = (
            room[: 6 * n_l].reshape(6, n_l, stars),
            room[6 * n_l :].reshape(stars // DOUBLES, -1, DOUBLES),
        )
        return StarMoments(q=rows[0], covariance=covariance, spare=rows[1:4], potential=rows[4], gap=rows[5])

    def moments(
        self,
        u: FloatArray,
        gamma: float,
        level: int,
        finely: bool = False,
        room: StarMoments | None = None,
        with_covariance: bool = True,
        order: int = 0,
    ) -> StarMoments:
        """Evaluate the moments, `level` levels above the quadrature that each star is expected to need.

        They overwrite those in `room`, if it is given.
        """
        room = room or self.blank_moments()
        quadrature = Quadrature(
            ladder=ladder(self.l_max),
            extra_levels=level,
            finely=finely,
            features=features(self.l_max, order),
            centred=order == 0,
            with_covariance=with_covariance,
        )
        log_partition, momentum = self.over_stars(
            star_moments, self.weights, u, gamma, quadrature, room.q, room.covariance, is_slow=True
        )
        return room._replace(log_partition=log_partition, momentum=momentum)

    def reduced(self, q: FloatArray) -> FloatArray:
        """Return Bᵀ q."""
        self.field.reduce(q, y := self.field.blank())
        return y

    def reduced_each(self, q: FloatArray) -> FloatArray:
        """Return Bᵀ q for each of q[set, l, star]."""
        if not isinstance(self.field, SplineField):
            return np.array([self.reduced(each) for each in q])
        self.field.reduce_each(q, y := np.empty((len(q), *self.field.blank().shape)))
        return y

    def expanded(self, v: FloatArray, out: FloatArray | None = None) -> FloatArray:
        """Return B v."""
        self.field.expand(v, u := self.blank() if out is None else out)
        return u

    def potential(self, q: FloatArray, out: FloatArray | None = None) -> tuple[FloatArray, float]:
        """Return the field Jq that each star feels, and the energy ½ q·Jq."""
        field = self.expanded(self.reduced(q), out)
        return field, self.over_stars(self.remove_own, field, 1.0, q) / 2

    def in_given_order(self, values: FloatArray) -> FloatArray:
        """Return an array [l, star] for the stars as they were given."""
        order = self.field.order
        return take_rows(values, inverse(order), np.empty((len(values), order.size)))

    def remove_own(self, u: FloatArray, factor: float, q: FloatArray, begin: int, end: int) -> float:
        """For a range of stars, take factor J_ii q off u, unless a star does feel itself. Return q·u."""
        return algebra.remove_own(u, 0.0 if self.self_energy else factor, self.field.own, q, begin, end)

    def largest_exponent(self, u: FloatArray, gamma: float, begin: int, end: int) -> float:
        return arrays.largest_exponent(self.weights.mass, self.weights.momentum, self._polar, u, gamma, begin, end)

    def respond(self, moments: StarMoments, u: FloatArray, gamma: float = 0.0) -> FloatArray:
        """Return the change in q that a small change (u, λγ) in the exponents makes, in the moments' spare room."""
        self.by_part(algebra.respond, moments.covariance, self.weights.momentum, u, gamma, q := moments.spare[0])
        return q

    def entropy(self, u: FloatArray, gamma: float, moments: StarMoments) -> float:
        return moments.log_partition - self.dot(u, moments.q) - gamma * moments.momentum
