"""The plans for bodies with repeated blocks. docs/methods.md derives them.

Each block is a signed sum of polarised cones, and each product of cones is a multivariate truncated power.
The first is the Lawrence-Varchenko decomposition. For the second, see:

W. Dahmen, "On multivariate B-splines", SIAM Journal on Numerical Analysis 17 (1980), 179-191.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

from flint import fmpq

from exactvol.engines.blocks.cones import BlockSystem
from exactvol.engines.blocks.decomposition import Decomposition, decompose
from exactvol.engines.blocks.distribution import LiftedBlocks
from exactvol.engines.blocks.linking import LinkingConstraints
from exactvol.engines.blocks.sums import density, density_of
from exactvol.engines.engine import Engine, Plan, Request
from exactvol.engines.lawrence import engine as lawrence
from exactvol.engines.lawrence.moments import SlackMoments
from exactvol.engines.queries import Densities, Distribution, Moments, Splits, SplitVolumes, Volume
from exactvol.engines.reductions.distributions import interpolated, interpolation_nodes
from exactvol.exact.interval import Value
from exactvol.exact.precision import Precision
from exactvol.exact.truncated_powers import TruncatedPowers
from exactvol.geometry.product import factorise
from exactvol.geometry.standard_form import ColumnClasses, StandardForm
from exactvol.runtime import cost_model


@dataclass(frozen=True)
class _SplitVolumes:
    """Split volumes by blocks.

    Each is a volume with more slacks on a corner or a column, and is found when it is asked for.
    """

    links: LinkingConstraints
    classes: ColumnClasses
    precision: Precision
    known: dict[BlockSystem, Value] = field(default_factory=dict)

    def system(self, splits: Splits) -> tuple[BlockSystem, fmpq]:
        multiplicities = self.classes.split(splits).multiplicities
        return BlockSystem.of(self.links, multiplicities), self.links.scale(multiplicities)

    def __getitem__(self, splits: Splits) -> Value:
        system, scale = self.system(splits)
        if system not in self.known:
            self.known[system] = density_of(system, self.precision)
        return self.known[system] * scale


def _terms(request: Request[Any]) -> tuple[float, int] | None:
    """Return the seconds to beat and the fewest blocks to use, or None if looking for blocks would not pay."""
    if not request.is_auto:
        return 10 * lawrence.plan_volume(request).seconds + 2, 1
    return (request.budget, 2) if request.budget > cost_model.WORTH_A_SEARCH else None


def _decompose(request: Request[Any], classes: ColumnClasses, share: float = 1) -> Decomposition | None:
    terms = _terms(request)
    return terms and decompose(classes, request.precision, terms[0] * share, terms[1])


def _volume_in(request: Request[Volume], form: StandardForm) -> Plan[Value] | None:
    if (found := _decompose(request, form.classes)) is None:
        return None
    scale = found.links.scale(form.classes.multiplicities) * form.jacobian
    return Plan(
        "blocks",
        found.seconds,
        lambda: density(found.expansion, request.precision, found.seconds) * scale,
        lambda: 0,
    )


def plan_volume(request: Request[Volume]) -> Plan[Value] | None:
    """Plan the volume by blocks. If none is of use and the engine was named, plan Lawrence's sum."""
    if request.is_auto and request.body.is_known_by_points:
        return None
    found = _volume_in(request, request.body.standard_form)
    return found if found or request.is_auto else lawrence.plan_volume(request)


def _plan_before_reducing(request: Request[Volume]) -> Plan[Value] | None:
    """Plan the volume on the unreduced rows.

    Blocks need no facets, so they may be done before the redundant rows would have been found.
    """
    body = request.body
    if not request.is_auto or body.known_points is not None:
        return None
    seconds = body.program.seconds_to_reduce
    is_slow = seconds > cost_model.WORTH_A_SEARCH
    return _volume_in(replace(request, budget=seconds), body.program.standard_form()) if is_slow else None


def _plan_split_volumes(request: Request[SplitVolumes]) -> Plan[Callable[[Splits], Value]] | None:
    classes = request.query.classes
    if (found := _decompose(request, classes)) is None:
        return None
    return Plan(
        "blocks", found.seconds, lambda: _SplitVolumes(found.links, classes, request.precision).__getitem__
    )


def _plan_moments(request: Request[Moments]) -> Plan[SlackMoments] | None:
    if request.is_auto and request.body.is_known_by_points:
        return None
    form, order = request.body.standard_form, request.query.order
    if (found := _decompose(request, form.classes, share=1 / 2)) is None:
        return None
    volumes = _SplitVolumes(found.links, form.classes, request.precision)
    needs = {frozenset(map(form.class_of, form.in_slacks(linear).weights)) for linear in request.query.forms}
    unlike = len({volumes.system((n,))[0] for n in frozenset().union(*needs)})
    sums = 1 + unlike * order * (unlike if order == 2 and max(map(len, needs)) > 1 else 1)
    every = frozenset(range(len(form.classes.multiplicities)))
    return Plan("blocks", found.seconds * sums, lambda: SlackMoments(form, volumes, every))


def _has_blocks(request: Request[Any]) -> bool:
    """Say whether the volume's engine shows that the body has blocks. Each cap of a cut box is one."""
    return request.volume_cost()[0] in ("blocks", "fourier")


def _plan_densities(request: Request[Densities]) -> Plan[list[Value]] | None:
    body, query = request.body, request.query
    if factorise(body) or (request.is_auto and (body.is_known_by_points or not _has_blocks(request))):
        return None
    terms = _terms(replace(request, method="blocks"))
    lifted = terms and LiftedBlocks.of(body.standard_form, query.form, request.precision, *terms)
    return lifted.plan_densities(query.at, request.precision, inf) if lifted else None


def _plan_distribution(request: Request[Distribution]) -> Plan[TruncatedPowers] | None:
    body, form = request.body, request.query.form
    if (terms := _terms(request)) is None or (request.is_auto and not _has_blocks(request)):
        return None
    budget = request.budget if request.is_auto else inf
    lifted = LiftedBlocks.of(
        body.standard_form, form, request.precision, min(terms[0], budget / body.dim), terms[1]
    )
    if lifted is None or (knots := lifted.knots(*body.extent(form), budget)) is None:
        return None
    if (len(knots) - 1) * body.dim * lifted.whole.seconds > budget:
        return None
    nodes = interpolation_nodes(knots, body.dim)
    densities = lifted.plan_densities(nodes, request.precision, budget)
    return densities.then(lambda values: interpolated(knots, nodes, values)) if densities else None


ENGINE = Engine(
    {
        Volume: plan_volume,
        SplitVolumes: _plan_split_volumes,
        Moments: _plan_moments,
        Densities: _plan_densities,
        Distribution: _plan_distribution,
    },
    before_reducing=_plan_before_reducing,
)
