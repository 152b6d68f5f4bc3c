"""The linear maps that permute some vectors. A graph proposes them, and exact arithmetic proves each.

With the vectors as the rows of A, a permutation comes from a linear map exactly if it keeps A (AᵀA)⁻¹ Aᵀ. The entries
of that matrix, modulo a prime, colour the graph.

D. Bremner, M. Dutour Sikirić, D. V. Pasechnik, T. Rehn and A. Schürmann, "Computing symmetry groups of polyhedra",
LMS Journal of Computation and Mathematics 17 (2014), 565-581.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpq_mat, fmpz, fmpz_mat, nmod_mat
from numpy.typing import NDArray

from exactvol.geometry.conversion.incidence import Row
from exactvol.runtime import progress
from exactvol.runtime.caching import cached_property

Integers = NDArray[np.int64]
# Every pair of vectors has a colour, so memory grows with the square of this.
MOST_VECTORS = 3000
# A sum of `MOST_VECTORS` products of residues fits in 64 bits.
_PRIMES_BELOW = 2**25
_FIRST_EDGES_A_VECTOR, _MOST_EDGES = 8, 500_000


@dataclass(frozen=True)
class Symmetry:
    """Vector i, times the matrix, is a positive multiple of vector permutation[i]. The multiple is the same for all."""

    permutation: list[int]
    matrix: fmpz_mat


class Configuration:
    """Distinct vectors that span their space. The last `fixed` of them must stay where they are."""

    def __init__(self, vectors: Sequence[Row], fixed: int = 0) -> None:
        self._vectors, self._movable = [list(vector) for vector in vectors], len(vectors) - fixed

    @cached_property
    def _residues(self) -> tuple[int, Integers, Integers]:
        """A prime, and A and A (AᵀA)⁻¹ modulo it."""
        prime = _PRIMES_BELOW
        while True:
            prime = next(n for n in range(prime - 1, 1, -1) if fmpz(n).is_prime())
            table = np.array([[entry % prime for entry in vector] for vector in self._vectors])
            gram = nmod_mat((table.T @ table % prime).tolist(), prime)
            if gram.det():
                inverse = np.array([list(map(int, row)) for row in gram.inv().tolist()])
                return prime, table, table @ inverse % prime

    @cached_property
    def _pair_colours(self) -> Integers:
        prime, table, dual = self._residues
        return dual @ table.T % prime

    @cached_property
    def _colours(self) -> Integers:
        """Numbers from 0, which are equal on each orbit. Without symmetry, the diagonal usually tells all apart."""
        if len(self._vectors) > MOST_VECTORS:
            return np.arange(len(self._vectors))
        prime, table, dual = self._residues
        own = (dual * table).sum(axis=1) % prime
        own[self._movable :] = prime + np.arange(len(own) - self._movable)
        if len(np.unique(own)) < len(own):
            # Any mixing will do that is not linear, and integers may wrap around.
            mixed = (self._pair_colours + (own << 26)) * 0x5851F42D4C957F2D
            own = ((mixed ^ mixed >> 29) * 0x2545F4914F6CDD1D).sum(axis=1) ^ own
        return np.unique(own, return_inverse=True)[1]

    @property
    def fewest_orbits(self) -> int:
        """A lower bound, which needs no search. If it is the number of movable vectors, there is no symmetry."""
        return len(np.unique(self._colours[: self._movable]))

    @cached_property
    def symmetries(self) -> list[Symmetry]:
        """Generators of the group, or of a subgroup if the graph would be too large."""
        found: list[Symmetry | None] = []
        if self.fewest_orbits < self._movable:
            for permutations in self._automorphisms():
                found = list(map(self.proven, permutations))
                if all(found):
                    break
        return list(filter(None, found))

    def _automorphisms(self) -> Iterator[list[list[int]]]:
        """Yield generators for graphs with ever more colours of pairs, rarest first. A few colours usually suffice."""
        import igraph

        count = len(self._vectors)
        ones, others = np.triu_indices(count, 1)
        _, kinds, sizes = np.unique(self._pair_colours[ones, others], return_inverse=True, return_counts=True)
        rarest = np.argsort(sizes, kind="stable")
        ranks, totals = np.argsort(rarest)[kinds], np.cumsum(sizes[rarest][:-1])
        most, taken = _FIRST_EDGES_A_VECTOR * count, -1
        while taken < len(totals) and most < 4 * _MOST_EDGES:
            progress.report("looking for symmetry")
            earlier, taken, most = taken, int(np.searchsorted(totals, most, "right")), 4 * most
            if taken == earlier:
                continue
            # The library colours nodes alone, so each pair is a node between its two vectors.
            pairs = np.flatnonzero(ranks < taken)
            nodes = count + np.arange(len(pairs))
            edges = np.column_stack([np.tile(nodes, 2), np.concatenate([ones[pairs], others[pairs]])])
            graph = igraph.Graph(count + len(pairs), edges.tolist())
            colours = np.concatenate([self._colours, count + ranks[pairs]]).tolist()
            yield [each[:count] for each in graph.automorphism_group(color=colours)]

    @cached_property
    def _basis(self) -> tuple[list[int], fmpz_mat, fmpz, fmpz_mat]:
        """The positions of a basis, its inverse as a numerator and a positive denominator, and all the vectors."""
        prime, table, _ = self._residues
        echelon = nmod_mat(table.T.tolist(), prime).rref()[0].tolist()
        basis = [next(j for j, entry in enumerate(row) if entry) for row in echelon]
        inverse, denominator = fmpq_mat([self._vectors[i] for i in basis]).inv().numer_denom()
        return basis, inverse, denominator, fmpz_mat(self._vectors)

    def proven(self, permutation: Sequence[int]) -> Symmetry | None:
        """Return the linear map that permutes the vectors in this way, or None if there is none."""
        progress.report("proving the symmetries")
        basis, inverse, denominator, table = self._basis
        images = [self._vectors[i] for i in permutation]
        matrix = inverse * fmpz_mat([images[i] for i in basis])
        is_proven = (
            sorted(permutation[: self._movable]) + list(permutation[self._movable :])
            == list(range(len(images)))
            and table * matrix == fmpz_mat(images) * denominator
        )
        return Symmetry(list(permutation[: self._movable]), matrix) if is_proven else None
