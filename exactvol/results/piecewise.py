"""Exact piecewise polynomials: knock-out curves, volume curves, densities and distribution functions."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import sympy
from flint import fmpq, fmpq_poly, fmpz
from numpy.typing import NDArray

from exactvol.display.frames import Answers, data_frame
from exactvol.display.markup import counted, html_report
from exactvol.display.symbolic import approximate_text, times_square_root, to_sympy
from exactvol.errors import require_count
from exactvol.exact.rationals import ONE, ZERO, decimal_text, sum_of, to_float
from exactvol.reading.numbers import rational
from exactvol.results.bernstein import BernsteinPiece
from exactvol.results.function import Function
from exactvol.runtime import limits

_LONGEST_FORMULA = 900
# sympy may set these. In other names it would find accents, and set "fiscal" as a calligraphic "fis".
_SYMBOL_NAME = re.compile(r"(?:[a-zA-Z]|alpha|beta|gamma|delta|theta|lambda|mu|rho|sigma|tau)_?[0-9]*")


class Piecewise(Function):
    """A function that is a polynomial with exact coefficients between its breakpoints.

    `knockout_curve` and `volume_curve` return one, and a `Marginal` has two, `pdf` and `cdf`. Call it to
    evaluate it: a number gives an exact value, and an array gives floats. A curve is defined only from its
    first breakpoint to its last, while a `pdf` or a `cdf` is constant beyond them.

    With `digits` or `samples`, those give a function that is called in the same way, but has no pieces and is
    worked out at each call. A scan's curves stay exact with `digits`.

    Examples
    --------
    >>> density = ev.marginal(catalogue.cube(2), "x1 + x2").pdf
    >>> density("1/3"), density([0.25, 1.5])
    (1/3, array([0.25, 0.5 ]))
    """

    def __init__(
        self, knots: Sequence[fmpq], polynomials: Sequence[fmpq_poly], closed_at_end: bool = False
    ) -> None:
        """Take a polynomial before the first knot, and one from each knot on. The outer two are constant."""
        kept = [i for i in range(len(knots)) if polynomials[i] != polynomials[i + 1]]
        self._knots = [knots[i] for i in kept]
        self._polynomials = [polynomials[0], *(polynomials[i + 1] for i in kept)]
        self._closed_at_end = closed_at_end  # whether the last knot belongs to the piece before it
        self._radicand = ONE  # every value is multiplied by its square root
        self._float_pieces: dict[int, BernsteinPiece] = {}

    def __getstate__(self) -> dict[str, Any]:
        # flint's polynomials do not pickle.
        packed = [(list(map(int, each.numer().coeffs())), int(each.denom())) for each in self._polynomials]
        return {**vars(self), "_polynomials": packed, "_float_pieces": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _polynomials=[fmpq_poly(*packed) for packed in state["_polynomials"]])

    def __copy__(self) -> "Piecewise":
        twin = object.__new__(Piecewise)
        vars(twin).update(vars(self))
        return twin

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Piecewise):
            return NotImplemented
        return self._formula == other._formula

    @property
    def _formula(self) -> tuple[object, ...]:
        return self._knots, self._polynomials, self._radicand

    def _shown(self, value: fmpq) -> sympy.Expr:
        return to_sympy(value) if self._radicand == 1 else times_square_root(value, self._radicand)

    def __hash__(self) -> int:
        return hash(tuple(self._knots))

    @property
    def breakpoints(self) -> tuple[sympy.Rational, ...]:
        """The points where the polynomial changes, in increasing order, with both ends of a curve."""
        return tuple(map(to_sympy, self._ends()))

    @property
    def degree(self) -> int:
        """The highest degree of any piece."""
        return max(0, *(polynomial.degree() for polynomial in self._polynomials))

    @property
    def pieces(self) -> tuple[tuple[sympy.Rational, sympy.Rational, tuple[sympy.Rational, ...]], ...]:
        """A tuple (start, end, coefficients from the constant up) for each interval between breakpoints."""
        return tuple(
            (
                to_sympy(start),
                to_sympy(end),
                tuple(map(self._shown, self.polynomial_from(start).coeffs() or [ZERO])),
            )
            for start, end in pairwise(self._ends())
        )

    def _answers(self, points: Sequence[fmpq]) -> list[Any]:
        return [self._shown(self.exactly_at(x)) for x in points]

    def _floats(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._approximately_at(points) * to_float(self._radicand) ** 0.5

    def integral(self, power: int = 0) -> sympy.Rational:
        """Return the integral of x**power times the function, from the first breakpoint to the last.

        Parameters
        ----------
        power : int, default 0
            The power of x, at least 0. For a density, 0 gives 1 and 1 gives the mean.

        Returns
        -------
        sympy.Expr
            The exact integral. It is rational, except that a volume curve's may hold a square root.

        Raises
        ------
        InputError
            If `power` is not a whole number of at least 0.
        LimitError
            If the result would have too many digits.
        """
        lift, ends = require_count("the power", power, 0) + 1, self._ends()
        pieces = [fmpq_poly(), *map(self.polynomial_from, ends[:-1]), fmpq_poly()]

        def at(end: fmpq, change: fmpq_poly) -> fmpq:
            rest = fmpq_poly([c / (n + lift) for n, c in enumerate(change.coeffs())])
            return raised(end, lift) * rest(end)

        # The change at a breakpoint has far shorter numbers than the pieces on either side.
        changes = (before - after for before, after in pairwise(pieces))
        return self._shown(sum_of(map(at, ends, changes)))

    def to_sympy(self, symbol: sympy.Symbol | None = None) -> sympy.Expr:
        """Return the same function as a sympy expression.

        Parameters
        ----------
        symbol : sympy.Symbol, optional
            The function's argument. By default it has the argument's own name, such as `alpha` or `x`.

        Returns
        -------
        sympy.Piecewise
            A polynomial and a condition for each piece. A curve has no value outside its range.
        """
        x = sympy.Symbol(self.argument) if symbol is None else symbol
        branches = []
        low, high = self._domain or (None, None)
        for i, polynomial in enumerate(self._polynomials):
            formula = sympy.Add(*(self._shown(c) * x**n for n, c in enumerate(polynomial.coeffs())))
            end = self._knots[i] if i < len(self._knots) else None
            closed = self._closed_at_end and i == len(self._knots) - 1
            condition = True if end is None else x <= to_sympy(end) if closed else x < to_sympy(end)
            if low is None or high is None:
                branches.append((formula, condition))
            elif end is None or end > low:
                has_begun = x >= to_sympy(self._knots[i - 1] if i else low)
                is_last = end is None or (end == high and polynomial(high) == self.exactly_at(high))
                branches.append((formula, has_begun & (x <= to_sympy(high) if is_last else condition)))
                if is_last:
                    break
        return sympy.Piecewise(*branches, evaluate=False)

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each piece.

        Returns
        -------
        pandas.DataFrame
            The columns `start`, `end`, and `c0`, `c1`, ... for the coefficients hold floats. Beside each is a
            column of the exact values, such as `c0_exact`.
        """
        pieces = self.pieces
        columns = {name: Answers([piece[n] for piece in pieces]) for n, name in enumerate(("start", "end"))}
        for n in range(self.degree + 1):
            columns[f"c{n}"] = Answers([own[n] if n < len(own) else sympy.S.Zero for *_, own in pieces])
        return data_frame(columns)

    def __repr__(self) -> str:
        ends = self._ends()
        if len(ends) < 2:
            return f"The {self.title}: a step at {ends[0]}" if ends else f"The {self.title}: a constant"
        span = f"[{decimal_text(ends[0], 6)}, {decimal_text(ends[-1], 6)}]"
        return f"The {self.title}: {counted(len(ends) - 1, 'polynomial piece')} of degree up to {self.degree} on {span}"

    def _repr_latex_(self) -> str | None:
        bits = (c.height_bits() + 20 for each in self._polynomials for c in each.coeffs())
        # Only plain names are typeset, since any other could hold commands. A notice needs the HTML.
        if (
            self.notice
            or len(self._knots) > 12
            or sum(bits) > _LONGEST_FORMULA
            or not re.fullmatch(r"\w+", self.argument)
        ):
            return None
        symbol, escaped = sympy.Symbol(self.argument), self.argument.replace("_", r"\_")
        names = {} if _SYMBOL_NAME.fullmatch(self.argument) else {symbol: rf"\mathit{{{escaped}}}"}
        return rf"$\displaystyle {sympy.latex(self.to_sympy(symbol), symbol_names=names)}$"

    def _repr_html_(self) -> str | None:
        if self._repr_latex_():
            return None
        ends = self._ends()
        shown = ends[:: max(1, len(ends) // 8)]
        rows = ([decimal_text(end, 6), approximate_text(self(end), 6)] for end in shown)
        return html_report(
            repr(self), [f"{self.argument} at a breakpoint (rounded)", "value (rounded)"], rows
        )

    def _ends(self) -> list[fmpq]:
        return sorted({*self._domain, *self._knots}) if self._domain else self._knots

    def _approximately_at(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        knots = np.array([to_float(knot) for knot in self._knots])
        pieces = np.searchsorted(knots, points, side="right")
        values = np.empty(len(points))
        order = np.argsort(pieces, kind="stable")
        for chosen in np.split(order, np.flatnonzero(np.diff(pieces[order])) + 1) if len(order) else ():
            i = int(pieces[chosen[0]])
            if self._polynomials[i].degree() <= 0:
                values[chosen] = to_float(self._polynomials[i][0])
                continue
            if (
                not 1e-290 < to_float(self._knots[i] - self._knots[i - 1]) < 1e290
                or not np.isfinite(knots[i - 1 : i + 1]).all()
            ):
                values[chosen] = [to_float(self.exactly_at(rational(point))) for point in points[chosen]]
                continue
            if i not in self._float_pieces:
                self._float_pieces[i] = BernsteinPiece(
                    self._polynomials[i], self._knots[i - 1], self._knots[i]
                )
            values[chosen] = self._float_pieces[i](points[chosen])
        # A float that rounds to a knot may stand for a number on either side of it.
        for point in np.intersect1d(points, knots[np.isfinite(knots)]):
            values[points == point] = to_float(self.exactly_at(self._nearest(point)))
        return values

    # The rest works in flint's numbers, for the library's own use.

    def knots(self) -> Sequence[fmpq]:
        return self._knots

    def polynomial_from(self, x: fmpq) -> fmpq_poly:
        return self._polynomials[bisect_right(self._knots, x)]

    def polynomial_until(self, x: fmpq) -> fmpq_poly:
        return self._polynomials[bisect_left(self._knots, x)]

    def exactly_at(self, x: fmpq) -> fmpq:
        if self._domain and not self._domain[0] <= x <= self._domain[1]:
            raise self._outside(x)
        at_end = self._closed_at_end and self._knots and x == self._knots[-1]
        return (self.polynomial_until(x) if at_end else self.polynomial_from(x))(x)

    def derivative(self) -> "Piecewise":
        return Piecewise(self._knots, [each.derivative() for each in self._polynomials], closed_at_end=True)

    def span(self) -> tuple[fmpq, fmpq]:
        """Return its first and its last breakpoint."""
        ends = self._ends() or [ZERO]
        return ends[0], ends[-1]

    def on_unit_interval(self, zero_below: fmpq) -> "Piecewise":
        """Return this function as a knock-out curve on [0, 1], which is 0 before `zero_below` and 1 at 1."""
        knots = [knot for knot in sorted({zero_below, *self._knots}) if zero_below <= knot < 1]
        curve = Piecewise([*knots, ONE], [fmpq_poly(), *map(self.polynomial_from, knots), fmpq_poly([1])])
        curve._domain = ZERO, ONE
        return curve

    def on_range(self, low: fmpq, high: fmpq, factor: fmpq, radicand: fmpz) -> "Piecewise":
        """Return this function times factor * sqrt(radicand), as a curve defined only from low to high."""
        halvings = (radicand.bit_length() - 1) // 2  # they keep the root within what floats can hold
        knots = [low, *(knot for knot in self._knots if low < knot < high)]
        inside = (self.polynomial_from(knot) * factor * 2**halvings for knot in knots)
        curve = Piecewise([*knots, high], [fmpq_poly(), *inside, fmpq_poly()], closed_at_end=True)
        curve._domain, curve._radicand = (low, high), fmpq(radicand, 4**halvings)
        return curve


def raised(base: fmpq, exponent: int) -> fmpq:
    """Raise to a power that is not negative, unless the result would pass the limit on digits."""
    if base.q == 1 and abs(base) <= 1:
        return base ** min(exponent, 2 + exponent % 2)
    limits.DIGITS.check(exponent * (base.height_bits() - 1) * 3 // 10)
    return base**exponent


def combine(parts: Iterable[tuple[fmpq, Piecewise]]) -> Piecewise:
    """Return a weighted sum of functions, built from the changes at each knot so that many stay cheap."""
    first = fmpq_poly()
    changes: dict[fmpq, fmpq_poly] = {}
    for weight, part in parts:
        first += part._polynomials[0] * weight
        for knot, (before, after) in zip(part._knots, pairwise(part._polynomials), strict=True):
            changes[knot] = changes.get(knot, fmpq_poly()) + (after - before) * weight
    return accumulate(changes, first)


def accumulate(changes: dict[fmpq, fmpq_poly], first: fmpq_poly) -> Piecewise:
    knots, polynomials = sorted(changes), [first]
    for knot in knots:
        polynomials.append(polynomials[-1] + changes[knot])
    return Piecewise(knots, polynomials)
