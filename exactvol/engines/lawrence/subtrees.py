"""An enclosed volume, by subtrees of its reverse search. A part that runs out of time hands back those that are left.

Sums of balls are added exactly, so the total does not depend on how the tree was divided.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf

from flint import fmpq

from exactvol import _native
from exactvol.engines.lawrence.tree_size import TreeSizeEstimator
from exactvol.errors import ExactvolError
from exactvol.runtime.kernels import native_job
from exactvol.runtime.parallel import map_reduce

Bounds = tuple[int, int, int]
# The first parts are short, so that many workers soon have one each. They grow slowly after that, since at the end
# workers wait for the last part.
_FIRST_SECONDS, _GROWTH, _SECONDS_A_GENERATION, _MOST_SECONDS = 0.02, 2, 0.12, 3
_COST = "cost "


@dataclass(frozen=True)
class Problem:
    """A sum over the bases, as a worker gets it. Checkpoints are keyed by these fields, in this order."""

    rows: Sequence[Sequence[int]]
    denominator: int
    multiplicities: Sequence[int]
    limbs: int
    attempt: int

    def search(
        self, subtrees: Sequence[Sequence[int]], seconds: float, job: _native.Job
    ) -> tuple[Bounds | None, list[list[int]], int, int]:
        tableau = _native.Tableau(self.rows, self.denominator)
        return _native.enclose_volume(
            tableau, self.multiplicities, self.limbs, self.attempt, subtrees, seconds, job
        )


def enclose(problem: Problem, tree_size: TreeSizeEstimator, job: _native.Job) -> Bounds | None:
    """Enclose the sum over the bases. Return None if the limbs are too few."""
    while True:
        try:
            return (
                _in_parts(problem, tree_size) if map_reduce.is_wanted() else problem.search([[]], inf, job)[0]
            )
        except _native.CostIsNotGeneric:
            problem = replace(problem, attempt=problem.attempt + 1)


def _part(problem: Problem, part: map_reduce.Part, may_split: bool) -> map_reduce.Outcome:
    generation, subtrees = part
    seconds = min(
        _FIRST_SECONDS * _GROWTH ** min(generation, 100),
        _SECONDS_A_GENERATION * (generation + 1),
        _MOST_SECONDS,
    )
    try:
        with native_job("Lawrence's sum") as job:
            bounds, left, work, cost = problem.search(subtrees, seconds, job)
    except _native.CostIsNotGeneric:
        return {"ties": fmpq(1)}, []
    if bounds is None:
        return {"losses": fmpq(1)}, []
    middle, radius, exponent = bounds
    unit, pieces = fmpq(2) ** exponent, 2 if may_split else 1
    total = {
        "middle": middle * unit,
        "radius": radius * unit,
        "work": fmpq(work),
        f"{_COST}{cost:x}": fmpq(1),
    }
    return total, [[generation + 1, left[n::pieces]] for n in range(pieces) if left[n:]]


def _in_parts(problem: Problem, tree_size: TreeSizeEstimator) -> Bounds | None:
    def measure(state: map_reduce.State) -> tuple[float, float]:
        done = int(state.total.get("work", fmpq()).p)
        return done, max(tree_size.now().work, 1.05 * done)

    def is_void(total: map_reduce.Total) -> bool:
        return "ties" in total or "losses" in total

    key = map_reduce.fingerprint(["subtrees", *vars(problem).values()])
    total = map_reduce.total_of(
        "walking the bases", key, partial(_part, problem), [[0, [[]]]], measure, is_void
    )
    if "ties" in total:
        raise _native.CostIsNotGeneric
    if "losses" in total:
        return None
    if sum(name.startswith(_COST) for name in total) > 1:
        raise ExactvolError(
            "the parts of this sum do not fit; give every worker the same version of exactvol"
        )
    bottom = max(total["middle"].q, total["radius"].q)
    return int((total["middle"] * bottom).p), int((total["radius"] * bottom).p), 1 - bottom.bit_length()
