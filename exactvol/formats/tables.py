"""Tables of numbers as spreadsheets, R and pandas save them, and CSV that is safe to open."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from exactvol.errors import InputError
from exactvol.formats.cells import LOOKS_NUMERIC, NumberStyle
from exactvol.formats.files import writing

Row = tuple[int, list[str]]
_LOOKAHEAD = 200
_INDEX_TITLE = re.compile(r"|unnamed: \d+|\.\.\.1|index|row|id|#|no\.?|nr\.?", re.IGNORECASE)
# A spreadsheet's error values start with # too, and their rows must not vanish as comments.
_COMMENT = re.compile(r"#(?!(?:[A-Z/0]+[!?]|N/[AVD]|NV|#{3,})$)")
_UNIT = re.compile(r"[-–]|\(.*\)|\[.*\]")
_FORMULA = re.compile(r"'*\s*[-+=@\t\r\n＝＋－＠]")


@dataclass
class Table:
    header: list[str] | None
    rows: Iterator[Row]  # each with its line number
    style: NumberStyle


def _delimiter(text: str) -> tuple[str | None, str]:
    """The delimiter (None for spaces), judged by the last rows, and the text without Excel's hint."""
    if hint := re.match(r'"?sep=(.)"?[^\n]*', text, re.IGNORECASE):
        return hint[1], text[hint.end() :]
    last = [
        line.strip() for line in text[-1_000_000:].split("\n") if re.search("[0-9]", line) and line[0] != "#"
    ][-3:]
    bare = re.sub(r'"[^"]*"', "0", "\n".join(last[1:] or last))
    for candidate in ";|":
        if candidate in bare:
            return candidate, text
    if "\t" in bare and not re.search(r",[ \t]*\t|\t,", bare):
        return "\t", text
    if "," in bare and not re.fullmatch(r"(?:[^\s,]++(?:,[^\s,]++)?(?: +|\n|$))*", bare):
        return ",", text
    return (None if re.search(r"\S +\S", bare) else ","), text


def _rows(text: str, delimiter: str | None) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if delimiter is None:
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter or " ", skipinitialspace=True)
    old_limit = csv.field_size_limit(1 << 30)
    try:
        for cells in reader:
            cells = list(map(str.strip, cells))
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (_COMMENT.match(cells[0]) and reader.line_num > _LOOKAHEAD):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
    finally:
        csv.field_size_limit(old_limit)


def _is_data(cells: Sequence[str]) -> bool:
    """Whether a row starts with a number, or has a label and then mostly numbers."""
    numeric = [bool(LOOKS_NUMERIC.fullmatch(cell)) and any(map(str.isdigit, cell)) for cell in cells if cell]
    return not _COMMENT.match(cells[0]) and (numeric[0] or (len(numeric) > 1 and all(numeric[1:])))


def read_table(text: str) -> Table:
    """Find the header and the rows, past any title, and drop an index column."""
    delimiter, text = _delimiter(text)
    rest = _rows(text, delimiter)
    head = list(islice(rest, _LOOKAHEAD))
    # A title such as "Run 7, 2024" can pass for a labelled row, but a header then follows it.
    start = next((i for i, (_, cells) in enumerate(head) if _is_data(cells) and not _is_title(head, i)), None)
    if start is None:
        raise InputError("found no row of numbers")
    data = [row for row in head[start:] if not _COMMENT.match(row[1][0])]
    above = [cells for _, cells in head[:start] if not all(map(_UNIT.fullmatch, filter(None, cells)))]
    header = next((cells for cells in reversed(above) if not _COMMENT.match(cells[0])), None)
    if header is None and above:  # numpy's savetxt writes its header as a comment
        header = [above[-1][0].lstrip("# "), *above[-1][1:]]
        header = header[1:] if delimiter is None and not header[0] else header
        header = header if len(header) == len(data[0][1]) else None
    width = len(data[0][1])
    if (
        header is None
        and data[0][1][0] == ""
        and data[0][1][1:] == list(map(str, range(width - 1)))
        and data[1:]
    ):
        header, data = data[0][1], data[1:]  # pandas's default names

    if header is not None and len(header) == width - 1 and (width > 2 or text.lstrip().startswith('"')):
        header = ["", *header]  # R's write.table gives the index no title
    if header is not None and len(header) != width:
        if len(header) > 1 and delimiter is not None and max(map(len, header)) < 30 and len(header) > width:
            raise InputError(
                f"line {data[0][0]}: this row has {width} entries, but the header has {len(header)}"
            )
        header = None  # only a title
    skip = _leading_labels(header, data)
    names = None if header is None else [unescape(name) for name in header[skip:]]
    if names == list(map(str, range(width - skip))):
        names = None

    def checked() -> Iterator[Row]:
        for line, cells in chain(data, rest):
            if len(cells) != width:
                raise InputError(
                    f"line {line}: this row has {len(cells)} entries, but line {data[0][0]} has {width}"
                )
            yield line, cells[skip:]

    return Table(names, checked(), NumberStyle(commas_are_decimal=delimiter == ";"))


def _is_title(head: Sequence[Row], i: int) -> bool:
    cells = head[i][1]
    followed_by_text = i + 1 < len(head) and not _is_data(head[i + 1][1])
    return not LOOKS_NUMERIC.fullmatch(cells[0]) and bool(cells[0]) and followed_by_text


def _leading_labels(header: Sequence[str] | None, data: Sequence[Row]) -> int:
    """How many columns at the left number or name the rows."""
    skip, width = 0, len(data[0][1])
    while skip < width - 1:
        column = [cells[skip] for _, cells in data if len(cells) > skip]
        is_text = not any(map(LOOKS_NUMERIC.fullmatch, column))
        title = header[skip] if header else None
        untitled = title is not None and (title == "" or title.lower().startswith("unnamed"))
        if not (is_text or untitled or (title and _INDEX_TITLE.fullmatch(title) and counts_rows(column))):
            break
        skip += 1
    return skip


def counts_rows(column: Sequence[str]) -> bool:
    return any(list(column) == list(map(str, range(first, first + len(column)))) for first in (0, 1))


def escape(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return "'" + text if _FORMULA.match(text) else text


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


class Exact(str):
    """The text of an exact number, which needs no escape."""


def write_table(
    path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    with writing(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", errors="backslashreplace", newline="")
        # Quoting all text keeps a semicolon in a name from starting a cell in another locale.
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        for row in chain([header], rows):
            writer.writerow([escape(cell) if type(cell) is str else cell for cell in row])
        text.detach()
