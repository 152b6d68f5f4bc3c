"""Sparse linear expressions, and relations between them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, Literal, TypeVar

from flint import fmpq

from exactvol.exact.rationals import ONE, ZERO, integer_multiple

Key = TypeVar("Key")
Sense = Literal[">=", ">", "="]


def add_multiple(target: dict[Key, fmpq], factor: fmpq, terms: Mapping[Key, fmpq]) -> None:
    for key, coefficient in terms.items():
        if total := target.get(key, ZERO) + factor * coefficient:
            target[key] = total
        else:
            target.pop(key, None)


@dataclass(frozen=True)
class Linear(Generic[Key]):
    """constant + sum(terms[v] * v), over names or positions. No coefficient is zero."""

    terms: Mapping[Key, fmpq] = field(default_factory=dict)
    constant: fmpq = field(default_factory=fmpq)

    @staticmethod
    def variable(key: Key) -> "Linear[Key]":
        return Linear({key: ONE})

    @staticmethod
    def combination(parts: Iterable[tuple[fmpq, "Linear[Key]"]], constant: fmpq = ZERO) -> "Linear[Key]":
        terms: dict[Key, fmpq] = {}
        for factor, part in parts:
            add_multiple(terms, factor, part.terms)
            constant = constant + factor * part.constant
        return Linear(terms, constant)

    def __hash__(self) -> int:
        # Hashing a rational costs a modular inverse, and its numerator tells enough.
        return hash(
            (frozenset((key, c.p) for key, c in self.terms.items()), self.constant.p, self.constant.q)
        )

    def __add__(self, other: "Linear[Key]") -> "Linear[Key]":
        return Linear.combination([(ONE, self), (ONE, other)])

    def __sub__(self, other: "Linear[Key]") -> "Linear[Key]":
        return Linear.combination([(ONE, self), (-ONE, other)])

    def __neg__(self) -> "Linear[Key]":
        return self.times(-ONE)

    def times(self, factor: fmpq) -> "Linear[Key]":
        return Linear.combination([(factor, self)])

    def plus(self, constant: fmpq) -> "Linear[Key]":
        return Linear(self.terms, self.constant + constant)

    def text(self, name: Callable[[Key], str] = str, number: Callable[[fmpq], str] = str) -> str:
        """Write the expression as a person would.

        >>> Linear({"x": fmpq(2), "y": fmpq(-1)}, fmpq(1, 2)).text()
        '2*x - y + 1/2'
        """
        parts = [
            (c, name(key) if abs(c) == 1 else f"{number(abs(c))}*{name(key)}")
            for key, c in self.terms.items()
        ]
        if self.constant or not parts:
            parts.append((self.constant, number(abs(self.constant))))
        joined = " ".join(f"{'-' if value < 0 else '+'} {text}" for value, text in parts)
        return joined[2:] if joined[0] == "+" else "-" + joined[2:]


def from_row(row: Sequence[int | fmpq]) -> Linear[int]:
    """Return the expression row[0] + row[1:] . x."""
    return Linear({j: fmpq(entry) for j, entry in enumerate(row[1:]) if entry}, fmpq(row[0]))


def integer_row(form: Linear[int], dim: int) -> tuple[int, ...]:
    """Return the shortest integer row (constant first) that is a positive multiple of the expression."""
    row = [0] * (dim + 1)
    row[0], *entries = integer_multiple([form.constant, *form.terms.values()])
    for position, entry in zip(form.terms, entries, strict=True):
        row[position + 1] = entry
    return tuple(row)


def sparse_integer_row(form: Linear[int]) -> tuple[int, tuple[tuple[int, int], ...]]:
    """Return the same row as its constant, and each coordinate with its entry."""
    constant, *entries = integer_multiple([form.constant, *form.terms.values()])
    return constant, tuple(zip(form.terms, entries, strict=True))


def normalised(form: Linear[int]) -> Linear[int]:
    """Return the one expression that stands for all its positive multiples."""
    lead = abs(form.terms[min(form.terms)] if form.terms else form.constant)
    return form if lead in (0, 1) else form.times(1 / lead)


def direction_of(form: Linear[int]) -> Linear[int]:
    """Return the one expression that stands for all whose terms are proportional to those of a non-constant one."""
    return Linear(form.terms).times(1 / form.terms[min(form.terms)])


def value_at(form: Linear[int], point: Sequence[fmpq]) -> fmpq:
    return sum((c * point[j] for j, c in form.terms.items()), form.constant)


@dataclass(frozen=True)
class Relation(Generic[Key]):
    """form >= 0, form > 0 or form = 0. The label names it in messages."""

    form: Linear[Key]
    sense: Sense = ">="
    label: str = ""
    place: str = field(default="", compare=False)  # where it stood in the input

    def holds(self, value: fmpq) -> bool:
        """Say whether the relation holds where its form has this value."""
        return value == 0 if self.sense == "=" else value > 0 if self.sense == ">" else value >= 0

    def text(self, name: Callable[[Key], str] = str, number: Callable[[fmpq], str] = str) -> str:
        flip = next(iter(self.form.terms.values()), ONE) < 0
        form = -self.form if flip else self.form
        sense = self.sense.replace(">", "<") if flip else self.sense
        return f"{Linear(form.terms).text(name, number)} {sense} {number(-form.constant)}"
