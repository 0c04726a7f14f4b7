"""The radial overlap of two orbits: O_l = ⟨K_l(ρ, ρ′)⟩ over both mean anomalies, with K_l = min^l / max^(l+1).

Beyond a turning point R, an orbit's potential Φ_l(ρ) = ⟨K_l(ρ, ρ′)⟩ is the power law R Φ_l(R) K_l(ρ, R), with Φ_l(R)
in closed form. That settles all pairs that lie apart. Of the others, the more eccentric orbit is the host and the other
its guest. Between its turning points, the host's Φ_l is tabulated once for all its guests, as a Chebyshev series. A
guest's average of Φ_l is cut at those two radii, and eight guests are averaged at a time.

A place on an orbit is given by a phase w, from −tan(π/8) at pericentre to tan(π/8) at apocentre:

    ln(ρ / pericentre) = span · (1 + sin 4 arctan w) / 2        span = ln(apocentre / pericentre)

Both Φ_l and dM/dw are smooth in w at any eccentricity, and neither the map nor its inverse needs trigonometry.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from vrr_hpc.numerics.arrays import FloatArray, IntArray
from vrr_hpc.numerics.compiled import inlined, kernel
from vrr_hpc.numerics.lanes import DOUBLES, Lanes, largest, load, maximum, minimum, padded, splat, sqrt, store

_END = math.sqrt(2) - 1  # the phase of apocentre
_NARROWEST = 1e-30  # the span that stands for a circle's
_GRADES = 3  # of rules in a factor of two in the span
_SERIES = np.array([1 / math.factorial(n + 1) for n in range(12)])  # of (exp x − 1) / x, for x up to ½
# The rows of a table of orbits. The roundness is 1 − e.
_PERICENTRE, _SPAN, _ROUNDNESS, _APOCENTRE = range(4)
_OFFSET = 3  # a vector of guests has ln(pericentre / the host's) in place of the apocentre


class _Rules(NamedTuple):
    """The quadratures for hosts up to some span. A rule is [(place from 0 to 1, weight), node]."""

    plain: FloatArray
    crowded: FloatArray  # at both ends, where Φ_l goes as a power 3/2 of the distance to a turning point
    phases: FloatArray  # at which Φ_l is tabulated, from pericentre to apocentre
    to_series: FloatArray  # [phase, term]
    halvings: int  # that bring the span within the reach of _SERIES


def radial_overlaps(a: FloatArray, e: FloatArray, other_a: FloatArray, other_e: FloatArray, l_max: int) -> FloatArray:
    """Return O[pair, l] for l = 2, 4, …, l_max, to about 10⁻¹⁰ of its value."""
    a, e, other_a, other_e = np.broadcast_arrays(a, e, other_a, other_e)
    orbits, overlaps = _orbits(np.append(a, other_a), np.append(e, other_e)), np.empty((a.size, l_max // 2))
    spans = orbits[_SPAN].reshape(2, a.size)
    order = np.argsort(spans.max(axis=0), kind="stable")
    to_host = a.size * (spans[0] <= spans[1])[order]
    overlaps[order] = _overlaps(orbits, order + to_host, order + a.size - to_host, l_max).T
    return overlaps


def all_overlaps(a: FloatArray, e: FloatArray, l_max: int) -> tuple[FloatArray, IntArray]:
    """Return O[l, pair] for all pairs of these orbits, each with itself too, and pair[orbit, orbit]."""
    orbits = _orbits(a, e)
    by_span, by_radius = np.argsort(orbits[_SPAN], kind="stable"), np.argsort(a, kind="stable")
    # Guests follow by radius, so that those of one vector stick out on the same side.
    is_pair = np.argsort(by_span)[by_radius] <= np.arange(a.size)[:, None]
    hosts, guests = by_span.repeat(np.arange(1, a.size + 1)), np.broadcast_to(by_radius, is_pair.shape)[is_pair]
    pair = np.zeros(is_pair.shape, np.int64)
    pair[hosts, guests] = np.arange(hosts.size)
    return _overlaps(orbits, hosts, guests, l_max), np.maximum(pair, pair.T)


def _orbits(a: FloatArray, e: FloatArray) -> FloatArray:
    return np.array([a * (1 - e), np.maximum(2 * np.arctanh(e), _NARROWEST), 1 - e, a * (1 + e)], dtype=np.float64)


def _overlaps(orbits: FloatArray, hosts: IntArray, guests: IntArray, l_max: int) -> FloatArray:
    """Return O[l, pair] for pairs that are sorted by the host's span. Each grade of that has its own rules."""
    overlaps, spans, begin = np.empty((l_max // 2, hosts.size)), orbits[_SPAN].take(hosts), 0
    at_ends = _end_potentials(orbits[_ROUNDNESS], l_max)
    while begin < spans.size:
        grade = math.ceil(_GRADES * math.log2(max(spans[begin], 1 / l_max)))
        end = max(int(spans.searchsorted(2 ** (grade / _GRADES), side="right")), begin + 1)
        _fill_pairs(orbits, at_ends, hosts, guests, begin, end, _rules(grade, l_max), overlaps)
        begin = end
    return overlaps


def _end_potentials(roundness: FloatArray, l_max: int) -> FloatArray:
    """Return R Φ_l(R) as [(pericentre, apocentre), l, orbit].

    With b² = 1 − e² and Q_n = P_n(1/b) bⁿ / (1 + e)ⁿ, these are Q_(l−1) b (1 − e) / (1 + e) and Q_(l+1) (1 + e).
    """
    inverse = 1 / (2 - roundness)
    ratio, q = roundness * inverse, [np.ones_like(inverse), inverse]
    for n in range(1, l_max + 1):
        q.append((2 * n + 1) / (n + 1) * inverse * q[n] - n / (n + 1) * ratio * q[n - 1])
    return np.array([q[1:-1:2] * (roundness * np.sqrt(ratio)), q[3::2] / inverse])


@functools.cache
def _rules(grade: int, l_max: int) -> _Rules:
    """Return the rules for spans up to this grade. Their sizes are fitted to what the hardest pairs need."""
    steepness = math.sqrt((l_max + 3) * 2 ** (grade / _GRADES))
    x, weights = np.polynomial.legendre.leggauss(int(11 + 2.3 * steepness))
    y, y_weights = np.polynomial.legendre.leggauss(2 * int(3.5 + 6.5 * steepness**0.45))
    terms = padded(int(24 * steepness**0.45 - 4))
    angles, ends = np.linspace(np.pi, 0, terms), np.r_[0.5, np.ones(terms - 2), 0.5]
    return _Rules(
        plain=np.array([(1 + x) / 2, weights / 2]),
        crowded=np.array([(1 + np.sin(y * np.pi / 2)) / 2, y_weights * np.cos(y * np.pi / 2) * np.pi / 4]),
        phases=_END * np.cos(angles),
        to_series=np.cos(np.outer(angles, np.arange(terms))) * np.outer(ends, ends) * 2 / (terms - 1),
        halvings=max(math.ceil(grade / _GRADES) + 1, 0),
    )


@kernel
def _fill_pairs(
    orbits: FloatArray,
    at_ends: FloatArray,
    hosts: IntArray,
    guests: IntArray,
    begin: int,
    end: int,
    rules: _Rules,
    out: FloatArray,
) -> None:
    """Pairs that do overlap wait until they fill a vector, or the host's span changes."""
    n_l, terms = len(out), len(rules.to_series)
    rows = max(n_l, terms + 2 * rules.crowded.shape[1])
    series, sums, work = np.empty((n_l, terms)), np.empty((n_l, DOUBLES)), np.empty((rows, DOUBLES))
    batch, waiting = np.empty((4, DOUBLES)), np.empty(DOUBLES, np.int64)
    tabulated, count = 0.0, 0
    for pair in range(begin, end):
        host, guest = np.uint64(hosts[pair]), np.uint64(guests[pair])
        inner, outer = (host, guest) if orbits[_PERICENTRE, host] < orbits[_PERICENTRE, guest] else (guest, host)
        if orbits[_APOCENTRE, inner] <= orbits[_PERICENTRE, outer]:
            power = 1 / orbits[_PERICENTRE, outer]
            ratio = orbits[_APOCENTRE, inner] * power
            for l in range(n_l):
                power *= ratio * ratio
                out[l, np.uint64(pair)] = power * at_ends[1, l, inner] * at_ends[0, l, outer]
        else:
            ratio = orbits[_PERICENTRE, guest] / orbits[_PERICENTRE, host]
            batch[_PERICENTRE, count], batch[_OFFSET, count] = ratio, math.log(ratio)
            batch[_SPAN, count], batch[_ROUNDNESS, count] = orbits[_SPAN, guest], orbits[_ROUNDNESS, guest]
            waiting[count], count = pair, count + 1
        span = orbits[_SPAN, host]
        if count == DOUBLES or (count and (pair + 1 == end or orbits[_SPAN, hosts[pair + 1]] != span)):
            if span != tabulated:
                _tabulate(span, orbits[_ROUNDNESS, host], rules, work, series)
            _average_potential(
                batch, count, span, orbits[_ROUNDNESS, host], at_ends[:, :, host], series, rules, work, sums
            )
            for lane in range(count):
                at = np.uint64(waiting[lane])
                per_length = 1 / orbits[_PERICENTRE, hosts[at]]
                for l in range(n_l):
                    out[l, at] = sums[l, lane] * per_length
            tabulated, count = span, 0


@inlined
def _tabulate(span: float, roundness: float, rules: _Rules, work: FloatArray, series: FloatArray) -> None:
    """Set series[l, term] for Φ_l / √ρ, which varies little even where e is near 1. The unit is the pericentre."""
    host, (n_l, terms) = (splat(1.0), splat(span), splat(roundness)), series.shape
    for first in range(0, terms, DOUBLES):
        phase = load(rules.phases, first)
        radius = _place(host, phase, rules.halvings)[1]
        for side in range(2):  # of the kink at ρ′ = ρ
            start, stop = (phase, splat(_END)) if side else (splat(-_END), phase)
            _average_kernel(host, start, stop, radius, n_l, rules, work)
            for l in range(n_l):
                store(work, (l, 0), load(work, (l, 0)) / sqrt(radius))
                for term in range(0, terms, DOUBLES):
                    part = load(series, (l, term)) if first or side else splat(0.0)
                    for lane in range(DOUBLES):
                        part += load(rules.to_series, (first + lane, term)) * work[l, lane]
                    store(series, (l, term), part)


@inlined
def _average_potential(
    batch: FloatArray,
    count: int,
    span: float,
    roundness: float,
    at_ends: FloatArray,
    series: FloatArray,
    rules: _Rules,
    work: FloatArray,
    out: FloatArray,
) -> None:
    """Set out[l, lane] to the average of a host's Φ_l over so many guests, in units of the host's pericentre."""
    for row in range(len(batch)):
        for lane in range(count, DOUBLES):
            batch[row, lane] = batch[row, 0]
    guest = load(batch, (_PERICENTRE, 0)), load(batch, (_SPAN, 0)), load(batch, (_ROUNDNESS, 0))
    offset = load(batch, (_OFFSET, 0))
    enters, leaves = _phase((0.0 - offset) / guest[_SPAN]), _phase((span - offset) / guest[_SPAN])
    _average_series(guest, enters, leaves, offset / span, guest[_SPAN] / span, rules, series, work, out)
    for side in range(2):
        start, stop = (leaves, _phase(splat(1.0))) if side else (_phase(splat(0.0)), enters)
        if largest(stop - start) > 0:
            _average_kernel(guest, start, stop, splat(2 / roundness - 1 if side else 1.0), len(out), rules, work)
            for l in range(len(out)):
                store(out, (l, 0), load(out, (l, 0)) + load(work, (l, 0)) * at_ends[side, l])


@inlined
def _average_kernel(
    orbit: tuple[Lanes, ...], start: Lanes, stop: Lanes, other: Lanes, n_l: int, rules: _Rules, out: FloatArray
) -> None:
    """Set out[l, lane] = ∫ K_l(ρ, other) dM/π between two phases of an orbit, where ρ does not pass `other`."""
    for l in range(n_l):
        store(out, (l, 0), splat(0.0))
    for node in range(rules.plain.shape[1]):
        _, radius, time = _place(orbit, start + (stop - start) * rules.plain[0, node], rules.halvings)
        inverse = 1.0 / maximum(radius, other)
        term, ratio = time * (stop - start) * rules.plain[1, node] * inverse, minimum(radius, other) * inverse
        for l in range(n_l):
            term *= ratio * ratio
            store(out, (l, 0), load(out, (l, 0)) + term)


@inlined
def _average_series(
    guest: tuple[Lanes, ...],
    start: Lanes,
    stop: Lanes,
    offset: Lanes,
    share: Lanes,
    rules: _Rules,
    series: FloatArray,
    work: FloatArray,
    out: FloatArray,
) -> None:
    """Set out[l, lane] = ∫ Φ_l dM/π between two phases of a guest, from the integrals of each Chebyshev polynomial.

    The guest's pericentre lies at the fraction `offset` of the host's span, and its own span is a `share` of that.
    """
    terms, nodes = series.shape[1], rules.crowded.shape[1]
    x_at, weight_at = terms, terms + nodes  # rows of `work`, after the moments
    # Short loops let the processor work on several nodes at once.
    for node in range(nodes):
        fraction, radius, time = _place(guest, start + (stop - start) * rules.crowded[0, node], rules.halvings)
        store(work, (x_at + node, 0), offset + share * fraction)
        store(work, (weight_at + node, 0), time * (stop - start) * rules.crowded[1, node] * sqrt(radius))
    for node in range(nodes):
        store(work, (x_at + node, 0), _phase(load(work, (x_at + node, 0))) * (1 / _END))
    for term in range(terms):
        store(work, (term, 0), splat(0.0))
    for node in range(0, nodes, 2):
        one = _first_terms(load(work, (x_at + node, 0)), load(work, (weight_at + node, 0)))
        other = _first_terms(load(work, (x_at + node + 1, 0)), load(work, (weight_at + node + 1, 0)))
        for term in range(0, terms, 2):
            store(work, (term, 0), load(work, (term, 0)) + (one[0] + other[0]))
            store(work, (term + 1, 0), load(work, (term + 1, 0)) + (one[1] + other[1]))
            one, other = _next_terms(one), _next_terms(other)
    for l in range(len(series)):
        average = splat(0.0)
        for term in range(terms):
            average += load(work, (term, 0)) * series[l, term]
        store(out, (l, 0), average)


@inlined
def _first_terms(x: Lanes, weight: Lanes) -> tuple[Lanes, ...]:
    """Return the weight times T_n(x) for n = 0, 1, −2 and −1, and the factor 2 T_2(x) that raises n by two."""
    second = 2.0 * x * x - 1.0
    return weight, weight * x, weight * second, weight * x, second + second


@inlined
def _next_terms(terms: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    even, odd, lower_even, lower_odd, factor = terms
    return factor * even - lower_even, factor * odd - lower_odd, even, odd, factor


@inlined
def _phase(fraction: Lanes) -> Lanes:
    """Return the phase at which an orbit has risen by this fraction of its span, or that of the nearer end."""
    fraction = minimum(maximum(fraction, 0.0), 1.0)
    below, above = sqrt(fraction), sqrt(1.0 - fraction)
    return (below - above) / (math.sqrt(2) + (below + above))


@inlined
def _place(orbit: tuple[Lanes, ...], phase: Lanes, halvings: int) -> tuple[Lanes, Lanes, Lanes]:
    """Return the fraction of its span that an orbit has risen at this phase, ρ, and dM / π dw.

    With u and v the parts of the span below and above ρ, and g(x) = (exp x − 1) / x,
    dM/dw = 4 (1 − e) / (1 + w²) · √(exp 3u / g(u) g(v)).
    """
    inverse = 1.0 / (1.0 + phase * phase)
    root = (1.0 + phase * (2.0 - phase)) * inverse
    fraction = 0.5 * root * root
    below = orbit[_SPAN] * fraction
    growth = _growth(below, halvings)
    rise = 1.0 + below * growth
    time = rise * sqrt(rise / (growth * _growth(orbit[_SPAN] - below, halvings)))
    return fraction, orbit[_PERICENTRE] * rise, time * inverse * (orbit[_ROUNDNESS] * (4 / math.pi))


@inlined
def _growth(x: Lanes, halvings: int) -> Lanes:
    """Return g(x) = (exp x − 1) / x, from its series at a small x and g(2x) = g(x) (1 + x g(x) / 2)."""
    x = x * (1 / (1 << halvings))
    square, growth = x * x, _SERIES[10] + _SERIES[11] * x
    for n in range(8, -1, -2):
        growth = growth * square + (_SERIES[n] + _SERIES[n + 1] * x)
    for _ in range(halvings):
        growth, x = growth * (1.0 + 0.5 * x * growth), x + x
    return growth
