"""The one place that chooses how a query is answered. docs/architecture.md has a diagram.

A query is first simplified. Then each engine and each reduction says what it would cost, and the cheapest runs.
Asking has a price too, so each is told the cost of the best plan so far, and may decline.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from importlib import import_module
from math import inf
from typing import Any, NamedTuple

from flint import fmpq

from exactvol import choices
from exactvol.engines import advice
from exactvol.engines.engine import Engine, Plan, Planner, Request, Result, cheapest
from exactvol.engines.queries import (
    Densities,
    Distribution,
    Event,
    Integral,
    Moments,
    Probabilities,
    Query,
    SplitVolumes,
    Volume,
)
from exactvol.engines.reductions import (
    densities,
    distributions,
    integrals,
    moments,
    probabilities,
    products,
    volumes,
)
from exactvol.exact.interval import Interval
from exactvol.exact.precision import EXACT, Precision
from exactvol.geometry.body import Body
from exactvol.geometry.product import ProductBody
from exactvol.runtime import progress

ENGINES: dict[str, Engine] = {name: import_module(module).ENGINE for name, module in choices.ENGINES.items()}
# These are taken whenever they apply.
_SIMPLIFICATIONS: Mapping[type[Query[Any]], Planner] = {
    Volume: volumes.simplify,
    Integral: products.simplify_integral,
    Moments: moments.simplify,
    Distribution: distributions.simplify,
    Probabilities: probabilities.simplify,
    Densities: densities.simplify,
}
# These compete with the engines' shortcuts. In each list, one always applies and leads towards `Volume`.
_REDUCTIONS: Mapping[type[Query[Any]], Sequence[Planner]] = {
    Integral: [integrals.by_split_volumes],
    SplitVolumes: [integrals.by_split_bodies],
    Moments: [moments.by_integrals],
    Distribution: [distributions.by_interpolation],
    Probabilities: [probabilities.by_distribution, probabilities.by_cut_volumes],
    Densities: [densities.by_distribution, densities.by_differences, densities.by_slices],
}


class _Known(NamedTuple):
    answer: Any
    precision: Precision
    engine: str
    seconds: float


def plan(
    body: Body, query: Query[Result], precision: Precision = EXACT, method: str = "auto"
) -> Plan[Result]:
    return _plan(Request(body, query, precision, method, _plan))


def solve(body: Body, query: Query[Result], precision: Precision = EXACT, method: str = "auto") -> Result:
    is_large = body.dim >= advice.MANY_DIMENSIONS
    with progress.in_steps(progress.Steps(advise=advice.while_planning)) if is_large else nullcontext():
        chosen = plan(body, query, precision, method)
    return run_as_task(chosen, query, precision)


def run_as_task(chosen: Plan[Result], query: Query[Result], precision: Precision) -> Result:
    """Run a plan with its own time left, and a notice if that is hours."""
    steps = progress.Steps(
        is_task=True, advise=lambda seconds: advice.notice(chosen, query, precision, seconds)
    )
    with progress.in_steps(steps):
        return chosen.run()


def shares_search(body: Body, event: Event, precision: Precision, method: str) -> bool:
    """Say whether an event's probability would be quicker in one query with others like it."""
    return not body.cut_box and probabilities.is_made_of_tails(
        Request(body, Probabilities((event,)), precision, method, _plan), event
    )


def will_do(known: _Known, precision: Precision) -> bool:
    """Say whether a cached answer serves a request. An exact one always does."""
    if known.precision.is_at_least(precision):
        return True
    return isinstance(known.answer, fmpq | Interval) and precision.is_met_by(known.answer)


def _plan(request: Request[Any]) -> Plan[Any]:
    if not request.query.is_cached:
        return _choose(request)
    cache, key = request.body.cached, (request.query, request.method)

    def cached() -> _Known | None:
        return found if (found := cache.get(key)) and will_do(found, request.precision) else None

    if kept := cached():
        return Plan(kept.engine, kept.seconds, lambda: kept.answer, is_final=True, is_known=True)
    chosen = _choose(request)

    def run() -> Any:
        if found := cached():  # another plan may have needed it meanwhile
            return found.answer
        found = _Known(chosen.run(), request.precision, chosen.engine, chosen.seconds)
        # The volume travels to workers with the body.
        cache.keep(key, found, is_portable=isinstance(request.query, Volume))
        return found.answer

    return replace(chosen, run=run)


def _choose(request: Request[Any]) -> Plan[Any]:
    engines = list(ENGINES.values()) if request.is_auto else [ENGINES[request.method]]
    for simplify in () if request.is_simplified else _simplifications(request, engines):
        if simpler := simplify(request):
            return simpler
    kind, best = type(request.query), None
    shortcuts = [engine.planners[kind] for engine in engines if kind in engine.planners]
    for planner in [*shortcuts, *_REDUCTIONS.get(kind, ())]:
        best = cheapest([best, planner(replace(request, budget=best.seconds_left if best else inf))])
        if best and best.is_final:
            break
    assert best is not None
    return best


def _simplifications(request: Request[Any], engines: Sequence[Engine]) -> Iterator[Planner]:
    if request.body.dim and not (isinstance(request.query, Volume) and isinstance(request.body, ProductBody)):
        early = (engine for engine in engines if isinstance(request.query, engine.early_queries))
        yield from (engine.before_reducing for engine in early if engine.before_reducing)
    if type(request.query) in _SIMPLIFICATIONS:
        yield _SIMPLIFICATIONS[type(request.query)]
