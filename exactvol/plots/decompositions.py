"""The parts that a volume is summed from."""

from collections.abc import Sequence
from itertools import combinations, cycle
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from exactvol.analysis.teaching import decomposition
from exactvol.display.markup import counted
from exactvol.display.symbolic import approximate_text, exact_text
from exactvol.errors import InputError, quoted, require_count
from exactvol.geometry.polytope import Polytope
from exactvol.plots.canvas import BLUE, GREY, PALETTE, RED, axes, captioned, plain
from exactvol.plots.drawing import axes_for, fill, finish, outline
from exactvol.plots.space import Space, plane_of, space_of
from exactvol.reading.draws import Floats

_MOST_PANELS = 24
_ZERO_COST: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1.2}


def _simplex_faces(corners: Floats) -> list[Floats]:
    return [corners[list(face)] for face in combinations(range(len(corners)), min(3, len(corners)))]


def _short(number: Any) -> str:
    return exact_text(number) if len(exact_text(number)) <= 9 else f"≈{approximate_text(number, 4)}"


def _panels(space: Space, count: int, columns: int, size: tuple[float, float]) -> tuple[Any, list[Any]]:
    columns = min(count, columns)
    rows, projection = -(-count // columns), "3d" if len(space.labels) == 3 else None
    figure = plt.figure(figsize=(size[0] * columns + 0.4, size[1] * rows + 0.5), layout="constrained")
    return figure, [
        axes_for(space, figure.add_subplot(rows, columns, n + 1, projection=projection)) for n in range(count)
    ]


@captioned
def triangulation(
    shape: Polytope, method: str = "triangulation", *, explode: float | None = None, ax: Any = None
) -> Any:
    """Draw the simplices of a triangulation together, each in a colour.

    Parameters
    ----------
    shape : Polytope
        It must be bounded, not empty, and of at most three dimensions.
    method : {"triangulation", "delaunay", "placing"}, default "triangulation"
        The pulling triangulation, which joins each face to its first vertex; Delaunay's; or the one that adds a
        vertex at a time.
    explode : float, optional
        Each simplex moves outward by this share of its distance from the centre, by default 0.1. But in a
        flat picture, Delaunay's triangles by default stay in place, each with its empty circle.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, which must be 3-D if the picture is. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the polytope has over three dimensions, the method is unknown, or `ax` is of the wrong kind.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    """
    space, parts = space_of(shape), decomposition.simplices(shape, method)
    ax = axes_for(space, ax)
    has_circles = method == "delaunay" and shape.dim == len(space.labels) == 2 and not explode
    shift = 0 if has_circles else 0.1 if explode is None else explode
    vertices = space.place(shape.vertices)
    for part, colour in zip(parts, cycle(PALETTE)):
        corners = space.place(part.vertices)
        fill(
            ax, _simplex_faces(corners + shift * (corners.mean(axis=0) - vertices.mean(axis=0))), colour, 0.4
        )
        if has_circles:
            sides = corners[1:] - corners[0]
            centre = np.linalg.lstsq(2 * sides, (sides**2).sum(axis=1))[0]
            ax.add_patch(
                Circle(corners[0] + centre, float(np.hypot(*centre)), fill=False, color=colour, linewidth=1.5)
            )
    if has_circles:
        ax.plot(*vertices.T, "o", color="black")
        ax.set_aspect("equal")
    elif shape.dim == 3:
        outline(ax, space)
    empty = "; no vertex is inside a circle" if has_circles else ""
    ax.set_title(f"{method}: {counted(len(parts), 'simplex', 'simplices')}{empty}")
    return finish(ax, space)


@captioned
def simplices(shape: Polytope, method: str = "triangulation") -> Any:
    """Draw each simplex of a triangulation in a panel of its own, inside the polytope's edges.

    Parameters
    ----------
    shape : Polytope
        It must be bounded, not empty, and of at most three dimensions.
    method : {"triangulation", "delaunay", "placing"}, default "triangulation"
        The pulling triangulation, which joins each face to its first vertex; Delaunay's; or the one that adds a
        vertex at a time.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure. Each panel's title gives the volume of its simplex.

    Raises
    ------
    InputError
        If the polytope has over three dimensions, the method is unknown, or there are over 24 simplices.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    """
    space, parts = space_of(shape), decomposition.simplices(shape, method)
    if len(parts) > _MOST_PANELS:
        raise InputError(
            f"there are {len(parts)} simplices, too many for a panel each; use plots.triangulation"
        )
    figure, panels = _panels(space, len(parts), 3, (3.2, 3.1))
    for n, (ax, part) in enumerate(zip(panels, parts, strict=True)):
        fill(ax, _simplex_faces(space.place(part.vertices)), PALETTE[n % len(PALETTE)], 0.35)
        outline(ax, space)
        ax.set_title(f"simplex {n + 1}: volume {_short(part.volume)}", fontsize=11)
        finish(ax, space).set_axis_off()
    return figure


@captioned
def lifting(shape: Polytope, *, ax: Any = None) -> Any:
    """Draw a polygon's vertices lifted onto a bowl, which shows where Delaunay's triangles come from.

    Each vertex rises by its squared distance from the centre. The underside of the hull of the lifted
    vertices then lies over Delaunay's triangles.

    Parameters
    ----------
    shape : Polytope
        It must be bounded and of dimension 2, in any number of variables.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, which must be 3-D. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the polytope's dimension is not 2.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    """
    space, ax = plane_of(shape), axes(ax, solid=True, size=(6.4, 5.6))
    vertices = space.place(shape.vertices)
    # Moving the bowl changes no triangle, so it is put where it shows them best.
    centre = vertices.mean(axis=0)
    radius = np.linalg.norm(vertices - centre, axis=1).max()

    def lifted(points: Floats) -> Floats:
        return np.column_stack([points, ((points - centre) ** 2).sum(axis=1)])

    def lowered(points: Floats) -> Floats:
        return np.column_stack([points, np.full(len(points), -0.3 * radius**2)])

    reach, angle = np.meshgrid(np.linspace(0, 1.05 * radius, 9), np.linspace(0, 2 * np.pi, 49))
    bowl = centre[0] + reach * np.cos(angle), centre[1] + reach * np.sin(angle), reach**2
    ax.plot_wireframe(*bowl, rstride=4, cstride=1, color=GREY, linewidth=0.5, alpha=0.4)
    for part, colour in zip(decomposition.simplices(shape, "delaunay"), cycle(PALETTE)):
        corners = space.place(part.vertices)
        fill(ax, [lifted(corners), lowered(corners)], colour, 0.5)
    for top, foot in zip(lifted(vertices), lowered(vertices), strict=True):
        ax.plot(*np.array([top, foot]).T, "o:", color="black", markersize=4, linewidth=1)
    ax.set(xlabel=plain(space.labels[0]), ylabel=plain(space.labels[1]), zticks=[])
    ax.set_title("Each vertex is lifted to its squared distance from the centre")
    ax.locator_params(axis="x", nbins=5)
    ax.locator_params(axis="y", nbins=5)
    ax.view_init(elev=24, azim=-70)
    ax.set_box_aspect((1, 1, 0.95))
    return ax


@captioned
def lawrence(shape: Polytope, cost: Any = None, *, only: int | None = None) -> Any:
    """Draw each of Lawrence's signed cones over the polytope, in a panel of its own.

    A cone that is added is blue, and one that is subtracted is red. A dashed line shows where the cost is 0.

    Parameters
    ----------
    shape : Polytope
        It must be bounded, not empty, and of at most three dimensions.
    cost : str, sympy expression or dict of coefficients, optional
        A linear expression that is constant along no edge. By default one is chosen that keeps the cones
        short.
    only : int, optional
        Draw only the cone at this position, counted from 0 at the highest cost, or from the end if negative.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure. Each panel's title gives the volume of its cone, and the sum so far.

    Raises
    ------
    InputError
        If the polytope has over three dimensions, the cost is not linear or is constant along an edge, `only`
        is out of range, or there would be over 24 panels.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    """
    space = space_of(shape)
    terms = decomposition.compact_terms(shape) if cost is None else decomposition.lawrence_terms(shape, cost)
    if only is not None and require_count("only", only, -len(terms)) >= len(terms):
        raise InputError(f"there are {len(terms)} terms, counted from 0, so only cannot be {quoted(only)}")
    shown = range(len(terms)) if only is None else [only % len(terms)]
    if len(shown) > _MOST_PANELS:
        raise InputError(f"there are {len(terms)} terms; choose one with only=")
    extent = space.place([corner for term in terms for corner in term.corners])
    width, height = np.ptp(extent, axis=0)[:2] + 1e-300
    tallness = float(np.clip(height / width, 0.5, 1.3)) if len(space.labels) == 2 else 1
    columns, wide = (3, 3.6) if tallness > 1 and len(shown) > 4 else (2, 4.8)
    figure, panels = _panels(space, len(shown), columns, (wide, (wide - 0.6) * tallness + 0.8))
    faces, border = space.faces(), _zero_cost(space, terms) if shape.dim > 1 else None
    for ax, n in zip(panels, shown, strict=True):
        term, total = terms[n], sum(each.volume for each in terms[: n + 1])
        corners = space.place(term.corners)
        colour, verb = (BLUE, "added") if term.sign > 0 else (RED, "subtracted")
        fill(ax, faces, GREY, 0.15)
        fill(ax, _simplex_faces(corners), colour, 0.35)
        if border is not None:
            ax.plot(*border.T, **_ZERO_COST)
        ax.plot(*corners[:1].T, "o", color=colour, markersize=8)
        ax.plot(*extent.T, linestyle="none")
        size = f"{_short(abs(term.volume))} {verb}" if term.volume else "only a point, as its cost is 0"
        ax.set_title(f"cone {n + 1}: {size}\nsum so far {_short(total)}", fontsize=11)
        finish(ax, space)
    if border is not None:
        figure.legend([Line2D([], [], **_ZERO_COST)], ["where the cost is 0"], loc="outside lower center")
    return figure


def _zero_cost(space: Space, terms: Sequence[decomposition.LawrenceTerm]) -> Floats:
    """Return a path along the line where the cost is 0, or in three dimensions around a patch of that plane.

    Every cone ends there, so the ends of their edges span it.
    """
    dim = space.polytope.dim
    feet = space.place([corner for term in terms for corner in term.corners[1:]])
    centre = feet.mean(axis=0)
    directions = np.linalg.svd(feet - centre, full_matrices=False)[2][: dim - 1]
    along = (feet - centre) @ directions.T
    margin = 0.06 * np.ptp(along, axis=0)
    low, high = along.min(axis=0) - margin, along.max(axis=0) + margin
    border = [low, high] if dim == 2 else [low, [low[0], high[1]], high, [high[0], low[1]], low]
    return centre + np.array(border) @ directions
