"""The mass and the moments of exp(-precision t²/2 + slope t) on an interval.

The closed forms cancel badly in the far tail and as the precision nears 0, and both are usual here. Gauss's rule on
the part of the interval that holds all the mass is accurate everywhere.
"""

from typing import NamedTuple

import numpy as np

from exactvol.reading.draws import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_LOG_NEGLIGIBLE = 32
_BATCH = 4096


class Truncated(NamedTuple):
    log_mass: Floats
    mean: Floats
    variance: Floats


def truncated(precisions: Floats, slopes: Floats, lows: Floats, highs: Floats) -> Truncated:
    """Return the results for many intervals. No precision may be negative, and each mass must be finite."""
    table = np.array([np.maximum(precisions, 1e-100), slopes, lows, highs])
    parts = (_batch(*table[:, start : start + _BATCH]) for start in range(0, len(lows), _BATCH))
    return Truncated(*map(np.concatenate, zip(*parts, strict=True)))


def _batch(precisions: Floats, slopes: Floats, lows: Floats, highs: Floats) -> Truncated:
    modes = np.clip(slopes / precisions, lows, highs)
    rates = slopes - precisions * modes
    reach = 2 * _LOG_NEGLIGIBLE / (np.abs(rates) + np.sqrt(rates**2 + 2 * _LOG_NEGLIGIBLE * precisions))
    starts, ends = np.maximum(lows - modes, -reach), np.minimum(highs - modes, reach)
    halves = (ends - starts) / 2
    steps = (starts + halves)[:, None] + halves[:, None] * _NODES
    masses = np.exp(steps * (rates[:, None] - precisions[:, None] / 2 * steps)) * _WEIGHTS
    totals = masses.sum(axis=1)
    shifts = np.einsum("ij,ij->i", masses, steps) / totals
    variances = np.einsum("ij,ij->i", masses, (steps - shifts[:, None]) ** 2) / totals
    return Truncated(
        np.log(totals * halves) + modes * (slopes - precisions * modes / 2), modes + shifts, variances
    )
