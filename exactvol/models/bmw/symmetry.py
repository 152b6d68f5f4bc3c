"""Economies that differ only in how their agents are numbered."""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from itertools import groupby, islice, permutations, product
from typing import Any

from exactvol.models.bmw.model import OWNERS, SECTORS
from exactvol.models.bmw.topology import Topology

# More would take longer than the ratios that they could save.
_MOST_NUMBERINGS = 48


Traits = Mapping[str, Sequence[tuple[Any, ...]]]


def traits_of(t: Topology, marked: Collection[str], parameters: Mapping[str, Any]) -> Traits:
    """Return what tells a sector's agents apart besides links: their marked variables and own parameters."""

    def of_sector(sector: str) -> list[tuple[Any, ...]]:
        groups = [group for group, own in SECTORS.items() if own == sector]
        lists = [
            parameters[name]
            for name in OWNERS
            if OWNERS[name] == sector and isinstance(parameters[name], list)
        ]
        return [
            (*(f"{group}_{n}" in marked for group in groups), *(values[n - 1] for values in lists))
            for n in range(1, getattr(t, sector) + 1)
        ]

    return {sector: of_sector(sector) for sector in ("households", "firms", "banks")}


def canonical_form(t: Topology, traits: Traits) -> Hashable:
    """Return a key that two economies share only if renumbering the agents turns one into the other.

    The renumbering must take each agent to one with the same traits. Only some numberings are tried, so two
    such economies may still get different keys.
    """
    households, firms, banks = traits["households"], traits["firms"], traits["banks"]
    firm_traits = [
        (own, *(link.count(f) for link in (t.shop, t.employer, t.supplier))) for f, own in enumerate(firms, 1)
    ]
    bank_traits = [(own, t.lender.count(b), t.deposit_bank.count(b)) for b, own in enumerate(banks, 1)]

    def renumbered(firm: dict[int, int], bank: dict[int, int]) -> tuple[Hashable, ...]:
        """Return the economy's links and traits under new numbers for its firms and banks."""
        links = zip(households, t.shop, t.employer, t.deposit_bank, strict=True)
        return (
            tuple(banks[b - 1] for b in bank),
            tuple((firms[f - 1], firm[t.supplier[f - 1]], bank[t.lender[f - 1]]) for f in firm),
            tuple(
                sorted((own, firm[shop], firm[employer], bank[kept]) for own, shop, employer, kept in links)
            ),
        )

    pairs = islice(product(_numberings(firm_traits), _numberings(bank_traits)), _MOST_NUMBERINGS)
    return min(renumbered(*pair) for pair in pairs)


def _numberings(traits: Sequence[tuple[object, ...]]) -> Iterator[dict[int, int]]:
    """Yield maps from agents to new numbers, in the order of their traits, breaking ties in several ways."""
    agents = sorted(range(1, len(traits) + 1), key=lambda n: traits[n - 1])
    ties = (
        islice(permutations(tied), _MOST_NUMBERINGS) for _, tied in groupby(agents, lambda n: traits[n - 1])
    )
    for orders in islice(product(*ties), _MOST_NUMBERINGS):
        yield {agent: new for new, agent in enumerate(agent for order in orders for agent in order)}
