"""A body whose coordinates fall into parts that no row joins, such as a box.

It is held by its non-zero entries. Only the parts are written out in full, and equal ones only once. A large body
is held so from the start, and `factorise` finds the same structure in any other, whatever its coordinates.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from flint import fmpq

from exactvol.exact.linear import Linear, sparse_integer_row
from exactvol.exact.rationals import ONE, ZERO, primitive
from exactvol.geometry.body import Body, coordinates, homogeneous
from exactvol.geometry.conversion.convex_hull import LOW_DIMENSION
from exactvol.geometry.conversion.incidence import Row, SparseRow
from exactvol.geometry.lp.exact import deepest_point
from exactvol.geometry.standard_form import StandardForm
from exactvol.runtime import cost_model, limits
from exactvol.runtime.caching import cached_property

if TYPE_CHECKING:
    from exactvol.geometry.lp.sparse import Program

_FEWEST_ENTRIES = 20_000
_FEWEST_FOR_FLOATS = 100


def dense_rows(rows: Sequence[SparseRow], columns: Sequence[int]) -> tuple[Row, ...]:
    """Write sparse rows out in full, over these coordinates alone."""
    limits.require_room_for_table(len(rows), len(columns), "writing out the constraints")
    place = {column: j for j, column in enumerate(columns, 1)}

    def dense(constant: int, entries: Iterable[tuple[int, int]]) -> Row:
        row = [constant] + [0] * len(columns)
        for column, entry in entries:
            row[place[column]] = entry
        return tuple(row)

    return tuple(dense(*row) for row in rows)


@dataclass(frozen=True)
class Component:
    body: Body
    columns: Sequence[int]
    rows: Sequence[int]


@dataclass(frozen=True)
class NoInterior:
    """Rows without an interior. Unless they leave nothing at all, those with weights hold as equations."""

    is_empty: bool
    farkas_multipliers: dict[int, fmpq]  # positive, and they sum their rows to a constant


def body_within(rows: Sequence[SparseRow], dim: int, known: Iterable[Body] = ()) -> Body | NoInterior:
    """Return the body of rows, of which none is constant. Parts that are among the known bodies are not worked out again."""
    is_large = dim > LOW_DIMENSION and len(rows) * dim > _FEWEST_ENTRIES
    supports = ([column for column, _ in entries] for _, entries in rows)
    groups = connected_components(supports, dim) if is_large else [(range(dim), range(len(rows)))]
    bodies = {tuple(body.rows): body for body in known}
    parts, tight = [], dict[int, fmpq]()
    for columns, own in groups:
        dense = dense_rows([rows[i] for i in own], columns)
        if dense not in bodies and (body := Body.without_pivots(dense, len(columns))):
            bodies[dense] = body
        if dense not in bodies:
            program = _sparse_program([rows[i] for i in own], columns)
            depth, inside, certificate = _deepest_point(program, dense, len(columns))
            weights = {own[i]: weight for i, weight in certificate.items()}
            if depth < 0:
                return NoInterior(True, weights)
            if depth == 0:
                tight |= weights
                continue
            bodies[dense] = Body(len(columns), inside, dense)
            if program and program.proves_bounded():
                bodies[dense].is_bounded = True
        parts.append(Component(bodies[dense], columns, own))
    return (
        NoInterior(False, tight)
        if tight
        else parts[0].body
        if len(parts) == 1
        else ProductBody(dim, rows, parts)
    )


def _sparse_program(rows: Sequence[SparseRow], columns: Sequence[int]) -> "Program | None":
    """Return a sparse program in floats, or None where exact pivots are quick.

    They are quick with few coordinates, or few rows that are more than a bound.
    """
    mixed = sum(len(entries) > 1 for _, entries in rows)
    entries = sum(len(own) for _, own in rows)
    if min(mixed, len(columns)) < _FEWEST_FOR_FLOATS or 2 * entries > len(rows) * len(columns):
        return None
    from exactvol.geometry.lp.sparse import Program

    place = {column: j for j, column in enumerate(columns)}
    return Program([(constant, tuple((place[j], e) for j, e in own)) for constant, own in rows], len(columns))


def _deepest_point(
    program: "Program | None", rows: Sequence[Row], dim: int
) -> tuple[int, Row, dict[int, fmpq]]:
    point, weights = program.settle() if program else (None, {})
    if point:
        return 1, homogeneous(point), {}
    if weights:
        return -1 if sum(weight * rows[i][0] for i, weight in weights.items()) else 0, (), weights
    return deepest_point(rows, dim)


def connected_components(
    supports: Iterable[Sequence[int]], dim: int
) -> list[tuple[Sequence[int], Sequence[int]]]:
    """Return the coordinates and the rows of each part, given the coordinates that each row uses."""
    parents = list(range(dim))

    def root(column: int) -> int:
        while parents[column] != column:
            parents[column] = parents[parents[column]]
            column = parents[column]
        return column

    firsts = []
    for support in supports:
        firsts.append(first := root(support[0]))
        for column in support[1:]:
            parents[root(column)] = first
    groups: defaultdict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for column in range(dim):
        groups[root(column)][0].append(column)
    for i, first in enumerate(firsts):
        groups[root(first)][1].append(i)
    return list(groups.values())


class ProductBody(Body):
    """A product of bodies, which answers by parts.

    Only what needs the whole, such as a list of vertices, writes all its rows out.
    """

    known_points = boundary = None

    def __init__(self, dim: int, rows: Sequence[SparseRow], parts: Sequence[Component]) -> None:
        self._sparse_rows, self.parts = rows, parts
        self._places = {
            column: (n, j) for n, part in enumerate(parts) for j, column in enumerate(part.columns)
        }
        super().__init__(dim, self._joined([part.body.interior_point for part in parts]))

    def _joined(self, points: Sequence[Row]) -> Row:
        """Return the point that has these points as its parts."""
        values = list(map(coordinates, points))
        return homogeneous(values[n][j] for n, j in map(self._places.__getitem__, range(len(self._places))))

    @cached_property
    def rows(self) -> Sequence[Row]:
        return dense_rows(self._sparse_rows, range(self.dim))

    def sparse_rows(self) -> Iterator[SparseRow]:
        return iter(self._sparse_rows)

    @property
    def seconds_to_cut(self) -> float:
        return cost_model.NEW_BODY + len(self._sparse_rows) * self.dim * cost_model.NEW_BODY_ENTRY

    @cached_property
    def is_bounded(self) -> bool:
        return all(part.body.is_bounded for part in self.parts)

    @cached_property
    def facet_rows(self) -> list[int]:
        return sorted(part.rows[i] for part in self.parts for i in part.body.facet_rows)

    def split(self, form: Linear[int]) -> dict[int, Linear[int]]:
        """Return the terms of an expression in each part that it moves in, in that part's coordinates."""
        terms: defaultdict[int, dict[int, fmpq]] = defaultdict(dict)
        for column, coefficient in form.terms.items():
            n, j = self._places[column]
            terms[n][j] = coefficient
        return {n: Linear(own) for n, own in terms.items()}

    def maximum(self, form: Linear[int]) -> fmpq | None:
        tops = [self.parts[n].body.maximum(own) for n, own in self.split(form).items()]
        return None if None in tops else sum((top or ZERO for top in tops), form.constant)

    def highest_point(self, form: Linear[int], is_one_of_few: bool = False) -> Row | None:
        points = [part.body.interior_point for part in self.parts]
        for n, own in self.split(form).items():
            if (point := self.parts[n].body.highest_point(own, is_one_of_few)) is None:
                return None
            points[n] = point
        return self._joined(points)

    def cut(self, forms: Iterable[Linear[int]]) -> Body | None:
        rows = [self._sparse_rows[i] for i in self.facet_rows]
        for constant, entries in map(sparse_integer_row, forms):
            if entries:
                rows.append((constant, entries))
            elif constant < 0:
                return None
        found = body_within(rows, self.dim, {part.body for part in self.parts})
        return None if isinstance(found, NoInterior) else found

    def restrict_to_support(
        self, forms: Sequence[Linear[int]]
    ) -> tuple[Hashable, Body, Sequence[Linear[int]]]:
        touched = tuple(sorted({self._places[column][0] for form in forms for column in form.terms}))
        if not 0 < len(touched) < len(self.parts):
            return (), self, forms
        parts = [self.parts[n] for n in touched]
        place = {column: j for j, column in enumerate(column for part in parts for column in part.columns)}

        def together() -> Body:
            own = (self._sparse_rows[i] for part in parts for i in part.rows)
            rows = [(constant, tuple((place[j], entry) for j, entry in entries)) for constant, entries in own]
            found = body_within(rows, len(place), [part.body for part in parts])
            assert not isinstance(found, NoInterior)
            return found

        body = parts[0].body if len(parts) == 1 else self.cached(("parts", touched), together)
        return (
            touched,
            body,
            [Linear({place[j]: c for j, c in form.terms.items()}, form.constant) for form in forms],
        )


