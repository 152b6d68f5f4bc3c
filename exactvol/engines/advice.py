"""What to tell a user whose question would take too long."""

from typing import Any

from exactvol.engines.engine import Plan
from exactvol.engines.queries import Query, Volume
from exactvol.exact.precision import Precision
from exactvol.runtime.kernels import APPROXIMATION, WITHOUT_VOLUME
from exactvol.runtime.progress.durations import HOUR, duration_text

LONG_SECONDS = 2 * HOUR
# From this dimension on, planning itself may never end.
MANY_DIMENSIONS, _LONG_PLANNING_SECONDS = 500, 20
_DIGITS = "proven digits (digits=6, or --digits 6)"
_WITHOUT_PROOF = f"an estimate from samples (estimate_volume, or --fallback), or else {APPROXIMATION}"
UNPLANNED = f"Proven digits would need as long to start, so try {WITHOUT_VOLUME}."


def for_volume(plan: Plan[Any], precision: Precision, seconds: float) -> str:
    """Name what would work instead of a volume that takes so long."""
    estimate = _WITHOUT_PROOF
    if not precision.is_exact:
        return f"Try {estimate}."
    enclosed = min(plan.enclosed_seconds(), seconds) if plan.enclosed_seconds else seconds / 2
    if enclosed < LONG_SECONDS:
        return f"Try {_DIGITS}, which should take about {duration_text(enclosed)}, or {estimate}."
    return f"Even {_DIGITS} would take about {duration_text(enclosed)}, so try {estimate}."


def while_planning(seconds: float) -> str:
    return (
        f"even choosing a method is slow at this size. {UNPLANNED}"
        if seconds > _LONG_PLANNING_SECONDS
        else ""
    )


def notice(plan: Plan[Any], query: Query[Any], precision: Precision, seconds: float) -> str:
    """Return the early warning of hopeless work, or nothing."""
    if seconds < LONG_SECONDS:
        return ""
    if isinstance(query, Volume):
        return f"this volume will take about {duration_text(seconds)}. {for_volume(plan, precision, seconds)}"
    digits = "proven digits (digits=6), or " if precision.is_exact else ""
    estimate = f"an estimate (samples=ev.sample(p), or --fallback), or else {APPROXIMATION}"
    return f"this answer will take about {duration_text(seconds)}. Try {digits}{estimate}."
