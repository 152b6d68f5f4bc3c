"""Any sampler's draws, as one array."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from exactvol.errors import InputError, warn
from exactvol.reading.columns import CHAIN, chain_column, find_columns, match_columns

Floats: TypeAlias = NDArray[np.float64]


def as_chains(draws: Any, names: Sequence[str]) -> Floats:
    """Check any sampler's draws, and shape them as (chain, draw, variable). Names are matched wherever there are any."""
    try:
        array = _as_array(list(draws) if isinstance(draws, Iterator) else draws, names)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("the draws are not a rectangular array of numbers") from None
    if array.ndim == 1 and len(names) == 1:
        array = array[:, None]
    if array.ndim in (2, 3) and array.shape[-1] != len(names) == array.shape[-2]:
        array = np.swapaxes(array, -1, -2)
    if array.ndim not in (2, 3) or array.shape[-1] != len(names):
        raise InputError(
            f"the draws have shape {array.shape}; expected (draws, {len(names)}) or (chains, draws, {len(names)})"
        )
    if 0 in array.shape[:-1]:
        raise InputError("there are no draws")
    if not np.isfinite(array).all():
        raise InputError("the draws include NaN or infinity")
    return array if array.ndim == 3 else array[None]


def _has_names(draws: Any) -> bool:
    fields = getattr(getattr(draws, "dtype", None), "names", None)
    return bool(fields) or isinstance(draws, Mapping) or hasattr(draws, "columns") or hasattr(draws, "draws")


def _as_array(draws: Any, names: Sequence[str]) -> Floats:
    if hasattr(draws, "columns"):
        return _from_frame(draws, names)
    if hasattr(draws, "draws"):
        array = np.asarray(draws.draws, dtype=float)
        titles = list(map(str, getattr(draws, "names", names)))
        return array if titles == list(names) else array[..., match_columns(titles, names)]
    if _has_names(draws):
        keys = list(draws if isinstance(draws, Mapping) else draws.dtype.names)
        return _from_columns(dict(_single_columns({str(key): draws[key] for key in keys}, names)), names)
    if (
        isinstance(draws, list | tuple)
        and draws
        and all(_has_names(each) or np.ndim(each) == 2 for each in draws)
    ):
        parts = [
            as_chains(each, names) if _has_names(each) else [np.asarray(each, dtype=float)] for each in draws
        ]
        return _stacked([chain for part in parts for chain in part])
    return np.asarray(draws, dtype=float)


def _single_columns(arrays: Mapping[str, Any], names: Sequence[str]) -> Iterator[tuple[str, Any]]:
    """Split a vector x, whose last axis is its index, into x[0], x[1] and so on."""
    named = {column for found in find_columns(list(arrays), names) for column in found}
    for column, (title, values) in enumerate(arrays.items()):
        if column in named or np.ndim(values) < 2:
            yield title, values
        else:
            yield from (
                (f"{title}[{j}]", part) for j, part in enumerate(np.moveaxis(np.asarray(values), -1, 0))
            )


def _from_frame(frame: Any, names: Sequence[str]) -> Floats:
    titles = list(map(str, frame.columns))
    index = getattr(frame, "index", None)
    if index is not None and not any(find_columns(titles, names)):
        labels = list(map(str, index)) if index.dtype.kind == "O" and index.nlevels == 1 else []
        if any(find_columns(labels, names)) or len(frame) == len(names) != len(titles):
            return _from_frame(frame.T, names)
    if len(set(titles)) < len(titles):
        match_columns(titles, names)  # it refuses a variable that has two columns
    columns = {title: frame[key] for title, key in zip(titles, frame.columns, strict=True)}
    for level in getattr(index, "names", ()):
        if CHAIN.fullmatch(str(level)):
            columns.setdefault(level, index.get_level_values(level))  # type: ignore[union-attr]
    return _from_columns(columns, names)


def _from_columns(columns: Mapping[str, Any], names: Sequence[str]) -> Floats:
    titles, values = list(columns), list(columns.values())
    array = np.stack([np.asarray(values[j], dtype=float) for j in match_columns(titles, names)], axis=-1)
    if array.ndim != 2 or (chain := chain_column(titles, names)) is None:
        return array
    labels = np.asarray(values[chain]).astype(str)
    return _stacked([array[labels == label] for label in dict.fromkeys(labels.tolist())])


def _stacked(chains: Sequence[Floats]) -> Floats:
    shortest = min(map(len, chains))
    if shortest < max(map(len, chains)):
        warn(f"chains differ in length; using the last {shortest} draws of each")
    return np.array([chain[len(chain) - shortest :] for chain in chains])
