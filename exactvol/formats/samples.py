"""Draws in CSV and .npy files."""

import io
import os
import re
from array import array
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import chain, islice
from math import prod
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from exactvol.errors import InputError, listing, located, quoted
from exactvol.formats import tables
from exactvol.formats.files import Source, decode, name_of, read_bytes, writing
from exactvol.geometry.polytope import Polytope
from exactvol.montecarlo.sampler import Samples
from exactvol.reading.draws import as_chains
from exactvol.runtime import limits

_CHAIN = re.compile(r"[._]*chains?(_id)?_*", re.IGNORECASE)
_DRAW = re.compile(r"[._]*(draw|iter|iteration|sample|step)s?_*", re.IGNORECASE)


def write_samples(samples: Samples, path: str | os.PathLike[str]) -> None:
    """Save draws as .npy (chain, draw, variable), or as .csv with columns for the chain and the draw.

    >>> ev.write_samples(ev.sample(catalogue.cube(2), 100, rng=0), "draws.csv")
    >>> ev.read_samples("draws.csv", catalogue.cube(2)).shape
    (4, 100, 2)
    """
    if sample_suffix(path) == ".npy":
        with writing(path) as file:
            np.save(file, samples.draws, allow_pickle=False)
        return
    header = ["chain", "draw"]
    while set(header) & set(samples.names):
        header = ["_" + title for title in header]
    rows = (
        [c, n, *draw.tolist()] for c, draws in enumerate(samples.draws, 1) for n, draw in enumerate(draws, 1)
    )
    tables.write_table(path, [*header, *samples.names], rows)


def sample_suffix(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in (".csv", ".npy"):
        raise InputError(f"cannot tell the format of {os.fspath(path)}; end its name with .csv or .npy")
    return suffix


def read_samples(path: Source, polytope: Polytope, *, encoding: str | None = None) -> NDArray[np.float64]:
    """Read any sampler's CSV or .npy file as (chain, draw, variable), in the polytope's order of variables."""
    with located(name_of(path)):
        data = read_bytes(path, limits.SAMPLE_BYTES)
        if data.startswith(b"\x93NUMPY"):
            return as_chains(_from_npy(data), polytope.names)
        return _from_table(decode(data, encoding), polytope.names)


def _from_npy(data: bytes) -> NDArray[np.generic]:
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        )
        shape, fortran_order, dtype = read_header(stream)
        if dtype.kind not in "fiu":
            raise InputError(f"the array holds {quoted(dtype)}, not plain numbers")
        values = np.frombuffer(data, dtype, prod(shape), stream.tell())
        return values.reshape(shape, order="F" if fortran_order else "C")
    except InputError:
        raise
    except Exception as error:  # numpy's header parser raises many kinds
        raise InputError(f"this .npy file is damaged or cut short: {quoted(error)}") from None


def _from_table(text: str, names: Sequence[str]) -> NDArray[np.float64]:
    table = tables.read_table(text)
    head = list(islice(table.rows, 50))
    width = len(head[0][1])
    if table.header is None:
        if (
            head[0][1] == list(map(str, range(width)))
            and head[1:]
            and any("." in cell for cell in head[1][1])
        ):
            head = head[1:]  # pandas's default names
        has_index = width == len(names) + 1 and tables.counts_rows([cells[0] for _, cells in head])
        if width - has_index != len(names):
            raise InputError(f"there are {width} columns without names, but {len(names)} variables")
        columns, chain_column = list(range(has_index, width)), None
    else:
        columns, chain_column = _match_columns(table.header, names)

    by_chain: dict[str, array[float]] = {}
    for line, cells in chain(head, table.rows):
        values = table.style.float_row([cells[column] for column in columns], line)
        if not np.isfinite(sum(values)):
            raise InputError(f"line {line}: a draw is NaN or infinite")
        by_chain.setdefault("" if chain_column is None else cells[chain_column], array("d")).extend(values)
    table.style.finish()
    return as_chains([np.array(values).reshape(-1, len(names)) for values in by_chain.values()], names)


def _loosely(name: str) -> str:
    """What survives R's make.names and a change of letter case."""
    return re.sub(r"[\W_]+", ".", name.casefold()).strip(".")


def _match_columns(header: Sequence[str], names: Sequence[str]) -> tuple[list[int], int | None]:
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    known = {name.strip() for name in names}
    for column, title in enumerate(header):
        exact.setdefault(title, []).append(column)
        if title not in known:
            loose.setdefault(_loosely(title), []).append(column)
    matches = [exact.get(name.strip()) or loose.get(_loosely(name), []) for name in names]
    chain_column = next(
        (i for i, title in enumerate(header) if _CHAIN.fullmatch(title) and title not in known), None
    )
    if all(matches):
        for name, found in zip(names, matches, strict=True):
            if len(found) > 1 or matches.count(found) > 1:
                raise InputError(f"it is ambiguous which column holds the variable {quoted(name)}")
        return [found[0] for found in matches], chain_column

    # Made-up titles such as V1, V2, ... say nothing but the order.
    rest = [i for i, title in enumerate(header) if i != chain_column and not _DRAW.fullmatch(title)]
    stems = {header[i].rstrip("]").rstrip("0123456789") for i in rest}
    numbers = [header[i].rstrip("]").removeprefix(next(iter(stems))) for i in rest]
    if len(rest) == len(names) and len(stems) == 1 and tables.counts_rows(numbers):
        return rest, chain_column
    missing = [name for name, found in zip(names, matches, strict=True) if not found]
    near = get_close_matches(missing[0], [title for title in header if title not in known], n=1)
    hint = f"; is {quoted(near[0])} a misspelling of {quoted(missing[0])}?" if near else ""
    raise InputError(f"no column for {listing(map(quoted, missing), 5)}{hint}")
