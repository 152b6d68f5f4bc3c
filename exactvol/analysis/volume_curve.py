"""The volume as a function of a parameter that only shifts constraints.

With the parameter as one more variable, the sets are the slices of one polytope. So their volume is in proportion
to the parameter's density there, and one slice gives the factor.
"""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from flint import fmpq, fmpq_poly, fmpz

from exactvol.analysis.refinement import answers, read_digits
from exactvol.analysis.volume import volume
from exactvol.choices import MEASURES, METHODS
from exactvol.display.notices import covered, introduced, with_notice
from exactvol.display.symbolic import split_surd
from exactvol.engines import planner
from exactvol.engines.queries import Densities, Distribution, Probabilities, Query, Volume
from exactvol.errors import InputError, quoted, require_choice, unknown, warn
from exactvol.exact.interval import Interval, Surd, Value
from exactvol.exact.linear import Linear, Relation
from exactvol.exact.precision import EXACT, Precision
from exactvol.exact.rationals import ZERO
from exactvol.exact.representations import Constraints
from exactvol.geometry.body import Body
from exactvol.geometry.measures import has_no_volume, in_measure
from exactvol.geometry.polytope import Polytope, polytope_from, polytope_of, region_of
from exactvol.geometry.region import Region
from exactvol.reading.names import as_list
from exactvol.reading.numbers import rational
from exactvol.reading.statements import read_system
from exactvol.results.answers import Answer
from exactvol.results.function import Function, Pointwise
from exactvol.results.marginal import cumulative
from exactvol.results.piecewise import Piecewise, combine
from exactvol.runtime.processes.timeout import run_with_timeout


def volume_curve(
    relations: Any,
    parameter: Any,
    span: Sequence[Any],
    *,
    variables: Iterable[Any] | None = None,
    parameters: Mapping[Any, Any] | None = None,
    measure: str = "euclidean",
    digits: int | None = None,
    method: str = "auto",
    time_limit: float | None = None,
) -> Any:
    """Return the volume as a function of a parameter that only shifts constraints.

    Parameters
    ----------
    relations : str, sympy relation, or a list or dict of them
        Relations as for `Polytope.from_relations`. The parameter must not multiply a variable.
    parameter : str or sympy.Symbol
        The parameter that varies.
    span : pair of numbers
        Its least and its greatest value, (low, high).
    variables : list of str or sympy.Symbol, optional
        The variables, in order. By default they are all the symbols that are not parameters.
    parameters : dict, optional
        The value of each other parameter, by name or by symbol.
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
    Piecewise or callable
        The curve on the span. It is the volume in the sets' usual dimension, so 0 where a set is empty or
        collapses. With `digits` it has no pieces, and is worked out at each call, under the same time limit.

    Raises
    ------
    InputError
        If the relations cannot be read, the parameter is absent or does more than shift constants, low is not
        below high, or an option is invalid.
    UnboundedError
        If the sets are unbounded.
    LimitError
        If the work passes a limit of docs/formats.md, or the time limit (`TimeLimitError`).

    Warns
    -----
    RoundingWarning
        If rounding in the data alone decides the dimension or empties the set.
    UserWarning
        If the set is empty on the whole span, or at all but one value.

    Examples
    --------
    >>> curve = ev.volume_curve(["0 <= x, y, z <= 1", "x + y + z <= a"], "a", (0, 3))
    >>> curve.pieces[1], curve("3/2")
    ((1, 2, (1/2, -3/2, 3/2, -1/3)), 1/2)
    """
    require_choice("measure", measure, MEASURES)
    require_choice("method", method, METHODS)
    ends, count = _read_span(span), read_digits(digits)

    def compute() -> Function:
        lifted = _lifted(_reusable(relations), parameter, ends, _reusable(variables), parameters)
        slices = _slices(_Lifted(lifted, str(parameter)), *ends, measure, method)
        if count is not None:
            curve: Function = Pointwise(
                "enclosure", partial(_proven, slices, count, time_limit), ends, is_curve=True
            )
        elif slices:
            with covered():
                curve = slices.exactly(*ends)
        else:
            curve = Piecewise([], [fmpq_poly()]).on_range(*ends, ZERO, fmpz(1))
        if slices and slices.at_middle.notice:  # that set has the dimension of the whole curve
            return with_notice(
                curve, introduced(f"At {parameter} = {slices.middle}", slices.at_middle.notice)
            )
        return curve

    return run_with_timeout(time_limit, compute).labelled(f"{measure} volume", str(parameter))


