"""How much of the volume survives when variables are capped at a share of their range."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from exactvol.analysis.solvers.choice import solver_for
from exactvol.analysis.solvers.solver import Solver
from exactvol.choices import CAPS
from exactvol.display.notices import noticed
from exactvol.errors import InputError, quoted, require_choice
from exactvol.exact.linear import Linear, Relation, from_row
from exactvol.exact.rationals import ZERO
from exactvol.exact.representations import Bound, Constraints
from exactvol.geometry.affine_hull.from_constraints import chart_from_constraints
from exactvol.geometry.chart import Chart
from exactvol.geometry.parametrisation import Parametrisation
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.reading.names import target_text
from exactvol.reading.numbers import rational
from exactvol.results.answers import Answer
from exactvol.results.estimate import Estimate
from exactvol.results.function import Function
from exactvol.runtime.randomness import Seed

_CURVE_TITLE = "knock-out ratio of "


@dataclass(frozen=True)
class Cap:
    """A cap that keeps form <= alpha * size, where the form is a variable or its negative."""

    form: Linear[int]
    size: fmpq


def caps_of(solver: Solver, target: Any, kind: str = "declared") -> list[Cap]:
    require_choice("kind of caps", kind, CAPS)
    region = region_of(solver.polytope)
    positions = region.members(target)
    return caps_in(solver.space, region.bounds, positions, kind)


def caps_in(
    space: Parametrisation, bounds: Sequence[Bound], positions: Sequence[int], kind: str
) -> list[Cap]:
    caps = []
    for position in positions:
        form = Linear.variable(position)
        floor, cap = bounds[position] if kind == "declared" else (None, None)
        upper = space.upper_bound(form) if cap is None else cap
        lower = space.upper_bound(-form) if floor is None else -floor
        caps.append(Cap(form, upper))
        if lower > 0:
            caps.append(Cap(-form, lower))
    return caps


def survival(caps: Sequence[Cap], alpha: fmpq) -> list[Relation[int]]:
    """Return the relations that a point must meet to survive."""
    return [Relation((-cap.form).plus(alpha * cap.size)) for cap in caps]


def surviving_dim(chart: Chart, survives: Sequence[Relation[int]]) -> int:
    """Return the dimension of the part that meets some relations, and -1 if there is none."""
    _, factor, cuts = chart.body.restrict_to_support(
        [chart.pull_back(relation.form) for relation in survives]
    )
    relations = tuple(map(Relation, [*map(from_row, factor.facets), *cuts]))
    part = chart_from_constraints(Constraints(relations, ((None, None),) * factor.dim))
    return -1 if part is None else chart.body.dim - factor.dim + part.body.dim


def read_alpha(alpha: Any) -> fmpq:
    value = rational(alpha)
    if not 0 <= value <= 1:
        raise InputError(f"alpha must be between 0 and 1, not {quoted(value)}")
    return value


def _ratio(solver: Solver, target: Any, alpha: fmpq, caps: str) -> Answer:
    return solver.probabilities([[survival(caps_of(solver, target, caps), alpha)]])[0]


@noticed
def knockout_ratio(
    polytope: Polytope,
    target: Any,
    alpha: Any,
    *,
    caps: str = "declared",
    method: str = "auto",
    digits: int | None = None,
    samples: Any = None,
    time_limit: float | None = None,
) -> Answer:
    """Return the share of the volume that is left when a target is held to alpha times its cap.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    target : str, sympy.Symbol, or a list of them
        The variable or group to knock out. Those of a list are knocked out together.
    alpha : number or str
        The share of each cap that is allowed, from 0 to 1. A negative floor shrinks by the same share.
    caps : {"declared", "feasible"}, default "declared"
        Whether a cap is the declared bound, where there is one, or the end of the variable's true range.
    method : {"auto", "placing", "triangulation", "delaunay", "lawrence", "descent", "fourier", "blocks", "symmetry"}
        The engine. The default, "auto", takes the one that is expected to be quickest; see docs/methods.md.
    digits : int, optional
        Prove this many digits instead of finding the exact value, which is often far quicker.
    samples : Samples, array_like, data frame or path, optional
        Estimate from these draws: the result of `sample`, or any that `verify` takes. Not with `digits` or
        `method`.
    time_limit : float, optional
        Seconds after which `TimeLimitError` is raised.

    Returns
    -------
    sympy.Rational, Enclosure or Estimate
        The ratio, which is 0 if what survives has a lower dimension. An `Enclosure` if `digits` is given, and
        an `Estimate` if `samples` is.

    Raises
    ------
    InputError
        If the target is unknown, `alpha` is out of range, an option is invalid, or `samples` do not fit the
        polytope.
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
    >>> ev.knockout_ratio(catalogue.simplex(3), "x1", "1/2")
    7/8
    """
    solver, share = solver_for(polytope, digits, method, samples, time_limit), read_alpha(alpha)
    return solver.run(lambda: _ratio(solver, target, share, caps))


@noticed
def estimate_knockout_ratio(
    polytope: Polytope,
    target: Any,
    alpha: Any,
    draws: int = 10_000,
    rng: Seed = 0,
    *,
    samples: Any = None,
    caps: str = "declared",
) -> Estimate:
    """Estimate a knock-out ratio as the share of uniform draws that survive.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    target : str, sympy.Symbol, or a list of them
        The variable or group to knock out. Those of a list are knocked out together.
    alpha : number or str
        The share of each cap that is allowed, from 0 to 1. A negative floor shrinks by the same share.
    draws : int, default 10000
        The number of draws in each of four chains.
    rng : int, numpy.random.Generator or None, default 0
        The seed or the source of the random numbers. None gives new ones each time.
    samples : Samples, array_like, data frame or path, optional
        Estimate from these draws: the result of `sample`, or any that `verify` takes. Then `draws` and `rng`
        are not used.
    caps : {"declared", "feasible"}, default "declared"
        Whether a cap is the declared bound, where there is one, or the end of the variable's true range.

    Returns
    -------
    Estimate
        The ratio, with its standard error and a 95% interval.

    Raises
    ------
    InputError
        If the target is unknown, `alpha` is out of range, an option is invalid, or `samples` cannot be read.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    LimitError
        If the draws would pass a limit of docs/formats.md.

    Warns
    -----
    MixingWarning
        If the new chains have not mixed.
    UserWarning
        If `samples` lie outside the polytope or were drawn from another description of one, or reading them
        rests on a guess.

    Examples
    --------
    >>> low, high = ev.estimate_knockout_ratio(catalogue.simplex(3), "x1", "1/2").interval
    >>> 0.86 < low < high < 0.89
    True
    """
    from exactvol.analysis.solvers.sampled import SampledSolver
    from exactvol.montecarlo.sampling.sampler import sample

    share, solver = read_alpha(alpha), SampledSolver(polytope, None, samples, is_strict=False)
    if samples is None and solver.varying(survival(caps_of(solver, target, caps), share)):
        solver = SampledSolver(polytope, None, sample(polytope, draws, rng=rng))
    return _ratio(solver, target, share, caps)


@noticed
def knockout_curve(
    polytope: Polytope,
    target: Any,
    *,
    caps: str = "declared",
    digits: int | None = None,
    method: str = "auto",
    samples: Any = None,
    time_limit: float | None = None,
) -> Any:
    """Return the knock-out ratio as a function of alpha on [0, 1].

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    target : str, sympy.Symbol, or a list of them
        The variable or group to knock out. Those of a list are knocked out together.
    caps : {"declared", "feasible"}, default "declared"
        Whether a cap is the declared bound, where there is one, or the end of the variable's true range.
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
    Piecewise or callable
        The curve. With `digits` or `samples`, it has no pieces, and is worked out at each call; with
        `digits`, under the same time limit.

    Raises
    ------
    InputError
        If the target is unknown, an option is invalid, or `samples` do not fit the polytope.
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
    >>> ev.knockout_curve(catalogue.simplex(2), "x1").to_sympy()
    Piecewise((-alpha**2 + 2*alpha, (alpha >= 0) & (alpha <= 1)))
    >>> ev.knockout_curve(catalogue.simplex(2), "x1", digits=4)("1/3")
    0.5556 (4 proven digits)
    """
    solver = solver_for(polytope, digits, method, samples, time_limit)
    return label_curve(solver.run(lambda: curve_of_caps(solver, caps_of(solver, target, caps))), target)


def label_curve(curve: Function, target: Any) -> Function:
    return curve.labelled(_CURVE_TITLE + target_text(target), "alpha")


def target_of(curve: Function) -> str:
    return curve.title.removeprefix(_CURVE_TITLE)


def shares_of(caps: Sequence[Cap]) -> list[Linear[int]]:
    """Return each variable over its cap. A cap of at most 0 only loosens as alpha falls below 1."""
    return [cap.form.times(1 / cap.size) for cap in caps if cap.size > 0]


def curve_of_caps(solver: Solver, caps: Sequence[Cap]) -> Function:
    """Return the knock-out curve: the distribution function of the largest variable over its cap."""
    constants = {share: solver.space.constant_value(share) for share in shares_of(caps)}
    least = max([ZERO, *(constant for constant in constants.values() if constant is not None)])
    return solver.cdf_of_maximum([share for share, constant in constants.items() if constant is None], least)
