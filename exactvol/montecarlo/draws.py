"""How well chains of draws have mixed."""

import warnings

import numpy as np

from exactvol.reading.draws import Floats

# Above this R-hat, or below this effective size, chains are taken not to have mixed.
RHAT_LIMIT, FEWEST_EFFECTIVE = 1.05, 200


def _arviz(statistic: str, series: Floats, **options: str) -> Floats:
    """One value for each variable of a (chain, draw, variable) array, and NaN where there is none."""
    from arviz_stats.base import array_stats

    result = np.full(series.shape[2], np.nan)
    spread = np.ptp(series, axis=(0, 1))
    if series.shape[1] >= 4 and spread.any():
        # arviz takes a narrow variable for a constant, so each is brought to unit scale.
        moving = (series[:, :, spread > 0] - series[0, 0, spread > 0]) / spread[spread > 0]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            result[spread > 0] = getattr(array_stats, statistic)(np.moveaxis(moving, 2, 0).copy(), **options)
    return result


def effective_size(series: Floats, method: str = "mean") -> Floats:
    return _arviz("ess", series, method=method)


def rhat(series: Floats) -> Floats:
    if len(series) == 1:  # arviz needs two chains
        half = series.shape[1] // 2
        series = np.stack([series[0, :half], series[0, half : 2 * half]])
    return _arviz("rhat", series)


def lag_correlation(series: Floats) -> float:
    """The greatest correlation of successive draws. Chains that lie apart count as correlated."""
    centred = series - series.mean(axis=(0, 1))
    size = np.abs(centred).max(axis=(0, 1))
    moving = size > 1e-13 * np.abs(series).max(axis=(0, 1))
    if not moving.any():
        return 0.0
    centred = centred[:, :, moving] / size[moving]
    return float(
        (1 - np.mean(np.diff(centred, axis=1) ** 2, axis=(0, 1)) / (2 * centred.var(axis=(0, 1)))).max()
    )
