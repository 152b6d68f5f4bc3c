"""A large set with its dimension and an inner point proven, but its long equations unsolved."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from flint import fmpq
from scipy import sparse
from threadpoolctl import threadpool_limits

from exactvol.errors import ExactvolError
from exactvol.exact.linear import Linear, Relation
from exactvol.exact.rationals import ONE, ZERO, decimal_exponent, to_float
from exactvol.exact.representations import Constraints
from exactvol.geometry.parametrisation import Parametrisation
from exactvol.geometry.sparse import proposals
from exactvol.geometry.sparse.cholesky import Indices, NormalEquations
from exactvol.geometry.sparse.equations import Equations, Snapshot, cancelling_weights, weighted_sum
from exactvol.geometry.sparse.interior import (
    FloatSystem,
    InnerPoint,
    UnprovenError,
    float_matrix,
    towards_centre,
)
from exactvol.geometry.sparse.presolve import InfeasibleError, Presolve
from exactvol.reading.draws import Floats
from exactvol.runtime.caching import Cache, cached_property
from exactvol.runtime.kernels import standard_floats

_MOST_ROUNDS = 12
_DEPENDENT_PIVOT = 1e-11
_BOUND_DIGITS = 10
_MOST_CANCELLATION = 1e8
# A slack is no variable of the set, so it gets only this share of a variable's weight in a length.
_SLACK_WEIGHT = 1e-9


@dataclass(frozen=True, eq=False)
class SparseSystem(Parametrisation):
    """The variables as functions of columns that meet independent equations. Every column is proven to vary."""

    variables: Sequence[Linear[int]]
    equations: Equations
    floats: FloatSystem
    inner: InnerPoint
    may_be_collapsed: bool  # whether any bounds were found to hold as equations
    slack_rates: Mapping[int, float]  # for each column that is a slack, the length of its normal
    _cache: Cache = field(default_factory=Cache)

    @property
    def dim(self) -> int:
        return self.columns - len(self.equations.rows)

    @property
    def columns(self) -> int:
        return len(self.equations.widths)

    @property
    def cached(self) -> Cache:
        return self._cache

    @cached_property
    def float_variables(self) -> tuple[sparse.csr_array, Floats]:
        """The slopes of the variables in the columns, and their values where the columns are 0."""
        return float_matrix(self.variables, self.columns)

    @property
    def thinness(self) -> float:
        """The least distance from a bound at the inner point, beside the numbers of which it is a difference."""
        slopes, offsets = self.float_variables
        ranges, values = abs(slopes) @ self.inner.normal.scales, np.abs(offsets + slopes @ self.inner.point)
        gaps = self.inner.normal.scales / (np.abs(self.inner.point) + self.floats.units)
        return float(
            min((ranges / (values + ranges + (ranges == 0)))[ranges > 0].min(initial=1), gaps.min(initial=1))
        )

    @property
    def cancels(self) -> bool:
        """Whether floats would lose some variable, as it is too large, or too small a difference of columns."""
        (slopes, offsets), point, scales = self.float_variables, self.inner.point, self.inner.normal.scales
        changes = np.abs(slopes @ (self.inner.null_vectors[0] * scales[:, None])).max(axis=1)
        sizes = abs(slopes) @ (np.abs(point) + scales)
        values = np.abs(offsets + slopes @ point)
        return not ((sizes <= _MOST_CANCELLATION * (changes + values)) & np.isfinite(sizes + values)).all()

    @cached_property
    def _factors(self) -> tuple[Indices, Indices]:
        """The numbers of rows and of columns in each part that no equation links to the rest."""
        (rows, columns), count = self.floats.parts, sum(self.floats.matrix.shape)
        return np.bincount(rows, None, count), np.bincount(columns, None, count)

    @property
    def largest_factor(self) -> int:
        """The greatest dimension of such a part."""
        return int((self._factors[1] - self._factors[0]).max(initial=0))

    @property
    def most_linked_rows(self) -> int:
        return int(self._factors[0].max(initial=0))

    @cached_property
    def log_stretch(self) -> float:
        """The logarithm of the Euclidean volume over the integral of δ(Au - b) du.

        It compares the integrals of exp(-|x|²/2) in the two measures.
        """
        slopes, _ = self.float_variables
        counts, matrix = np.diff(slopes.indptr), self.floats.matrix
        weights, mixed = slopes[counts == 1].power(2).sum(axis=0), slopes[counts > 1]
        for column in np.flatnonzero(weights == 0).tolist():
            weights[column] = _SLACK_WEIGHT / self.slack_rates.get(column, 1.0) ** 2
        whole = sparse.block_array([[matrix, None], [mixed, sparse.eye_array(mixed.shape[0])]], format="csr")
        normal = NormalEquations(whole, np.concatenate([weights**-0.5, np.ones(mixed.shape[0])]))
        return float(np.log(weights).sum() + normal.log_determinant) / 2

    @cached_property
    def _recession_cone(self) -> "SparseSystem":
        equations = self.equations
        bounds = tuple(
            (None, None) if j in equations.free else (ZERO, None if equations.reach(j) is None else ZERO)
            for j in range(self.columns)
        )
        return settle(Constraints(tuple(Relation(Linear(row.terms), "=") for row in equations.rows), bounds))

    @cached_property
    def is_bounded(self) -> bool:
        return None not in map(self.equations.reach, range(self.columns)) or self._recession_cone.dim == 0

    def unbounded_side(self) -> tuple[int, bool]:
        cone = self._recession_cone
        slopes, _ = self.float_variables
        rates = slopes @ (cone.float_variables[0] @ (cone.inner.point + cone.direction / 1e3))
        position = int(np.argmax(np.abs(rates) > np.abs(rates).max() / 1e3))
        return position, bool(rates[position] > 0)

    @property
    def direction(self) -> Floats:
        """A random direction within the set, about as long in each column as its distance from the bounds."""
        return self.inner.null_vectors[0][:, 0] * self.inner.normal.scales

    def _constant(self, form: Linear[int]) -> fmpq | None:
        if len(form.terms) <= 1:
            return None if form.terms else form.constant
        with standard_floats():
            coefficients = np.array(list(map(to_float, form.terms.values())))
            if self.inner.surely_varies(list(form.terms), coefficients):
                return None
        weights = _cancelling(self.equations, self.inner.normal, form)
        return (
            None if weights is None else form.constant + weighted_sum(self.equations.rows, weights).constant
        )

    def upper_bound(self, form: Linear[int]) -> fmpq:
        if (constant := self.constant_value(form)) is not None:
            return constant
        own = self.pull_back(form)
        size = max(map(abs, own.terms.values()))
        direction = Linear(own.terms).times(1 / size)
        return own.constant + size * self._cache(
            ("bound", self._key(direction)), lambda: self._bound(direction)
        )

    @cached_property
    def _entries(self) -> list[list[tuple[int, fmpq]]]:
        found: list[list[tuple[int, fmpq]]] = [[] for _ in range(self.columns)]
        for index, row in enumerate(self.equations.rows):
            for j, c in row.terms.items():
                found[j].append((index, c))
        return found

    def _key(self, direction: Linear[int]) -> Hashable:
        """Return a key that equal columns share, since they can be exchanged."""
        if len(direction.terms) > 1:
            return direction
        ((j, sign),) = direction.terms.items()
        return sign, tuple(self._entries[j]), self.equations.widths[j], j in self.equations.free

    def _bound(self, form: Linear[int]) -> fmpq:
        """Bound an expression by adding to it the rows that a linear program in floats proposes."""
        equations, plain = self.equations, self.equations.upper_bound(form)
        if plain is not None and not any(self._entries[j] for j in form.terms):
            return plain
        failure = ExactvolError("the range of this expression could not be proven on so large a polytope")
        try:
            value, guess, costs = proposals.maximum(
                self.floats, self.inner.normal.scales, _dense(form, self.columns)
            )
        except UnprovenError:
            raise failure from None
        if plain is not None and abs(to_float(plain) - value) <= 1e-9 * abs(value):
            return plain
        kept = {j for j, cost in enumerate(costs.tolist()) if cost < -1e-9 or equations.reach(j) is not None}
        kept, every = kept - set(equations.free), dict.fromkeys(range(len(equations.rows)), ZERO) | guess
        weights = cancelling_weights(equations.rows, guess, kept, form)
        weights = cancelling_weights(equations.rows, every, kept, form) if weights is None else weights
        if (
            weights is None
            or (bound := equations.upper_bound(form + weighted_sum(equations.rows, weights))) is None
        ):
            raise failure
        unit = fmpq(10) ** (decimal_exponent(bound) + 1 - _BOUND_DIGITS) if bound else ONE
        return (bound / unit).ceil() * unit


def _dense(form: Linear[int], columns: int) -> Floats:
    vector, size = np.zeros(columns), max(map(abs, form.terms.values()))
    vector[list(form.terms)] = [to_float(c / size) for c in form.terms.values()]
    return vector


def _cancelling(equations: Equations, normal: NormalEquations, form: Linear[int]) -> dict[int, fmpq] | None:
    """Return weights on the rows whose sum cancels every term of an expression, or None if there are none."""
    likely = dict.fromkeys(proposals.nearest_sum(normal, _dense(form, len(equations.widths))), ZERO)
    every = dict.fromkeys(range(len(equations.rows)), ZERO)
    return cancelling_weights(equations.rows, likely, (), form) or cancelling_weights(
        equations.rows, every, (), form
    )


def settle(constraints: Constraints) -> SparseSystem:
    """Return the sparse system of some constraints.

    Raise InfeasibleError if they are proven to leave nothing, and UnprovenError if floats cannot settle them.
    """
    presolve = Presolve(constraints)
    presolve.run()
    # On more threads, the last bits would depend on their number.
    with standard_floats(), threadpool_limits(1), np.errstate(all="ignore"):
        for _ in range(_MOST_ROUNDS):
            if found := _round(Snapshot(presolve)):
                return found
            presolve.run()
    raise UnprovenError


def _round(state: Snapshot) -> SparseSystem | None:
    """Return the system if it is settled. Otherwise hand the presolve whatever has been learnt."""
    if state.restore_deferred():
        return None
    given = state.equations
    widths = [None if given.is_width_implied(j) else width for j, width in enumerate(given.widths)]
    floats = FloatSystem.of(Equations(given.rows, widths, given.free))
    independent = _independent_rows(state, floats)
    equations = Equations([given.rows[index] for index in independent], widths, given.free, given.rows)
    floats = floats.with_rows(np.array(independent, int))
    point = towards_centre(floats)
    if point is None or not (inner := InnerPoint.proven(floats, point)):
        _fix_tight_bounds(state, equations, floats, independent)
        return None
    constants = (_cancelling(equations, inner.normal, Linear.variable(j)) for j in inner.doubtful_columns())
    if sums := list(filter(None, constants)):
        for weights in sums:
            state.add_sum({independent[index]: weight for index, weight in weights.items()})
        return None
    slacks = state.presolve.slacks
    rates = {
        column: float(np.linalg.norm(list(map(to_float, slacks[variable].terms.values()))))
        for column, variable in enumerate(state.left)
        if variable in slacks
    }
    variables = [state.values[j] for j in range(state.presolve.given_variables)]
    system = SparseSystem(variables, equations, floats, inner, state.presolve.has_used_bounds, rates)
    for position, form in enumerate(variables):
        if len(form.terms) > 1 and (value := system._constant(form)) is not None:
            variables[position] = Linear({}, value)
    if system.cancels:
        raise UnprovenError
    return system


def _independent_rows(state: Snapshot, floats: FloatSystem) -> list[int]:
    """Return rows that seem independent, once each of the others is proven to be a sum of them."""
    rows, normal = state.equations.rows, NormalEquations(floats.matrix, floats.units, _DEPENDENT_PIVOT)
    skipped = set(normal.factor.skipped)
    for index in skipped:
        guess = dict.fromkeys(proposals.nearest_sum(normal, floats.matrix[[index]].toarray()[0]), ZERO)
        if (weights := cancelling_weights(rows, guess, (), rows[index])) is None:
            raise UnprovenError
        weights[index] = ONE
        constants = [weight * rows[own].constant for own, weight in weights.items()]
        if gap := sum(constants, ZERO):
            reasons = [state.presolve.rows[state.row_indices[own]].reasons for own in weights]
            raise InfeasibleError(reasons, gap, sum(map(abs, constants), ZERO))
    return [index for index in range(len(rows)) if index not in skipped]


def _fix_tight_bounds(
    state: Snapshot, equations: Equations, floats: FloatSystem, indices: Sequence[int]
) -> None:
    """Find a sum of rows that can hold only at some bounds, or not at all, and let the presolve draw the consequences."""
    tight, guess = proposals.tight_bounds(floats)
    if not (weights := cancelling_weights(equations.rows, guess, tight)):
        raise UnprovenError
    state.add_sum({indices[index]: weight for index, weight in weights.items()})
    before = len(state.presolve.columns)
    state.presolve.run()
    if len(state.presolve.columns) == before:
        raise UnprovenError


def nullity(equations: Sequence[Linear[int]], variables: int) -> int | None:
    """Return the dimension that equations leave whatever their constants, or None if floats cannot settle it."""
    rows = tuple(Relation(Linear(form.terms), "=") for form in equations)
    try:
        return settle(Constraints(rows, ((None, None),) * variables)).dim
    except UnprovenError:
        return None
