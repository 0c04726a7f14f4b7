"""Means against time, with a band for the spread among realisations and a line for the equilibrium."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from vrr_analysis.plots.file_style import file_style
from vrr_analysis.plots.grid_axes import only_axes, value_label
from vrr_analysis.plots.legends import legend_above
from vrr_analysis.plots.panels import add_legend, draw_panels
from vrr_analysis.plots.style import axes_or_new, distinct_colours, ordered_colours
from vrr_analysis.plots.symbols import assignment
from vrr_analysis.reading.components import COMPONENT
from vrr_analysis.reading.histories import TIME, require_histories
from vrr_analysis.statistics.histories import SERIES, summarise_histories
from vrr_analysis.statistics.summary import varying_axes
from vrr_hpc.errors import InputError

EQUILIBRIUM_LINE: dict = {"linestyle": (0, (4, 2)), "linewidth": 0.9}


def plot_history(data: xr.Dataset, variable: str = "theta_c", *, ax: Axes | None = None) -> Axes:
    """Plot the mean of `theta_c`, `segregation_rate` or `thickness` against time, from a sweep or from its summary.

    There is a curve for each value of the one axis that varies, which for the thickness may be the component. The band
    is one standard deviation, and the dashed line is the mean of the equilibria.
    """
    summary = history_of(data, variable)
    summary = only_axes(summary, varying_axes(summary)[:1])
    ax = axes_or_new(ax)
    legend_above(ax, _draw_history(ax, summary, variable))
    return ax


def history_of(data: xr.Dataset, variable: str) -> xr.Dataset:
    """Return the counts and the statistics of one series. For the thickness, `component` is one more axis."""
    if variable not in SERIES:
        raise InputError(f'a history has no variable "{variable}". Give one of {", ".join(SERIES)}.')
    summary = data if "n_ok" in require_histories(data) else summarise_histories(data)
    summary = summary[[name for name in map(str, summary) if name.startswith("n_") or f"{variable}_" in name]]
    if COMPONENT not in summary.dims:
        return summary
    return summary.map(lambda each: each.broadcast_like(summary[COMPONENT]), keep_attrs=True)


@file_style()
def history_panels(summary: xr.Dataset, variable: str, within: list[str]) -> Figure:
    """Return a figure with curves over `within`, which is [] or [hue], for each combination of the other axes."""
    figure, axes, handles = draw_panels(summary, variable, _draw_history, within)
    for ax in axes[1:]:
        if COMPONENT in varying_axes(summary) and COMPONENT not in within:
            ax.tick_params(labelleft=True)  # a cusp's scale would hide what becomes of a disc
        else:
            ax.sharey(axes[0])
    axes[0].autoscale(axis="y")
    add_legend(figure, axes, handles)
    return figure


def time_label(unit: str) -> str:
    return "$t$ [$t_0$]" if unit == "t0" else f"$t$ [{unit}]"


def _draw_history(ax: Axes, summary: xr.Dataset, variable: str, _: object = None) -> list[Artist]:
    """Draw a summary over () or (hue,), and return its legend's entries."""
    hue, time = next(map(str, summary["n_ok"].dims), None), summary[TIME].values
    curves = [summary.isel({hue: index}) for index in range(summary.sizes[hue])] if hue else [summary]
    colours = (distinct_colours if hue == COMPONENT or len(curves) == 2 else ordered_colours)(len(curves))
    handles: list[Artist] = []
    for curve, colour in zip(curves, colours, strict=True):
        mean, std = (curve[f"{variable}_{statistic}"].values for statistic in ("mean", "std"))
        own = np.isfinite(mean)  # a part of a join has no values at the others' times
        (line,) = ax.plot(time[own], mean[own], color=colour)
        if np.isfinite(std).any():
            ax.fill_between(time[own], (mean - std)[own], (mean + std)[own], color=colour, alpha=0.15, linewidth=0)
        if f"equilibrium_{variable}_mean" in curve:
            ax.plot(time[[0, -1]], [curve[f"equilibrium_{variable}_mean"]] * 2, color=colour, **EQUILIBRIUM_LINE)
        if hue:
            line.set_label(assignment(hue, curve[hue].item(), summary))
            handles.append(line)
    if f"equilibrium_{variable}_mean" in summary and summary[f"equilibrium_{variable}_n"].any():
        handles.append(Line2D([], [], color="k", label="equilibrium", **EQUILIBRIUM_LINE))
    ax.set(xlabel=time_label(summary[TIME].attrs["units"]), ylabel=value_label(summary, variable), xlim=time[[0, -1]])
    return handles
