"""A cluster as a list of stars."""

from dataclasses import dataclass

import numpy as np

from vrr_hpc.errors import InputError
from vrr_hpc.numerics.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Stars:
    """Masses, semi-major axes, eccentricities, and the directions L̂ of the angular momenta, of shape (N, 3).

    Directions may have any length and are normalised.
    """

    m: FloatArray
    a: FloatArray
    e: FloatArray
    direction: FloatArray

    def __post_init__(self) -> None:
        m, a, e, direction = map(_plain_copy, (self.m, self.a, self.e, self.direction))
        if not (m.ndim == 1 and m.size and m.shape == a.shape == e.shape and direction.shape == (m.size, 3)):
            raise InputError(
                f"m, a, e and direction have the shapes {m.shape}, {a.shape}, {e.shape} and {direction.shape}. "
                "Give (N,), (N,), (N,) and (N, 3), for at least one star."
            )
        length = np.hypot(np.hypot(direction[:, 0], direction[:, 1]), direction[:, 2])
        for valid, rule in (
            ((m > 0) & np.isfinite(m), "a finite m above 0"),
            ((a > 0) & np.isfinite(a), "a finite a above 0"),
            ((e >= 0) & (e < 1), "an e of at least 0 and below 1"),
            ((length > 0) & np.isfinite(length), "a finite direction other than zero"),
        ):
            if not valid.all():
                raise InputError(f"the star at index {valid.argmin()} lacks {rule}. Mend it or leave it out.")
        direction /= length[:, None]
        for name, values in (("m", m), ("a", a), ("e", e), ("direction", direction)):
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def __len__(self) -> int:
        return self.m.size

    @property
    def angular_momentum(self) -> FloatArray:
        """Each star's L = m √(a (1 − e²))."""
        return self.m * np.sqrt(self.a * (1 - self.e**2))

    def aligned(self) -> "Stars":
        """Return the same cluster, rotated so that its total angular momentum lies along +z."""
        total = (self.angular_momentum[:, None] * self.direction).sum(axis=0)
        if not total.any():
            return self
        z = total / np.abs(total).max()
        x = np.cross(z, np.eye(3)[np.abs(z).argmin()])
        frame = np.array([axis / np.linalg.norm(axis) for axis in (x, np.cross(z, x), z)])
        return Stars(self.m, self.a, self.e, np.einsum("ij,nj->ni", frame, self.direction))


def _plain_copy(values: FloatArray) -> FloatArray:
    """A masked value becomes NaN, and so is refused."""
    if type(values) is not np.ndarray:
        values = np.ma.array(values, dtype=np.float64).filled(np.nan)
    return np.array(values, np.float64)
