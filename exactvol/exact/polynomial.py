"""Sparse polynomials in linear expressions, so that (x + y + z)^10 is one term."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from math import prod
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from exactvol.exact.linear import Linear, add_multiple, value_at
from exactvol.exact.rationals import ONE, ZERO
from exactvol.runtime import limits
from exactvol.runtime.caching import cached_property

Monomial = tuple[int, ...]  # in order, with each index as often as its power
Terms = Mapping[Monomial, fmpq]  # no coefficient is zero
# flint stores every exponent of every term, so it is used only for long products in few variables.
_LONG_PRODUCT, _FEW_VARIABLES = 2000, 24


def constant(value: fmpq) -> Terms:
    return {(): value} if value else {}


def terms_of(form: Linear[int]) -> Terms:
    return {**constant(form.constant), **{(j,): c for j, c in form.terms.items()}}


def degree(terms: Terms) -> int:
    return max(map(len, terms), default=0)


def combination(parts: Iterable[tuple[fmpq, Terms]]) -> Terms:
    total: dict[Monomial, fmpq] = {}
    for factor, terms in parts:
        add_multiple(total, factor, terms)
        limits.TERMS.check(len(total))
    return total


def multiply(first: Terms, second: Terms) -> Terms:
    if len(first) == len(second) == 1:
        ((one, c),), ((other, each),) = first.items(), second.items()
        limits.DEGREE.check(len(one) + len(other))
        return {tuple(sorted(one + other)): c * each}
    limits.DEGREE.check(degree(first) + degree(second))
    limits.PRODUCTS.check(len(first) * len(second))
    if len(first) * len(second) > _LONG_PRODUCT:
        used = sorted({*chain(*first, *second)})
        if 0 < len(used) <= _FEW_VARIABLES:
            return _from_flint(_in_flint(first, used) * _in_flint(second, used), used)
    short, long = sorted((first, second), key=len)
    return combination(
        (c, {tuple(sorted(one + other)): each for other, each in long.items()}) for one, c in short.items()
    )


def power(terms: Terms, exponent: int) -> Terms:
    limits.DEGREE.check(degree(terms) * exponent)
    if len(terms) <= 1 and exponent:
        return {tuple(sorted(one * exponent)) if one else (): c**exponent for one, c in terms.items()}
    result = constant(ONE)
    for _ in range(exponent):
        result = multiply(result, terms)
    return result


def substitute(terms: Terms, values: Mapping[int, Terms]) -> Terms:
    powers: dict[tuple[int, int], Terms] = {}

    def value_of(monomial: Monomial) -> Terms:
        result = None
        for key in Counter(monomial).items():
            if key not in powers:
                powers[key] = power(values[key[0]], key[1])
            result = powers[key] if result is None else multiply(result, powers[key])
        return constant(ONE) if result is None else result

    return combination((c, value_of(monomial)) for monomial, c in terms.items())


def _in_flint(terms: Terms, used: Sequence[int]) -> Any:
    ring = fmpq_mpoly_ctx.get(("x", len(used)), "lex")
    return ring.from_dict({tuple(map(monomial.count, used)): c for monomial, c in terms.items()})


def _from_flint(dense: Any, used: Sequence[int]) -> Terms:
    limits.TERMS.check(len(dense))
    return {
        tuple(j for j, count in zip(used, powers, strict=True) for _ in range(count)): c
        for powers, c in dense.terms()
    }


@dataclass(frozen=True)
class Polynomial:
    """A polynomial whose monomials are products of `linear_forms`, which are linear in the variables."""

    linear_forms: Sequence[Linear[int]]
    terms: Terms

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        first = next(iter(self.terms.values()), ZERO)
        return hash((*self.linear_forms, frozenset(self.terms), first.p))

    @staticmethod
    def of(form: Linear[int]) -> "Polynomial":
        return Polynomial([form], {(0,): ONE})

    @property
    def degree(self) -> int:
        return degree(self.terms)

    def as_linear(self) -> Linear[int] | None:
        if self.degree > 1:
            return None
        parts = ((c, self.linear_forms[monomial[0]]) for monomial, c in self.terms.items() if monomial)
        return Linear.combination(parts, self.terms.get((), ZERO))

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        """Multiply two polynomials that were read together, and so have the same linear forms."""
        assert self.linear_forms is other.linear_forms or self.linear_forms == other.linear_forms
        return Polynomial(self.linear_forms, multiply(self.terms, other.terms))

    def value_at(self, point: Sequence[fmpq]) -> fmpq:
        values = [value_at(atom, point) for atom in self.linear_forms]
        return sum((prod((values[j] for j in each), start=c) for each, c in self.terms.items()), ZERO)

    def reduced(self) -> "Polynomial":
        """Return the polynomial without linear forms that are constant, unused, or multiples of others."""
        positions: dict[Linear[int], int] = {}
        images: dict[int, tuple[fmpq, int | None]] = {}
        for j in sorted({*chain(*self.terms)}):
            atom = self.linear_forms[j]
            lead = atom.terms[min(atom.terms)] if atom.terms else atom.constant
            images[j] = (
                lead,
                positions.setdefault(atom.times(1 / lead), len(positions)) if atom.terms else None,
            )
        terms: dict[Monomial, fmpq] = {}
        for monomial, c in self.terms.items():
            own = [images[j] for j in monomial]
            kept = tuple(sorted(position for _, position in own if position is not None))
            add_multiple(terms, c, {kept: prod((lead for lead, _ in own if lead != 1), start=ONE)})
        return Polynomial(list(positions), terms)

    def expanded(self, variables: int) -> "Polynomial":
        """Return the polynomial with the variables themselves as its linear forms. There should be few."""
        every = range(variables)
        forms = [_in_flint(terms_of(atom), every) for atom in self.linear_forms]
        dense = _in_flint(self.terms, range(len(self.linear_forms))).compose(*forms)
        return Polynomial(list(map(Linear.variable, every)), _from_flint(dense, every))
