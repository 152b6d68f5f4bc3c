"""Moments on a cut box: all those up to degree 2 from one series, and any other from a few convolutions."""

from collections import Counter
from collections.abc import Sequence
from math import factorial, perm, prod

from flint import acb, arb, fmpq

from exactvol.engines.fourier.convolution import grouped, plan_convolution
from exactvol.engines.fourier.tuning import propose
from exactvol.exact.balls import ends_of, working_precision
from exactvol.exact.interval import Interval, Value
from exactvol.exact.linear import Linear, add_multiple
from exactvol.exact.polynomial import Monomial, Terms
from exactvol.exact.precision import Precision
from exactvol.exact.rationals import ONE, ZERO
from exactvol.geometry.cut_box import CutBox
from exactvol.runtime import cost_model, limits, progress

_BYTES_A_BALL = 150


class SeriesMoments:
    """The means and covariances of linear expressions, from the terms of one series.

    Under a complex tilt the slacks are independent, so each term of the volume is only multiplied by a moment of
    theirs. A slack is at most its cap, which carries the bound on the volume's error over to the moments.
    """

    def __init__(self, box: CutBox, bits: int) -> None:
        self._box, self._caps = box, grouped(box.linked_caps(), box.total)
        # In a far tail a slack is about 1/n of its cap, and a covariance is smaller still.
        self._proposal = propose(self._caps, box.total, box.total, bits + 3 * box.dim.bit_length() + 8)
        self._means: dict[Linear[int], tuple[Linear[int], list[acb], arb]] = {}

    @property
    def seconds(self) -> float:
        return self._proposal.seconds(len(self._caps)) * cost_model.FOURIER_MOMENTS

    @property
    def bytes(self) -> float:
        return (
            (self._proposal.last + 1) * (3 * len(self._caps) + 1) * (_BYTES_A_BALL + self._proposal.bits / 4)
        )

    def summed(self) -> "SeriesMoments":
        """Find each term, with the mean and the variance of each slack under its tilt."""
        limits.require_room(self.bytes, "the Fourier series of the moments", "ask for fewer digits")
        box, series = self._box, self._proposal.series(self._caps, [(self._box.total, 1)])
        self._terms: list[acb] = []
        columns: list[tuple[list[acb], list[acb]]] = [([], []) for _ in self._caps]
        for run in series.runs(0, series.last + 1):
            with working_precision(series.bits):
                caps = [acb(cap) for cap, _ in self._caps]
                for term in series.terms(run):
                    self._terms.append(term.value)
                    inverse = 1 / term.frequency
                    square = inverse * inverse
                    for cap, z, (means, variances) in zip(caps, term.decays, columns, strict=True):
                        odds = cap * z / (1 - z)
                        means.append(inverse - odds)
                        variances.append(square - odds * (cap + odds))
        by_cap = {(cap.p, cap.q): own for (cap, _), own in zip(self._caps, columns, strict=True)}
        self._columns = {i: by_cap[box.caps[i].p, box.caps[i].q] for i in box.linked}
        with working_precision(series.bits):
            self._error = series.error()
            self._volume = sum((term.real for term in self._terms), self._error)
        return self

    def covers(self, form: Linear[int]) -> bool:
        return True

    def _tilted(self, form: Linear[int]) -> tuple[Linear[int], list[acb], arb]:
        """Return an expression in the slacks, and for its linked part the tilted means and the true one."""
        if form not in self._means:
            own, means = self._box.in_slacks(form), [acb()] * len(self._terms)
            for i in own.terms.keys() & self._box.linked:
                with working_precision(self._proposal.bits):
                    c = acb(own.terms[i])
                    means = [mean + c * part for mean, part in zip(means, self._columns[i][0], strict=True)]
            with working_precision(self._proposal.bits):
                self._means[form] = own, means, self._average(means, self._bound(own))
        return self._means[form]

    def _bound(self, own: Linear[int]) -> fmpq:
        return sum((abs(c) * self._box.caps[i] for i, c in own.terms.items() if i in self._box.linked), ZERO)

    def _average(self, tilted: Sequence[acb], bound: fmpq) -> arb:
        total = sum((term * each for term, each in zip(self._terms, tilted, strict=True)), acb())
        return (total.real + self._error * arb(bound)) / self._volume

    def mean(self, form: Linear[int]) -> Value:
        box, (own, _, mean) = self._box, self._tilted(form)
        unlinked = sum(
            (c * box.caps[i] / 2 for i, c in own.terms.items() if i not in box.linked), own.constant
        )
        return _within(mean, self._bound(own)) + unlinked

    def covariance(self, first: Linear[int], second: Linear[int]) -> Value:
        (one, means, mean), (other, others, other_mean) = self._tilted(first), self._tilted(second)
        shared = {i: one.terms[i] * other.terms[i] for i in one.terms.keys() & other.terms.keys()}
        box, bound = self._box, self._bound(one) * self._bound(other)
        with working_precision(self._proposal.bits):
            products = [a * b for a, b in zip(means, others, strict=True)]
            for i in shared.keys() & box.linked:
                c = acb(shared[i])
                products = [each + c * part for each, part in zip(products, self._columns[i][1], strict=True)]
            linked = self._average(products, bound) - mean * other_mean
        unlinked = sum((c * box.caps[i] ** 2 / 12 for i, c in shared.items() if i not in box.linked), ZERO)
        return _within(linked, bound) + unlinked


