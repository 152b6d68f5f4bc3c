"""The mean of a polynomial over signed simplices, each of which gives all its moments as one series.

V. Baldoni, N. Berline, J. A. De Loera, M. Köppe and M. Vergne, "How to integrate a polynomial over a simplex",
Mathematics of Computation 80 (2011), 297-325.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import comb, factorial, prod

from flint import fmpq

from exactvol import _native
from exactvol.engines.triangulation.simplex import CornerIndices
from exactvol.exact.linear import integer_row
from exactvol.exact.polynomial import Monomial, Polynomial
from exactvol.exact.rationals import ONE, ZERO, integer_multiple
from exactvol.geometry.body import Row
from exactvol.runtime import limits
from exactvol.runtime.kernels import native_job

ADVICE = "try a lower degree, or average the polynomial over draws (samples=ev.sample(p))"
_WORTH_THREADS = 2000


@dataclass(frozen=True)
class Cover:
    """Simplices whose indicators, with their signs, add up to the body's."""

    corners: Sequence[Row]
    simplices: Sequence[CornerIndices]
    volumes: Sequence[fmpq]  # signed, and times d!
    total: fmpq


def work(polynomial: Polynomial, dim: int) -> int:
    """Return the length of each simplex's series."""
    return min(_most_divisors(polynomial), 2 * comb(polynomial.degree + dim, dim), 10**12)


def mean(dim: int, cover: Cover, polynomial: Polynomial) -> fmpq:
    """Return the mean of a polynomial over a cover. The polynomial must be reduced, and not constant."""
    is_dense = _most_divisors(polynomial) > 2 * comb(polynomial.degree + dim, dim)
    shortest = polynomial.expanded(dim) if is_dense else polynomial
    return _mean(dim, cover, shortest) if shortest.terms else ZERO


def _most_divisors(polynomial: Polynomial) -> int:
    of_terms = sum(prod(n + 1 for n in Counter(monomial).values()) for monomial in polynomial.terms)
    return min(of_terms, comb(polynomial.degree + len(polynomial.linear_forms), polynomial.degree))


def _divisors(polynomial: Polynomial) -> tuple[list[Monomial], list[list[tuple[int, int]]]]:
    """Return every monomial that divides a term, in order of degree, and how each follows from lower ones."""
    levels: list[set[Monomial]] = [set() for _ in range(polynomial.degree + 1)]
    for monomial in polynomial.terms:
        levels[len(monomial)].add(monomial)
    lower: dict[Monomial, dict[int, Monomial]] = {}
    for level in reversed(levels):
        for each in level:
            lower[each] = {j: each[:n] + each[n + 1 :] for n, j in enumerate(each)}
            levels[len(each) - 1].update(lower[each].values())
            limits.TERMS.check(len(lower), ADVICE)
    ordered = [monomial for level in levels for monomial in sorted(level)]
    place = {monomial: n for n, monomial in enumerate(ordered)}
    return ordered, [[(j, place[rest]) for j, rest in lower[each].items()] for each in ordered]


def _mean(dim: int, cover: Cover, polynomial: Polynomial) -> fmpq:
    """Sum a polynomial's mean over the simplices.

    The mean of x^a over a simplex is a! d! / (|a| + d)! times the coefficient of t^a in its series.
    """
    rows = [integer_row(form, dim) for form in polynomial.linear_forms]
    units = [
        form.terms[j] / row[j + 1]
        for form, row in zip(polynomial.linear_forms, rows, strict=True)
        for j in [min(form.terms)]
    ]
    monomials, steps = _divisors(polynomial)

    def weight(monomial: Monomial) -> fmpq:
        if monomial not in polynomial.terms:
            return ZERO
        own = prod((units[j] ** n * factorial(n) for j, n in Counter(monomial).items()), start=ONE)
        return polynomial.terms[monomial] * own / prod(range(dim + 1, dim + len(monomial) + 1))

    weights = list(map(weight, monomials))
    whole = integer_multiple(weights)
    scale = next(weight / entry for weight, entry in zip(weights, whole, strict=True) if entry)
    volumes = [(int(size.p), int(size.q)) for size in cover.volumes]
    threads = 1 if len(volumes) * len(steps) < _WORTH_THREADS else None
    with native_job("integrating over the simplices", ADVICE, threads=threads) as job:
        total = _native.simplex_series(steps, whole, rows, cover.corners, cover.simplices, volumes, job)
    return fmpq(*total) * scale / cover.total
