"""The tree of a body's placing triangulation: its cost, its volume and its simplices. exactvol/native/placing walks it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import comb, factorial, prod

import numpy as np
from flint import fmpq

from exactvol import _native
from exactvol.engines.triangulation import series
from exactvol.exact.lattices import basis_of
from exactvol.exact.rationals import sum_of
from exactvol.geometry.body import Body, Row
from exactvol.geometry.conversion.incidence import over_one_denominator
from exactvol.geometry.conversion.routes import spanning_points
from exactvol.runtime import cost_model, limits
from exactvol.runtime.caching import cached_property
from exactvol.runtime.kernels import native_job
from exactvol.runtime.parallel import map_reduce, worker_cache

_WORK = "the placing triangulation"
_MOST_PARTS, _SIMPLICES_A_PART = 256, 20_000
# With no more sets of corners than this, there is nothing to gain from preparing the points.
_FEW_SUBSETS = 5000


@dataclass(frozen=True)
class Tree:
    """Points in the order of their placing, a divisor of all their determinants, and the compiled tree."""

    points: Sequence[Row]
    index: int
    compiled: _native.Placing

    @staticmethod
    def of(body: Body) -> "Tree":
        def prepare() -> Tree:
            given = spanning_points(body)
            points, index = over_one_denominator(given) or given, 1
            if comb(len(points), body.dim + 1) > _FEW_SUBSETS:
                points = _farthest_first(points)
                # In the points' own lattice, determinants are as short as they can be, whatever the coordinates.
                index = prod(row[i] for i, row in enumerate(basis_of(points)))
            return Tree(points, index, _compiled(points, index))

        return body.cached("placing", prepare)

    @cached_property
    def has_one_denominator(self) -> bool:
        return len({point[0] for point in self.points}) == 1

    @property
    def seconds(self) -> float:
        # The sample is small where the points are many, and then tends to miss the largest subtrees.
        margin = max(1, len(self.points) / (4 * len(self.points[0])))
        fraction = 0 if self.has_one_denominator else 1 + self.compiled.size_bits() / 64
        return margin * (
            self.compiled.steps * cost_model.PLACING_STEP
            + self.compiled.simplices * fraction * cost_model.PLACED_FRACTION
        )

    def volume(self) -> fmpq:
        if map_reduce.is_wanted():
            parts = min(_MOST_PARTS, 2 + int(self.compiled.simplices / _SIMPLICES_A_PART))
            problem = (self.points, self.index, self.compiled.split_column, parts)
            worker_cache.offer(key := map_reduce.fingerprint(["placing", problem]), self.compiled)
            work, shares = partial(_part, key, problem), [[n] for n in range(parts)]
            size = map_reduce.total_of("measuring the simplices", key, work, shares)["size"]
        else:
            with native_job(_WORK) as job:
                size = fmpq(*self.compiled.volume(self.compiled.split_column, 0, 1, job))
        return size * self.index / factorial(len(self.points[0]) - 1)

    def sizes_by_corners(self, has_pairs: bool) -> list[list[int]]:
        with native_job(_WORK) as job:
            return self.compiled.sizes_by_corners(has_pairs, job)

    @cached_property
    def cover(self) -> series.Cover:
        most, advice = (
            limits.SIMPLICES.most,
            "means and covariances need no list of them, and samples= gives the rest",
        )
        with native_job(_WORK, advice) as job:
            try:
                # Far beyond the limit, the estimate suffices to refuse.
                room = most if self.compiled.simplices < 10 * most else 0
                listed = sorted(zip(*self.compiled.simplex_list(room, job), strict=True))
            except _native.OverBudget:
                raise limits.SIMPLICES.error(advice) from None
        weights = [point[0] for point in self.points]
        volumes = [fmpq(size * self.index, prod(map(weights.__getitem__, own))) for own, size in listed]
        return series.Cover(self.points, [tuple(own) for own, _ in listed], volumes, sum_of(volumes))


def _compiled(points: Sequence[Row], index: int) -> _native.Placing:
    with native_job(_WORK) as job:
        return _native.Placing(points, index, job)


def _part(
    key: str, problem: tuple[Sequence[Row], int, int, int], part: list[int], _: bool
) -> map_reduce.Outcome:
    points, index, split_column, parts = problem
    tree = worker_cache.shared(key, partial(_compiled, points, index))
    with native_job(_WORK) as job:
        return {"size": fmpq(*tree.volume(split_column, part[0], parts, job))}, []


def _farthest_first(points: Sequence[Row]) -> list[Row]:
    """Sort points by their Mahalanobis distance. Those inside then tend to come late, and to add no simplices."""
    first, least = points[0], min(point[0] for point in points)
    offsets = [[a * first[0] - b * point[0] for a, b in zip(point, first, strict=True)] for point in points]
    longest = [max(map(abs, column)) or 1 for column in zip(*offsets, strict=True)]
    table = np.array(
        [
            [entry * least / (size * point[0]) for entry, size in zip(row, longest, strict=True)]
            for row, point in zip(offsets, points, strict=True)
        ]
    )
    table[:, 0] = 1
    # Ranks in coarse steps keep ties as ties, so that a checkpoint finds the same order on another machine.
    steps = np.rint(np.square(np.linalg.qr(table)[0]).sum(axis=1) * 9973)
    return [points[i] for i in np.argsort(-steps, kind="stable")]
