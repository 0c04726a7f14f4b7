"""The errors that users are meant to read. Each message gives the place, the cause and the cure."""

from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """The input cannot be used, and nothing was changed. Commands exit 2."""


class RunError(RuntimeError):
    """The input was fine but the work failed: a damaged store, a full disk, a lost worker. Commands exit 1."""


def require_kind(name: str, value: T, kind: type[T]) -> T:
    """Return the argument `name` if it is a `kind`: Settings, its tables, Stars and a Catalogue are easily mixed up."""
    if isinstance(value, kind):
        return value
    inside = kind.__name__.lower()
    cure = f"Pass its .{inside}" if isinstance(getattr(value, inside, None), kind) else "Make one first"
    raise InputError(f"{name} must be of type vrr_hpc.{kind.__name__}, not {type(value).__name__}. {cure}.")
