"""A memoised descent through the faces, for bodies with many degenerate vertices or many facets.

The descent and its vertex enumeration are compiled; see exactvol/native/volume/descent.cpp.
"""

from collections.abc import Sequence
from math import factorial

from flint import fmpq

from exactvol import _native
from exactvol.exact.interval import Interval
from exactvol.geometry.body import Body, Row
from exactvol.runtime.kernels import native_job


def points_of(body: Body) -> Sequence[Row]:
    """Points whose hull is the body."""

    def enumerate_vertices() -> Sequence[Row]:
        with native_job("finding the vertices") as job:
            return _native.extreme_rays(body.facets, job)

    return body.known_points or body.remember("vertices", enumerate_vertices)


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
