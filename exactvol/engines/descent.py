"""A memoised descent through the faces, for bodies with many degenerate vertices or many facets.

The descent and its vertex enumeration are compiled; see exactvol/native/volume/descent.cpp.
"""

from collections.abc import Sequence
from math import factorial

from flint import fmpq

from exactvol import _native
from exactvol.engines.offers import Offer
from exactvol.engines.surveys import mean_excess
from exactvol.exact.interval import Interval, Value
from exactvol.geometry.body import Body, Row
from exactvol.runtime.kernels import native_job


def points_of(body: Body) -> Sequence[Row]:
    """Points whose hull is the body."""

    def enumerate_vertices() -> Sequence[Row]:
        with native_job("finding the vertices") as job:
            return _native.extreme_rays(body.facets, job)

    return body.known_points or body.remember("vertices", enumerate_vertices)


def offer_volume(body: Body, bits: int | None, lawrence_seconds: float | None = None) -> Offer[Value]:
    """Faces cannot be counted beforehand, so the cost is judged from that of Lawrence's sum, where that is known.

    A vertex on d + e facets has about C(d/2 + e, e) bases, and faces always outnumber vertices. So the
    descent wins only where e is large.
    """
    if lawrence_seconds is None:
        seconds = len(body.rows) * len(body.known_points or body.rows) * body.dim * 1e-7
    else:
        seconds = lawrence_seconds * 2 ** max(min(max(2, 0.4 * body.dim) - mean_excess(body), 60), -60)
    return Offer("descent", seconds, lambda: enclosed_volume(body, bits) if bits else volume(body))


def volume(body: Body) -> fmpq:
    points = points_of(body)
    with native_job("the descent through the faces") as job:
        return fmpq(*_native.descent_volume(points, body.rows, job)) / factorial(body.dim)


def enclosed_volume(body: Body, bits: int) -> Interval:
    points = points_of(body)
    with native_job("the descent through the faces") as job:
        return Interval.around(*_native.enclose_descent(points, body.rows, bits, job)) / fmpq(
            factorial(body.dim)
        )
