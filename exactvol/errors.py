"""Every error and warning that exactvol raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class ExactvolError(Exception):
    """The base of all our errors."""


class InputError(ExactvolError, ValueError):
    """An argument or a file cannot be used as it stands."""


class UnboundedError(ExactvolError):
    """The set is unbounded, so it has no volume and no uniform distribution."""


class EmptyError(ExactvolError):
    """The set is empty, so it has no uniform distribution."""


class LimitError(ExactvolError):
    """The input or the work is beyond a stated limit."""


class TimeLimitError(LimitError):
    """The time limit passed before the answer was found."""


class MixingWarning(UserWarning):
    """The chains have not mixed, so estimates from them cannot be trusted."""


def quoted(text: object, longest: int = 60) -> str:
    """Quote a user's text for a one-line message."""
    whole = str(text)
    return repr(whole if len(whole) <= longest else whole[: longest - 3] + "...")


def listing(items: Iterable[str], longest: int = 8, separator: str = ", ") -> str:
    """Join a few items, and count the rest."""
    every = list(items)
    rest = len(every) - longest
    return separator.join(every[:longest]) + (f" and {rest} more" if rest > 0 else "")


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Make the error for a misspelt name, with the nearest good ones."""
    choices = list(known)
    wanted = str(name).casefold()[:100]
    near = get_close_matches(wanted, {choice.casefold() for choice in choices}, n=3)
    suggestions = [choice for match in near for choice in choices if choice.casefold() == match]
    advice = f"did you mean {listing(suggestions, 3, ' or ')}?" if near else f"choose from {listing(choices)}"
    return InputError(f"unknown {kind} {quoted(name)}; {advice}")


def require_choice(kind: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a bad option, and list the good ones."""
    good = list(choices)
    if value not in good:
        raise InputError(f"unknown {kind} {quoted(value)}; choose from {', '.join(good)}")


def require_count(name: str, value: object, least: int = 1) -> int:
    """Refuse anything but a whole number of at least `least`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {quoted(value)}")
    return value.__index__()
