"""Inclusion and exclusion on the largest caps, with equal subset sums merged.

An interval [0, cap] is a half-line less a shifted one. With m half-lines and the smaller caps, the convolution is 0
before 0 and a polynomial after the sum of those caps. Only the points between are carried on, and after the last cap
none is left.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import comb, exp, factorial, gcd, lcm, log, log1p, sqrt

from flint import fmpq, fmpq_poly, fmpz

from exactvol.engines.fourier.series import Caps, Points
from exactvol.engines.fourier.tuning import in_units
from exactvol.exact.rationals import ZERO, natural_log
from exactvol.runtime import cost_model, limits, progress

_WORK, _STAGE = "the subset sums of the caps", "including and excluding the caps"
# The points of one level are held beside those of the next, each in a dictionary.
_BYTES_A_POINT, _FEW_POINTS, _POINTS_A_REPORT = 250, 10_000, 4096
_MANY_POINTS, _LOG_OF_MOST = 200_000, 200


@dataclass(frozen=True)
class Size:
    """An estimate of the work on the largest few distinct caps."""

    depth: int
    points: float  # that are left
    rest: fmpq  # the sum of the other caps
    seconds: float
    bytes: float


def sizes(caps: Caps, total: fmpq) -> Iterator[Size]:
    """Estimate the work at each depth. The points that are left are counted in three ways, and the least is taken."""
    rest = sum(cap * count for cap, count in caps)
    # A subset leaves a point only if both it and its complement are small, which Chernoff's bound counts.
    room = min(total, rest - total - sum(cap * count for cap, count in caps[:1] if cap == total))
    scaled = in_units(caps, max(room, caps[-1][0]))
    tilt = _counting_tilt(scaled)
    subsets, small, variance, seconds, most, slacks, unit, spacing = 0.0, tilt, 0.0, 0.0, 1.0, 0, 1, 0
    points, length, log_total = 1.0, sum(count for _, count in caps), natural_log(total)
    for depth, (cap, count) in enumerate(caps, 1):
        rest, slacks = rest - cap * count, slacks + count
        choices = min(count + 1, int((total / cap).ceil()))
        subsets += log(choices)
        small += _log_choices(tilt * scaled[depth - 1][0], count)
        variance += count * exp(2 * (natural_log(cap) - log_total)) / 4
        finer = lcm(unit, int(cap.q))
        unit, spacing = finer, gcd(spacing * (finer // unit), int((cap * finer).p))
        made, points = points * choices, 0.0
        if rest:
            window = natural_log(min(rest, total))
            spread = subsets + min(window - log_total - log(2.5 * sqrt(variance)), 0)
            points = 1 + exp(min(spread, small, window + log(unit) - log(spacing), _LOG_OF_MOST))
        seconds, most = seconds + made * cost_model.SUBSET_SUM, max(most, points)
        if rest <= total:
            words = slacks * max(log_total + log(unit) + log(length), 1) / 44
            seconds += (max(made - points, 1) + cost_model.SUBSET_POLYNOMIAL) * (
                slacks * (1 + words) * cost_model.SUBSET_POWER_WORD
            )
        yield Size(depth, points, rest, seconds, most * _BYTES_A_POINT)


def _log_choices(x: float, count: int) -> float:
    """Return the logarithm of the sum of exp(-kx), for k from 0 to the count."""
    if count == 1:
        return log1p(exp(-x))
    return min(log(count + 1), -log1p(-exp(-max(x, 1e-9))))


def _counting_tilt(caps: Sequence[tuple[float, int]]) -> float:
    """Return a tilt at which Chernoff's bound on the subsets with a sum under 1 is near its least."""

    def bound(tilt: float) -> float:
        return tilt + sum(_log_choices(tilt * cap, count) for cap, count in caps)

    tilt, least = 0.5, bound(0.5)
    while (further := bound(1.5 * tilt)) < least:
        tilt, least = 1.5 * tilt, further
    return tilt


