"""A memoised descent through the faces, for bodies with many degenerate vertices or many facets.

The descent and its vertex enumeration are compiled; see exactvol/native/descent.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import factorial
from typing import Any

from flint import fmpq

from exactvol import _native
from exactvol.engines.engine import Engine, Plan, Request
from exactvol.engines.lawrence import engine as lawrence
from exactvol.engines.lawrence.tree_size import mean_excess
from exactvol.engines.queries import Volume
from exactvol.exact.interval import Interval, Value
from exactvol.exact.precision import Precision
from exactvol.geometry.body import Body, Row
from exactvol.geometry.conversion.routes import spanning_points
from exactvol.runtime import cost_model
from exactvol.runtime.caching import cached_property
from exactvol.runtime.kernels import attempt, native_job
from exactvol.runtime.parallel import map_reduce, worker_cache

WORK = "the descent through the faces"
_MOST_PARTS = 64
# A trial that has measured too few faces to tell is taken to have done this share.
_UNKNOWN_SHARE = 1e-4


class Pyramids:
    """The pyramids of one descent. A trial tells their cost, and the faces that it has measured stay known.

    `prepare` makes the compiled descent from the problem, here and in workers. Checkpoints are keyed by the tag and
    the problem.
    """

    def __init__(self, tag: str, prepare: Callable[..., _native.Descent], problem: Sequence[Any]) -> None:
        self._tag, self._problem, self._prepare = tag, problem, partial(prepare, *problem)
        self._size: fmpq | None = None

    @cached_property
    def _compiled(self) -> _native.Descent:
        return self._prepare()

    def seconds_by_trial(self, most: float) -> float:
        """Return what all would take, judged from a trial of at most so long."""
        share, seconds = 0.0, most

        def measure() -> None:
            nonlocal share, seconds
            descent = self._compiled
            with native_job(WORK) as job:
                try:
                    self._size = fmpq(*descent.sum(0, descent.pyramids(), job))
                finally:
                    share = 1 if self._size else min(job.share_done(), 0.9)
                    seconds = job.spent() * cost_model.COUNTED_STEP

        attempt(most, measure)
        return seconds / (share or _UNKNOWN_SHARE)

    def size(self) -> fmpq:
        """Return d! times the volume."""
        descent = self._compiled
        count = descent.pyramids()
        if map_reduce.is_wanted():
            worker_cache.offer(key := map_reduce.fingerprint([self._tag, self._problem]), descent)
            work, parts = partial(_part, key, self._prepare), map_reduce.runs_of(range(count), _MOST_PARTS)
            return map_reduce.total_of("descending through the faces", key, work, parts)["size"]
        if self._size:
            return self._size
        with native_job(WORK) as job:
            return fmpq(*descent.sum(0, count, job))


def _part(key: str, prepare: Callable[[], _native.Descent], part: list[int], _: bool) -> map_reduce.Outcome:
    descent = worker_cache.shared(key, prepare)
    with native_job(WORK) as job:
        return {"size": fmpq(*descent.sum(part[0], part[1], job))}, []


def trial_seconds(request: Request[Any]) -> float:
    return min(request.budget * cost_model.SHARE_FOR_RIVALS, cost_model.LONGEST_TRIAL)


def shortfall(body: Body) -> float:
    """Return the powers of 2 by which the descent should be slower than Lawrence's sum.

    A vertex on d + e facets has about C(d/2 + e, e) bases, and faces always outnumber vertices. So the descent
    wins only where e is large.
    """
    return max(min(max(2, cost_model.DEGENERACY_A_DIMENSION * body.dim) - mean_excess(body), 60), -60)


def plan_by_trial(request: Request[Volume]) -> Plan[Value]:
    """Plan the descent from a short trial, since faces cannot be counted beforehand."""
    body, precision = request.body, request.precision
    pyramids = _pyramids(body, precision)
    seconds = pyramids.seconds_by_trial(trial_seconds(request))
    return Plan("descent", seconds, partial(_volume, pyramids, body.dim, precision))


def _plan_volume(request: Request[Volume]) -> Plan[Value]:
    body, precision = request.body, request.precision
    if not request.is_auto:
        seconds = len(body.rows) * len(body.known_points or body.rows) * body.dim * cost_model.FACE_STEP
    elif body.is_known_by_points:
        return plan_by_trial(request)
    else:
        seconds = lawrence.plan_volume(request).seconds * 2 ** shortfall(body)
    return Plan("descent", seconds, lambda: _volume(_pyramids(body, precision), body.dim, precision))


def _plan_small(request: Request[Volume]) -> Plan[Value] | None:
    """Take a body whose few vertices are at hand, as asking the other engines would take longer."""
    body = request.body
    if not request.is_auto or not (vertices := body.small_vertices) or map_reduce.is_wanted():
        return None

    def run() -> fmpq:
        with native_job(WORK, threads=1) as job:
            descent = _native.Descent.of(vertices, body.rows, 0, job)
            return fmpq(*descent.sum(0, descent.pyramids(), job)) / factorial(body.dim)

    return Plan("descent", len(vertices) * len(body.rows) * body.dim * cost_model.FACE_STEP, run)


ENGINE = Engine({Volume: _plan_volume}, before_reducing=_plan_small)


def _roundings(dim: int) -> int:
    return 2 * (dim + 1)


def _bits(dim: int, precision: Precision) -> int:
    return 0 if precision.bits is None else precision.bits + _roundings(dim).bit_length() + 3


def _pyramids(body: Body, precision: Precision) -> Pyramids:
    return Pyramids("descent", _prepared, (spanning_points(body), body.rows, _bits(body.dim, precision)))


def _prepared(points: Sequence[Row], rows: Sequence[Row], bits: int) -> _native.Descent:
    with native_job(WORK) as job:
        return _native.Descent.of(points, rows, bits, job)


def _volume(pyramids: Pyramids, dim: int, precision: Precision) -> Value:
    """Return or enclose the volume.

    All terms are positive, and each is rounded down n times. So the volume is at most 1 + 2n 2^-bits times
    their sum.
    """
    lower, bits = pyramids.size() / factorial(dim), _bits(dim, precision)
    return Interval(lower, lower * (1 + fmpq(2 * _roundings(dim), 2**bits))) if bits else lower
