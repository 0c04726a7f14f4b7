"""What the commands on a single cluster share: their settings, and their warnings."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import click

from vrr_hpc.errors import InputError
from vrr_hpc.formatting import COMPILING
from vrr_hpc.job.keys import parse_overrides
from vrr_hpc.job.loading import load_settings
from vrr_hpc.settings import Settings

_ANNOUNCED = "vrr_hpc.compiling"

# At a given (E, s), these settings change nothing. Each stands with the reason.
UNUSED_AT_INVARIANTS = {
    **dict.fromkeys(
        ("kappa", "n_disc", "n_part", "disc_cos", "self_energy"), "it only shapes E and s, which are given"
    ),
    "stability": "this command always computes it",
}


def settings_from(overrides: Iterable[str], unused: Mapping[str, str], seed: int | None = None) -> tuple[Settings, int]:
    """Return the settings and the seed, and warn of each key that is set although it is among the `unused`."""
    settings, set_seed = load_settings(overrides)
    given = parse_overrides(overrides)
    if seed is not None and "seed" in given and seed != set_seed:
        raise InputError(f"--seed {seed} contradicts --set seed={set_seed}. Give one of them.")
    for key in given:
        if key in unused:
            warn(f"{key} has no effect here: {unused[key]}.")
    return settings, set_seed if seed is None else seed


def require_midpoints(settings: Settings) -> None:
    if (binning := settings.model.binning) != "midpoint":
        raise InputError(
            f'binning = "{binning}" needs stars, and --energy and --spin come without any. '
            "Leave it out, or draw stars with `vrr-hpc sample` and pass them to `vrr-hpc solve --stars`."
        )


def announce_compiling() -> None:
    """Say so, once, if this process comes to compile a kernel. Each command needs only some of a sweep's."""
    from numba.core import event

    context = click.get_current_context()

    class Announcer(event.Listener):
        def on_start(self, _: object) -> None:
            if not context.meta.get(_ANNOUNCED):
                say(COMPILING)
            context.meta[_ANNOUNCED] = True

        def on_end(self, _: object) -> None:
            pass

    context.with_resource(event.install_listener("numba:compile", Announcer()))


def say(text: str) -> None:
    click.echo(text, err=True)


def warn(text: str) -> None:
    say(f"Warning: {text}")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print the warnings of the Python functions as the commands print their own."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        yield
