"""Exact measures of simplices whose corners are homogeneous integer points."""

from collections.abc import Iterable, Sequence
from math import prod

from flint import fmpq, fmpz, fmpz_mat

from exactvol.exact.numbers import ZERO
from exactvol.geometry.body import Row

Simplex = tuple[int, ...]


def determinant(points: Sequence[Row], simplex: Simplex) -> fmpz:
    return fmpz_mat([list(points[corner]) for corner in simplex]).det()


def scaled_volume(points: Sequence[Row], simplex: Simplex) -> fmpq:
    """d! times the volume."""
    return fmpq(abs(determinant(points, simplex)), prod(points[corner][0] for corner in simplex))


def sum_of(values: Iterable[fmpq]) -> fmpq:
    """Add in a balanced tree, so that long denominators meet as seldom as can be."""
    partial: list[fmpq] = []
    for count, value in enumerate(values, 1):
        for _ in range((count & -count).bit_length() - 1):
            value += partial.pop()
        partial.append(value)
    return sum(reversed(partial), ZERO)
