"""Finds the header and the rows of a table, as spreadsheets, R, pandas, numpy and Octave save it."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise, takewhile
from typing import NamedTuple

from exactvol.errors import InputError, listing, two_readings, warn
from exactvol.formats.sizes import check_size
from exactvol.formats.tables import titles
from exactvol.formats.tables.cells import NumberStyle, is_number, is_spoilt_number
from exactvol.formats.tables.plain_rows import read_plain_rows
from exactvol.reading.columns import find_columns
from exactvol.reading.decimal_rows import DecimalRows
from exactvol.runtime.notes import note

_LOOKAHEAD = 200
_HEAD = re.compile(rf"(?:[^\n]*+\n?){{0,{_LOOKAHEAD}}}")
# A spreadsheet's error values start with # too, and their rows must not vanish as comments.
_COMMENT = re.compile(r'[ \t]*+"?(?:#(?!(?:[A-Z/0]+[!?]|N/[AVD]|NV|#{3,})(?:[\s,;|"]|$))|%|//|```)')
_DIGIT = re.compile("[0-9]")
_UNIT = re.compile(r"[-–]*|:?-{3,}:?|\((?![-+]?[0-9]).*\)|\[(?![-+]?[0-9]).*\]")


class TableRow(NamedTuple):
    line: int
    cells: list[str]  # without the blank ones at the end
    length: int  # with them


@dataclass
class Table:
    header: list[str] | None
    head: list[TableRow]  # the first rows of data
    rest: Iterator[TableRow]
    width: int
    style: NumberStyle
    comments: list[str]  # above the data
    is_quoted: bool  # throughout, as we write it
    text: str
    delimiter: str | None
    guesses: list[str] = field(default_factory=list)
    is_in_doubt: bool = False
    every_comment: list[tuple[int, str]] = field(
        default_factory=list
    )  # with its line, as far as has been read

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, cells, length in chain(self.head, self.rest):
            if not len(cells) <= self.width <= length:
                raise InputError(
                    f"line {line}: this row has {len(cells)} entries, but the table has {self.width} columns"
                )
            yield line, cells if len(cells) == self.width else cells + [""] * (self.width - len(cells))

    def count_rows(self) -> int:
        """Count the rows of data without reading them."""
        lines = islice(re.finditer(r"[^\n]*\n|[^\n]+", self.text), self.head[0].line - 1, None)
        return sum(bool(_DIGIT.search(line[0])) and not _COMMENT.match(line[0]) for line in lines)

    def plain_rows(self, columns: Sequence[int]) -> DecimalRows | None:
        """Return all the rows at once, if they are many and plain.

        Between semicolons, a point may not be the decimal mark.
        """
        if self.delimiter not in (",", "\t", None):
            return None
        body = self.text.split("\n", self.head[0].line - 1)[-1]
        return read_plain_rows(body, self.delimiter, self.width, columns)

    def column(self, j: int) -> list[str]:
        """Return the first cells of a column."""
        return [row.cells[j] if j < len(row.cells) else "" for row in self.head]

    def title(self, j: int) -> str | None:
        return self.header[j] if self.header else None

    def commented_headers(self) -> Iterator[list[str]]:
        """Return the comments that could name the columns, as numpy's savetxt writes them, nearest first."""
        for comment in reversed(self.comments):
            splits = (re.split(mark, comment.strip()) for mark in (r"\s*[,;|]\s*", r" *\t *", r"\s+"))
            cells = next((each for each in splits if len(each) == self.width), None)
            if cells and not re.search(r":(\s|$)|=", comment) and not any(map(is_number, cells)):
                yield [titles.unescape(cell.strip('"')) for cell in cells]

    def guess(self, remark: str, is_doubtful: bool = False) -> None:
        self.guesses.append(remark)
        self.is_in_doubt |= is_doubtful

    def _rows_like_comments(self) -> list[str]:
        """Find the comments that could be rows with a name such as "% protein" or "#4"."""
        if any(map(is_number, self.column(0))):
            return []
        cells = ((line, text.strip().split(self.delimiter)) for line, text in self.every_comment)
        return [str(line) for line, own in cells if len(own) == self.width and is_number(own[-1].strip(' "'))]

    def report(self, what: str) -> None:
        """Say in one line what was read, if that rested on a guess."""
        if hidden := self._rows_like_comments():
            self.guess(
                f"line {listing(hidden)} skipped as a comment; if it is a row, rename it", is_doubtful=True
            )
        if doubt := self.style.finish():
            self.guess(doubt, is_doubtful=True)
        elif self.style.has_decimal_commas:
            self.guess("commas taken as decimal marks")
        if self.guesses:
            (warn if self.is_in_doubt else note)("; ".join([f"read {what}", *self.guesses]))


