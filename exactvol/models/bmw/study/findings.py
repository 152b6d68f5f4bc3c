"""Run the whole study, and keep only what its tables and figures need."""

from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from exactvol.analysis.approximation import Approximation, approximate
from exactvol.models.bmw.model import steady_states
from exactvol.models.bmw.study import claims, debt, knockouts, normality, statuses
from exactvol.models.bmw.study.design import Design, SeededEconomy, Size, regular_economies
from exactvol.models.bmw.study.tables import Table
from exactvol.models.bmw.topology import example_topology
from exactvol.montecarlo.sampling.sampler import Samples, sample
from exactvol.reading.draws import Floats
from exactvol.runtime import progress


class Density(NamedTuple):
    draws: Floats
    points: Floats
    approximate: Floats


class Curves(NamedTuple):
    """The marginals and knock-outs of the one large economy that is drawn."""

    size: Size
    label: str
    draws: int
    marginals: dict[str, Density]
    singles: dict[str, knockouts.SingleCurve]
    groups: dict[str, list[knockouts.Cut]]


class Large(NamedTuple):
    label: str
    shape: normality.Shape
    debt: debt.JointLaw
    claims: dict[str, str]
    curves: Curves | None


@dataclass(frozen=True)
class Findings:
    shapes: list[normality.Shape]
    shares: list[statuses.Shares]
    debts: list[debt.JointLaw]  # of the small economy, and then of each large one
    claims: dict[str, dict[str, str]]
    curves: Curves

    def tables(self) -> list[Table]:
        return [
            normality.table(self.shapes),
            statuses.table(self.shares),
            debt.table(self.debts),
            claims.table(self.claims),
            knockouts.table(self.curves.label, self.curves.groups),
        ]


def _curves(economy: SeededEconomy, samples: Samples, approximation: Approximation, design: Design) -> Curves:
    states, marginals = economy.states, {}
    for name, *_ in states.groups.values():
        draws = samples[name].ravel()
        points = np.linspace(draws.min(), draws.max(), 200)
        marginals[name] = Density(draws, points, approximation.pdf(name, points))
    given = states, samples, approximation
    singles = {group: knockouts.single_curve(*given, group) for group in knockouts.GROUPS}
    groups = {group: knockouts.group_cuts(*given, group, design) for group in knockouts.GROUPS}
    return Curves(economy.size, economy.label, samples[states.names[0]].size, marginals, singles, groups)


def _large(size: Size, design: Design) -> list[Large]:
    found: list[Large] = []
    for economy in islice(regular_economies(size), design.large[size]):
        samples, approximation = sample(economy.states, design.draws), approximate(economy.states)
        is_drawn = not found and size == next(iter(design.large))
        has_many_firms = size.firms > design.few_firms[0].firms
        found.append(
            Large(
                economy.label,
                normality.estimated_shape(economy, samples, pooled=has_many_firms),
                debt.estimated_law(samples, economy.label, 3 * design.debt_cells),
                claims.measure(economy.states, samples, approximation),
                _curves(economy, samples, approximation, design) if is_drawn else None,
            )
        )
    return found


def _growing_shapes(design: Design) -> list[normality.Shape]:
    def economies(sizes: list[Size], count: int) -> list[SeededEconomy]:
        return [each for size in sizes for each in islice(regular_economies(size), count)]

    def estimated(economy: SeededEconomy, draws: int, pooled: bool) -> normality.Shape:
        return normality.estimated_shape(economy, sample(economy.states, draws), pooled=pooled)

    exact = economies(list(design.exact_sizes), design.few_firms_topologies)
    few = economies(list(design.few_firms), design.few_firms_topologies)
    many = economies(list(design.many_firms), 1)
    return [
        *progress.each("exact laws of C_s", normality.exact_shape, exact),
        *progress.each("sampling few firms", lambda one: estimated(one, design.few_firms_draws, False), few),
        *progress.each("sampling many firms", lambda one: estimated(one, design.draws, True), many),
    ]


def _shares(design: Design) -> list[statuses.Shares]:
    sizes = [
        (Size(banks, firms, firms * each), topologies)
        for (banks, firms), topologies in design.classified.items()
        for each in design.households_a_firm
    ]
    return progress.each("classifying topologies", lambda pair: statuses.shares_of(*pair), sizes)


def measure(design: Design) -> Findings:
    shapes, shares = _growing_shapes(design), _shares(design)
    progress.report("the exact law of debt and output")
    small = debt.exact_law(steady_states(example_topology()), "2/3/10, the example", design.debt_cells)
    by_size = progress.each("large economies", lambda size: _large(size, design), list(design.large))
    large = [each for own in by_size for each in own]
    return Findings(
        shapes + [each.shape for each in large],
        shares,
        [small, *(each.debt for each in large)],
        {each.label: each.claims for each in large},
        next(each.curves for each in large if each.curves),
    )
