"""What sampling and approximation need to know of a set that is not empty."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from flint import fmpq

from exactvol.exact.linear import Linear
from exactvol.runtime.caching import Cache


class Parametrisation(ABC):
    """Every variable as an affine function of some coordinates.

    In a `Chart` the coordinates are independent. In a `SparseSystem` they still meet some equations.
    """

    variables: Sequence[Linear[int]]  # only those that vary have terms

    @property
    @abstractmethod
    def dim(self) -> int: ...

    @property
    @abstractmethod
    def is_bounded(self) -> bool: ...

    @property
    @abstractmethod
    def cached(self) -> Cache:
        """What the layers above have worked out."""

    def pull_back(self, form: Linear[int]) -> Linear[int]:
        """Rewrite an expression of the variables in the coordinates."""
        return Linear.combination(((c, self.variables[j]) for j, c in form.terms.items()), form.constant)

    def constant_value(self, form: Linear[int]) -> fmpq | None:
        """Return the value of an expression in the variables, unless it varies. This is decided exactly."""
        if len(form.terms) == 1 and self.variables[next(iter(form.terms))].terms:
            return None
        return self._constant(self.pull_back(form))

    def _constant(self, form: Linear[int]) -> fmpq | None:
        return None if form.terms else form.constant

    @abstractmethod
    def upper_bound(self, form: Linear[int]) -> fmpq:
        """Return the greatest value of an expression on a bounded set, or a proven bound a rounding error above it."""

    @abstractmethod
    def unbounded_side(self) -> tuple[int, bool]:
        """Return a variable of an unbounded set that has no bound, and whether that is its upper side."""

    def extent(self, form: Linear[int]) -> tuple[fmpq, fmpq]:
        return -self.upper_bound(-form), self.upper_bound(form)
