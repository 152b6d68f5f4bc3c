"""Exact results as sympy numbers, which print at any length.

Python refuses to print an int of more than 4300 digits, and sympy prints through int. Rather than
change that limit for the user's program, long results belong to subclasses that print through flint.
"""

from typing import Any

import sympy
from flint import fmpq, fmpz

from exactvol.exact.numbers import decimal_text
from exactvol.reading.numbers import rational

# Python's limit can be set as low as 640 digits.
_PRINTABLE_BITS = 2000
_READABLE_CHARACTERS = 40


class _LongNumber:
    __slots__ = ()

    def _sympystr(self, printer: Any) -> str:
        return exact_text(self)

    def _sympyrepr(self, printer: Any) -> str:
        return exact_text(self)

    def _pretty(self, printer: Any) -> Any:
        return printer.emptyPrinter(exact_text(self))

    def _latex(self, printer: Any) -> str:
        factor, radicand = split_surd(self)
        top = f"{factor.p}" + (rf" \sqrt{{{radicand}}}" if radicand != 1 else "")
        return top if factor.q == 1 else rf"\frac{{{top}}}{{{factor.q}}}"

    def __format__(self, specification: str) -> str:
        return format(sympy.N(self, 30), specification) if specification else exact_text(self)


class LongInteger(_LongNumber, sympy.Integer):
    __slots__ = ()


class LongRational(_LongNumber, sympy.Rational):
    __slots__ = ()

    def __hash__(self) -> int:
        return hash(sympy.Rational.from_coprime_ints(self.p, self.q))

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _long_rational, (self.p, self.q)  # sympy's would redo the gcd, in quadratic time


class LongSurd(_LongNumber, sympy.Mul):
    __slots__ = ()

    @property
    def func(self) -> Any:
        return sympy.Mul

    @classmethod
    def _from_args(cls, args: Any, is_commutative: bool | None = None) -> Any:
        return sympy.Mul._from_args(args, is_commutative)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, sympy.Mul) and self.args == other.args

    def __hash__(self) -> int:
        return hash(sympy.Mul._from_args(self.args))

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _long_surd, self.args


def _long_rational(top: int, bottom: int) -> sympy.Rational:
    number = sympy.Expr.__new__(LongInteger if bottom == 1 else LongRational)
    number.p = top
    if bottom != 1:
        number.q = bottom
    return number


def _long_surd(*factors: sympy.Expr) -> sympy.Expr:
    number = sympy.Expr.__new__(LongSurd, *factors)
    number.is_commutative = True
    return number


def to_sympy(value: fmpq) -> sympy.Rational:
    if value.height_bits() > _PRINTABLE_BITS:
        return _long_rational(int(value.p), int(value.q))
    return sympy.Rational.from_coprime_ints(int(value.p), int(value.q))


def times_square_root(factor: fmpq, radicand: fmpq) -> sympy.Expr:
    """factor * sqrt(radicand), in sympy's own normal form."""
    square = radicand.p * radicand.q
    whole, rest = square.sqrtrem()
    outside, root = (whole, sympy.S.One) if rest == 0 else sympy.sqrt(int(square)).as_coeff_Mul()
    factor = factor * rational(outside) / radicand.q
    if root == 1 or factor == 0:
        return to_sympy(factor)
    root = sympy.Pow(to_sympy(rational(root**2)), sympy.S.Half, evaluate=False)
    if factor == 1:
        return root
    if max(factor.height_bits(), square.bit_length()) > _PRINTABLE_BITS:
        return _long_surd(to_sympy(factor), root)
    return sympy.Mul(to_sympy(factor), root, evaluate=False)


def split_surd(number: Any) -> tuple[fmpq, fmpz]:
    """The rational factor of a result, and the integer under its square root."""
    if number.is_Rational:
        return rational(number), fmpz(1)
    factor, root = number.args if number.is_Mul else (1, number)
    return rational(factor), rational(root.base).p


def exact_text(number: Any) -> str:
    """A result in full, as sympy would write it.

    >>> exact_text(times_square_root(fmpq(3, 2), fmpq(5)))
    '3*sqrt(5)/2'
    """
    factor, radicand = split_surd(number)
    if radicand == 1:
        return str(factor)
    top = f"sqrt({radicand})" if factor.p == 1 else f"{factor.p}*sqrt({radicand})"
    return top if factor.q == 1 else f"{top}/{factor.q}"


def approximate_text(number: Any, digits: int = 10) -> str:
    factor, radicand = split_surd(number)
    if radicand == 1:
        return decimal_text(factor, digits)
    return decimal_text(factor * factor * radicand, digits, square_root=True)


def readable_text(number: Any, whole: bool = False) -> str:
    """A short result as it is, and a long one as a decimal with its count of digits.

    >>> readable_text(sympy.Rational(15, 2)), readable_text(sympy.Rational(2**100, 3**63))
    ('15/2 = 7.5', '≈ 1.107542802 (exact: 62 digits)')
    """
    exact, approximate = exact_text(number), approximate_text(number)
    if len(exact) > _READABLE_CHARACTERS and not whole:
        if approximate.lstrip("-").isdigit() and len(approximate) < 10:  # or 0.99999999999 would read as 1
            approximate = f"{approximate}.".ljust(11, "0")
        return f"≈ {approximate} (exact: {sum(map(str.isdigit, exact)):,} digits)"
    if number.is_Integer:
        return exact
    return f"{exact} {'=' if number.is_Rational and _is_exactly(approximate, number) else '≈'} {approximate}"


def _is_exactly(decimal: str, number: sympy.Rational) -> bool:
    return len(decimal.partition("e")[2]) < 5 and rational(decimal) == rational(number)
