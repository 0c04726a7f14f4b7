"""Read a sweep a slab at a time, so that memory does not grow with it, and say which results count."""

import difflib
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import xarray as xr

from vrr_hpc.errors import InputError
from vrr_hpc.status import Status

Box = tuple[slice, ...]

# Values in a slab: 8 MB of float64.
SLAB_VALUES = 2**20

# These describe the drawn cluster, so they have values even where no equilibrium was found.
INVARIANTS = ("energy", "spin")

# The coordinate that holds each result's number among the realisations, whatever has been selected.
DRAW = "draw"
# The attribute that names the store which keeps the rows of a sweep's catalogues, if it has any.
CATALOGUES_IN = "catalogues_in"


def boxes(shape: Sequence[int], size: int) -> Iterator[Box]:
    """Cut an array into boxes of at most `size` elements, which follow one another in C order."""
    steps: list[int] = []
    for length in reversed(shape):
        steps.insert(0, max(1, min(length, size)))
        size //= max(1, length)
    for corner in product(*(range(0, length, step) for length, step in zip(shape, steps, strict=True))):
        yield tuple(slice(at, min(at + step, length)) for at, step, length in zip(corner, steps, shape, strict=True))


class Slabs:
    """A sweep, or any selection from one, seen as arrays over its grid's axes and then `realisation`."""

    def __init__(self, sweep: xr.Dataset) -> None:
        if not isinstance(sweep, xr.Dataset) or "status" not in sweep:
            raise InputError("this is not a sweep: it has no status. Give what open_sweep returns, or a selection.")
        self.sweep = sweep
        self.size = SLAB_VALUES
        self.axes = tuple(str(dim) for dim in sweep["status"].dims if dim != "realisation")
        self.dims = (*self.axes, "realisation")
        self.shape = tuple(sweep.sizes.get(dim, 1) for dim in self.dims)

    def __iter__(self) -> Iterator[Box]:
        return self.boxes(1)

    def boxes(self, values_per_result: int) -> Iterator[Box]:
        return boxes(self.shape, self.size // values_per_result)

    def computed(self) -> Iterator[tuple[Box, np.ndarray]]:
        """Yield the boxes that are not wholly pending, each with its status."""
        for box in self:
            if (status := self.read("status", box)).any():
                yield box, status

    @property
    def scalars(self) -> list[str]:
        """The variables that have one number for each result."""
        names = [str(name) for name, variable in self.sweep.data_vars.items() if set(variable.dims) <= set(self.dims)]
        return [name for name in names if name != "status"]

    @property
    def coords(self) -> dict[str, xr.Variable]:
        """The grid's coordinates, with those that a selection has fixed. An axis that has none is numbered."""
        status = self.sweep["status"]
        coords = {axis: status[axis] for axis in self.axes} | dict(status.coords)
        return {str(name): coord.variable for name, coord in coords.items() if "realisation" not in coord.dims}

    def require(self, name: str) -> None:
        known = sorted({*self.scalars, *(each for each in INVARIANTS if each in self.sweep.coords)})
        if name not in known:
            close = difflib.get_close_matches(str(name), known, n=1)
            cure = f'Did you mean "{close[0]}"?' if close else f"Give one of {', '.join(known)}."
            raise InputError(f'this sweep has no variable "{name}" with a number for each result. {cure}')

    def read(self, name: str, box: Box) -> np.ndarray:
        """Return a variable or a coordinate over `box`, with its own further dimensions last."""
        variable = self.sweep.variables[name]
        cuts = dict(zip(self.dims, box, strict=True))
        further = {dim: size for dim, size in variable.sizes.items() if dim not in cuts}
        piece = variable.isel(cuts, missing_dims="ignore").load()
        return piece.set_dims({dim: cut.stop - cut.start for dim, cut in cuts.items()} | further).values

    def sample(self, name: str, box: Box, status: np.ndarray | None = None) -> np.ndarray:
        """Return a variable over `box`, with NaN for each result that does not enter its statistics.

        Only ok results enter, except for energy and spin, where every computed one does: whether a cluster has an
        equilibrium depends on those two, so that leaving out the failures would bias them.
        """
        status = self.read("status", box) if status is None else status
        enters = status > Status.PENDING if name in INVARIANTS else status == Status.OK
        return np.where(enters, self.read(name, box), np.nan).astype(float, copy=False)
