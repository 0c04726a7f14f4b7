"""The `vrr-hpc` command: finds the subcommand, and turns errors into messages and exit codes."""

import errno
import io
import sys
from importlib import import_module

import click

from vrr_hpc.errors import InputError, RunError

COMMANDS = (
    "run",
    "jobs",
    "plan",
    "submit",
    "status",
    "verify",
    "analyse",
    "export",
    "sample",
    "solve",
    "evolve",
    "monte-carlo",
    "branches",
    "reproduce",
    "doctor",
)


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """Imports a command's file only when it is asked for, so that no command pays for another's libraries."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"vrr_hpc.cli.{cmd_name.replace('-', '_')}").command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(str(error)) from error
        except RunError as error:
            raise click.ClickException(str(error)) from error
        except MemoryError as error:
            raise click.ClickException("out of memory. Use fewer stars, bins or workers.") from error
        except OSError as error:
            if error.errno == errno.EPIPE:  # as in `vrr-hpc jobs | head`, which click ends quietly
                raise
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}") from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(package_name="vrr-hpc", prog_name="vrr-hpc")
def commands() -> None:
    """How the orbits round a central black hole line up: their equilibria, and their evolution in time.

    \b
    A first sweep:
      vrr-hpc run stars --out stars.zarr
      vrr-hpc analyse stars.zarr --out figures

    Exit codes: 0 done, 1 something failed, 2 bad input (nothing was changed), 75 stopped early with work pending.
    """


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a path or a message need not fit the terminal's encoding
    commands(prog_name="vrr-hpc")
