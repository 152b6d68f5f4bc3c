"""The one public geometric object."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import sympy

from exactvol.display.markup import counted, html_report
from exactvol.display.notices import find_notice, shows_notice
from exactvol.display.symbolic import from_lowest_terms, to_sympy
from exactvol.errors import InputError, listing, quoted
from exactvol.exact.linear import Linear, Relation, value_at
from exactvol.exact.rationals import ZERO
from exactvol.exact.representations import Generators, Point
from exactvol.geometry.conversion import in_variables
from exactvol.geometry.region import Region
from exactvol.reading import arrays
from exactvol.reading.rounding import watching
from exactvol.reading.statements import read_system, require_closed
from exactvol.runtime import limits
from exactvol.runtime.caching import cached_property
from exactvol.runtime.kernels import standard_floats

ExactPoint = tuple[sympy.Rational, ...]


@dataclass(frozen=True)
class Constraint:
    """A facet, normal . x <= offset, or an equation, normal . x = offset, of a `Polytope`.

    It prints as that relation, and can be given to `Polytope.intersect`.

    Attributes
    ----------
    normal : tuple of sympy.Rational
        The coefficient of each variable, in the order of the polytope's `names`.
    offset : sympy.Rational
        The right side.
    """

    normal: ExactPoint
    offset: sympy.Rational
    _relation: Relation[str] = field(compare=False)

    def _relations(self) -> list[Relation[str]]:
        return [self._relation]

    def __repr__(self) -> str:
        return self._relation.text()


@shows_notice
class Polytope:
    """An immutable convex set with named variables and rational data; it may be flat, empty or unbounded.

    Make one with `from_constraints`, `from_points`, `from_relations` or `exactvol.read`. A number may be an
    int, a Fraction, a Decimal, a sympy rational, text such as "2/3", or a float, which means the shortest
    decimal that prints it. Vertices, facets and the like are worked out on first use.

    `==` compares how two polytopes were described. To compare bounded sets, compare their `vertices`.

    Attributes
    ----------
    names : tuple of str
        The variables, in the order of every point's coordinates.

    Examples
    --------
    >>> Polytope.from_relations(["x, y >= 0", "x + y <= 1"]).vertices
    ((0, 0), (0, 1), (1, 0))
    """

    names: tuple[str, ...]
    _region: Region

    def __init__(self) -> None:
        raise TypeError("make a Polytope with from_constraints, from_points or from_relations")

    @classmethod
    def from_constraints(
        cls,
        A_ub: Any = None,
        b_ub: Any = None,
        A_eq: Any = None,
        b_eq: Any = None,
        bounds: Any = None,
        names: Iterable[Any] | None = None,
        *,
        groups: Mapping[Any, Any] | None = None,
        tolerance: Any = None,
    ) -> "Polytope":
        """Return the set where A_ub x <= b_ub and A_eq x = b_eq.

        The arguments are those of scipy's `linprog`, except that variables are free by default.

        Parameters
        ----------
        A_ub : array_like, sparse matrix or data frame, optional
            The coefficients, with a row for each inequality and a column for each variable.
        b_ub : array_like, optional
            The right side of each inequality.
        A_eq : array_like, sparse matrix or data frame, optional
            The coefficients, with a row for each equation and a column for each variable.
        b_eq : array_like, optional
            The right side of each equation.
        bounds : pair, list of pairs, dict or scipy.optimize.Bounds, optional
            One (floor, cap) for all variables, one for each, or pairs by name. None means no bound.
            Knock-outs take a share of these caps; a row of `A_ub` declares none.
        names : list of str or sympy.Symbol, optional
            The variables. By default they are x1, x2 and so on, or the keys of `bounds` if there is no
            matrix. The columns of a data frame are matched to them by label.
        groups : dict, optional
            The variables of each named group. By default `w_1` and `w_2` form the group `w`.
        tolerance : float, optional
            The share of itself by which each number may be off, at least 0 and below 1. The data are changed
            just enough to give the dimension found at that tolerance. 0 takes them as they are, silently.

        Returns
        -------
        Polytope
            The set, which may be flat, empty or unbounded.

        Raises
        ------
        InputError
            If the shapes or the names do not agree, or an entry is not a number.
        LimitError
            If the data pass a limit of docs/formats.md.

        Warns
        -----
        RoundingWarning
            If no `tolerance` is given, and rounding alone decides the dimension or empties the set.
        UserWarning
            If `tolerance` changes the data, or the labels of a data frame leave a doubt.

        Examples
        --------
        >>> Polytope.from_constraints([[1, 1]], [1], bounds=(0, None))
        A 2-dimensional polytope in 2 variables (x1, x2)
        """
        return polytope_from(
            lambda: Region(*arrays.read_program((A_ub, b_ub), (A_eq, b_eq), bounds, names), groups), tolerance
        )

    @classmethod
    def from_points(
        cls,
        points: Any,
        names: Iterable[Any] | None = None,
        *,
        groups: Mapping[Any, Any] | None = None,
        tolerance: Any = None,
    ) -> "Polytope":
        """Return the convex hull of points, which is the least convex set that holds them.

        Parameters
        ----------
        points : array_like or data frame
            A row for each point. Points may repeat or lie inside the hull.
        names : list of str or sympy.Symbol, optional
            The variables, by default x1, x2 and so on. A data frame's columns are matched to them by label.
        groups : dict, optional
            The variables of each named group. By default `w_1` and `w_2` form the group `w`.
        tolerance : float, optional
            The share of itself by which each number may be off, at least 0 and below 1. The data are changed
            just enough to give the dimension found at that tolerance. 0 takes them as they are, silently.

        Returns
        -------
        Polytope
            The hull. It declares no floors or caps.

        Raises
        ------
        InputError
            If the rows differ in length or do not fit `names`, or an entry is not a finite number.
        LimitError
            If the data pass a limit of docs/formats.md.

        Warns
        -----
        RoundingWarning
            If no `tolerance` is given, and rounding alone decides the dimension.
        UserWarning
            If `tolerance` changes the data, or the labels of a data frame leave a doubt.

        Examples
        --------
        >>> Polytope.from_points([[0, 0], [1, 1], [2, 2]]).vertices
        ((0, 0), (2, 2))
        """
        return polytope_from(lambda: Region(*arrays.read_points(points, names), groups), tolerance)

    @classmethod
    def from_relations(
        cls,
        relations: Any,
        variables: Iterable[Any] | None = None,
        parameters: Mapping[Any, Any] | None = None,
        *,
        groups: Mapping[Any, Any] | None = None,
        tolerance: Any = None,
    ) -> "Polytope":
        """Return the set where linear relations hold.

        Parameters
        ----------
        relations : str, sympy relation, or a list or dict of them
            Relations with <=, >= or =, which in sympy is `Eq`. Lists and dicts may be nested, and a dict's
            keys are labels that messages quote. An inequality in one variable declares its cap or floor.
        variables : list of str or sympy.Symbol, optional
            The variables, in order. By default they are all the symbols that are not parameters, sorted so
            that x2 comes before x10.
        parameters : dict, optional
            The value of each parameter, by name or by symbol. A parameter may multiply a variable.
        groups : dict, optional
            The variables of each named group. By default `w_1` and `w_2` form the group `w`.
        tolerance : float, optional
            The share of itself by which each number may be off, at least 0 and below 1. The data are changed
            just enough to give the dimension found at that tolerance. 0 takes them as they are, silently.

        Returns
        -------
        Polytope
            The set, which may be flat, empty or unbounded.

        Raises
        ------
        InputError
            If a relation cannot be read, is strict or is not linear, or if it uses a symbol that is neither
            a variable nor a parameter.
        LimitError
            If the data pass a limit of docs/formats.md.

        Warns
        -----
        RoundingWarning
            If no `tolerance` is given, and rounding alone decides the dimension or empties the set.
        UserWarning
            If `tolerance` changes the data, text could mean another set, or a parameter is not used.

        Examples
        --------
        >>> x, y, a = sympy.symbols("x y a")
        >>> Polytope.from_relations([x >= 0, y >= 0, sympy.Eq(a * x + y, 1)], [x, y], {a: 2}).vertices
        ((0, 1), (1/2, 0))
        """
        return polytope_from(
            lambda: Region(*read_system(relations, variables, parameters), groups), tolerance
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Polytope cannot be changed; intersect makes a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a Polytope cannot be changed")

    def __eq__(self, other: object) -> bool:
        """Return whether both were described alike, which is more than being the same set."""
        if not isinstance(other, Polytope):
            return NotImplemented
        one, two = self._region, other._region
        return (one.names, one.given, one.groups) == (two.names, two.given, two.groups)

    def __hash__(self) -> int:
        return hash((self.names, self._region.given))

    @property
    def groups(self) -> Mapping[str, tuple[str, ...]]:
        """The names of the variables in each group, by the group's name."""
        return MappingProxyType(self._region.groups)

    @property
    def bounds(self) -> dict[str, tuple[sympy.Rational | None, ...]]:
        """The declared (floor, cap) of each variable, by name, with None where there is none."""
        return {
            name: tuple(None if end is None else to_sympy(end) for end in pair)
            for name, pair in zip(self.names, self._region.bounds, strict=True)
        }

    @property
    def dim(self) -> int:
        """The dimension of the affine hull, the least flat space that holds the set; -1 for the empty set."""
        return -1 if (space := self._region.quickest) is None else space.dim

    @property
    def is_empty(self) -> bool:
        """Whether no point meets all the constraints."""
        return self._region.quickest is None

    @property
    def is_bounded(self) -> bool:
        """Whether the set fits in a finite box, as the empty set does."""
        return (space := self._region.quickest) is None or space.is_bounded

    @cached_property
    def vertices(self) -> tuple[ExactPoint, ...]:
        """The vertices in lexicographic order. A set that holds a line has none."""
        return () if self.lines else self._region.vertices.made_of(from_lowest_terms)

    @property
    def rays(self) -> tuple[ExactPoint, ...]:
        """The extreme directions in which the set is unbounded."""
        return () if self.is_bounded else _exact(self._region.generators.rays)

    @property
    def lines(self) -> tuple[ExactPoint, ...]:
        """A basis of the directions in which the set is unbounded both ways."""
        return () if self.is_bounded else _exact(self._region.generators.lines)

    @cached_property
    def facets(self) -> tuple[Constraint, ...]:
        """One inequality, as a `Constraint`, for each facet: a face of one dimension fewer than the set."""
        return self._shown(in_variables.facet_relations(self._region.chart) if self._region.chart else ())

    @cached_property
    def equations(self) -> tuple[Constraint, ...]:
        """Independent equations of the affine hull, as `Constraint`s, with those that inequalities imply."""
        return self._shown(in_variables.hull_equations(self._region.chart) if self._region.chart else ())

    @cached_property
    def incidences(self) -> tuple[frozenset[int], ...]:
        """For each facet, the positions in `vertices` of those on it."""
        if self._region.chart is None:
            return ()
        place = {} if self.lines else {source: i for i, source in enumerate(self._region.vertices.sources)}
        members = self._region.chart.body.incidence.members()
        return tuple(frozenset(place[v] for v in own if v in place) for own in members)

    @property
    def conflict(self) -> tuple[str, ...]:
        """The labels or texts of constraints that cannot hold together; () unless the set is empty."""
        return self._region.conflict

    @cached_property
    def notice(self) -> str:
        """For a collapsed economy, text that says so and names the agents that are held at 0; otherwise empty."""
        return find_notice(self, self._region.positions)

    def contains(self, point: Iterable[Any]) -> bool:
        """Return whether a point is in the set. This is decided exactly, with no tolerance.

        Parameters
        ----------
        point : array_like or dict
            A value for each variable, in the order of `names` or by name.

        Returns
        -------
        bool
            True if the point is inside or on the boundary.

        Raises
        ------
        InputError
            If the point does not give one number for each variable.
        """
        values = arrays.read_point(point, self.names)
        given = self._region.given
        if isinstance(given, Generators) and given.is_hull_of_points:
            return self._region.bounded_chart().contains(values)
        return all(
            each.holds(value_at(each.form, values)) for each in self._region.constraints().all_relations()
        )

    def intersect(self, relations: Any, *, tolerance: Any = None) -> "Polytope":
        """Return the part of this set where more relations hold.

        Parameters
        ----------
        relations : str, sympy relation, Polytope, Constraint, or a list or dict of them
            Relations as for `from_relations`, another polytope, or its facets and equations. Variables are
            matched by name.
        tolerance : float, optional
            The share of itself by which each number may be off, at least 0 and below 1. The data are changed
            just enough to give the dimension found at that tolerance. 0 takes them as they are, silently.

        Returns
        -------
        Polytope
            A new polytope with the same variables, groups and declared bounds.

        Raises
        ------
        InputError
            If a relation cannot be read, is strict or is not linear, or if it uses an unknown variable.

        Warns
        -----
        RoundingWarning
            If no `tolerance` is given, and rounding alone decides the dimension or empties the set.
        UserWarning
            If `tolerance` changes the data, text could mean another set, or a sympy symbol's declared sign
            cuts the set.

        Examples
        --------
        >>> Polytope.from_points([[0], [3]], ["x"]).intersect("x <= 1").vertices
        ((0,), (1,))
        """

        def build() -> Region:
            added = self._region.relations(relations)
            require_closed(added, self.names.__getitem__)
            region = self._region.with_relations(added)
            region.noise = max(each._region.noise for each in (self, relations) if isinstance(each, Polytope))
            return region

        return polytope_from(build, tolerance)

    def _named(self, relation: Relation[int]) -> Relation[str]:
        terms = {self.names[j]: c for j, c in relation.form.terms.items()}
        return Relation(Linear(terms, relation.form.constant), relation.sense, relation.label)

    def _relations(self) -> list[Relation[str]]:
        """Return this set's constraints by name, so that it can be given wherever relations are read."""
        return list(map(self._named, self._region.constraints().all_relations()))

    def _shown(self, relations: Iterable[Relation[int]]) -> tuple[Constraint, ...]:
        relations = list(relations)
        size = 8 * len(relations) * len(self.names)
        limits.require_room(size, "writing out every coefficient", "reduce the number of variables")
        return tuple(
            Constraint(
                tuple(to_sympy(-each.form.terms.get(j, ZERO)) for j in range(len(self.names))),
                to_sympy(each.form.constant),
                self._named(each),
            )
            for each in relations
        )

    def __repr__(self) -> str:
        space = f"in {counted(len(self.names), 'variable')} ({listing(self.names, 4)})"
        if self.is_empty:
            return f"The empty set {space}"
        if not self.is_bounded:
            return f"An unbounded {self.dim}-dimensional polyhedron {space}"
        if self.dim == 0:
            return f"A single point {space}"
        article = "An" if str(self.dim)[0] == "8" or self.dim in (11, 18) else "A"
        return f"{article} {self.dim}-dimensional polytope {space}"

    def _repr_html_(self) -> str:
        if self.is_empty:
            return html_report(repr(self), ["These cannot hold together"], ([text] for text in self.conflict))
        if len(self.names) > 8 or self._region.chart is None or len(self._region.chart.body.rows) > 200:
            return html_report(repr(self))
        rows = [("equation", each) for each in self.equations] + [("facet", each) for each in self.facets]
        return html_report(repr(self), ["Kind", "Constraint"], rows)


def _exact(points: Iterable[Point]) -> tuple[ExactPoint, ...]:
    return tuple(tuple(map(to_sympy, point)) for point in points)


def polytope_from(read: Callable[[], Region], tolerance: Any) -> Polytope:
    """Make a polytope of the data that `read` returns, and check or repair their rounding."""
    with standard_floats(), watching() as precision:
        region = read()
    noise = max(region.noise, precision.noise(of_points=isinstance(region.given, Generators)))
    region.noise = 0.0
    return polytope_of(region.at_tolerance(tolerance, noise))


def polytope_of(region: Region) -> Polytope:
    polytope = object.__new__(Polytope)
    vars(polytope).update(names=region.names, _region=region)
    return polytope


def region_of(polytope: Polytope) -> Region:
    """Return the Region inside a Polytope. This is the only way in for the library's other layers."""
    if not isinstance(polytope, Polytope):
        raise InputError(f"expected a Polytope, not {quoted(polytope)}")
    return polytope._region
