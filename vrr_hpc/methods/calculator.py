"""Running a method in this process: its kernels, its threads, and its results by their index."""

from collections.abc import Iterable
from functools import cache
from importlib import import_module
from threading import Event

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)
from threadpoolctl import threadpool_limits

from vrr_hpc.methods.grid import Index
from vrr_hpc.methods.protocol import Checkpoints, Compute, Method, Result
from vrr_hpc.numerics.cache import is_warm
from vrr_hpc.status import Status

_LONGEST_MESSAGE = 1000


class Calculator:
    """Computes a method's results, and sets a grid point up only when the index moves to another.

    Naming the results that are `expected`, in their order, may make them quicker. It never changes one.
    """

    def __init__(self, method: Method, expected: Iterable[Index] = ()) -> None:
        limit_threads()
        self._method = method
        self._expected: dict[Index, list[Index]] = {}
        for index in expected:
            self._expected.setdefault(index[: -method.shared_dims], []).append(index)
        self._prepared_point: Index | None = None
        self._compute: Compute

    def attempt(self, index: Index, checkpoints: Checkpoints, halt: Event) -> Result:
        """Return the result. If computing it raises, its status is `error`. Halted is passed on."""
        point = index[: -self._method.shared_dims]
        try:
            if point != self._prepared_point:
                self._compute = self._method.prepare_for(index, self._expected.get(point, ()))
                self._prepared_point = point
            return self._compute(index, checkpoints, halt)
        except Exception as error:
            message = f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]
        try:
            return Result(Status.ERROR, self._method.salvage(index), message)
        except Exception:
            return Result(Status.ERROR, {}, message)


def must_compile(method: Method | type[Method]) -> bool:
    """Whether the method has kernels that are not in the cache."""
    module = method.kernel_module if isinstance(method, type) else method.job_kernel_module()
    return module is not None and not is_warm(module)


def import_kernels(method: Method) -> None:
    if module := method.job_kernel_module():
        import_module(module)


def warm_up(method: Method) -> None:
    """Compile the method's kernels, or load them from the cache."""
    if module := method.job_kernel_module():
        import_module(module).warm_up()


@cache
def limit_threads() -> None:
    """The last bits of a result depend on the number of BLAS's threads."""
    threadpool_limits(1)
