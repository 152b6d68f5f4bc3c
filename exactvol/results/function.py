"""Functions of one number: what all curves and distribution functions share, and those known point by point."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from typing import Any, Self

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from exactvol.display.frames import as_float
from exactvol.display.markup import html_report
from exactvol.display.notices import Noticed
from exactvol.errors import InputError, quoted
from exactvol.exact.rationals import decimal_text, to_float
from exactvol.reading.numbers import infinite_sign, rational
from exactvol.results.answers import ADJECTIVES, Answer

Floats = NDArray[np.float64]


class Function(Noticed, ABC):
    """A function that gives an answer at a number, and floats on an array."""

    title, argument, kind = "function", "x", "exact"
    _domain: tuple[fmpq, fmpq] | None = None  # of a curve, which is defined there alone

    def __call__(self, x: Any) -> Any:
        """Return the function's value at a number, or at each of many.

        Parameters
        ----------
        x : number, str or array_like
            Where to evaluate it. A float means the shortest decimal that prints it.

        Returns
        -------
        sympy.Expr, Enclosure, Estimate, list or numpy.ndarray
            An answer of the function's own kind for one number, and a list of them for a list or tuple of only
            ints, fractions and text. Any other array gives floats in its own shape.

        Raises
        ------
        InputError
            If `x` is not a number, or lies outside the range on which a curve is defined.
        """
        if isinstance(x, str) or not isinstance(x, Iterable):
            return self._answers([self._point(x)])[0]
        if isinstance(x, list | tuple) and all(
            isinstance(one, str) or hasattr(one, "denominator") for one in x
        ):
            return self._answers(list(map(self._point, x)))
        try:
            points = np.asarray(x, dtype=float)
        except (TypeError, ValueError, OverflowError, MemoryError):
            raise InputError(f"{quoted(x)} is not an array of numbers that floats can hold") from None
        if np.isnan(points).any():
            raise InputError("NaN is not a number")
        if self._domain:
            for point in points[(points < to_float(self._domain[0])) | (points > to_float(self._domain[1]))]:
                raise self._outside(point)
        return self._floats(points.ravel()).reshape(points.shape)

    def _point(self, x: Any) -> fmpq:
        if not self._domain and (side := infinite_sign(x)):
            low, high = self.span()
            return low - 1 if side < 0 else high + 1
        point = rational(x)
        if self._domain and not self._domain[0] <= point <= self._domain[1]:
            raise self._outside(point)
        return point

    def _nearest(self, x: float) -> fmpq:
        """Read a float, which may have been rounded to just beyond an end of the domain."""
        return min(max(rational(x), self._domain[0]), self._domain[1]) if self._domain else self._point(x)

    def _outside(self, x: object) -> InputError:
        low, high = self._domain or (None, None)
        return InputError(f"{self.argument} must be between {low} and {high}, not {quoted(x)}")

    @abstractmethod
    def _answers(self, points: Sequence[fmpq]) -> list[Answer]: ...

    def _floats(self, points: Floats) -> Floats:
        return np.array(list(map(as_float, self._answers(list(map(self._nearest, points.tolist()))))))

    # The rest works in flint's numbers, for the library's own use.

    @abstractmethod
    def span(self) -> tuple[fmpq, fmpq]:
        """Return the ends beyond which it is constant, or not defined."""

    def knots(self) -> Sequence[fmpq]:
        """Return the points at which it is known to bend or jump."""
        return ()

    def labelled(self, title: str, argument: str) -> Self:
        """Return it under other names."""
        twin = copy(self)
        twin.title, twin.argument = title, argument
        return twin


class Pointwise(Function):
    """A function that is proven or estimated anew wherever it is called, and so has no formula."""

    def __init__(
        self,
        kind: str,
        answers: Callable[[Sequence[fmpq]], list[Answer]],
        span: tuple[fmpq, fmpq],
        is_curve: bool = False,
        floats: Callable[[Floats], Floats] | None = None,
    ) -> None:
        """`floats` is a quicker way to the values alone."""
        self.kind, self._at, self._span, self._quick_floats = kind, answers, span, floats
        self._domain = span if is_curve else None

    def _answers(self, points: Sequence[fmpq]) -> list[Answer]:
        return self._at(points) if points else []

    def _floats(self, points: Floats) -> Floats:
        return self._quick_floats(points) if self._quick_floats else super()._floats(points)

    def span(self) -> tuple[fmpq, fmpq]:
        """Return the ends beyond which it is constant, or not defined."""
        return self._span

    def __getattr__(self, name: str) -> Any:
        is_formula = name in ("pieces", "breakpoints", "degree", "integral", "to_sympy", "to_frame")
        advice = (
            "; call it at the points that you need, or leave out digits= and samples=" if is_formula else ""
        )
        raise AttributeError(f"a proven or estimated function has no {name!r}{advice}")

    def __repr__(self) -> str:
        low, high = (decimal_text(end, 6) for end in self._span)
        return f"The {self.title} on [{low}, {high}], {ADJECTIVES[self.kind].lower()} wherever it is called"

    def _repr_html_(self) -> str:
        return html_report(repr(self))
