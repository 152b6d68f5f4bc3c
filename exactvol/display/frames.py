"""Results as pandas data frames."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from exactvol.display.symbolic import approximate_text
from exactvol.errors import ExactvolError, listing, warn


@dataclass(frozen=True)
class Answers:
    """A column of exact numbers or of enclosures, with None where there is no answer."""

    values: Sequence[Any]
    are_enclosures: bool = False


def pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise ExactvolError("to_frame needs pandas; install exactvol with its extra: '.[pandas]'") from None
    return pandas


def as_float(answer: Any) -> float:
    if answer is None:
        return math.nan
    return float(answer) if hasattr(answer, "lower") else float(approximate_text(answer, 40))


def attributes(rows: Sequence[Any], *names: str) -> dict[str, Any]:
    return {name: [getattr(row, name) for row in rows] for name in names}


def data_frame(columns: Mapping[str, Any], index: Sequence[str] | None = None) -> Any:
    """Answers become floats, beside `name_exact`, or beside `name_lower` and `name_upper`."""
    library, table, lost = pandas(), {}, []
    for name, column in columns.items():
        if not isinstance(column, Answers):
            table[name] = column
            continue
        floats = list(map(as_float, column.values))
        table[name] = library.Series(floats, dtype=float)
        for part in ("lower", "upper") if column.are_enclosures else ("exact",):
            exact = [
                each if each is None or part == "exact" else getattr(each, part) for each in column.values
            ]
            table[f"{name}_{part}"] = library.Series(exact, dtype=object)
        if any(map(_is_beyond_floats, column.values, floats)):
            lost.append(name)
    if lost:
        warn(
            f"some values of {listing(lost)} are too large or too small for floats; use the columns beside them"
        )
    frame = library.DataFrame(table)
    if index is not None:
        frame.index = library.Index(list(index))
    return frame


def _is_beyond_floats(answer: Any, rounded: float) -> bool:
    if rounded:
        return math.isinf(rounded)
    return bool(answer.lower > 0 or answer.upper < 0) if hasattr(answer, "lower") else answer != 0
