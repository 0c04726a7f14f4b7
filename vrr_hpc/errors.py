"""The errors that users are meant to read. Each message gives the place, the cause and the cure."""


class InputError(ValueError):
    """The input cannot be used, and nothing was changed. Commands exit 2."""


class RunError(RuntimeError):
    """The input was fine but the work failed: a damaged store, a full disk, a lost worker. Commands exit 1."""
