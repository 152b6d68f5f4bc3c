"""The exact expectations that draws are compared with."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from flint import fmpq

from exactvol.analysis.marginal import Marginal, cumulative
from exactvol.analysis.probability import share_where
from exactvol.engines import statistics
from exactvol.exact.linear import Linear, integer_row
from exactvol.exact.numbers import decimal_text, to_float
from exactvol.geometry.body import Body
from exactvol.geometry.chart import Chart
from exactvol.reading.draws import Floats
from exactvol.reading.numbers import rational
from exactvol.runtime import progress

# Whole distribution functions cost far more than moments above this dimension; pairs, above the other.
_CDF_DIMENSION, _PAIR_DIMENSION = 30, 12
_QUANTILES = ("1/20", "1/4", "1/2", "3/4", "19/20")


@dataclass(frozen=True)
class Reference:
    """A function of the draws whose mean is known exactly, and perhaps its spread."""

    variables: tuple[str, ...]
    statistic: str
    evaluate: Callable[[Floats], Any]
    expected: float
    spread: float | None = None


@dataclass(frozen=True)
class _Law:
    mean: fmpq
    variance: fmpq
    fourth: fmpq | None  # the central moment
    tails: Sequence[tuple[fmpq, fmpq]]  # (x, the probability of at most x)

    def transformed(self, scale: fmpq, offset: fmpq) -> "_Law":
        fourth = None if self.fourth is None else self.fourth * scale**4
        tails = [(offset + scale * x, below if scale > 0 else 1 - below) for x, below in self.tails]
        return _Law(offset + scale * self.mean, self.variance * scale**2, fourth, tails)


def _law(body: Body, form: Linear[int]) -> _Law:
    if body.dim > _CDF_DIMENSION:
        mean, variance = statistics.mean(body, form), statistics.covariance(body, form, form)
        # Short thresholds keep the cut bodies' numbers small.
        deviation = rational(decimal_text(variance, 2, square_root=True))
        points = [((mean / deviation * 8).floor() + steps) * deviation / 8 for steps in (-5, 12)]
        return _Law(mean, variance, None, [(x, share_where(body, [(-form).plus(x)])) for x in points])
    marginal = Marginal(cumulative(statistics.distribution(body, form)), "")
    m1, m2, m3, m4 = (rational(marginal.moment(order)) for order in (1, 2, 3, 4))
    low, high = marginal.cdf.knots()[0], marginal.cdf.knots()[-1]
    digits = 4 + len(str((max(abs(low), abs(high)) / (high - low)).ceil()))
    points = [
        rational(decimal_text(rational(marginal.quantile(level, digits)), digits)) for level in _QUANTILES
    ]
    fourth = m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
    return _Law(m1, m2 - m1**2, fourth, [(x, marginal.cdf.exactly_at(x)) for x in points])


def _of_variable(position: int, names: tuple[str, ...], law: _Law) -> Iterator[Reference]:
    mean, variance = to_float(law.mean), to_float(law.variance)
    yield Reference(names, f"the mean of {names[0]}", lambda x: x[..., position], mean, math.sqrt(variance))
    spread = None if law.fourth is None else variance * math.sqrt(to_float(law.fourth / law.variance**2) - 1)
    yield Reference(
        names, f"the variance of {names[0]}", lambda x: (x[..., position] - mean) ** 2, variance, spread
    )
    for threshold, below in law.tails:
        compare, sign = (np.less_equal, "<=") if 2 * below <= 1 else (np.greater, ">")
        chance = to_float(min(below, 1 - below))
        if chance > 0.01:
            yield Reference(
                names,
                f"the share of {names[0]} {sign} {decimal_text(threshold, 6)}",
                _indicator(compare, position, to_float(threshold)),
                chance,
                math.sqrt(chance * (1 - chance)),
            )


def _indicator(compare: Any, position: int, threshold: float) -> Callable[[Floats], Any]:
    return lambda x: compare(x[..., position], threshold)


def _of_pair(chart: Chart, names: Sequence[str], i: int, j: int) -> Reference:
    """Right marginals can hide a wrong dependence, as on the diagonal of a square."""
    first, second = chart.variables[i], chart.variables[j]
    one, other = (to_float(statistics.mean(chart.body, form)) for form in (first, second))
    return Reference(
        (names[i], names[j]),
        f"the covariance of {names[i]} and {names[j]}",
        lambda x: (x[..., i] - one) * (x[..., j] - other),
        to_float(statistics.covariance(chart.body, first, second)),
    )


def references(chart: Chart, names: Sequence[str]) -> list[Reference]:
    """Tests for one variable of each set of proportional ones, and for pairs in low dimensions."""
    body = chart.body
    alike: dict[tuple[int, ...], list[int]] = {}
    for position, form in enumerate(chart.variables):
        if form.terms:
            row = integer_row(Linear(form.terms), body.dim)
            alike.setdefault(row, []).append(position)
    found: list[Reference] = []
    laws: dict[object, _Law] = {}
    for done, positions in enumerate(alike.values()):
        progress.report("computing exact distributions", done, len(alike))
        key, standard, scale, offset = statistics.standardise(body, chart.variables[positions[0]])
        with progress.listening(None):
            laws[key] = laws.get(key) or _law(body, standard)
        found += _of_variable(
            positions[0], tuple(names[i] for i in positions), laws[key].transformed(scale, offset)
        )
    if body.dim <= _PAIR_DIMENSION:
        found += [_of_pair(chart, names, i, j) for i, j in combinations(chart.free, 2)]
    return found
