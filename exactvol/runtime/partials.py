"""Long work says what it has so far, in case a time limit stops it."""

from collections.abc import Callable
from contextvars import ContextVar

keeper: ContextVar[Callable[[object], None] | None] = ContextVar("keeper", default=None)


def are_wanted() -> bool:
    return keeper.get() is not None


def keep(result: object) -> None:
    """It becomes the `partial` of a TimeLimitError, unless a later one does."""
    if send := keeper.get():
        send(result)
