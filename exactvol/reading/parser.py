"""Linear expressions and relations as a person types them: `2x + y <= 3`, `0 ≤ wage ≤ 40`, `x, y >= 0`.

Nothing is evaluated as code, so `I`, `E` and `lambda` are names like any other.
"""

import re
from collections.abc import Collection
from itertools import pairwise, product

from flint import fmpq

from exactvol.errors import InputError, quoted
from exactvol.exact.linear import Linear, Relation, Sense
from exactvol.exact.numbers import ONE
from exactvol.reading.numbers import rational
from exactvol.runtime import limits

NAME = re.compile(r"[^\W\d]\w*+(?:\[[\w,]++\])?")
_SPELLINGS = {
    "≤": "<=", "⩽": "<=", "≦": "<=", "=<": "<=", "≥": ">=", "⩾": ">=", "≧": ">=", "=>": ">=", "==": "=",
    "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/",
}  # fmt: skip
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]++(?:\.[0-9]*+|,[0-9]++)?|\.[0-9]++)(?:[eE][+-]?[0-9]++)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<sign><=|>=|=<|=>|==|!=|\*\*|\S)"
)
SENSES: dict[str, tuple[int, Sense]] = {
    ">=": (1, ">="), ">": (1, ">"), "=": (1, "="), "<=": (-1, ">="), "<": (-1, ">"),
}  # fmt: skip
COMPARISON = re.compile("[<>=≤⩽≦≥⩾≧]")
THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


class _Parser:
    def __init__(self, text: str, names: Collection[str]) -> None:
        self.tokens = [
            (match.lastgroup, _SPELLINGS.get(match[0], match[0])) for match in _TOKEN.finditer(text)
        ]
        self.tokens.append(("end", ""))
        self.position = 0
        self.names = names
        self.text = text

    def peek(self) -> str:
        return self.tokens[self.position][1]

    def accept(self, *wanted: str) -> str | None:
        token = self.peek()
        if token not in wanted:
            return None
        self.position += 1
        return token

    def unexpected(self, wanted: str) -> InputError:
        token = self.peek()
        if token in ("^", "**"):
            return InputError(f"{quoted(self.text)} has a power; only linear terms are allowed")
        return InputError(
            f"expected {wanted} but found {quoted(token) if token else 'the end'} in {quoted(self.text)}"
        )

    def finish(self) -> None:
        if self.peek():
            raise self.unexpected("an operator")

    def side(self) -> list[Linear[str]]:
        members = [self.sum(0)]
        while self.accept(","):
            members.append(self.sum(0))
        return members

    def sum(self, depth: int) -> Linear[str]:
        limits.NESTING.check(depth)
        parts = [(ONE, self.product(depth))]
        while sign := self.accept("+", "-"):
            parts.append((ONE if sign == "+" else -ONE, self.product(depth)))
        return Linear.combination(parts)

    def product(self, depth: int) -> Linear[str]:
        value = self.factor(depth)
        while True:
            operator = self.accept("*", "/")
            if not operator and self.tokens[self.position][0] != "name" and self.peek() != "(":
                return value
            other = self.factor(depth)
            if other.terms and (value.terms or operator == "/"):
                raise InputError(f"{quoted(self.text)} is not linear: it multiplies or divides by a variable")
            if operator == "/" and other.constant == 0:
                raise InputError(f"{quoted(self.text)} divides by zero")
            if other.terms:
                value, other = other, value
            value = value.times(1 / other.constant if operator == "/" else other.constant)
            # Each number is within the limit, but their products need not be. A digit is under 4 bits.
            limits.DIGITS.check(max(c.height_bits() for c in (value.constant, *value.terms.values())) // 4)

    def factor(self, depth: int) -> Linear[str]:
        negative = False
        while sign := self.accept("+", "-"):
            negative ^= sign == "-"
        kind, token = self.tokens[self.position]
        if kind not in ("number", "name") and token != "(":
            raise self.unexpected("a number or a name")
        self.position += 1
        if kind == "number":
            value: Linear[str] = Linear({}, self.number(token))
        elif kind == "name":
            value = Linear.variable(token)
        else:
            value = self.sum(depth + 1)
            if not self.accept(")"):
                raise self.unexpected("')'")
        return -value if negative else value

    def number(self, token: str) -> fmpq:
        if THOUSANDS_OR_DECIMAL.fullmatch(token):
            raise InputError(
                f"{token} is ambiguous; write {token.replace(',', '')} or {token.replace(',', '.')}"
            )
        if (name := NAME.search(token)) and name[0] in self.names:
            raise InputError(
                f"{quoted(token)} is ambiguous, as {name[0]} is a variable; put * before it, or spell the number out"
            )
        return rational(token.replace(",", "."))


def names_in(text: str) -> list[str]:
    return [match["name"] for match in _TOKEN.finditer(text) if match["name"]]


def parse_expression(text: str, names: Collection[str] = ()) -> Linear[str]:
    """Read a linear expression. The known names only serve to catch `2e1` where `e1` is one.

    >>> parse_expression("2(x - y/4) + 0.5").text()
    '2*x - 1/2*y + 1/2'
    """
    parser = _Parser(text, names)
    expression = parser.sum(0)
    parser.finish()
    return expression


def parse_relations(text: str, names: Collection[str] = ()) -> list[Relation[str]]:
    """Read one comparison, or a chain of them.

    >>> [relation.text() for relation in parse_relations("0 ≤ wage ≤ 40")]
    ['wage >= 0', 'wage <= 40']
    """
    parser = _Parser(text, names)
    sides, comparisons = [parser.side()], []
    while comparison := parser.accept(*SENSES):
        comparisons.append(SENSES[comparison])
        sides.append(parser.side())
    if not comparisons:
        raise parser.unexpected("<=, >= or =")
    parser.finish()
    if any(len(side) > 1 and not all(member.terms for member in side) for side in sides):
        raise InputError(f"{quoted(text)} has a stray comma; only variables can be listed, as in x, y >= 0")
    limits.ROWS.check(sum(len(left) * len(right) for left, right in pairwise(sides)))
    return [
        Relation((left - right).times(fmpq(sign)), sense)
        for (sign, sense), (lefts, rights) in zip(comparisons, pairwise(sides), strict=True)
        for left, right in product(lefts, rights)
    ]
