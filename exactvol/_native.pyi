"""The compiled kernels, built from exactvol/native. Points are homogeneous: (q, q*y) with q > 0."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Vector: TypeAlias = Sequence[int]
_Matrix: TypeAlias = Sequence[Sequence[int]]
_Ratio: TypeAlias = tuple[int, int]
_Bounds: TypeAlias = tuple[int, int, int]  # a middle and a radius, both times 2 to the third

class OverMemory(Exception): ...
class OverBudget(Exception): ...

class Job:
    def __init__(self, threads: int, memory: int, report: Callable[[str, int, int], None], /) -> None: ...

class Simplex:
    """An exact simplex dictionary at a vertex of {y : row . (1, y) >= 0}."""

    def __init__(self, rows: _Matrix, start: _Vector, job: Job, /) -> None: ...
    def copy(self) -> Simplex: ...
    def is_bounded(self, job: Job, /) -> bool: ...
    def maximize(self, objective: _Vector, job: Job, /) -> bool: ...
    def drop_redundant(self, job: Job, /) -> None: ...
    def position(self) -> list[int]: ...
    def describe(
        self,
    ) -> tuple[list[int], list[int], list[int], list[list[int]], list[int], list[list[int]], _Ratio]:
        """Basic rows, nonbasic rows, point, columns, position, directions of y, and the jacobian."""

class Root:
    """The first dictionary of a walk. The point and each column end with their denominator."""

    def __init__(self, point: _Vector, columns: _Matrix, /) -> None: ...

def exit_with_parent(parent: int, /) -> None: ...
def deepest_point(rows: _Matrix, dim: int, job: Job, /) -> tuple[int, list[int], list[tuple[int, _Ratio]]]:
    """The sign of the greatest least slack, its point, and a certificate unless it is positive."""

def feasible_bases(root: Root, budget: int, job: Job, /) -> list[list[int]]:
    """The nonbasic variables of each basis. A budget of 0 is no limit."""

def count_simple_vertices(root: Root, counts: _Vector, budget: int, job: Job, /) -> int:
    """A lower bound on the vertices, from the first `budget` bases."""

def mean_degeneracy(root: Root, paths: int, job: Job, /) -> float:
    """How many facets more than d meet at a basis, on average over random paths."""

def probe_bases(root: Root, counts: _Vector, probes: int, job: Job, /) -> tuple[float, float]:
    """Estimates of the number of bases, and of the cells in their series."""

def lawrence_volume(root: Root, counts: _Vector, job: Job, /) -> _Ratio: ...
def lawrence_moments(
    root: Root, counts: _Vector, variables: _Vector, order: int, job: Job, /
) -> list[int]: ...
def lawrence_jumps(
    root: Root, counts: _Vector, levels: _Vector, job: Job, /
) -> list[tuple[_Ratio, list[int], int]]: ...

class Tableau:
    """A first dictionary over one denominator. Each row ends with its value."""

    def __init__(self, rows: _Matrix, denominator: int, /) -> None: ...

class Tails:
    """A level, by the weights of all variables or else as one column of a variable, and its thresholds."""

    def __init__(self, weights: _Vector, variable: int, denominator: int, thresholds: _Vector, /) -> None: ...

def natural_units(root: Root, job: Job, /) -> list[int]: ...

# exactvol/native/volume/enclosure.h says what these sums are. None stands for one without enough digits.
def enclose_volume(root: Tableau, counts: _Vector, digits: int, job: Job, /) -> list[_Bounds | None]: ...
def enclose_moments(
    root: Tableau, counts: _Vector, variables: _Vector, order: int, digits: int, job: Job, /
) -> list[_Bounds | None]: ...
def enclose_tails(
    root: Tableau, counts: _Vector, tails: Sequence[Tails], digits: int, job: Job, /
) -> list[_Bounds | None]: ...
def favours_lower_tails(
    root: Tableau, counts: _Vector, tails: Sequence[Tails], job: Job, /
) -> list[bool]: ...
def enclose_cones(
    directions: _Matrix, counts: _Vector, targets: _Matrix, weights: _Vector, digits: int, job: Job, /
) -> tuple[_Bounds | None, int]: ...
def enclose_descent(points: _Matrix, rows: _Matrix, bits: int, job: Job, /) -> _Bounds: ...
def extreme_rays(rows: _Matrix, job: Job, /) -> list[list[int]]: ...
def vertices_by_hull(rows: _Matrix, inside: _Vector, job: Job, /) -> list[list[int]] | None:
    """The vertices, or None if they outnumber the rows."""

def descent_volume(points: _Matrix, rows: _Matrix, job: Job, /) -> _Ratio: ...
def run_chains(
    slacks: NDArray[np.float64],
    rates: Any,
    offsets: NDArray[np.float64],
    outputs: Any,
    classic: bool,
    burn_in: int,
    thin: int,
    draws: int,
    positions: NDArray[np.float64],
    seeds: NDArray[np.uint64],
    job: Job,
    /,
) -> NDArray[np.float64]:
    """Draws as (chain, draw, output). `rates` is CSC, `outputs` CSR, and `positions` moves in place."""
