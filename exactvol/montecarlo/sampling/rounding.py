"""From an exact body to a well-scaled one in floats.

The coordinates are the slacks of d facets, each over its value at the analytic centre. The facets
are chosen, in exact arithmetic, so that no other slack moves much faster than they do. That removes
thin directions and mixed scales, and keeps whatever sparsity the constraints have.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq, fmpz_mat
from numpy.typing import NDArray
from scipy import linalg

from exactvol.errors import ExactvolError
from exactvol.exact.rationals import ZERO, natural_log, to_float
from exactvol.geometry.body import Body, coordinates, homogeneous
from exactvol.geometry.conversion.incidence import Row
from exactvol.geometry.lp import dense
from exactvol.geometry.product import ProductBody
from exactvol.reading.draws import Floats
from exactvol.runtime import progress

# Floats are trusted while no slack moves this much faster than a coordinate, or changes by this factor.
_TRUSTED_RATIO = 1000
_MOST_ROUNDS = 500
# With more coordinates than this, and as many other slacks, exact exchanges would take minutes.
_FEW = 150


@dataclass(frozen=True)
class Rounded:
    """A body in rounded coordinates v, in which it is {v : 1 + v >= 0, 1 + others @ v >= 0}.

    The body's own coordinates are centre + axes @ v.
    """

    others: Floats
    centre: list[fmpq]
    axes: Floats
    log_jacobian: float


def _floats(exact: NDArray[Any]) -> Floats:
    return np.array([to_float(entry) if entry else 0.0 for entry in exact.flat]).reshape(exact.shape)


def exchange(rates: NDArray[Any], basic: list[int], nonbasic: list[int], most: Any) -> float:
    """Swap slacks until no rate exceeds `most`; return the log of the growth in volume."""
    growth = 0.0
    while True:
        i, j = np.unravel_index(np.argmax(np.abs(rates)), rates.shape)
        pivot = rates[i, j]
        if abs(pivot) <= most:
            return growth
        row, column = rates[i] / pivot, rates[:, j].copy()
        rates -= np.outer(column, row)
        rates[i], rates[:, j] = -row, column / pivot
        rates[i, j] = 1 / pivot
        basic[i], nonbasic[j] = nonbasic[j], basic[i]
        growth += natural_log(abs(pivot)) if isinstance(pivot, fmpq) else math.log(abs(pivot))


def _towards_centre(others: Floats) -> tuple[Floats, bool]:
    """Take damped Newton steps towards the analytic centre. Return the point, and whether they converged.

    That centre maximises the sum of the logarithms of the slacks.
    """
    v = np.zeros(others.shape[1])
    for _ in range(200):
        slacks = np.concatenate([1 + v, 1 + others @ v])
        if not (slacks.min() > 1 / _TRUSTED_RATIO and slacks.max() < _TRUSTED_RATIO):
            break
        scaled = others * (1 + v) / slacks[len(v) :, None]
        gradient = 1 + scaled.sum(axis=0)
        if len(scaled) < len(v):  # Woodbury's identity
            step = gradient - scaled.T @ np.linalg.solve(
                np.eye(len(scaled)) + scaled @ scaled.T, scaled @ gradient
            )
        else:
            step = np.linalg.solve(np.eye(len(v)) + scaled.T @ scaled, gradient)
        if gradient @ step < 1e-6:
            return v, True
        changes = np.concatenate([step, scaled @ step])
        length = min(1.0, 0.8 / max(-changes.min(), 1e-300))
        while np.log1p(length * changes).sum() < 0.1 * length * (gradient @ step):
            length /= 2
        v = v + length * step * (1 + v)
    return v, False


def round_body(body: Body) -> Rounded:
    progress.report("rounding the body")
    if body.points is not None:
        return _round_exactly(body)
    parts = [part.body for part in body.parts] if isinstance(body, ProductBody) else [body]
    is_dense = any(
        dense.is_costly_to_pivot(part.rows, part.dim, dense.MOST_WORK_WITHOUT_SOLVER) for part in parts
    )
    is_large = body.dim > _FEW and len(body.rows) - body.dim > _FEW
    return ((is_dense or is_large) and _round_in_floats(body, is_dense)) or _round_exactly(body)


class _Frame:
    """A body's exact rows and an exact point inside it, in coordinates that can be changed exactly."""

    def __init__(self, body: Body) -> None:
        self.dim, self.centre = body.dim, coordinates(body.interior_point)
        self.change: fmpz_mat | None = None  # from these homogeneous coordinates to the body's
        self.set_rows(body.rows)

    def set_rows(self, rows: Sequence[Row]) -> None:
        self.rows, self._matrix = rows, fmpz_mat(rows)
        self._slopes, self._scales = dense.scaled_floats([row[1:] for row in rows])

    def rates(self) -> Floats | None:
        """Return the slopes of each slack over its value at the centre, unless floats cannot hold them."""
        point = homogeneous(self.centre)
        values = (self._matrix * fmpz_mat(len(point), 1, point)).entries()
        pairs = zip(values, self._scales, strict=True)
        slacks = np.array([to_float(fmpq(value, scale * point[0])) for value, scale in pairs])
        return self._slopes / slacks[:, None] if slacks.min() > 1e-100 else None

    def move(self, steps: Floats) -> None:
        pairs = zip(self.centre, steps.tolist(), strict=True)
        self.centre = [old + fmpq(*step.as_integer_ratio()) for old, step in pairs]

    def whiten(self, rates: Floats) -> None:
        """Take the centre as the origin, and axes in which the columns of `rates` are about orthonormal."""
        (axes, divisor), (scale, *point) = dense.whitening(rates), homogeneous(self.centre)
        pairs = zip(point, dense.integer_rows(axes * scale), strict=True)
        change = fmpz_mat(
            [[divisor * scale] + [0] * self.dim, *([divisor * shift, *row] for shift, row in pairs)]
        )
        self.change = change if self.change is None else self.change * change
        self.centre = [ZERO] * self.dim
        self.set_rows(dense.integer_rows(self._matrix * change))

    def in_body(self, found: Rounded) -> Rounded | None:
        """Restate a rounding in the body's own coordinates, unless floats cannot hold its axes."""
        if self.change is None:
            return found
        (scale, *_), *rows = self.change.tolist()
        (point,) = dense.integer_rows(fmpz_mat([homogeneous(found.centre)]) * self.change.transpose())
        stretch = np.array([[to_float(fmpq(entry, scale)) for entry in row[1:]] for row in rows])
        if not np.abs(stretch).max() < 1e300:
            return None
        # The change is triangular, but for its first column.
        log_stretch = sum(natural_log(fmpq(row[j], scale)) for j, row in enumerate(rows, 1))
        return Rounded(
            found.others, coordinates(point), stretch @ found.axes, found.log_jacobian + log_stretch
        )


