"""The stated limits on input and on work. docs/formats.md lists them."""

import contextlib
import os
import resource
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TypeVar

from exactvol.errors import InputError, LimitError

Item = TypeVar("Item")


@dataclass(frozen=True)
class Limit:
    most: int
    what: str

    def error(self, advice: str = "") -> LimitError:
        return LimitError(f"over the limit of {self.most:,} {self.what}" + (advice and f"; {advice}"))

    def check(self, amount: int, advice: str = "") -> None:
        if amount > self.most:
            raise self.error(advice)


FILE_BYTES = Limit(128 * 2**20, "bytes in a polytope, model or topology file")
SAMPLE_BYTES = Limit(2 * 2**30, "bytes in a file of samples")
ROWS = Limit(1_000_000, "rows")
VARIABLES = Limit(250_000, "variables")
ENTRIES = Limit(30_000_000, "entries (rows times columns)")
DIGITS = Limit(2_000_000, "digits in a number")
ROOT_DIGITS = Limit(2_000_000, "for the digits of a quantile times the degree of its polynomial")
QUANTILE_DIGITS = Limit(100_000, "digits of a quantile")
LONG_TABLE_DIGITS = Limit(200_000_000, "digits in all the points of a cyclic polytope")
SWEEPS = Limit(10_000_000, "sweeps between two draws")
ALL_SWEEPS = Limit(10**11, "sweeps for all the draws")
BURN_IN = Limit(200_000_000, "sweeps before the first draw")
STEPS = Limit(1_000_000, "steps of a path")
ECONOMIES = Limit(1_000_000, "economies in an ensemble")
EXPONENT = Limit(10_000, "for the size of an exponent")
NESTING = Limit(50, "levels of nesting")
DEGREE = Limit(500, "for the degree of a polynomial")
TERMS = Limit(2_000_000, "terms in a polynomial")
PRODUCTS = Limit(100_000_000, "pairs of terms in a product of polynomials")
CELLS = Limit(20_000, "cells of an event or a piecewise quantity")
CONDITIONS = Limit(200_000, "relations and arguments of abs, min, max and count in one formula")
MAXIMA = Limit(10, "levels of nesting of abs, min and max")
CONVEX_ROWS = Limit(70_000, "rows for one constraint with abs, min or max")
VERTICES = Limit(100_000, "vertices to list")
SIMPLICES = Limit(5_000_000, "simplices in a triangulation")
# What an exact entry takes, with the copies that linear programming makes; small tables are not worth a look.
_BYTES_AN_ENTRY, SMALL_TABLE = 80, 10_000


def listed(items: Iterable[Item]) -> list[Item]:
    """Make a list of what may be a huge range or an endless iterator. No list that we take is longer than a table."""
    ROWS.check(len(found := list(islice(items, ROWS.most + 1))), "a list has too many items")
    return found


def check_shape(rows: int, columns: int) -> None:
    """Check the size of a table that is written out in full."""
    ROWS.check(rows)
    VARIABLES.check(columns)
    ENTRIES.check(rows * columns)


def setting(name: str) -> float | None:
    """Read a positive number from the environment."""
    text = os.environ.get(name)
    if not text:
        return None
    with contextlib.suppress(ValueError):
        if 0 < float(text) < 1e9:
            return float(text)
    raise InputError(f"{name} must be a positive number, not {text!r}")


def memory_allowance() -> int:
    """Return the bytes that one computation may hold: a third of what the process can have."""
    if gigabytes := setting("EXACTVOL_MEMORY_GB"):
        return int(gigabytes * 2**30)
    ceilings = [
        _machine_memory(),
        resource.getrlimit(resource.RLIMIT_AS)[0],
        resource.getrlimit(resource.RLIMIT_DATA)[0],
    ]
    return min([ceiling for ceiling in ceilings if ceiling > 0]) // 3


@cache
def _machine_memory() -> int:
    """Return the bytes of the machine, or of the container if that has fewer."""
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with contextlib.suppress(OSError, ValueError):
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()) or physical)
    return physical


def over_memory(work: str, advice: str) -> LimitError:
    return LimitError(
        f"{work} would pass the memory limit of {memory_allowance() / 2**30:.2g} GB "
        f"(set by EXACTVOL_MEMORY_GB); {advice}"
    )


def require_room(size: float, work: str, advice: str) -> None:
    """Refuse work that will hold this many bytes, before it starts."""
    if size > memory_allowance():
        raise over_memory(work, advice)


def require_room_for_table(rows: int, columns: int, work: str) -> None:
    check_shape(rows, columns)
    if rows * columns > SMALL_TABLE:
        require_room(rows * columns * _BYTES_AN_ENTRY, work, "reduce the number of rows or variables")
