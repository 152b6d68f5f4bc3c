"""The analytic centre of a sparse system in floats, and a proof that an exact solution lies near it.

The proof bounds the least eigenvalue of AAᵀ from below, by factorising it with that much taken off the diagonal:
S. M. Rump, "Verification of positive definiteness", BIT Numerical Mathematics 46, 433-452, 2006.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from exactvol.exact.linear import Linear
from exactvol.exact.rationals import to_float
from exactvol.geometry.sparse.cholesky import ROUND_OFF, Indices, NormalEquations
from exactvol.geometry.sparse.equations import Equations
from exactvol.reading.draws import Floats
from exactvol.runtime import progress
from exactvol.runtime.caching import cached_property

# Within this range, the products in the proof neither overflow nor underflow.
_LARGEST = 1e30
_NEWTON_STEPS, _STALLED_STEPS = 120, 1e-3
# A column without bounds is given this many times the scale of its neighbours.
_FREE_SCALE = 100
_NULL_VECTORS = 3


class UnprovenError(Exception):
    """Floats could not settle the system, so it must be solved exactly."""


def float_matrix(forms: Sequence[Linear[int]], columns: int) -> tuple[Any, Floats]:
    """Return the coefficients of some expressions as sparse rows, and their constants. Each is correctly rounded."""
    starts = np.cumsum([0, *(len(form.terms) for form in forms)])
    indices = np.array([j for form in forms for j in form.terms], np.intp)
    values = np.array([to_float(c) for form in forms for c in form.terms.values()], float)
    matrix = sparse.csr_array((values, indices, starts), shape=(len(forms), columns))
    return matrix, np.array([to_float(form.constant) for form in forms], float)


def is_in_range(values: Floats) -> bool:
    return bool(((np.abs(values) < _LARGEST) & (np.abs(values) > 1 / _LARGEST)).all())


@dataclass(frozen=True, eq=False)
class FloatSystem:
    """{u : matrix @ u = sides, 0 <= u <= widths}, where a free column has no floor and an infinite width."""

    matrix: Any
    sides: Floats
    widths: Floats
    is_free: NDArray[np.bool_]

    @classmethod
    def of(cls, equations: Equations) -> "FloatSystem":
        matrix, constants = float_matrix(equations.rows, len(equations.widths))
        has_width = np.array([width is not None for width in equations.widths], bool)
        widths, is_free = np.full(len(has_width), np.inf), np.zeros(len(has_width), bool)
        widths[has_width] = [to_float(width) for width in equations.widths if width is not None]
        is_free[list(equations.free)] = True
        nonzero = constants[[bool(row.constant) for row in equations.rows]]
        if not all(map(is_in_range, (matrix.data, widths[has_width], nonzero))):
            raise UnprovenError
        return cls(matrix, -constants, widths, is_free)

    def with_rows(self, kept: NDArray[Any]) -> "FloatSystem":
        return FloatSystem(self.matrix[kept], self.sides[kept], self.widths, self.is_free)

    @cached_property
    def units(self) -> Floats:
        """A first guess at the size of each column, which does not depend on the units of the data."""
        entries = self.matrix.tocoo()
        logs, rows, columns = np.log(np.abs(entries.data)), entries.row, entries.col
        counts = np.bincount(rows, None, len(self.sides)), np.bincount(columns, None, len(self.widths))
        units = np.zeros(len(self.widths))
        for _ in range(6):
            typical = np.bincount(rows, logs + units[columns], len(self.sides)) / counts[0].clip(1)
            units = np.bincount(columns, typical[rows] - logs, len(units)) / counts[1].clip(1)
        units = np.exp(units)
        ratios = np.abs(self.sides) / (abs(self.matrix) @ units)
        # Unrelated parts may have unrelated sizes. Each takes the middle one that its right sides suggest.
        (of_rows, of_columns), known = self.parts, np.flatnonzero(ratios > 0)
        known = known[np.lexsort((ratios[known], of_rows[known]))]
        parts, starts, lengths = np.unique(of_rows[known], return_index=True, return_counts=True)
        sizes = np.ones(sum(self.matrix.shape))
        sizes[parts] = ratios[known[starts + lengths // 2]]
        return np.minimum(units * sizes[of_columns], self.widths / 2)

    @cached_property
    def parts(self) -> list[Indices]:
        """The part of each row, and of each column. No equation links two parts."""
        links = sparse.block_array([[None, self.matrix], [self.matrix.T, None]])
        return np.split(connected_components(links, directed=False)[1], [len(self.sides)])

    def scales_at(self, point: Floats) -> Floats:
        """Return each column's distance from its bounds, made a little smaller so that rounding cannot pass them."""
        gaps = np.minimum(point, self.widths * (1 - 4 * ROUND_OFF) - point) * (1 - 4 * ROUND_OFF)
        return self.with_free_scales(gaps)

    def with_free_scales(self, scales: Floats) -> Floats:
        if not self.is_free.any():
            return scales
        squares = self.matrix.power(2)
        lengths, heights = squares @ np.where(self.is_free, 0, scales**2), squares.sum(axis=0)
        around = np.sqrt((self.matrix != 0).T @ lengths / np.where(heights, heights, 1))
        return np.where(self.is_free, _FREE_SCALE * np.where(around, around, self.units), scales)


