"""The .ine and .ext files of cddlib, lrs, Vinci and volesti."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from flint import fmpq

from exactvol.errors import InputError, located, quoted
from exactvol.exact.description import Constraints, Generators, Point
from exactvol.exact.linear import Relation, from_row
from exactvol.exact.numbers import ONE, ZERO
from exactvol.formats.cells import NumberStyle
from exactvol.geometry.polytope import Polytope, polytope_of, region_of
from exactvol.geometry.region import Region
from exactvol.reading.names import read_names
from exactvol.runtime import limits

BEGIN = re.compile(r"^[ \t]*+begin\b(?![^\n]*[<>=≤≥])", re.IGNORECASE | re.MULTILINE)
_REPRESENTATION = re.compile(r"([hv])\s*[-–_]?\s*representation\b")
_EQUATIONS = {"linearity", "equality", "partial_enum"}
# These ask for another set than the one that the rows describe.
_REFUSED = {
    "project",
    "preprojection",
    "eliminate",
    "extract",
    "strict_inequality",
    "voronoi",
    "truncate",
    "bound",
}
# lrs echoes these when it lists only part of a set.
_PARTIAL = re.compile(r"\*\s*(maxoutput|maxdepth|mindepth|maxcobases|truncate|estimates|restart +[0-9])")
_COUNT = re.compile("[0-9]{1,18}")

Line = tuple[int, list[str]]


@dataclass
class _Options:
    kind: str | None = None
    linear: dict[int, int] = field(default_factory=dict)  # row number: the line that named it
    nonnegative: bool = False


def parse(text: str, suffix: str = "") -> Polytope:
    # A wrapped row takes a few lines, so this is no tighter than the limit on rows.
    if text.count("\n") > 4 * limits.ROWS.most:
        raise limits.ROWS.error()
    before, data, after = _sections(text)
    options = _Options()
    _read_options(before, options, has_name=True)
    _read_options(after, options, has_name=False)
    columns, rows = _read_rows(data)
    for row, line in options.linear.items():
        if not 1 <= row <= len(rows):
            raise InputError(f"line {line}: linearity names row {row}, but rows count from 1 to {len(rows)}")
    if options.kind is None and suffix == ".ext":
        raise InputError(
            "an .ext file needs a V-representation line; without one, other programs read inequalities"
        )
    names = read_names(None, columns - 1)
    if options.kind == "v":
        return polytope_of(Region(_generators(rows, options, columns - 1), names))
    relations = tuple(
        Relation(from_row(row), "=" if n in options.linear else ">=") for n, (_, row) in enumerate(rows, 1)
    )
    return polytope_of(
        Region(Constraints(relations, ((ZERO if options.nonnegative else None, None),) * len(names)), names)
    )


def _sections(text: str) -> tuple[list[Line], list[Line], list[Line]]:
    """The lines before, from and after `begin`. When lrs restarts, it abandons a block and begins again."""
    before: list[Line] = []
    data: list[Line] = []
    after: list[Line] = []
    current, restart = before, None
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip().lower()
        if (
            current is data
            and len(data) == 1
            and re.match(r"\*+\s+[0-9]+(\s+(integer|rational|real))?$", line)
        ):
            data.append((number, ["*", *line.split()[1:]]))
            continue
        if line.startswith("*lrs") and current is data:
            restart = len(data)
        if _PARTIAL.match(line) and re.search(r"^\*m?p?lrs", text, re.MULTILINE):
            raise InputError(
                f"line {number}: lrs ran with {quoted(line[1:])}, so this list may be incomplete"
            )
        if line.startswith(("*", "v#", "f#", "slack ineq")) or not (
            words := re.split("[#%]|//", line)[0].split()
        ):
            continue
        if words[0] == "begin" and (len(words) == 1 or (current is before and words[1][0] in "0123456789")):
            if current is data and restart is not None:
                before, data, restart = data[restart:], [], None
            elif current is not before:
                raise InputError(f"line {number}: a second 'begin'; a file must hold one polytope")
            current, words = data, words[1:]
        elif current is data and "end" in (words[0], words[-1]):
            data.append((number, words[: words.index("end")]))
            current = after
            continue
        current.append((number, words))
    if current is not after:
        raise InputError(
            "there is no 'end' line; the file may be cut short" if data else "there is no 'begin' line"
        )
    return before, data, after


def _read_options(lines: Sequence[Line], options: _Options, has_name: bool) -> None:
    for position, (number, (word, *rest)) in enumerate(lines):
        is_prose = bool(rest) and not re.match(r"[-+]?[0-9]", rest[0])
        may_be_name = has_name and position == 0 and not rest
        if match := _REPRESENTATION.match(" ".join([word, *rest[:2]])):
            if options.kind not in (None, match[1]):
                raise InputError(f"line {number}: the file claims to be both an H- and a V-representation")
            options.kind = match[1]
        elif word == "hull" and not rest and not may_be_name:
            options.kind = "v"
        elif word == "nonnegative" and not rest:
            options.nonnegative = True
        elif word in _EQUATIONS and not (may_be_name or (is_prose and word != "linearity")):
            for _, more in lines[position + 1 :]:  # the list may be wrapped
                if not all(map(_COUNT.fullmatch, more)):
                    break
                rest += more
            if not rest or not all(map(_COUNT.fullmatch, rest)) or int(rest[0]) != len(rest) - 1:
                raise InputError(f"line {number}: {word} must give a count and then that many row numbers")
            options.linear |= dict.fromkeys(map(int, rest[1:]), number)
        elif word in _REFUSED and not is_prose and not may_be_name:
            raise InputError(
                f"line {number}: the option {word!r} changes the set and is not supported; remove it"
            )
        elif rest and not is_prose and re.match(r"(lin|equal)\w*(ity|ty|ities):?$", word):
            raise InputError(f"line {number}: unknown option {quoted(word)}; did you mean linearity?")


def _read_rows(data: Sequence[Line]) -> tuple[int, list[tuple[int, list[fmpq]]]]:
    lines = [(number, words) for number, words in data if words]
    if not lines:
        raise InputError(f"line {data[0][0]}: 'begin' is not followed by the numbers of rows and columns")
    header_line, header = lines[0]
    if (
        len(header) < 2
        or not _COUNT.fullmatch(header[1])
        or not (header[0] == "*" or _COUNT.fullmatch(header[0]))
    ):
        raise InputError(
            f"line {header_line}: expected the numbers of rows and columns, not {quoted(' '.join(header))}"
        )
    count, columns = None if header[0] == "*" else int(header[0]), int(header[1])
    with located(f"line {header_line}"):
        if columns < 1:
            raise InputError("there must be at least one column")
        limits.VARIABLES.check(columns - 1)
        limits.ROWS.check(len(lines) - 1 if count is None else count)
        limits.ENTRIES.check((count or 0) * columns)
    lines[0] = (header_line, header[2:])
    lines = [line for line in lines if line[1]]
    if lines and lines[0][1][0] in ("integer", "rational", "real"):
        lines = [line for line in [(lines[0][0], lines[0][1][1:]), *lines[1:]] if line[1]]
    if len(lines) == 1 and count and len(lines[0][1]) == count * columns:
        lines = [(lines[0][0], lines[0][1][i * columns : (i + 1) * columns]) for i in range(count)]

    style = NumberStyle()
    rows: list[tuple[int, list[fmpq]]] = []
    for number, words in lines:
        if not rows or len(rows[-1][1]) == columns:
            if len(rows) == count:
                raise InputError(
                    f"line {number}: more rows than the {count} that line {header_line} declares"
                )
            rows.append((number, []))
        row = rows[-1][1]
        if len(row) + len(words) > columns:
            raise _wrong_length(rows[-1][0], len(row) or len(words), columns, header_line)
        row += style.exact_row(words, number)
    style.finish()
    if rows and len(rows[-1][1]) < columns:
        raise _wrong_length(rows[-1][0], len(rows[-1][1]), columns, header_line)
    if count is not None and len(rows) != count:
        raise InputError(
            f"line {data[-1][0]}: 'end' after {len(rows)} rows, but line {header_line} declares {count}"
        )
    return columns, rows


def _wrong_length(line: int, found: int, columns: int, header_line: int) -> InputError:
    return InputError(
        f"line {line}: this row has {found} entries, but line {header_line} declares {columns} columns"
    )


def _generators(rows: Sequence[tuple[int, list[fmpq]]], options: _Options, dim: int) -> Generators:
    if options.nonnegative:
        raise InputError("the option 'nonnegative' applies only to an H-representation")
    points: list[Point] = []
    rays: list[Point] = []
    lines: list[Point] = []
    for n, (line, (weight, *entries)) in enumerate(rows, 1):
        if weight < 0 or (weight and n in options.linear):
            raise InputError(
                f"line {line}: a point must start with 1, and a ray or a line (linearity) with 0"
            )
        if weight:
            points.append(tuple(entry / weight for entry in entries))
        else:
            (lines if n in options.linear else rays).append(tuple(entries))
    if rows and not points:  # a cone's apex is understood
        points.append((ZERO,) * dim)
    return Generators(tuple(points), tuple(rays), tuple(lines))


def dump_inequalities(polytope: Polytope) -> str:
    count = len(polytope.names)
    relations = region_of(polytope).constraints().all_relations()
    limits.ENTRIES.check(len(relations) * count, "write a .json model instead")
    rows = [[each.form.constant, *(each.form.terms.get(j, ZERO) for j in range(count))] for each in relations]
    linear = [n for n, each in enumerate(relations, 1) if each.sense == "="]
    return _dump("H", rows or [[ONE] + [ZERO] * count], linear, count)


def dump_generators(polytope: Polytope) -> str:
    given = region_of(polytope).given
    own = given if isinstance(given, Generators) else region_of(polytope).generators
    rows = [[ONE, *point] for point in own.points] + [
        [ZERO, *direction] for direction in (*own.rays, *own.lines)
    ]
    return _dump("V", rows, range(len(rows) - len(own.lines) + 1, len(rows) + 1), len(polytope.names))


def _dump(kind: str, rows: Sequence[Sequence[fmpq]], linear: Sequence[int], count: int) -> str:
    lines = ["exactvol", f"{kind}-representation"]
    if linear:
        lines.append(" ".join(map(str, ["linearity", len(linear), *linear])))
    lines += [
        "begin",
        f"{len(rows)} {count + 1} rational",
        *(" ".join(map(str, row)) for row in rows),
        "end",
        "",
    ]
    return "\n".join(lines)
