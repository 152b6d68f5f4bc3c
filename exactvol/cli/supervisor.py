"""Runs a command in a child process, so that Ctrl-C and time limits work whatever it is doing.

The child returns its whole output. The parent shows progress, and what was finished if the child is stopped.
"""

import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from functools import wraps
from itertools import chain, product
from typing import Any

import click

from exactvol.cli.output import Output, printable
from exactvol.errors import InputError
from exactvol.runtime import notes
from exactvol.runtime.parallel import partial_results
from exactvol.runtime.progress import bars

FALLBACK_SECONDS = 60
_INPUTS = ("file", "source", "model", "samples", "topology", "files")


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


def _say(text: str) -> None:
    click.echo(f"exactvol: {printable(text)}", err=True)


def require_apart(inputs: Iterable[str | None], outputs: Iterable[str | None]) -> None:
    """Refuse to write results over the file that they come from."""
    for source, target in product(inputs, outputs):
        if (
            source
            and target
            and all(map(os.path.isfile, (source, target)))
            and os.path.samefile(source, target)
        ):
            raise InputError(f"{target} is the input, and would be lost; write to another file")


def supervised(
    command: Callable[..., None], report_partial: Callable[[Output, Any, dict[str, Any]], None] | None = None
) -> Callable[..., int]:
    """Give a command --json and --time-limit. With --fallback it gets the limit, as `exact_seconds`.

    If it is stopped, `report_partial` gets what was finished, and the command's arguments.
    """

    @click.option(
        "--time-limit", type=float, callback=_positive, metavar="SECONDS", help="Stop after this long."
    )
    @click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
    @wraps(command)
    def run(time_limit: float | None, as_json: bool, **arguments: Any) -> int:
        from exactvol.display.notices import covered
        from exactvol.runtime.processes.timeout import in_worker

        inputs = (each if isinstance(each, tuple) else [each] for each in map(arguments.get, _INPUTS))
        require_apart(chain.from_iterable(inputs), map(arguments.get, ("csv", "plot")))
        if arguments.pop("fallback", False):
            arguments["exact_seconds"], time_limit = time_limit or FALLBACK_SECONDS, None

        def work() -> tuple[str, int]:
            output = Output(as_json)
            with notes.wanted(), covered():
                command(output, **arguments)
                output.add_notice()
            return output.text(), output.exit_code

        with warnings.catch_warnings(record=True) as caught:
            try:
                with bars.showing_progress(_say), partial_results.collecting(errors=Exception):
                    text, exit_code = in_worker(work, time_limit or math.inf)
            except (Exception, KeyboardInterrupt) as error:
                if report_partial and (finished := getattr(error, "partial", None)) is not None:
                    unfinished = Output(as_json)
                    try:
                        report_partial(unfinished, finished, arguments)
                        unfinished.subject = finished
                        unfinished.add_notice()
                    finally:  # even if it cannot be saved
                        _print(unfinished.text())
                raise
            finally:  # a warning often explains the error that follows it
                _print_warnings(caught)
        _print(text)
        return exit_code

    return run
