"""Polytopes and walks, in two and three dimensions."""

from collections.abc import Sequence
from textwrap import shorten
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from exactvol.analysis.teaching.events import cell_polytopes
from exactvol.analysis.teaching.projection import projection
from exactvol.errors import require_count
from exactvol.formats.samples import chains_of
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.montecarlo.sampling.paths import steps_in
from exactvol.montecarlo.sampling.rounded import rounded_walk
from exactvol.plots.canvas import BLUE, ORANGE, RED, captioned, plain
from exactvol.plots.drawing import axes_for, fill, finish, shade
from exactvol.plots.space import plane_of, space_of
from exactvol.runtime.randomness import Seed, generator


def _caption(event: Any) -> str:
    text = "; ".join(map(str, event)) if isinstance(event, list | tuple) else str(event)
    return plain(shorten(text, 60, placeholder=" …"))


@captioned
def polytope(
    shape: Polytope,
    variables: Sequence[str] | None = None,
    *,
    event: Any = None,
    ax: Any = None,
    colour: str = BLUE,
    label: str | None = None,
) -> Any:
    """Draw a polytope of up to three dimensions, or any polytope's projection on two or three variables.

    Parameters
    ----------
    shape : Polytope
        It must be bounded and not empty.
    variables : list of str, optional
        Two or three variables to project on. By default the axes are the polytope's own variables, or if it
        has over three, distances within the flat space that holds it.
    event : str, sympy relation, or a list of them, optional
        An event to shade, as `probability` takes it. A projection shades the event's shadow, whose share of
        the picture is not its probability.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, which must be 3-D if the picture is. By default a new figure is made.
    colour : str, optional
        A matplotlib colour, by default blue.
    label : str, optional
        The polytope's name in a legend. By default no legend is drawn.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If `variables` are not two or three known names, or are missing for a polytope of over three
        dimensions, or if `ax` is of the wrong kind.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    """
    space = space_of(shape, variables)
    ax = axes_for(space, ax)
    fill(ax, space.faces(), colour, 0.14 if space.polytope.dim == 3 else 0.3, label and plain(label))
    ax.plot(*space.place(space.polytope.vertices).T, "o", color=colour, markersize=4)
    if event is not None:
        cells = cell_polytopes(shape, event)
        shade(
            ax,
            space,
            cells if variables is None else [projection(cell, variables) for cell in cells],
            _caption(event),
        )
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    elif label:
        ax.legend()
    return finish(ax, space)


@captioned
def walk(
    shape: Polytope, draws: Any, variables: Sequence[str] | None = None, *, path: bool = True, ax: Any = None
) -> Any:
    """Draw a chain's path, or a cloud of draws, over the polytope.

    Parameters
    ----------
    shape : Polytope
        It must be bounded and not empty.
    draws : Samples, array_like, data frame or path
        The result of `sample` or `walk_path`, or draws in any other form that `verify` takes.
    variables : list of str, optional
        Two or three variables to project on. They are needed if the polytope has over three dimensions.
    path : bool, default True
        Whether to join the first chain's draws in order. If False, the draws of all chains are shown as dots,
        thinned evenly to at most 5,000.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, which must be 3-D if the picture is. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the draws do not fit the polytope's variables, `variables` are needed or are not two or three known
        names, or `ax` is of the wrong kind.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    """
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


@captioned
def rounding(shape: Polytope, steps: int = 100, rng: Seed = 0) -> Any:
    """Draw why the sampler makes a thin polygon round before it walks in it.

    Parameters
    ----------
    shape : Polytope
        It must be bounded and of dimension 2, in any number of variables.
    steps : int, default 100
        The number of hit-and-run steps in each walk, at least 1.
    rng : int, numpy.random.Generator or None, default 0
        The seed or the source of the random numbers. None gives new ones each time.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure of three panels: a walk in the polygon as it is, a walk in the rounded polygon, and that
        second walk mapped back.

    Raises
    ------
    InputError
        If the dimension is not 2, `steps` is not a whole number of at least 1, or `rng` is no seed.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    LimitError
        If the walks would be too long.
    """
    space, random = plane_of(shape), generator(rng)
    rounded = rounded_walk(region_of(shape).bounded_chart())
    slow, quick = (steps_in(rounded, require_count("steps", steps), random, each) for each in (False, True))
    origin, moves = space.place(rounded.offsets), rounded.outputs.toarray().T @ space.basis
    (polygon,) = space.faces()
    figure, panels = plt.subplots(1, 3, figsize=(12, 4.4), layout="constrained")
    views = [
        (f"1. {steps} steps in the body as it is", polygon, origin + slow @ moves, space.labels),
        (
            f"2. {steps} steps in the rounded body",
            (polygon - origin) @ np.linalg.inv(moves),
            quick,
            ("u", "v"),
        ),
        ("3. The same steps, mapped back", polygon, origin + quick @ moves, space.labels),
    ]
    for ax, (title, corners, points, labels) in zip(panels, views, strict=True):
        fill(ax, [corners], BLUE, 0.1)
        ax.plot(*points.T, "o-", color=ORANGE, markersize=2.5, linewidth=0.5)
        ax.set(title=title, xlabel=plain(labels[0]), ylabel=plain(labels[1]), aspect="equal")
    return figure
