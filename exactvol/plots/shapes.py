"""Polytopes and walks, in two and three dimensions."""

from collections.abc import Sequence
from typing import Any

from exactvol.formats.samples import chains_of
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.plots.canvas import BLUE, ORANGE, RED, plain
from exactvol.plots.drawing import axes_for, fill, finish
from exactvol.plots.space import space_of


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
    ax = axes_for(space, ax)
    fill(ax, space.faces(), colour, 0.14 if space.polytope.dim == 3 else 0.3, label and plain(label))
    ax.plot(*space.place(space.polytope.vertices).T, "o", color=colour, markersize=4)
    if label:
        ax.legend()
    return finish(ax, space)


def walk(
    shape: Polytope, draws: Any, variables: Sequence[str] | None = None, *, path: bool = True, ax: Any = None
) -> Any:
    """Draw the first chain's path over the polytope, or with `path=False` every draw as a dot."""
    space, chains = space_of(shape, variables), chains_of(draws, shape)
    if variables is not None:
        chains = chains[:, :, [region_of(shape).members(name)[0] for name in variables]]
    ax = axes_for(space, ax)
    fill(ax, space.faces(), BLUE, 0.1)
    if path:
        points = space.place(chains[0])
        ax.plot(*points.T, "o-", color=ORANGE, markersize=3, linewidth=0.9, label="path")
        ax.plot(*points[:1].T, "s", color=RED, label="first draw")
    else:
        points = space.place(chains)
        ax.plot(*points[:: 1 + len(points) // 5000].T, ".", color=ORANGE, markersize=2, label="draws")
    ax.legend()
    return finish(ax, space)
