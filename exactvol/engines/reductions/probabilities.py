"""Probabilities of linear events: from cut volumes, from tails, or from a whole distribution."""

from collections.abc import Hashable, Sequence
from itertools import combinations
from math import inf

from exactvol.engines.engine import Plan, Request, together
from exactvol.engines.lawrence import tails
from exactvol.engines.queries import Event, Probabilities
from exactvol.engines.reductions.distributions import extent, plan_at_points
from exactvol.engines.reductions.sections import plan_shares
from exactvol.exact.interval import Interval, Value
from exactvol.exact.linear import Linear, direction_of
from exactvol.exact.rationals import ONE, ZERO
from exactvol.exact.truncated_powers import TruncatedPowers
from exactvol.geometry.body import Body
from exactvol.geometry.product import smallest_factor

_FEW_CUTS = 4


def simplify(request: Request[Probabilities]) -> Plan[list[Value]]:
    """Ask about each event on its own factor, and together with those that can share its work."""
    body, events = request.body, request.query.events
    groups: dict[tuple[Body, Hashable], dict[Event, None]] = {}
    terms: list[list[tuple[Body, Event]] | None] = []
    for event in events:
        if any(not cut.terms and cut.constant < 0 for cut in event):
            terms.append(None)
            continue
        cuts = tuple(cut for cut in event if cut.terms)
        parts = [(cut,) for cut in cuts] if len(cuts) < 2 or is_made_of_tails(request, cuts) else [cuts]
        located = [(factor, tuple(own)) for factor, own in (smallest_factor(body, part) for part in parts)]
        for factor, own in located:
            groups.setdefault((factor, _shared_work(request, factor, own)), {})[own] = None
        terms.append(located)
    plans = [
        request.plan(Probabilities(tuple(own)), factor, is_simplified=True)
        for (factor, _), own in groups.items()
    ]

    def assemble(answers: list[list[Value]]) -> list[Value]:
        keys = ((factor, event) for (factor, _), own in groups.items() for event in own)
        found = dict(zip(keys, (value for values in answers for value in values), strict=True))
        # The parts that an event's terms remove do not meet.
        sums = (ZERO if own is None else sum((found[key] - ONE for key in own), ONE) for own in terms)
        return [_settled(body, event, value) for event, value in zip(events, sums, strict=True)]

    return together(plans).then(assemble)


def _settled(body: Body, event: Event, value: Value) -> Value:
    """Keep an interval between 0 and 1, and make a probability of 0 exactly so."""
    if not isinstance(value, Interval):
        return value
    if not value.mignitude:
        _, factor, own = body.restrict_to_support(event)
        if factor.cut(own) is None:
            return ZERO
    return value.clipped(ZERO, ONE)


def _shared_work(request: Request[Probabilities], factor: Body, event: Event) -> Hashable:
    if len(event) > 1:
        return event
    return tails.search_key(factor, event[0]) if tails.can_serve(request, factor) else direction_of(event[0])


def is_made_of_tails(request: Request[Probabilities], event: Event) -> bool:
    """Say whether the cuts remove parts of which no two meet, and each is best measured as a tail."""

    def is_tail(cut: Linear[int]) -> bool:
        factor, own = smallest_factor(request.body, [cut])
        if not cut.terms or not tails.can_serve(request, factor):
            return False
        query = Probabilities((tuple(own),))
        return factor.cached(
            _favours_tails(request, factor, own[0]),
            lambda: request.plan(query, factor, is_simplified=True).engine == tails.NAME,
        )

    def decide() -> bool:
        return all(map(is_tail, event)) and (len(event) == 1 or _remove_apart(request.body, event))

    is_possible = bool(event) and not request.precision.is_exact
    return is_possible and request.body.cached(("tails", request.method, event), decide)


def _favours_tails(request: Request[Probabilities], factor: Body, cut: Linear[int]) -> Hashable:
    """Return the key that keeps whether tails won for cuts like this one."""
    return "favours tails", request.method, tails.search_key(factor, cut)


def _remove_apart(body: Body, cuts: Sequence[Linear[int]]) -> bool:
    _, body, cuts = body.restrict_to_support(cuts)
    tops = [extent(body, cut)[1] for cut in cuts]
    if min(tops) <= 0:
        return False
    # Each 1 - cut / top is at least 0, and over 1 where its cut fails. So two failures would sum to over 2.
    excess = Linear.combination(
        ((-1 / top, cut) for top, cut in zip(tops, cuts, strict=True)), len(cuts) * ONE
    )
    if extent(body, excess)[1] <= 2:
        return True
    return len(cuts) <= _FEW_CUTS and not any(
        body.cut([-one, -other]) for one, other in combinations(cuts, 2)
    )


def by_cut_volumes(request: Request[Probabilities]) -> Plan[list[Value]] | None:
    body, events = request.body, request.query.events
    # Pricing a cut body means finding its facets, so a contest that tails have won is not held again.
    has_rival = request.budget < inf and len(events[0]) == 1 and tails.can_serve(request, body)
    if has_rival and body.cached.get(_favours_tails(request, body, events[0][0])):
        return None
    return plan_shares(request, events, body.cut)


def by_distribution(request: Request[Probabilities]) -> Plan[list[Value]] | None:
    """Read many tails of one expression off its whole distribution."""
    form = shared_direction(request.query.events)
    return plan_at_points(request, form, request.query.events, tail) if form else None


def shared_direction(events: Sequence[Event]) -> Linear[int] | None:
    """Return the expression of which every event is a tail, if there is one."""
    if any(len(event) > 1 for event in events) or len({direction_of(cut) for (cut,) in events}) > 1:
        return None
    return direction_of(events[0][0])


def tail(law: TruncatedPowers, event: Event) -> Value:
    """Return an event's probability from the distribution of its direction."""
    (cut,) = event
    rate = cut.terms[min(cut.terms)]
    below = law.cdf(-cut.constant / rate)
    return 1 - below if rate > 0 else below
