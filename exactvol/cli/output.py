"""A command's result, gathered both as readable text and as a JSON object."""

import json
import math
import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import exactvol as ev


def printable(text: str) -> str:
    """Names come from files, and must not be able to steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


class Output:
    def __init__(self, as_json: bool) -> None:
        self.as_json = as_json
        self.data: dict[str, Any] = {}
        self.exit_code = 0
        self.subject: Any = None  # the polytope or the result whose notice ends the output
        self._lines: list[str] = []

    def read(self, file: str, **options: Any) -> "ev.Polytope":
        """Read the polytope that the command is about."""
        self.subject = ev.read(file, **options)
        return self.subject

    def add_notice(self) -> None:
        from exactvol.display.notices import notice_json

        if notice := getattr(self.subject, "notice", ""):
            self.data |= notice_json(notice)
            self.line(f"\n{notice}")

    def text(self) -> str:
        return json.dumps(self.data) + "\n" if self.as_json else "".join(line + "\n" for line in self._lines)

    def line(self, text: str = "") -> None:
        self._lines += map(printable, text.split("\n"))

    def fields(self, pairs: Iterable[tuple[str, object]]) -> None:
        every = list(pairs)
        width = max(len(label) for label, _ in every)
        self._lines += [printable(f"{label:{width}}  {value}") for label, value in every]

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Print a table, or a list of records where it would be too wide to read."""
        from rich.cells import cell_len

        cells = [] if self.as_json else [[printable(str(cell)) for cell in row] for row in (header, *rows)]
        widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
        room = shutil.get_terminal_size().columns if sys.stdout.isatty() else 200
        if sum(widths) + 2 * len(widths) > room + 2:
            for row in cells[1:]:
                self.fields((title, cell) for title, cell in zip(cells[0], row, strict=True) if cell)
                self.line()
            return
        for row in (*cells[:1], ["-" * width for width in widths], *cells[1:]):
            padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
            self._lines.append("  ".join(padded).rstrip())


def approximation(number: Any) -> float | str:
    """Return a float, or text in scientific notation where no float can hold it."""
    from exactvol.display.symbolic import approximate_text

    text = approximate_text(number, 20)
    return (
        float(text) if text == "0" or 1e-307 < abs(float(text)) < math.inf else approximate_text(number, 17)
    )


def answer_json(answer: Any, key: str = "exact") -> dict[str, Any]:
    """Return an exact number under the key; or null, beside an enclosure's ends or an estimate's error."""
    if hasattr(answer, "stderr"):
        return {key: None, "approx": answer.value, "stderr": answer.stderr, "interval": answer.interval}
    from exactvol.display.symbolic import exact_text, to_sympy
    from exactvol.results.enclosure import Enclosure, ends_as_text, interval_of

    if not isinstance(answer, Enclosure):
        return {key: exact_text(answer), "approx": approximation(answer)}
    lower, upper = ends_as_text(answer)
    middle = to_sympy(interval_of(answer).midpoint)
    return {key: None, "approx": approximation(middle), "lower": lower, "upper": upper}


def kind_json(digits: int | None) -> dict[str, Any]:
    return {"kind": "exact"} if digits is None else {"kind": "enclosure", "digits": digits}


def answer_titles(exact: str, digits: int | None, is_estimated: bool = False) -> list[str]:
    if is_estimated:
        return ["estimate", "stderr", "low_95", "high_95"]
    return ["approx", exact] if digits is None else ["approx", "lower", "upper"]


def answer_cells(answer: Any) -> list[Any]:
    from exactvol.formats.tables.csv_output import Exact

    if hasattr(answer, "stderr"):
        return [answer.value, answer.stderr, *answer.interval]
    fields = answer_json(answer)
    return [fields.pop("approx"), *map(Exact, filter(None, fields.values()))]


def finite(value: float) -> float | None:
    """JSON has no NaN and no infinity."""
    return value if math.isfinite(value) else None


def pieces_json(function: Any) -> list[dict[str, Any]]:
    return [
        {"from": str(start), "to": str(end), "coefficients": list(map(str, coefficients))}
        for start, end, coefficients in function.pieces
    ]
