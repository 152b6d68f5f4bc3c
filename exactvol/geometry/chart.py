"""A set's affine hull with coordinates on it, and how volumes in them become intrinsic ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

from flint import fmpq, fmpq_mat

from exactvol.exact.lattices import lattice_index
from exactvol.exact.linear import Linear, Relation, value_at
from exactvol.exact.rationals import ONE
from exactvol.exact.representations import Point
from exactvol.geometry.body import Body, homogeneous
from exactvol.geometry.parametrisation import Parametrisation
from exactvol.runtime.caching import Cache, cached_property


@dataclass(frozen=True, eq=False)
class Chart(Parametrisation):
    free: Sequence[int]  # the variables that serve as coordinates
    variables: Sequence[Linear[int]]  # every variable, in those coordinates
    body: Body
    sources: Sequence[Relation[int]] | None  # the given constraint behind each row of the body

    @property
    def dim(self) -> int:
        return self.body.dim

    @property
    def is_bounded(self) -> bool:
        return self.body.is_bounded

    @property
    def cached(self) -> Cache:
        return self.body.cached

    def upper_bound(self, form: Linear[int]) -> fmpq:
        top = self.body.maximum(self.pull_back(form))
        assert top is not None
        return top

    def unbounded_side(self) -> tuple[int, bool]:
        return next(
            (position, is_upper)
            for position, form in enumerate(self.variables)
            for is_upper in (True, False)
            if self.body.maximum(form if is_upper else -form) is None
        )

    def contains(self, point: Point) -> bool:
        own = [point[position] for position in self.free]
        is_in_hull = all(value_at(form, own) == point[position] for position, form in self.dependent.items())
        return is_in_hull and self.body.contains(homogeneous(own))

    def push_forward(self, generator: Sequence[int]) -> Point:
        """Return the point with these homogeneous coordinates, or the direction if the first is 0."""
        coordinates = [fmpq(entry, generator[0] or 1) for entry in generator[1:]]
        return tuple(
            value_at(form if generator[0] else Linear(form.terms), coordinates) for form in self.variables
        )

    @cached_property
    def dependent(self) -> dict[int, Linear[int]]:
        free = set(self.free)
        return {position: form for position, form in enumerate(self.variables) if position not in free}

    @cached_property
    def gram_determinant(self) -> fmpq:
        """The square of the Euclidean volume of the coordinates' unit cube."""
        if not self.dependent:
            return ONE
        # The Gram matrix is a diagonal D, from the variables that follow one coordinate, plus SᵀS from the rest.
        diagonal, mixed = [ONE] * self.body.dim, []
        for form in self.dependent.values():
            if len(form.terms) > 1:
                mixed.append(form)
            else:
                for j, coefficient in form.terms.items():
                    diagonal[j] += coefficient**2
        slopes, scaled = fmpq_mat(len(mixed), self.body.dim), fmpq_mat(self.body.dim, len(mixed))
        for i, form in enumerate(mixed):
            for j, coefficient in form.terms.items():
                slopes[i, j], scaled[j, i] = coefficient, coefficient / diagonal[j]
        # det(I + D⁻¹SᵀS) = det(I + SD⁻¹Sᵀ), so the smaller of the two will do.
        gram = slopes * scaled if len(mixed) < self.body.dim else scaled * slopes
        for i in range(gram.nrows()):
            gram[i, i] += 1
        return prod(diagonal, start=gram.det())

    @cached_property
    def lattice_cell(self) -> int:
        """The volume, in the coordinates, of a cell of the integer lattice parallel to the hull."""
        return lattice_index((form.terms for form in self.dependent.values()), self.body.dim)
