"""Long work says where it is; a front end may listen."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Listener = Callable[[str, int, int], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(stage: str, done: int = 0, total: int = 0) -> None:
    """Tell the listener, if there is one. A total of 0 is unknown."""
    if listener := _listener.get():
        listener(stage, done, total)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def each(stage: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Work on each item. If there are several they are counted, and their own reports are dropped."""
    if len(items) == 1:
        return [work(items[0])]
    results = []
    for done, item in enumerate(items):
        report(stage, done, len(items))
        with listening(None):
            results.append(work(item))
    return results


def silence() -> None:
    """Forget the listener that a forked worker inherits."""
    _listener.set(None)
