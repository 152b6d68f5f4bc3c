"""A polynomial on a polytope."""

from typing import Any

import numpy as np

from exactvol.analysis.integral import integrate
from exactvol.analysis.moments import mean
from exactvol.analysis.teaching.decomposition import simplices
from exactvol.exact.polynomial import Polynomial
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.montecarlo.sampling.piecewise import OnDraws
from exactvol.montecarlo.sampling.sampler import sample
from exactvol.plots.canvas import BLUE, ORANGE, RED, axes, captioned, plain
from exactvol.plots.space import plane_of
from exactvol.reading.draws import Floats

_DIGITS, _GRID_POINTS, _LONGEST_LABEL = 4, 6000, 50


@captioned
def integral(polytope: Polytope, polynomial: Any, *, ax: Any = None) -> Any:
    """Draw a polynomial on a polytope, with its Euclidean integral and its mean in the title.

    A segment gets the polynomial's graph, and a polygon its contours. From three dimensions on, the picture
    is a histogram of its values at sampled points, around its proven mean.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    polynomial : str or sympy expression
        A polynomial in the polytope's variables, such as "x^2 + y".
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If `polynomial` is not a polynomial in those variables.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.

    Warns
    -----
    MixingWarning
        If the chains behind the histogram have not mixed.
    """
    (stated,) = region_of(polytope).polynomials([polynomial])
    average, ax = mean(polytope, polynomial, digits=_DIGITS), axes(ax)
    text = str(polynomial)
    label = plain(text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…")
    if polytope.dim == 2:
        _over_polygon(ax, polytope, stated, label)
    elif polytope.dim < 2:
        _over_segment(ax, polytope, stated, label)
        ax.axhline(float(average), color=RED, linestyle="--", label="mean")
    else:
        draws = sample(polytope, max(250, min(2500, 10**6 // len(polytope.names)))).draws
        values = _values(polytope, stated, draws.reshape(-1, len(polytope.names)))
        spread = None if np.ptp(values) > 1e-9 * np.abs(values).max() else (values[0] - 1, values[0] + 1)
        ax.hist(values, 50, range=spread, density=True, color=ORANGE, alpha=0.55, label="sampled")
        ax.axvline(float(average), color=BLUE, label="proven mean")
        ax.set(xlabel=label, ylabel="density")
    if polytope.dim != 2:
        ax.legend()
    total = integrate(polytope, polynomial, digits=_DIGITS)
    ax.set_title(f"Euclidean integral {total}\nmean {average}", fontsize=10)
    return ax


def _values(polytope: Polytope, polynomial: Polynomial, points: Floats) -> Floats:
    return OnDraws(region_of(polytope).bounded_parametrisation(), points[None]).polynomial(polynomial)[0]


def _over_segment(ax: Any, polytope: Polytope, polynomial: Polynomial, label: str) -> None:
    ends = np.array(polytope.vertices, dtype=float)
    points, axis = np.linspace(ends[0], ends[-1], 300), int(np.argmax(ends[0] != ends[-1]))
    values = _values(polytope, polynomial, points)
    ax.plot(points[:, axis], values, "-" if polytope.dim else "o", color=BLUE)
    ax.fill_between(points[:, axis], values, color=BLUE, alpha=0.2)
    ax.set(xlabel=plain(polytope.names[axis]), ylabel=label)


def _over_polygon(ax: Any, polytope: Polytope, polynomial: Polynomial, label: str) -> None:
    space = plane_of(polytope)
    triangles = np.array([each.vertices for each in simplices(polytope)], dtype=float)
    steps = max(2, int((2 * _GRID_POINTS / len(triangles)) ** 0.5))
    shares = np.array([(i, j, steps - i - j) for i in range(steps + 1) for j in range(steps + 1 - i)]) / steps
    points = (shares @ triangles).reshape(-1, len(polytope.names))
    shading = ax.tricontourf(*space.place(points).T, _values(polytope, polynomial, points), levels=14)
    ax.fill(*space.faces()[0].T, fill=False, color="black")
    ax.figure.colorbar(shading, ax=ax, label=label)
    ax.set(
        xlabel=plain(space.labels[0]),
        ylabel=plain(space.labels[1]),
        aspect="equal" if space.is_to_scale else "auto",
    )
