"""Which economies the study measures, and how closely."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from exactvol.analysis.batches.status import status_of
from exactvol.geometry.polytope import Polytope
from exactvol.models.bmw.model import steady_states
from exactvol.models.bmw.topology import Topology


class Size(NamedTuple):
    banks: int
    firms: int
    households: int

    def __str__(self) -> str:
        return f"{self.banks:,} banks, {self.firms:,} firms and {self.households:,} households"


class SeededEconomy(NamedTuple):
    size: Size
    seed: int
    topology: Topology
    states: Polytope

    @property
    def label(self) -> str:
        return f"{'/'.join(map(str, self.size))}, seed {self.seed}"


def regular_economies(size: Size) -> Iterator[SeededEconomy]:
    """Yield the random economies of the seeds from 0 up, without the empty and the collapsed ones."""
    for seed in count():
        topology = Topology.random(*size, rng=seed)
        if status_of(states := steady_states(topology)) == "regular":
            yield SeededEconomy(size, seed, topology, states)


@dataclass(frozen=True)
class Design:
    """The sizes of the study. Draws are counted in each of four chains."""

    # The normal law is tested on one firm of each of several topologies with few firms, and on all of many firms.
    exact_sizes: Sequence[Size]
    few_firms: Sequence[Size]
    few_firms_topologies: int
    few_firms_draws: int
    many_firms: Sequence[Size]
    # The number of topologies to classify, for each number of banks and firms.
    classified: Mapping[tuple[int, int], int]
    households_a_firm: Sequence[int]
    # The number of topologies of each size on which the claims are tested. The first one is drawn.
    large: Mapping[Size, int]
    draws: int
    debt_cells: int
    # A group is knocked out where about these shares of the draws survive.
    surviving_shares: Sequence[float]
    # It is then cut further, to these parts of the way from its average member up to the last of those caps.
    deeper_cuts: Sequence[float]


FULL = Design(
    exact_sizes=[Size(2, 3, households) for households in (6, 12, 24, 48)],
    few_firms=[Size(2, 3, households) for households in (48, 150, 600)],
    few_firms_topologies=3,
    few_firms_draws=20_000,
    many_firms=[Size(20, 200, households) for households in (400, 1000, 3000)],
    classified={(2, 3): 200, (2, 10): 50, (20, 200): 20},
    households_a_firm=(1, 2, 4, 10, 50),
    large={Size(20, 200, 10_000): 3, Size(2, 3, 10_000): 1},
    draws=1000,
    debt_cells=20,
    surviving_shares=(0.9, 0.5, 0.1, 0.01),
    deeper_cuts=(0.7, 0.45, 0.25),
)