def _delimiter(text: str) -> tuple[str | None, str]:
    """Return the delimiter (None for spaces), judged by the last rows, and the text without Excel's hint."""
    if hint := re.match(r'"?sep=(.)"?[^\n]*', text, re.IGNORECASE):
        return hint[1], text[hint.end() :]
    tail = text[-1_000_000:].split("\n")
    last = [line.strip() for line in tail if re.search("[0-9]", line) and not _COMMENT.match(line)][-3:]
    bare = re.sub(r'"[^"]*"', "0", "\n".join(last[1:] or last))
    for candidate in ";|":
        if candidate in bare:
            return candidate, text
    if "\t" in bare and not re.search(r",[ \t]*\t|\t,", bare):
        return "\t", text
    if "," in bare and not re.fullmatch(r"(?:[^\s,]++(?:,[^\s,]++)?(?: +|\n|$))*", bare):
        return ",", text
    return (None if re.search(r"\S +\S", bare) else ","), text


def _rows(text: str, delimiter: str | None, comments: list[tuple[int, str]]) -> Iterator[TableRow]:
    def lines() -> Iterator[str]:
        for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
            line = match[0]
            if mark := _COMMENT.match(line):
                comments.append((number, line[mark.end() :].lstrip("#%")))
            yield "" if mark else line if delimiter else line.replace("\t", " ").strip()

    reader = csv.reader(lines(), delimiter=delimiter or " ", skipinitialspace=True)
    old_limit = csv.field_size_limit(1 << 30)
    try:
        for cells in reader:
            length, cells = len(cells), list(map(str.strip, cells))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield TableRow(reader.line_num, cells, length)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
    finally:
        csv.field_size_limit(old_limit)


def read_table(text: str, names: Sequence[str] = ()) -> Table:
    """Find the header and the rows, past any title. A row that holds all the names is surely the header."""
    # The first rows are held as cells, and the others are read one at a time.
    check_size(_HEAD.match(text)[0], bytes_a_word=80)  # type: ignore[index]
    delimiter, text = _delimiter(text)
    comments: list[tuple[int, str]] = []
    rest = _rows(text, delimiter, comments)
    head = list(islice(rest, _LOOKAHEAD))
    start = _first_with_data(head, names)
    above, data = head[:start], head[start:]
    width = len(data[0].cells)
    # Blank cells at the end of the first row do not narrow the table.
    width = max(
        [width, *(len(row.cells) for row in (*above[-2:], *data) if len(row.cells) <= data[0].length)]
    )
    table = Table(
        None, data, rest, width, NumberStyle(commas_are_decimal=delimiter == ";"),
        [comment for line, comment in comments if line < data[0].line],
        is_quoted=bool(re.fullmatch(r'(?:"[-0-9/]++",?)+', text.rstrip().rpartition("\n")[2])),
        text=text, delimiter=delimiter, every_comment=comments,
    )  # fmt: skip
    above = [row for n, row in enumerate(above) if not (n and all(map(_UNIT.fullmatch, row.cells)))]
    skipped = _take_header(table, above, delimiter, text.lstrip().startswith('"'))
    if table.header is None or (table.is_in_doubt and not table.header[0]):
        _check_cut_numbers(table, above[-1].cells if above else [])
    if skipped:
        is_like_a_row = any(
            1 < len(row.cells) <= width and (delimiter or len(row.cells) == width) for row in skipped
        )
        table.guess(f"line {listing(str(row.line) for row in skipped)} skipped as a title", is_like_a_row)
    if table.header is None and len(data) > 1 and not data[0].cells[0] and is_numbering(table.column(0)[1:]):
        table.header, table.head = data[0].cells, data[1:]  # numbers for titles, beside an index
    if table.header is not None:
        table.header = [titles.unescape(title) for title in table.header]
        table.header += [""] * (table.width - len(table.header))
    return table


