"""The compiled kernels, built from exactvol/native. Points are homogeneous: (q, q*y) with q > 0."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

_Vector: TypeAlias = Sequence[int]
_Matrix: TypeAlias = Sequence[Sequence[int]]
_Ratio: TypeAlias = tuple[int, int]
_Bounds: TypeAlias = tuple[int, int, int]  # a midpoint and a radius, both times 2 to the third
_Reals: TypeAlias = NDArray[np.float64]
_Texts: TypeAlias = NDArray[np.bytes_]

class OverMemory(Exception): ...
class OverBudget(Exception): ...
class CostIsNotGeneric(Exception): ...

CELLS_LIKE_A_BASIS: int

class Job:
    def __init__(self, threads: int, memory: int, report: Callable[[str, int, int], None], /) -> None: ...
    budget: int  # the steps, of about a nanosecond each, after which a kernel raises OverBudget
    def spent(self) -> int: ...
    def share_done(self) -> float: ...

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

class Dictionary:
    """The first dictionary of a reverse search. The point and each column end with their denominator."""

    def __init__(self, point: _Vector, columns: _Matrix, /) -> None: ...

class StandardFloats:
    """Gives this thread IEEE's default settings. `enter` returns False if they could not be had."""

    def enter(self) -> bool: ...
    def leave(self) -> None: ...

def vector_width() -> int:
    """Return the doubles in a register that the kernels would use now."""

def exit_with_parent(parent: int, /) -> None: ...
def deepest_point(rows: _Matrix, dim: int, job: Job, /) -> tuple[int, list[int], list[tuple[int, _Ratio]]]:
    """The sign of the greatest least slack, its point, and a certificate unless it is positive."""

def feasible_bases(root: Dictionary, budget: int, job: Job, /) -> list[list[int]]:
    """The nonbasic variables of each basis. A budget of 0 is no limit."""

def count_simple_vertices(root: Dictionary, multiplicities: _Vector, budget: int, job: Job, /) -> int:
    """A lower bound on the vertices, from the first `budget` bases."""

def mean_degeneracy(root: Dictionary, paths: int, job: Job, /) -> float:
    """How many facets more than d meet at a basis, on average over random paths."""

def probe_bases(
    root: Dictionary, multiplicities: _Vector, probes: int, job: Job, /
) -> tuple[float, float, float, float]:
    """Estimates of the bases, the cells in their series, the largest layer of those, and a denominator's mean bits."""

class VertexCones:
    """exactvol/native/lawrence/vertex_cones.h describes it."""

    generators: list[list[list[int]]]
    def __init__(self, rows: _Matrix, bases: _Matrix, dim: int, job: Job, /) -> None: ...
    def cut(self, plane: _Vector, job: Job, /) -> tuple[list[list[int]], list[_Ratio]] | None: ...

class LawrenceSum:
    """exactvol/native/lawrence/modular/volume.h describes it."""

    denominator_bound: int
    bits: int
    variable_order: list[int]
    @staticmethod
    def of(
        root: Dictionary, multiplicities: _Vector, attempt: int, variable_order: _Vector, job: Job, /
    ) -> LawrenceSum: ...
    def is_by_primes(self) -> bool: ...
    def residues(self, first_group: int, groups: int, job: Job, /) -> list[tuple[int, int]]: ...
    def chunk(self, index: int, count: int, shift: int, job: Job, /) -> tuple[int, int]: ...

def missing_groups(primes: _Vector, tried_groups: int, bits: int, /) -> int: ...
def crt_reconstruct(
    residues: Sequence[tuple[int, int]], denominator_bound: int, bits: int, job: Job, /
) -> int: ...
def lawrence_moments(
    root: Dictionary, multiplicities: _Vector, variables: _Vector, order: int, job: Job, /
) -> list[int]: ...
def lawrence_distribution(
    root: Dictionary, multiplicities: _Vector, coefficients: _Vector, job: Job, /
) -> list[tuple[_Ratio, list[int], int]]: ...
def simplex_series(
    monomials: Sequence[Sequence[tuple[int, int]]],
    weights: _Vector,
    forms: _Matrix,
    corners: _Matrix,
    simplices: _Matrix,
    volumes: Sequence[_Ratio],
    job: Job,
    /,
) -> _Ratio:
    """exactvol/native/simplex_moments/simplex_series.h describes it."""

class Tableau:
    """A first dictionary over one denominator. Each row ends with its value."""

    def __init__(self, rows: _Matrix, denominator: int, /) -> None: ...

class Tails:
    """A level, by the weights of all variables or else as one column of a variable, and its thresholds."""

    def __init__(self, weights: _Vector, variable: int, denominator: int, thresholds: _Vector, /) -> None: ...

def natural_units(root: Dictionary, job: Job, /) -> list[int]: ...

# exactvol/native/lawrence/ball/sums.h says what these sums are. None stands for one without enough limbs.
def enclose_volume(
    root: Tableau,
    multiplicities: _Vector,
    limbs: int,
    attempt: int,
    subtrees: _Matrix,
    seconds: float,
    job: Job,
    /,
) -> tuple[_Bounds | None, list[list[int]], int, int]: ...
def enclose_moments(
    root: Tableau, multiplicities: _Vector, variables: _Vector, order: int, limbs: int, job: Job, /
) -> list[_Bounds | None]: ...
def enclose_tails(
    root: Tableau, multiplicities: _Vector, tails: Sequence[Tails], limbs: int, job: Job, /
) -> list[_Bounds | None]: ...
def favours_lower_tails(
    root: Tableau, multiplicities: _Vector, tails: Sequence[Tails], job: Job, /
) -> list[bool]: ...
def enclose_cones(
    directions: _Matrix, multiplicities: _Vector, rhs: _Matrix, weights: _Vector, limbs: int, job: Job, /
) -> tuple[_Bounds | None, int]: ...
def extreme_rays(rows: _Matrix, job: Job, /) -> list[list[int]]: ...
def vertices_if_solid(rows: _Matrix, job: Job, /) -> list[list[int]] | None:
    """The vertices, or None if the set is unbounded or has no interior, or if its numbers are long."""

