"""Floats propose and exact arithmetic proves, on dense systems where exact pivots are slow.

Each function returns nothing useful unless its proof holds, and the caller then pivots exactly.
"""

from collections.abc import Sequence
from operator import mul
from typing import TYPE_CHECKING, Any

from flint import fmpq, fmpz_mat

from exactvol.exact.linear import Linear, integer_row
from exactvol.exact.rationals import to_float
from exactvol.geometry.conversion.incidence import Row
from exactvol.runtime import progress

if TYPE_CHECKING:
    from exactvol.reading.draws import Floats

_DENSE_SHARE = 0.25
# Up to this work, exact pivots are quicker than loading a solver; or, up to less, than what needs only numpy.
_MOST_WORK, MOST_WORK_WITHOUT_SOLVER = 2_000_000, 300_000
# One change of coordinates mends a condition number of up to 2^_MENDED_BITS, and is rounded to _CHANGE_BITS.
_MENDED_BITS, _CHANGE_BITS, _MOST_CHANGES, _GOOD_CONDITION = 45, 30, 12, 1000
_NEWTON_STEPS, _HALVINGS = 50, 60


def is_costly_to_pivot(rows: Sequence[Row], dim: int, most_work: int = _MOST_WORK) -> bool:
    """Say whether exact pivots would be slow.

    A pivot touches every entry, and after k of them each entry is k times as long. Bounds on one coordinate add nothing.
    """
    if len(rows) * dim**2 < 20_000:
        return False
    lengths = ([entry.bit_length() for entry in row[1:] if entry] for row in rows)
    mixed = [own for own in lengths if len(own) > 1]
    entries, bits, pivots = sum(map(len, mixed)), sum(map(sum, mixed)), min(dim, 2 * len(mixed))
    return entries > _DENSE_SHARE * len(mixed) * dim and pivots * (entries + pivots * bits // 64) > most_work


def _one_thread() -> Any:
    """Keep numpy to one thread, or the last bits of a proposal would depend on their number."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


def integer_rows(matrix: fmpz_mat) -> list[list[int]]:
    return [list(map(int, row)) for row in matrix.tolist()]


def scaled_floats(rows: Sequence[Row]) -> tuple["Floats", list[int]]:
    """Return each row over its largest entry, and those entries."""
    import numpy as np

    scales = [max(map(abs, row)) or 1 for row in rows]
    floats = np.empty((len(rows), len(rows[0])))
    for i, (row, scale) in enumerate(zip(rows, scales, strict=True)):
        floats[i] = [entry / scale for entry in row]
    return floats, scales


def whitening(matrix: "Floats") -> tuple[fmpz_mat, int]:
    """Return an integer matrix T and a divisor q, such that the columns of matrix @ T / q are about orthonormal.

    T is upper triangular, with a positive diagonal. If floats cannot tell the columns apart, it only brings them nearer
    to that, and can be applied exactly before another is found.
    """
    import numpy as np

    count, exponents = matrix.shape[1], np.frexp(np.abs(matrix).max(axis=0))[1]
    root = np.linalg.qr(np.vstack([np.ldexp(matrix, -exponents), np.eye(count) / 2**_MENDED_BITS]), mode="r")
    inverse = np.triu(np.linalg.inv(root * np.sign(np.diag(root))[:, None])) * 2**_CHANGE_BITS
    top = max(0, int(exponents.max()))
    pairs = zip(inverse.tolist(), exponents.tolist(), strict=True)
    change = fmpz_mat([[round(entry) << (top - exponent) for entry in row] for row, exponent in pairs])
    return change, 1 << (top + _CHANGE_BITS)


def _well_conditioned(rows: Sequence[Row]) -> tuple[Sequence[Row], list[fmpz_mat]]:
    """Change coordinates exactly until floats tell the columns apart. Return the rows, and the changes in order.

    Columns that are dependent, or too nearly so, are left as they are.
    """
    import numpy as np

    changed, changes = rows, list[fmpz_mat]()
    for _ in range(_MOST_CHANGES):
        progress.report("linear programming")
        floats = scaled_floats(changed)[0]
        values = np.linalg.svd(floats, compute_uv=False)
        if len(values) < floats.shape[1] or values[0] < _GOOD_CONDITION * values[-1]:
            return changed, changes
        changes.append(whitening(floats)[0])
        changed = integer_rows(fmpz_mat(changed) * changes[-1])
    return rows, []


def _deep_point(rows: Sequence[Row], dim: int) -> tuple[Row, set[int]]:
    """Propose a point far from every row, or none, and the rows that keep it from being farther."""
    import numpy as np
    from scipy.optimize import linprog

    # With the constants last, a triangular change of coordinates is affine, and brings the origin near the set.
    with _one_thread():
        changed, changes = _well_conditioned([[*row[1:], row[0]] for row in rows])
    scaled = scaled_floats(changed)[0]
    found = linprog(
        [0] * dim + [-1],
        A_ub=np.column_stack([-scaled[:, :dim], np.ones(len(rows))]),
        b_ub=scaled[:, dim],
        bounds=[(None, None)] * dim + [(None, 1)],
    )
    if not found.success:
        return (), set()
    column = fmpz_mat(dim + 1, 1, [*(round(x * 2**50) for x in found.x[:dim].tolist()), 2**50])
    for change in reversed(changes):
        column = change * column
    *numerators, denominator = map(int, column.entries())
    return [denominator, *numerators], _tight_rows(found)


def _tight_rows(solution: Any) -> set[int]:
    return {i for i, price in enumerate(solution.ineqlin.marginals.tolist()) if abs(price) > 1e-9}


def interior_point(rows: Sequence[Row], dim: int) -> Row | None:
    point = _deep_point(rows, dim)[0]
    return point if point and all(sum(map(mul, row, point)) > 0 for row in rows) else None


def analytic_centre(rows: "Floats") -> tuple["Floats", "Floats"]:
    """Maximise the sum of log(1 + row . y) by Newton's method. Return y, and the curvature there."""
    import numpy as np

    point = np.zeros(rows.shape[1])
    for _ in range(_NEWTON_STEPS):
        scaled = rows / (1 + rows @ point)[:, None]
        hessian, gradient = scaled.T @ scaled, scaled.sum(axis=0)
        step = np.linalg.solve(hessian, gradient)
        if gradient @ step < 1e-4:
            break
        changes = scaled @ step
        lengths = (2.0**-n for n in range(_HALVINGS))
        point += step * next(
            (t for t in lengths if t * changes.min() > -1 and np.log1p(t * changes).sum() > 0), 0
        )
    return point, hessian


def proves_bounded(rows: Sequence[Row], dim: int) -> bool:
    """Try to prove that the set is bounded.

    Let W be its normals, each times a positive weight, in any coordinates, and let r be the sum of W's rows. A direction
    y in which the set has no end has W y >= 0, so |W y| <= r . y <= |r| |y|. There is none if every eigenvalue of WᵀW
    exceeds |r|², which Gershgorin's discs show. Floats propose weights for which r is about 0, and coordinates in which
    WᵀW is about the identity.
    """
    import numpy as np

    try:
        with _one_thread(), np.errstate(all="raise", under="ignore"):
            normals = _well_conditioned([row[1:] for row in rows])[0]
            floats, scales = scaled_floats(normals)
            weights = 1 / (1 + floats @ analytic_centre(floats)[0])
            change = whitening(floats * weights[:, None])[0]
    except (ArithmeticError, np.linalg.LinAlgError):
        return False
    top = max(scales)
    factors = [
        max(1, round(weight * 2**50) * top // scale)
        for weight, scale in zip(weights.tolist(), scales, strict=True)
    ]
    weighted = fmpz_mat(
        [[entry * factor for entry in row] for row, factor in zip(normals, factors, strict=True)]
    )
    weighted *= change
    square = sum(total**2 for total in (fmpz_mat([[1] * len(rows)]) * weighted).entries())
    gram = (weighted.transpose() * weighted).tolist()
    return all(2 * gram[j][j] - sum(map(abs, gram[j])) > square for j in range(dim))


def centre(forms: Sequence[Linear[int]], variables: int) -> tuple[tuple[fmpq, ...], set[int]]:
    """Return a point far from where any form is 0, and the forms that keep it from being farther.

    Neither is proven.
    """
    import numpy as np
    from scipy import sparse
    from scipy.optimize import linprog

    if sum(len(form.terms) for form in forms) > _DENSE_SHARE * len(forms) * variables:
        whole = [integer_row(form, variables) for form in forms]
        if is_costly_to_pivot(whole, variables) and (deep := _deep_point(whole, variables))[0]:
            return tuple(fmpq(entry, deep[0][0]) for entry in deep[0][1:]), deep[1]
    entries = [(i, j, to_float(c)) for i, form in enumerate(forms) for j, c in form.terms.items()]
    rows, columns, values = map(np.array, zip(*entries, strict=True))
    constants = np.array([to_float(form.constant) for form in forms])
    # Rows and columns are brought to one size, so that units do not matter to the solver.
    row_scales, units = np.ones(len(forms)), np.ones(variables + 1)
    held = np.flatnonzero(constants)
    every_row, every_column = np.append(rows, held), np.append(columns, np.full(len(held), variables))
    with np.errstate(all="ignore"):
        logs = np.log2(np.abs(np.append(values, constants[held])))
        for _ in range(8):
            for scales, own in ((row_scales, every_row), (units, every_column)):
                rest = logs + np.log2(row_scales[every_row] * units[every_column])
                scales /= 2 ** (
                    np.bincount(own, rest, len(scales)) / np.bincount(own, None, len(scales)).clip(1)
                )
        slopes = sparse.coo_array(
            (values * row_scales[rows] * units[columns], (rows, columns)), (len(forms), variables)
        )
        sizes = abs(slopes).max(axis=1).toarray().ravel()
        try:
            found = linprog(
                [0] * variables + [-1],
                sparse.hstack([-slopes / sizes[:, None], np.ones((len(forms), 1))]),
                constants * row_scales * units[-1] / sizes,
                bounds=[(None, None)] * variables + [(None, 1)],
            )
        except ValueError:
            return (), set()
    if not found.success or not np.isfinite(point := found.x[:-1] * units[:-1] / units[-1]).all():
        return (), set()
    return tuple(fmpq(*x.as_integer_ratio()) for x in point.tolist()), _tight_rows(found)
