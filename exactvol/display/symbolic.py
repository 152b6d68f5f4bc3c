"""Exact results as sympy numbers, which print at any length.

Python refuses to print an int of more than 4300 digits, and sympy prints through int. Rather than
change that limit for the user's program, long results belong to subclasses that print through flint.
"""

from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from math import prod
from operator import mul
from typing import Any

import sympy
from flint import fmpq, fmpz

from exactvol.display.formatting import format_exact
from exactvol.exact.rationals import decimal_text
from exactvol.reading.numbers import rational

# Python's limit can be set as low as 640 digits.
_PRINTABLE_BITS = 2000
_READABLE_CHARACTERS = 40
_TRIAL_LIMIT = 2**15  # as in sympy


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
        if not specification:
            return exact_text(self)
        factor, radicand = split_surd(self)
        is_surd = radicand != 1
        return format_exact(factor * abs(factor) * radicand if is_surd else factor, specification, is_surd)


class LongInteger(_LongNumber, sympy.Integer):
    __slots__ = ()


class Radicand(LongInteger):
    """A number under a square root that sympy would take long to factor, or fail to."""

    __slots__ = ()

    def _eval_power(self, exponent: Any) -> Any:
        if exponent is sympy.S.Half:
            return None
        if exponent.is_Rational and exponent.q == 2:
            return sympy.Integer(self.p) ** (exponent.p // 2) * sympy.Pow(self, sympy.S.Half)
        return super()._eval_power(exponent)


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
    return from_lowest_terms(int(value.p), int(value.q))


def from_lowest_terms(top: int, bottom: int) -> sympy.Rational:
    if top.bit_length() > _PRINTABLE_BITS or bottom.bit_length() > _PRINTABLE_BITS:
        return _long_rational(top, bottom)
    return sympy.Rational.from_coprime_ints(top, bottom)


def times_square_root(factor: fmpq, radicand: fmpq) -> sympy.Expr:
    """Return factor * sqrt(radicand), in sympy's own normal form, though sympy is never asked to find it."""
    if factor == 0 or radicand == 0:
        return sympy.S.Zero
    if radicand == 1:
        return to_sympy(factor)
    outside, inside, is_awkward = _split_square(radicand.p * radicand.q)
    factor = factor * outside / radicand.q
    if inside == 1:
        return to_sympy(factor)
    is_long = inside.bit_length() > _PRINTABLE_BITS
    base = (Radicand if is_long or is_awkward else sympy.Integer)(int(inside))
    root = sympy.Pow(base, sympy.S.Half, evaluate=False)
    if factor == 1:
        return root
    if is_long or factor.height_bits() > _PRINTABLE_BITS:
        return _long_surd(to_sympy(factor), root)
    return sympy.Mul(to_sympy(factor), root, evaluate=False)


def _split_square(number: fmpz) -> tuple[fmpz, fmpz, bool]:
    """Return (a, b) with number = a * a * b, by trial division alone; and whether sympy would trip over b."""
    outside, odd_primes = fmpz(1), []
    if not number.is_square():
        for prime, _ in number.gcd(_small_primes()).factor():
            while number % prime**2 == 0:
                number, outside = number // prime**2, outside * prime
            if number % prime == 0:
                number //= prime
                odd_primes.append(prime)
    if power := next((n for n in (2, 3, 5, 7) if number.root(n) ** n == number), None):
        root = number.root(power)
        outside, number = outside * root ** (power // 2), root ** (power % 2)
    cofactors = list(accumulate(reversed(odd_primes), mul, initial=number))
    return outside, cofactors[-1], any(map(_has_close_factors, cofactors))


@cache
def _small_primes() -> fmpz:
    return fmpz(prod(sympy.sieve.primerange(_TRIAL_LIMIT)))


def _has_close_factors(number: fmpz) -> bool:
    """Say whether a number has two close factors.

    sympy splits such a number by Fermat's method, and then takes a composite part for a prime.
    """
    root = number.isqrt()
    return root >= _TRIAL_LIMIT**2 // 2 and any(((root + n) ** 2 - number).is_square() for n in range(1, 9))


def split_surd(number: Any) -> tuple[fmpq, fmpz]:
    """Return the rational factor of a result, and the integer under its square root."""
    if number.is_Rational:
        return rational(number), fmpz(1)
    factor, root = number.args if number.is_Mul else (1, number)
    return rational(factor), rational(root.base).p


def exact_text(number: Any) -> str:
    """Return a result in full, as sympy would write it.

    >>> exact_text(times_square_root(fmpq(3, 2), fmpq(5)))
    '3*sqrt(5)/2'
    """
    factor, radicand = split_surd(number)
    if radicand == 1:
        return str(factor)
    top = ("-" * (factor < 0) if abs(factor.p) == 1 else f"{factor.p}*") + f"sqrt({radicand})"
    return top if factor.q == 1 else f"{top}/{factor.q}"


def approximate_text(number: Any, digits: int = 10) -> str:
    factor, radicand = split_surd(number)
    if radicand == 1:
        return decimal_text(factor, digits)
    return decimal_text(factor * abs(factor) * radicand, digits, square_root=True)


def readable_text(number: Any, whole: bool = False) -> str:
    """Return a short result as it is, and a long one as a decimal with its count of digits.

    >>> readable_text(sympy.Rational(15, 2)), readable_text(sympy.Rational(2**100, 3**63))
    ('15/2 = 7.5', '≈ 1.107542802 (exact: 62 digits)')
    >>> readable_text(1 - sympy.Rational(1, 3**50))
    '≈ 1 - 1.393e-24 (exact: 48 digits)'
    """
    exact, approximate = exact_text(number), approximate_text(number)
    if approximate.lstrip("-").isdigit() and len(approximate) < 10 and not number.is_Integer:
        approximate = _beside_whole(number, int(approximate))
    if len(exact) > _READABLE_CHARACTERS and not whole:
        return f"≈ {approximate} (exact: {sum(map(str.isdigit, exact)):,} digits)"
    if number.is_Integer:
        return exact
    return f"{exact} {'=' if number.is_Rational and _is_exactly(approximate, number) else '≈'} {approximate}"


def polynomial_text(coefficients: Sequence[Any], name: str, whole: bool = False) -> str:
    """Write a polynomial from the highest power down.

    If any coefficient is long, all are rounded, and the text says so.

    >>> polynomial_text([sympy.Rational(1, 2), sympy.S.Zero, -sympy.S.One], "a")
    '-a^2 + 1/2'
    """
    terms = [(n, each, exact_text(each)) for n, each in enumerate(coefficients) if each != 0]
    is_rounded = not whole and any(len(text) > _READABLE_CHARACTERS for *_, text in terms)
    parts = []
    for n, each, exact in reversed(terms):
        text, power = approximate_text(each) if is_rounded else exact, f"{name}^{n}" if n > 1 else name * n
        size = text.lstrip("-")
        parts += ["-" if text != size else "+", power if n and size == "1" else f"{size}*{power}".rstrip("*")]
    joined = " ".join(parts).removeprefix("+ ")
    return "≈ " * is_rounded + (f"-{joined[2:]}" if joined.startswith("-") else joined or "0")


def _beside_whole(number: Any, whole: int) -> str:
    """Write a number that rounds to a whole one, with its distance from that."""
    factor, radicand = split_surd(number)
    gap = factor - whole if radicand == 1 else (factor * factor * radicand - whole * whole) / (2 * whole)
    return f"{whole} {'-' if gap < 0 else '+'} {decimal_text(abs(gap), 4)}"


def _is_exactly(decimal: str, number: sympy.Rational) -> bool:
    return " " not in decimal and len(decimal.partition("e")[2]) < 5 and rational(decimal) == rational(number)
