"""Matrices, vectors and bounds, from lists, numpy, scipy, sympy and data frames."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, starmap
from typing import Any

from flint import fmpq

from exactvol.errors import InputError, located, quoted, unknown
from exactvol.exact.linear import Linear, Relation
from exactvol.exact.representations import Bound, Constraints, Generators, Point
from exactvol.reading.decimal_rows import DecimalRelations, DecimalRows, plain_doubles
from exactvol.reading.frames import Alignment, has_upper_end_first, labels_of, without_row_numbers
from exactvol.reading.names import as_list, read_names
from exactvol.reading.numbers import infinite_sign, is_missing, rational
from exactvol.runtime import limits

_BYTES_A_TERM, _FEW_COLUMNS = 100, 16


def read_matrix(value: Any, what: str, columns: Alignment | None = None) -> list[Point]:
    """Return exact rows, with labelled columns in their common order."""
    return list(_exact_rows(value, what, columns or Alignment(), are_kept=True))


def _exact_rows(value: Any, what: str, columns: Alignment, are_kept: bool) -> Iterator[Point]:
    rows = [] if value is None else as_list(value, what)
    limits.ROWS.check(len(rows))
    for number, row in enumerate(rows, 1):
        entries = as_list(row, f"row {number} of {what}")
        if number == 1:
            width, order = len(entries), columns.order(labels_of(value, "columns"), what)
            limits.check_shape(len(rows), width)
            if are_kept:
                limits.require_room_for_table(len(rows), width, f"reading {what}")
        elif len(entries) != width:
            raise InputError(f"row {number} of {what} has {len(entries)} entries, but row 1 has {width}")
        if labels := labels_of(row, "index"):
            entries = columns.arranged(entries, labels, what if len(rows) == 1 else f"row {number} of {what}")
        with located(f"row {number} of {what}"):
            exact = tuple(map(rational, entries))
        yield tuple(exact[j] for j in order) if order else exact


def _sparse_rows(value: Any, what: str, columns: Alignment) -> tuple[list[dict[int, fmpq]], int | None]:
    """Return the non-zero entries of each row, and the number of columns if it shows."""
    shape: Sequence[int] = getattr(value, "shape", ())
    rows, width = [], shape[1] if len(shape) == 2 else None
    if width is not None and (entries := _stored_entries(value, what)):
        for number, own in enumerate(entries, 1):
            with located(f"row {number} of {what}"):
                rows.append({j: exact for j, entry in own if (exact := rational(entry))})
        return rows, width
    for row in _exact_rows(value, what, columns, are_kept=False):
        rows.append({j: entry for j, entry in enumerate(row) if entry})
        width = len(row)
    return rows, width


def _stored_entries(matrix: Any, what: str) -> Iterator[Iterable[tuple[int, Any]]] | None:
    """Return the stored entries by rows, for a sparse matrix or a plain array of numbers.

    Zeros are never looked at one by one.
    """
    if hasattr(matrix, "tocsr"):
        limits.ROWS.check(matrix.shape[0])
        limits.VARIABLES.check(matrix.shape[1])
        _require_room(matrix.nnz, what)
        matrix = matrix.tocsr(copy=True)
        matrix.sum_duplicates()
        spans = starmap(slice, pairwise(matrix.indptr))
        return (zip(matrix.indices[span].tolist(), matrix.data[span], strict=True) for span in spans)
    if type(matrix).__name__ == "ndarray" and matrix.dtype.kind in "biuf":
        limits.check_shape(*matrix.shape)
        if matrix.size > limits.SMALL_TABLE:
            _require_room(int((matrix != 0).sum()), what)
        if matrix.shape[1] <= _FEW_COLUMNS and _is_like_python(matrix):
            return map(enumerate, matrix.tolist())
        return (zip((own := row.nonzero()[0]).tolist(), row[own], strict=True) for row in matrix)
    return None


def _is_like_python(array: Any) -> bool:
    """Say whether an array's numbers mean the same as Python's own, which are quicker to read."""
    return type(array).__name__ == "ndarray" and (array.dtype.kind in "iu" or array.dtype.char == "d")


def _require_room(entries: int, what: str) -> None:
    limits.ENTRIES.check(entries)
    limits.require_room(
        entries * _BYTES_A_TERM, f"reading {what}", "reduce the number of entries that are not 0"
    )


def read_points(points: Any, names: Any) -> tuple[Generators, tuple[str, ...]]:
    columns = Alignment(None if names is None else read_names(names, None))
    points = without_row_numbers(points, "points", columns.names)
    table = _long_table(points, "points", columns)
    rows = tuple(read_matrix(points, "points", columns)) if table is None else _noted(table)
    count = len(rows[0]) if rows else None if names is not None else 0
    return Generators(rows), columns.checked_names(count)


def _long_table(value: Any, what: str, columns: Alignment) -> Any:
    """Return a long table of plain numbers as doubles, or None."""
    if (table := plain_doubles(value, 2)) is None:
        return None
    limits.ROWS.check(len(table))
    order = columns.order(labels_of(value, "columns"), what)
    return table[:, order].copy() if order else table


def _noted(table: Any) -> DecimalRows:
    rows = DecimalRows(table)
    rows.note_precision()
    return rows


def _long_inequalities(matrix: Any, sides: Any, columns: Alignment) -> tuple[DecimalRows, int] | None:
    """Return the rows (b, -A) of a long, plain A x <= b, and the number of variables."""
    if (values := plain_doubles(sides, 1)) is None or labels_of(sides, "index") not in (
        None,
        labels_of(matrix, "index"),
    ):
        return None
    if (table := _long_table(matrix, "A_ub", columns)) is None or len(table) != len(values):
        return None
    import numpy as np

    return _noted(np.column_stack([values, -table])), table.shape[1]


def read_point(point: Any, names: Sequence[str]) -> Point:
    """Read a point from a list in the order of the variables, or a mapping from their names."""
    if isinstance(point, Mapping):
        point = _by_name(point, names)
        if None in point:
            raise InputError(f"the point has no value for {names[point.index(None)]}")
    is_one_row = hasattr(point, "columns") and len(point) == 1
    (values,) = read_matrix(point if is_one_row else [point], "the point", Alignment(names, may_rename=False))
    if len(values) != len(names):
        raise InputError(f"the point has {len(values)} entries, but there are {len(names)} variables")
    return values


def read_program(
    inequalities: tuple[Any, Any], equations: tuple[Any, Any], bounds: Any, names: Any
) -> tuple[Constraints, tuple[str, ...]]:
    """Read the constraints of a linear program, in every form that scipy's linprog takes."""
    given = None if names is None else read_names(names, None)
    columns = Alignment(given)
    upper = without_row_numbers(inequalities[0], "A_ub", given), inequalities[1]
    below, width = _long_inequalities(*upper, columns) or _read_rows(*upper, "ub", columns)
    equal, equation_width = _read_rows(
        without_row_numbers(equations[0], "A_eq", given), equations[1], "eq", columns
    )
    if None not in (width, equation_width) and width != equation_width:
        raise InputError(f"A_ub has {width} columns, but A_eq has {equation_width}")
    count = equation_width if width is None else width
    if bounds is None or isinstance(bounds, Mapping):
        is_named_by_bounds = bounds and count is None and given is None
        checked = read_names(list(bounds or ()), None) if is_named_by_bounds else columns.checked_names(count)
        pairs = _by_name(bounds or {}, checked)
    else:
        pairs, is_for_all = _pairs(bounds, columns)
        checked = columns.checked_names(
            len(pairs) if count is None and given is None and not is_for_all else count
        )
        pairs = pairs * len(checked) if len(pairs) == 1 else pairs
    relations = DecimalRelations(below, equal) if isinstance(below, DecimalRows) else (*below, *equal)
    return Constraints(relations, read_bounds(pairs, checked)), checked


