"""Maximum-entropy equilibria of vector resonant relaxation (Magnan et al. 2022).

The names in ``__all__`` are the public interface; the modules behind them are not. Each loads on first use, so that
importing the package costs neither numba nor MPI.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vrr_hpc.errors import InputError
    from vrr_hpc.settings import Cluster, Measure, Model, Settings
    from vrr_hpc.status import Status

_HOMES = {
    "Cluster": "settings",
    "InputError": "errors",
    "Measure": "settings",
    "Model": "settings",
    "Settings": "settings",
    "Status": "status",
}

__all__ = ["Cluster", "InputError", "Measure", "Model", "Settings", "Status"]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
