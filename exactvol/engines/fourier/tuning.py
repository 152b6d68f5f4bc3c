"""Floats propose a series' tilt, period and length. A bad proposal costs time, and never a wrong enclosure.

The unit of length here is the greatest point, so that no float overflows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, exp, expm1, inf, log, pi, sqrt, tanh

from flint import fmpq

from exactvol.engines.fourier.series import LONGEST_RUN, Caps, Points, Series
from exactvol.exact.rationals import natural_log, to_float
from exactvol.runtime import cost_model

_Caps = Sequence[tuple[float, int]]
_SMALLEST_CAP, _MOST_TERMS = 1e-100, 2**60
# The estimates of the value and of the tail are each within a few bits.
_MARGIN_BITS, _GUARD_BITS = 8, 32


@dataclass(frozen=True)
class Proposal:
    """The fields of a `Series`, in units of its greatest point."""

    period: fmpq
    tilt: float
    lesser_tilt: float
    last: int
    decaying: int
    bits: int

    def seconds(self, factors: float) -> float:
        """Return the cost with so many distinct caps and points."""
        steps = (self.last + cost_model.FOURIER_SETUP_TERMS) * (factors + cost_model.FOURIER_TERM_FACTORS)
        return steps * cost_model.FOURIER_FACTOR * (1 + (self.bits / cost_model.FOURIER_BITS) ** 1.6)

    def series(self, caps: Caps, points: Points) -> Series:
        top = max(x for x, _ in points)
        tilt, lesser = (fmpq(*each.as_integer_ratio()) / top for each in (self.tilt, self.lesser_tilt))
        return Series(caps, points, self.period * top, tilt, lesser, self.last, self.decaying, self.bits)


def in_units(caps: Caps, unit: fmpq) -> _Caps:
    return [(max(to_float(cap / unit), _SMALLEST_CAP), count) for cap, count in caps]


def saddle_point(caps: _Caps) -> tuple[float, float]:
    """Return a positive tilt under which the sum's mean is near 1, and its standard deviation then."""
    tilt = 0.0
    while True:
        mean = variance = 0.0
        for cap, count in caps:
            if (x := tilt * cap) < 0.01:
                own, spread = 1 / 2 - x / 12, 1 / 12
            else:
                odds = 1 / expm1(min(x, 700))
                own, spread = 1 / x - odds, 1 / x**2 - odds * (1 + odds)
            mean, variance = mean + count * cap * own, variance + count * cap**2 * spread
        if mean - 1 < (deviation := sqrt(variance)) / 4:
            return max(tilt, 0.01 / deviation), deviation
        tilt += (mean - 1) / variance  # The mean is convex, so Newton's method does not overshoot.


def _log_transform(caps: _Caps, tilt: float) -> float:
    return sum(count * log(-expm1(-tilt * cap) / tilt) for cap, count in caps)


def _reach(caps: _Caps, tilt: float, excess: float) -> tuple[float, int]:
    """Return the frequency from which the tail's bound has fallen by exp(excess), and the caps that decay there."""
    best, slacks = (inf, 0), 0
    for n, (cap, count) in enumerate(caps, 1):
        excess, slacks = excess + count * log(tilt / tanh(tilt * cap / 2)), slacks + count
        if slacks > 1:
            best = min(best, (excess / (slacks - 1), n))
    return sqrt(max(exp(2 * min(best[0], 300)) - tilt**2, 0)), best[1]


def propose(caps: Caps, lowest: fmpq, top: fmpq, bits: int) -> Proposal:
    """Propose the shortest series that gives so many bits of the value at the top, for points between two ends.

    No cap may pass the top, and the caps must add up to at least twice the top.
    """
    scaled = in_units(caps, top)
    saddle, deviation = saddle_point(scaled)
    value = saddle + _log_transform(scaled, saddle) - log(sqrt(2 * pi) * deviation)
    fall = (bits + _MARGIN_BITS) * log(2)
    damping = fall + max(log(sqrt(2 * pi) * deviation) - _log_transform([(scaled[0][0], 1)], saddle), 0)
    tiniest = max(natural_log(top / caps[-1][0]) - log(saddle), 0)

    def with_period(period: fmpq, tilt: float, lesser_tilt: float) -> Proposal:
        cancelled = tilt + _log_transform(scaled, tilt) - value
        reach, decaying = _reach(scaled, tilt, cancelled + fall)
        last = ceil(min(reach * to_float(period) / (2 * pi) + 1, _MOST_TERMS))
        # Each complex product may widen a ball by half a bit, and a variance cancels thrice in a tiny cap.
        lost = (max(cancelled, 0) + 3 * tiniest) / log(2) + (len(caps) + LONGEST_RUN) / 2
        working = bits + ceil(lost) + 2 * last.bit_length() + _GUARD_BITS
        return Proposal(period, tilt, lesser_tilt, last, decaying, working)

    # A period that spans the support has no aliases. A shorter one needs more tilt, which damps them.
    span = (sum(cap * count for cap, count in caps) - lowest) / top
    best, period = with_period(span, saddle, saddle / 2), 1
    while period < span:
        shorter = with_period(fmpq(period), saddle + damping / period, saddle)
        best, period = min(best, shorter, key=lambda proposal: proposal.last), 3 * period
    return best
