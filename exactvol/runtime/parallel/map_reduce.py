"""One sum in many parts, which may run on an executor, and whose running total may be kept between runs."""

import hashlib
import os
import pickle
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

from flint import fmpq

from exactvol.runtime import progress
from exactvol.runtime.kernels import using_threads
from exactvol.runtime.parallel import worker_cache
from exactvol.runtime.parallel.submissions import Submissions

Part = Any  # whole numbers, in lists to any depth
Total = dict[str, fmpq]  # added key by key
Outcome = tuple[Total, list[Part]]  # with whatever is left of the part
# Each part costs the scheduler time. So leftovers stay in one piece once this many wait for each busy worker.
_WAITING_A_WORKER, _MOST_WAITING = 4, 4096
_SAVING_SHARE = 0.05


@dataclass
class State:
    waiting: list[Part]
    total: Total = field(default_factory=dict)


class Store(Protocol):
    def load(self, key: str) -> State | None: ...
    def save(self, key: str, state: State) -> None: ...


@dataclass(frozen=True)
class Backend:
    executor: Executor | None
    store: Store | None


_means: ContextVar[Backend | None] = ContextVar("means", default=None)
# A pool forks its workers on first use. With its own copy of that pool, a worker would wait for ever.
os.register_at_fork(after_in_child=lambda: _means.set(None))


@contextmanager
def using(means: Backend | None) -> Iterator[None]:
    token = _means.set(means)
    try:
        yield
    finally:
        _means.reset(token)


def is_wanted() -> bool:
    return _means.get() is not None


def has_executor() -> bool:
    return bool((means := _means.get()) and means.executor)


def fingerprint(value: Any) -> str:
    """Return a digest of text and exact numbers, in lists to any depth."""
    digest = hashlib.sha256()

    def feed(item: Any) -> None:
        if isinstance(item, Iterable) and not isinstance(item, str):
            digest.update(b"[")
            for each in item:
                feed(each)
            digest.update(b"]")
        else:
            digest.update(f"{item:x},".encode() if isinstance(item, int) else f"{str(item)!r},".encode())

    feed(value)
    return digest.hexdigest()


def runs_of(numbers: range, most: int) -> list[list[int]]:
    """Split a range into at most `most` parts, each given by its first number and its length."""
    each = -(-len(numbers) // most)
    return [[first, min(each, numbers.stop - first)] for first in numbers[::each]]


def _run_part(
    work: Callable[[Part, bool], Outcome], part: Part, may_split: bool, threads: int | None
) -> Outcome:
    with using(None), using_threads(threads):
        return work(part, may_split)


def _run_pickled(name: str, pickled: bytes, part: Part, may_split: bool) -> tuple[Outcome, float]:
    """Run and time a part on one thread, as an executor has a worker for each core that it is meant to use."""
    started = time.monotonic()
    outcome = _run_part(worker_cache.shared(name, partial(pickle.loads, pickled)), part, may_split, 1)
    return outcome, time.monotonic() - started


def total_of(
    stage: str,
    key: str,
    work: Callable[[Part, bool], Outcome],
    parts: Sequence[Part],
    measure: Callable[[State], tuple[float, float]] | None = None,
    is_void: Callable[[Total], bool] = lambda _: False,
) -> Total:
    """Return the total of work(part, whether leftovers may be split) over the parts and their leftovers.

    The key must change with anything that changes what a part means. `measure` says how much of how much is done.
    """
    means = _means.get() or Backend(None, None)
    state = (means.store and means.store.load(key)) or State(list(parts))
    next_saving, worked, started = 0.0, 0.0, time.monotonic()

    def report() -> None:
        progress.report(
            stage, *(measure(state) if measure else (len(parts) - len(state.waiting), len(parts)))
        )

    def record(part: Part, outcome: Outcome) -> None:
        nonlocal state, next_saving
        sums = {name: state.total.get(name, 0) + value for name, value in outcome[0].items()}
        # One assignment, so that Ctrl-C never finds a part both counted and waiting.
        state = State(
            [*(each for each in state.waiting if each is not part), *outcome[1]], state.total | sums
        )
        if means.store and (now := time.monotonic()) >= next_saving:
            means.store.save(key, state)
            next_saving = now + (time.monotonic() - now) / _SAVING_SHARE

    def record_timed(part: Part, timed: tuple[Outcome, float]) -> None:
        nonlocal worked
        worked += timed[1]
        record(part, timed[0])

    def may_split() -> bool:
        """Executors do not say how many workers they have, but the work done so far shows how many were busy."""
        busy = 1 + worked / (time.monotonic() - started + 1e-9)
        return len(state.waiting) < min(_WAITING_A_WORKER * busy, _MOST_WAITING)

    # Executors would take a large problem apart again for every part, which can cost more than the sum.
    name, pickled = uuid.uuid4().hex, pickle.dumps(work) if means.executor else b""
    worker_cache.offer(name, work)
    try:
        with Submissions(means.executor, record_timed) if means.executor else nullcontext() as submissions:
            while state.waiting and not is_void(state.total):
                report()
                if submissions is None:
                    with progress.summarised(report):
                        outcome = _run_part(work, part := state.waiting[-1], False, None)
                    record(part, outcome)
                    continue
                begun = set(map(id, submissions.running.values()))
                for part in [each for each in state.waiting if id(each) not in begun]:
                    submissions.submit(part, _run_pickled, name, pickled, part, may_split())
                submissions.collect()
    finally:
        if means.store:
            means.store.save(key, state)
    return state.total
