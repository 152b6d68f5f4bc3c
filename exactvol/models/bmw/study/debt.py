"""The joint law of a firm's debt and its output, for a firm that is picked at random."""

from typing import NamedTuple

import numpy as np
from flint import fmpq

from exactvol.analysis.moments import mean
from exactvol.analysis.probability import probability, ratio_cdf
from exactvol.geometry.polytope import Polytope
from exactvol.models.bmw.model import PARAMETERS
from exactvol.models.bmw.study import jackknife
from exactvol.models.bmw.study.tables import Table, cell
from exactvol.montecarlo.estimation.statistics import means
from exactvol.montecarlo.sampling.sampler import Samples
from exactvol.reading.draws import Floats
from exactvol.reading.numbers import rational
from exactvol.results.estimate import Estimate

# Output pays for wages, depreciation and interest. So debt over output is at its greatest when wages are 0.
GREATEST_RATIO = float(1 / (PARAMETERS["delta"] + PARAMETERS["r"]))
RATIO_EDGES = [fmpq(step, 4) for step in range(33)]


class JointLaw(NamedTuple):
    economy: str
    output_edges: Floats
    debt_edges: Floats
    cells: Floats  # probabilities, by output and then by debt
    ratio_bins: Floats  # probabilities of debt over output, between `RATIO_EDGES`
    overall_ratio: float  # all debt over all output, which is the same in every state
    from_2_to_8: Estimate | float
    correlation: Estimate | float
    # These are standard deviations over means.
    output_variation: Estimate | float
    debt_variation: Estimate | float

    @property
    def kind(self) -> str:
        return "estimated" if isinstance(self.correlation, Estimate) else "exact"


def _summary(moments: Floats) -> Floats:
    """Turn the means of Y, L, Y², L² and YL into the correlation and the two coefficients of variation."""
    output, debt, output_squared, debt_squared, product = moments
    spreads = np.sqrt([output_squared - output**2, debt_squared - debt**2])
    return np.array([(product - output * debt) / spreads.prod(), *(spreads / [output, debt])])


def exact_law(states: Polytope, economy: str, cells: int) -> JointLaw:
    firms = [(f"(C_s_{f} + I_s_{f})", f"L_{f}") for f in range(1, len(states.groups["L"]) + 1)]

    def average(expression: str) -> fmpq:
        total = " + ".join(expression.format(Y=output, L=debt) for output, debt in firms)
        return rational(mean(states, total)) / len(firms)

    moments = [average(each) for each in ("{Y}", "{L}", "{Y}^2", "{L}^2", "{Y} * {L}")]
    # No firm has more than the whole economy, so these cells hold every state.
    outputs, debts = ([each * len(firms) * n / cells for n in range(cells + 1)] for each in moments[:2])
    below = np.array(
        [
            [sum(probability(states, [f"{Y} <= {y}", f"{L} <= {x}"]) for Y, L in firms) for x in debts]
            for y in outputs
        ]
    )
    ratios = np.array([sum(ratio_cdf(states, L, Y, edge) for Y, L in firms) for edge in RATIO_EDGES])
    return JointLaw(
        economy,
        np.array(outputs, float),
        np.array(debts, float),
        np.diff(np.diff(below, axis=0), axis=1).astype(float) / len(firms),
        np.diff(ratios).astype(float) / len(firms),
        float(moments[1] / moments[0]),
        float(ratios[RATIO_EDGES.index(fmpq(8))] - ratios[RATIO_EDGES.index(fmpq(2))]) / len(firms),
        *_summary(np.array(moments, float)).tolist(),
    )


def estimated_law(samples: Samples, economy: str, cells: int) -> JointLaw:
    output, debt = samples["C_s"] + samples["I_s"], samples["L"]
    counts, outputs, debts = np.histogram2d(
        output.ravel(), debt.ravel(), cells, [(0, output.max()), (0, debt.max())]
    )
    ratio = debt / output
    # The firms of one draw are not independent, so errors come from each draw's average over firms.
    powers = [each.mean(axis=2) for each in (output, debt, output**2, debt**2, output * debt)]
    batches = jackknife.batches_of(np.dstack(powers))

    def estimated(position: int) -> Estimate:
        return jackknife.estimate(lambda kept: _summary(kept.mean(axis=(0, 1)))[position], batches)

    return JointLaw(
        economy,
        outputs,
        debts,
        counts / debt.size,
        np.histogram(ratio, np.array(RATIO_EDGES, float))[0] / debt.size,
        float(debt.sum() / output.sum()),
        means([((ratio >= 2) & (ratio <= 8)).mean(axis=2)])[0],
        *map(estimated, range(3)),
    )


def table(laws: list[JointLaw]) -> Table:
    header = ["Economy", "Kind", "All debt over all output", "Share with a ratio of 2 to 8", "Correlation"]
    header += ["Output: s.d. over mean", "Debt: s.d. over mean"]
    rows = [
        [law.economy, law.kind, cell(law.overall_ratio), cell(law.from_2_to_8), cell(law.correlation)]
        + [cell(each) for each in (law.output_variation, law.debt_variation)]
        for law in laws
    ]
    return Table("Debt against output, over all firms and states", header, rows)
