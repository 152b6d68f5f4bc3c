"""flint's balls: their working precision, and their exact ends."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import arb, ctx, fmpq

from exactvol.exact.interval import Interval

_lock = threading.RLock()


def _renew_lock() -> None:
    """Give a forked process a free lock, as the thread that may hold the old one is not copied."""
    global _lock
    _lock = threading.RLock()


os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Set flint's precision for a short block.

    The whole process has one such setting, so our threads take turns, and each puts back what it found. Other code
    may still change it meanwhile. That can only widen a ball, which holds its value at every precision.
    """
    with _lock, ctx.workprec(bits):
        yield


def ends_of(ball: arb) -> Interval:
    """Return the exact ends of a finite ball."""
    parts = (ball.mid().man_exp(), ball.rad().man_exp())
    middle, radius = (fmpq(mantissa) * fmpq(2) ** int(exponent) for mantissa, exponent in parts)
    return Interval(middle - radius, middle + radius)