@dataclass(frozen=True)
class Factorisation:
    """A body as a product, perhaps after a change of coordinates."""

    product: ProductBody
    standard_form: StandardForm | None = None  # whose nonbasic slacks are the product's coordinates

    @property
    def factors(self) -> list[Body]:
        return [part.body for part in self.product.parts]

    @property
    def jacobian(self) -> fmpq:
        """The body's volume over the product's."""
        return ONE if self.standard_form is None else self.standard_form.jacobian

    def split(self, form: Linear[int]) -> tuple[fmpq, dict[int, Linear[int]]]:
        """Write an expression as a constant, plus an independent term on each factor that it moves in."""
        moved = form if self.standard_form is None else self.standard_form.express(form)
        return moved.constant, self.product.split(moved)


def factorise(body: Body) -> Factorisation | None:
    """Write a body as a product. Return None if it is none, or looking would cost more than the answer."""
    if isinstance(body, ProductBody):
        return Factorisation(body)
    if body.dim < 2 or body.is_known_by_points or (body.cut_box and not body.cut_box.may_be_product):
        return None
    return body.cached("factorisation", lambda: _in_slacks(body.standard_form), is_portable=True)


def _in_slacks(form: StandardForm) -> Factorisation | None:
    """Factor a body by the components of its standard form, which give the finest product."""
    dim = len(form.columns)
    supports = [[j for j, rate in enumerate(rates) if rate] for rates in zip(*form.columns, strict=True)]
    if len(connected_components(supports, dim)) == 1:
        return None
    rows: list[SparseRow] = [(0, ((j, 1),)) for j in range(dim)]
    for i, support in enumerate(supports):
        constant, *entries = primitive(
            [form.point[i], *(form.point[-1] * form.columns[j][i] for j in support)]
        )
        rows.append((constant, tuple(zip(support, entries, strict=True))))
    bodies: dict[tuple[Row, ...], Body] = {}
    parts = []
    for columns, own in connected_components([*([j] for j in range(dim)), *supports], dim):
        if (dense := dense_rows([rows[i] for i in own], columns)) not in bodies:
            bodies[dense] = Body.without_pivots(dense, len(columns)) or Body(len(columns), None, dense)
        parts.append(Component(bodies[dense], columns, own))
    return Factorisation(ProductBody(dim, rows, parts), form)


def smallest_factor(body: Body, forms: Sequence[Linear[int]]) -> tuple[Body, Sequence[Linear[int]]]:
    """Return as little of a product as has the same joint distribution of some expressions, and them on it."""
    _, body, forms = body.restrict_to_support(forms)
    if isinstance(body, ProductBody) or (found := factorise(body)) is None:
        return body, forms
    splits = list(map(found.split, forms))
    if len(touched := {n for _, terms in splits for n in terms}) != 1:
        return body, forms
    n = touched.pop()
    return found.factors[n], [terms.get(n, Linear()).plus(constant) for constant, terms in splits]