def _read_span(span: Any) -> tuple[fmpq, fmpq]:
    ends = list(map(rational, as_list(span, "the span of the parameter")))
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"the span must be (low, high) with low < high, not {quoted(span)}")
    return ends[0], ends[1]


def _reusable(statement: Any) -> Any:
    if isinstance(statement, Mapping):
        return {label: _reusable(part) for label, part in statement.items()}
    is_plain_list = isinstance(statement, Iterator) or type(statement) in (list, tuple)
    return list(map(_reusable, statement)) if is_plain_list else statement


def _lifted(
    relations: Any,
    parameter: Any,
    span: tuple[fmpq, fmpq],
    variables: Any,
    parameters: Mapping[Any, Any] | None,
) -> Polytope:
    if parameters is not None and not hasattr(parameters, "items"):
        raise InputError(f"parameters must map names to values, not be {quoted(parameters)}")
    name, (low, high) = str(parameter), span
    others = {
        key: value for key, value in ({} if parameters is None else parameters).items() if str(key) != name
    }
    listed = None if variables is None else as_list(variables, "variables")
    if name in map(str, listed or ()):
        raise InputError(f"{name} is both a variable and a parameter")

    def read_at(value: fmpq) -> None:
        with warnings.catch_warnings(action="ignore"):
            read_system(relations, listed, others | {parameter: value})

    try:
        lifted = polytope_from(
            lambda: Region(*read_system(relations, listed and [*listed, parameter], others, certain=[name])),
            None,
        )
    except InputError as error:
        read_at(low + (high - low) * fmpq(617, 997))  # any other fault shows here
        raise InputError(
            f"{name} does more than shift constants, so the volume is no piecewise polynomial in it; "
            f"use ev.sweep (exactvol sweep) for chosen values. With {name} as a variable, {str(error).partition(';')[0]}"
        ) from None
    if name not in lifted.names:
        raise unknown("parameter", name, lifted.names)
    floor, cap = region_of(lifted).bounds[lifted.names.index(name)]
    if floor == 0 > low or cap == 0 < high:  # perhaps a symbol's declared sign, which the span must respect
        for end in span:
            read_at(end)
    return lifted


class _Lifted:
    """The relations in the variables and the parameter, apart from those that the parameter is not in."""

    def __init__(self, lifted: Polytope, name: str) -> None:
        self.names, self.name, self.at = lifted.names, name, lifted.names.index(name)
        every = region_of(lifted).constraints().all_relations()
        self.fixed = [each for each in every if self.at not in each.form.terms]
        self.moving = [each for each in every if self.at in each.form.terms]
        if not self.moving:
            raise InputError(f"no relation depends on the parameter {quoted(name)}")
        if len(self.names) == 1:
            raise InputError(f"the relations have no variable besides the parameter {quoted(name)}")
        for each in self.moving:
            if each.sense == "=" and len(each.form.terms) == 1:
                raise InputError(
                    f"{quoted(each.text(self.names.__getitem__))} fixes the parameter; leave it out"
                )

    def region(self, added: Iterable[Relation[int]] = ()) -> Region:
        return _region([*self.fixed, *self.moving, *added], self.names)

    def at_value(self, form: Linear[int], value: fmpq) -> Linear[int]:
        terms = {j - (j > self.at): c for j, c in form.terms.items() if j != self.at}
        return Linear(terms, form.constant + form.terms.get(self.at, ZERO) * value)

    def slice(self, relations: Iterable[Relation[int]], value: fmpq) -> Region:
        moved = [replace(each, form=self.at_value(each.form, value)) for each in relations]
        return _region(moved, self.names[: self.at] + self.names[self.at + 1 :])


def _region(relations: Sequence[Relation[int]], names: Sequence[str]) -> Region:
    return Region(Constraints(tuple(relations), ((None, None),) * len(names)), names, {})


