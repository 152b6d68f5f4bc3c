"""Probabilities of events under the uniform distribution."""

from typing import Any

from exactvol.analysis.solvers.choice import solver_for
from exactvol.analysis.solvers.solver import Solver
from exactvol.display.notices import noticed
from exactvol.errors import InputError
from exactvol.exact.formulas import ALWAYS, all_of, any_of, compared
from exactvol.exact.linear import Relation
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.reading.numbers import rational
from exactvol.results.answers import Answer


@noticed
def probability(
    polytope: Polytope,
    event: Any,
    *,
    given: Any = None,
    digits: int | None = None,
    method: str = "auto",
    samples: Any = None,
    time_limit: float | None = None,
) -> Answer:
    """Return the probability that a uniform point of the polytope lies in an event.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    event : str, sympy relation, or a list of them
        Relations, which may be strict and joined by and, or and not, such as "|x - y| < 1/2 or x > 3/4". They
        may have abs, min, max, count and groups; see docs/events.md. Those of a list must all hold.
    given : str, sympy relation, or a list of them, optional
        An event to condition on. A linear equation in it means the slice; see docs/events.md.
    digits : int, optional
        Prove this many digits instead of finding the exact value, which is often far quicker.
    method : {"auto", "placing", "triangulation", "delaunay", "lawrence", "descent", "fourier", "blocks", "symmetry"}
        The engine. The default, "auto", takes the one that is expected to be quickest; see docs/methods.md.
    samples : Samples, array_like, data frame or path, optional
        Estimate from these draws: the result of `sample`, or any that `verify` takes. Not with `digits` or
        `method`.
    time_limit : float, optional
        Seconds after which `TimeLimitError` is raised.

    Returns
    -------
    sympy.Rational, Enclosure or Estimate
        An `Enclosure` if `digits` is given, and an `Estimate` if `samples` is.

    Raises
    ------
    InputError
        If a relation is not linear in the variables, an option is invalid, or `samples` do not fit the
        polytope.
        Also if `given` has probability 0.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    LimitError
        If the work passes a limit of docs/formats.md, or the time limit (`TimeLimitError`).

    Warns
    -----
    UserWarning
        If `samples` were drawn from another description of a polytope, or reading them rests on a guess.

    Examples
    --------
    >>> ev.probability(catalogue.cube(2), "x1 + x2 < 1/2")
    1/8
    """
    solver = solver_for(polytope, digits, method, samples, time_limit)
    return solver.run_given(given, lambda own: own.probability(region_of(polytope).event(event)))


@noticed
def ratio_cdf(
    polytope: Polytope,
    numerator: Any,
    denominator: Any,
    value: Any,
    *,
    given: Any = None,
    digits: int | None = None,
    method: str = "auto",
    samples: Any = None,
    time_limit: float | None = None,
) -> Answer:
    """Return the probability that a ratio of linear expressions is at most `value`.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    numerator, denominator : str or sympy.Expr
        Each is a variable or a linear expression. The denominator may change its sign.
    value : number or str
        The threshold.
    given : str, sympy relation, or a list of them, optional
        An event to condition on. A linear equation in it means the slice; see docs/events.md.
    digits : int, optional
        Prove this many digits instead of finding the exact value, which is often far quicker.
    method : {"auto", "placing", "triangulation", "delaunay", "lawrence", "descent", "fourier", "blocks", "symmetry"}
        The engine. The default, "auto", takes the one that is expected to be quickest; see docs/methods.md.
    samples : Samples, array_like, data frame or path, optional
        Estimate from these draws: the result of `sample`, or any that `verify` takes. Not with `digits` or
        `method`.
    time_limit : float, optional
        Seconds after which `TimeLimitError` is raised.

    Returns
    -------
    sympy.Rational, Enclosure or Estimate
        An `Enclosure` if `digits` is given, and an `Estimate` if `samples` is.

    Raises
    ------
    InputError
        If an expression is not linear in the variables, the denominator is 0 everywhere, an option is
        invalid, or `samples` do not fit the polytope.
        Also if `given` has probability 0.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    LimitError
        If the work passes a limit of docs/formats.md, or the time limit (`TimeLimitError`).

    Warns
    -----
    UserWarning
        If `samples` were drawn from another description of a polytope, or reading them rests on a guess.

    Examples
    --------
    >>> ev.ratio_cdf(catalogue.cube(2), "x1", "x2", 2)
    3/4
    """
    solver = solver_for(polytope, digits, method, samples, time_limit)
    top, bottom = region_of(polytope).expression(numerator), region_of(polytope).expression(denominator)
    margin = bottom.times(rational(value)) - top

    def compute(solver: Solver) -> Answer:
        if solver.space.constant_value(bottom) == 0:
            raise InputError("the denominator is 0 everywhere on the polytope")
        cases = [[Relation(bottom, ">"), Relation(margin)], [Relation(-bottom, ">"), Relation(-margin)]]
        if solver.given != ALWAYS:
            return solver.probability(
                any_of(all_of(compared(own.form, own.sense) for own in case) for case in cases)
            )
        return solver.probabilities([cases])[0]

    return solver.run_given(given, compute)
