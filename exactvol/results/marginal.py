"""The distribution of one linear expression, and its exact form."""

from bisect import bisect_left
from math import factorial
from typing import Any

import sympy
from flint import fmpq, fmpq_poly

from exactvol.display.markup import html_report
from exactvol.display.notices import Noticed
from exactvol.display.symbolic import to_sympy
from exactvol.errors import ExactvolError, InputError, quoted, require_count
from exactvol.exact.rationals import decimal_text
from exactvol.exact.roots import rounded_root
from exactvol.exact.truncated_powers import TruncatedPowers
from exactvol.reading.numbers import rational
from exactvol.results.answers import ADJECTIVES, Answer, answer_text
from exactvol.results.function import Function
from exactvol.results.piecewise import Piecewise, accumulate, raised
from exactvol.runtime import limits, progress
from exactvol.runtime.caching import cached_property

_QUANTILE_DIGITS = 15


def cumulative(law: TruncatedPowers) -> Piecewise:
    changes = {}
    for done, (knot, jump) in enumerate(law.by_knot.items()):
        progress.report("assembling the pieces", done, len(law.by_knot))
        top = factorial(max(jump.degree(), 0))
        powers = [c * (top // factorial(i)) for i, c in enumerate(jump.numer().coeffs())]
        changes[knot] = fmpq_poly(powers, jump.denom() * top)(fmpq_poly([-knot, 1])) / law.total
    function = accumulate(changes, fmpq_poly())
    if function.polynomial_from(max(changes)) != 1:
        raise AssertionError("the slices do not add up to the volume")
    return function


class Marginal(Noticed):
    """The distribution of a linear expression, as `marginal` returns it.

    It is exact, and then its `cdf` and `pdf` are each a `Piecewise`; or proven, with `digits`; or estimated,
    with `samples`. The functions of the last two kinds have no pieces and are worked out at each call, and
    each answer is an `Enclosure` or an `Estimate`.

    Examples
    --------
    >>> total = ev.marginal(catalogue.cube(3), "x1 + x2 + x3")
    >>> total.cdf(1), total.pdf("3/2"), total.variance
    (1/6, 3/4, 1/4)
    """

    def __init__(self, cdf: Function, name: str) -> None:
        self._cdf: Any = cdf.labelled(f"distribution function of {name}", "x")
        self._name = name

    @property
    def name(self) -> str:
        """The expression, as text."""
        return self._name

    @property
    def cdf(self) -> Any:
        """The probability of a value of at most x, as a function."""
        return self._cdf

    @cached_property
    def pdf(self) -> Any:
        """The density, as a function. In a mixture with atoms it integrates to less than 1.

        Raises
        ------
        ExactvolError
            If the distribution is a point mass.
        """
        if self.is_point_mass:
            raise ExactvolError(
                f"{self.name} is always {self.support[0]}: a point mass has a cdf but no density"
            )
        return self._density().labelled(f"density of {self.name}", "x")

    @property
    def support(self) -> tuple[sympy.Rational, sympy.Rational]:
        """The least and the greatest value, which are always exact."""
        low, high = self.cdf.span()
        return to_sympy(low), to_sympy(high)

    @property
    def is_point_mass(self) -> bool:
        """Whether it has only one value."""
        low, high = self.cdf.span()
        return bool(low == high)

    @cached_property
    def atoms(self) -> dict[sympy.Rational, sympy.Rational]:
        """The values that have a positive probability, with that probability."""
        return {to_sympy(x): to_sympy(mass) for x, mass in self._atoms().items()}

    def moment(self, order: int) -> Answer:
        """Return the mean of a power of the expression.

        Parameters
        ----------
        order : int
            The power, at least 0.

        Returns
        -------
        sympy.Rational, Enclosure or Estimate
            The moment about 0, as an answer of the distribution's own kind.

        Raises
        ------
        InputError
            If `order` is not a whole number of at least 0, or an estimate is too large for floats.
        LimitError
            If the work passes a limit of docs/formats.md, or the time limit (`TimeLimitError`).
        """
        return self._moment(require_count("the order", order, 0))

    @cached_property
    def mean(self) -> Answer:
        """The mean."""
        return self.moment(1)

    @cached_property
    def variance(self) -> Answer:
        """The variance."""
        return self._variance()

    def quantile(self, probability: Any, digits: int | None = None) -> Any:
        """Return the least x of the support whose cdf reaches a probability.

        Parameters
        ----------
        probability : number or str, or a list of them
            From 0 to 1. A list gives a list.
        digits : int, optional
            The significant digits: by default 15 for an exact distribution, and its own for a proven one. An
            estimated one takes none.

        Returns
        -------
        sympy.Float, sympy.Rational, Enclosure or Estimate
            An exact distribution gives a correctly rounded Float, or a Rational if the quantile is found to
            be one. A proven one gives an `Enclosure`, and an estimated one an `Estimate`.

        Raises
        ------
        InputError
            If `probability` or `digits` is out of range, or an estimated distribution is given `digits`.
        LimitError
            If the work passes a limit of docs/formats.md, or the time limit (`TimeLimitError`).

        Examples
        --------
        >>> ev.marginal(catalogue.simplex(2), "x1").quantile("1/2", digits=25)
        0.2928932188134524755991556
        """
        if isinstance(probability, list | tuple) or getattr(probability, "ndim", 0) > 0:
            return [self.quantile(level, digits) for level in probability]
        wanted, count = rational(probability), None if digits is None else require_count("digits", digits)
        if not 0 <= wanted <= 1:
            raise InputError(f"a probability must be between 0 and 1, not {quoted(wanted)}")
        return self._quantile(wanted, count)

    # Proven and estimated distributions replace the next five methods.

    def _density(self) -> Function:
        return self.cdf.derivative()

    def _atoms(self) -> dict[fmpq, fmpq]:
        steps = (
            (x, (self.cdf.polynomial_from(x) - self.cdf.polynomial_until(x))(x)) for x in self.cdf.knots()
        )
        return {x: step for x, step in steps if step}

    def _moment(self, order: int) -> Answer:
        if order == 0:
            return sympy.S.One
        return to_sympy(raised(self.cdf.knots()[-1], order) - order * rational(self.cdf.integral(order - 1)))

    def _variance(self) -> Answer:
        return to_sympy(rational(self.moment(2)) - rational(self.mean) ** 2)

    def _quantile(self, probability: fmpq, digits: int | None) -> Answer:
        knots, digits = self.cdf.knots(), digits or _QUANTILE_DIGITS
        i = bisect_left(knots, probability, key=self.cdf.exactly_at)
        excess = self.cdf.polynomial_until(knots[i]) - probability
        if i == 0 or excess(knots[i]) <= 0:
            return to_sympy(knots[i])
        if excess.degree() == 1:
            return to_sympy(-excess[0] / excess[1])
        limits.QUANTILE_DIGITS.check(digits)
        limits.ROOT_DIGITS.check(digits * excess.degree(), "ask for fewer digits")
        root, is_exact = rounded_root(excess.numer(), knots[i - 1], knots[i], digits)
        return to_sympy(root) if is_exact else sympy.N(to_sympy(root), digits)

    def __eq__(self, other: object) -> bool:
        return self.cdf == other.cdf if isinstance(other, Marginal) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.cdf)

    def __repr__(self) -> str:
        low, high = self.cdf.span()
        subject = (
            "The distribution"
            if self.cdf.kind == "exact"
            else f"The {ADJECTIVES[self.cdf.kind].lower()} distribution"
        )
        if self.is_point_mass:
            return f"{subject} of {self.name}: a point mass at {low}"
        return f"{subject} of {self.name} on [{decimal_text(low, 6)}, {decimal_text(high, 6)}]"

    def _repr_html_(self) -> str:
        if self.cdf.kind == "enclosure":  # its moments would be new work
            return html_report(repr(self))
        rows = [("mean", answer_text(self.mean)), ("variance", answer_text(self.variance))]
        return html_report(repr(self), ["Moment", "Value"], rows)
