"""Lawrence's signed sum over the vertices (Math. Comp. 57, 1991), with repeated columns merged.

The walk and the sum are compiled; see exactvol/native/lawrence.cpp and docs/methods.md.
"""

from collections import Counter
from collections.abc import Mapping
from math import factorial

from flint import fmpq, fmpq_poly

from exactvol import _native
from exactvol.engines.jumps import Jumps
from exactvol.exact.linear import Linear
from exactvol.exact.numbers import ZERO
from exactvol.geometry.body import Body
from exactvol.geometry.slack_form import Shape
from exactvol.runtime.kernels import native_job


def volume(body: Body) -> fmpq:
    return _integral(body, ()) * body.slack_form.jacobian


def _integral(body: Body, kinds: tuple[int, ...]) -> fmpq:
    """The integral of a product of distinct slacks of these types.

    Splitting a slack in two multiplies by its value, so this is a volume with more repeated columns.
    """

    def compute() -> fmpq:
        types = body.slack_form.types
        counts = [count + kinds.count(kind) for kind, count in enumerate(types.counts)]
        with native_job("Lawrence's sum") as job:
            top, bottom = _native.lawrence_volume(types.root(), counts, job)
        return fmpq(top, bottom) / factorial(body.dim + len(kinds))

    return body.remember(("lawrence", kinds), compute)


def _expectation(body: Body, weights: Mapping[tuple[int, ...], int]) -> fmpq:
    total = sum((weight * _integral(body, kinds) for kinds, weight in weights.items() if weight), ZERO)
    return total / _integral(body, ())


def _weight_by_type(body: Body, shape: Shape) -> Counter[int]:
    totals: Counter[int] = Counter()
    for slack, weight in shape.weights.items():
        totals[body.slack_form.type_of(slack)] += weight
    return totals


def mean(body: Body, form: Linear[int]) -> fmpq:
    shape = body.slack_form.shape(form)
    weights: dict[tuple[int, ...], int] = {
        (kind,): weight for kind, weight in _weight_by_type(body, shape).items()
    }
    return shape.offset + shape.scale * _expectation(body, weights)


def covariance(body: Body, first: Linear[int], second: Linear[int]) -> fmpq:
    one, other = body.slack_form.shape(first), body.slack_form.shape(second)
    weights: Counter[tuple[int, ...]] = Counter()
    others = _weight_by_type(body, other)
    for kind, weight in _weight_by_type(body, one).items():
        for other_kind, other_weight in others.items():
            weights[min(kind, other_kind), max(kind, other_kind)] += weight * other_weight
    # A slack's square integrates to twice the product of two slacks of its type.
    for slack, weight in one.weights.items():
        weights[(body.slack_form.type_of(slack),) * 2] += weight * other.weights.get(slack, 0)
    product = one.scale * other.scale * _expectation(body, weights)
    return product - (mean(body, first) - one.offset) * (mean(body, second) - other.offset)


def jumps(body: Body, form: Linear[int]) -> Jumps:
    """The distribution of a non-constant expression."""
    slack_form = body.slack_form
    shape = slack_form.shape(form)
    levels = [shape.weights.get(slack, 0) for slack in range(slack_form.basics + body.dim)]
    types = slack_form.merge(levels)
    by_type = levels[: slack_form.basics] + [0] * len(types.columns)
    for kind, level in zip(types.of_column, levels[slack_form.basics :], strict=True):
        by_type[kind] = level
    with native_job("Lawrence's sum") as job:
        found = _native.lawrence_jumps(types.root(), types.counts, by_type, job)
    total = _integral(body, ())
    at_level = {}
    for ratio, numerators, denominator in found:
        highest = len(numerators) - 1
        coefficients = [0] * (body.dim + 1)
        for j, numerator in enumerate(numerators):
            coefficients[body.dim - j] = (
                (-1) ** (body.dim - j) * numerator * (factorial(highest) // factorial(j))
            )
        at_level[fmpq(*ratio)] = fmpq_poly(coefficients, denominator * factorial(highest))
    return Jumps(at_level, total).transformed(shape.scale, shape.offset)
