"""Two kinds of arithmetic for one statement of a model: sympy's, and a quick one with known parameters."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import sympy
from flint import fmpq

from exactvol.exact.linear import Linear, Relation, Sense, add_multiple
from exactvol.exact.rationals import ONE, ZERO, sum_of
from exactvol.models.stating import at_most, equal

_MINUS_ONE = -ONE


class Algebra(NamedTuple):
    """What a model needs besides + and *."""

    total: Callable[[Iterable[Any]], Any]
    largest: Callable[[Iterable[Any]], Any]
    equal: Callable[[Any, Any], Any]
    at_most: Callable[[Any, Any], Any]


class Form:
    """A linear expression in the variables' positions, which mixes with rationals under + and *."""

    __slots__ = ("constant", "terms")

    def __init__(self, terms: dict[int, fmpq], constant: fmpq = ZERO) -> None:
        self.terms, self.constant = terms, constant

    @staticmethod
    def variable(position: int) -> "Form":
        return Form({position: ONE})

    def __add__(self, other: "Form | fmpq") -> "Form":
        return self.plus_multiple(ONE, other)

    __radd__ = __add__

    def __rmul__(self, factor: fmpq) -> "Form":
        terms = {position: factor * c for position, c in self.terms.items()} if factor else {}
        return Form(terms, factor * self.constant)

    def plus_multiple(self, factor: fmpq, other: "Form | fmpq") -> "Form":
        if not isinstance(other, Form):
            return Form(self.terms, self.constant + factor * other)
        terms = dict(self.terms)
        add_multiple(terms, factor, other.terms)
        return Form(terms, self.constant + factor * other.constant)


def _total(parts: Iterable[Form | fmpq]) -> Form | fmpq:
    terms: dict[int, fmpq] = {}
    constants = []
    for part in parts:
        if isinstance(part, Form):
            add_multiple(terms, ONE, part.terms)
        constants.append(part.constant if isinstance(part, Form) else part)
    return Form(terms, sum_of(constants)) if terms else sum_of(constants)


def _difference(left: Form | fmpq, right: Form | fmpq) -> Form:
    return (left if isinstance(left, Form) else Form({}, left)).plus_multiple(_MINUS_ONE, right)


def labelled_rows(stated: Mapping[str, tuple[Form, Sense]]) -> tuple[Relation[int], ...]:
    """Return the rows that `from_relations` would read from the same relations in sympy."""
    return tuple(
        Relation(Linear(form.terms, form.constant), sense, label) for label, (form, sense) in stated.items()
    )


SYMBOLIC = Algebra(
    total=lambda parts: sympy.Add(*parts),
    # Left to itself, Max compares each pair of its arguments.
    largest=lambda parts: sympy.Max(*dict.fromkeys(parts), evaluate=False),
    equal=equal,
    at_most=at_most,
)
RATIONAL = Algebra(
    total=_total,
    largest=max,
    equal=lambda left, right: (_difference(left, right), "="),
    at_most=lambda left, right: (_difference(right, left), ">="),
)
