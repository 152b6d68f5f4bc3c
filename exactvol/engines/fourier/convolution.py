"""The volume of {0 <= u <= caps : sum(u) = total}, in all its coordinates but one.

That is the convolution of the intervals, at the total. Inclusion and exclusion takes the largest caps and the series
takes the rest, and the cost decides where they part.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import groupby

from flint import fmpq

from exactvol.engines.engine import Plan, known
from exactvol.engines.fourier import inclusion_exclusion
from exactvol.engines.fourier.inclusion_exclusion import Size
from exactvol.engines.fourier.series import Caps
from exactvol.engines.fourier.tuning import Proposal, propose
from exactvol.engines.lawrence.tree_size import TYPICAL_BITS
from exactvol.exact.interval import Value
from exactvol.exact.precision import Precision
from exactvol.exact.rationals import ONE, ZERO
from exactvol.runtime import cost_model

NAME = "fourier"
# A series of about this many terms is as short as any, so no cap is worth treating apart.
_FEW_TERMS = 200


def grouped(caps: Iterable[fmpq], top: fmpq) -> Caps:
    """Sort and count the caps. Those over the greatest point at which they are convolved are lowered to it."""
    return [
        (cap, len(list(same))) for cap, same in groupby(sorted((min(a, top) for a in caps), reverse=True))
    ]


def plan_convolution(caps: Iterable[fmpq], total: fmpq, precision: Precision) -> Plan[Value]:
    """Plan the convolution of one or more intervals, at any total."""
    lowered = [min(cap, total) for cap in caps]
    if len(lowered) == 1:
        return known(ONE if 0 <= total == lowered[0] else ZERO)
    if (total := min(total, sum(lowered) - total)) <= 0:  # The convolution is symmetric.
        return known(ZERO)
    return _plan(grouped(lowered, total), total, precision)


def _plan(caps: Caps, total: fmpq, precision: Precision) -> Plan[Value]:
    first = _attempt(caps, total, precision)

    def run() -> Value:
        value, tried = first.run(), precision
        while not precision.is_met_by(value):
            tried = tried.with_guard(precision.shortfall(value, tried))
            value = _attempt(caps, total, tried).run()
        return value

    return replace(
        first, run=run, enclosed_seconds=lambda: _attempt(caps, total, Precision(TYPICAL_BITS)).seconds
    )


def _attempt(caps: Caps, total: fmpq, precision: Precision) -> Plan[Value]:
    """Plan the cheapest of the series alone, inclusion and exclusion alone, and the mixtures between."""
    best: Plan[Value] | None = None
    bits, scale, terms = precision.bits, total, 0
    if bits is not None:
        whole = propose(caps, total, total, bits)
        best = Plan(NAME, whole.seconds(len(caps) + 1), partial(_by_series, whole, caps, total), lambda: 0)
        terms = whole.last
    for size in inclusion_exclusion.sizes(caps, total):
        seconds = size.seconds + len(caps) * cost_model.FOURIER_CAP
        if best and seconds > best.seconds:
            break
        if size.rest:
            # A series gets shorter only as the span of its points does.
            if bits is None or terms <= _FEW_TERMS or 2 * size.rest > scale:
                continue
            scale = size.rest
            rest = propose(_smaller(caps, size.depth, scale), ZERO, scale, bits)
            seconds, terms = seconds + rest.seconds(len(caps) - size.depth + size.points), rest.last
        if best is None or seconds < best.seconds:
            best = Plan(
                NAME, seconds, partial(_by_parts, caps, total, size, bits), partial(float, size.bytes)
            )
    assert best is not None
    return best


def _smaller(caps: Caps, depth: int, top: fmpq) -> Caps:
    """Return the caps with the largest few as half-lines, which up to the top are caps as well."""
    return grouped(
        (top if n < depth else cap for n, (cap, count) in enumerate(caps) for _ in range(count)), top
    )


def _by_series(proposal: Proposal, caps: Caps, total: fmpq) -> Value:
    return proposal.series(caps, [(total, 1)]).enclose()


def _by_parts(caps: Caps, total: fmpq, size: Size, bits: int | None) -> Value:
    advice = (
        "ask for proven digits instead (digits=12, or --digits 12)"
        if bits is None
        else "ask for fewer digits"
    )
    exact, points = inclusion_exclusion.expand(caps, total, size, advice)
    if not points:
        return exact
    assert bits is not None
    lowest, top = (pick(x for x, _ in points) for pick in (min, max))
    smaller, guard = _smaller(caps, size.depth, top), sum(abs(weight) for _, weight in points).bit_length()
    return propose(smaller, lowest, top, bits + guard).series(smaller, points).enclose() + exact