def _read_rows(
    matrix: Any, sides: Any, suffix: str, columns: Alignment
) -> tuple[list[Relation[int]], int | None]:
    """Read A x <= b (suffix "ub") or A x = b ("eq"), and the number of variables if it shows."""
    rows, width = _sparse_rows(matrix, f"A_{suffix}", columns)
    values = [] if sides is None else _flat(sides, f"b_{suffix}")
    if len(rows) != len(values):
        raise InputError(f"A_{suffix} has {len(rows)} rows, but b_{suffix} has {len(values)} entries")
    if hasattr(sides, "to_numpy"):
        order = Alignment()
        order.order(labels_of(matrix, "index"), f"the rows of A_{suffix}")
        axis = "columns" if len(sides) < len(values) else "index"
        values = order.arranged(values, labels_of(sides, axis), f"b_{suffix}")
    relations = []
    for number, (row, value) in enumerate(zip(rows, values, strict=True), 1):
        if suffix == "ub" and infinite_sign(value) > 0:
            continue
        with located(f"entry {number} of b_{suffix}"):
            form = Linear({j: -entry for j, entry in row.items()}, rational(value))
        relations.append(Relation(form, "=" if suffix == "eq" else ">=", place=f"row {number} of A_{suffix}"))
    return relations, width


def _is_scalar(value: Any) -> bool:
    if type(value) in (int, float):
        return True
    if getattr(value, "is_Matrix", False):
        return False
    return isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0


