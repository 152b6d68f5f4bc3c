"""Answers that are proven to some digits, and the loop that raises the precision until they are."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy
from flint import fmpq

from exactvol.display.symbolic import readable_text, split_surd, to_sympy
from exactvol.errors import InputError, require_count
from exactvol.exact.interval import Interval, Value
from exactvol.exact.numbers import ZERO, decimal_exponent, decimal_text, padded_text, to_float
from exactvol.reading.numbers import rational

MOST_DIGITS = 10_000
# The ends carry this many more digits than were asked for.
_GUARD_DIGITS = 3


@dataclass(frozen=True, repr=False)
class Enclosure:
    """Two rationals that are proven to hold an exact value, and agree to `digits` digits.

    >>> box = ev.volume(catalogue.simplex(3), digits=5)
    >>> box, box.lower, box.upper, "1/6" in box
    (0.16667 (5 proven digits), 8333333/50000000, 16666667/100000000, True)
    """

    lower: sympy.Rational
    upper: sympy.Rational
    digits: int

    def __float__(self) -> float:
        return to_float(interval_of(self).middle)

    def __contains__(self, number: Any) -> bool:
        is_surd = isinstance(number, sympy.Expr) and (number.is_Mul or number.is_Pow)
        factor, radicand = split_surd(number) if is_surd else (rational(number), 1)
        ends = interval_of(self)
        return ends.lower * abs(ends.lower) <= factor * abs(factor) * radicand <= ends.upper * abs(ends.upper)

    def __repr__(self) -> str:
        ends = interval_of(self)
        if not ends.width:
            return f"{ends_as_text(self)[0]} (exact)"
        if not ends.least_size:
            return f"0 ± {decimal_text(_outwards(max(-ends.lower, ends.upper), 1)[1], 1)} (proven)"
        # A value on the edge between two roundings is shown with one more digit.
        for count in (self.digits, self.digits + 1):
            if (text := padded_text(ends.lower, count)) == padded_text(ends.upper, count):
                return f"{text} ({count} proven digit{'s' * (count > 1)})"
        return f"between {' and '.join(ends_as_text(self))}"

    def __format__(self, specification: str) -> str:
        return format(float(self), specification) if specification else repr(self)


def interval_of(enclosure: Enclosure) -> Interval:
    return Interval(rational(enclosure.lower), rational(enclosure.upper))


def middle_of(answer: Any) -> fmpq:
    """A rational answer, or what stands for an enclosed one."""
    return interval_of(answer).middle if isinstance(answer, Enclosure) else rational(answer)


def difference(first: Any, second: Any) -> sympy.Rational | Enclosure:
    """Of two shares. An enclosure claims only the digits that are left after they cancel."""
    if not isinstance(first, Enclosure):
        return to_sympy(rational(first) - rational(second))
    ends = interval_of(first) - interval_of(second)
    tries = (enclosure_of(ends, digits) for digits in range(first.digits, 0, -1))
    around_zero = Interval(min(ends.lower, ZERO), max(ends.upper, ZERO))
    return next(filter(None, tries), None) or enclosure_of(around_zero, 1, lambda: 1000 * around_zero.width)


def ends_as_text(enclosure: Enclosure) -> list[str]:
    """In full, since the ends are decimals."""
    ends = interval_of(enclosure)
    return [decimal_text(end, enclosure.digits + _GUARD_DIGITS) for end in (ends.lower, ends.upper)]


def read_digits(digits: Any) -> int | None:
    if digits is not None and require_count("digits", digits) > MOST_DIGITS:
        raise InputError(f"digits can be at most {MOST_DIGITS:,}; leave it out for the exact answer")
    return None if digits is None else int(digits)


def answer_text(answer: Any, whole: bool = False) -> str:
    return repr(answer) if isinstance(answer, Enclosure) else readable_text(answer, whole)


def bits_for(digits: int) -> int:
    """What the ends of an enclosure need, so that their rounding to decimals decides its width."""
    return math.ceil((digits + _GUARD_DIGITS) * math.log2(10))


def enclosure_of(value: Value, digits: int, scale: Callable[[], fmpq] | None = None) -> Enclosure | None:
    """None unless it is narrow enough: beside its own size, or beside a scale if it may be 0."""
    ends = Interval.of(value)
    size = ends.least_size or (scale() if scale and ends.width else ZERO)
    if ends.width * 10 ** (digits + _GUARD_DIGITS - 1) > size:
        return None
    kept = digits + _GUARD_DIGITS if ends.least_size else 2
    return Enclosure(
        to_sympy(_outwards(ends.lower, kept)[0]), to_sympy(_outwards(ends.upper, kept)[1]), digits
    )


def _outwards(value: fmpq, digits: int) -> tuple[fmpq, fmpq]:
    """The decimals of so many digits on either side."""
    unit = fmpq(10) ** (decimal_exponent(value) + 1 - digits) if value else fmpq(1)
    return (value / unit).floor() * unit, (value / unit).ceil() * unit


def enclose_each(
    count: int,
    compute: Callable[[Sequence[int], int], Sequence[Value]],
    digits: int,
    scale: Callable[[int], fmpq] | None = None,
) -> list[Enclosure]:
    """Enclose the values that compute(positions, bits) gives, with more bits for those that cancel."""
    found: dict[int, Enclosure] = {}
    bits = wanted = bits_for(digits)
    while left := [n for n in range(count) if n not in found]:
        more = 0
        for n, value in zip(left, compute(left, bits), strict=True):
            if enclosure := enclosure_of(value, digits, partial(scale, n) if scale else None):
                found[n] = enclosure
            else:
                more = max(more, 16 + (Interval.of(value).missing_bits(wanted) or bits))
        bits += more
    return [found[n] for n in range(count)]


def enclose(
    compute: Callable[[int], Value], digits: int, scale: Callable[[], fmpq] | None = None
) -> Enclosure:
    return enclose_each(1, lambda _, bits: [compute(bits)], digits, scale and (lambda _: scale()))[0]
