"""The billiard walk, on blocks of coordinates.

A step of hit-and-run ends at the first slack that reaches 0, so it is short wherever a coordinate moves many
slacks. A billiard trajectory is reflected there, and goes on. A reflection costs one pass over the slacks that move, so
only a block of coordinates moves at a time, and a sweep is linear in the dimension.

B. T. Polyak and E. N. Gryazina, "Billiard walk - a new sampling algorithm for control and optimization", IFAC
Proceedings Volumes 47(3), 6123-6128, 2014.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from exactvol import _native
from exactvol.montecarlo.sampling.hit_and_run import Walk, require_room, seeds_for
from exactvol.reading.draws import Floats
from exactvol.runtime import limits, progress
from exactvol.runtime.kernels import native_job

_SMALLEST_BLOCK, _SHORT_ROW, _WALLS_IN_CACHE, _PADDING = 32, 8, 480, 8
# With one partition, a block's totals could change only through the few slacks that all blocks share.
_PARTITIONS = 2
_REFLECTIONS_A_COORDINATE, _FEWEST_REFLECTIONS = 1.0, 2
# A sweep takes this many of hit-and-run's operations for each entry of the projectors, and for each slack of a block.
_COST_AN_ENTRY, _COST_A_WALL = 0.5, 100


class Block(NamedTuple):
    walls: NDArray[np.int32]  # the slacks that move; the first are the block's coordinates
    rates: Floats  # of the other slacks, for each coordinate
    projector: NDArray[np.float32]  # onto the changes of the slacks that the block can make


@dataclass(frozen=True)
class Billiard(Walk):
    """The walk in a rounded body, whose slacks are all 1 at the origin, and whose first slacks are its coordinates."""

    partitions: Sequence[Sequence[Block]] = ()
    duration: float = 1

    @property
    def kind(self) -> str:
        return "billiard"

    @property
    def sweep_cost(self) -> float:
        return _cost([block.walls for block in self.partitions[0]])

    def run(self, positions: Floats, draws: int, random: np.random.Generator, burn_in: int = 0) -> Floats:
        return self._run(positions, draws, random, burn_in)[0]

    def _run(
        self, positions: Floats, draws: int, random: np.random.Generator, burn_in: int
    ) -> tuple[Floats, float]:
        require_room(len(positions), draws, len(self.offsets))
        slacks = np.ascontiguousarray(1 + (self.rates @ positions.T).T)
        with native_job("sampling", "ask for fewer draws") as job:
            found = _native.run_billiards(
                self.partitions, self.offsets, self.outputs, self.duration,
                burn_in, self.thin, draws, slacks, seeds_for(len(positions), random), job,
            )  # fmt: skip
        positions[:] = slacks[:, : positions.shape[1]] - 1
        return found

    def with_tuned_duration(self) -> "Billiard":
        """Return the walk whose trajectories have about as many reflections as suit their number of coordinates."""
        walk, positions, random = self, self.origin(2), np.random.default_rng(0)
        size = len(self.partitions[0][0].rates)
        wanted, sweeps = (
            max(_REFLECTIONS_A_COORDINATE, _FEWEST_REFLECTIONS / size),
            2 + 200 // positions.shape[1],
        )
        for _ in range(5):
            found = walk._run(positions, 0, random, sweeps)[1]
            walk = replace(walk, duration=walk.duration * wanted / max(found, wanted / 8))
        return walk


def _cost(walls: Sequence[NDArray[Any]]) -> float:
    return sum(len(own) * (_COST_AN_ENTRY * len(own) + _COST_A_WALL) for own in walls)


def block_walls(rates: Any) -> list[list[tuple[int, NDArray[Any]]]]:
    """Split the coordinates at random, and return each block's number of coordinates and its slacks.

    A block with as many coordinates as there are slacks that all blocks share takes least memory. A larger one mixes
    better, as long as its projector fits in the cache.
    """
    dim, others = rates.shape[1], sparse.csr_array(rates[rates.shape[1] :])
    lengths = np.diff(others.indptr)
    shared = int((lengths[lengths > _SHORT_ROW] * _WALLS_IN_CACHE / dim).clip(max=1).sum())
    local = others[np.flatnonzero(lengths <= _SHORT_ROW)]
    # Coordinates that only move a few slacks among themselves stay together, and bring those slacks along.
    _, parts = connected_components(sparse.block_array([[None, local.T], [local, None]]), directed=False)
    parts, walls_each = parts[:dim], 1 + local.shape[0] / dim
    size = max(_SMALLEST_BLOCK, shared, min(3 * shared, (_WALLS_IN_CACHE - shared) / walls_each))
    count, random = max(1, round(dim / size)), np.random.default_rng(0)

    def shuffled() -> NDArray[Any]:
        return np.lexsort((random.random(dim), random.random(parts.max() + 1)[parts]))

    def walls_of(coordinates: NDArray[Any]) -> tuple[int, NDArray[Any]]:
        moved = np.unique(rates[:, coordinates].indices)
        return len(coordinates), np.concatenate([coordinates, moved[moved >= dim]]).astype(np.int32)

    return [
        [walls_of(np.sort(own)) for own in np.array_split(shuffled(), count)]
        for _ in range(_PARTITIONS if count > 1 else 1)
    ]


def foreseen(partitions: Sequence[Sequence[tuple[int, NDArray[Any]]]]) -> tuple[float, int]:
    """Return the cost of a sweep, and the bytes that the blocks will take."""
    sizes = (
        4 * len(walls) ** 2 + 8 * count * (len(walls) - count) for own in partitions for count, walls in own
    )
    return _cost([walls for _, walls in partitions[0]]), sum(sizes)


def padded_singles(matrix: Floats) -> NDArray[np.float32]:
    """Return a matrix as the kernels read it: in single floats, with zeros that fill each row's last vector."""
    rows, columns = matrix.shape
    padded = np.zeros((rows, -(-columns // _PADDING) * _PADDING), np.float32)
    padded[:, :columns] = matrix
    padded[np.abs(padded) < 1e-25] = 0  # or their products would be subnormal, which is slow
    return padded


def _block(rates: Any, count: int, walls: NDArray[np.int32]) -> Block:
    progress.report("preparing the billiard walk")
    own = rates[:, walls[:count]].tocsr()[walls].toarray()
    root = np.linalg.cholesky(own.T @ own)
    basis = linalg.solve_triangular(root, own.T, lower=True, check_finite=False)
    return Block(walls, np.ascontiguousarray(own[count:].T), padded_singles(basis.T @ basis))


def billiard_in(plain: Walk, outputs: Any) -> Billiard:
    """Return the billiard walk in a rounded body. The outputs may be in terms of its slacks, or its coordinates."""
    layout = block_walls(plain.rates)
    limits.require_room(foreseen(layout)[1], "preparing the billiard walk", 'try walk="coordinate"')
    partitions = [[_block(plain.rates, *own) for own in partition] for partition in layout]
    walk = Billiard(
        plain.slacks, plain.rates, plain.offsets, sparse.csr_array(outputs), partitions=partitions
    )
    return walk.with_tuned_duration()
