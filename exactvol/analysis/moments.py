"""Exact moments of variables and linear expressions under the uniform distribution."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import sympy
from flint import fmpq

from exactvol.display.symbolic import times_square_root, to_sympy
from exactvol.engines import statistics
from exactvol.errors import InputError
from exactvol.exact.linear import Linear
from exactvol.geometry.body import Body
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.runtime.deadline import within

Result = TypeVar("Result")


def _on_body(
    compute: Callable[..., Result], polytope: Polytope, expressions: Iterable[Any], time_limit: float | None
) -> Result:
    forms = [region_of(polytope).expression(expression) for expression in expressions]

    def work() -> Result:
        chart = region_of(polytope).bounded_chart()
        return compute(chart.body, *map(chart.pull_back, forms))

    return within(time_limit, work)


def mean(polytope: Polytope, expression: Any, *, time_limit: float | None = None) -> sympy.Rational:
    """The exact mean of a variable or a linear expression.

    >>> ev.mean(catalogue.simplex(2), "x1")
    1/3
    """
    return to_sympy(_on_body(statistics.mean, polytope, [expression], time_limit))


def covariance(
    polytope: Polytope, first: Any, second: Any, *, time_limit: float | None = None
) -> sympy.Rational:
    """The exact covariance of two variables or linear expressions.

    >>> ev.covariance(catalogue.simplex(2), "x1", "x2")
    -1/36
    """
    return to_sympy(_on_body(statistics.covariance, polytope, [first, second], time_limit))


def variance(polytope: Polytope, expression: Any, *, time_limit: float | None = None) -> sympy.Rational:
    """The exact variance of a variable or a linear expression.

    >>> ev.variance(catalogue.cube(2), "x1 - x2")
    1/6
    """
    return covariance(polytope, expression, expression, time_limit=time_limit)


def correlation(
    polytope: Polytope, first: Any, second: Any, *, time_limit: float | None = None
) -> sympy.Expr:
    """The exact correlation of two variables or linear expressions, neither of them constant.

    >>> ev.correlation(catalogue.cube(2), "x1", "x1 + x2")
    sqrt(2)/2
    """

    def compute(body: Body, one: Linear[int], other: Linear[int]) -> tuple[fmpq, fmpq]:
        for form, stated in ((one, first), (other, second)):
            if not form.terms:
                raise InputError(f"{stated} is constant, so it has no correlation")
        spread = statistics.covariance(body, one, one) * statistics.covariance(body, other, other)
        return statistics.covariance(body, one, other), 1 / spread

    return times_square_root(*_on_body(compute, polytope, [first, second], time_limit))
