"""Vertices, facets, and which lie on which."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import lcm
from typing import Any

Row = Sequence[int]
SparseRow = tuple[int, tuple[tuple[int, int], ...]]  # the constant, and each coordinate with its entry


@dataclass(frozen=True)
class Incidence:
    """The vertices and the facets of a set, and which meet.

    All rows are homogeneous. Bit v of incidences[f] says that vertex v lies on facet f.
    """

    vertices: Sequence[Row]
    rays: Sequence[Row]
    lines: Sequence[Row]
    facets: Sequence[Row]
    incidences: Sequence[int]

    def members(self) -> Sequence[Sequence[int]]:
        """Return the vertices on each facet."""
        if isinstance(self.incidences, Masks):
            return self.incidences.members
        return [list(bits_of(mask)) for mask in self.incidences]


@dataclass(frozen=True)
class Masks(Sequence[int]):
    """Sets as bit masks, made on demand, as all of them would take the square of the vertices."""

    members: Sequence[Sequence[int]]

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, index: Any) -> Any:
        bits = bytearray(max(self.members[index], default=0) // 8 + 1)
        for member in self.members[index]:
            bits[member >> 3] |= 1 << (member & 7)
        return int.from_bytes(bits, "little")


def bits_of(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


def over_one_denominator(points: Sequence[Row], most_lengths: int = 2) -> Sequence[Row] | None:
    """Rewrite homogeneous points, unless their common denominator is many times as long as the longest."""
    denominators = {point[0] for point in points}
    if len(denominators) == 1:
        return points
    common, most_bits = 1, most_lengths * max(denominators).bit_length() + 64
    for denominator in denominators:
        if (common := lcm(common, denominator)).bit_length() > most_bits:
            return None
    return [[entry * (common // point[0]) for entry in point] for point in points]
