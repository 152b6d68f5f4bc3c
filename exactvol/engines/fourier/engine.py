"""The plans for a box with one cut. docs/methods.md derives them.

The series is the trapezoidal rule on the inverse Laplace transform, whose error Poisson's formula gives. See:

J. Abate and W. Whitt, "The Fourier-series method for inverting transforms of probability distributions",
Queueing Systems 10 (1992), 5-87.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from math import comb, prod
from typing import Any

from flint import fmpq

from exactvol.engines.engine import Engine, Plan, Request, known, together
from exactvol.engines.fourier.convolution import NAME, plan_convolution
from exactvol.engines.fourier.moments import SeriesMoments, convolutions_for, polynomial_mean
from exactvol.engines.lawrence import engine as lawrence
from exactvol.engines.queries import (
    Densities,
    Event,
    Integral,
    Moments,
    MomentTable,
    Probabilities,
    Query,
    Volume,
)
from exactvol.engines.reductions.moments import IntegralMoments, quadratic_mean
from exactvol.exact.interval import Interval, Value
from exactvol.exact.linear import Linear
from exactvol.exact.polynomial import substitute, terms_of
from exactvol.exact.precision import EXACT, Precision
from exactvol.exact.rationals import ONE, ZERO
from exactvol.geometry.body import sparse_row
from exactvol.geometry.cut_box import CutBox
from exactvol.geometry.product import ProductBody
from exactvol.runtime import cost_model, limits
from exactvol.runtime.parallel import map_reduce

# In fewer dimensions Lawrence's sum has too few terms to beat, so `auto` does not look for a cut box.
_FEWEST_DIMENSIONS = 10
# A quotient of two values loses up to this many bits.
_GUARD_BITS = 2
_BoxPlanner = Callable[[Request[Any], CutBox], Plan[Any] | None]


def _box_of(request: Request[Any], is_reduced: bool) -> CutBox | None:
    """Recognise a cut box from the body's rows, or else from its facets if they are at hand."""
    body = request.body
    if body.points is not None and (request.is_auto or not is_reduced):
        return None
    found = body.cut_box or body.cached("cut box", lambda: CutBox.of(body.sparse_rows(), body.dim))
    if found or not is_reduced or isinstance(body, ProductBody):
        return found
    if len(body.facet_rows) > min(2 * (body.dim + 1), len(body.rows) - 1):
        return None
    return body.cached("cut box of facets", lambda: CutBox.of(map(sparse_row, body.facets), body.dim))


def _convolution(box: CutBox, precision: Precision) -> Plan[Value]:
    if not box.has_interior:
        return known(ZERO)
    return plan_convolution(box.linked_caps(), box.total, precision) if box.linked else known(ONE)


def _whole(request: Request[Any], box: CutBox) -> Plan[Value]:
    """Plan the convolution for the body itself, which every share of it needs."""
    precision, cached = request.precision.with_guard(_GUARD_BITS), request.body.cached
    key = "convolution", box, precision
    plan = cached(("plan", *key), lambda: _convolution(box, precision))
    return replace(plan, run=lambda: cached(key, plan.run))


def _named(plan: Plan[Any]) -> Plan[Any]:
    return replace(plan, engine=NAME, is_known=False, is_final=False)


def _volume(request: Request[Volume], box: CutBox) -> Plan[Value] | None:
    plan = _named(_whole(request, box).then(lambda value: value * box.scale))
    # Inclusion and exclusion is not a sum in parts, so long work that is to be spread or kept goes to one that is.
    is_whole = request.precision.is_exact and plan.seconds > cost_model.WORTH_A_SEARCH
    return None if request.is_auto and is_whole and map_reduce.is_wanted() else plan


def _shares(request: Request[Any], box: CutBox, parts: Sequence[Plan[Value]]) -> Plan[list[Value]]:
    """Plan some volumes as shares of the body's."""

    def divide(found: list[Value]) -> list[Value]:
        whole = found.pop() * box.scale
        return [part / whole if part else ZERO for part in found]

    return _named(together([*parts, _whole(request, box)]).then(divide))


