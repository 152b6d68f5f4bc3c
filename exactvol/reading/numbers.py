"""Numbers of every kind that users give, read exactly."""

import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpz

from exactvol.errors import InputError, quoted
from exactvol.reading.rounding import watcher
from exactvol.runtime import limits

_DECIMAL = re.compile(r"([+-]?)([0-9]*+)(?:\.([0-9]*+))?(?:[eE]([+-]?)([0-9]++))?")
_INFINITIES = {"inf": 1, "infinity": 1, "oo": 1, "∞": 1}


def rational(value: Any) -> fmpq:
    """Read any accepted number exactly; a float means the shortest decimal that prints it.

    >>> rational(0.1) + rational("2e-1") == rational("3/10")
    True
    """
    kind = type(value)
    if kind is int or kind is fmpz:
        return fmpq(value)
    if kind is fmpq:
        return value
    if (kind is float or kind.__name__ == "float64") and math.isfinite(value):
        return _from_double(float(value))
    if kind is Fraction or isinstance(value, numbers.Rational):
        return fmpq(int(value.numerator), int(value.denominator))
    if kind is not float and kind is not str and (precision := watcher.get()):
        precision.single |= kind.__name__ == "float32" or getattr(value, "_prec", None) == 24
    if getattr(value, "is_Float", False) and value._prec <= 53:
        value = _shortest_text(value)
    if isinstance(value, str | Decimal | numbers.Real):
        return _from_text(str(value))
    if type(value).__name__ == "bool":  # numpy's, which is no Python number
        return fmpq(int(value))
    if kind.__name__ == "ndarray" and value.ndim == 0:
        return rational(value[()])
    raise InputError(f"{quoted(value)} is not a rational number")


def _from_double(value: float) -> fmpq:
    """Read a double's shortest decimal. It is always well formed, so this is quicker than reading text."""
    text = repr(value)
    figures, _, exponent = text.partition("e")
    whole, _, fraction = figures.partition(".")
    if precision := watcher.get():
        precision.note(len((whole + fraction).strip("-0")), text)
    digits, shift = int(whole + fraction), int(exponent or 0) - len(fraction)
    return fmpq(digits, 10**-shift) if shift < 0 else fmpq(digits * 10**shift)


def _shortest_text(value: Any) -> str:
    """Return the shortest decimal that tells a Float from its neighbours. sympy prints too few digits."""
    from mpmath.libmp import from_str, to_str

    texts = (to_str(value._mpf_, digits) for digits in range(1, 19))
    return next(text for text in texts if from_str(text, value._prec, "n") == value._mpf_)


def _from_text(text: str) -> fmpq:
    limits.DIGITS.check(len(text))
    top, slash, bottom = text.replace("−", "-").partition("/")
    value = _from_decimal(top.strip(), text)
    if not slash:
        return value
    divisor = _from_decimal(bottom.strip(), text)
    if divisor == 0:
        raise InputError(f"{quoted(text)} divides by zero")
    return value / divisor


def _from_decimal(part: str, text: str) -> fmpq:
    match = _DECIMAL.fullmatch(part)
    if not match or not (match[2] or match[3]):
        if infinite_sign(part):
            raise InputError("infinity is allowed only as an absent bound")
        is_nan = part.lower().lstrip("+-s") == "nan"
        raise InputError("NaN is not a number" if is_nan else f"{quoted(text)} is not a number")
    sign, whole, fraction, exponent_sign, exponent = match.groups("")
    size = int(exponent.lstrip("0")[:12] or 0)
    limits.EXPONENT.check(size)
    if (fraction or exponent) and (precision := watcher.get()):
        precision.note(len((whole + fraction).strip("0")), part)
    digits = fmpq(fmpz(whole + fraction))
    shift = (-size if exponent_sign == "-" else size) - len(fraction)
    value = digits * fmpq(10) ** shift if shift else digits
    return -value if sign == "-" else value


def infinite_sign(value: Any) -> int:
    """Return 1 for plus infinity, -1 for minus infinity, and else 0."""
    if isinstance(value, float):
        return int(math.copysign(math.isinf(value), value))
    if type(value) is int or isinstance(value, numbers.Rational | fmpq | fmpz):
        return 0
    text = str(value).strip().lower().replace("−", "-")
    return _INFINITIES.get(text.lstrip("+-"), 0) * (-1 if text.startswith("-") else 1)


def is_missing(value: Any) -> bool:
    """Say whether a value is None, NaN, or pandas's NA.

    Text is never missing, so that a file's "nan" is refused.
    """
    return value is None or (
        not isinstance(value, str | numbers.Rational | fmpq) and str(value).lower() in ("nan", "<na>")
    )