def read_records(
    text: str, is_header: Callable[[list[str]], bool]
) -> tuple[list[str], list[tuple[int, list[str]]]] | None:
    """Read a table of words and blanks, whose titles are known. Return None if no row near the top has them.

    Each row comes with its line, and is as long as the header.
    """
    check_size(text, bytes_a_word=80)
    likely, text = _delimiter(text)
    for delimiter in (*filter(None, [likely]), ",", ";", "\t", "|", None):
        comments: list[tuple[int, str]] = []
        rows = _rows(text, delimiter, comments)
        if header := next((row for row in islice(rows, _LOOKAHEAD) if is_header(row.cells)), None):
            break
    else:
        return None
    width, records = len(header.cells), []
    for line, cells, _ in rows:
        # Between spaces a blank cell cannot be seen, so a short row may have lost any of them.
        if len(cells) > width or (delimiter is None and len(cells) < width):
            raise InputError(f"line {line}: this row has {len(cells)} entries, but the header has {width}")
        if not all(map(_UNIT.fullmatch, cells)):
            records.append((line, cells + [""] * (width - len(cells))))
    if hidden := [
        str(line) for line, own in comments if line > header.line and len(own.split(delimiter)) >= width
    ]:
        warn(f"line {listing(hidden)} skipped as a comment; if it is a row, rename it")
    return header.cells, records


def _check_cut_numbers(table: Table, title: Sequence[str]) -> None:
    """Check for numbers that the delimiter has cut.

    The space in 1 000 or the comma in 1,5 may belong to a number, if no header says otherwise.
    """
    if table.delimiter not in (",", None) or table.width < 2:
        return
    mark = table.delimiter or " "
    lines = table.text.split("\n", table.head[-1].line)
    rows = [lines[row.line - 1].strip() for row in table.head]
    grouped = rf"[-+]?[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+(?:[.,][0-9]+)?"
    cut = [found for row in rows for found in re.findall(rf"(?<![^{mark}]){grouped}(?![^{mark}])", row)]
    as_columns = ("several columns", "a title over each")
    if padded := next((number for number in cut if re.search(f"{mark}0", number)), None):
        raise InputError(two_readings(padded, ("one number", padded.replace(mark, "")), as_columns))
    widths = {len(re.sub(grouped, "1", row).replace(mark, " ").split()) for row in rows}
    is_decimal = mark == "," and all(re.fullmatch("[-+]?[0-9]+,[0-9]+", row) for row in rows)
    is_name = len(title) == 1 and bool(re.fullmatch(r"[a-z_0-9]+|[^\W\d]\w?", title[0]))
    if (cut and widths == {len(title)}) or (is_decimal and is_name):
        whole = cut[0].replace(mark, "") if cut else rows[0].replace(",", ".")
        table.guess(
            two_readings(cut[0] if cut else rows[0], as_columns, ("one number", whole)), is_doubtful=True
        )