def _within(ball: arb, bound: fmpq) -> Value:
    """Return the ends of a ball. If too few bits have left it infinite, a known bound on its size stands in."""
    return ZERO if not bound else ends_of(ball) if ball.is_finite() else Interval(-bound, bound)


def convolutions_for(monomial: Monomial) -> int:
    """Return the most convolutions that the integral of a monomial in the slacks takes."""
    return prod(power + 2 for power in Counter(monomial).values())


def polynomial_mean(box: CutBox, terms: Terms, volume: Value, precision: Precision) -> Value:
    """Return the mean of a polynomial in the slacks, given the convolution of the linked caps."""
    weights: dict[tuple[tuple[fmpq, int], ...], fmpq] = {}
    slacks = {}
    for monomial, c in terms.items():
        powers = Counter(monomial)
        linked = {i: power for i, power in powers.items() if i in box.linked}
        factor = prod((box.caps[i] ** p / (p + 1) for i, p in powers.items() if i not in linked), start=ONE)
        # Slacks with equal caps are exchangeable.
        slacks[key := tuple(sorted((box.caps[i], power) for i, power in linked.items()))] = linked
        add_multiple(weights, c, {key: factor})
    constant = weights.pop((), ZERO)
    parts = progress.each(
        "integrating", lambda key: _integral(box, slacks[key], precision) * weights[key], list(weights)
    )
    return sum(parts, ZERO) / volume + constant if parts else constant


def _integral(box: CutBox, powers: dict[int, int], precision: Precision) -> Value:
    """Integrate a monomial in the linked slacks.

    On [0, cap], u^p is p! times the convolution of p + 1 half-lines, less its Taylor series from the cap on.
    """
    shifted = {(0, ZERO): ONE}  # by the number of half-lines and their start
    for i, p in powers.items():
        cap, before, shifted = box.caps[i], shifted, {}
        own = {(k + 1, cap): -perm(p, k) * cap ** (p - k) for k in range(p + 1)}
        own[p + 1, ZERO] = fmpq(factorial(p))
        for (count, start), c in before.items():
            add_multiple(shifted, c, {(count + n, start + x): weight for (n, x), weight in own.items()})
    others = box.linked_caps(without=powers)
    values = (
        plan_convolution([*others, *[box.total] * count], box.total - start, precision).run() * c
        for (count, start), c in shifted.items()
    )
    return sum(values, ZERO)
