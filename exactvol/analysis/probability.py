"""Exact probabilities of linear events under the uniform distribution."""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy
from flint import fmpq

from exactvol.display.symbolic import to_sympy
from exactvol.engines.choice import body_volume
from exactvol.engines.exclusion import volume_within
from exactvol.errors import InputError
from exactvol.exact.linear import Linear, Relation, integer_row
from exactvol.exact.numbers import ONE, ZERO
from exactvol.geometry.body import Body
from exactvol.geometry.chart import Chart
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.reading.numbers import rational
from exactvol.runtime.deadline import within


def probability(polytope: Polytope, event: Any, *, time_limit: float | None = None) -> sympy.Rational:
    """The share of the volume where a linear relation holds, or every one of a list.

    >>> ev.probability(catalogue.cube(2), "x1 + x2 < 1/2")
    1/8
    """
    relations = region_of(polytope).relations(event)
    return to_sympy(within(time_limit, lambda: _chance(region_of(polytope).bounded_chart(), relations)))


def ratio_cdf(
    polytope: Polytope, numerator: Any, denominator: Any, value: Any, *, time_limit: float | None = None
) -> sympy.Rational:
    """The probability that a ratio of linear expressions is at most `value`.

    >>> ev.ratio_cdf(catalogue.cube(2), "x1", "x2", 2)
    3/4
    """
    top, bottom = region_of(polytope).expression(numerator), region_of(polytope).expression(denominator)
    margin = bottom.times(rational(value)) - top

    def compute() -> fmpq:
        chart = region_of(polytope).bounded_chart()
        if chart.pull_back(bottom) == Linear():
            raise InputError("the denominator is 0 everywhere on the polytope")
        positive = _chance(chart, [Relation(bottom, ">"), Relation(margin)])
        return positive + _chance(chart, [Relation(-bottom, ">"), Relation(-margin)])

    return to_sympy(within(time_limit, compute))


def _chance(chart: Chart, relations: Iterable[Relation[int]]) -> fmpq:
    cuts = []
    for relation in relations:
        form = chart.pull_back(relation.form)
        if not form.terms:
            if not relation.holds(form.constant):
                return ZERO
        elif relation.sense == "=":
            return ZERO
        else:
            cuts.append(form)
    return share_where(chart.body, cuts)


def binding_cuts(body: Body, cuts: Iterable[Linear[int]]) -> list[Linear[int]]:
    """One of each cut that removes anything, where a cut keeps the points with form >= 0."""
    distinct = {integer_row(form, body.dim): form for form in cuts}
    return [form for form in distinct.values() if (most := body.maximum(-form)) is None or most > 0]


def share_where(body: Body, cuts: Iterable[Linear[int]], method: str = "auto") -> fmpq:
    """The share of the body that the cuts keep, in the body's own dimension."""
    return share_within(body, binding_cuts(body, cuts), method)


def share_within(body: Body, binding: Sequence[Linear[int]], method: str = "auto") -> fmpq:
    """The same, for cuts that are known to bind."""
    if not binding:
        return ONE
    if not all(cut.terms for cut in binding):  # a constant that binds is negative
        return ZERO
    kept = volume_within(body, binding) if method == "auto" else body_volume(body.cut(binding), method)
    return kept / body_volume(body, method) if kept else ZERO
