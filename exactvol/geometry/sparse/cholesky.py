"""Cholesky's factorisation of a sparse matrix, with the quadratic forms of its inverse.

Rows that share no entry are eliminated together, a level at a time, and LAPACK takes what is left once it is dense.
scipy's own sparse factorisation neither finds dependent rows nor solves for sparse right sides.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from exactvol.reading.draws import Floats
from exactvol.runtime import limits

Indices = NDArray[np.intp]
_FEW_ROWS, _DENSE_SHARE = 200, 1 / 30
_FLOATS_A_BATCH = 4_000_000
ROUND_OFF = 2.0**-53


class _Level(NamedTuple):
    pivots: Indices  # among the rows that the level starts with, as are the rest
    rest: Indices
    roots: Floats
    below: Any


def independent_rows(matrix: Any) -> NDArray[np.bool_]:
    """Mark short rows of which no two share an entry, by Luby's rounds."""
    counts, size = np.diff(matrix.indptr), matrix.shape[0]
    ranks = np.argsort(np.argsort(counts + np.random.default_rng(0).random(size))).astype(float)
    owners, chosen = np.repeat(np.arange(size), counts), np.zeros(size, bool)
    ranks[counts > 2 * np.median(counts) + 2] = np.inf
    for _ in range(3):
        least = ranks.copy()
        np.minimum.at(least, owners, ranks[matrix.indices])
        chosen |= (least == ranks) & np.isfinite(ranks)
        ranks[owners[chosen[matrix.indices]]] = np.inf
    return chosen


class Cholesky:
    """The factor of a symmetric matrix whose diagonal is about 1.

    Rows whose pivot is at most `least_pivot` are left out, and listed in `skipped`. Without one, a matrix that is
    not positive definite raises numpy's LinAlgError.
    """

    def __init__(self, matrix: Any, least_pivot: float | None = None) -> None:
        matrix, self._levels = sparse.csr_array(matrix), list[_Level]()
        self.size, rows = matrix.shape[0], np.arange(matrix.shape[0])
        self.skipped: list[int] = []
        while len(rows) > _FEW_ROWS and matrix.nnz < _DENSE_SHARE * len(rows) ** 2:
            chosen, diagonal = independent_rows(matrix), matrix.diagonal()
            is_small = chosen & ~(diagonal > (least_pivot or 0))
            if least_pivot is None and is_small.any():
                raise np.linalg.LinAlgError("the matrix is not positive definite")
            self.skipped += rows[is_small].tolist()
            pivots, rest = np.flatnonzero(chosen & ~is_small), np.flatnonzero(~chosen)
            roots, others = np.sqrt(diagonal[pivots]), matrix[rest]
            below = sparse.csr_array(
                others[:, pivots] @ sparse.diags_array(1 / roots, shape=(len(roots),) * 2)
            )
            self._levels.append(_Level(pivots, rest, roots, below))
            matrix, rows = sparse.csr_array(others[:, rest] - below @ below.T), rows[rest]
        limits.require_room(32 * len(rows) ** 2, "factorising the equations", "they are too densely linked")
        if least_pivot is None or not len(rows):
            self._order, self._dense = np.arange(len(rows)), np.linalg.cholesky(matrix.toarray())
        else:
            factor, order, rank, _ = linalg.lapack.dpstrf(matrix.toarray(), tol=least_pivot, lower=True)
            rank = (
                rank if matrix.diagonal().max() > least_pivot else 0
            )  # LAPACK takes any positive first pivot
            self._order, self._dense = order[:rank] - 1, np.tril(factor[:rank, :rank])
            self.skipped += rows[order[rank:] - 1].tolist()

    @property
    def log_determinant(self) -> float:
        diagonals = [np.diag(self._dense), *(level.roots for level in self._levels)]
        return 2 * float(np.log(np.concatenate(diagonals)).sum())

    def solve(self, right: Floats) -> Floats:
        parts = []
        for level in self._levels:
            parts.append((right[level.pivots] / level.roots, len(right)))
            right = right[level.rest] - level.below @ parts[-1][0]
        found = np.zeros(len(right))
        if len(self._order):
            found[self._order] = linalg.cho_solve((self._dense, True), right[self._order], check_finite=False)
        for level, (part, size) in zip(reversed(self._levels), reversed(parts), strict=True):
            rest, found = found, np.zeros(size)
            found[level.rest], found[level.pivots] = rest, (part - level.below.T @ rest) / level.roots
        return found

    def quadratic_forms(self, columns: Any) -> Floats:
        """Return gᵀM⁻¹g for each column g of a sparse matrix."""
        columns, totals = sparse.csr_array(columns), np.zeros(columns.shape[1])
        for level in self._levels:
            part = sparse.csr_array(columns[level.pivots] * (1 / level.roots)[:, None])
            totals += np.bincount(part.indices, part.data**2, len(totals))
            columns = columns[level.rest] - level.below @ part
        if size := len(self._order):
            inverse = np.ascontiguousarray(linalg.solve_triangular(self._dense, np.eye(size), lower=True).T)
            rows, step = sparse.csr_array(columns[self._order].T), 1 + _FLOATS_A_BATCH // size
            for start in range(0, len(totals), step):
                solved = rows[start : start + step] @ inverse
                totals[start : start + step] += np.einsum("ij,ij->i", solved, solved)
        return totals

    def backward_error(self) -> float:
        """Return a bound on the norm of M - LLᵀ.

        Entry by entry it is under γ(n + 1) |L||Lᵀ|, in whatever order the sums were taken: Theorem 10.3 of N. J. Higham,
        "Accuracy and Stability of Numerical Algorithms", second edition, SIAM, 2002. The factor 4 allows for
        dividing by way of reciprocals, and for the rounding of this bound.
        """
        sums = np.abs(self._dense) @ np.abs(self._dense).sum(axis=0)
        for level in reversed(self._levels):
            sizes = abs(level.below)
            columns, rest = level.roots + sizes.sum(axis=0), sums
            sums = np.zeros(len(level.pivots) + len(level.rest))
            sums[level.pivots], sums[level.rest] = level.roots * columns, rest + sizes @ columns
        return 4 * (self.size + 4) * ROUND_OFF * float(sums.max(initial=0))