def extreme_among(rows: _Matrix, rays: _Matrix, job: Job, /) -> tuple[list[int], list[list[int]]]:
    """The positions of the rows that no others imply, and for each ray the places in that list that are tight on it."""

def vertices_by_hull(rows: _Matrix, interior_point: _Vector, job: Job, /) -> list[list[int]] | None:
    """The vertices, or None if they outnumber the rows."""

class Vectors:
    """Integer vectors, or the rows of a table of decimals, with a 1 before each if they are points."""

    @overload
    def __init__(self, rows: _Matrix, /) -> None: ...
    @overload
    def __init__(self, values: _Reals, texts: _Texts | None, are_points: bool, /) -> None: ...

class Boundary:
    """The cone that vectors span. exactvol/native/hull/boundary.h describes it."""

    @staticmethod
    def of(vectors: Vectors, ties: float, tie_share: float, job: Job, /) -> Boundary | None: ...
    def sources(self) -> list[int]: ...
    def vertices(self) -> list[list[int]]: ...
    def simplex_count(self) -> int: ...
    def members(self) -> list[list[int]]: ...
    def cones(self) -> list[list[int]]: ...
    def facets(self, job: Job, /) -> list[list[int]]: ...
    def volume(self, job: Job, /) -> _Ratio: ...
    def enclose_volume(self, bits: int, job: Job, /) -> _Bounds: ...

def spanning_vectors(vectors: Vectors, job: Job, /) -> list[int]: ...
def same_decimals(singles: NDArray[np.float32], /) -> _Reals:
    """The doubles that print as these singles do."""

def significant_digits(values: _Reals, texts: _Texts | None, /) -> NDArray[np.int8]: ...
def list_vertices(
    rows: _Matrix, interior_point: _Vector, most: int, job: Job, /
) -> tuple[list[list[int]], list[list[int]]] | None:
    """The vertices, and the positions of those on each row; or None if most bases repeat a vertex."""

def sorted_images(
    points: _Matrix, rows: _Matrix, divisors: _Vector, job: Job, /
) -> tuple[list[_Ratio], list[list[int]], list[int]]:
    """The distinct coordinates, the images in order as positions among those, and where each came from."""

class Placing:
    """exactvol/native/placing/placing.h describes it."""

    simplices: float
    simplex_facets: float
    steps: float
    split_column: int
    def __init__(self, points: _Matrix, index: int, job: Job, /) -> None: ...
    def size_bits(self) -> int: ...
    def volume(self, split_column: int, part: int, parts: int, job: Job, /) -> _Ratio: ...
    def sizes_by_corners(self, has_pairs: bool, job: Job, /) -> list[list[int]]: ...
    def simplex_list(self, most: int, job: Job, /) -> tuple[list[list[int]], list[int]]: ...

class Descent:
    """exactvol/native/descent/descent.h describes it."""

    @staticmethod
    def of(points: _Matrix, rows: _Matrix, bits: int, job: Job, /) -> Descent: ...
    @staticmethod
    def of_orbits(
        points: _Matrix, rows: _Matrix, lattice: _Matrix, generators: _Matrix, moves_rows: bool, job: Job, /
    ) -> Descent: ...
    def pyramids(self) -> int: ...
    def sum(self, first: int, count: int, job: Job, /) -> _Ratio: ...

def run_chains(
    slacks: _Reals,
    rates: Any,
    offsets: _Reals,
    outputs: Any,
    classic: bool,
    burn_in: int,
    thin: int,
    draws: int,
    positions: _Reals,
    seeds: NDArray[np.uint64],
    job: Job,
    /,
) -> _Reals:
    """Draws as (chain, draw, output). `rates` is CSC, `outputs` CSR, and `positions` moves in place."""

def run_billiards(
    partitions: Sequence[Sequence[Any]],
    offsets: _Reals,
    outputs: Any,
    duration: float,
    burn_in: int,
    thin: int,
    draws: int,
    slacks: _Reals,
    seeds: NDArray[np.uint64],
    job: Job,
    /,
) -> tuple[_Reals, float]:
    """Draws as (chain, draw, output), and the reflections of a trajectory for each coordinate. `slacks` moves in place."""

def run_cooling(
    normals: NDArray[np.float32],
    columns: NDArray[np.float32],
    gram: NDArray[np.float32],
    first_precision: float,
    last_precision: float,
    duration: float,
    steps: int,
    positions: _Reals,
    seeds: NDArray[np.uint64],
    job: Job,
    /,
) -> tuple[_Reals, int]:
    """Each chain's log weight, and the count of reflections. `gram` may be empty, and `positions` moves in place."""

def diagnose(draws: _Reals, variables: _Vector, scores: _Reals, job: Job, /) -> _Reals:
    """A row for each variable; exactvol/native/sampling/diagnostics.h describes it. The scores may be empty."""
