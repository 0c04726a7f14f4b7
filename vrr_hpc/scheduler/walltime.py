"""Time limits as Slurm writes them."""

import math
import re

from vrr_hpc.errors import InputError

_FORMS = "minutes, MM:SS, HH:MM:SS, D-HH, D-HH:MM or D-HH:MM:SS"
_NUMBER = "([0-9]{1,6})"
_WITH_DAYS = re.compile(f"{_NUMBER}-{_NUMBER}(?::{_NUMBER})?(?::{_NUMBER})?")
_WITH_HOURS = re.compile(f"(){_NUMBER}:{_NUMBER}:{_NUMBER}")
_MINUTES = re.compile(f"()(){_NUMBER}(?::{_NUMBER})?")


def parse_walltime(text: str, name: str) -> float:
    """Return the seconds of a limit, rounded up to Slurm's whole minutes. To Slurm, 0 is no limit."""
    if text.lower() in ("unlimited", "infinite"):
        return math.inf
    match = _WITH_DAYS.fullmatch(text) or _WITH_HOURS.fullmatch(text) or _MINUTES.fullmatch(text)
    if not match:
        raise InputError(f'{name} "{text[:60]}" is not one of Slurm\'s times. Write {_FORMS}, as in 02:00:00.')
    days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return 60 * ((days * 24 + hours) * 60 + minutes + math.ceil(seconds / 60)) or math.inf


def format_walltime(seconds: float) -> str:
    hours, minutes = divmod(math.ceil(seconds / 60), 60)
    return f"{hours:02}:{minutes:02}:00"