class NormalEquations:
    """The matrix A with its columns scaled and its rows brought to length 1, and the factor of A Aᵀ."""

    def __init__(
        self, matrix: Any, scales: Floats, least_pivot: float | None = None, shift: float = 0
    ) -> None:
        scaled = sparse.csr_array(
            (matrix.data * scales[matrix.indices], matrix.indices, matrix.indptr), matrix.shape
        )
        owners = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        self.lengths = np.sqrt(np.bincount(owners, scaled.data**2, matrix.shape[0]))
        scaled.data /= self.lengths[owners]
        heights = np.bincount(matrix.indices).astype(float)
        entries = min(heights @ heights, matrix.shape[0] ** 2)
        limits.require_room(
            48 * entries, "factorising the equations", "some variables are in too many of them"
        )
        self.matrix, self.scales = scaled, scales
        self.factor = Cholesky(scaled @ scaled.T + shift * sparse.eye_array(matrix.shape[0]), least_pivot)

    def multipliers(self, vector: Floats) -> Floats:
        """Return the weights on the scaled rows whose sum is nearest to a vector."""
        return self.factor.solve(self.matrix @ vector)

    def project(self, vector: Floats) -> Floats:
        """Return the nearest vector on which the scaled rows are 0. The second pass removes the first one's rounding."""
        for _ in range(2):
            vector = vector - self.matrix.T @ self.multipliers(vector)
        return vector

    @property
    def log_determinant(self) -> float:
        """That of A Aᵀ with the columns scaled, but not the rows."""
        return self.factor.log_determinant + 2 * float(np.log(self.lengths).sum())