def _first_with_data(head: Sequence[TableRow], names: Sequence[str]) -> int:
    """Return the position of the first row of data.

    A row with a number is data, unless it is a title such as "Run 7, 2024".
    """
    shapes = [list(map(is_number, row.cells)) for row in head]
    if not (numeric := [i for i, shape in enumerate(shapes) if any(shape)]):
        raise InputError("found no row of numbers")
    if names and len(head) > 1 and all(find_columns(list(map(titles.unescape, head[0].cells)), names)):
        numeric = [i for i in numeric if i] or numeric
    body = shapes[numeric[-1]]
    for i in numeric:
        is_under_header = any(len(shape) == len(body) and not any(shape) for shape in shapes[:i])
        is_over_header = any(
            not any(shape) and len(shape) == len(body)
            for shape in takewhile(lambda shape: not shape[0], shapes[i + 1 :])
        )
        starts_with_words = (
            bool(head[i].cells[0]) and not shapes[i][0] and not is_spoilt_number(head[i].cells[0])
        )
        is_apart = is_over_header or (body[0] and len(shapes[i]) != len(body))
        if is_under_header or shapes[i] == body or not (starts_with_words and is_apart):
            return i
    return numeric[-1]


def _take_header(
    table: Table, above: list[TableRow], delimiter: str | None, is_quoted: bool
) -> list[TableRow]:
    """Choose the header among the rows without numbers, and return those that are only titles."""
    width = table.width

    def is_spoilt(row: TableRow) -> bool:
        """Say whether this is a row of data in which no number could be read."""
        values = [
            cell for cell, known in zip(row.cells, table.head[-1].cells, strict=False) if is_number(known)
        ]
        is_lost = [is_spoilt_number(cell) or bool(titles.MISSING.fullmatch(cell)) for cell in values]
        return (
            len(row.cells) <= width <= row.length
            and all(is_lost)
            and (any(values) or fits(above[: above.index(row)]))
        )

    def fits(rows: Sequence[TableRow]) -> bool:
        return any(len(row.cells) == width for row in rows)

    def is_header(row: TableRow) -> bool:
        return (
            len(row.cells) <= width <= row.length and len(row.cells) >= min(2, width) and not is_spoilt(row)
        )

    found = next((i for i in reversed(range(len(above))) if is_header(above[i])), None)
    if found is not None and (width > 1 or found == len(above) - 1 or is_spoilt(above[-1])):
        table.header, table.head = above[found].cells, above[found + 1 :] + table.head
        return above[:found]
    if not above:
        return []
    last = above[-1]
    if is_spoilt(last):
        table.head.insert(0, last)
        return above[:-1]
    if len(last.cells) == width - 1 and (width > 2 or is_quoted):
        # R's write.table gives the index no title.
        labels = table.column(0)
        if not any(map(is_number, labels)) or is_numbering(labels):
            table.header = ["", *last.cells]
            table.is_in_doubt |= not is_quoted and is_number(labels[0])
            return above[:-1]
    if len(last.cells) > 1 and delimiter is not None and max(map(len, last.cells)) < 30:
        raise InputError(
            f"line {table.head[0].line}: this row has {width} entries, but the header has {len(last.cells)}"
        )
    return above


def is_numbering(cells: Sequence[str]) -> bool:
    """Say whether cells could number rows, if some have since been dropped or sorted."""
    return all(cell.isdecimal() for cell in cells) and len(set(cells)) == len(cells)


def counts_up(cells: Sequence[str], firsts: Sequence[int] | None = (0, 1)) -> bool:
    """Say whether cells count in steps of 1, from one of some numbers or from any."""
    if not all(re.fullmatch(r"[0-9]{1,18}(?:[.,]0*)?|[0-9]\.[0-9]+e\+0[0-9]", cell) for cell in cells):
        return False
    numbers = [float(cell.replace(",", ".")) for cell in cells]
    return all(b == a + 1 for a, b in pairwise(numbers)) and (
        firsts is None or all(n in firsts for n in numbers[:1])
    )