def _inverse(square: Floats, most_error: float) -> Floats | None:
    """Return the inverse of a matrix, unless it is off by more than this."""
    try:
        inverse: Any = np.linalg.inv(square)
    except np.linalg.LinAlgError:
        return None
    is_close = math.isinf(most_error) or np.abs(square @ inverse - np.eye(len(square))).max() < most_error
    return inverse if is_close else None


def _round_in_floats(body: Body, is_dense: bool) -> Rounded | None:
    """Round a large or dense body in floats, or return None if they cannot be trusted.

    The centre and its slacks stay exact, so errors do not add up. Dense rows have no sparsity to lose, so their
    coordinates are changed whenever floats fall short.
    """
    frame, dim = _Frame(body), body.dim
    for _ in range(_MOST_ROUNDS):
        progress.report("rounding the body")
        if (scaled := frame.rates()) is None:
            return None
        order = np.argsort(linalg.lu(scaled, p_indices=True)[0]).tolist()
        nonbasic, basic = order[:dim], order[dim:]
        if (axes := _inverse(scaled[nonbasic], 1e-9 if is_dense else math.inf)) is None:
            if not is_dense:
                return None
            frame.whiten(scaled)
            continue
        others = scaled[basic] @ axes
        move, converged = _towards_centre(others)
        if not converged or np.abs(move).max() > 0.01:
            frame.move(axes @ move)
            continue
        far = _out_of_reach(others, len(scaled))
        if far.sum() > len(scaled) / 50:
            frame.set_rows([frame.rows[i] for i in nonbasic + np.array(basic)[~far].tolist()])
            continue
        exchange(others, basic, nonbasic, 1.05)
        if (axes := _inverse(scaled[nonbasic], 1e-7)) is None:
            return None
        others = scaled[basic] @ axes
        others[np.abs(others) < 1e-11] = 0
        return frame.in_body(Rounded(others, frame.centre, axes, -np.linalg.slogdet(scaled[nonbasic])[1]))
    return None


def _out_of_reach(others: Floats, rows: int) -> NDArray[np.bool_]:
    """Mark the rows that the body cannot touch.

    The body lies within Dikin's ellipsoid at the centre, enlarged by the count of rows.
    """
    root = np.linalg.cholesky(np.eye(others.shape[1]) + others.T @ others)
    return 1.2 * rows * np.linalg.norm(linalg.solve_triangular(root, others.T, lower=True), axis=0) < 1


def _round_exactly(body: Body) -> Rounded:
    form = body.quick_standard_form
    dim, count = body.dim, form.basics
    columns = np.array(form.columns, dtype=object).T
    z = np.array(form.locate(body.interior_point), dtype=object)
    slacks = np.concatenate([z, columns @ z + [fmpq(entry, form.point[-1]) for entry in form.point[:-1]]])
    nonbasic, basic = list(range(dim)), list(range(dim, dim + count))
    rates = columns * z / slacks[dim:, None]
    log_jacobian = natural_log(form.jacobian) + sum(map(natural_log, z))
    for _ in range(_MOST_ROUNDS):
        log_jacobian -= exchange(rates, basic, nonbasic, _TRUSTED_RATIO)
        move, converged = _towards_centre(_floats(rates))
        own = np.array([fmpq(round((1 + entry) * 2**40), 2**40) for entry in move], dtype=object)
        rest = 1 + rates @ (own - 1)
        if min(rest) <= 0:
            break
        slacks[nonbasic] *= own
        slacks[basic] *= rest
        rates = rates * own / rest[:, None]
        log_jacobian += sum(map(natural_log, own))
        if not converged:
            continue
        others = _floats(rates)
        log_jacobian -= exchange(others, basic, nonbasic, 1.05)
        others[np.abs(others) < 1e-14] = 0
        every = np.zeros((dim + count, dim))
        every[nonbasic, np.arange(dim)] = 1
        every[basic] = others
        centre, axes = list(form.corner), np.zeros((dim, dim))
        for j, (edge, step) in enumerate(zip(form.edges, form.steps, strict=True)):
            for i in np.flatnonzero(np.array(edge, dtype=object)).tolist():
                shift = slacks[j] * fmpq(edge[i], step)
                centre[i], axes[i, j] = centre[i] + shift, to_float(shift)
        if np.isfinite(axes).all():
            return Rounded(others, centre, axes @ every[:dim], log_jacobian)
        break
    raise ExactvolError("the polytope's scales are too far apart for floating point, so it cannot be sampled")
