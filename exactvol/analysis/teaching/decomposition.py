"""The parts that a volume is summed from, for looking at."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from math import factorial, prod
from operator import mul
from random import Random
from typing import Any

import sympy
from flint import fmpq

from exactvol import _native
from exactvol.display.symbolic import times_square_root, to_sympy
from exactvol.engines.lawrence.vertex_cones import cut_off, vertex_cones
from exactvol.engines.placing.tree import Tree
from exactvol.engines.triangulation import delaunay, pulling
from exactvol.engines.triangulation.simplex import CornerIndices, scaled_volume
from exactvol.errors import InputError, require_choice
from exactvol.exact.linear import Linear, from_row, integer_row, value_at
from exactvol.geometry.body import Body, Row, coordinates
from exactvol.geometry.chart import Chart
from exactvol.geometry.polytope import ExactPoint, Polytope, region_of

_TRIED_COSTS, _MOST_TRIED_CONES = 30, 300


@dataclass(frozen=True)
class Simplex:
    """One simplex of a triangulation, as `simplices` returns it.

    Attributes
    ----------
    vertices : tuple of tuple of sympy.Rational
        Its corners, which are vertices of the polytope, in the polytope's variables.
    volume : sympy.Expr
        Its exact Euclidean volume, in the polytope's dimension.
    """

    vertices: tuple[ExactPoint, ...]
    volume: sympy.Expr


@dataclass(frozen=True)
class LawrenceTerm:
    """One signed simplex of Lawrence's formula, as `lawrence_terms` returns it.

    It is the cone of the edges at a vertex, cut where the cost is 0. An edge that leads away from that
    plane is first turned around.

    Attributes
    ----------
    corners : tuple of tuple of sympy.Rational
        The vertex, and then the point where each edge meets that plane.
    sign : int
        1 if an even number of edges were turned, and -1 if an odd number were.
    volume : sympy.Expr
        The simplex's exact Euclidean volume, times `sign`.
    """

    corners: tuple[ExactPoint, ...]
    sign: int
    volume: sympy.Expr


def simplices(polytope: Polytope, method: str = "triangulation") -> tuple[Simplex, ...]:
    """Return the simplices of a triangulation, which fill the polytope without overlapping.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    method : {"triangulation", "delaunay", "placing"}, default "triangulation"
        The pulling triangulation, which joins each face to its first vertex; Delaunay's; or the one that adds a
        vertex at a time.

    Returns
    -------
    tuple of Simplex
        Each has its `vertices` and its `volume`. The volumes add up to the polytope's.

    Raises
    ------
    InputError
        If the method is unknown.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    LimitError
        If there are too many vertices or simplices to list.

    Examples
    --------
    >>> [simplex.volume for simplex in ev.simplices(catalogue.cube(2))]
    [1/2, 1/2]
    """
    require_choice("method", method, ["triangulation", "delaunay", "placing"])
    chart = region_of(polytope).bounded_chart()
    body = chart.body
    vertices: Sequence[Row]
    found: Iterable[CornerIndices]
    if not body.dim:
        vertices, found = [[1]], [(0,)]
    elif method == "placing":
        cover = Tree.of(Body.from_points(body.vertices)).cover
        vertices, found = cover.corners, cover.simplices
    else:
        vertices = body.incidence.vertices
        found = (
            pulling.simplices(body)
            if method == "triangulation"
            else delaunay.simplices(body, chart.variables)
        )
    points = [tuple(map(to_sympy, chart.push_forward(vertex))) for vertex in vertices]
    return tuple(
        Simplex(
            tuple(points[corner] for corner in simplex),
            _euclidean(scaled_volume(vertices, simplex), chart),
        )
        for simplex in found
    )


def lawrence_terms(polytope: Polytope, cost: Any = None) -> tuple[LawrenceTerm, ...]:
    """Return the signed simplices of Lawrence's formula, whose volumes add up to the polytope's.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    cost : str, sympy expression or dict of coefficients, optional
        A linear expression that is constant along no edge. By default one is chosen that is 0 at its lowest
        vertex.

    Returns
    -------
    tuple of LawrenceTerm
        A term for each vertex, from the highest cost down. A vertex on more facets than the dimension may
        have several.

    Raises
    ------
    InputError
        If the cost is not linear in the variables, or is constant along an edge of some term's cone.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    LimitError
        If there are too many terms to list.

    Examples
    --------
    >>> [term.volume for term in ev.lawrence_terms(catalogue.cube(2), "x1 + 2*x2")]
    [9/4, -1, -1/4, 0]
    """
    chart = region_of(polytope).bounded_chart()
    cones = _vertex_cones(chart.body)
    if cost is None:
        form = _generic_cost(chart.body.dim, cones)
    else:
        form = chart.pull_back(region_of(polytope).expression(cost))
        if not _is_generic(form, cones, chart.dim):
            raise InputError(f"the cost {cost} is constant along an edge; tilt it")
    return _terms(chart, form, cones)


def compact_terms(polytope: Polytope) -> tuple[LawrenceTerm, ...]:
    """Return terms for a picture, by the tried cost whose cones are least long. None of them is a point."""
    chart = region_of(polytope).bounded_chart()
    cones, random = _vertex_cones(chart.body), Random(0)
    tried = [Linear(_generic_cost(chart.body.dim, cones).terms)]
    tried += [
        from_row([0, *(random.randint(-4, 4) for _ in range(chart.body.dim))]) for _ in range(_TRIED_COSTS)
    ]

    def terms(form: Linear[int]) -> tuple[LawrenceTerm, ...]:
        heights = _heights(form, cones)
        return _terms(chart, form.plus((max(heights) - min(heights)) / 4 - min(heights)), cones)

    def reach(found: Iterable[LawrenceTerm]) -> Any:
        return max(
            max(own) - min(own)
            for own in zip(*(each for term in found for each in term.corners), strict=True)
        )

    generic = [form for form in tried if _is_generic(form, cones, chart.dim)]
    return min(map(terms, generic[: 1 + _MOST_TRIED_CONES // len(cones.generators)]), key=reach)


def _vertex_cones(body: Body) -> _native.VertexCones:
    return vertex_cones(body, "ev.volume does not list them")


def _heights(form: Linear[int], cones: _native.VertexCones) -> list[fmpq]:
    return [value_at(form, coordinates(vertex)) for vertex, *_ in cones.generators]


def _is_generic(form: Linear[int], cones: _native.VertexCones, dim: int) -> bool:
    return cut_off(cones, integer_row(form, dim)) is not None


def _generic_cost(dim: int, cones: _native.VertexCones) -> Linear[int]:
    random = Random(0)
    candidates = (Linear({j: fmpq(random.randint(1, 3 * 2**n)) for j in range(dim)}) for n in count())
    form = next(candidate for candidate in candidates if _is_generic(candidate, cones, dim))
    return form.plus(-min(_heights(form, cones)))


def _terms(chart: Chart, form: Linear[int], cones: _native.VertexCones) -> tuple[LawrenceTerm, ...]:
    """Return the terms from the highest cost down."""
    plane, heights, generators = integer_row(form, chart.dim), _heights(form, cones), cones.generators
    cover = cut_off(cones, plane)
    assert cover is not None

    def term(n: int) -> LawrenceTerm:
        is_high = heights[n] >= 0
        sign = prod(1 if (sum(map(mul, plane, edge)) < 0) == is_high else -1 for edge in generators[n][1:])
        corners = (chart.push_forward(cover.corners[corner]) for corner in cover.simplices[n])
        points = tuple(tuple(map(to_sympy, corner)) for corner in corners)
        return LawrenceTerm(points, sign, _euclidean(cover.volumes[n], chart))

    return tuple(map(term, sorted(range(len(heights)), key=lambda n: -heights[n])))


def _euclidean(scaled: fmpq, chart: Chart) -> sympy.Expr:
    """Convert d! times a volume in the chart's coordinates."""
    return times_square_root(scaled / factorial(chart.body.dim), chart.gram_determinant)
