"""Which engine measures which body. docs/methods.md gives the reasoning."""

from collections.abc import Callable
from math import prod

from flint import fmpq

from exactvol import _native
from exactvol.engines import balls, delaunay, descent, lawrence, products, triangulation
from exactvol.engines.products import Product
from exactvol.exact.interval import Interval
from exactvol.exact.numbers import ONE
from exactvol.geometry.body import LOW_DIMENSION, Body
from exactvol.runtime.kernels import native_job

_SAMPLED_PATHS = 8


def is_known_by_points(body: Body) -> bool:
    """Whether the vertices are at hand and are the shorter description, or the dimension is low."""
    points = body.known_points
    if points is None or not body.has_many_rows:
        return False
    return body.dim <= LOW_DIMENSION or len(points) <= len(body.rows)


def factors_of(body: Body) -> Product:
    """Split a product, unless looking for one would cost more than the whole answer."""
    return Product([body]) if body.dim and is_known_by_points(body) else products.split(body)


def favours_lawrence(body: Body) -> bool:
    """Lawrence's sum has a term for each basis, and a vertex on d + e facets has about C(d/2 + e, e) bases.

    The descent visits faces, which always outnumber the vertices. So the sum wins unless e is large.
    """
    if is_known_by_points(body):
        return False

    def mean_excess() -> float:
        with native_job("choosing a method") as job:
            return _native.mean_degeneracy(body.slack_form.types.root(), _SAMPLED_PATHS, job)

    return body.remember("excess", mean_excess) <= max(2, 0.4 * body.dim)


def _best(body: Body) -> fmpq:
    return (lawrence if favours_lawrence(body) else descent).volume(body)


def _by_factors(engine: Callable[[Body], fmpq], split: Callable[[Body], Product]) -> Callable[[Body], fmpq]:
    def measure(body: Body) -> fmpq:
        product = split(body)
        return prod(map(engine, product.factors), start=product.jacobian)

    return measure


METHODS: dict[str, Callable[[Body], fmpq]] = {
    "auto": _by_factors(_best, factors_of),
    "triangulation": triangulation.volume,
    "delaunay": delaunay.volume,
    "lawrence": _by_factors(lawrence.volume, products.split),
    "descent": _by_factors(descent.volume, factors_of),
}


def body_volume(body: Body | None, method: str = "auto") -> fmpq:
    """The volume in the body's own coordinates; None stands for a set without interior."""
    if body is None:
        return fmpq(0)
    return body.remember(("volume", method), lambda: METHODS[method](body)) if body.dim else ONE


def enclosed_volume(body: Body | None, method: str, bits: int) -> Interval:
    """The same to within 2^-bits of itself. The triangulations have no quicker way than the exact one."""
    if body is None or not body.dim or method in ("triangulation", "delaunay"):
        return Interval.of(body_volume(body, method))

    def compute() -> Interval:
        product = products.split(body) if method == "lawrence" else factors_of(body)
        each = bits + 1 + len(product.factors).bit_length()
        return prod(
            (_enclosed_factor(part, method, each) for part in product.factors),
            start=Interval.of(product.jacobian),
        )

    return body.remember(("enclosed volume", method), compute, lambda known: known.has_bits(bits))


def _enclosed_factor(body: Body, method: str, bits: int) -> Interval:
    if method == "descent" or (method == "auto" and not favours_lawrence(body)):
        return descent.enclosed_volume(body, bits)
    try:
        return balls.volume(body, bits)
    except balls.RadiusOverflowError:
        return Interval.of(lawrence.volume(body))
