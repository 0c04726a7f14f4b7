"""exp, log, sin and cos on vectors of doubles, good to about a part in 10¹⁴. The C library's are scalar."""

import math
from typing import Any

from numba.extending import register_jitable
from numpy.polynomial.chebyshev import cheb2poly, poly2cheb

from vrr_hpc.numerics.lanes import Lanes, maximum, merge_bits, shift_bits

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
# Adding 1.5·2⁵² rounds to a whole number and leaves it in the lowest bits; 1023 is the exponent's bias.
_ROUNDER = 1.5 * 2.0**52 + 1023.0

_EXP = tuple(1 / math.factorial(n) for n in range(12))
# Cut short as a Chebyshev series, that of 2ʳ for |r| ≤ ½ needs only ten terms.
_SERIES = poly2cheb([(math.log(2) / 2) ** n / math.factorial(n) for n in range(16)])
_EXP2 = tuple(float(term) * 2**n for n, term in enumerate(cheb2poly(_SERIES[:10])))
_ATANH = tuple(2 / (2 * n + 1) for n in range(12))
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(12))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(12))

_inlined: Any = register_jitable(forceinline=True, error_model="numpy")


@_inlined
def _polynomial(c: tuple[float, ...], x: Lanes) -> Lanes:
    """Return Σ c[n] xⁿ over twelve terms by Estrin's scheme, whose chain of dependent steps is a third of Horner's."""
    square = x * x
    low = (c[0] + c[1] * x) + (c[2] + c[3] * x) * square
    middle = (c[4] + c[5] * x) + (c[6] + c[7] * x) * square
    high = (c[8] + c[9] * x) + (c[10] + c[11] * x) * square
    fourth = square * square
    return low + (middle + high * fourth) * fourth


@_inlined
def exp(x: Lanes) -> Lanes:
    """Return exp(x) for x below 700. It levels off at exp(−600), clear of the slow subnormal numbers."""
    x = maximum(-600.0, x)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    n = rounded - _ROUNDER
    return _polynomial(_EXP, x - n * _LN2_HIGH - n * _LN2_LOW) * shift_bits(rounded, 52, 0)


@_inlined
def exp2(x: Lanes) -> Lanes:
    """Return 2ˣ for x below 1,000, to 2 parts in 10¹⁴, with two thirds of the products of `exp`. It too levels off."""
    x = maximum(-860.0, x)
    rounded = x + _ROUNDER
    r, c = x - (rounded - _ROUNDER), _EXP2
    high = c[5] + (c[6] + (c[7] + (c[8] + c[9] * r) * r) * r) * r
    return (c[0] + (c[1] + (c[2] + (c[3] + (c[4] + high * r) * r) * r) * r) * r) * shift_bits(rounded, 52, 0)


@_inlined
def log(x: Lanes) -> Lanes:
    """Return ln x for positive, normal x."""
    s, n = split_log(x)
    return join_log(s, n)


@_inlined
def split_log(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return the small s and the whole n of ln x = 2 artanh s + n ln 2.

    A logarithm is so long a chain of dependent steps that a loop over many is quicker as one loop for each half.
    """
    biased = merge_bits(shift_bits(x * math.sqrt(2), 0, 52), 2.0**52) - 2.0**52
    mantissa = x * shift_bits(2.0**52 + 2046.0 - biased, 52, 0)
    return (mantissa - 1.0) / (mantissa + 1.0), biased - 1023.0


@_inlined
def join_log(s: Lanes, n: Lanes) -> Lanes:
    return s * _polynomial(_ATANH, s * s) + n * math.log(2)


@_inlined
def single_log(x: Lanes) -> Lanes:
    """Return ln x for a vector of positive, normal singles, to their own precision."""
    biased = merge_bits(shift_bits(x * math.sqrt(2), 0, 23), 2.0**23) - 2.0**23
    mantissa = x * shift_bits(2.0**23 + 254.0 - biased, 23, 0)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    square, c = s * s, _ATANH
    return s * (c[0] + (c[1] + (c[2] + c[3] * square) * square) * square) + (biased - 127.0) * math.log(2)


@_inlined
def split_log1p(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return the s, n and rest of ln(1 + x) = join_log(s, n) + rest. That is precise at small x, and finite at −1."""
    rounded = maximum(1.0 + x, 1e-300)
    s, n = split_log(rounded)
    return s, n, (x - (rounded - 1.0)) / rounded


@_inlined
def turn(fraction: Lanes) -> tuple[Lanes, Lanes]:
    """Return the cosine and sine of 2π(fraction − ½), for a fraction from 0 to 1."""
    half = (fraction - 0.5) * math.pi
    sine, cosine = half * _polynomial(_SIN, half * half), _polynomial(_COS, half * half)
    return cosine * cosine - sine * sine, 2.0 * sine * cosine