def _times(plan: Plan[Value], factor: fmpq) -> Plan[Value]:
    return plan.then(lambda value: value * factor)


def _probabilities(request: Request[Probabilities], box: CutBox) -> Plan[list[Value]] | None:
    """Plan events whose cuts leave a cut box: bounds on its slacks, and on a plain box one more direction."""
    parts, precision = [], request.precision.with_guard(_GUARD_BITS)
    for event in request.query.events:
        if not all(cut.terms for cut in event) or (part := box.cut(event)) is None:
            return None
        parts.append(_times(_convolution(part, precision), part.scale) if event else known(ZERO))

    def settled(event: Event, share: Value) -> Value:
        return ONE if not event else share.clipped(ZERO, ONE) if isinstance(share, Interval) else share

    return _shares(request, box, parts).then(lambda shares: list(map(settled, request.query.events, shares)))


def _densities(request: Request[Densities], box: CutBox) -> Plan[list[Value]] | None:
    """Plan the density of a slack, which fixes it and leaves the others. On a plain box, any form can be made one."""
    form, precision = request.query.form, request.precision.with_guard(_GUARD_BITS)
    wider = box.cut([form.plus(box.maximum(-form)), (-form).plus(box.maximum(form))])
    if wider is None:
        return None
    own = wider.in_slacks(form)
    ((i, rate),) = own.terms.items()
    if i not in wider.linked:
        return _named(known([1 / abs(rate * wider.caps[i])] * len(request.query.at)))
    others, scale = wider.linked_caps(without=[i]), wider.scale / abs(rate)
    totals = (wider.total - (x - own.constant) / rate for x in request.query.at)
    return _shares(request, box, [_times(plan_convolution(others, t, precision), scale) for t in totals])


def _from_one_series(request: Request[Any], box: CutBox, seconds: float) -> Plan[SeriesMoments] | None:
    """Plan every moment up to degree 2, unless that takes longer than so many seconds."""
    if (bits := request.precision.bits) is None or not box.linked:
        return None
    cached, key = request.body.cached, ("series moments", box, bits)
    table = SeriesMoments(box, bits)
    if table.seconds > seconds or table.bytes > limits.memory_allowance():
        return None
    return Plan(NAME, table.seconds, lambda: cached(key, table.summed), lambda: table.bytes)


def _convolutions(forms: Sequence[Linear[int]], powers: Sequence[dict[int, int]]) -> float:
    """Estimate the convolutions for some products of powers of forms, without multiplying them out."""
    lengths = [len(terms_of(form)) for form in forms]
    count = sum(
        prod(
            (p + 2) * p
            if lengths[j] <= 2
            else comb(lengths[j] + p - 1, p) * convolutions_for(tuple(range(p)))
            for j, p in own.items()
        )
        for own in powers
    )
    return float(min(count, 10**30))


def _is_plain_product(box: CutBox) -> bool:
    """Say whether a box has no cut. Its moments are then best found factor by factor."""
    return not box.linked and box.dim > 1


def _moments(request: Request[Moments], box: CutBox) -> Plan[MomentTable] | None:
    # On a simplex, the one term of Lawrence's sum gives a whole table exactly, and is quicker to read.
    if _is_plain_product(box) or (request.is_auto and all(cap == box.total for cap in box.linked_caps())):
        return None
    forms, order = list(map(box.in_slacks, request.query.forms)), request.query.order
    powers = [{j: p} for j in range(len(forms)) for p in range(1, order + 1)]
    seconds = _convolutions(forms, powers) * _whole(request, box).seconds
    plan: Plan[Any] | None = _from_one_series(request, box, seconds)
    return plan or Plan(NAME, seconds, lambda: IntegralMoments(replace(request, method=NAME)))


