"""The choice among the ways to find a body's vertices, facets and incidences. `Body` keeps what they find.

Quickhull serves few dimensions, the double description method few vertices, reverse search nearly simple
polytopes, and cddlib the rest.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import comb
from typing import TYPE_CHECKING

from exactvol import _native
from exactvol.exact.rationals import primitive
from exactvol.geometry.conversion import cddlib, cones, convex_hull
from exactvol.geometry.conversion.convex_hull import FEWEST_VECTORS, LOW_DIMENSION
from exactvol.geometry.conversion.incidence import Incidence, Masks, Row
from exactvol.runtime import limits
from exactvol.runtime.kernels import native_job

if TYPE_CHECKING:
    from exactvol.geometry.body import Body

# Bases to visit for a lower bound on the vertices, before cddlib is asked for them all.
_SCOUTED_BASES = 2 * limits.VERTICES.most
# cddlib is quick while there cannot be more vertices than this.
_FEW_VERTICES = 200
_SMALL_DIMENSION, _SMALL_VERTICES = 6, 120
# With fewer pairs of a vertex and a row, the descent is as quick as a second hull.
_MANY_PAIRS = 200_000
_NO_LIST_NEEDED = "method 'auto' and the sampler need no list of vertices, and may still succeed"


def small_vertices(rows: Sequence[Row], dim: int) -> Sequence[Row] | None:
    if not 0 < dim <= _SMALL_DIMENSION or not dim < len(rows) < FEWEST_VECTORS:
        return None
    if most_vertices(len(rows), dim) > _SMALL_VERTICES:
        return None
    with native_job("finding the vertices", threads=1) as job:
        return _native.vertices_if_solid(rows, job)


def facets_of_points(body: "Body") -> Sequence[Row]:
    if body.boundary:
        return convex_hull.facets_of(body.boundary)
    assert body.known_points is not None
    return cones.extreme_rays(body.known_points, "finding the facets", are_points=True) if body.dim else []


def boundary(body: "Body") -> _native.Boundary | None:
    if body.points is not None:
        return convex_hull.boundary_of(body.points, body.dim)
    if body.polar and body.known_points and len(body.known_points) * len(body.facets) > _MANY_PAIRS:
        return convex_hull.boundary_of(body.known_points, body.dim)
    return None


def polar(body: "Body") -> _native.Boundary | None:
    is_suited = body.points is None and body.dim <= LOW_DIMENSION
    return convex_hull.boundary_of(body.rows, body.dim) if is_suited else None


def polar_facets(body: "Body") -> Sequence[Row]:
    hull = body.polar
    return body.cached("polar facets", lambda: convex_hull.facets_of(hull)) if hull else ()


def cheap_points(body: "Body") -> Sequence[Row] | None:
    if body.points is not None:
        return body.boundary.vertices() if body.boundary else list(dict.fromkeys(map(tuple, body.points)))
    if not body.has_many_rows or not body.is_bounded:
        return None
    if body.polar:
        return polar_facets(body)
    with native_job("finding the vertices") as job:
        if body.dim <= LOW_DIMENSION:
            return _native.extreme_rays(body.rows, job)
        # A vertex on very many rows suggests that there are few vertices.
        if body.program.degeneracy() > body.dim:
            return _native.vertices_by_hull(body.rows, body.interior_point, job)
    return None


def spanning_points(body: "Body") -> Sequence[Row]:
    """Return points whose hull is the body, without their incidences."""
    return body.known_points or body.cached(
        "vertices", lambda: cones.extreme_rays(body.facets, "finding the vertices")
    )


def facet_rows(body: "Body") -> list[int]:
    if body.points is not None:
        return list(range(len(body.rows)))
    if body.polar and body.is_bounded:
        return body.polar.sources()
    if body.known_points is not None:
        position = {tuple(primitive(row)): i for i, row in enumerate(body.rows)}
        return sorted(position[tuple(row)] for row in body.from_points(body.known_points).rows)
    return body.reduced_program.kept_rows()


def incidence(body: "Body") -> Incidence:
    if body.dim == 0:
        return Incidence([[1]], [], [], [], [])
    if body.points is not None:
        points = body.known_points or ()
        if body.boundary:
            return convex_hull.incidence_of_points(body.boundary, points, body.rows)
        if len(points) < FEWEST_VECTORS:
            return cddlib.incidence_of_points(points)
        vertices, masks = cones.extreme_among(points, body.rows, "finding the vertices")
        return Incidence(vertices, [], [], body.rows, masks)
    if body.polar and body.is_bounded:
        return convex_hull.incidence_of_rows(body.polar, polar_facets(body), body.facets)
    if body.known_points is not None and len(body.known_points) < len(body.facets):
        # cddlib is far faster from few vertices to many facets than the other way.
        found = cddlib.incidence_of_points(body.known_points)
        on_facet = dict(zip(map(tuple, found.facets), found.incidences, strict=True))
        incidences = [on_facet[tuple(primitive(row))] for row in body.facets]
        return replace(found, facets=body.facets, incidences=incidences)
    if body.is_bounded and most_vertices(len(body.facets), body.dim) > _FEW_VERTICES:
        if listed := incidence_by_reverse_search(body):
            return listed
        _require_few_vertices(body)
    return cddlib.incidence_of_rows(body.facets, body.dim)


def incidence_by_reverse_search(body: "Body") -> Incidence | None:
    """Find the incidence by reverse search.

    Return None where vertices are so degenerate that the search would meet each very often.
    """
    if max(body.standard_form.classes.multiplicities) > 1:  # then counting is far quicker than listing
        _require_few_vertices(body)
    with native_job("listing the vertices", _NO_LIST_NEEDED) as job:
        try:
            found = _native.list_vertices(body.facets, body.interior_point, limits.VERTICES.most, job)
        except _native.OverBudget:
            raise limits.VERTICES.error(_NO_LIST_NEEDED) from None
    return found and Incidence(found[0], [], [], body.facets, Masks(found[1]))


def _require_few_vertices(body: "Body") -> None:
    def count() -> int:
        classes = body.standard_form.classes
        with native_job("counting the vertices") as job:
            return _native.count_simple_vertices(
                classes.dictionary(), classes.multiplicities, _SCOUTED_BASES, job
            )

    limits.VERTICES.check(body.cached("fewest vertices", count), _NO_LIST_NEEDED)


def most_vertices(facets: int, dim: int) -> int:
    """Return McMullen's upper bound."""
    return comb(facets - (dim + 1) // 2, dim // 2) + comb(facets - dim // 2 - 1, (dim + 1) // 2 - 1)
