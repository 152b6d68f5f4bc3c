"""Every error and warning that exactvol raises on purpose."""

import os
import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class ExactvolError(Exception):
    """The base of every error that exactvol raises on purpose.

    It is raised itself where no subclass fits, as when a file cannot be written.
    """


class InputError(ExactvolError, ValueError):
    """An argument or a file cannot be used as it stands. This is also a `ValueError`."""


class UnboundedError(ExactvolError):
    """The set is unbounded, so it has no volume and no uniform distribution.

    The message names a variable that lacks a bound.
    """


class EmptyError(ExactvolError):
    """The set is empty, so it has no uniform distribution.

    The message names constraints that cannot hold together.
    """


class LimitError(ExactvolError):
    """The input or the work is beyond a limit of docs/formats.md, or beyond a time limit.

    Attributes
    ----------
    partial : object or None
        What was finished by then, such as the rows of a scan or the verdict of `verify` so far. It is None
        if the work has no partial result.
    """

    partial: Any = None  # what was finished, where that means something


class TimeLimitError(LimitError):
    """The time limit passed before the answer was found.

    Attributes
    ----------
    partial : object or None
        What was finished by then, as for any `LimitError`.
    """


class UndecidedError(ExactvolError, ValueError):
    """An `Enclosure` has too few digits to decide a comparison, a rounding or a sign.

    Ask for more digits, or for the exact answer. This is also a `ValueError`.
    """


class MixingWarning(UserWarning):
    """The chains have not mixed, so estimates from them cannot be trusted."""


class ConvergenceWarning(UserWarning):
    """An approximation has not converged, so its figures cannot be trusted."""


class CollapseWarning(UserWarning):
    """An answer is about a collapsed economy, and is a bare number or a data frame, which cannot say so.

    The message is the polytope's `notice`, which names the agents that are held at 0.
    """


class RoundingWarning(UserWarning):
    """Rounding in the data decides the dimension, so the set is probably not the one that was meant.

    Give a small `tolerance` to repair the data, or `tolerance=0` to take them as they are.
    """


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however deep the library is."""
    frame, level, package = sys._getframe(), 1, os.path.dirname(__file__) + os.sep
    while frame.f_back and (
        frame.f_code.co_filename.startswith(package) or frame.f_globals.get("__name__") == "contextlib"
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class located:
    """Say where an error arose, if that is known: in which file, or on which line."""

    def __init__(self, place: str) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if error is not None and isinstance(error, InputError | LimitError):
            raise (type(error)(f"{self._place}: {error}") if self._place else error) from None


def two_readings(text: str, first: tuple[str, str], second: tuple[str, str]) -> str:
    """Return the message for ambiguous text. Each reading is a pair: its meaning, and how to write that."""
    return f"{quoted(text)} is ambiguous: if it is {first[0]}, write {first[1]}; if it is {second[0]}, write {second[1]}"


def warn_at(place: str, message: str) -> None:
    warn(f"{place}: {message}" if place else message)


def warn_of_second_reading(place: str, text: str, taken: tuple[str, str], other: tuple[str, str]) -> None:
    warn_at(place, f"{two_readings(text, taken, other)}. It was read as {taken[0]}")


def quoted(text: object, longest: int = 60) -> str:
    """Quote a user's text for a one-line message."""
    try:
        whole = str(text)
    except ValueError:  # Python refuses to print a whole number of thousands of digits
        whole = "a very long number"
    return repr(whole if len(whole) <= longest else whole[: longest - 3] + "...")


def listing(items: Iterable[str], longest: int = 8, separator: str = ", ") -> str:
    """Join a few items, and count the rest."""
    every = list(items)
    rest = len(every) - longest
    return separator.join(every[:longest]) + (f" and {rest} more" if rest > 0 else "")


def nearest(name: object, known: Iterable[str]) -> str:
    """Return the known names that a misspelt one is closest to, joined by "or"."""
    choices = list(known)
    near = get_close_matches(str(name).casefold()[:100], {choice.casefold() for choice in choices}, n=3)
    return listing([choice for match in near for choice in choices if choice.casefold() == match], 3, " or ")


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Make the error for a misspelt name, with the nearest good ones."""
    choices = list(known)
    near = nearest(name, choices)
    advice = f"did you mean {near}?" if near else f"choose from {listing(choices)}"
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
