"""The one place that chooses an engine. Each says what it would cost, and the cheapest runs.

Asking has a price too, so an engine is asked only while the best offer so far costs more than that.
"""

from collections.abc import Callable, Sequence
from math import inf, prod
from typing import TypeVar, cast

from flint import fmpq

from exactvol.engines import (
    balls,
    boundary,
    delaunay,
    descent,
    lawrence,
    products,
    slack_moments,
    splines,
    triangulation,
)
from exactvol.engines.blocks import engine as blocks
from exactvol.engines.jumps import Jumps
from exactvol.engines.offers import Offer
from exactvol.engines.products import Product
from exactvol.engines.slack_moments import SlackMoments
from exactvol.exact.interval import Interval, Value
from exactvol.exact.linear import Linear
from exactvol.exact.numbers import ONE, ZERO
from exactvol.geometry.body import Body
from exactvol.geometry.boundaries import LOW_DIMENSION

METHODS = ("auto", "triangulation", "delaunay", "lawrence", "descent", "blocks")
Answer = TypeVar("Answer")
# Looking for blocks takes a few hundredths of a second.
_WORTH_A_SEARCH = 0.1
_TYPICAL_BITS = 50


def is_known_by_points(body: Body) -> bool:
    """Whether the vertices are at hand and are the shorter description, or the dimension is low.

    Such a body goes to the engines that work on vertices, as even asking the others would be slow.
    """
    if body.points is not None and body.boundary:
        return True
    points = body.known_points
    if points is None or not body.has_many_rows:
        return False
    return body.dim <= LOW_DIMENSION or len(points) <= len(body.rows)


def factors_of(body: Body) -> Product:
    """Split a product, unless looking for one would cost more than the whole answer."""
    return Product([body]) if body.dim and is_known_by_points(body) else products.split(body)


def _cheapest(*offers: Offer[Answer] | None) -> Offer[Answer]:
    return min(filter(None, offers), key=lambda offer: offer.seconds)


def _or_blocks(best: Offer[Answer], ask: Callable[[float], Offer[Answer] | None]) -> Offer[Answer]:
    return _cheapest(best, ask(best.seconds)) if best.seconds > _WORTH_A_SEARCH else best


def _plan_factor(body: Body, method: str, bits: int | None) -> Offer[Value]:
    if method == "descent" or (method == "auto" and is_known_by_points(body)):
        return descent.offer_volume(body, bits)
    best = _cheapest(lawrence.offer_volume(body), balls.offer_volume(body, bits) if bits else None)
    if method == "lawrence":
        return best
    if method == "blocks":  # without any blocks that are of use, their sum is Lawrence's
        return blocks.offer_volume(body.slack_form, bits, 10 * best.seconds + 2, fewest_blocks=1) or best
    best = _cheapest(best, descent.offer_volume(body, bits, best.seconds))
    return _or_blocks(best, lambda rival: blocks.offer_volume(body.slack_form, bits, rival))


def plan_volume(body: Body, method: str = "auto", bits: int | None = None) -> Offer[Value]:
    """For the volume in the body's own coordinates: exact, or within 2^-bits of itself."""
    if method in ("auto", "triangulation") and body.boundary:
        return boundary.offer_volume(body.boundary, body.dim, bits)
    if method in ("triangulation", "delaunay"):
        return Offer(
            method, inf, lambda: (triangulation if method == "triangulation" else delaunay).volume(body)
        )
    # Blocks need no facets, so they may be done before the redundant rows would have been found.
    is_urgent = method == "auto" and body.known_points is None and body.seconds_to_reduce > _WORTH_A_SEARCH
    if is_urgent and (early := blocks.offer_volume(body.unreduced_slack_form, bits, body.seconds_to_reduce)):
        return early
    product = products.split(body) if method in ("lawrence", "blocks") else factors_of(body)
    each = bits and bits + 1 + len(product.factors).bit_length()
    offers = [_plan_factor(factor, method, each) for factor in product.factors]
    start: Value = product.jacobian
    return Offer(
        max(offers, key=lambda offer: offer.seconds).engine,
        sum(offer.seconds for offer in offers),
        lambda: prod((offer.run() for offer in offers), start=start),
    )


def body_volume(body: Body | None, method: str = "auto") -> fmpq:
    """The exact volume in the body's own coordinates; None stands for a set without interior."""
    if body is None or not body.dim:
        return ZERO if body is None else ONE
    return cast(fmpq, body.remember(("volume", method), lambda: plan_volume(body, method).run()))


def enclosed_volume(body: Body | None, method: str, bits: int) -> Interval:
    if body is None or not body.dim:
        return Interval.of(body_volume(body))

    def compute() -> Interval:
        return Interval.of(plan_volume(body, method, bits).run())

    return body.remember(("enclosed volume", method), compute, lambda known: known.has_bits(bits))


def plan_moments(
    factor: Body, forms: Sequence[Linear[int]], order: int, bits: int | None
) -> Offer[SlackMoments | splines.Moments]:
    if is_known_by_points(factor):
        return Offer("triangulation", inf, lambda: splines.Moments(factor))
    best = slack_moments.offer(factor, forms, order, bits)
    return _or_blocks(best, lambda rival: blocks.offer_moments(factor, forms, order, bits, rival))


def factor_distribution(factor: Body, form: Linear[int]) -> Jumps:
    return (splines if is_known_by_points(factor) else lawrence).jumps(factor, form)


def _plan_beside_tails(factor: Body, method: str) -> tuple[str, bool]:
    """The engine for its volume, and whether that beats a tail of Lawrence's sum even after a cut has added a row."""

    def compare() -> tuple[str, bool]:
        best = _plan_factor(factor, method, _TYPICAL_BITS)
        return best.engine, 10 * best.seconds + _WORTH_A_SEARCH < balls.offer_volume(
            factor, _TYPICAL_BITS
        ).seconds

    return factor.remember(("beside tails", method), compare)


def favours_cut_bodies(factor: Body) -> bool:
    """Whether even many shares are quicker as volumes of cut bodies than as tails, which share their walk."""
    engine, is_far_quicker = _plan_beside_tails(factor, "auto")
    return is_far_quicker and engine != "descent"


def favours_tails(factor: Body, method: str) -> bool:
    """Whether one share is quicker as a tail."""
    return method in ("auto", "lawrence") and _plan_beside_tails(factor, method) == ("lawrence", False)
