"""Proven bounds on the irrational numbers that users give in sympy, such as sqrt(2) or pi/4."""

from functools import reduce
from operator import add, mul
from typing import Any

from flint import arb

from exactvol.errors import InputError, quoted
from exactvol.exact.balls import ends_of, working_precision
from exactvol.exact.interval import Interval
from exactvol.reading.numbers import rational

_CONSTANTS = {"Pi": arb.pi, "Exp1": arb.const_e, "EulerGamma": arb.const_euler}
_FUNCTIONS = ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "gamma")
_MOST_EXPONENT = 10**8


def is_symbolic(number: Any) -> bool:
    return hasattr(number, "free_symbols") and not getattr(number, "is_Number", False)


def bounds_of(number: Any, bits: int) -> Interval:
    """Enclose a number, by ball arithmetic at a precision. A rational one is its own enclosure."""
    if not is_symbolic(number):
        return Interval.of(rational(number))
    with working_precision(bits):
        ball = _ball(number)
    if not ball.is_finite():
        raise InputError(f"{quoted(number)} is not a real number")
    if any(abs(part.man_exp()[1]) > _MOST_EXPONENT for part in (ball.mid(), ball.rad())):
        raise InputError("that number is too large or too small to compare")
    return ends_of(ball)


def _ball(node: Any) -> arb:
    name = type(node).__name__
    if getattr(node, "is_Number", False):
        return arb(rational(node))
    if name in _CONSTANTS:
        return _CONSTANTS[name]()
    if getattr(node, "is_Add", False) or getattr(node, "is_Mul", False):
        return reduce(add if node.is_Add else mul, map(_ball, node.args))
    if getattr(node, "is_Pow", False):
        return _ball(node.base) ** (int(node.exp) if node.exp.is_Integer else _ball(node.exp))
    if name in _FUNCTIONS and len(node.args) == 1 and node.is_number:
        return getattr(_ball(node.args[0]), name)()
    raise InputError(f"{quoted(node)} is not a real number that can be bounded")
