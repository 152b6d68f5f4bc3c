"""The study's figures as text, each marked with its kind."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from exactvol.results.estimate import Estimate


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def cell(answer: Estimate | float) -> str:
    """Return a number to four digits, or an estimate and its 95% interval to the digits that this supports."""
    if not isinstance(answer, Estimate):
        return f"{answer:.4g}"
    low, high = answer.interval
    places = min(max(1 - math.floor(math.log10(high - low)), 0), 8) if high > low else 4
    return f"{answer.value:.{places}f} ({low:.{places}f} to {high:.{places}f})"
