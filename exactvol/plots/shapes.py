"""Polytopes, their triangulations, Lawrence's cones and walks, in two and three dimensions."""

from collections.abc import Sequence
from itertools import combinations, cycle
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from exactvol.analysis.decomposition import lawrence_terms, simplices
from exactvol.display.markup import counted
from exactvol.display.symbolic import approximate_text, exact_text
from exactvol.errors import InputError
from exactvol.formats.samples import chains_of
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.plots.canvas import BLUE, GREY, ORANGE, PALETTE, RED, axes, plain
from exactvol.plots.space import Space, space_of
from exactvol.reading.draws import Floats


def _axes_for(space: Space, ax: Any) -> Any:
    solid = len(space.labels) == 3
    ax = axes(ax, solid, (5, 4.2))
    if solid != hasattr(ax, "set_zlabel"):
        raise InputError(f"this picture needs {'3-D' if solid else 'flat'} axes")
    ax.set(**{f"{axis}label": plain(label) for axis, label in zip("xyz", space.labels, strict=False)})
    ax.locator_params(nbins=4 if solid else 5)
    if solid:
        ax.xaxis.labelpad = ax.yaxis.labelpad = 10
    return ax


def _fill(ax: Any, polygons: Sequence[Floats], colour: str, opacity: float, label: str | None = None) -> None:
    style: dict[str, Any] = {"facecolors": [to_rgba(colour, opacity)], "edgecolors": colour, "label": label}
    if polygons[0].shape[1] == 3:
        ax.add_collection3d(Poly3DCollection(polygons, **style), autolim=False)
    else:
        ax.add_collection(PolyCollection(polygons, **style))
    ax.plot(*np.concatenate(polygons).T, linestyle="none")  # brings them into view


def _finish(ax: Any, space: Space) -> Any:
    if len(space.labels) == 3:
        spans = np.ptp([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()], axis=1)
        ax.set_box_aspect(spans if space.is_to_scale else None, zoom=0.88)
    elif space.is_to_scale:
        ax.set_aspect("equal")
    return ax


def _simplex_faces(corners: Floats) -> list[Floats]:
    return [corners[list(face)] for face in combinations(range(len(corners)), min(3, len(corners)))]


def polytope(
    shape: Polytope,
    variables: Sequence[str] | None = None,
    *,
    ax: Any = None,
    colour: str = BLUE,
    label: str | None = None,
) -> Any:
    """Draw a polytope of up to three dimensions, or any polytope's projection on two or three variables."""
    space = space_of(shape, variables)
    ax = _axes_for(space, ax)
    _fill(ax, space.faces(), colour, 0.14 if space.polytope.dim == 3 else 0.3, label and plain(label))
    ax.plot(*space.place(space.polytope.vertices).T, "o", color=colour, markersize=4)
    if label:
        ax.legend()
    return _finish(ax, space)


def triangulation(
    shape: Polytope, method: str = "triangulation", *, explode: float = 0.1, ax: Any = None
) -> Any:
    """Draw the simplices of a triangulation, each moved outward by `explode`."""
    space, parts = space_of(shape), simplices(shape, method)
    ax = _axes_for(space, ax)
    centre = space.place(shape.vertices).mean(axis=0)
    for part, colour in zip(parts, cycle(PALETTE)):
        corners = space.place(part.vertices)
        _fill(ax, _simplex_faces(corners + explode * (corners.mean(axis=0) - centre)), colour, 0.4)
    ax.set_title(f"{method}: {counted(len(parts), 'simplex', 'simplices')}")
    return _finish(ax, space)


def _short(number: Any) -> str:
    return exact_text(number) if len(exact_text(number)) <= 9 else f"≈{approximate_text(number, 4)}"


def lawrence(shape: Polytope, cost: Any = None, *, only: int | None = None) -> Any:
    """Draw each of Lawrence's signed cones over the polytope, or only the one at that position."""
    space, terms = space_of(shape), lawrence_terms(shape, cost)
    shown = range(len(terms)) if only is None else [range(len(terms))[only]]
    if len(shown) > 24:
        raise InputError(f"there are {len(terms)} terms; choose one with only=")
    columns, solid = min(len(shown), 3), len(space.labels) == 3
    rows = -(-len(shown) // columns)
    figure = plt.figure(figsize=(3.3 * columns + 0.8, 2.9 * rows + 0.4), layout="constrained")
    extent = space.place([corner for term in terms for corner in term.corners])
    for place, n in enumerate(shown, 1):
        ax = _axes_for(space, figure.add_subplot(rows, columns, place, projection="3d" if solid else None))
        term, total = terms[n], sum(each.volume for each in terms[: n + 1])
        corners = space.place(term.corners)
        colour, verb = (BLUE, "added") if term.sign > 0 else (RED, "subtracted")
        _fill(ax, space.faces(), GREY, 0.12)
        _fill(ax, _simplex_faces(corners), colour, 0.35)
        ax.plot(*corners[:1].T, "o", color=colour)
        ax.plot(*extent.T, linestyle="none")
        ax.set_title(
            f"cone {n + 1}: {_short(abs(term.volume))} {verb}\nsum so far {_short(total)}", fontsize=10
        )
        _finish(ax, space)
    return figure


def walk(
    shape: Polytope, draws: Any, variables: Sequence[str] | None = None, *, path: bool = True, ax: Any = None
) -> Any:
    """Draw the first chain's path over the polytope, or with `path=False` every draw as a dot."""
    space, chains = space_of(shape, variables), chains_of(draws, shape)
    if variables is not None:
        chains = chains[:, :, [region_of(shape).members(name)[0] for name in variables]]
    ax = _axes_for(space, ax)
    _fill(ax, space.faces(), BLUE, 0.1)
    if path:
        points = space.place(chains[0])
        ax.plot(*points.T, "o-", color=ORANGE, markersize=3, linewidth=0.9, label="path")
        ax.plot(*points[:1].T, "s", color=RED, label="first draw")
    else:
        points = space.place(chains)
        ax.plot(*points[:: 1 + len(points) // 5000].T, ".", color=ORANGE, markersize=2, label="draws")
    ax.legend()
    return _finish(ax, space)
