"""The cone at each feasible basis, listed one by one. A symbolic perturbation splits degenerate vertices.

Cut off by one common plane, the cones are simplices whose signed indicators add up to the polytope's.
"""

from collections.abc import Sequence
from itertools import count
from math import inf
from random import Random

from flint import fmpq

from exactvol import _native
from exactvol.engines.engine import Plan, Request
from exactvol.engines.lawrence.tree_size import estimator_of
from exactvol.engines.queries import Integral
from exactvol.engines.triangulation import series
from exactvol.exact.rationals import sum_of
from exactvol.geometry.body import Body, Row
from exactvol.runtime import cost_model, limits
from exactvol.runtime.kernels import native_job
from exactvol.runtime.limits import Limit

_STAGE = "cutting the cones"
_FEW_ROWS, _SHORT_SERIES = 14, 100


def feasible_bases(rows: Sequence[Row], inside: Row, limit: Limit, advice: str) -> list[tuple[int, ...]]:
    """Return the positions of the rows that fix each basis's vertex."""
    with native_job("listing the bases", advice, threads=_threads(rows)) as job:
        basic, nonbasic, point, columns, *_ = _native.Simplex(rows, inside, job).describe()
        try:
            bases = _native.feasible_bases(_native.Dictionary(point, columns), limit.most, job)
        except _native.OverBudget:
            raise limit.error(advice) from None
    row_of = basic + nonbasic
    return sorted(tuple(sorted(row_of[variable] for variable in basis)) for basis in bases)


def _threads(rows: Sequence[Row]) -> int | None:
    return 1 if len(rows) <= _FEW_ROWS else None


def vertex_cones(body: Body, advice: str) -> _native.VertexCones:
    bases = feasible_bases(body.facets, body.interior_point, limits.VERTICES, advice) if body.dim else [()]
    with native_job(_STAGE, advice, threads=_threads(body.facets)) as job:
        return _native.VertexCones(body.facets, bases, body.dim, job)


def cut_off(cones: _native.VertexCones, plane: Row) -> series.Cover | None:
    """Return the cones' simplices up to a plane, each starting at its vertex, unless an edge is parallel to it."""
    with native_job(_STAGE) as job:
        if (found := cones.cut(plane, job)) is None:
            return None
    corners, volumes = found[0], [fmpq(*volume) for volume in found[1]]
    simplices = [tuple(range(n, n + len(plane))) for n in range(0, len(corners), len(plane))]
    return series.Cover(corners, simplices, volumes, sum_of(volumes))


def signed_simplices(body: Body) -> series.Cover:
    cones, random, size = vertex_cones(body, series.ADVICE), Random(0), body.dim + 1
    # The least reach that works keeps the numbers short.
    planes = ([random.randint(-reach, reach) for _ in range(size)] for reach in (16 << n for n in count()))
    return next(filter(None, (cut_off(cones, plane) for plane in planes)))


def plan_integral(request: Request[Integral]) -> Plan[fmpq]:
    body, polynomial = request.body, request.query.polynomial

    def run() -> fmpq:
        return series.mean(
            body.dim, body.cached("signed simplices", lambda: signed_simplices(body)), polynomial
        )

    # The triangulation has declined a body that is known by its points, as that is nearly simple.
    is_quick = body.small_vertices and series.work(polynomial, body.dim) < _SHORT_SERIES
    if request.is_auto and (is_quick or body.is_known_by_points):
        return Plan("lawrence", 0, run)
    tree, size, work = estimator_of(body).first, body.dim + 1, series.work(polynomial, body.dim)
    bits = size * polynomial.degree * (tree.vertex_bits + 16)
    cutting = size**2 * (1 + size / 10) * cost_model.CONE_ENTRY + bits * cost_model.CONE_BIT
    one = cutting + work * size * (1 + bits / 1000) * cost_model.SERIES_STEP
    is_too_long = tree.coefficients > limits.VERTICES.most or work > limits.TERMS.most
    return Plan(
        "lawrence", inf if is_too_long else tree.coefficients * one + work * cost_model.SERIES_MONOMIAL, run
    )
