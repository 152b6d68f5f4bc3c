"""The shares of random economies that are empty or collapsed."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from math import comb, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from exactvol.analysis.batches.status import status_of
from exactvol.models.bmw.model import steady_states
from exactvol.models.bmw.study.design import Size
from exactvol.models.bmw.study.tables import Table, cell
from exactvol.models.bmw.topology import Topology
from exactvol.results.estimate import Estimate


class Shares(NamedTuple):
    size: Size
    topologies: int
    empty: Estimate
    collapsed: Estimate
    with_idle_bank: int  # the collapsed economies in which some bank has no borrower


def binomial_share(successes: int, trials: int) -> Estimate:
    """Estimate a probability from independent trials, with Clopper and Pearson's 95% interval."""
    share, failures = successes / trials, trials - successes
    low = float(betaincinv(successes, failures + 1, 0.025)) if successes else 0.0
    high = float(betaincinv(successes + 1, failures, 0.975)) if failures else 1.0
    return Estimate(share, sqrt(share * (1 - share) / trials), (low, high))


def idle_bank_probability(banks: int, firms: int) -> Fraction:
    """Return the probability that some bank has no borrower, by inclusion and exclusion."""
    ways = sum((-1) ** (idle + 1) * comb(banks, idle) * (banks - idle) ** firms for idle in range(1, banks))
    return Fraction(ways, banks**firms)


def shares_of(size: Size, topologies: int) -> Shares:
    # Each size has its own stream, so that the errors of two sizes are independent.
    random = np.random.default_rng(size)
    drawn = [Topology.random(*size, rng=random) for _ in range(topologies)]
    statuses = [status_of(steady_states(topology)) for topology in drawn]
    with_idle_bank = sum(
        status == "collapsed" and len(set(topology.lender)) < size.banks
        for status, topology in zip(statuses, drawn, strict=True)
    )
    counts = Counter(statuses)
    empty, collapsed = (binomial_share(counts[status], topologies) for status in ("empty", "collapsed"))
    return Shares(size, topologies, empty, collapsed, with_idle_bank)


def table(found: Sequence[Shares]) -> Table:
    header = ["Banks", "Firms", "Households a firm", "Topologies", "Empty, estimated", "Collapsed, estimated"]
    header += ["Collapsed with a bank that has no borrower", "Chance of such a bank, exact"]
    rows = [
        [
            *map(str, (size.banks, size.firms, size.households // size.firms, topologies)),
            cell(empty),
            cell(collapsed),
            f"{with_idle_bank} of {round(collapsed.value * topologies)}",
            cell(float(idle_bank_probability(size.banks, size.firms))),
        ]
        for size, topologies, empty, collapsed, with_idle_bank in found
    ]
    return Table("Shares of empty and collapsed economies", header, rows)
