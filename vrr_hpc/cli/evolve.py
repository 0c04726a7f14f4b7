"""`vrr-hpc evolve`: follow one cluster's orbital planes in time."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vrr_hpc.cli import history_text as text
from vrr_hpc.cli.equilibrium_files import check_files
from vrr_hpc.cli.equilibrium_text import strict_json
from vrr_hpc.cli.one_cluster import announce_compiling, say, warn
from vrr_hpc.cli.options import FILE, json_option
from vrr_hpc.cli.star_options import ChosenStars, choose_stars, input_files, star_options
from vrr_hpc.dynamics.evolve_keys import EvolveKeys
from vrr_hpc.errors import InputError, RunError
from vrr_hpc.formatting import duration
from vrr_hpc.io.output import check_outputs, replacing
from vrr_hpc.job.keys import parse_overrides
from vrr_hpc.machine import usable_cores
from vrr_hpc.numerics.threads import using_threads
from vrr_hpc.status import Status

if TYPE_CHECKING:
    from vrr_hpc.dynamics.history import History
    from vrr_hpc.numerics.arrays import FloatArray
    from vrr_hpc.solver.relaxation import Relaxation

_UNUSED = {"stability": "the equilibrium's is always computed"}
_REPORT_SECONDS = 30


@click.command("evolve")
@star_options
@click.option("--until", type=float, metavar="T", help="When to stop: in t0, or in Myr if there is a black_hole.")
@click.option("--every", type=float, metavar="T", help="The time between outputs.  [default: a fiftieth of --until]")
@click.option("--tolerance", type=float, metavar="X", help="The error allowed in a step, in radians.")
@json_option
@click.option("--plot", type=FILE, metavar="FILE", help="Draw the history, as .png, .pdf or .svg.")
@click.option("--out", type=FILE, metavar="FILE", help="Write the last state as CSV, as `sample` does.")
def command(
    until: float | None,
    every: float | None,
    tolerance: float | None,
    as_json: bool,
    plot: Path | None,
    out: Path | None,
    **source: Any,
) -> None:
    """Follow the orbital planes of one cluster in time.

    \b
      vrr-hpc evolve --job fiducial --until 1e5 --plot history.png
      vrr-hpc evolve --stars orbits.csv --set black_hole=4.3e6 --until 6 --out later.csv

    A job's [evolve] table gives the defaults of --until, --every and --tolerance.
    """
    from vrr_hpc.io.star_files import require_star_file, write_stars

    given = _with_set_keys({"until": until, "every": every, "tolerance": tolerance}, source)
    EvolveKeys(**given)  # a bad time is refused before the stars are read
    check_files(None, plot, input_files(source))
    check_outputs(filter(None, (plot, out)), input_files(source))
    if out:
        require_star_file(out)
    chosen = choose_stars(source, _UNUSED)
    keys = _keys(given, chosen)

    import numpy as np

    from vrr_hpc.dynamics.evolution import with_progress
    from vrr_hpc.dynamics.run import Run
    from vrr_hpc.solver.relaxation import relaxation

    announce_compiling()
    cluster = chosen.realisation
    with using_threads(usable_cores()):
        relaxed = relaxation(cluster.stars, chosen.model, chosen.measure, chosen.keep_m_c)
        for note in relaxed.notes:
            warn(note)
        run = Run(cluster, np.array(keys.times()), chosen.model, relaxed.measure, tolerance=keys.tolerance)
        history = with_progress(run, keys.until, cluster.time_unit, _reporter())
        if as_json:
            click.echo(strict_json(text.record(history, cluster, relaxed)))
        else:
            click.echo(text.describe(history, cluster, relaxed))
    if history.status != Status.OK:
        raise RunError(history.message + (" No file was written." if out or plot else ""))
    if out:
        write_stars(out, cluster, run.direction)
    if plot:
        _write_plot(plot, history, chosen, relaxed, run.direction)


def _with_set_keys(options: dict[str, float | None], source: dict[str, Any]) -> dict[str, Any]:
    """Return the options that were given. `--set until=6` means `--until 6`, and is taken out of the `source`."""
    ours = [each for each in source["overrides"] if each.partition("=")[0].strip().removeprefix("evolve.") in options]
    source["overrides"] = tuple(each for each in source["overrides"] if each not in ours)
    given = parse_overrides(ours)
    for key, value in options.items():
        if value is not None and given.setdefault(key, value) is not value and given[key] != value:
            raise InputError(f"--{key} {value:g} contradicts --set {key}={given[key]}. Give one of them.")
    return given


def _keys(given: dict[str, Any], chosen: ChosenStars) -> EvolveKeys:
    table = chosen.job.options if chosen.job else None
    values = (table.given() if isinstance(table, EvolveKeys) else {}) | given
    if "until" not in values:
        unit = chosen.realisation.time_unit
        raise InputError(f"the run has no end. Give --until T, in {unit}, or a job that has an [evolve] table.")
    return EvolveKeys(**values)


def _reporter(clock: Callable[[], float] = time.monotonic) -> Callable[[float], None]:
    """Where standard error is a log, progress is a line now and then.

    The pace counts from the first step's end, because that step may have had to wait for the compiler.
    """
    began = last = first_share = 0.0

    def report(share: float) -> None:
        nonlocal began, last, first_share
        now = clock()
        if not first_share:
            began, last, first_share = now, now, share
        elif share > first_share and now - last >= max(_REPORT_SECONDS, (last - began) / 10):
            left = (now - began) * (1 - share) / (share - first_share)
            say(f"Evolving: {share:.1%} done, about {duration(left)} left.")
            last = now

    return report


def _write_plot(path: Path, history: History, chosen: ChosenStars, relaxed: Relaxation, last: FloatArray) -> None:
    from vrr_analysis.plots.file_style import file_style

    with file_style():
        from vrr_analysis.plots.one_history import history_figure
        from vrr_analysis.plots.saving import save_file

        figure = history_figure(history, chosen.realisation, last, relaxed.equilibrium.theta_c, relaxed.measure.m_c)
        with replacing(path) as scratch:
            save_file(figure, scratch)
