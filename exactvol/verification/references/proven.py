"""The proven values that draws are compared with, wherever the planner expects them to be affordable.

Each function returns no arrays if they are not. The verifier then takes the long run's values instead.
"""

import math
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
from flint import fmpq
from scipy.special import betaincinv

from exactvol.analysis.histogram import rough_probabilities
from exactvol.analysis.refinement import precision_for
from exactvol.analysis.solvers.proven_moments import linear_moments
from exactvol.engines import planner
from exactvol.engines.queries import Moments, Probabilities, Query, Volume
from exactvol.engines.reductions import distributions
from exactvol.errors import LimitError
from exactvol.exact.interval import Interval
from exactvol.exact.linear import Linear
from exactvol.exact.rationals import to_float
from exactvol.geometry.region import Region
from exactvol.reading.draws import Floats
from exactvol.results.enclosure import interval_of
from exactvol.runtime import progress
from exactvol.verification.checks.marginals import ABOVE, AT_MOST, LEVELS, MEAN, VARIANCE, Row, table_of
from exactvol.verification.draws import Subject
from exactvol.verification.references.cache import Arrays
from exactvol.verification.references.long_run import LongRun

_MOMENT_DIGITS, _TAIL_DIGITS = 12, 5
# These are the planner's seconds, which are often several times too few. So work is also given up by the clock.
_REDUCTION_SECONDS, _VOLUME_SECONDS, _MOMENTS_SECONDS, _TAILS_SECONDS, _GRID_SECONDS = 1, 1, 8, 20, 2
_GIVE_UP_SECONDS = 60
# Even the chart of a sparse system with more linked equations than this is not worth finding.
_MOST_EQUATIONS = 60
# The covariance matrix is proven for up to this many variables.
MOST_COVARIANCES = 40


class _TooSlowError(Exception):
    pass


def _unless_slow(compute: Callable[[], Arrays]) -> Arrays:
    deadline = time.monotonic() + _GIVE_UP_SECONDS

    def watch(_: object) -> None:
        if time.monotonic() > deadline:
            raise _TooSlowError

    try:
        with progress.also_telling(watch):
            return compute()
    except (_TooSlowError, LimitError):
        return {}


def _exact(value: float) -> fmpq:
    return fmpq(*float(value).as_integer_ratio())


