"""Weights on a sparse system's rows, which floats propose. Nothing here is trusted until it is made exact."""

from typing import Any

import numpy as np
from flint import fmpq
from scipy import sparse
from scipy.optimize import linprog

from exactvol.geometry.sparse.cholesky import NormalEquations
from exactvol.geometry.sparse.interior import FloatSystem, UnprovenError
from exactvol.reading.draws import Floats

_NEGLIGIBLE = 1e-9


def exact_guess(weights: Floats, lengths: Floats, negligible: float = _NEGLIGIBLE) -> dict[int, fmpq]:
    """Turn weights on rows of length 1 into rationals on the rows as they are, and leave out the negligible ones."""
    used = np.flatnonzero(np.abs(weights) > negligible * np.abs(weights).max(initial=0))
    values = (weights[used] / lengths[used]).tolist()
    return {
        index: fmpq(*value.as_integer_ratio()) for index, value in zip(used.tolist(), values, strict=True)
    }


def nearest_sum(normal: NormalEquations, vector: Floats) -> dict[int, fmpq]:
    """Return the weights on the rows whose sum is nearest to a vector of coefficients."""
    scaled = vector * normal.scales
    weights = normal.multipliers(scaled)
    return exact_guess(weights + normal.multipliers(scaled - normal.matrix.T @ weights), normal.lengths)


def _scaled(system: FloatSystem, scales: Floats) -> tuple[Any, Floats]:
    matrix = sparse.csr_array(system.matrix * scales)
    lengths = abs(matrix).max(axis=1).toarray().ravel()
    return sparse.csr_array(matrix * (1 / lengths)[:, None]), lengths


def tight_bounds(system: FloatSystem) -> tuple[set[int], dict[int, fmpq]]:
    """Return the columns that seem unable to leave a bound, and weights on the rows whose sum shows it.

    One linear program finds them all, and covers the empty set: R. M. Freund, R. Roundy and M. J. Todd, "Identifying
    the set of always-active constraints in a system of linear inequalities by a single linear program", 1985.
    """
    matrix, lengths = _scaled(system, system.units)
    count, capped = matrix.shape[1], np.flatnonzero(np.isfinite(system.widths))
    own = sparse.eye_array(count, format="csr")[capped]
    # The columns of the cone are the system's, the distances from the caps, and the scale of the right sides.
    sides = np.concatenate([system.sides / lengths, system.widths[capped] / system.units[capped]])
    cone = sparse.block_array([[matrix, None], [own, sparse.eye_array(len(capped))]])
    cone = sparse.hstack([cone, -sides[:, None]], format="csc")
    is_free = np.concatenate([system.is_free, np.zeros(len(capped) + 1, bool)])
    signed = np.flatnonzero(~is_free)
    bounds = np.zeros((len(is_free) + len(signed), 2))
    bounds[: len(is_free), 1], bounds[np.flatnonzero(is_free), 0], bounds[len(is_free) :, 1] = (
        np.inf,
        -np.inf,
        1,
    )
    cost = np.concatenate([np.zeros(len(is_free)), -np.ones(len(signed))])
    found = linprog(
        cost, A_eq=sparse.hstack([cone, cone[:, signed]]), b_eq=np.zeros(len(sides)), bounds=bounds
    )
    if not found.success:
        raise UnprovenError
    weights = found.eqlin.marginals[: len(lengths)]
    rates = np.abs(matrix.T @ weights)
    is_tight = (rates > 1e-7 * (abs(matrix).T @ np.abs(weights))) & (rates > 1e-7) & ~system.is_free
    return set(np.flatnonzero(is_tight).tolist()), exact_guess(weights, lengths, 1e-13)


def maximum(system: FloatSystem, scales: Floats, objective: Floats) -> tuple[float, dict[int, fmpq], Floats]:
    """Return the greatest value of an objective, weights on the rows that bound it, and its reduced costs."""
    matrix, lengths = _scaled(system, scales)
    size = np.abs(objective * scales).max()
    cost, bounds = (
        objective * scales / size,
        np.column_stack([np.where(system.is_free, -np.inf, 0), system.widths / scales]),
    )
    found = linprog(-cost, A_eq=matrix, b_eq=system.sides / lengths, bounds=bounds)
    if not found.success:
        raise UnprovenError
    weights = found.eqlin.marginals
    return -found.fun * size, exact_guess(weights * size, lengths, 1e-14), cost + matrix.T @ weights
