"""`vrr-hpc branches`: every equilibrium that is found at one energy and spin."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from vrr_hpc.cli import equilibrium_text as text
from vrr_hpc.cli.one_cluster import UNUSED_AT_INVARIANTS, announce_compiling, require_midpoints, settings_from
from vrr_hpc.cli.options import json_option, set_option
from vrr_hpc.errors import InputError, RunError
from vrr_hpc.status import Status

if TYPE_CHECKING:
    from vrr_hpc.solver.equilibrium import Equilibrium

MAX_STARTS = 10**6

_COLUMNS = {"entropy": 15, "beta": 14, "gamma": 15, "theta_c": 11, "segregation_rate": 18}


@click.command("branches")
@click.option("--energy", type=float, required=True, metavar="E", help="Binding energy.")
@click.option("--spin", type=float, required=True, metavar="S", help="Total angular momentum, from 0 to 1.")
@click.option(
    "--starts", type=click.IntRange(1, MAX_STARTS), default=200, show_default=True, metavar="N", help="Random starts."
)
@click.option("--seed", type=click.IntRange(0, 2**63 - 1), metavar="S", help="Seed of the starts.  [default: 0]")
@set_option
@json_option
def command(
    energy: float, spin: float, starts: int, seed: int | None, overrides: tuple[str, ...], as_json: bool
) -> None:
    """List the equilibria at an energy and a spin, by falling entropy.

    They are found from random starts, so more starts may find more.
    """
    settings, seed = settings_from(overrides, UNUSED_AT_INVARIANTS, seed)
    require_midpoints(settings)

    from vrr_hpc.solver.branches import branches
    from vrr_hpc.solver.solve import solve

    announce_compiling()
    states = branches(energy, spin, settings, starts=starts, seed=seed)
    if as_json:
        click.echo(text.strict_json([text.record(state) for state in states]))
    if not states:
        failure = solve(energy, spin, settings)
        raise (InputError if failure.status == Status.INFEASIBLE else RunError)(failure.message)
    if not as_json:
        found = "1 equilibrium" if len(states) == 1 else f"{len(states)} equilibria"
        click.echo(f"{found} at E = {energy:g} and s = {spin:g}, from {starts:,} starts:\n")
        click.echo("".join(f"{name:<{width}}" for name, width in _COLUMNS.items()) + "eigenvalue  stability")
        click.echo("\n".join(map(_row, states)))
        click.echo("\n" + text.wrap(f"The first has the highest entropy. {text.stability_in_words(states[0])}"))


def _row(state: Equilibrium) -> str:
    numbers = "".join(f"{text.number(getattr(state, name)):<{width - 1}} " for name, width in _COLUMNS.items())
    return f"{numbers}{max(state.stability):<12.6g}{text.verdict(state)}"
