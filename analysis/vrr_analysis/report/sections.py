"""The words and tables of a store's page: what it holds, what was left out, and where it came from."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from vrr_analysis.reading.components import side_by_side
from vrr_analysis.reading.rebuilding import job_of
from vrr_analysis.reading.slabs import INVARIANTS, Slabs
from vrr_analysis.report.page import Item, Listing, Notice, Section, Table
from vrr_analysis.report.tables import summary_columns, summary_rows
from vrr_analysis.statistics.remeasuring import MEASURE_KEYS
from vrr_analysis.statistics.summary import COUNTED, n_results, varying_axes
from vrr_hpc.job.places import place
from vrr_hpc.job.writing import as_toml
from vrr_hpc.status import Status
from vrr_hpc.store.reading import Store

_MOST_ROWS = 1000
_MOST_FAILURES = 50


def warnings(summary: xr.Dataset) -> list[str]:
    """Return what a reader must know before trusting the figures."""
    n = {name: int(summary[name].sum()) for name in map(str, summary) if name.startswith("n_")}
    results = int(n_results(summary).sum())
    notes = job_of(summary).cautions()
    if not n["n_ok"]:
        notes.append(
            f"No result is ok, so there is no θ_c to show: {n['n_infeasible']:,} infeasible, "
            f"{n['n_failed']:,} failed, {n['n_pending']:,} pending."
        )
    if n["n_pending"]:
        notes.append(f"The sweep is unfinished: {n['n_pending']:,} of {results:,} results are pending and left out.")
    if n["n_failed"] and n["n_ok"]:
        notes.append(f"{n['n_failed']:,} of {results:,} results failed and are left out.")
    if n["n_infeasible"] and n["n_ok"] and "energy" not in summary.dims:
        notes.append(
            f"{n['n_infeasible']:,} of {results:,} clusters have no equilibrium (infeasible) and are left out, "
            f"which biases the means. {_cure_for_infeasible(summary)}"
        )
    if n.get("n_no_heavy"):
        notes.append(
            f"{n['n_no_heavy']:,} of {n['n_ok']:,} ok results have no star as heavy as "
            f"m_c = {summary.attrs['job']['measure']['m_c']:g}, and are left out of θ_c and the segregation rate."
        )
    if n.get("n_unstable"):
        notes.append(f"{n['n_unstable']:,} of {n['n_ok']:,} ok results are unstable to a warp. They stay in the means.")
    return notes


def _cure_for_infeasible(summary: xr.Dataset) -> str:
    if summary.attrs["job"]["model"]["binning"] == "stars":
        return "Their stars make no mean field. A job with a [monte_carlo] table needs none."
    return (
        'The cause is often too few bins of semi-major axis. Use binning = "stars", which needs no bins, or raise the '
        "second number of the job's bins."
    )


def overview(summary: xr.Dataset, store: Store, notices: Sequence[str]) -> Section:
    job = job_of(summary)
    grid = [f"{len(values):,} values of {name}" for name, values in job.axes if len(values) > 1]
    each = "" if job.on_invariants else f", with {job.realisations:,} realisations at each point"
    counts = ", ".join(f"{int(summary[name].sum()):,} {name[2:]}" for name in COUNTED)
    items: list[Item] = [f"{' × '.join(grid) or 'One grid point'}{each}. Results: {counts}."]
    if job.solve:
        measure = job.settings.measure
        unit = " M☉" if job.nucleus else "" if job.components else " m_min"
        caps = "the two polar caps that together hold" if measure.two_sided else "the northern cap that holds"
        poles = "either pole" if measure.two_sided else "the north pole"
        items.append(
            f"Heavy stars have m ≥ {measure.m_c:g}{unit}. θc is the angular radius of {caps} {100 * measure.f_c:g}% "
            f"of their orbital axes L̂. The segregation rate is the fraction within {measure.cap_deg:g}° of {poles}."
        )
        stored = store.job.settings.measure
        if changed := [key for key in MEASURE_KEYS if getattr(measure, key) != getattr(stored, key)]:
            was = ", ".join(f"{key} = {json.dumps(getattr(stored, key))}" for key in changed)
            again = "θc and the segregation rate were measured again."
            items.append(Notice(f"{again} The store's own values have {was}."))
    return Section("", [*items, *map(Notice, notices)])


def table(summary: xr.Dataset) -> Section:
    """Return the table of summary.csv, without its empty columns and the axes that have one value."""
    summary, all_columns = side_by_side(summary), summary_columns(summary)
    fixed = set(summary["n_ok"].dims) - set(varying_axes(summary))
    invariant_axes = tuple(f"{name}_" for name in INVARIANTS if name in summary.dims)
    columns = [
        name
        for name in all_columns
        if name in summary.variables
        and name not in fixed
        and not name.startswith(invariant_axes)
        and summary[name].count()
    ]
    digits = [10 if name in summary.dims else 5 for name in columns]
    rows = [[*map(_cell, row, digits)] for row in islice(summary_rows(summary, columns), _MOST_ROWS)]
    points = summary["n_ok"].size
    rule = "The statistics of energy and spin cover every cluster that was drawn. The others cover the ok results. "
    rest = f"These are the first {_MOST_ROWS:,} of {points:,} grid points. " if points > _MOST_ROWS else ""
    note = f"{'' if invariant_axes else rule}{rest}summary.csv has every row and column, in full precision."
    return Section("Table", [note, Table(columns, rows, numbers=True)])


def failures(sweep: xr.Dataset, summary: xr.Dataset, store: Store) -> Section:
    if not summary["n_failed"].any():
        return Section("Failures", ["No result failed."])
    return Section("Failures", _unconverged(sweep, summary) + _errors(store))


def _unconverged(sweep: xr.Dataset, summary: xr.Dataset) -> list[Item]:
    slabs = Slabs(sweep)
    count = sum(np.count_nonzero(status == Status.UNCONVERGED) for _, status in slabs.computed())
    if not count:
        return []
    names = list(dict.fromkeys([*varying_axes(summary), *INVARIANTS]))
    rows = list(islice(_unconverged_rows(slabs, names), _MOST_FAILURES))
    first = f" These are the first {len(rows)}." if count > len(rows) else ""
    return [f"Unconverged: {count:,}.{first}", Table(["realisation", *names], rows, numbers=True)]


def _unconverged_rows(slabs: Slabs, names: list[str]) -> Iterator[list[str]]:
    """Yield the realisation of each unconverged result, and its values of `names`."""
    for box, status in slabs.computed():
        if len(places := np.argwhere(status == Status.UNCONVERGED)):
            columns = [places[:, -1] + box[-1].start, *(slabs.read(name, box)[tuple(places.T)] for name in names)]
            yield from ([repr(value.item()) for value in row] for row in zip(*columns, strict=True))


def _errors(store: Store) -> list[Item]:
    counts: Counter[str] = Counter()
    first: dict[str, tuple[int, ...]] = {}
    for failure in store.failures():
        message = failure.message
        # There may be millions of different messages, if each holds a number, so only the first few are kept.
        key = message if message in counts or len(counts) < _MOST_FAILURES else "(other messages)"
        counts[key] += 1
        first.setdefault(key, failure.index)
    rows = [[f"{count:,}", place(store.job, first[message]), message] for message, count in counts.most_common()]
    note = f"Errors: {counts.total():,}. The next run of the job tries them again."
    return [note, Table(["results", "first at", "message"], rows)] if rows else []


def provenance(sweep: xr.Dataset, store: Store) -> Section:
    rows = [
        [*(str(run.get(key, "")) for key in ("started", "host", "workers")), _versions(run.get("versions", {}))]
        for run in store.runs
    ]
    analyser = _versions({name: version(name) for name in ("vrr-hpc", "xarray", "numpy", "matplotlib")})
    items: list[Item] = [f"The store is {store.path.absolute()}. It was analysed with {analyser}."]
    items += [Table(["run started", "host", "workers", "versions"], rows)] if rows else []
    return Section("Provenance", [*items, "The job that gives these results:", Listing(as_toml(sweep.attrs["job"]))])


def _cell(value: Any, digits: int) -> str:
    return "–" if value == "NaN" else f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def _versions(versions: dict[str, str]) -> str:
    return ", ".join(f"{name} {number}" for name, number in versions.items())
