"""How well chains of draws have mixed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from exactvol import _native
from exactvol.montecarlo.sampling.lifted import Draws, LiftedDraws
from exactvol.reading.draws import Floats
from exactvol.runtime.kernels import native_job

# Above this R-hat, or below this effective size, chains are taken not to have mixed.
RHAT_LIMIT, FEWEST_EFFECTIVE = 1.05, 200


class Diagnostics(NamedTuple):
    """The diagnostics of some draws, each with a value for each variable.

    The last three are NaN for a constant.
    """

    shift: Floats  # of the mean from the first draw
    spread: Floats
    ess_mean: Floats
    ess_bulk: Floats
    rhat: Floats


def diagnose(series: Draws, variables: Sequence[int] | None = None, by_ranks: bool = True) -> Diagnostics:
    """Return the diagnostics of a (chain, draw, variable) array.

    Ranks cost ten times as much, and only the last two figures use them.
    """
    chains, length, count = series.shape
    if isinstance(series, LiftedDraws):
        batches = series.batches(range(count) if variables is None else variables)
        parts = (diagnose(batch, None, by_ranks) for batch in batches)
        return Diagnostics(*map(np.concatenate, zip(*parts, strict=True)))
    scores = np.empty(0)
    if by_ranks and (ranks := chains * (length // 2 * 2)):
        from scipy.special import ndtri

        lower = ndtri((np.arange(ranks // 2) + 5 / 8) / (ranks + 1 / 4))  # Blom's
        scores = np.concatenate([lower, -lower[::-1]])
    with native_job("checking the chains", "ask for fewer draws") as job:
        chosen = range(count) if variables is None else variables
        return Diagnostics(*_native.diagnose(np.require(series, float, "A"), chosen, scores, job).T)


def effective_size(series: Floats) -> Floats:
    """Return the effective sample size of each variable's mean."""
    return diagnose(series, by_ranks=False).ess_mean


def lag_correlation(series: Floats) -> float:
    """Return the greatest correlation of successive draws. Chains that lie apart count as correlated."""
    centred = series - series.mean(axis=(0, 1))
    size = np.abs(centred).max(axis=(0, 1))
    moving = size > 1e-13 * np.abs(series).max(axis=(0, 1))
    if not moving.any():
        return 0.0
    centred = centred[:, :, moving] / size[moving]
    return float(
        (1 - np.mean(np.diff(centred, axis=1) ** 2, axis=(0, 1)) / (2 * centred.var(axis=(0, 1)))).max()
    )
