"""A full-dimensional polyhedron in integers: what every engine works on."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import compress
from operator import mul
from typing import Any

from flint import fmpq

from exactvol import _native
from exactvol.errors import LimitError
from exactvol.exact.linear import Linear, integer_row, value_at
from exactvol.exact.rationals import integer_multiple, primitive
from exactvol.geometry.conversion import cones, routes
from exactvol.geometry.conversion.convex_hull import LOW_DIMENSION
from exactvol.geometry.conversion.incidence import Incidence, Row, SparseRow
from exactvol.geometry.cut_box import FEWEST_DIMENSIONS, CutBox
from exactvol.geometry.lp import dense
from exactvol.geometry.lp.exact import LinearProgram, deepest_point
from exactvol.geometry.standard_form import StandardForm
from exactvol.runtime import cost_model
from exactvol.runtime.caching import Cache, cached_property
from exactvol.runtime.kernels import attempt

_CHEAP_SECONDS = 3


class Body:
    """{y : row . (1, y) >= 0 for each row}, or the hull of points. Points are (q, q*y) with q > 0.

    It keeps each description that `conversion/routes.py` and `lp/exact.py` find. `cached` keeps what the layers
    above work out.
    """

    # `without_pivots` sets one of these.
    small_vertices: Sequence[Row] | None = None
    cut_box: CutBox | None = None

    def __init__(
        self,
        dim: int,
        interior_point: Row | None,
        rows: Sequence[Row] | None = None,
        points: Sequence[Row] | None = None,
    ) -> None:
        self.dim, self.points, self.cached = dim, points, Cache()
        if interior_point is not None:
            self.interior_point = interior_point
        if rows is not None:
            self.rows = rows

    @staticmethod
    def from_inequalities(rows: Sequence[Row], dim: int) -> "Body | None":
        """Return the body with these rows, or None if they leave no interior."""
        rows = [row for row in rows if any(row[1:]) or row[0] < 0]
        if body := Body.without_pivots(rows, dim):
            return body
        depth, point, _ = deepest_point(rows, dim)
        return Body(dim, point, rows) if depth > 0 else None

    @staticmethod
    def without_pivots(rows: Sequence[Row], dim: int) -> "Body | None":
        """Return a bounded body that needs no linear program: one with few vertices, or a large cut box."""
        if vertices := routes.small_vertices(rows, dim):
            body = Body(dim, None, rows)
            body.small_vertices = vertices
        elif dim >= FEWEST_DIMENSIONS and (box := CutBox.of(map(sparse_row, rows), dim)) and box.has_interior:
            body = Body(dim, homogeneous(box.interior_point()), rows)
            body.cut_box = box
        else:
            return None
        body.is_bounded = True
        return body

    @staticmethod
    def from_points(points: Sequence[Row]) -> "Body":
        mean = [sum(column) for column in zip(*points, strict=True)]  # its weights are all positive
        return Body(len(mean) - 1, mean, points=points)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the compiled objects, which do not pickle. Other threads may be adding to the attributes."""
        compiled = LinearProgram | _native.Boundary
        return {name: value for name, value in vars(self).copy().items() if not isinstance(value, compiled)}

    @cached_property
    def interior_point(self) -> Row:
        return deepest_point(self.rows, self.dim)[1]

    @cached_property
    def rows(self) -> Sequence[Row]:
        return routes.facets_of_points(self)

    def sparse_rows(self) -> Iterator[SparseRow]:
        return map(sparse_row, self.rows)

    @cached_property
    def facet_rows(self) -> list[int]:
        """The positions of the rows that are facets."""
        return routes.facet_rows(self)

    @cached_property
    def facets(self) -> list[Row]:
        return [self.rows[row] for row in self.facet_rows]

    @cached_property
    def known_points(self) -> Sequence[Row] | None:
        """Points whose hull is the body, if given, or if cheaper to find than a linear program a row."""
        return routes.cheap_points(self)

    @cached_property
    def boundary(self) -> _native.Boundary | None:
        """The triangulated boundary, where that is the quickest way to the volume."""
        return routes.boundary(self)

    @cached_property
    def polar(self) -> _native.Boundary | None:
        """The hull of many rows in few dimensions. Its vertices are the facets, and its facets the vertices."""
        return routes.polar(self)

    @cached_property
    def incidence(self) -> Incidence:
        return routes.incidence(self)

    @property
    def vertices(self) -> Sequence[Row]:
        """The vertices of `incidence`, found without its facets if they are not needed."""
        if self.points is not None and self.boundary:
            return self.known_points or ()
        if self.has_costly_facets:
            return [(self.known_points or ())[i] for i in self._polar_program.kept_rows()]
        return self.incidence.vertices

    @property
    def has_costly_facets(self) -> bool:
        """Whether it is the hull of points whose facets are not at hand, and are better done without."""
        return (
            self.points is not None
            and not self.boundary
            and self.is_known_by_points
            and "rows" not in vars(self)
        )

    @cached_property
    def _polar_program(self) -> LinearProgram:
        """The inequalities that hold on the points and are 1 at their mean. Each vertex gives one of its facets."""
        rows = cones.led_by(self.interior_point, self.known_points or ())
        return LinearProgram.of(rows, [1] + [0] * self.dim).without_redundant_rows()

    def contains(self, point: Row) -> bool:
        if not self.has_costly_facets:
            return all(sum(map(mul, row, point)) >= 0 for row in self.rows)
        (row,) = cones.led_by(self.interior_point, [point])
        least = self._polar_program.highest_point([-entry for entry in row[1:]])
        assert least is not None
        return sum(map(mul, row, least)) >= 0

    @property
    def has_many_rows(self) -> bool:
        return len(self.rows) > 4 * (self.dim + 1)

    @property
    def has_few_points(self) -> bool:
        return self.known_points is not None and len(self.known_points) <= 4 * (self.dim + 1)

    def has_rows_within(self, seconds: float) -> bool:
        """Find the rows, unless that would take longer than this, or too much memory."""
        if "rows" not in vars(self) and seconds > (self.cached.get("seconds without rows") or 0):
            with suppress(LimitError):
                attempt(seconds, lambda: self.rows)
            self.cached.keep("seconds without rows", seconds)
        return "rows" in vars(self)

    @cached_property
    def is_known_by_points(self) -> bool:
        """Whether the vertices are at hand and are the shorter description, or the dimension is low.

        Such a body goes to the engines that work on vertices, as even asking the others would be slow.
        """
        if self.points is not None and self.dim:
            # Were there no more facets than points, finding them would take about this long.
            seconds = len(self.points) ** 2 * self.dim * cost_model.FACE_STEP
            if self.boundary or not self.has_rows_within(seconds):
                return True
        if self.known_points is None or not self.has_many_rows:
            return False
        return self.dim <= LOW_DIMENSION or len(self.known_points) <= len(self.rows)

    @cached_property
    def program(self) -> LinearProgram:
        return LinearProgram.of(self.rows, self.interior_point)

    @cached_property
    def reduced_program(self) -> LinearProgram:
        if self.known_points is None:
            return self.program.without_redundant_rows()
        return LinearProgram.of(self.facets, self.interior_point)

    @property
    def quick_program(self) -> LinearProgram:
        """The reduced program, unless the redundant rows are costly to find."""
        return self.reduced_program if self.program.seconds_to_reduce < _CHEAP_SECONDS else self.program

    @property
    def seconds_to_cut(self) -> float:
        """What a cut or a slice costs before an engine can start on it."""
        seconds = cost_model.NEW_BODY + len(self.rows) * self.dim * cost_model.NEW_BODY_ENTRY
        return seconds if self.known_points is not None else seconds + self.program.seconds_to_reduce

    @property
    def quick_standard_form(self) -> StandardForm:
        """The standard form, with redundant rows left in if they are costly to find."""
        return self.standard_form if self.quick_program is not self.program else self.program.standard_form()

    @cached_property
    def standard_form(self) -> StandardForm:
        """The bounded body in the slacks of its facets."""
        return self.reduced_program.standard_form()

    @cached_property
    def is_bounded(self) -> bool:
        if self.points is not None:
            return True
        if self.polar:
            return all(vertex[0] > 0 for vertex in routes.polar_facets(self))
        is_costly = dense.is_costly_to_pivot(self.rows, self.dim, dense.MOST_WORK_WITHOUT_SOLVER)
        return (is_costly and dense.proves_bounded(self.rows, self.dim)) or self.program.is_bounded()

    def maximum(self, form: Linear[int]) -> fmpq | None:
        """Return the greatest value of an expression, or None if it has none."""
        if not form.terms:
            return form.constant
        direction = Linear(form.terms)

        def solve() -> fmpq | None:
            if self.cut_box:
                return self.cut_box.maximum(direction)
            point = self.highest_point(direction)
            return None if point is None else value_at(direction, coordinates(point))

        top = self.cached(("maximum", direction), solve)
        return None if top is None else top + form.constant

    def extent(self, form: Linear[int]) -> tuple[fmpq, fmpq]:
        """Return the least and the greatest value of an expression on a bounded body."""
        low, high = self.maximum(-form), self.maximum(form)
        assert low is not None and high is not None
        return -low, high

    def highest_point(self, form: Linear[int], is_one_of_few: bool = False) -> Row | None:
        """Return a point at which an expression is greatest, or None if it is unbounded.

        Dropping the redundant rows first pays only if many programs will follow.
        """
        if self.has_costly_facets:
            return max(self.known_points or (), key=lambda point: value_at(form, coordinates(point)))
        program = self.program if is_one_of_few else self.quick_program
        return program.highest_point(integer_row(Linear(form.terms), self.dim)[1:])

    def cut(self, forms: Iterable[Linear[int]]) -> "Body | None":
        """Return the part where each form is at least 0, or None if it has no interior."""
        return Body.from_inequalities(
            [*self.facets, *(integer_row(form, self.dim) for form in forms)], self.dim
        )

    def coordinate_to_solve_for(self, form: Linear[int]) -> int:
        """Choose the coordinate that a slice leaves out. A small coefficient keeps its rows short."""
        return min(form.terms, key=lambda j: abs(form.terms[j]))

    def slice(self, form: Linear[int], j: int) -> "Body | None":
        """Return the part where a form is 0, in all coordinates but j, or None if it has no interior there."""
        plane = integer_row(form if form.terms[j] > 0 else -form, self.dim)
        rows = (
            primitive([a * plane[j + 1] - b * row[j + 1] for a, b in zip(row, plane, strict=True)])
            if row[j + 1]
            else row
            for row in self.facets
        )
        return Body.from_inequalities([[*row[: j + 1], *row[j + 2 :]] for row in rows], self.dim - 1)

    def restrict_to_support(
        self, forms: Sequence[Linear[int]]
    ) -> "tuple[Hashable, Body, Sequence[Linear[int]]]":
        """Drop the factors that plainly no expression moves in. Return a name for the rest, it, and them on it."""
        return (), self, forms


def sparse_row(row: Row) -> SparseRow:
    entries = row[1:]
    return row[0], tuple(zip(compress(range(len(entries)), entries), filter(None, entries), strict=True))


def coordinates(point: Row) -> list[fmpq]:
    return [fmpq(entry, point[0]) for entry in point[1:]]


def homogeneous(point: Iterable[fmpq]) -> list[int]:
    return integer_multiple([fmpq(1), *point])
