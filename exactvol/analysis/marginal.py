"""The distribution of one expression."""

from typing import Any

from exactvol.analysis.solvers.choice import solver_for
from exactvol.display.notices import noticed
from exactvol.exact.formulas import is_plain
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.results.marginal import Marginal


@noticed
def marginal(
    polytope: Polytope,
    expression: Any,
    *,
    given: Any = None,
    digits: int | None = None,
    method: str = "auto",
    samples: Any = None,
    time_limit: float | None = None,
) -> Marginal:
    """Return the distribution of a variable or a linear expression at a uniform point of the polytope.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    expression : str or sympy.Expr
        A variable or a linear expression, such as "x + 2 y", which may have abs, min, max and count. Wherever it
        is constant it has an atom.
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
    Marginal
        The distribution. With `digits` or `samples`, its `cdf` and `pdf` have no pieces, and are worked out
        at each call; with `digits`, under the same time limit.

    Raises
    ------
    InputError
        If the expression is not linear in the variables, an option is invalid, or `samples` do not fit the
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
    >>> ev.marginal(catalogue.simplex(2), "x1").pdf("1/4")
    3/2
    >>> ev.marginal(catalogue.simplex(2), "x1", digits=6).quantile("1/2")
    0.292893 (6 proven digits)
    """
    solver = solver_for(polytope, digits, method, samples, time_limit)
    form = region_of(polytope).expression(expression, may_be_piecewise=True)
    name = form.text(polytope.names.__getitem__) if is_plain(form) else " ".join(str(expression).split())
    return solver.run_given(given, lambda own: own.marginal(form, name))
