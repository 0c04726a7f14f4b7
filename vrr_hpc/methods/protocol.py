"""What a sweep needs to know about a computation. The store, the master, the workers and Slurm know nothing else.

A method's file must load without numba, since the master imports it. Import the solver inside `prepare`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from threading import Event
from typing import Any, ClassVar, NamedTuple, Protocol

from numpy.typing import NDArray

from vrr_hpc.declaration import Declared
from vrr_hpc.methods.grid import Grid, Index
from vrr_hpc.methods.variables import Dimension, Variable
from vrr_hpc.physics.realisation import Realisation
from vrr_hpc.settings import Settings
from vrr_hpc.status import Status


class Checkpoint(NamedTuple):
    """Everything needed to carry a result on to the bits of an unbroken run, with its output so far.

    `done` is how far it has come, in the units of `Method.goal`. `state` holds arrays of numbers.
    """

    done: float
    state: Mapping[str, NDArray]


class Halted(BaseException):
    """The sweep is stopping, and this result stays pending. Like KeyboardInterrupt, it is not an error."""


class Checkpoints(Protocol):
    """Where one result keeps its checkpoint."""

    def load(self) -> Checkpoint | None:
        """Return the checkpoint to carry on from, or None to start afresh."""

    def offer(self, checkpoint: Checkpoint) -> None:
        """Call this at least about once a second. It saves when a save is due, and after a halt it raises Halted."""


class Result(NamedTuple):
    """`values` are by variable. An ok result gives them all, and any other may leave some out.

    `message` tells the user why the result is not ok. A method with a `growing_key` returns its `last_checkpoint`.
    """

    status: Status
    values: Mapping[str, Any]
    message: str | None = None
    last_checkpoint: Checkpoint | None = None


# Computes one result. The event is set when the sweep halts: a long step may watch it, to offer a checkpoint early.
Compute = Callable[[Index, Checkpoints, Event], Result]


class KeyTable(NamedTuple):
    """A method's own table in a job file. Its keys must differ from those of every other table.

    `keys` is a frozen `Declared` dataclass. A job must give those in `required`, and those in `axes` are axes of the
    grid, after all others. Raising `growing_key` is growth: it may lengthen inner dimensions, and finished results
    become pending again and carry on from their last checkpoint.
    """

    name: str
    keys: type[Declared]
    required: tuple[str, ...] = ()
    axes: tuple[str, ...] = ()
    growing_key: str | None = None


class Method(ABC):
    """One thing that a sweep can compute, for one grid. `choosing.METHODS` lists them all."""

    table: ClassVar[KeyTable | None] = None
    # The module whose `warm_up()` compiles the method's kernels, if it has any.
    kernel_module: ClassVar[str | None] = None
    # Whether it uses random numbers. If not, each grid point has one result, whatever `realisations` says.
    is_random: ClassVar[bool] = True
    # One call of `prepare` serves all results that differ only in so many of the last dimensions.
    shared_dims: ClassVar[int] = 1

    def __init__(self, grid: Grid) -> None:
        self.grid = grid

    @classmethod
    def suits(cls, grid: Grid) -> bool:
        """Whether a job asks for this method. Usually it does so by having the method's table."""
        return cls.table is not None and isinstance(grid.options, cls.table.keys)

    def job_kernel_module(self) -> str | None:
        """The `kernel_module`, unless this job needs more kernels than most do."""
        return self.kernel_module

    def check(self) -> None:  # noqa: B027
        """Raise InputError if the job's keys do not go together. Stores are checked too, so ignore the machine."""

    def require_memory(self) -> None:
        """Raise InputError if a grid point is too large for this machine."""
        if self.grid.components:
            self.grid.require_star_memory()
            return
        for corner in self.grid.corners():
            corner.require_memory()

    @abstractmethod
    def variables(self) -> tuple[Variable, ...]:
        """Return what is stored of each result, beside its status."""

    def dimensions(self) -> tuple[Dimension, ...]:
        """Return the inner dimensions of the variables."""
        return ()

    def axis_variables(self) -> tuple[Variable, ...]:
        """Describe those axes that need more than their key's help, such as units."""
        return ()

    @abstractmethod
    def result_seconds(self) -> float:
        """Return the time of the slowest result on one core, to a factor of a few. It sizes a new store's blocks."""

    @abstractmethod
    def worker_bytes(self) -> float:
        """Return the rough peak memory of one worker."""

    @property
    def goal(self) -> float | None:
        """The `done` of a finished result, or None for a method that takes no checkpoints."""
        return None

    def checkpoint_bytes(self) -> int:
        """Return the rough size of a last checkpoint. `plan` counts it, where a `growing_key` has them kept."""
        return 0

    @abstractmethod
    def prepare(self, index: Index) -> Compute:
        """Set up the grid point of `index`, and return the function that computes its results.

        A result must depend on the grid and its own index alone, never on those computed before it.
        """

    def prepare_for(self, index: Index, expected: Sequence[Index]) -> Compute:
        """Do as `prepare` does, knowing which of the point's results will probably be asked for, and in what order."""
        return self.prepare(index)

    def salvage(self, index: Index) -> Mapping[str, Any]:
        """Return the values that are still worth storing of a result whose computation raised."""
        return {}

    def implied_values(self) -> dict[str, Any]:
        """Return the keys whose defaults follow from the `growing_key`. A store keeps these values as it grows."""
        return {}

    @property
    def cure_for_size(self) -> str | None:
        """How to make the store smaller, if its results are so large that one beyond the disk is refused at once."""
        return None

    def settings_of(self, index: Index) -> Settings:
        return self.grid.settings_at(**self.grid.point_at(index))

    def stars_of(self, index: Index) -> Realisation:
        """Return the cluster of one result, be it drawn from [cluster] or made of components."""
        return self.grid.realise(index[-1], **self.grid.point_at(index))

    @property
    def growing_key(self) -> str | None:
        return self.table.growing_key if self.table else None