@dataclass(frozen=True)
class _Slices:
    """The slices of a lifted polytope.

    Their volumes are in proportion to the density of an expression, or to the probability on one side of a
    value.
    """

    body: Body
    form: Linear[int]
    side: int  # 1 for at most the value, -1 for at least, and 0 for the density
    middle: fmpq
    at_middle: Polytope
    measure: str
    method: str

    def exactly(self, low: fmpq, high: fmpq) -> Piecewise:
        below = cumulative(planner.solve(self.body, Distribution(self.form), EXACT, self.method))
        if self.side:
            shape = combine(
                [(fmpq(int(self.side < 0)), Piecewise([], [fmpq_poly([1])])), (fmpq(self.side), below)]
            )
        else:
            shape = below.derivative()
        factor, radicand = split_surd(volume(self.at_middle, self.method, self.measure))
        return shape.on_range(low, high, factor / shape.exactly_at(self.middle), radicand)

    def volumes(self, points: Sequence[fmpq], precision: Precision) -> list[Value | Surd]:
        *shapes, at_middle = self._shapes([*points, self.middle], precision)
        if not Interval.of(at_middle).mignitude:
            return self.volumes(points, precision.with_guard(precision.bits or 0))
        chart = region_of(self.at_middle).bounded_chart()
        factor = planner.solve(chart.body, Volume(), precision, self.method) / at_middle
        return [in_measure(shape * factor, chart, self.measure) for shape in shapes]

    def _shapes(self, points: Sequence[fmpq], precision: Precision) -> list[Value]:
        low, high = self.body.extent(self.form)
        if self.side:
            inner = tuple(x for x in points if low < x < high)
            query: Query[list[Value]] = Probabilities(
                tuple((self.form.plus(-x).times(fmpq(-self.side)),) for x in inner)
            )
        else:
            query = Densities(self.form, inner := tuple(x for x in points if low <= x <= high))
        found = dict(zip(inner, planner.solve(self.body, query, precision, self.method), strict=True))
        return [
            found.get(x, fmpq(int(x >= high if self.side > 0 else self.side < 0 and x <= low)))
            for x in points
        ]


def _proven(
    slices: _Slices | None, digits: int, time_limit: float | None, points: Sequence[fmpq]
) -> list[Answer]:
    def compute(positions: Sequence[int], precision: Precision) -> Sequence[Value | Surd]:
        return (
            slices.volumes([points[n] for n in positions], precision) if slices else [ZERO] * len(positions)
        )

    return run_with_timeout(time_limit, lambda: answers(len(points), compute, digits))


def _slices(lifted: _Lifted, low: fmpq, high: fmpq, measure: str, method: str) -> _Slices | None:
    """Return what gives the volume at each value, or None if it is 0 throughout."""
    parameter = Linear.variable(lifted.at)
    spanned = lifted.region([Relation(parameter.plus(-low)), Relation((-parameter).plus(high))])
    if spanned.chart is None:
        warn(f"the set is empty for every {lifted.name} from {low} to {high}")
        return None
    chart = spanned.bounded_chart()
    bottom, top = chart.body.extent(chart.variables[lifted.at])
    if top == bottom:
        warn(f"the set is empty except at {lifted.name} = {top}, and the curve leaves that one value out")
        return None
    middle = _short_fraction_between(bottom, top)
    at_middle = polytope_of(lifted.slice([*lifted.fixed, *lifted.moving], middle))
    if has_no_volume(region_of(at_middle).chart, measure):
        return None
    return _Slices(*(_under_one_cut(lifted) or _density(lifted, spanned)), middle, at_middle, measure, method)


def _short_fraction_between(low: fmpq, high: fmpq) -> fmpq:
    step = fmpq(2) ** max(abs(low), abs(high)).ceil().bit_length()
    while (value := ((low / step).floor() + 1) * step) >= high:
        step /= 2
    return value


def _under_one_cut(lifted: _Lifted) -> tuple[Body, Linear[int], int] | None:
    """Return the body, the expression and the side, if only one cut moves.

    It gives a distribution function, for which a box or another product need not be lifted.
    """
    cut, *others = lifted.moving
    chart = None if others or cut.sense == "=" else lifted.slice(lifted.fixed, ZERO).chart
    if chart is None or not chart.body.is_bounded:
        return None
    rate = cut.form.terms[lifted.at]
    threshold = chart.pull_back(lifted.at_value(cut.form, ZERO)).times(-1 / rate)
    return (chart.body, threshold, 1 if rate > 0 else -1) if threshold.terms else None


def _density(lifted: _Lifted, spanned: Region) -> tuple[Body, Linear[int], int]:
    """Return the lifted body and the parameter in it.

    The span would add rows and join the factors of a product, so it is left out where the rest is bounded.
    """
    chart = lifted.region().chart
    if chart is None or not chart.body.is_bounded:
        chart = spanned.bounded_chart()
    return chart.body, chart.variables[lifted.at], 0
