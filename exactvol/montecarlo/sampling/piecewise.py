"""Events, piecewise linear forms and polynomials in them, worked out on draws.

Beside each value goes its rate of change in one random direction within the affine hull. Where that is 0 the form is
locally constant, as a count is, and may sit exactly on a threshold. Round-off must not decide such a tie.
"""

import math
from collections import Counter
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exactvol.exact import formulas
from exactvol.exact.formulas import Conjunction, Event, Form, Maximum, Piece
from exactvol.exact.linear import Relation
from exactvol.exact.polynomial import Polynomial
from exactvol.exact.rationals import to_float
from exactvol.geometry.parametrisation import Parametrisation
from exactvol.geometry.sparse.system import SparseSystem
from exactvol.montecarlo.sampling.evaluation import linear_series
from exactvol.montecarlo.sampling.lifted import Draws
from exactvol.reading.draws import Floats

_ROUND_OFF, _MOST_KEPT_FLOATS = 1e-12, 5_000_000
# Draws may have been saved with six digits, and then meet the hull's equations no more closely than this.
_TIE = 1e-5


class Series(NamedTuple):
    """A form's values and rates, each with the size of the terms that it is a sum of."""

    value: Any
    size: Any
    rate: Any
    rate_size: Any

    @property
    def is_level(self) -> Any:
        return np.abs(self.rate) <= _ROUND_OFF * self.rate_size

    def where(self, is_kept: NDArray[np.bool_], other: "Series") -> "Series":
        return Series(*(np.where(is_kept, own, rest) for own, rest in zip(self, other, strict=True)))


class OnDraws:
    def __init__(self, space: Parametrisation, draws: Draws) -> None:
        self._space, self._draws = space, draws
        self._direction = (
            space.direction
            if isinstance(space, SparseSystem)
            else np.random.default_rng(0).uniform(1, 2, space.dim)
        )
        self._pieces: dict[Piece, Series] = {}

    def series(self, form: Form) -> Series:
        total = self._plain(formulas.plain_part(form))
        for piece in formulas.pieces_of(form):
            c, own = to_float(form.terms[piece]), self._piece(piece)
            factors = (c, abs(c), c, abs(c))
            total = Series(
                *(so_far + factor * more for so_far, factor, more in zip(total, factors, own, strict=True))
            )
        return total

    def values(self, form: Form) -> Floats:
        if formulas.is_plain(form):
            return linear_series(self._draws, form)
        return np.broadcast_to(self.series(form).value, self._draws.shape[:2])

    def polynomial(self, polynomial: Polynomial) -> Floats:
        used = {j: self.values(polynomial.linear_forms[j]) for j in set[int]().union(*polynomial.terms)}
        total = np.zeros(self._draws.shape[:2])
        with np.errstate(over="ignore", invalid="ignore"):
            for monomial, coefficient in polynomial.terms.items():
                term = np.full(total.shape, to_float(coefficient))
                for j, power in Counter(monomial).items():
                    term *= used[j] ** power
                total += term
        return total

    def round_off(self, polynomial: Polynomial) -> float:
        """Return how far the values of a constant polynomial may lie apart."""
        sizes = [float(np.max(self.series(form).size)) for form in polynomial.linear_forms]
        terms = (abs(to_float(c)) * math.prod(sizes[j] for j in own) for own, c in polynomial.terms.items())
        return _ROUND_OFF * sum(terms)

    def holds(self, event: Event) -> NDArray[np.bool_]:
        start = np.full(self._draws.shape[:2], isinstance(event, Conjunction))
        if not isinstance(event, Relation):
            return reduce(
                np.logical_and if isinstance(event, Conjunction) else np.logical_or,
                map(self.holds, event.parts),
                start,
            )
        if formulas.is_plain(event) and (constant := self._space.constant_value(event.form)) is not None:
            return start | event.holds(constant)
        found = self.series(event.form)
        allowed = np.where(found.rate_size > 0, _TIE, _ROUND_OFF) * found.size
        is_tie = found.is_level & (np.abs(found.value) <= allowed)
        return start | np.where(is_tie, event.sense != ">", (found.value > 0) & (event.sense != "="))

    def _plain(self, form: Form) -> Series:
        if (exact := self._space.constant_value(form)) is not None:
            return Series(constant := to_float(exact), abs(constant), 0.0, 0.0)
        terms = self._space.pull_back(form).terms
        rates = np.array(list(map(to_float, terms.values()))) * self._direction[list(terms)]
        values = linear_series(self._draws, form)
        return Series(values, np.abs(values) + abs(to_float(form.constant)), rates.sum(), np.abs(rates).sum())

    def _piece(self, piece: Piece) -> Series:
        if piece in self._pieces:
            return self._pieces[piece]
        if isinstance(piece, Maximum):
            found = reduce(
                lambda best, own: best.where(best.value >= own.value, own), map(self.series, piece.parts)
            )
        else:
            found = self.series(piece.parts[1]).where(self.holds(piece.parts[0]), self.series(piece.parts[2]))
        if len(self._pieces) * math.prod(self._draws.shape[:2]) < _MOST_KEPT_FLOATS:
            self._pieces[piece] = found
        return found
