"""What must be said beside every result for a polytope, such as that an economy is collapsed.

`Polytope.notice` is the text, and is empty for most. A public question is marked `@noticed`, and its result
derives from `Noticed`, or has a `notice` of its own and is marked `@shows_notice`. An answer that cannot show
the notice, such as a bare number, comes with a warning.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from functools import wraps
from importlib import import_module
from typing import Any, ParamSpec, TypeVar

from exactvol.display.markup import html_report
from exactvol.errors import CollapseWarning, listing, warn

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Kind = TypeVar("Kind", bound=type)

# A variable that marks a model, and the module that holds its `notice_of`. A saved file keeps the mark.
_MODELS = dict.fromkeys(["WB_s_1", "YD_1"], "exactvol.models.collapse")
_NOTICES_SHOWN = 3
_is_covered = ContextVar("is_covered", default=False)


class Notice(str):
    """The text of a notice, with its facts in full for a command's JSON."""

    details: Mapping[str, Any] = {}


def find_notice(polytope: Any, variables: Container[str]) -> str:
    module = next((module for mark, module in _MODELS.items() if mark in variables), None)
    return import_module(module).notice_of(polytope) if module else ""


def notice_json(notice: str) -> dict[str, Any]:
    return {"notice": str(notice), **getattr(notice, "details", {})} if notice else {}


def introduced(lead: str, notice: str) -> str:
    """Say which of several polytopes a notice is about, and keep its details."""
    if not notice:
        return ""
    whole = Notice(f"{lead}: {notice}")
    whole.details = getattr(notice, "details", {})
    return whole


def notices_of_rows(lead: str, rows: Iterable[tuple[object, str]]) -> str:
    """Join the first few notices of a table's rows, each once, after the rows that have it."""
    sharing: dict[str, list[str]] = {}
    for row, notice in rows:
        if notice:
            sharing.setdefault(notice, []).append(str(row))
    lines = [f"{lead} {listing(own)}: {notice}" for notice, own in sharing.items()]
    if hidden := sum(map(len, list(sharing.values())[_NOTICES_SHOWN:])):
        lines[_NOTICES_SHOWN:] = [f"Each row has its own notice, and {hidden} of those are not shown."]
    return "\n".join(lines)


@contextmanager
def covered() -> Iterator[None]:
    """Keep the work inside from showing any notice, as the caller will show it once."""
    token = _is_covered.set(True)
    try:
        yield
    finally:
        _is_covered.reset(token)


def with_notice(result: Result, notice: str) -> Result:
    """Return a result that shows the notice. It is a copy, as caches share their results."""
    if notice:
        result = copy(result)
        vars(result)["notice"] = notice
    return result


def noticed(question: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let a question about a `polytope`, its first argument, pass the notice on to its answer or a warning."""

    @wraps(question)
    def ask(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        polytope: Any = arguments[0] if arguments else options.get("polytope")
        try:
            with covered():
                result = question(*arguments, **options)
        except BaseException as error:
            # Finished rows show that the dimension can be found in good time.
            if getattr(finished := getattr(error, "partial", None), "rows", None):
                vars(error)["partial"] = with_notice(finished, polytope.notice)
            raise
        if hasattr(type(result), "notice"):
            return with_notice(result, polytope.notice)
        if not _is_covered.get() and polytope.notice:
            warn(polytope.notice, CollapseWarning)
        return result

    return ask


def _in_frame(frame: Any, notice: str) -> Any:
    frame.attrs["notice"] = str(notice)
    warn(notice, CollapseWarning)  # pandas does not show those
    return frame


_DISPLAYS: dict[str, Callable[[Any, str], Any]] = {
    "__repr__": lambda text, notice: f"{text}\n{notice}",
    "_repr_html_": lambda page, notice: page + "".join(map(html_report, notice.splitlines())),
    "to_frame": _in_frame,
}


def shows_notice(kind: Kind) -> Kind:
    """Let a class's text, HTML and data frame end with its `notice`."""
    for name, add in _DISPLAYS.items():
        if name in vars(kind):
            setattr(kind, name, _showing(vars(kind)[name], add))
    return kind


def _showing(display: Callable[..., Any], add: Callable[[Any, str], Any]) -> Callable[..., Any]:
    @wraps(display)
    def show(self: Any, *arguments: Any, **options: Any) -> Any:
        if _is_covered.get() or not self.notice:
            return display(self, *arguments, **options)
        with covered():  # one display may be built on another
            shown = display(self, *arguments, **options)
        return add(shown, self.notice)

    return show


class Noticed:
    """The base of a result that `noticed` gives its polytope's notice."""

    notice = ""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        shows_notice(cls)
