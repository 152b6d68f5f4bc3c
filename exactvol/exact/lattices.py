"""The lattices that vectors generate."""

from collections.abc import Iterable, Mapping, Sequence
from math import gcd, lcm, prod

from flint import fmpq, fmpz_mat


def basis_of(vectors: Sequence[Sequence[int]]) -> list[list[int]]:
    """Return a triangular basis of the lattice that integer vectors generate. They must span their space."""
    width = len(vectors[0])
    normal = fmpz_mat(list(map(list, vectors))).hnf()
    return [[int(normal[i, j]) for j in range(width)] for i in range(width)]


def lattice_index(vectors: Iterable[Mapping[int, fmpq]], dim: int) -> int:
    """Return the index of the integer points in the lattice that they and the vectors generate.

    This is the least common denominator of the vectors' minors. It is read off a triangular basis, scaled by
    a common denominator.
    """
    ordered = sorted(vectors, key=len)
    modulus = lcm(*(int(c.q) for vector in ordered for c in vector.values()))
    basis = [{j: modulus} for j in range(dim)]
    for vector in ordered:
        row = {j: entry for j, c in vector.items() if (entry := int((c * modulus).p) % modulus)}
        while row:
            j = min(row)
            basis[j], row = _clear(basis[j], row, j, modulus)
    return prod(modulus // row[j] for j, row in enumerate(basis))


def _clear(
    kept: dict[int, int], row: dict[int, int], j: int, modulus: int
) -> tuple[dict[int, int], dict[int, int]]:
    """Return a unimodular mix of two rows, of which the second is zero in column j."""

    def mix(a: int, b: int) -> dict[int, int]:
        entries = ((i, (a * kept.get(i, 0) + b * row.get(i, 0)) % modulus) for i in kept.keys() | row.keys())
        return {i: entry for i, entry in entries if entry}

    divisor = gcd(kept[j], row[j])
    left, right = kept[j] // divisor, row[j] // divisor
    b = pow(right, -1, left)
    return mix((1 - b * right) // left, b), mix(-right, left)
