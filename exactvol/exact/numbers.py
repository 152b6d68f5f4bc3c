"""Exact numbers. Every rational is flint's, whose text has no limit on digits."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal

from flint import fmpq

ZERO, ONE = fmpq(0), fmpq(1)


def integer_multiple(values: Iterable[fmpq]) -> list[int]:
    """The shortest integer vector that is a positive multiple of the given one."""
    pairs = [(int(value.p), int(value.q)) for value in values]
    scale = math.lcm(*(bottom for _, bottom in pairs))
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
    root = 2 if square_root else 1
    size = abs(value)
    shift = digits + 8 - math.floor(natural_log(size) / math.log(10) / root)
    scaled = (size * fmpq(10) ** (shift * root)).floor().root(root)
    mantissa, _, exponent = f"{Decimal(f'{scaled}e{-shift}'):.{digits - 1}e}".partition("e")
    short = Decimal(f"{mantissa.rstrip('0').rstrip('.') if '.' in mantissa else mantissa}e{exponent}")
    return ("-" if value < 0 else "") + format(short, "f" if -5 <= int(exponent) < digits else "e")


def decimal_exponent(value: fmpq) -> int:
    """The e with 10^e <= |value| < 10^(e + 1)."""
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
