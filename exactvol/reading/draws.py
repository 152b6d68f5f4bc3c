"""Any sampler's draws, as one array."""

import warnings
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from exactvol.errors import InputError, listing

Floats: TypeAlias = NDArray[np.float64]


def as_chains(draws: Any, names: Sequence[str]) -> Floats:
    """Check any sampler's draws, and shape them as (chain, draw, variable)."""
    draws = getattr(draws, "draws", draws)
    if hasattr(draws, "columns") and set(names) & set(draws.columns):  # a data frame
        if missing := [name for name in names if name not in draws.columns]:
            raise InputError(f"the draws have no column for {listing(missing)}")
        by_chain = "chain" in draws.columns and "chain" not in names
        draws = [part[list(names)] for _, part in draws.groupby("chain")] if by_chain else draws[list(names)]
    try:
        if isinstance(draws, list | tuple) and draws and all(np.ndim(chain) == 2 for chain in draws):
            shortest = min(map(len, draws))
            if shortest < max(map(len, draws)):
                warnings.warn(
                    f"chains differ in length; using the last {shortest} draws of each", stacklevel=3
                )
            draws = [np.asarray(chain)[len(chain) - shortest :] for chain in draws]
        array = np.asarray(draws, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the draws are not a rectangular array of numbers") from None
    if array.ndim == 1 and len(names) == 1:
        array = array[:, None]
    if array.ndim not in (2, 3) or array.shape[-1] != len(names):
        raise InputError(
            f"the draws have shape {array.shape}; expected (draws, {len(names)}) or (chains, draws, {len(names)})"
        )
    if 0 in array.shape[:-1]:
        raise InputError("there are no draws")
    if not np.isfinite(array).all():
        raise InputError("the draws include NaN or infinity")
    return array if array.ndim == 3 else array[None]
