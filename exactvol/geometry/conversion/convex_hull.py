"""Hulls of many points or rows in few dimensions. Floats sort out the many, and the few become rationals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from exactvol import _native
from exactvol.exact.linear import integer_row
from exactvol.exact.rationals import ONE, integer_multiple
from exactvol.exact.representations import Constraints, Point
from exactvol.geometry.conversion.incidence import Incidence, Masks, Row
from exactvol.reading.decimal_rows import FEWEST_ROWS, MOST_COLUMNS, DecimalRelations, DecimalRows
from exactvol.runtime.kernels import native_job

# Up to here, a polytope has about as many faces as it has vertices and facets.
LOW_DIMENSION = 4
FEWEST_VECTORS = 32
# Higher up, facets that are no simplices may split into millions, so few of them are put up with.
_TIES, _TIE_SHARE_IN_CLOUDS = 16, 0.5


@dataclass(frozen=True, eq=False)
class Cloud(Sequence[Row]):
    """Homogeneous points that are still decimals in an array."""

    rows: DecimalRows

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        return integer_multiple([ONE, *self.rows[index]])


def boundary_of(vectors: Sequence[Row], dim: int) -> _native.Boundary | None:
    """Return the boundary of the cone that points or rows span, or None if another way suits them."""
    if len(vectors) < FEWEST_VECTORS or not 0 < dim <= MOST_COLUMNS:
        return None
    source = vectors.rows.vectors(are_points=True) if isinstance(vectors, Cloud) else _native.Vectors(vectors)
    return _boundary(source, dim, len(vectors))


def _boundary(source: _native.Vectors, dim: int, count: int) -> _native.Boundary | None:
    ties = inf if dim <= LOW_DIMENSION else _TIES
    with native_job("finding the hull") as job:
        return _native.Boundary.of(source, ties, _TIE_SHARE_IN_CLOUDS if count >= FEWEST_ROWS else 0, job)


def facets_of(boundary: _native.Boundary) -> list[list[int]]:
    with native_job("finding the facets") as job:
        return boundary.facets(job)


def incidence_of_points(
    boundary: _native.Boundary, vertices: Sequence[Row], facets: Sequence[Row]
) -> Incidence:
    return Incidence(vertices, [], [], facets, Masks(boundary.members()))


def incidence_of_rows(polar: _native.Boundary, vertices: Sequence[Row], facets: Sequence[Row]) -> Incidence:
    on_facet: list[list[int]] = [[] for _ in facets]
    for vertex, rows in enumerate(polar.members()):
        for row in rows:
            on_facet[row].append(vertex)
    return Incidence(vertices, [], [], facets, Masks(on_facet))


def spanning_points(rows: DecimalRows) -> list[Point]:
    """Return affinely independent points that have the affine hull of all the points."""
    with native_job("finding the affine hull") as job:
        return [rows[i] for i in _native.spanning_vectors(rows.vectors(are_points=True), job)]


def without_plainly_redundant(given: Constraints) -> Constraints:
    """Drop the inequalities that the others imply, if there are many in few variables."""
    dim, relations = len(given.bounds), given.relations
    if not 0 < dim <= LOW_DIMENSION or len(relations) < FEWEST_ROWS:
        return given
    if isinstance(relations, DecimalRelations):
        many, others = relations, list(relations.others)
        polar = _boundary(relations.rows.vectors(are_points=False), dim, len(many))
        kept = polar and [many[i] for i in polar.sources()]
    else:
        inequalities = [each for each in relations if each.sense != "="]
        others = [each for each in relations if each.sense == "="]
        polar = boundary_of([integer_row(each.form, dim) for each in inequalities], dim)
        kept = polar and [inequalities[i] for i in polar.sources()]
    return replace(given, relations=(*kept, *others)) if kept else given
