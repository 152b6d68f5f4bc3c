"""Moments of variables and polynomials under the uniform distribution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from exactvol.analysis.refinement import read_digits
from exactvol.analysis.solvers.choice import solver_for
from exactvol.analysis.solvers.solver import Covariance, Solver
from exactvol.display.frames import Answers, data_frame
from exactvol.display.markup import counted, html_report, text_report
from exactvol.display.notices import Noticed, noticed
from exactvol.errors import InputError
from exactvol.exact.linear import Linear
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.results.answers import ADJECTIVES, Answer, answer_text

_SHOWN_ROWS = 20


def _moment(solver: Solver, expressions: Sequence[Any], given: Any) -> Answer:
    return solver.run_given(
        given, lambda own: own.moment(region_of(solver.polytope).polynomials(expressions))
    )


@noticed
def mean(
    polytope: Polytope,
    expression: Any,
    *,
    given: Any = None,
    digits: int | None = None,
    method: str = "auto",
    samples: Any = None,
    time_limit: float | None = None,
) -> Answer:
    """Return the mean of a variable or a polynomial at a uniform point of the polytope.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    expression : str or sympy.Expr
        A variable or a polynomial, such as "x^2 + y". It may have abs, min, max and count.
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
        If an expression is not a polynomial in the variables, an option is invalid, or `samples` do not fit
        the polytope.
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
    >>> ev.mean(catalogue.simplex(2), "x1"), ev.mean(catalogue.simplex(2), "x1^2 + x2^2")
    (1/3, 1/3)
    """
    return _moment(solver_for(polytope, digits, method, samples, time_limit), [expression], given)


@noticed
def covariance(
    polytope: Polytope,
    first: Any,
    second: Any,
    *,
    given: Any = None,
    digits: int | None = None,
    method: str = "auto",
    samples: Any = None,
    time_limit: float | None = None,
) -> Answer:
    """Return the covariance of two variables or polynomials at a uniform point of the polytope.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    first, second : str or sympy.Expr
        Each is a variable or a polynomial, such as "x^2 + y". It may have abs, min, max and count.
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
        If an expression is not a polynomial in the variables, an option is invalid, or `samples` do not fit
        the polytope.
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
    >>> ev.covariance(catalogue.simplex(2), "x1", "x2")
    -1/36
    """
    return _moment(solver_for(polytope, digits, method, samples, time_limit), [first, second], given)


@noticed
def variance(
    polytope: Polytope,
    expression: Any,
    *,
    given: Any = None,
    digits: int | None = None,
    method: str = "auto",
    samples: Any = None,
    time_limit: float | None = None,
) -> Answer:
    """Return the variance of a variable or a polynomial at a uniform point of the polytope.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    expression : str or sympy.Expr
        A variable or a polynomial, such as "x^2 + y". It may have abs, min, max and count.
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
        If an expression is not a polynomial in the variables, an option is invalid, or `samples` do not fit
        the polytope.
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
    >>> ev.variance(catalogue.cube(2), "x1 - x2")
    1/6
    """
    return _moment(solver_for(polytope, digits, method, samples, time_limit), [expression, expression], given)


@noticed
def correlation(
    polytope: Polytope,
    first: Any,
    second: Any,
    *,
    given: Any = None,
    digits: int | None = None,
    method: str = "auto",
    samples: Any = None,
    time_limit: float | None = None,
) -> Answer:
    """Return the correlation of two variables or polynomials at a uniform point of the polytope.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    first, second : str or sympy.Expr
        Each is a variable or a polynomial, such as "x^2 + y". It may have abs, min, max and count.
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
    sympy.Expr, Enclosure or Estimate
        A rational times a square root. An `Enclosure` if `digits` is given, and an `Estimate` if `samples`
        is.

    Raises
    ------
    InputError
        If an expression is constant on the polytope or is not a polynomial in the variables, an option is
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
    >>> ev.correlation(catalogue.cube(2), "x1", "x1 + x2")
    sqrt(2)/2
    """
    solver = solver_for(polytope, digits, method, samples, time_limit)
    found = solver.run_given(
        given, lambda own: own.correlation(*region_of(polytope).polynomials([first, second]))
    )
    if isinstance(found, int):
        raise InputError(f"{(first, second)[found]} is constant, so it has no correlation")
    return found


@dataclass(frozen=True, repr=False)
class Moments(Noticed):
    """Every variable's mean and variance, and any covariance on request, as `moments` returns them.

    Attributes
    ----------
    mean, variance : dict
        Each variable's, by name: a sympy.Rational, an `Enclosure` or an `Estimate`.
    digits : int or None
        The number of proven digits that was asked for, if any.
    """

    mean: Mapping[str, Answer]
    variance: Mapping[str, Answer]
    digits: int | None
    _polytope: Polytope = field(compare=False)
    _kind: str = field(compare=False)
    _covariance: Covariance = field(compare=False)

    def covariance(self, first: Any, second: Any) -> Answer:
        """Return the covariance of two linear expressions, from the same sums where they suffice.

        Parameters
        ----------
        first, second : str or sympy.Expr
            Each is a variable or a linear expression.

        Returns
        -------
        sympy.Rational, Enclosure or Estimate
            An answer of the same kind as the means.

        Raises
        ------
        InputError
            If an expression is not linear in the variables.
        """
        return self._covariance(*map(region_of(self._polytope).expression, (first, second)))

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each variable, which is also its index.

        Returns
        -------
        pandas.DataFrame
            The columns are `variable`, `mean` and `variance`. Floats stand beside the exact values, the
            proven ends or the standard errors, in columns such as `mean_exact`.
        """
        means, variances = (
            Answers(list(column.values()), self._kind) for column in (self.mean, self.variance)
        )
        return data_frame(
            {"variable": list(self.mean), "mean": means, "variance": variances}, list(self.mean)
        )

    def _title(self) -> str:
        return f"{ADJECTIVES[self._kind]} moments of {counted(len(self.mean), 'variable')}"

    def _rows(self) -> list[list[str]]:
        rows = [
            [name, *(answer_text(each[name]) for each in (self.mean, self.variance))]
            for name in list(self.mean)[:_SHOWN_ROWS]
        ]
        if hidden := len(self.mean) - len(rows):
            rows.append([f"and {hidden} more", "", ""])
        return rows

    def __repr__(self) -> str:
        return text_report(self._title(), ["", "Mean", "Variance"], self._rows())

    def _repr_html_(self) -> str:
        return html_report(self._title(), ["Variable", "Mean", "Variance"], self._rows())


@noticed
def moments(
    polytope: Polytope,
    digits: int | None = None,
    *,
    method: str = "auto",
    samples: Any = None,
    time_limit: float | None = None,
) -> Moments:
    """Return all the variables' means, variances and covariances, from one pass.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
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
    Moments
        Its answers are exact, or each an `Enclosure` if `digits` is given, or an `Estimate` if `samples` is.

    Raises
    ------
    InputError
        If an option is invalid, or `samples` do not fit the polytope.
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
    >>> found = ev.moments(catalogue.simplex(2))
    >>> found.mean["x1"], found.variance["x2"], found.covariance("x1", "x2")
    (1/3, 1/18, -1/36)
    """
    solver, names = solver_for(polytope, digits, method, samples, time_limit), region_of(polytope).names
    wanted = [[Linear.variable(position)] * order for order in (1, 2) for position in range(len(names))]
    found, further = solver.run(lambda: solver.linear_moments(wanted))
    means, variances = (dict(zip(names, found[start:], strict=False)) for start in (0, len(names)))
    return Moments(means, variances, read_digits(digits), polytope, solver.kind, further)
