"""Whether the output that the manual shows is what an example printed."""

import math
import re
from decimal import Decimal

ANY_LINES = "..."

_NUMBER = re.compile(r"((?<![\w.])[-+]?\d+(?:,\d{3}\b)*(?:\.\d+)?(?:e[-+]\d+)?)")
# The stated accuracy of β star by star, which is the loosest of any number that is not random.
_RELATIVE = 5e-3
# Smaller numbers are rounding errors, such as the drift of E.
_NOISE = 1e-7
# Monte Carlo takes another path on another processor, so the diagnostics with these labels may move by these factors.
_FACTORS = {"rounds": 4, "autocorrelation": 3, "r_hat": 1.1}
_FACTOR_OF_ERRORS = 3
_STANDARD_ERRORS = 4


def agrees(shown, printed):
    return _lines_agree(*([line for line in text.splitlines() if line.strip()] for text in (shown, printed)))


def _lines_agree(shown, printed):
    if not shown:
        return not printed
    if shown[0] == ANY_LINES:
        return any(_lines_agree(shown[1:], printed[start:]) for start in range(len(printed) + 1))
    return bool(printed) and _line_agrees(shown[0], printed[0]) and _lines_agree(shown[1:], printed[1:])


def _line_agrees(shown, printed):
    parts = [_NUMBER.split(line.strip()) for line in (shown, printed)]
    words, printed_words = ([" ".join(part.split()) for part in each[::2]] for each in parts)
    if words != printed_words:
        return False
    pairs = list(zip(*([Decimal(part.replace(",", "")) for part in each[1::2]] for each in parts), strict=True))
    if words[1:2] == ["+-"]:
        values, errors, *pairs = pairs
        if abs(values[0] - values[1]) > _STANDARD_ERRORS * math.hypot(*errors):
            return False
        if not _within_factor(errors, _FACTOR_OF_ERRORS):
            return False
    elif words[0] in _FACTORS and not _within_factor(pairs.pop(0), _FACTORS[words[0]]):
        return False
    return all(_numbers_agree(*pair) for pair in pairs)


def _within_factor(pair, factor):
    return max(pair) <= factor * float(min(pair))


def _numbers_agree(shown, printed):
    place = min(shown.as_tuple().exponent, printed.as_tuple().exponent)
    if place == 0:  # a count
        return shown == printed
    last_digit = Decimal(1).scaleb(place) if len(shown.as_tuple().digits) > 1 else 0
    return abs(shown - printed) <= max(_RELATIVE * abs(float(shown)), last_digit, _NOISE)
