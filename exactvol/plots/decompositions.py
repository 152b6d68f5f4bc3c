"""The parts that a volume is summed from."""

from itertools import combinations, cycle
from typing import Any

import matplotlib.pyplot as plt

from exactvol.analysis.decomposition import lawrence_terms, simplices
from exactvol.display.markup import counted
from exactvol.display.symbolic import approximate_text, exact_text
from exactvol.errors import InputError
from exactvol.geometry.polytope import Polytope
from exactvol.plots.canvas import BLUE, GREY, PALETTE, RED
from exactvol.plots.drawing import axes_for, fill, finish
from exactvol.plots.space import space_of
from exactvol.reading.draws import Floats


def _simplex_faces(corners: Floats) -> list[Floats]:
    return [corners[list(face)] for face in combinations(range(len(corners)), min(3, len(corners)))]


def triangulation(
    shape: Polytope, method: str = "triangulation", *, explode: float = 0.1, ax: Any = None
) -> Any:
    """Draw the simplices of a triangulation, each moved outward by `explode`."""
    space, parts = space_of(shape), simplices(shape, method)
    ax = axes_for(space, ax)
    centre = space.place(shape.vertices).mean(axis=0)
    for part, colour in zip(parts, cycle(PALETTE)):
        corners = space.place(part.vertices)
        fill(ax, _simplex_faces(corners + explode * (corners.mean(axis=0) - centre)), colour, 0.4)
    ax.set_title(f"{method}: {counted(len(parts), 'simplex', 'simplices')}")
    return finish(ax, space)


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
        ax = axes_for(space, figure.add_subplot(rows, columns, place, projection="3d" if solid else None))
        term, total = terms[n], sum(each.volume for each in terms[: n + 1])
        corners = space.place(term.corners)
        colour, verb = (BLUE, "added") if term.sign > 0 else (RED, "subtracted")
        fill(ax, space.faces(), GREY, 0.12)
        fill(ax, _simplex_faces(corners), colour, 0.35)
        ax.plot(*corners[:1].T, "o", color=colour)
        ax.plot(*extent.T, linestyle="none")
        ax.set_title(
            f"cone {n + 1}: {_short(abs(term.volume))} {verb}\nsum so far {_short(total)}", fontsize=10
        )
        finish(ax, space)
    return figure
