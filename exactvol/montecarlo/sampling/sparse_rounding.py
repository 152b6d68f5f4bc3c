"""From a sparse system to a rounded body, whose coordinates are the columns outside a well-chosen basis.

Each column is scaled by its distance from its bounds at the analytic centre, so large pivots take the wide columns
into the basis, where they seldom stop a step.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from exactvol.errors import ExactvolError
from exactvol.geometry.sparse.cholesky import Indices, NormalEquations, independent_rows
from exactvol.geometry.sparse.system import SparseSystem
from exactvol.montecarlo.sampling.rounding import exchange
from exactvol.runtime import limits, progress

_FEW_ENTRIES, _DENSE_SHARE = 4_000_000, 0.05
_PIVOT_SHARE, _NEGLIGIBLE = 0.5, 1e-13
_WORK, _ADVICE = "solving the equations for the sampler", "try approximate"
_BYTES_AN_ENTRY = 64


@dataclass(frozen=True)
class RoundedSystem:
    """The body {v : 1 + v >= 0, 1 + others @ v >= 0}. The system's columns are its inner point + outputs @ (slacks - 1)."""

    others: Any
    outputs: Any
    tableau: Any  # the rates of the basic columns

    def log_jacobian(self, system: SparseSystem) -> float:
        """Return the logarithm of the set's Euclidean volume over this body's."""
        normal, count = system.inner.normal, self.tableau.shape[0]
        solved = sparse.hstack([sparse.eye_array(count), self.tableau], format="csr")
        basis = (
            normal.log_determinant - NormalEquations(solved, np.ones(system.columns)).log_determinant
        ) / 2
        return system.log_stretch + float(np.log(normal.scales).sum()) - basis


def _without_negligible(matrix: Any) -> Any:
    matrix = sparse.csr_array(matrix)
    matrix.data[np.abs(matrix.data) < _NEGLIGIBLE] = 0
    matrix.eliminate_zeros()
    return matrix


def _cleared(rows: Any, columns: Indices, solved: Any) -> Any:
    """Subtract from some rows the solved ones, each of which has 1 in its own column and 0 in the other `columns`."""
    factors = sparse.csr_array(rows[:, columns])
    owners = np.repeat(np.arange(rows.shape[0]), np.diff(factors.indptr))
    lengths = np.bincount(owners, np.diff(solved.indptr)[factors.indices], rows.shape[0])
    limits.require_room(_BYTES_AN_ENTRY * np.minimum(lengths, rows.shape[1]).sum(), _WORK, _ADVICE)
    return _without_negligible(rows - factors @ solved)


def _level(rows: Any) -> tuple[Indices, Any, Any]:
    """Solve some rows that do not hold one another's pivots. Return the pivots, those rows and the rest."""
    sizes, owners = np.abs(rows.data), np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    shares = sizes / np.maximum.reduceat(sizes, rows.indptr[:-1])[owners]
    # Among the large entries of a row, the shortest column causes least fill.
    heights = np.bincount(rows.indices)[rows.indices] + np.random.default_rng(0).random(len(sizes)) / 100
    best = np.lexsort((heights - shares, shares < _PIVOT_SHARE, owners))[rows.indptr[:-1]]
    held = rows[:, rows.indices[best]] != 0
    chosen = independent_rows(sparse.csr_array(held + held.T))
    pivots = rows.indices[best[chosen]]
    solved = sparse.csr_array(rows[np.flatnonzero(chosen)] * (1 / rows.data[best[chosen]])[:, None])
    return pivots, solved, _cleared(rows[np.flatnonzero(~chosen)], pivots, solved)


def _solved_densely(rows: Any) -> tuple[Indices, Any]:
    count, used = rows.shape[0], np.unique(rows.indices)
    if not count:
        return np.zeros(0, np.intp), rows
    limits.require_room(_BYTES_AN_ENTRY * count * len(used), _WORK, _ADVICE)
    dense = rows[:, used].toarray()
    order = np.argsort(linalg.lu(dense.T, p_indices=True)[0]).tolist()
    basic, nonbasic = order[:count], order[count:]
    rates = -np.linalg.solve(dense[:, basic], dense[:, nonbasic])
    if nonbasic:
        exchange(rates, basic, nonbasic, 1.05 if rates.size < _FEW_ENTRIES / 10 else 2)
    dense[:, basic], dense[:, nonbasic] = np.eye(count), -rates
    solved = _without_negligible(dense)
    return used[basic], sparse.csr_array((solved.data, used[solved.indices], solved.indptr), rows.shape)


def _solved(rows: Any) -> tuple[Indices, Any]:
    """Return a basis, and the rows solved for it, by Gauss-Jordan elimination."""
    levels = []
    while (size := rows.shape[0] * rows.shape[1]) > _FEW_ENTRIES and rows.nnz < _DENSE_SHARE * size:
        progress.report("rounding the body", count=f"{rows.shape[0]:,} equations left")
        pivots, solved, rows = _level(rows)
        levels.append((pivots, solved))
    basis, found = _solved_densely(rows)
    for pivots, solved in reversed(levels):
        found = sparse.vstack([found, _cleared(solved, basis, found)], format="csr")
        basis = np.concatenate([basis, pivots])
    return basis, found


def round_system(system: SparseSystem) -> RoundedSystem:
    progress.report("rounding the body")
    point, scales, floats = system.inner.point, system.inner.normal.scales, system.floats
    # Each column is turned so that its nearer bound is at -1.
    signs = np.where(2 * point > floats.widths, -1.0, 1.0)
    matrix = sparse.csr_array(system.inner.normal.matrix * signs)
    basis, solved = _solved(matrix)
    nonbasic = np.setdiff1d(np.arange(system.columns), basis)
    tableau, dim = sparse.csr_array(-solved[:, nonbasic]), len(nonbasic)
    columns = np.concatenate([nonbasic, basis])
    rates = sparse.vstack([sparse.eye_array(dim), tableau], format="csr")
    probe = matrix[:, columns] @ (rates @ np.random.default_rng(0).standard_normal(dim))
    if floats.is_free[nonbasic].any() or not np.abs(probe).max(initial=0) < 1e-8:
        raise ExactvolError(
            "the polytope's scales are too far apart for floating point, so it cannot be sampled"
        )
    has_floor, capped = ~floats.is_free[columns], np.flatnonzero(np.isfinite(floats.widths[columns]))
    closing = -(scales / np.maximum(point, floats.widths - point))[columns[capped]]
    others = sparse.vstack(
        [tableau[np.flatnonzero(has_floor[dim:])], rates[capped] * closing[:, None]], format="csr"
    )
    free, walls = rates[np.flatnonzero(~has_floor)], dim + others.shape[0]
    free.resize(free.shape[0], walls)
    in_slacks = sparse.vstack([sparse.eye_array(int(has_floor.sum()), walls), free], format="csr")
    order = np.argsort(np.concatenate([columns[has_floor], columns[~has_floor]]))
    return RoundedSystem(others, sparse.csr_array(in_slacks[order] * (signs * scales)[:, None]), tableau)