def _flat(value: Any, what: str) -> list[Any]:
    """Return the entries of a scalar, a list, a row or a column."""
    if _is_scalar(value):
        return [value]
    if _is_like_python(value) and value.ndim == 1:
        return limits.listed(value.tolist())
    parts = [_flat(part, what) for part in as_list(value, what)]
    if len(parts) > 1 and any(len(part) != 1 for part in parts):
        raise InputError(f"{what} must be one row or one column")
    return [entry for part in parts for entry in part]


def _by_name(mapping: Mapping[Any, Any], names: Sequence[str]) -> list[Any]:
    given = {str(name): value for name, value in mapping.items()}
    for name in given.keys() - set(names):
        raise unknown("variable", name, names)
    return [given.get(name) for name in names]


def _pairs(bounds: Any, columns: Alignment) -> tuple[list[Any], bool]:
    """Return the pairs of bounds, and whether they are one bare pair.

    A bare pair says nothing of the number of variables.
    """
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # scipy's Bounds
        return list(zip(_flat(bounds.lb, "lb"), _flat(bounds.ub, "ub"), strict=True)), False
    if hasattr(bounds, "columns") and columns.names_variables(labels_of(bounds, "columns")):
        bounds = bounds.transpose()
    items = [
        limits.listed(item) if isinstance(item, Iterator) else item for item in as_list(bounds, "bounds")
    ]
    if len(items) == 2 and any(columns.names_variables(labels_of(item, "index")) for item in items):
        return _paired_ends(items, columns), False
    if all(map(_is_scalar, items)) and columns.names_variables(labels_of(bounds, "index")):
        raise InputError(
            "bounds has one number for each variable; give (lower, upper), with None for no bound"
        )
    if len(items) == 2 and all(_is_scalar(item) or len(item) == 1 for item in items):
        return [_flat(items, "bounds")[:: -1 if has_upper_end_first(labels_of(bounds, "index")) else 1]], True
    if has_upper_end_first(labels_of(bounds, "columns")):
        items = [pair[::-1] for pair in items]
    return columns.arranged(items, labels_of(bounds, "index"), "bounds"), False


def _paired_ends(ends: Sequence[Any], columns: Alignment) -> list[Any]:
    """Pair the lower bounds with the upper. One of the two may be a number for all the variables."""
    lower, upper = (
        [end]
        if _is_scalar(end)
        else columns.arranged(as_list(end, "bounds"), labels_of(end, "index"), "bounds")
        for end in ends
    )
    if len(lower) != len(upper) and not any(map(_is_scalar, ends)):
        raise InputError(f"there are {len(lower)} lower bounds, but {len(upper)} upper bounds")
    return [[lower[j % len(lower)], upper[j % len(upper)]] for j in range(max(len(lower), len(upper)))]


def read_bounds(pairs: Sequence[Any], names: Sequence[str]) -> tuple[Bound, ...]:
    if len(pairs) != len(names):
        raise InputError(f"there are {len(names)} variables, but {len(pairs)} pairs of bounds")
    return tuple(map(_read_bound, pairs, names))


def _read_bound(pair: Any, name: str) -> Bound:
    ends = [None, None] if pair is None else as_list(pair, f"the bounds of {name}")
    if len(ends) != 2:
        raise InputError(f"the bounds of {name} must be a pair (lower, upper), not {quoted(pair)}")
    with located(f"the bounds of {name}"):
        floor, cap = (
            None if is_missing(end) or infinite_sign(end) == side else rational(end)
            for end, side in zip(ends, (-1, 1), strict=True)
        )
    return floor, cap