def towards_centre(system: FloatSystem) -> Floats | None:
    """Return the analytic centre, or else a point that seems to be inside, if one is found.

    This is the primal-dual Newton method, which may start off the equations. An unbounded set has no centre.
    """
    has_floor, has_cap = ~system.is_free, np.isfinite(system.widths)
    point, weights, first = np.where(has_floor, system.units, 0), np.zeros(len(system.sides)), None

    def gaps() -> Floats:
        return np.array([np.where(has_floor, point, np.inf), system.widths - point])

    def longest(values: Floats, changes: Floats) -> float:
        return min(1.0, 0.9 / max(np.max(-changes / np.where(values, values, 1), initial=0), 1e-9))

    duals, signs, left, stalls = 1 / gaps(), np.array([[1], [-1]]), 1.0, 0
    for _ in range(_NEWTON_STEPS):
        progress.report("finding an inner point")
        room = gaps()
        scales = system.with_free_scales(np.where(has_floor | has_cap, (duals / room).sum(axis=0), 1) ** -0.5)
        if not is_in_range(scales):
            break
        normal = NormalEquations(system.matrix, scales, least_pivot=1e-14)
        pull = scales * ((signs / room).sum(axis=0) - system.matrix.T @ weights)
        missing = (system.sides - system.matrix @ point) / normal.lengths
        change = normal.factor.solve(normal.matrix @ pull - missing)
        scaled_step = pull - normal.matrix.T @ change
        step = scales * scaled_step
        if not left and scaled_step @ scaled_step < 1e-10:
            return point
        dual_steps = 1 / room - duals - duals / room * signs * step
        length, dual_length = longest(room, signs * step), longest(duals, dual_steps)
        point, left = point + length * step, left * (1 - length)
        duals, weights = duals + dual_length * dual_steps, weights + dual_length * change / normal.lengths
        first = point if first is None and not left else first
        stalls += length < _STALLED_STEPS
        if stalls > 5 or 0 < left < 1e-13 or not np.isfinite(point).all():
            break
    return first


@dataclass(frozen=True, eq=False)
class InnerPoint:
    """A point in floats that is proven to lie near an exact solution strictly within every bound.

    The rows are then independent, and the set's dimension is the number of columns less the number of rows.
    """

    point: Floats
    normal: NormalEquations  # its scales are the distances from the bounds
    least_singular_value: float  # a lower bound

    @classmethod
    def proven(cls, system: FloatSystem, point: Floats) -> "InnerPoint | None":
        if not is_in_range(scales := system.scales_at(point)) or scales.min(initial=1) <= 0:
            return None
        try:
            normal = NormalEquations(system.matrix, scales)
            sizes = abs(normal.matrix)
            forming = _rounding(sizes).max(initial=0) * (sizes @ sizes.sum(axis=0)).max(initial=0)
            shift = 4 * (forming + normal.factor.backward_error()) + ROUND_OFF
            error = NormalEquations(system.matrix, scales, shift=-shift).factor.backward_error()
        except np.linalg.LinAlgError:
            return None
        if (least := shift - forming - error) <= 0:
            return None
        rounding = _rounding(sizes) * (abs(system.matrix) @ np.abs(point) + np.abs(system.sides))
        residuals = (np.abs(system.matrix @ point - system.sides) + rounding) / normal.lengths
        # The shortest correction, in units of the distances from the bounds, is under a half.
        return cls(point, normal, least**0.5) if np.linalg.norm(residuals) < least**0.5 / 2 else None

    @cached_property
    def null_vectors(self) -> tuple[Floats, float]:
        """Random directions in the scaled columns, and a distance within which each has one that keeps the rows exactly."""
        random, matrix = np.random.default_rng(0), self.normal.matrix
        vectors = np.column_stack(
            [self.normal.project(random.standard_normal(len(self.point))) for _ in range(_NULL_VECTORS)]
        )
        residuals = np.abs(matrix @ vectors) + _rounding(matrix)[:, None] * (abs(matrix) @ np.abs(vectors))
        return vectors, 2 * float(np.linalg.norm(residuals, axis=0).max()) / self.least_singular_value

    def surely_varies(self, columns: Sequence[int], coefficients: Floats) -> bool:
        """Try to prove that an expression changes along some direction of the set."""
        vectors, distance = self.null_vectors
        rates, own = coefficients * self.normal.scales[columns], vectors[columns]
        if not 1 / _LARGEST < np.abs(coefficients).max() < _LARGEST:
            return False
        # The second term covers whatever has underflowed.
        rounding = 2 * (len(rates) + 4) * ROUND_OFF * (np.abs(rates) @ np.abs(own)) + _LARGEST**-4
        return bool((np.abs(rates @ own) > rounding + distance * np.linalg.norm(rates)).any())

    def doubtful_columns(self) -> list[int]:
        """Return the columns that are not proven to vary."""
        vectors, distance = self.null_vectors
        return np.flatnonzero(np.abs(vectors).max(axis=1) <= distance).tolist()


def _rounding(matrix: Any) -> Floats:
    """Return a bound on the relative error of a sum along each row, whose terms are each rounded a few times."""
    return 2 * (np.diff(matrix.indptr) + 12) * ROUND_OFF
