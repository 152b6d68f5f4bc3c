"""Errors of statistics that are not means, by leaving out one batch of successive draws at a time.

H. R. Künsch, "The jackknife and the bootstrap for general stationary observations", Annals of Statistics 17,
1217-1241, 1989.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from exactvol.reading.draws import Floats
from exactvol.results.estimate import Estimate

# Few long batches are nearly independent, although successive draws are not.
_BATCHES_A_CHAIN = 5
_MULTIPLIERS = 2000


def batches_of(draws: Floats) -> Floats:
    """Turn the axes (chain, draw, ...) into (batch, draw, ...)."""
    length = draws.shape[1] // _BATCHES_A_CHAIN
    return draws[:, : length * _BATCHES_A_CHAIN].reshape(-1, length, *draws.shape[2:])


def _deviations(statistic: Callable[[Floats], Any], batches: Floats) -> Floats:
    """Return a term for each batch, scaled so that their squares add up to the statistic's variance."""
    count = len(batches)
    without = np.array([statistic(np.delete(batches, n, axis=0)) for n in range(count)])
    return (without - without.mean(axis=0)) * np.sqrt((count - 1) / count)


def estimate(statistic: Callable[[Floats], Any], batches: Floats) -> Estimate:
    """Estimate a smooth statistic, with Student's interval."""
    value, error = float(statistic(batches)), float(np.linalg.norm(_deviations(statistic, batches)))
    reach = float(stdtrit(len(batches) - 1, 0.975)) * error
    return Estimate(value, error, (value - reach, value + reach))


def largest_magnitude(curve: Callable[[Floats], Floats], batches: Floats) -> Estimate:
    """Estimate the largest magnitude of a curve.

    Noise pushes a maximum up, so its interval comes from a 95% band around the whole curve. It reaches 0 if the
    draws cannot tell the curve from 0.
    """
    magnitudes, deviations = np.abs(curve(batches)), _deviations(curve, batches)
    noise = np.random.default_rng(0).standard_normal((_MULTIPLIERS, len(batches))) @ deviations
    widening = stdtrit(len(batches) - 1, 0.975) / ndtri(0.975)
    value, reach = float(magnitudes.max()), float(np.quantile(np.abs(noise).max(axis=1), 0.95) * widening)
    error = float(np.linalg.norm(deviations[:, magnitudes.argmax()]))
    return Estimate(value, error, (max(value - reach, 0.0), value + reach))
