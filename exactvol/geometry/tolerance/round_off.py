"""Tiny numbers that are a zero after rounding, such as 0.1 + 0.2 - 0.3 or cos(pi / 2)."""

import math
from collections.abc import Iterable
from dataclasses import replace

from flint import fmpq

from exactvol.exact.linear import Linear
from exactvol.exact.rationals import ZERO, decimal_length, to_float
from exactvol.exact.representations import Constraints, Generators

# A residue is this much smaller than the numbers that it came from.
_LEAST, _MOST = 2.0**-59, 2.0**-47
_TINY = fmpq(1, 2**36)  # above every residue
_FULL_DIGITS = 12


def largest_residue(largest_number: float) -> float:
    return _MOST * min(largest_number, 1000)


def find_residues(given: Constraints | Generators, trust_size: bool) -> set[fmpq]:
    """Return the tiny numbers that rounding has left in place of 0.

    An honest number may be as small, so its bits must give it away.

    If size is trusted, a coordinate that is that small in every point counts too.
    """
    if not any(number and -_TINY < number < _TINY for column in _columns(given) for number in column):
        return set()
    columns = [[(abs(to_float(number)), number) for number in column if number] for column in _columns(given)]
    largest = max((size for column in columns for size, _ in column), default=0.0)
    least, most = _LEAST * min(largest, 1), largest_residue(largest)
    found = set()
    for column in columns:
        if trust_size and isinstance(given, Generators) and least < max(column, default=(0,))[0] < most:
            found |= {number for _, number in column if number.p.bit_length() > 30}
        found |= {
            number
            for size, number in column
            if least < size < most and (_has_few_bits(size) or _is_whole(size / math.cos(math.pi / 2)))
        }
    return found


def solver_zeros(given: Constraints, tolerance: float) -> set[fmpq]:
    """Find the tiny bounds with a float's full length. A solver reports a flux that is 0 as such a number."""
    ends = [(abs(to_float(end)), end) for pair in given.bounds for end in pair if end]
    most = tolerance * min(max((size for size, _ in ends), default=0.0), 1)
    return {end for size, end in ends if size < most and decimal_length(end) >= _FULL_DIGITS}


def _has_few_bits(size: float) -> bool:
    return (math.frexp(size)[0] * 256).is_integer()


def _is_whole(ratio: float) -> bool:
    return ratio > 0.5 and abs(ratio - round(ratio)) < 1e-12


def _columns(given: Constraints | Generators) -> Iterable[Iterable[fmpq]]:
    if isinstance(given, Generators):
        return zip(*given.points, strict=True)
    return ((each.form.constant, *each.form.terms.values()) for each in given.all_relations())


def without_residues(given: Constraints | Generators, residues: set[fmpq]) -> Constraints | Generators:
    def cleared(number: fmpq) -> fmpq:
        return ZERO if number in residues or -number in residues else number

    def cleared_form(form: Linear[int]) -> Linear[int]:
        return Linear({j: c for j, c in form.terms.items() if cleared(c)}, cleared(form.constant))

    if isinstance(given, Generators):
        return replace(given, points=tuple(tuple(map(cleared, point)) for point in given.points))
    return Constraints(
        tuple(replace(each, form=cleared_form(each.form)) for each in given.relations),
        tuple((floor and cleared(floor), cap and cleared(cap)) for floor, cap in given.bounds),
    )
