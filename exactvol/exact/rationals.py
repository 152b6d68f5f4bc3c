"""Exact numbers. Every rational is flint's, whose text has no limit on digits."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal

from flint import fmpq

ZERO, ONE = fmpq(0), fmpq(1)


def integer_multiple(values: Iterable[fmpq]) -> list[int]:
    """Return the shortest integer vector that is a positive multiple of the given one."""
    pairs = [(int(value.p), int(value.q)) for value in values]
    scale = math.lcm(*[bottom for _, bottom in pairs])
    return primitive([top * (scale // bottom) for top, bottom in pairs])


def primitive(vector: Sequence[int]) -> list[int]:
    divisor = math.gcd(*vector)
    return [entry // divisor for entry in vector] if divisor > 1 else list(vector)


def to_float(value: fmpq) -> float:
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def natural_log(value: fmpq) -> float:
    return math.log(int(value.p)) - math.log(int(value.q))


def decimal_text(value: fmpq, digits: int = 10, square_root: bool = False) -> str:
    """Round to significant digits, at any magnitude, after a square root if asked.

    >>> decimal_text(fmpq(2, 3), 4), decimal_text(fmpq(2) * 10**800, 4, square_root=True)
    ('0.6667', '1.414e+400')
    """
    if value == 0:
        return "0"
    place = decimal_exponent(value) // (1 + square_root) + 1 - digits
    sign, figures, _ = rounded_decimal(value, place, square_root).as_tuple()
    kept = "".join(map(str, figures)).rstrip("0")
    short = Decimal(f"{'-' * sign}{kept}e{place + len(figures) - len(kept)}")
    return format(short, "f" if -5 <= short.adjusted() < digits else "e")


def rounded_decimal(value: fmpq, place: int, square_root: bool = False) -> Decimal:
    """Round to a multiple of 10^place, with ties to even. A square root keeps the sign of the value."""
    power = 1 + square_root
    doubled = abs(value) * (2 / fmpq(10) ** place) ** power
    halves = doubled.floor().root(power)
    units = (halves + 1) // 2
    is_tie = halves % 2 == 1 and halves**power == doubled
    return Decimal(f"{'-' * (value < 0)}{units - units % 2 if is_tie else units}e{place}")


def decimal_length(value: fmpq) -> int:
    """Count the significant digits of a decimal. Any other fraction counts as 0."""
    scaled = value * fmpq(10) ** value.q.bit_length()
    return len(str(abs(scaled.p)).rstrip("0")) if scaled.q == 1 else 0


def decimal_exponent(value: fmpq) -> int:
    """Return the e with 10^e <= |value| < 10^(e + 1)."""
    size = abs(value)
    near = round(natural_log(size) / math.log(10))
    return near - (size < fmpq(10) ** near)


def padded_text(value: fmpq, digits: int) -> str:
    """Round to significant digits, and keep the zeros among them.

    >>> padded_text(fmpq(1, 2), 3), padded_text(fmpq(19999, 2), 3)
    ('0.500', '1.00e+4')
    """
    exponent = decimal_exponent(value)
    figures = str((abs(value) / fmpq(10) ** (exponent + 1 - digits) + fmpq(1, 2)).floor())
    exponent += len(figures) - digits
    short = Decimal(f"{'-' * (value < 0)}{figures[:digits]}e{exponent + 1 - digits}")
    return format(short, "f" if -5 <= exponent < digits else "e")


def sum_of(values: Iterable[fmpq]) -> fmpq:
    """Add in a balanced tree, so that long denominators meet as seldom as can be."""
    partial: list[fmpq] = []
    for count, value in enumerate(values, 1):
        for _ in range((count & -count).bit_length() - 1):
            value += partial.pop()
        partial.append(value)
    return sum(reversed(partial), ZERO)


def power_of_two_below(value: fmpq) -> fmpq:
    """Return a power of two between a quarter of a positive value and the value."""
    return fmpq(2) ** (value.p.bit_length() - value.q.bit_length() - 1)
