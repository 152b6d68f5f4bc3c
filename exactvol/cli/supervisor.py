"""Runs a command in a child process, so that Ctrl-C and time limits work whatever it is doing.

The child returns its whole output. The parent only draws progress, from a page of shared memory.
"""

import math
import mmap
import struct
import sys
import time
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import click

from exactvol.cli.output import Output, printable
from exactvol.errors import LimitError, TimeLimitError
from exactvol.runtime import notes, progress

Result = TypeVar("Result")
FALLBACK_SECONDS = 60
_QUIET_SECONDS = 0.7
_STATE = struct.Struct("64sqq")


class _Bar:
    def __init__(self) -> None:
        self._state = mmap.mmap(-1, _STATE.size)
        self._started = time.monotonic()
        self._display: Any = None
        self._shown: tuple[bytes, int] | None = None
        self.report("working", 0, 0)

    def report(self, stage: str, done: int, total: int) -> None:
        _STATE.pack_into(self._state, 0, stage.encode(), done, total)

    def draw(self) -> None:
        if not sys.stderr.isatty() or time.monotonic() < self._started + _QUIET_SECONDS:
            return
        if self._display is None:
            from rich import progress as bars
            from rich.console import Console

            columns = (
                bars.TextColumn("{task.description}", markup=False),
                bars.BarColumn(),
                "{task.fields[count]}",
            )
            self._display = bars.Progress(
                *columns, console=Console(stderr=True), transient=True, auto_refresh=False
            )
            self._display.start()
        stage, done, total = _STATE.unpack_from(self._state)
        if self._shown != (stage, total):  # a task cannot go back to an unknown total
            for task in self._display.task_ids:
                self._display.remove_task(task)
            self._display.add_task(stage.rstrip(b"\0").decode(errors="ignore"), total=total or None, count="")
            self._shown = stage, total
        count = f"{done / total:.0%}, " if total else f"{done:,}, " if done else ""
        seconds = time.monotonic() - self._started
        self._display.update(
            self._display.task_ids[0], completed=done, count=f"{count}{seconds:.0f} s", refresh=True
        )

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()


def _positive(context: click.Context, parameter: click.Parameter, seconds: float | None) -> float | None:
    if seconds is not None and not seconds > 0:
        raise click.BadParameter("it must be a positive number of seconds")
    return seconds


def _print_warnings(caught: list[warnings.WarningMessage]) -> None:
    lines = (
        f"exactvol: {'' if each.category is notes.Note else 'warning: '}{printable(str(each.message))}"
        for each in caught
        if issubclass(each.category, UserWarning)
    )
    for line in dict.fromkeys(lines):
        click.echo(line, err=True)


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    click.echo(text.encode(encoding, "replace").decode(encoding), nl=False)


def supervised(
    command: Callable[..., None], report_partial: Callable[[Output, Any], None] | None = None
) -> Callable[..., int]:
    """Give a command --json and --time-limit. With --fallback it gets the limit, as `exact_seconds`."""

    @click.option(
        "--time-limit", type=float, callback=_positive, metavar="SECONDS", help="Stop after this long."
    )
    @click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
    @wraps(command)
    def run(time_limit: float | None, as_json: bool, **arguments: Any) -> int:
        from exactvol.runtime.deadline import in_child

        if arguments.pop("fallback", False):
            arguments["exact_seconds"], time_limit = time_limit or FALLBACK_SECONDS, None
        bar = _Bar()

        def work() -> tuple[str, int]:
            output = Output(as_json)
            with progress.listening(bar.report), notes.wanted():
                command(output, **arguments)
            return output.text(), output.exit_code

        with warnings.catch_warnings(record=True) as caught:
            try:
                text, exit_code = in_child(work, time_limit or math.inf, bar.draw)
            except TimeLimitError as error:
                if report_partial and error.partial is not None:
                    bar.close()
                    report_partial(unfinished := Output(as_json), error.partial)
                    _print(unfinished.text())
                raise
            finally:  # a warning often explains the error that follows it
                bar.close()
                _print_warnings(caught)
        _print(text)
        return exit_code

    return run


def exact_or_reason(compute: Callable[[], Result], exact_seconds: float | None) -> Result | LimitError:
    """The exact result; or, if a fallback was asked for, the limit that stopped it."""
    from exactvol.runtime.deadline import within

    try:
        return within(exact_seconds, compute)
    except LimitError as error:
        if exact_seconds is None:
            raise
        return error
