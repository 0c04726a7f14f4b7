"""Workers as MPI ranks. Rank 0 is the master. MPI is imported only under a launcher.

Messages are plain sends: `mpi4py.futures` passes too few tasks a second for 10,000 ranks, and cannot halt one.
"""

import atexit
import os
import sys
import threading
import time
from functools import cache
from importlib import import_module
from importlib.metadata import distributions
from typing import TYPE_CHECKING

from vrr_hpc.errors import InputError, RunError
from vrr_hpc.stop import Stop, ignore_signals
from vrr_hpc.sweep.pool.launcher import Launch, end_all_ranks_on_error, launch
from vrr_hpc.sweep.pool.messages import Dismissal, Received
from vrr_hpc.sweep.pool.worker import Worker, describe_fault

if TYPE_CHECKING:
    from mpi4py import MPI


def launched_ranks() -> int:
    """Return how many processes a launcher started, or 1 without one. Under a launcher, this starts MPI."""
    if (launched := launch()) is None:
        return 1
    try:
        return world().Get_size()
    except RunError:
        if launched.ranks == 1:  # nothing says that there are others, and any that exist report the fault
            return 1
        raise


@cache
def world() -> "MPI.Intracomm":
    """Start MPI, and return a communicator of our own over all the ranks that the launcher started."""
    launched = launch() or Launch(ranks=1, exact=True)
    try:
        _start()
    except (ImportError, RuntimeError) as error:
        raise RunError(
            f"a launcher started {launched}, but no MPI library can be loaded "
            f"({str(error).splitlines()[0]}). Load your site's MPI module, or install vrr-hpc[mpich]."
        ) from None
    from mpi4py import MPI

    size = MPI.COMM_WORLD.Get_size()
    if size < launched.ranks or (launched.exact and size > launched.ranks):
        library = " ".join(MPI.Get_library_version().splitlines()[0].split(",")[0].split())
        interactive = " If this is just a shell from `srun --pty`, run `unset SLURM_STEP_NUM_TASKS` first."
        raise RunError(
            f"the launcher started {launched}, but MPI sees {size}: the launcher does not match the "
            f"library ({library}). Use that library's own mpiexec, or srun with --mpi=pmi2 or --mpi=pmix."
            + (interactive if "SLURM_PTY_PORT" in os.environ else "")
        )
    atexit.register(ignore_signals)
    end_all_ranks_on_error()
    return MPI.COMM_WORLD.Dup()


def _start() -> None:
    """One thread calls MPI. At mpi4py's default level, `multiple`, Open MPI drops a UCX built without threads."""
    import mpi4py

    on_main_thread = threading.current_thread() is threading.main_thread()
    if "thread_level" not in vars(mpi4py.rc):  # a script's own choice stands
        mpi4py.rc.thread_level = "funneled" if on_main_thread else "serialized"  # the main thread ends MPI
    # Some sites set this for their login nodes. Unless mpi4py starts MPI, it neither ends nor aborts it.
    os.environ.pop("MPI4PY_RC_INITIALIZE", None)
    # Over UCX, MPICH 5.0 sends whatever lies in memory behind its address. That can make a line too long for
    # srun --mpi=pmi2, which sets PMI_JOBID, and then every rank waits for ever. The wheel has libfabric too.
    if "PMI_JOBID" in os.environ and any(distributions(name="mpich")):
        os.environ.setdefault("MPICH_CH4_NETMOD", "ofi")
    import_module("mpi4py.MPI")


def share_fault(fault: Exception | None) -> None:
    """Wait for all ranks. If any brings a fault, raise the first on every one of them."""
    _meet()
    faults = world().allgather(fault)
    if failed := [rank for rank, each in enumerate(faults) if each is not None]:
        first = faults[failed[0]]
        if len(failed) == len(faults):
            raise first
        raise (InputError if isinstance(first, InputError) else RunError)(f"on rank {failed[0]}: {first}")


def abort_at_exit(code: int) -> None:
    """End all ranks when this one exits. Finalize would wait for them until the allocation ends."""
    from mpi4py.run import set_abort_status

    set_abort_status(code)


class RankPool:
    def __init__(self) -> None:
        _meet()
        self._comm = world()
        self._inbox = _Inbox(longest_nap=0.001)
        self._sending: list[MPI.Request] = []

    def size_for(self, tasks: int, worker_bytes: float) -> int:
        return min(self._comm.Get_size() - 1, tasks)

    def enlist(self, size: int) -> None:
        """The launcher has started them."""

    def name(self, worker: int) -> str:
        return f"rank {worker + 1}"

    def send(self, worker: int, message: object) -> None:
        # A blocking send to a dead rank would never return.
        request = self._comm.isend(message, worker + 1)
        if not request.Test():
            self._sending.append(request)

    def receive(self, timeout: float) -> Received | None:
        if self._sending:
            self._sending = [request for request in self._sending if not request.Test()]
        received = self._inbox.receive(timeout)
        return None if received is None else Received(sender=received.sender - 1, message=received.message)

    def dismiss(self, outcome: object, patience: float) -> bool:
        """Send the workers away, and return whether all of them answered."""
        waiting = set(range(self._comm.Get_size() - 1))
        for worker in waiting:
            self.send(worker, Dismissal(outcome))
        while waiting and (received := self.receive(patience)):
            if isinstance(received.message, Dismissal):
                waiting.discard(received.sender)
        return not waiting


def serve(stop: Stop) -> object:
    """Be a worker until the master dismisses this rank, and return the master's outcome."""
    _meet()
    link = _Link()
    try:
        outcome = Worker(link, stop).serve()
        link.send(Dismissal())
    except BaseException as error:
        print(f"Error: rank {world().Get_rank()}: {describe_fault(error)}", file=sys.stderr, flush=True)
        world().Abort(1)
    return outcome


def _meet() -> None:
    """Wait for all ranks, so that one that a script has kept busy is not taken for dead."""
    barrier = world().Ibarrier()
    while not barrier.Test():
        time.sleep(0.005)


class _Inbox:
    """Waits by napping, since a blocking receive spins on a core that a worker could use."""

    def __init__(self, longest_nap: float) -> None:
        from mpi4py import MPI

        self._comm, self._status, self._longest_nap = world(), MPI.Status(), longest_nap

    def receive(self, timeout: float) -> Received | None:
        start = time.monotonic()
        # The first probe after a nap may do no more than let the library notice a message.
        while not (message := self._probe() or self._probe()):
            if (now := time.monotonic()) >= start + timeout:
                return None
            time.sleep(min(self._longest_nap, (now - start) / 4))
        return Received(sender=self._status.Get_source(), message=message.recv())

    def _probe(self) -> "MPI.Message | None":
        return self._comm.improbe(status=self._status)


class _Link:
    def __init__(self) -> None:
        self._inbox = _Inbox(longest_nap=0.02)

    def send(self, message: object) -> None:
        world().send(message, 0)

    def receive(self, timeout: float) -> object | None:
        received = self._inbox.receive(timeout)
        return None if received is None else received.message
