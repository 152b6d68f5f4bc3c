"""How far a firm's sales to households, C_s, are from a normal law."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from exactvol.analysis.marginal import marginal
from exactvol.models.bmw.study import jackknife
from exactvol.models.bmw.study.design import SeededEconomy
from exactvol.models.bmw.study.tables import Table, cell
from exactvol.montecarlo.sampling.sampler import Samples
from exactvol.reading.draws import Floats
from exactvol.reading.numbers import rational
from exactvol.results.estimate import Estimate

# Distribution functions are compared at these standard scores.
SCORES = np.linspace(-4, 4, 401)


class Shape(NamedTuple):
    """The departures of standardised sales from the normal law, which has 0 for all three."""

    economy: str
    firms: int  # how many are pooled
    customers: float  # their average
    skewness: Estimate | float
    excess_kurtosis: Estimate | float
    distance: Estimate | float  # the largest gap between the distribution functions

    @property
    def is_exact(self) -> bool:
        return not isinstance(self.skewness, Estimate)


def _customers(economy: SeededEconomy) -> dict[str, int]:
    """Return the number of customers behind each C_s, without those that the topology holds constant."""
    counts = sorted(Counter(economy.topology.shop).items())
    return {f"C_s_{firm}": count for firm, count in counts if count < economy.size.households}


def exact_shape(economy: SeededEconomy) -> Shape:
    """Measure the first firm that has customers. Only the last square roots and the normal law are in floats."""
    name, customers = next(iter(_customers(economy).items()))
    law = marginal(economy.states, name)
    mean, second, third, fourth = (rational(law.moment(order)) for order in range(1, 5))
    variance = second - mean**2
    central_third = third - 3 * mean * second + 2 * mean**3
    central_fourth = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
    spread = float(variance) ** 0.5
    distance = float(np.abs(law.cdf(float(mean) + spread * SCORES) - ndtr(SCORES)).max())
    skewness, kurtosis = float(central_third) / spread**3, float(central_fourth / variance**2 - 3)
    return Shape(economy.label, 1, customers, skewness, kurtosis, distance)


def _scores(batches: Floats) -> Floats:
    """Standardise each firm's sales by its own mean and spread, so that firms' sizes do not blur the shape."""
    return (batches - batches.mean(axis=(0, 1))) / batches.std(axis=(0, 1))


def _gap(batches: Floats) -> Floats:
    scores = np.sort(_scores(batches), axis=None)
    return np.searchsorted(scores, SCORES, side="right") / len(scores) - ndtr(SCORES)


def _skewness(batches: Floats) -> float:
    scores = _scores(batches)
    return float((np.square(scores) * scores).mean())


def _excess_kurtosis(batches: Floats) -> float:
    return float(np.square(np.square(_scores(batches))).mean() - 3)


def estimated_shape(economy: SeededEconomy, samples: Samples, *, pooled: bool) -> Shape:
    """Measure the first firm that has customers, or pool all that do."""
    customers = _customers(economy)
    names = list(customers) if pooled else list(customers)[:1]
    batches = jackknife.batches_of(samples[names])
    return Shape(
        economy.label,
        len(names),
        sum(customers[name] for name in names) / len(names),
        jackknife.estimate(_skewness, batches),
        jackknife.estimate(_excess_kurtosis, batches),
        jackknife.largest_magnitude(_gap, batches),
    )


def table(shapes: Sequence[Shape]) -> Table:
    header = ["Economy", "Firms pooled", "Customers", "Kind", "Skewness", "Excess kurtosis", "Distance"]
    rows = [
        [shape.economy, str(shape.firms), cell(shape.customers), "exact" if shape.is_exact else "estimated"]
        + [cell(each) for each in (shape.skewness, shape.excess_kurtosis, shape.distance)]
        for shape in shapes
    ]
    return Table("C_s against the normal law", header, rows)
