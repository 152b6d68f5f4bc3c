"""Matrices, vectors and bounds, from lists, numpy, scipy, sympy and data frames."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from exactvol.errors import InputError, LimitError, quoted, unknown
from exactvol.exact.description import Bound, Point
from exactvol.exact.linear import Linear, Relation
from exactvol.reading.numbers import infinite_sign, rational
from exactvol.runtime import limits


def as_list(value: Any, what: str) -> list[Any]:
    if hasattr(value, "toarray"):
        value = value.toarray()
    if getattr(value, "is_Matrix", False):
        return value.tolist()
    if hasattr(value, "to_numpy") or type(value).__name__ == "matrix":  # these do not iterate by rows
        value = value.to_numpy() if hasattr(value, "to_numpy") else value.A
    if (
        isinstance(value, str | bytes | Mapping)
        or not isinstance(value, Iterable)
        or getattr(value, "ndim", 1) == 0
    ):
        raise InputError(f"{what} must be a list, not {quoted(value)}")
    return list(value)


def read_matrix(value: Any, what: str) -> list[Point]:
    rows = [] if value is None else as_list(value, what)
    limits.ROWS.check(len(rows))
    matrix: list[Point] = []
    for number, row in enumerate(rows, 1):
        entries = as_list(row, f"row {number} of {what}")
        if not matrix:
            limits.VARIABLES.check(len(entries))
            limits.ENTRIES.check(len(entries) * len(rows))
        elif len(entries) != len(matrix[0]):
            raise InputError(
                f"row {number} of {what} has {len(entries)} entries, but row 1 has {len(matrix[0])}"
            )
        try:
            matrix.append(tuple(map(rational, entries)))
        except (InputError, LimitError) as error:
            raise type(error)(f"row {number} of {what}: {error}") from None
    return matrix


def read_rows(matrix: Any, sides: Any, suffix: str) -> tuple[list[Relation[int]], int | None]:
    """Read A x <= b (suffix "ub") or A x = b ("eq"), and the number of variables if it shows."""
    rows = read_matrix(matrix, f"A_{suffix}")
    values = [] if sides is None else as_list(sides, f"b_{suffix}")
    if len(rows) != len(values):
        raise InputError(f"A_{suffix} has {len(rows)} rows, but b_{suffix} has {len(values)} entries")
    relations = []
    for number, (row, value) in enumerate(zip(rows, values, strict=True), 1):
        if isinstance(value, list | tuple) or getattr(value, "ndim", None):  # a column vector
            value = value[0] if len(value) == 1 else value
        if suffix == "ub" and infinite_sign(value) > 0:
            continue
        try:
            form = Linear({j: -entry for j, entry in enumerate(row) if entry}, rational(value))
        except InputError as error:
            raise InputError(f"entry {number} of b_{suffix}: {error}") from None
        relations.append(Relation(form, "=" if suffix == "eq" else ">="))
    shape: Sequence[int] = getattr(matrix, "shape", ())
    return relations, len(rows[0]) if rows else shape[1] if len(shape) == 2 else None


def is_single_bound(bounds: Any) -> bool:
    pair = as_list(bounds, "bounds")
    return len(pair) == 2 and all(isinstance(end, str) or not isinstance(end, Iterable) for end in pair)


def read_bounds(bounds: Any, names: Sequence[str]) -> list[Bound]:
    """Read one pair for all variables, a pair for each, or a mapping from names to pairs."""
    if bounds is None or isinstance(bounds, Mapping):
        given = {str(name): pair for name, pair in (bounds or {}).items()}
        for name in given.keys() - set(names):
            raise unknown("variable", name, names)
        pairs = [given.get(name) for name in names]
    elif is_single_bound(bounds):
        pairs = [bounds] * len(names)
    else:
        pairs = as_list(bounds, "bounds")
    if len(pairs) != len(names):
        raise InputError(f"there are {len(names)} variables, but {len(pairs)} pairs of bounds")
    return [_read_bound(pair, name) for pair, name in zip(pairs, names, strict=True)]


def _read_bound(pair: Any, name: str) -> Bound:
    ends = [None, None] if pair is None else as_list(pair, f"the bounds of {name}")
    if len(ends) != 2:
        raise InputError(f"the bounds of {name} must be a pair (lower, upper)")
    try:
        floor, cap = (
            None if end is None or infinite_sign(end) == side else rational(end)
            for end, side in zip(ends, (-1, 1), strict=True)
        )
    except InputError as error:
        raise InputError(f"the bounds of {name}: {error}") from None
    return floor, cap
