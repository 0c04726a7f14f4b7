"""Offline analysis of vrr-hpc stores, on xarray.

The names in ``__all__`` are the public interface; the modules behind them are not. Each loads on first use, so that
opening a store costs neither matplotlib nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vrr_analysis.curves import plot_curves
    from vrr_analysis.densities import mean_density, plot_mean_density
    from vrr_analysis.equilibrium_plots import plot_equilibrium
    from vrr_analysis.exporting import export
    from vrr_analysis.histogram_plots import plot_histogram, plot_invariants
    from vrr_analysis.maps import plot_map
    from vrr_analysis.opening import open_sweep
    from vrr_analysis.rebuilding import distribution
    from vrr_analysis.remeasuring import remeasure
    from vrr_analysis.report import Report, analyse
    from vrr_analysis.style import journal_style
    from vrr_analysis.summary import summarise

_HOMES = {
    "Report": "report",
    "analyse": "report",
    "distribution": "rebuilding",
    "export": "exporting",
    "journal_style": "style",
    "mean_density": "densities",
    "open_sweep": "opening",
    "plot_curves": "curves",
    "plot_equilibrium": "equilibrium_plots",
    "plot_histogram": "histogram_plots",
    "plot_invariants": "histogram_plots",
    "plot_map": "maps",
    "plot_mean_density": "densities",
    "remeasure": "remeasuring",
    "summarise": "summary",
}

__all__ = [
    "Report",
    "analyse",
    "distribution",
    "export",
    "journal_style",
    "mean_density",
    "open_sweep",
    "plot_curves",
    "plot_equilibrium",
    "plot_histogram",
    "plot_invariants",
    "plot_map",
    "plot_mean_density",
    "remeasure",
    "summarise",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
