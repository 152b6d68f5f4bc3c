"""The plans of the placing triangulation. It suits few points with very many facets, which it never finds."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from flint import fmpq

from exactvol.engines.engine import Engine, Plan, Request, Result
from exactvol.engines.placing.moments import CoordinateMoments
from exactvol.engines.placing.tree import Tree
from exactvol.engines.queries import Densities, Distribution, Integral, Moments, Probabilities, Volume
from exactvol.engines.reductions.moments import quadratic_mean
from exactvol.engines.reductions.probabilities import shared_direction, tail
from exactvol.engines.triangulation import series, splines
from exactvol.exact.interval import Value
from exactvol.exact.linear import Linear
from exactvol.exact.precision import EXACT
from exactvol.exact.truncated_powers import TruncatedPowers
from exactvol.geometry.body import Body
from exactvol.runtime import cost_model, limits


def _suits(request: Request[Any]) -> bool:
    body = request.body
    if not request.is_auto:
        return True
    if body.points is not None:
        return not body.boundary
    return not body.small_vertices and body.has_few_points


def _plan_volume(request: Request[Volume]) -> Plan[fmpq] | None:
    if not _suits(request):
        return None
    tree = Tree.of(request.body)
    return Plan("placing", tree.seconds, tree.volume, lambda: 0)


def _plan_without_facets(request: Request[Volume]) -> Plan[fmpq] | None:
    """Plan the volume, unless the facets are so quick to find that the other engines should be asked."""
    plan = _plan_volume(request)
    if plan is None or not request.is_auto or plan.seconds < cost_model.WORTH_FACETS:
        return plan
    return plan if _are_facets_slow(request.body, plan.seconds) else None


def _are_facets_slow(body: Body, seconds: float) -> bool:
    """Say whether the facets are still unknown after a share of the time that would do without them."""
    seconds *= cost_model.SHARE_FOR_RIVALS
    if body.has_few_points:
        seconds = min(seconds, cost_model.LONGEST_FOR_FACETS)
    are_too_many = Tree.of(body).compiled.simplex_facets * body.dim * cost_model.LISTED_ENTRY > seconds
    return are_too_many or not body.has_rows_within(seconds)


def _tree_for(request: Request[Any]) -> Tree | None:
    """Return the tree if this engine was named, or would measure the volume."""
    serves = _suits(request) and (not request.is_auto or request.volume_cost()[0] == "placing")
    return Tree.of(request.body) if serves else None


def _plan_table(request: Request[Any], tree: Tree, order: int) -> Plan[CoordinateMoments]:
    def table() -> CoordinateMoments:
        known = request.body.cached
        return known.get(("placed moments", 2)) or known(
            ("placed moments", order), lambda: CoordinateMoments.of(tree, order)
        )

    return Plan("placing", tree.seconds * cost_model.MOMENT_ORDER**order, table, is_final=True)


def _plan_over_simplices(request: Request[Any], tree: Tree, run: Callable[[], Result]) -> Plan[Result]:
    plan = Plan("placing", tree.compiled.simplices * request.body.dim * cost_model.SPLINE_TERM, run)
    return replace(plan, is_final=plan.seconds < cost_model.WORTH_A_SEARCH or request.body.is_known_by_points)


def _plan_moments(request: Request[Moments]) -> Plan[CoordinateMoments] | None:
    tree = _tree_for(request)
    return _plan_table(request, tree, request.query.order) if tree and tree.has_one_denominator else None


def _plan_integral(request: Request[Integral]) -> Plan[Value] | None:
    if (tree := _tree_for(request)) is None:
        return None
    dim, polynomial = request.body.dim, request.query.polynomial
    if polynomial.degree <= 2 and tree.has_one_denominator:
        return _plan_table(request, tree, polynomial.degree).then(partial(quadratic_mean, polynomial))
    return _plan_over_simplices(request, tree, lambda: series.mean(dim, tree.cover, polynomial))


def _plan_distribution(request: Request[Distribution]) -> Plan[TruncatedPowers] | None:
    if (tree := _tree_for(request)) is None:
        return None
    dim, form = request.body.dim, request.query.form
    return _plan_over_simplices(request, tree, lambda: splines.distribution(dim, tree.cover, form))


def _plan_law(request: Request[Any], form: Linear[int]) -> Plan[TruncatedPowers] | None:
    """Plan a whole distribution where a cut or a slice would need facets that are slow to find."""
    body = request.body
    if not body.has_costly_facets or (tree := _tree_for(request)) is None:
        return None
    law = request.plan(Distribution(form), precision=EXACT)
    return replace(law, is_final=True) if tree.compiled.simplices < limits.SIMPLICES.most else None


def _plan_probabilities(request: Request[Probabilities]) -> Plan[list[Value]] | None:
    form = shared_direction(request.query.events)
    law = _plan_law(request, form) if form else None
    return law.then(lambda found: [tail(found, event) for event in request.query.events]) if law else None


def _plan_densities(request: Request[Densities]) -> Plan[list[Value]] | None:
    law = _plan_law(request, request.query.form)
    return law.then(lambda found: [found.pdf(x) for x in request.query.at]) if law else None


ENGINE = Engine(
    {
        Volume: _plan_volume,
        Moments: _plan_moments,
        Integral: _plan_integral,
        Distribution: _plan_distribution,
        Probabilities: _plan_probabilities,
        Densities: _plan_densities,
    },
    before_reducing=_plan_without_facets,
)
