"""The figures that decide the paper's claims for one large economy."""

import numpy as np

from exactvol.analysis.approximation import Approximation
from exactvol.geometry.polytope import Polytope
from exactvol.models.bmw.study import jackknife
from exactvol.models.bmw.study.knockouts import GROUPS, least_alphas
from exactvol.models.bmw.study.tables import Table, cell
from exactvol.montecarlo.estimation.statistics import means, proportions, quantile
from exactvol.montecarlo.sampling.sampler import Samples
from exactvol.reading.draws import Floats

_PROPORTIONAL = {"M": ("C_d", "WB_s", "ID_s"), "K": ("L", "I_d", "AF_s", "AF_d", "IL_d")}
# Households are numbered at random, so the first ones stand for all in the slowest statistic.
_TAIL_HOUSEHOLDS = 1000


def _between_households(moments: Floats) -> float:
    """Return the share of the variance of deposits that lies between households' means.

    `moments` holds each batch's mean and mean square for each household. The noise in the means is taken off.
    """
    firsts, squares = moments[:, 0], moments[:, 1]
    between = firsts.mean(axis=0).var() - firsts.var(axis=0, ddof=1).mean() / len(firsts)
    return float(between / (squares.mean() - firsts.mean() ** 2))


def _deposits(samples: Samples) -> dict[str, str]:
    deposits = samples["M"]
    batches = jackknife.batches_of(deposits)
    moments = np.stack([batches.mean(axis=1), np.square(batches).mean(axis=1)], axis=1)
    own_tail = jackknife.estimate(
        lambda kept: (kept > 4 * kept.mean(axis=(0, 1))).mean(), batches[:, :, :_TAIL_HOUSEHOLDS]
    )
    (common_tail,) = means([(deposits > 4 * deposits.mean()).mean(axis=2)])
    return {
        "Deposits beyond 4 times the household's own mean, estimated": cell(own_tail),
        "Deposits beyond 4 times the mean of all, estimated": cell(common_tail),
        "Variance of deposits that is between households, estimated": cell(
            jackknife.estimate(_between_households, moments)
        ),
    }


def _means(states: Polytope, approximation: Approximation) -> dict[str, str]:
    def of(group: str) -> Floats:
        return np.array([approximation.mean[name] for name in states.groups[group]])

    relative = of("M") / of("M").mean()
    pairs = (("C_s", "C_d"), ("WB_d", "WB_s"), ("ID_d", "ID_s"))
    return {
        "Mean deposits over their average, approximate": f"{relative.min():.3g} to {relative.max():.3g}"
    } | {
        f"Least mean {large} over greatest mean {small}, approximate": f"{of(large).min() / of(small).max():.3g}"
        for large, small in pairs
    }


def _knockouts(states: Polytope, samples: Samples) -> dict[str, str]:
    least = {group: least_alphas(states, samples, group) for group in states.groups}
    (survives,) = proportions([2 / 3 - np.max(list(least.values()), axis=0)])
    single = quantile(least_alphas(states, samples, "I_s_1"), 0.8, 0, 1)
    return {
        "Ratio with every variable held to 2/3, estimated": cell(survives),
        "Alpha at which I_s_1 costs 20%, estimated": cell(single),
    } | {
        f"Alpha at which all {group} cost half, estimated": cell(quantile(least[group], 0.5, 0, 1))
        for group in (*GROUPS, "WB_s")
    }


def measure(states: Polytope, samples: Samples, approximation: Approximation) -> dict[str, str]:
    departure = max(
        np.ptp(ratio := samples[f"{group}_1"] / samples[f"{leader}_1"]) / ratio.mean()
        for leader, groups in _PROPORTIONAL.items()
        for group in groups
    )
    return {
        "Dimension, exact": f"{states.dim:,}",
        "Variables whose chains have not mixed": str(len(samples.unmixed)),
        "Greatest relative departure from proportion, in the draws": f"{departure:.0e}",
        **_deposits(samples),
        **_means(states, approximation),
        **_knockouts(states, samples),
    }


def table(by_economy: dict[str, dict[str, str]]) -> Table:
    columns = list(by_economy.values())
    rows = [[figure, *(column[figure] for column in columns)] for figure in columns[0]]
    return Table("The paper's claims in large economies", ["Figure", *by_economy], rows)
