"""The convolution of intervals [0, cap] as a tilted Fourier series in balls. docs/methods.md derives the bounds.

Nothing here is a float, and any tilts, period and number of terms give a true enclosure.
"""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import partial
from typing import TypeAlias

from flint import acb, arb, fmpq

from exactvol.exact.balls import ends_of, working_precision
from exactvol.exact.interval import Interval
from exactvol.exact.rationals import ZERO
from exactvol.runtime import progress
from exactvol.runtime.parallel import map_reduce

Caps: TypeAlias = Sequence[tuple[fmpq, int]]  # each with its multiplicity, the largest first
Points: TypeAlias = Sequence[tuple[fmpq, int]]  # each with its weight
STAGE = "adding the Fourier series"
# A run of terms is found by repeated rotations, each of which widens a complex ball by up to half a bit.
LONGEST_RUN = 64
_FACTORS_A_RUN, _MOST_PARTS = 50_000, 512


@dataclass(frozen=True)
class Term:
    frequency: acb  # s = tilt + 2 pi i k / period
    decays: Sequence[acb]  # exp(-s cap), for each cap
    value: acb  # the real parts of these add up to the series


@dataclass(frozen=True)
class Series:
    """The series for a weighted sum of the convolution's values, at positive points up to the period."""

    caps: Caps
    points: Points
    period: fmpq
    tilt: fmpq
    lesser_tilt: fmpq  # positive and under the tilt; it bounds the aliases
    last: int  # the terms are those from -last to last
    decaying: (
        int  # the tail's bound takes the decay of this many distinct caps, which are at least two slacks
    )
    bits: int  # of the balls

    def runs(self, first: int, count: int) -> Iterator[range]:
        """Split some terms into runs, between which other threads, progress and Ctrl-C get their turn."""
        length = max(1, min(LONGEST_RUN, _FACTORS_A_RUN // (len(self.caps) + len(self.points))))
        for start in range(first, first + count, length):
            progress.report(STAGE, start - first, count)
            yield range(start, min(start + length, first + count))

    def terms(self, run: range) -> Iterator[Term]:
        """Yield the terms of a run. The caller sets the working precision."""
        step = acb(0, 2 * arb.pi() / arb(self.period))
        start, one = arb(self.tilt) + step * run.start, acb(1)
        exponents = [*(-arb(cap) for cap, _ in self.caps), *(arb(x) for x, _ in self.points)]
        powers, turns = ([(s * x).exp() for x in exponents] for s in (start, step))
        counts, weights = ([n for _, n in pairs] for pairs in (self.caps, self.points))
        slacks, scale = sum(counts), acb(2 / self.period)
        for k in run:
            decays, s = powers[: len(counts)], start + step * (k - run.start)
            value = scale * sum(z * weight for z, weight in zip(powers[len(counts) :], weights, strict=True))
            for z, count in zip(decays, counts, strict=True):
                value *= one - z if count == 1 else (one - z) ** count
            value *= (one / s) ** slacks
            yield Term(s, decays, value if k else value / 2)
            powers = [z * turn for z, turn in zip(powers, turns, strict=True)]

    def error(self) -> arb:
        """Return a ball about 0 that holds the tail and the aliases. The caller sets the working precision."""
        top, lowest = (pick(x for x, _ in self.points) for pick in (max, min))
        assert lowest > 0 and top <= self.period and 0 < self.lesser_tilt < self.tilt
        bound = self._tail(arb(top))
        if lowest + self.period < sum(cap * count for cap, count in self.caps):
            bound += self._aliases(arb(top))
        return bound * sum(abs(weight) for _, weight in self.points) * arb(0, 1)

    def _tail(self, top: arb) -> arb:
        assert self.last > 0 and sum(count for _, count in self.caps[: self.decaying]) >= 2
        tilt, reach = arb(self.tilt), 2 * arb.pi() * self.last / arb(self.period)
        square = tilt * tilt + reach * reach
        bound, modulus = (tilt * top).exp() * square / (arb.pi() * reach), square.sqrt()
        for n, (cap, count) in enumerate(self.caps):
            mass = -(-tilt * arb(cap)).expm1()
            bound *= ((2 - mass) / modulus if n < self.decaying else mass / tilt) ** count
        return bound

    def _aliases(self, top: arb) -> arb:
        tilt = arb(self.lesser_tilt)
        bound = (tilt * top).exp() / arb((self.tilt - self.lesser_tilt) * self.period).expm1()
        for n, (cap, count) in enumerate(self.caps):
            bound *= (-(-tilt * arb(cap)).expm1() / tilt) ** (count - (n == 0))
        return bound

    def enclose(self) -> Interval:
        """Enclose the weighted sum of the values."""
        if map_reduce.is_wanted():
            key = map_reduce.fingerprint(["fourier", astuple(self)])
            parts = map_reduce.runs_of(range(self.last + 1), min(_MOST_PARTS, 1 + self.last // LONGEST_RUN))
            total = map_reduce.total_of(STAGE, key, partial(_part, self), parts)
        else:
            total, _ = _part(self, [0, self.last + 1], False)
        with working_precision(self.bits):
            return Interval(total["lower"], total["upper"]) + ends_of(self.error())


def _part(series: Series, part: list[int], _: bool) -> map_reduce.Outcome:
    total = Interval.of(ZERO)
    for run in series.runs(*part):
        with working_precision(series.bits):
            total += ends_of(sum((term.value.real for term in series.terms(run)), arb()))
    return {"lower": total.lower, "upper": total.upper}, []
