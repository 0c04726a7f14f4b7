"""Maximum-entropy equilibria of vector resonant relaxation (Magnan et al. 2022).

The names in ``__all__`` are the public interface; the modules behind them are not. Each loads on first use, so that
importing the package costs neither numba nor MPI.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vrr_hpc.errors import InputError, RunError
    from vrr_hpc.io.catalogue import Catalogue, read_stars
    from vrr_hpc.physics.distribution import Distribution
    from vrr_hpc.physics.invariants import Invariants, invariants
    from vrr_hpc.physics.stars import Stars, draw_stars
    from vrr_hpc.settings import Cluster, Measure, Model, Settings
    from vrr_hpc.solver.branches import branches
    from vrr_hpc.solver.discretisation import discretisation_errors
    from vrr_hpc.solver.equilibrium import Equilibrium
    from vrr_hpc.solver.relaxation import relax
    from vrr_hpc.solver.solve import solve
    from vrr_hpc.solver.trace import trace_branch
    from vrr_hpc.status import Status
    from vrr_hpc.sweep.job import Job, load_job
    from vrr_hpc.sweep.master import Summary
    from vrr_hpc.sweep.running import run

_HOMES = {
    "Catalogue": "io.catalogue",
    "Cluster": "settings",
    "Distribution": "physics.distribution",
    "Equilibrium": "solver.equilibrium",
    "InputError": "errors",
    "Invariants": "physics.invariants",
    "Job": "sweep.job",
    "Measure": "settings",
    "Model": "settings",
    "RunError": "errors",
    "Settings": "settings",
    "Stars": "physics.stars",
    "Status": "status",
    "Summary": "sweep.master",
    "branches": "solver.branches",
    "discretisation_errors": "solver.discretisation",
    "draw_stars": "physics.stars",
    "invariants": "physics.invariants",
    "load_job": "sweep.job",
    "read_stars": "io.catalogue",
    "relax": "solver.relaxation",
    "run": "sweep.running",
    "solve": "solver.solve",
    "trace_branch": "solver.trace",
}

__all__ = [
    "Catalogue",
    "Cluster",
    "Distribution",
    "Equilibrium",
    "InputError",
    "Invariants",
    "Job",
    "Measure",
    "Model",
    "RunError",
    "Settings",
    "Stars",
    "Status",
    "Summary",
    "branches",
    "discretisation_errors",
    "draw_stars",
    "invariants",
    "load_job",
    "read_stars",
    "relax",
    "run",
    "solve",
    "trace_branch",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
