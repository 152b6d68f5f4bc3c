"""Floating-point values of an exact polynomial on an interval, accurate at any degree.

Powers of x cancel catastrophically at high degree. Densities and distribution functions have no
negative Bernstein coefficients, so in that basis nothing cancels, even far into a tail.
"""

import numpy as np
from flint import fmpq, fmpq_poly
from numpy.typing import NDArray

from exactvol.exact.numbers import to_float


class BernsteinPiece:
    def __init__(self, polynomial: fmpq_poly, start: fmpq, end: fmpq) -> None:
        degree = polynomial.degree()
        local = polynomial(fmpq_poly([start, end - start]))
        # If p(u) = sum(w[i] * u^i * (1 - u)^(n - i)), then w reversed is p reversed, shifted by 1.
        weights = fmpq_poly(local.numer().coeffs()[::-1])(fmpq_poly([1, 1])).numer()
        exact, denominator = [int(weights[degree - i]) for i in range(degree + 1)], int(local.denom())
        # The weights hold binomial coefficients, so their common scale is kept apart.
        self._exponent = max(abs(weight).bit_length() for weight in exact) - denominator.bit_length()
        up, down = max(0, -self._exponent), max(0, self._exponent)
        self._weights = np.array([(weight << up) / (denominator << down) for weight in exact])
        self._width = to_float(end - start)
        self._ends = [
            (to_float(x), to_float(x - fmpq(*to_float(x).as_integer_ratio()))) for x in (start, end)
        ]

    def __call__(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        (start, start_rest), (end, end_rest) = self._ends
        u = np.clip(((x - start) - start_rest) / self._width, 0, 1)
        v = np.clip(((end - x) + end_rest) / self._width, 0, 1)
        larger = np.maximum(u, v)
        ratio = np.minimum(u, v) / larger
        sums = np.where(u <= v, np.polyval(self._weights[::-1], ratio), np.polyval(self._weights, ratio))
        return np.ldexp(sums * larger ** (len(self._weights) - 1), self._exponent)
