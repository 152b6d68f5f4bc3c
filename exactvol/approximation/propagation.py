"""Expectation propagation. Each slab is stood in for by a normal factor.

A round refits every factor, so that the whole law has the mean and the variance that it would have with that one slab
in place of its factor.

T. P. Minka, "Expectation propagation for approximate Bayesian inference", Uncertainty in Artificial Intelligence 17,
362-369, 2001.
A. Braunstein, A. P. Muntoni and A. Pagnani, "An analytic approximation of the feasible space of metabolic networks",
Nature Communications 8, 14915, 2017.
"""

import math
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from exactvol.approximation.slabs import DenseSlabs, Normal, Slabs, SparseSlabs
from exactvol.approximation.truncated_normal import Truncated, truncated
from exactvol.errors import ExactvolError
from exactvol.exact.rationals import to_float
from exactvol.geometry.region import Region
from exactvol.geometry.sparse.system import SparseSystem
from exactvol.montecarlo.sampling.rounded import log_jacobian, rounded_walk
from exactvol.reading.draws import Floats
from exactvol.runtime import progress

# The fit has converged once no mean or standard deviation would change by more than this share of a standard deviation.
_TOLERANCE = 1e-5
# A slab that never binds keeps this share of its precision, or its factor's variance would be infinite.
_LEAST_PRECISION = 1e-7
_LONGEST_STEP, _SHORTEST_STEP = 0.8, 0.02


class Fit(NamedTuple):
    means: Floats
    variances: Floats
    shapes: Floats  # for each variable in standard units, the arguments of `truncated` that give its law
    log_volume: float  # in the Euclidean measure
    rounds: int
    converged: bool


def fit(region: Region, most_rounds: int) -> Fit:
    """Fit a normal law to a set, which must be bounded and not empty."""
    space = region.bounded_parametrisation()
    if not space.dim:
        point = np.array([to_float(form.constant) for form in space.variables])
        return Fit(point, np.zeros(len(point)), np.zeros((len(point), 4)), 0.0, 0, True)
    with (
        threadpool_limits(1),
        np.errstate(all="ignore"),
    ):  # on more threads, the last bits would depend on their number
        slabs: Slabs
        if isinstance(space, SparseSystem):
            slabs = SparseSlabs(space)
            log_unit = slabs.log_jacobian
        else:
            slabs, log_unit = DenseSlabs(rounded_walk(space)), log_jacobian(region, "euclidean")
        law, pulls, log_volume, rounds, converged = _propagate(slabs, most_rounds)
        return Fit(*slabs.moments(law), _shapes(slabs, law, pulls), log_volume + log_unit, rounds, converged)


def _propagate(slabs: Slabs, most_rounds: int) -> tuple[Normal, Floats, float, int, bool]:
    precisions = np.maximum(slabs.lows**-2.0 + slabs.highs**-2.0, _LEAST_PRECISION)
    slopes, step, before = np.zeros(len(precisions)), _LONGEST_STEP, math.inf
    found: tuple[Normal, Floats, float, int, bool] | None = None
    for done in range(1, most_rounds + 1):
        progress.report("fitting a normal law", count=f"round {done}")
        try:
            law = slabs.normal(precisions, slopes)
        except np.linalg.LinAlgError:
            break
        pulls = law.mean / law.variance - slopes
        own = truncated(law.others, pulls, slabs.lows, slabs.highs)
        spreads = np.sqrt(law.variance)
        change = float(np.max(np.abs([own.mean - law.mean, np.sqrt(own.variance) - spreads]) / spreads))
        if not math.isfinite(change):
            break
        found = law, pulls, _log_volume(slabs.dim, law, own, slopes), done, change < _TOLERANCE
        if change < _TOLERANCE:
            break
        # Factors that stand for the same wall overshoot together, so the step shrinks whenever a round makes things worse.
        step = max(step / 2, _SHORTEST_STEP) if change > before else min(1.1 * step, _LONGEST_STEP)
        wanted = np.maximum(1 / own.variance - law.others, _LEAST_PRECISION / own.variance)
        precisions = precisions + step * (wanted - precisions)
        slopes, before = slopes + step * (own.mean * (wanted + law.others) - pulls - slopes), change
    if found is None:
        raise ExactvolError(
            "the polytope's scales are too far apart for floating point, so it cannot be approximated"
        )
    return found


def _log_volume(dim: int, law: Normal, own: Truncated, slopes: Floats) -> float:
    """Return the integral of the factors' product, with each scaled to have its slab's mass under the others."""
    of_factors = (np.log(2 * math.pi * law.variance) + law.mean**2 / law.variance) / 2
    whole = (dim * math.log(2 * math.pi) - law.log_determinant + slopes @ law.mean) / 2
    return float(whole + (own.log_mass - of_factors).sum())


def _shapes(slabs: Slabs, law: Normal, pulls: Floats) -> Floats:
    """Give a variable that a slab bounds the others' normal law, cut off at that slab. Any other is normal."""
    (own, signs), spreads = slabs.own_slabs(), np.sqrt(law.variance)
    ends = np.sort(((np.array([slabs.lows, slabs.highs]) - law.mean) / spreads)[:, own] * signs, axis=0)
    slopes = signs * (spreads * (pulls - law.others * law.mean))[own]
    cut = np.column_stack([(law.others * law.variance)[own], slopes, *ends])
    return np.where(signs[:, None], cut, [1, 0, -np.inf, np.inf])
