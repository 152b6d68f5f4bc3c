"""The whole distribution of a linear expression: by convolution on a product, or by interpolation."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from math import prod
from typing import Any, NamedTuple, TypeVar, cast

from flint import fmpq, fmpq_poly

from exactvol.engines.engine import Plan, Request, known, together
from exactvol.engines.queries import Densities, Distribution
from exactvol.exact.interval import Value
from exactvol.exact.linear import Linear, direction_of, value_at
from exactvol.exact.precision import EXACT
from exactvol.exact.rationals import ONE
from exactvol.exact.truncated_powers import TruncatedPowers
from exactvol.geometry.body import Body, coordinates
from exactvol.geometry.conversion.routes import spanning_points
from exactvol.geometry.product import factorise
from exactvol.runtime import cost_model

Point = TypeVar("Point")
# For no more points than this, work that serves them all is not worth planning.
FEW_POINTS = 2
_MOST_COUNTED_KNOTS = 10**12


class Standardised(NamedTuple):
    """An expression is offset + scale * standard; equal keys mean equally distributed standards."""

    key: Hashable
    standard: Linear[int]
    scale: fmpq
    offset: fmpq


def standardise(body: Body, form: Linear[int]) -> Standardised:
    if not form.terms:
        return Standardised((), Linear(), ONE, form.constant)
    if body.points is not None and body.is_known_by_points:  # its slacks are costly, and never exchangeable
        direction = direction_of(form)
        return Standardised(direction, direction, form.terms[min(form.terms)], form.constant)
    place, factor, (own,) = body.restrict_to_support([form])
    found = factor.standard_form.in_slacks(own)
    return Standardised(
        (place, found.key), form.plus(-found.offset).times(1 / found.scale), found.scale, found.offset
    )


def extent(body: Body, form: Linear[int]) -> tuple[fmpq, fmpq]:
    """Return the least and the greatest value, found once for all proportional or exchangeable expressions."""
    key, standard, scale, offset = standardise(body, form)
    low, high = sorted(
        offset + scale * end for end in body.cached(("extent", key), lambda: body.extent(standard))
    )
    return low, high


def simplify(request: Request[Distribution]) -> Plan[TruncatedPowers]:
    """Convolve over the factors. On each, one expression stands for all that are proportional or exchangeable."""
    body, form = request.body, request.query.form
    if not form.terms:
        return known(TruncatedPowers.point_mass(form.constant))
    if (found := factorise(body)) is None:
        key, standard, scale, offset = standardise(body, form)
        query = body.cached(("representative", key), lambda: Distribution(standard))
        return request.plan(query, precision=EXACT, is_simplified=True).then(
            lambda law: law.transformed(scale, offset)
        )
    constant, parts = found.split(form)
    factors = found.factors
    alike = Counter((factors[n], part) for n, part in parts.items())
    plans = together([request.plan(Distribution(part), factor, EXACT) for factor, part in alike])

    def convolve(laws: list[TruncatedPowers]) -> TruncatedPowers:
        every = (law for law, count in zip(laws, alike.values(), strict=True) for _ in range(count))
        return reduce(TruncatedPowers.convolve, every, TruncatedPowers.point_mass(constant))

    knots = min(prod(count + 1 for count in alike.values()), _MOST_COUNTED_KNOTS)
    seconds = plans.seconds_left + knots * len(parts) ** 2 * cost_model.POWER_AT_POINT
    return replace(plans.then(convolve), seconds=seconds, is_known=False)


def by_interpolation(request: Request[Distribution]) -> Plan[TruncatedPowers] | None:
    """Plan a distribution by interpolating its density.

    Between the values at two vertices, the density is a polynomial of degree under d.
    """
    body, form = request.body, request.query.form
    if request.budget < float("inf"):
        # Only where the descent measures the volume are the vertices known to be affordable.
        if request.budget < cost_model.WORTH_A_REDUCTION:
            return None
        engine, seconds = request.volume_cost()
        if engine != "descent" or body.dim * seconds > request.budget:
            return None
    knots = sorted({value_at(form, coordinates(point)) for point in spanning_points(body)})
    nodes = interpolation_nodes(knots, body.dim)
    densities = request.plan(Densities(form, nodes), is_simplified=True)
    return densities.then(lambda values: interpolated(knots, nodes, values))


def interpolation_nodes(knots: Sequence[fmpq], dim: int) -> tuple[fmpq, ...]:
    """Return d points strictly between each two knots."""
    return tuple(
        start + (end - start) * fmpq(n + 1, dim + 1) for start, end in pairwise(knots) for n in range(dim)
    )


def interpolated(knots: Sequence[fmpq], nodes: Sequence[fmpq], densities: Sequence[Value]) -> TruncatedPowers:
    """Make a distribution from its exact densities at the nodes. The knots must include every breakpoint."""
    dim, exact = len(nodes) // (len(knots) - 1), cast(Sequence[fmpq], densities)
    pieces = [_through(nodes[n : n + dim], exact[n : n + dim]) for n in range(0, len(nodes), dim)]
    law = TruncatedPowers.of_density(knots, pieces)
    if law.cdf(knots[-1]) != 1:
        raise AssertionError("the interpolated density does not integrate to 1")
    return law


def _through(nodes: Sequence[fmpq], values: Sequence[fmpq]) -> fmpq_poly:
    """Return the polynomial of least degree with these values, in Newton's way."""
    polynomial, vanishing = fmpq_poly(), fmpq_poly([1])
    for node, value in zip(nodes, values, strict=True):
        polynomial += vanishing * ((value - polynomial(node)) / vanishing(node))
        vanishing *= fmpq_poly([-node, 1])
    return polynomial


def plan_at_points(
    request: Request[Any],
    form: Linear[int],
    points: Sequence[Point],
    at: Callable[[TruncatedPowers, Point], Value],
) -> Plan[list[Value]] | None:
    """Plan to read values off a whole distribution, if there are enough of them to pay for it."""
    if len(points) <= FEW_POINTS or request.budget < cost_model.WORTH_A_SEARCH:
        return None
    law = request.plan(Distribution(form), precision=EXACT)
    # A distribution takes about as long to evaluate at d points as to find.
    reading = len(points) * (
        min(law.seconds, 1e6) / request.body.dim + request.body.dim * cost_model.POWER_AT_POINT
    )
    return Plan(
        law.engine,
        law.seconds_left * request.margin_of(law) + reading,
        law.then(lambda found: [at(found, point) for point in points]).run,
    )
