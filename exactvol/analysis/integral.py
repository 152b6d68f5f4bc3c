"""Integrals of polynomials."""

from typing import Any

from exactvol.analysis.refinement import answer
from exactvol.analysis.solvers.choice import proven_solver
from exactvol.choices import MEASURES
from exactvol.display.notices import noticed
from exactvol.errors import require_choice
from exactvol.exact.interval import Interval, Surd
from exactvol.exact.precision import Precision
from exactvol.exact.rationals import ZERO
from exactvol.geometry.measures import has_no_volume, in_measure
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.results.answers import Answer

_ROUGH = Precision(8)


@noticed
def integrate(
    polytope: Polytope,
    polynomial: Any,
    measure: str = "euclidean",
    *,
    digits: int | None = None,
    method: str = "auto",
    time_limit: float | None = None,
) -> Answer:
    """Return the integral of a polynomial over the polytope, in the polytope's own dimension.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded. The integral over the empty set is 0.
    polynomial : str or sympy.Expr
        A polynomial in the variables, such as "x^2 + y". It may have abs, min, max and count.
    measure : {"euclidean", "lattice", "ambient"}, default "euclidean"
        The unit of volume. "euclidean" is a ruler's, and "lattice" gives 1 to a cell of the integer points,
        both in the set's own dimension. "ambient" is the whole space's, so a flat set has volume 0.
    digits : int, optional
        Prove this many digits instead of finding the exact value, which is often far quicker.
    method : {"auto", "placing", "triangulation", "delaunay", "lawrence", "descent", "fourier", "blocks", "symmetry"}
        The engine. The default, "auto", takes the one that is expected to be quickest; see docs/methods.md.
    time_limit : float, optional
        Seconds after which `TimeLimitError` is raised.

    Returns
    -------
    sympy.Expr or Enclosure
        A rational, which in the Euclidean measure of a flat set may be multiplied by a square root. An
        `Enclosure` if `digits` is given.

    Raises
    ------
    InputError
        If `polynomial` is not a polynomial in the variables, or an option is invalid.
    UnboundedError
        If the polytope is unbounded.
    LimitError
        If the work passes a limit of docs/formats.md, or the time limit (`TimeLimitError`).

    Examples
    --------
    >>> ev.integrate(catalogue.cube(2), "x1^2 x2")
    1/6
    >>> ev.integrate(ev.Polytope.from_relations(["x, y >= 0", "x + y = 1"]), "x y")
    sqrt(2)/6
    """
    require_choice("measure", measure, MEASURES)
    solver = proven_solver(polytope, digits, method, time_limit)

    def compute() -> Answer:
        stated = region_of(polytope).polynomials([polynomial])
        if has_no_volume(region_of(polytope).chart, measure):
            return answer(lambda _: ZERO, solver.digits)
        mean = solver.polynomial_moment(stated)

        def integral(precision: Precision) -> Surd:
            return in_measure(solver.volume(precision) * mean(precision), solver.chart, measure)

        def scale() -> Any:
            volume = in_measure(solver.volume(_ROUGH), solver.chart, measure)
            return (volume.factor * Interval.of(volume.radicand).root(2, 8)).lower * mean.scale()

        return answer(integral, solver.digits, scale)

    return solver.run(compute)
