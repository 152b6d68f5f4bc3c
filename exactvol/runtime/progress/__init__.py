"""Long work says where it is. From its pace comes the time left, for the screen and for forecasts."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from typing import TypeVar

from exactvol.runtime.parallel import cancellation

Item = TypeVar("Item")
Result = TypeVar("Result")
_SECONDS_BETWEEN = 0.03
# A pace is known once it has been watched for this long.
_FIRST_PACE_SECONDS = 0.1
# And it is acted on after this long.
_SETTLED_SECONDS = 1


@dataclass(frozen=True)
class State:
    stage: str
    count: str  # how far it is, where the time left cannot tell that
    spent: float  # seconds, on the work that `left` is about
    left: float | None
    steady: float  # for how long the present pace has been watched
    task_left: float | None  # of the volume at hand, or else of this stage
    notice: str = ""  # something that the user should hear at once

    @property
    def is_settled(self) -> bool:
        return self.steady > _SETTLED_SECONDS


# None stands for a moment without news.
Listener = Callable[[State | None], None]


@dataclass
class _Pace:
    """The pace of one stage, from which its time left follows."""

    stage: str = ""
    first: tuple[float, float] = (0, 0)  # the time, and how much was done then
    done: float = 0
    told: float = 0

    def left(self, stage: str, done: float, total: float, now: float) -> float | None:
        if stage != self.stage or done < self.done:
            self.stage, self.first = stage, (now, done)
        self.done = done
        seconds, gained = now - self.first[0], done - self.first[1]
        if not total or gained <= 0 or seconds < _FIRST_PACE_SECONDS:
            return None
        return seconds * max(total - done, 0) / gained


@dataclass
class Steps:
    """Work in steps, each of which ends at a known share of the whole."""

    stage: str = ""  # if given, it hides the stages inside
    count: str = ""
    start: float = 0
    end: float = 1
    is_task: bool = False
    advise: Callable[[float], str] | None = None  # given the seconds that the whole will take
    started: float = field(default_factory=time.monotonic)

    def left(self, inner: float | None, now: float) -> float | None:
        spent = now - self.started
        if inner is None:
            return spent * (1 - self.start) / self.start if self.start else None
        return inner + (spent + inner) * (1 - self.end) / self.end


_watch: ContextVar[tuple[Listener | None, _Pace] | None] = ContextVar("watch", default=None)
_steps: ContextVar[tuple[Steps, ...]] = ContextVar("steps", default=())


def is_claimed() -> bool:
    """Say whether something further out listens, or has asked for silence."""
    return _watch.get() is not None


def is_watched() -> bool:
    return bool((watch := _watch.get()) and watch[0])


def report(stage: str, done: float = 0, total: float = 0, count: str = "") -> None:
    """Tell the listener, if there is one. A total of 0 is unknown."""
    cancellation.check()
    if not (watch := _watch.get()) or not (listener := watch[0]):
        return
    pace, now = watch[1], time.monotonic()
    if stage == pace.stage and done >= pace.done and now < pace.told + _SECONDS_BETWEEN:
        return
    left = task_left = pace.left(stage, done, total, now)
    pace.told, started, steady, notice, is_in_task = now, pace.first[0], now - pace.first[0], "", False
    count = count or (f"{done:,.0f}" if done and not total else "")
    for steps in reversed(_steps.get()):
        left, started = steps.left(left, now), steps.started
        if steps.stage:
            stage, count = steps.stage, steps.count
            steady = max(steady, now - started) if steps.start else steady
        if steps.is_task and not is_in_task:
            task_left, is_in_task = left, True
        if steps.advise and steady > _SETTLED_SECONDS:
            notice = steps.advise(now - started + (left or 0)) or notice
    listener(State(stage, count, now - started, left, steady, task_left, notice))


def show(state: State | None) -> None:
    """Pass on the state of another process."""
    if (watch := _watch.get()) and watch[0]:
        watch[0](state)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    watch, steps = _watch.set((listener, _Pace())), _steps.set(())
    try:
        yield
    finally:
        _watch.reset(watch)
        _steps.reset(steps)


@contextmanager
def also_telling(listener: Listener) -> Iterator[None]:
    """Add a listener, which may stop the work by raising."""
    earlier = _watch.get()

    def both(state: State | None) -> None:
        listener(state)
        if earlier and earlier[0]:
            earlier[0](state)

    with listening(both):
        yield


@contextmanager
def summarised(report_instead: Callable[[], None]) -> Iterator[None]:
    """Make another report in place of each one that the work inside makes."""
    outside = copy_context()
    with listening(lambda _: outside.run(report_instead)):
        yield


def listen(listener: Listener | None) -> None:
    """Replace for good what a forked process has inherited."""
    _watch.set((listener, _Pace()))
    _steps.set(())


os.register_at_fork(after_in_child=lambda: listen(None) if is_claimed() else None)


@contextmanager
def in_steps(steps: Steps) -> Iterator[Steps]:
    token = _steps.set((*_steps.get(), steps))
    try:
        yield steps
    finally:
        _steps.reset(token)


def step(steps: Steps, done: int, total: int) -> None:
    """Begin the next of some steps that are alike."""
    steps.start, steps.end, steps.count = done / total, (done + 1) / total, f"{done:,} of {total:,}"


def each(stage: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Work on each item. If there are several, they are counted under one stage."""
    if len(items) == 1:
        return [work(items[0])]
    results = []
    with in_steps(Steps(stage)) as steps:
        for done, item in enumerate(items):
            step(steps, done, len(items))
            report(stage)
            results.append(work(item))
    return results