@dataclass(frozen=True)
class _Law:
    """An expression's range and moments. The beta distribution that shares them stands in for its shape."""

    form: Linear[int]
    low: fmpq
    high: fmpq
    mean: fmpq
    variance: fmpq

    def _beta(self) -> tuple[float, float]:
        below, above = self.mean - self.low, self.high - self.mean
        total = below * above / self.variance - 1
        return to_float(total * below / (below + above)), to_float(total * above / (below + above))

    def kurtosis(self) -> float:
        a, b = self._beta()
        return 3 + 6 * ((a - b) ** 2 * (a + b + 1) - a * b * (a + b + 2)) / (
            a * b * (a + b + 2) * (a + b + 3)
        )

    def thresholds(self) -> list[fmpq]:
        """Return values near the quantiles. They are short, which keeps the kernel's numbers small."""
        step = fmpq(2) ** ((self.variance.p.bit_length() - self.variance.q.bit_length()) // 2 - 9)
        shares = map(_exact, betaincinv(*self._beta(), LEVELS))
        return [((self.low + (self.high - self.low) * share) / step).ceil() * step for share in shares]


class Proven:
    """The references for some variables, and for the covariances of a basis of them."""

    def __init__(
        self, region: Region, run: LongRun, subjects: Sequence[Subject], basis: Sequence[Subject]
    ) -> None:
        system, self._run = region.sparse_system, run
        self._is_out_of_reach = system is not None and system.most_linked_rows > _MOST_EQUATIONS
        if not self._is_out_of_reach:
            chart = region.bounded_chart()
            self._body, self._variables = chart.body, chart.variables
        self._subjects, self._basis = subjects, [subject.position for subject in basis]

    def _seconds(self, query: Query[Any], digits: int) -> float:
        return planner.plan(self._body, query, precision_for(digits)).seconds_left

    def _standardised(self, subject: Subject) -> distributions.Standardised:
        form = self._variables[subject.position]
        return self._body.cached(("standardised", form), lambda: distributions.standardise(self._body, form))

    def moments(self) -> Arrays:
        """Return the table of means and variances, and the basis's `mean` and `covariance` in standard units."""
        return {} if self._is_out_of_reach else _unless_slow(self._moments)

    def _moments(self) -> Arrays:
        body, run = self._body, self._run
        if (
            body.seconds_to_cut > _REDUCTION_SECONDS
            or self._seconds(Volume(), _MOMENT_DIGITS) > _VOLUME_SECONDS
        ):
            return {}
        standards = {own.key: own.standard for own in map(self._standardised, self._subjects)}
        basis = [self._variables[j] for j in self._basis] if 2 <= len(self._basis) <= MOST_COVARIANCES else []
        if self._seconds(Moments((*standards.values(), *basis), 2), _MOMENT_DIGITS) > _MOMENTS_SECONDS:
            return {}
        pairs = list(combinations_with_replacement(range(len(basis)), 2))
        wanted: list[tuple[Linear[int], ...]] = [
            (form,) * order for form in standards.values() for order in (1, 2)
        ]
        wanted += [*((form,) for form in basis), *((basis[i], basis[j]) for i, j in pairs)]
        values = (interval_of(box).midpoint for box in linear_moments(body, wanted, _MOMENT_DIGITS)[0])
        for key, form in standards.items():
            body.cached.keep(
                ("law", key), _Law(form, *distributions.extent(body, form), next(values), next(values))
            )
        table = dict(table_of([row for subject in self._subjects for row in self._rows_of_moments(subject)]))
        if basis:
            offsets, scales = ([_exact(own[j]) for j in self._basis] for own in (run.offsets, run.scales))
            table["mean"] = np.array(
                [to_float((next(values) - o) / s) for o, s in zip(offsets, scales, strict=True)]
            )
            table["covariance"] = covariance = np.empty((len(basis), len(basis)))
            for i, j in pairs:
                covariance[i, j] = covariance[j, i] = to_float(next(values) / (scales[i] * scales[j]))
        return table

    def _law(self, subject: Subject) -> _Law:
        key, form, _, _ = self._standardised(subject)

        # The moments may have come from a cache, which keeps only floats.
        def compute() -> _Law:
            boxes = linear_moments(self._body, [(form,), (form, form)], _MOMENT_DIGITS)[0]
            return _Law(
                form, *distributions.extent(self._body, form), *(interval_of(box).midpoint for box in boxes)
            )

        return self._body.cached(("law", key), compute)

    def _rows_of_moments(self, subject: Subject) -> list[Row]:
        (_, _, scale, offset), law, position = (
            self._standardised(subject),
            self._law(subject),
            subject.position,
        )
        unit = _exact(self._run.scales[position])
        mean, variance = offset + scale * law.mean, to_float(law.variance * (scale / unit) ** 2)
        if abs(to_float(mean / unit)) < 10**-_MOMENT_DIGITS:  # nothing but the enclosure's width
            mean = fmpq(0)
        return [
            Row(position, MEAN, to_float(mean), 0, math.sqrt(variance)),
            Row(position, VARIANCE, to_float(mean), variance, variance * math.sqrt(law.kurtosis() - 1)),
        ]

    def tails(self, subjects: Sequence[Subject]) -> Arrays:
        """Return the table of the shares beyond five thresholds, for some of the variables."""
        return {} if self._is_out_of_reach else _unless_slow(lambda: self._tails(subjects))

    def _tails(self, subjects: Sequence[Subject]) -> Arrays:
        laws: dict[Hashable, _Law] = {
            self._standardised(subject).key: self._law(subject) for subject in subjects
        }
        places = [(key, threshold) for key, law in laws.items() for threshold in law.thresholds()]
        cuts = [(-laws[key].form).plus(threshold) for key, threshold in places]
        if self._seconds(Probabilities(tuple((cut,) for cut in cuts)), _TAIL_DIGITS) > _TAILS_SECONDS:
            return {}
        shares, rows = dict(zip(places, rough_probabilities(self._body, cuts, _TAIL_DIGITS), strict=True)), []
        for subject in subjects:
            key, _, scale, offset = self._standardised(subject)
            for threshold in laws[key].thresholds():
                below = shares[key, threshold] if scale > 0 else 1 - shares[key, threshold]
                if (chance := to_float(min(below, 1 - below))) > 0.01:
                    kind, value = AT_MOST if 2 * below <= 1 else ABOVE, to_float(offset + scale * threshold)
                    rows.append(Row(subject.position, kind, value, chance, math.sqrt(chance * (1 - chance))))
        return table_of(rows)

    def grid(self, standard_edges: Floats) -> Arrays:
        """Return the `probabilities` of the cells of a grid on the basis, and its `edges`, which are near those given."""
        return {} if self._is_out_of_reach else _unless_slow(lambda: self._grid(standard_edges))

    def _grid(self, standard_edges: Floats) -> Arrays:
        offsets, scales = self._run.offsets[self._basis, None], self._run.scales[self._basis, None]
        steps = 2.0 ** np.floor(np.log2(scales * np.ptp(standard_edges, axis=1, keepdims=True) / 64))
        edges = np.round((offsets + scales * standard_edges) / steps) * steps
        sides = []
        for position, own in zip(self._basis, edges, strict=True):
            above = [self._variables[position].plus(-_exact(edge)) for edge in own]
            sides.append(
                [
                    (*above[max(n - 1, 0) : n], *(-cut for cut in above[n : n + 1]))
                    for n in range(len(own) + 1)
                ]
            )
        events = tuple(sum(cell, ()) for cell in product(*sides))
        if len(events) * (self._body.seconds_to_cut + self._seconds(Volume(), _TAIL_DIGITS)) > _GRID_SECONDS:
            return {}
        shares = planner.solve(self._body, Probabilities(events), precision_for(_TAIL_DIGITS + 2))
        return {
            "edges": edges,
            "probabilities": np.array([to_float(Interval.of(share).midpoint) for share in shares]),
        }