def _integral(request: Request[Integral], box: CutBox) -> Plan[Value] | None:
    if _is_plain_product(box):
        return None
    polynomial, whole = request.query.polynomial, _whole(request, box)
    forms = list(map(box.in_slacks, polynomial.linear_forms))
    seconds = _convolutions(forms, list(map(Counter, polynomial.terms))) * whole.seconds

    def run() -> Value:
        terms = substitute(polynomial.terms, dict(enumerate(map(terms_of, forms))))
        return polynomial_mean(box, terms, whole.run(), request.precision.with_guard(8 * polynomial.degree))

    plan = _from_one_series(request, box, seconds) if polynomial.degree <= 2 else None
    return plan.then(partial(quadratic_mean, polynomial)) if plan else Plan(NAME, seconds, run)


_ON_BOX: dict[type[Query[Any]], _BoxPlanner] = {
    Volume: _volume,
    Probabilities: _probabilities,
    Densities: _densities,
    Moments: _moments,
    Integral: _integral,
}


def _seconds_to_plan(request: Request[Any]) -> float:
    """Return the cost of recognising and pricing. Each event or point is a box of its own, with no shared work."""
    query = request.query
    count = len(query.events if isinstance(query, Probabilities) else getattr(query, "at", ()))
    return cost_model.FOURIER_PLANNING + count * (
        request.body.dim * cost_model.FOURIER_CAP + cost_model.NEW_CUT_BOX
    )


def _plan(request: Request[Any]) -> Plan[Any] | None:
    """Plan a query. If this engine was named and the body is no cut box, its volume is Lawrence's sum."""
    body, is_volume = request.body, isinstance(request.query, Volume)
    if request.is_auto and (body.dim < _FEWEST_DIMENSIONS or request.budget < _seconds_to_plan(request)):
        return None
    # Redundant rows may hide a cut box. Lawrence's plan for a volume has found them, unless it had the vertices.
    is_worth_facets = is_volume and request.budget > cost_model.WORTH_A_SEARCH
    box = _box_of(request, not request.is_auto or (is_worth_facets and body.known_points is None))
    plan = _ON_BOX[type(request.query)](request, box) if box else None
    if request.is_auto:
        return plan
    if plan:
        return replace(plan, is_final=True)
    return lawrence.plan_volume(request) if is_volume else None


def _on_support(request: Request[Any]) -> Request[Any] | None:
    """Drop the factors of a product that a query does not touch. Return None unless it joins some factors."""
    query = request.query
    if isinstance(query, Densities):
        _, body, (form,) = request.body.restrict_to_support([query.form])
        query = Densities(form, query.at)
    elif isinstance(query, Probabilities):
        _, body, cuts = request.body.restrict_to_support([cut for event in query.events for cut in event])
        moved = iter(cuts)
        query = Probabilities(tuple(tuple(next(moved) for _ in event) for event in query.events))
    else:
        return None
    return replace(request, body=body, query=query)


def _plan_before_reducing(request: Request[Any]) -> Plan[Any] | None:
    """Plan on the rows as they are, where no other engine could be quicker.

    The others must first find the facets, and then add about as many terms as inclusion and exclusion does.
    """
    if request.is_auto and request.body.dim < _FEWEST_DIMENSIONS:
        return None
    own = _on_support(request) if isinstance(request.body, ProductBody) else request
    if own is None or (box := _box_of(own, is_reduced=False)) is None:
        return None
    if not request.is_auto:
        return _ON_BOX[type(own.query)](own, box)
    reducing = max(cost_model.WORTH_A_SEARCH, 4 * box.dim**3 * cost_model.REDUCTION_STEP)
    rival = cache(lambda: _convolution(box, EXACT).seconds * cost_model.CUT_BOX_RIVAL)

    def is_quick(seconds: float) -> bool:
        return seconds < reducing or seconds < reducing + rival()

    plan = _ON_BOX[type(own.query)](own, box) if is_quick(_seconds_to_plan(own)) else None
    return plan if plan and is_quick(plan.seconds + _seconds_to_plan(own)) else None


ENGINE = Engine(dict.fromkeys(_ON_BOX, _plan), _plan_before_reducing, early_queries=tuple(_ON_BOX))
