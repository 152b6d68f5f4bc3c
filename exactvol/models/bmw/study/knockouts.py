"""Knock-outs of a large economy: estimated where draws survive, and approximate beyond."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from exactvol.analysis.approximation import Approximation
from exactvol.errors import ConvergenceWarning
from exactvol.geometry.polytope import Polytope
from exactvol.models.bmw.study.design import Design
from exactvol.models.bmw.study.tables import Table, cell
from exactvol.montecarlo.estimation.statistics import proportions
from exactvol.montecarlo.sampling.sampler import Samples
from exactvol.reading.draws import Floats
from exactvol.reading.numbers import rational
from exactvol.results.estimate import Estimate

# Every other group makes the same cut as one of these, but for WB_s, which is a fixed part of C_d.
GROUPS = ("IL_s", "I_s", "C_s", "WB_d", "C_d")
_SINGLE_SHARES = (0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98)
_DEVIATIONS, _POINTS = 12, 4000


class Cut(NamedTuple):
    alpha: float
    estimated: Estimate
    approximate_log10: float  # NaN if the fit has not converged


class SingleCurve(NamedTuple):
    name: str
    estimated: dict[float, Estimate]  # by alpha
    alphas: Floats
    approximate: Floats


def _cap(states: Polytope, target: str) -> float:
    """Return the cap of a variable, or the one that a group's members share."""
    return float(rational(states.bounds[states.groups.get(target, [target])[0]][1]))


def least_alphas(states: Polytope, samples: Samples, target: str) -> Floats:
    """Return the least alpha that each draw survives, when a group or one of its members is knocked out."""
    return np.atleast_3d(samples[target]).max(axis=2) / _cap(states, target)


def _rounded(alphas: Sequence[float]) -> list[float]:
    """Return distinct alphas that are short enough to type again."""
    return sorted({min(float(f"{alpha:.3g}"), 1.0) for alpha in alphas}, reverse=True)


def _log10_ratio(approximation: Approximation, group: str, alpha: float) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("error", ConvergenceWarning)
        try:
            return approximation.log_ratio(group, str(alpha)) / math.log(10)
        except ConvergenceWarning:
            return math.nan


def group_cuts(
    states: Polytope, samples: Samples, approximation: Approximation, group: str, design: Design
) -> list[Cut]:
    least = least_alphas(states, samples, group)
    seen = np.quantile(least, design.surviving_shares).tolist()
    # The group's total is fixed, so nothing survives once every member is held below their average.
    floor = float(np.mean([approximation.mean[name] for name in states.groups[group]])) / _cap(states, group)
    alphas = _rounded([*seen, *(floor + part * (min(seen) - floor) for part in design.deeper_cuts)])
    estimates = proportions([alpha - least for alpha in alphas])
    return [
        Cut(alpha, estimate, _log10_ratio(approximation, group, alpha))
        for alpha, estimate in zip(alphas, estimates, strict=True)
    ]


def single_curve(states: Polytope, samples: Samples, approximation: Approximation, group: str) -> SingleCurve:
    """Knock out a group's first variable. Its ratio is its distribution function, so one fit gives the curve."""
    name, cap = states.groups[group][0], _cap(states, group)
    least = least_alphas(states, samples, name)
    alphas = _rounded(np.quantile(least, _SINGLE_SHARES).tolist())
    estimates = proportions([alpha - least for alpha in alphas])
    mean, reach = approximation.mean[name], _DEVIATIONS * math.sqrt(approximation.variance[name])
    points = np.linspace(max(mean - reach, 0), min(mean + reach, cap), _POINTS)
    below = cumulative_trapezoid(approximation.pdf(name, points), points, initial=0)
    return SingleCurve(name, dict(zip(alphas, estimates, strict=True)), points / cap, below)


def _approximate_text(logarithm: float) -> str:
    if math.isnan(logarithm):
        return "not converged"
    return f"{10**logarithm:.3g}" if logarithm > -3 else f"10^{logarithm:.1f}"


def _estimated_text(ratio: Estimate) -> str:
    return cell(ratio) if ratio.value > 0 else f"no draw survives (under {ratio.interval[1]:.2g})"


def table(economy: str, cuts: dict[str, list[Cut]]) -> Table:
    header = ["Group", "Alpha", "Estimated ratio", "Approximate ratio, no error bar"]
    rows = [
        [group, cell(cut.alpha), _estimated_text(cut.estimated), _approximate_text(cut.approximate_log10)]
        for group, own in cuts.items()
        for cut in own
    ]
    return Table(f"Group knock-outs of {economy}", header, rows)