def _require_room(size: float, advice: str) -> None:
    if size > _FEW_POINTS * _BYTES_A_POINT:
        limits.require_room(size, _WORK, advice)


def expand(caps: Caps, total: fmpq, size: Size, advice: str) -> tuple[fmpq, Points]:
    """Treat the caps down to a size's depth. Return the exact part of the convolution, and the points left."""
    depth = size.depth
    unit = lcm(int(total.q), *(int(cap.q) for cap, _ in caps[:depth]))
    scaled = [(cap * unit, count) for cap, count in caps]
    rest, points = sum(cap * count for cap, count in scaled), {int((total * unit).p): 1}
    work, done = [0.0, *(each.seconds for each in sizes(caps, total))], 0
    finished: list[dict[int, int]] = []
    for level, (cap, count) in enumerate(scaled[:depth]):
        progress.report(_STAGE, work[level], work[depth])
        _require_room((done + (before := len(points))) * _BYTES_A_POINT, advice)
        rest, points = rest - cap * count, _shifted(points, int(cap.p), count, advice)
        end = int(rest.ceil())
        finished.append({x: weight for x, weight in points.items() if x >= end and weight})
        points = {x: weight for x, weight in points.items() if x < end and weight}
        done += len(finished[-1])
        # The estimate may miss that many sums are equal, so it is believed only once they are seen to multiply.
        if len(points) > max(_MANY_POINTS, 1.5 * before):
            _require_room(size.bytes, advice)
    exact = _add_polynomials(scaled, finished) / fmpq(unit) ** (sum(count for _, count in caps) - 1)
    return exact, [(fmpq(x, unit), weight) for x, weight in points.items()]


def _shifted(points: dict[int, int], cap: int, count: int, advice: str) -> dict[int, int]:
    found = points.copy()
    for k in range(1, min(count, max(points, default=0) // cap) + 1):
        shift, sign = k * cap, (-1) ** k * comb(count, k)
        for x, weight in points.items():
            if x > shift:
                found[x - shift] = found.get(x - shift, 0) + sign * weight
        _require_room(len(found) * _BYTES_A_POINT / 2, advice)
    return found


def _times_power(series: fmpq_poly, base: fmpq_poly, power: int, length: int) -> fmpq_poly:
    """Return the first terms of series * base^power. python-flint 0.8 has no `mul_low` or `pow_trunc`."""
    result = base
    for bit in f"{power:b}"[1:]:
        result = (result * result).truncate(length)
        if bit == "1":
            result = (result * base).truncate(length)
    return (series * result).truncate(length)


def _add_polynomials(caps: Caps, finished: Sequence[dict[int, int]]) -> fmpq:
    """Add the values at the points of each level that lie beyond the sum of the later caps.

    There the convolution is the residue at 0 of exp(xz) / z^m times each later (1 - exp(-cap z)) / z.
    """
    half_lines = list(accumulate(count for _, count in caps))
    value, later, taken = ZERO, fmpq_poly([1]), len(caps)
    count, done = sum(map(len, finished)), 0
    for level in reversed([level for level, points in enumerate(finished) if points]):
        m = half_lines[level]
        for cap, repeats in caps[level + 1 : taken]:
            progress.report("adding the powers", done, count)
            transform = fmpq_poly([-((-cap) ** k) / factorial(k) for k in range(1, m + 1)])
            later = _times_power(later, transform, repeats, m)
        taken = level + 1
        polynomial = fmpq_poly([later[m - 1 - k] / factorial(k) for k in range(m)])
        top, whole = polynomial.numer(), fmpz()
        for x, weight in finished[level].items():
            whole, done = whole + top(x) * weight, done + 1
            if not done % _POINTS_A_REPORT:
                progress.report("adding the powers", done, count)
        value += fmpq(whole, polynomial.denom())
    return value
