"""From an exact body to a well-scaled one in floats.

The coordinates are the slacks of d facets, each over its value at the analytic centre. The facets
are chosen, in exact arithmetic, so that no other slack moves much faster than they do. That removes
thin directions and mixed scales, and keeps whatever sparsity the constraints have.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray
from scipy import linalg

from exactvol.errors import ExactvolError
from exactvol.exact.linear import from_row, value_at
from exactvol.exact.rationals import ONE, natural_log, to_float
from exactvol.geometry.body import Body, coordinates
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
    is_large = body.dim > _FEW and len(body.rows) - body.dim > _FEW and body.points is None
    return (is_large and _round_in_floats(body)) or _round_exactly(body)


def _round_in_floats(body: Body) -> Rounded | None:
    """Round a large body in floats, or return None if they cannot be trusted.

    The centre and its slacks stay exact, so errors do not add up.
    """
    rows = [from_row(row) for row in body.rows]
    centre, dim = coordinates(body.interior_point), body.dim
    slopes = np.zeros((len(rows), dim))
    for i, row in enumerate(rows):
        rows[i] = row = row.times(1 / max(map(abs, row.terms.values()), default=ONE))
        slopes[i, list(row.terms)] = list(map(to_float, row.terms.values()))
    for _ in range(_MOST_ROUNDS):
        progress.report("rounding the body")
        slacks = np.array([to_float(value_at(row, centre)) for row in rows])
        if not slacks.min() > 1e-100:
            return None
        scaled = slopes / slacks[:, None]
        order = np.argsort(linalg.lu(scaled, p_indices=True)[0]).tolist()
        nonbasic, basic = order[:dim], order[dim:]
        axes = np.linalg.inv(scaled[nonbasic])
        others = scaled[basic] @ axes
        move, converged = _towards_centre(others)
        if not converged or np.abs(move).max() > 0.01:
            centre = [
                old + fmpq(*step.as_integer_ratio())
                for old, step in zip(centre, (axes @ move).tolist(), strict=True)
            ]
            continue
        far = _out_of_reach(others, len(rows))
        if far.sum() > len(rows) / 50:
            kept = nonbasic + np.array(basic)[~far].tolist()
            rows, slopes = [rows[i] for i in kept], slopes[kept]
            continue
        exchange(others, basic, nonbasic, 1.05)
        axes = np.linalg.inv(scaled[nonbasic])
        if not np.abs(scaled[nonbasic] @ axes - np.eye(dim)).max() < 1e-7:
            return None
        others = scaled[basic] @ axes
        others[np.abs(others) < 1e-11] = 0
        return Rounded(others, centre, axes, -np.linalg.slogdet(scaled[nonbasic])[1])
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
