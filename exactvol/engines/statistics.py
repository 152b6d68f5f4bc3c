"""Moments and distributions of linear expressions under the uniform law on a body."""

from collections.abc import Hashable
from functools import reduce
from typing import NamedTuple

from flint import fmpq

from exactvol.engines import lawrence, splines
from exactvol.engines.choice import factors_of, is_known_by_points
from exactvol.engines.jumps import Jumps
from exactvol.exact.linear import Linear
from exactvol.exact.numbers import ONE, ZERO
from exactvol.geometry.body import Body


class Standardised(NamedTuple):
    """An expression is offset + scale * standard; equal keys mean equally distributed standards."""

    key: Hashable
    standard: Linear[int]
    scale: fmpq
    offset: fmpq


def standardise(body: Body, form: Linear[int]) -> Standardised:
    if not form.terms:
        return Standardised((), Linear(), ONE, form.constant)
    shape = body.slack_form.shape(form)
    return Standardised(shape.key, form.plus(-shape.offset).times(1 / shape.scale), shape.scale, shape.offset)


def mean(body: Body, form: Linear[int]) -> fmpq:
    product = factors_of(body)
    total, parts = product.distribute(form)
    for factor, part in zip(product.factors, parts, strict=True):
        if part.terms:
            total += (splines.mean if is_known_by_points(factor) else lawrence.mean)(factor, part)
    return total


def covariance(body: Body, first: Linear[int], second: Linear[int]) -> fmpq:
    product = factors_of(body)
    total = ZERO
    for factor, one, other in zip(
        product.factors, product.distribute(first)[1], product.distribute(second)[1], strict=True
    ):
        if one.terms and other.terms:
            total += (splines.covariance if is_known_by_points(factor) else lawrence.covariance)(
                factor, one, other
            )
    return total


def distribution(body: Body, form: Linear[int]) -> Jumps:
    """Computed once for all expressions that are proportional or exchangeable."""
    key, standard, scale, offset = standardise(body, form)
    return body.remember(("jumps", key), lambda: _distribution(body, standard)).transformed(scale, offset)


def _distribution(body: Body, form: Linear[int]) -> Jumps:
    product = factors_of(body)
    constant, parts = product.distribute(form)
    independent = [
        (splines.jumps if is_known_by_points(factor) else lawrence.jumps)(factor, part)
        for factor, part in zip(product.factors, parts, strict=True)
        if part.terms
    ]
    return reduce(Jumps.convolve, independent, Jumps.point_mass(constant))
