"""Read a polytope in any of our formats, and write one."""

import os
import re
import warnings
from itertools import chain, islice
from pathlib import Path

from exactvol.errors import InputError, listing
from exactvol.exact.description import Generators, Point
from exactvol.formats import cdd_text, model_json, tables, typed
from exactvol.formats.files import Source, reading, suffix_of, write_text
from exactvol.geometry.polytope import Polytope, polytope_of, region_of
from exactvol.geometry.region import Region
from exactvol.reading.names import read_names
from exactvol.reading.parser import COMPARISON
from exactvol.runtime import limits

_WRITERS = {".ine": cdd_text.dump_inequalities, ".ext": cdd_text.dump_generators, ".json": model_json.dump}


def read(path: Source, *, encoding: str | None = None) -> Polytope:
    """Read an .ine, .ext or JSON model file, typed constraints, or a table of points; "-" is standard input.

    >>> ev.read(io.StringIO("0 <= wage <= 40"))
    A 1-dimensional polytope in 1 variable (wage)
    """
    with reading(path, encoding) as text:
        suffix = suffix_of(path)
        if re.match(r"\s*(\{|\[(?!\w[\w. ]*\].*[<>=≤≥]))", text) or suffix == ".json":
            return model_json.parse(text)
        if cdd_text.BEGIN.search(text) or (suffix in (".ine", ".ext") and not COMPARISON.search(text)):
            return cdd_text.parse(text, suffix)
        return polytope_of(typed.parse(text)) if _is_typed(text) else _points(text)


def _is_typed(text: str) -> bool:
    """A table's title may hold a comparison sign, but its last row is only numbers after any label."""
    bare = re.sub("#.*", "", text).rstrip()
    last = bare.rpartition("\n")[2]
    is_table_row = re.fullmatch(r"(?:[^,;\t<>=]*+[,;\t])?[-+0-9.,;/eE\s\"]*+", last)
    return bool(COMPARISON.search(bare)) and not (
        is_table_row and len(COMPARISON.findall(bare, 0, 10_000)) < 3
    )


def _points(text: str) -> Polytope:
    limits.ROWS.check(text.count("\n") - 1)
    table = tables.read_table(text)
    head = list(islice(table.rows, 200))
    kept = list(range(len(head[0][1])))
    limits.VARIABLES.check(len(kept))
    if table.header and len(head) > 1:
        notes = [
            j
            for j in kept
            if not any(re.search(r"\d|^(nan?|n/a|inf|#.*)$", row[j].lower()) for _, row in head)
        ]
        if 0 < len(notes) < len(kept):
            warnings.warn(
                f"skipped the columns of text {listing(table.header[j] for j in notes)}", stacklevel=3
            )
            kept = sorted(set(kept) - set(notes))
    points: list[Point] = []
    for line, row in chain(head, table.rows):
        limits.ENTRIES.check(len(kept) * len(points))
        points.append(tuple(table.style.exact_row([row[j] for j in kept], line)))
    table.style.finish()
    first, *others = (row for _, row in head)
    is_default_header = table.header is None and len(first) > 1 and first == list(map(str, kept))
    if is_default_header and others and all("." in cell for row in others for cell in row):
        raise InputError(
            f"the first row, {','.join(first)}, may be a point or pandas's header; name the columns"
        )
    names = table.header and [table.header[j] for j in kept]
    return polytope_of(Region(Generators(tuple(points)), read_names(names, len(kept))))


def write(polytope: Polytope, path: str | os.PathLike[str]) -> None:
    """Write .ine, .ext, .csv (the vertices), or .json, which alone keeps names, groups and caps.

    >>> ev.write(catalogue.cube(2), "square.json")
    >>> ev.read("square.json") == catalogue.cube(2)
    True
    """
    region_of(polytope)
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        if not polytope.is_bounded or polytope.is_empty:
            raise InputError("a table of points cannot hold an unbounded or empty set; write .ext instead")
        rows = ([tables.Exact(entry) for entry in point] for point in region_of(polytope).generators.points)
        tables.write_table(path, polytope.names, rows)
    elif suffix in _WRITERS:
        write_text(path, _WRITERS[suffix](polytope))
    else:
        raise InputError(
            f"cannot tell the format of {os.fspath(path)}; end its name with .ine, .ext, .json or .csv"
        )
