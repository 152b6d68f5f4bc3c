"""A polytope in the form that samplers take."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from flint import fmpq

from exactvol.errors import InputError
from exactvol.exact.rationals import primitive, to_float
from exactvol.geometry.body import Body
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.geometry.sparse.interior import float_matrix
from exactvol.montecarlo.sampling.rounded import rounded_body, variable_walk
from exactvol.reading.draws import Floats

# Rows of whole numbers up to this size are handed over as they are, so that nothing is rounded.
_SMALL = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """The full-dimensional set of the points y with A @ y <= b, as `problem` returns it.

    Attributes
    ----------
    A : numpy.ndarray
        Floats in the shape (row, coordinate).
    b : numpy.ndarray
        A float for each row.
    start : numpy.ndarray
        A point well inside: the analytic centre.
    names : tuple of str
        The variables that serve as the coordinates. The polytope's equations fix the others. Rounded
        coordinates are no variables, and are called y1, y2 and so on.
    """

    A: Floats
    b: Floats
    start: Floats
    names: tuple[str, ...]
    _offsets: Floats = field(kw_only=True)
    _slopes: Floats = field(kw_only=True)

    def lift(self, points: Any) -> Floats:
        """Return points in all of the polytope's variables. Uniform points stay uniform.

        Parameters
        ----------
        points : array_like
            One point, or an array whose last axis is the coordinate.

        Returns
        -------
        numpy.ndarray
            The same shape, with the polytope's variables along the last axis.

        Raises
        ------
        InputError
            If the points are not numbers, or the last axis has another length.
        """
        try:
            array = np.asarray(points, dtype=float)
        except (TypeError, ValueError):
            raise InputError("the points are not a rectangular array of numbers") from None
        if array.shape[-1:] != self.start.shape:
            raise InputError(f"the points have shape {array.shape}; expected (..., {len(self.start)})")
        return self._offsets + array @ self._slopes

    def __repr__(self) -> str:
        return f"Problem: A @ y <= b, with A of shape {self.A.shape}"


def _rows(body: Body) -> Floats:
    """Return the facets, or all the rows if it would take long to tell which are facets."""
    is_quick = body.points is not None or body.seconds_to_cut < 3
    rows = []
    for row in map(primitive, body.facets if is_quick else body.rows):
        top = max(map(abs, row[1:]))
        rows.append([to_float(fmpq(entry, top if top > _SMALL else 1)) if entry else 0.0 for entry in row])
    return np.array(rows)


def problem(polytope: Polytope, *, rounded: bool = False) -> Problem:
    """Return a polytope as a full-dimensional system A @ y <= b with a start, and a way back to its variables.

    Equations, hidden ones too, are solved exactly.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded, and more than a point.
    rounded : bool, default False
        Whether to change to coordinates in which the body has no thin directions. A sampler that does no
        rounding of its own needs that on most real models.

    Returns
    -------
    Problem
        `A`, `b`, `start` and `lift`.

    Raises
    ------
    InputError
        If the polytope is a single point.
    EmptyError, UnboundedError
        If it is empty or unbounded.

    Examples
    --------
    >>> from exactvol import testing
    >>> task = testing.problem(ev.Polytope.from_relations("x, y, z >= 0; x + y + z = 3"))
    >>> task.A.shape, task.lift(task.start).round(3)
    ((3, 2), array([1., 1., 1.]))
    """
    space = region_of(polytope).bounded_parametrisation() if rounded else region_of(polytope).bounded_chart()
    if not space.dim:
        raise InputError("the polytope is a single point, so there is nothing to sample")
    if rounded:
        walk = variable_walk(space)
        names = tuple(f"y{n + 1}" for n in range(space.dim))
        return Problem(
            0.0 - walk.rates.toarray(order="C"),
            walk.slacks,
            np.zeros(len(names)),
            names,
            _offsets=walk.offsets,
            _slopes=walk.outputs.toarray().T,
        )
    chart = region_of(polytope).bounded_chart()
    rows, (slopes, offsets) = _rows(chart.body), float_matrix(chart.variables, chart.dim)
    return Problem(
        0.0 - rows[:, 1:],
        rows[:, 0].copy(),
        np.array(list(map(to_float, rounded_body(chart).centre))),
        tuple(polytope.names[j] for j in chart.free),
        _offsets=offsets,
        _slopes=slopes.T.toarray(order="C"),
    )
