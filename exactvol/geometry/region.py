"""The inside of a Polytope: what the library's own layers work with."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from exactvol.errors import EmptyError, InputError, UnboundedError, listing, unknown, warn
from exactvol.exact.formulas import Event, all_of
from exactvol.exact.linear import Linear, Relation
from exactvol.exact.polynomial import Polynomial
from exactvol.exact.representations import Bound, Constraints, Generators
from exactvol.geometry.affine_hull import from_constraints, from_points
from exactvol.geometry.chart import Chart
from exactvol.geometry.conversion import convex_hull, in_variables
from exactvol.geometry.parametrisation import Parametrisation
from exactvol.geometry.product import connected_components
from exactvol.geometry.sparse.choice import sparse_outcome
from exactvol.geometry.tolerance import repair as tolerance
from exactvol.reading.expressions import read_expression, read_polynomials
from exactvol.reading.names import read_groups
from exactvol.reading.scope import Scope
from exactvol.reading.statements import read_relations
from exactvol.runtime import limits
from exactvol.runtime.caching import Cache, cached_property
from exactvol.runtime.kernels import BEYOND_PROOF
from exactvol.runtime.parallel.map_reduce import fingerprint

if TYPE_CHECKING:
    from exactvol.geometry.sparse.system import SparseSystem

Space = TypeVar("Space", bound=Parametrisation)
# Up to here the chart is the quickest way to the dimension, since it needs no scipy.
_FEW_VARIABLES = 500
# Larger data are checked for rounding on first use, which a time limit can stop.
_CHECKED_AT_ONCE = 5000


class Region:
    """A set as it was given, with its names, and what has been worked out about it."""

    def __init__(
        self, given: Constraints | Generators, names: Sequence[str], groups: Mapping[Any, Any] | None = None
    ) -> None:
        self.given = given
        self.names = tuple(names)
        self.groups = read_groups(groups, names)
        self.positions = {name: position for position, name in enumerate(names)}
        self.cached = Cache()  # what the layers above have worked out
        self.noise = 0.0  # the relative rounding that the data may carry, until it has been warned of

    def at_tolerance(self, chosen: Any, noise: float) -> "Region":
        """Return this new region as the user meant it.

        Without a tolerance, keep it and warn if rounding decides it.
        """
        if chosen is None:
            self.noise = noise
            if noise and self._is_quick_to_check():
                self.chart  # noqa: B018 (so that the warning comes where the data were given)
            return self
        if not (level := tolerance.read_tolerance(chosen)):
            return self
        repair = tolerance.find_repair(self._doubted, self.chart, self.names, level, is_chosen=True)
        if repair is None:
            return self
        tolerance.announce(repair, self.chart, level)
        repaired = Region(repair.meant, self.names, self.groups)
        repaired.chart = repair.chart
        return repaired

    def _is_quick_to_check(self) -> bool:
        if isinstance(self.given, Generators):
            return len(self.names) ** 2 <= _CHECKED_AT_ONCE
        return len(self.given.relations) * len(self.names) <= _CHECKED_AT_ONCE

    @cached_property
    def _sifted(self) -> Constraints:
        return convex_hull.without_plainly_redundant(self.constraints())

    @property
    def _doubted(self) -> Constraints | Generators:
        """What the check for rounding looks at."""
        return self.given if isinstance(self.given, Generators) else self._sifted

    @cached_property
    def chart(self) -> Chart | None:
        """The chart of the affine hull, or None for the empty set."""
        if isinstance(self.given, Generators) and self.given.is_hull_of_points:
            chart: Chart | None = from_points.chart_from_points(self.given)
        else:
            if self._has_a_huge_part():
                if isinstance(self._sparse, list):
                    return None
                limits.ENTRIES.check(self._sparse.largest_factor**2 if self._sparse else 0, BEYOND_PROOF)
            chart = from_constraints.chart_from_constraints(self._sifted)
        if self.noise and (
            repair := tolerance.find_repair(self._doubted, chart, self.names, self.noise, is_chosen=False)
        ):
            tolerance.warn_of_rounding(repair, chart, self.noise)
            self.noise = 0.0
        return chart

    def _has_a_huge_part(self) -> bool:
        """Say whether so many variables are linked that solving for them could take minutes, only to meet a limit."""
        if not isinstance(self.given, Constraints) or len(self.names) ** 2 <= limits.ENTRIES.most:
            return False
        supports = (list(each.form.terms) for each in self.given.relations if each.form.terms)
        parts = connected_components(supports, len(self.names))
        return max(len(variables) for variables, _ in parts) ** 2 > limits.ENTRIES.most

    @cached_property
    def _sparse(self) -> "SparseSystem | list[Relation[int]] | None":
        return sparse_outcome(self.given, self.noise)

    @property
    def sparse_system(self) -> "SparseSystem | None":
        return None if isinstance(self._sparse, list) else self._sparse

    @property
    def parametrisation(self) -> Parametrisation | None:
        """What work in floats starts from: the sparse system of a large set, or the chart. None for the empty set."""
        return None if isinstance(self._sparse, list) else self._sparse or self.chart

    @property
    def quickest(self) -> Parametrisation | None:
        """The chart or the `parametrisation`, whichever is at hand or cheaper. Both decide the same exact facts."""
        prefers_chart = "chart" in vars(self) or len(self.names) <= _FEW_VARIABLES
        return self.chart if prefers_chart and "_sparse" not in vars(self) else self.parametrisation

    @cached_property
    def generators(self) -> Generators:
        return in_variables.generators_of_chart(self.chart, self.vertices)

    @cached_property
    def vertices(self) -> in_variables.SortedVertices:
        """One point of each least face, which is a vertex unless the set holds a line."""
        return in_variables.SortedVertices.of(self.chart)

    @cached_property
    def conflict(self) -> tuple[str, ...]:
        if self.quickest is not None:
            return ()
        known = vars(self).get("_sparse")
        clash = known if isinstance(known, list) else from_constraints.find_conflict(self.constraints())
        return tuple(dict.fromkeys(each.label or each.text(self.names.__getitem__) for each in clash))

    @property
    def bounds(self) -> tuple[Bound, ...]:
        """The declared floor and cap of each variable."""
        return self.given.bounds if isinstance(self.given, Constraints) else ((None, None),) * len(self.names)

    def constraints(self) -> Constraints:
        if isinstance(self.given, Constraints):
            return self.given
        if self.given.is_hull_of_points:
            chart = self.bounded_chart()
            relations = (*in_variables.hull_equations(chart), *in_variables.row_relations(chart))
            return Constraints(relations, self.bounds)
        return in_variables.constraints_of_generators(self.given, len(self.names))

    def fingerprint(self) -> str:
        """Return a digest of the set as it was given, without its names. Checkpoints are keyed by it."""
        given = self.given
        if isinstance(given, Generators):
            return fingerprint([given.points, given.rays, given.lines])
        rows = ((row.sense, sorted(row.form.terms.items()), row.form.constant) for row in given.relations)
        return fingerprint([rows, given.bounds])

    def bounded_chart(self) -> Chart:
        """Return the chart, or raise an error if the set is empty or unbounded."""
        return self._bounded(self.chart)

    def bounded_parametrisation(self) -> Parametrisation:
        return self._bounded(self.parametrisation)

    def _bounded(self, space: Space | None) -> Space:
        if space is None:
            clash = listing(self.conflict, 12, "; ")
            raise EmptyError(f"the set is empty, as these cannot hold together: {clash}")
        if space.is_bounded:
            return space
        position, is_upper = space.unbounded_side()
        side = "upper" if is_upper else "lower"
        raise UnboundedError(f"the set is unbounded: {self.names[position]} has no {side} bound")

    @cached_property
    def _scope(self) -> Scope:
        return Scope(self.positions, groups=self.groups)

    def expression(self, statement: Any, may_be_piecewise: bool = False) -> Linear[int]:
        return read_expression(statement, self._scope, self.positions, may_be_piecewise)

    def polynomials(self, statements: Sequence[Any]) -> list[Polynomial]:
        return read_polynomials(statements, self._scope, self.positions)

    def event(self, statement: Any) -> Event:
        return all_of(self._read(statement, are_constraints=False))

    def relations(self, statement: Any) -> list[Relation[int]]:
        """Read further constraints. Unlike an event, they include the signs that symbols were declared with."""
        return self._read(statement, are_constraints=True)

    def with_relations(self, added: Sequence[Relation[int]]) -> "Region":
        own = self.constraints()
        return Region(replace(own, relations=(*own.relations, *added)), self.names, self.groups)

    def _read(self, statement: Any, are_constraints: bool) -> list[Any]:
        stated, assumed = read_relations(statement, self._scope, self.positions, are_constraints)
        if broken := [each.text(self.names.__getitem__) for each in assumed if not self._implies(each)]:
            outcome = "That was added as a constraint" if are_constraints else "That is no part of the event"
            warn(
                f"a sympy symbol was declared so that {listing(broken)}, which does not hold everywhere on this set. "
                f"{outcome}, but sympy drops any relation that it implies; use plain symbols, or text"
            )
        return stated + assumed if are_constraints else stated

    def _implies(self, bound: Relation[int]) -> bool:
        ((position, sign),) = bound.form.terms.items()
        end = self.bounds[position][sign < 0]
        if (end is not None and end * sign >= 0) or self.chart is None:
            return True
        most = self.chart.body.maximum(-self.chart.pull_back(bound.form))
        return most is not None and most <= 0

    def members(self, target: Any) -> list[int]:
        """Return the variables that a name, a group or a list of them stands for."""
        names = (
            [target] if isinstance(target, str) or not isinstance(target, Iterable) else limits.listed(target)
        )
        if not names:
            raise InputError("name at least one variable or group")
        found = []
        for name in map(str, names):
            if name not in self.positions and name not in self.groups:
                raise unknown("variable or group", name, [*self.groups, *self.names])
            found += [self.positions[member] for member in self.groups.get(name, [name])]
        return sorted(set(found))
