"""Calls into the compiled kernels, with threads, memory and progress set in one place."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from math import inf
from pathlib import Path
from typing import TypeVar

from exactvol import _native
from exactvol.errors import ExactvolError
from exactvol.runtime import cost_model, limits, progress

Result = TypeVar("Result")
ESTIMATE_INSTEAD = "try another method, or an estimate (estimate_volume, or --fallback)"
APPROXIMATION = "the approximation (approximate), which has no error bar"
# At such sizes, samples no longer give a volume in good time.
WITHOUT_VOLUME = (
    f"samples (samples=ev.sample(p), or --fallback) for ratios and moments, or else {APPROXIMATION} but also gives "
    "the volume"
)
BEYOND_PROOF = f"exact answers and proven digits are out of reach at this size, so try {WITHOUT_VOLUME}"
_MOST_STEPS = 1e18
_threads: ContextVar[int | None] = ContextVar("threads", default=None)
# The steps that the innermost attempt has left.
_steps_left: ContextVar[float] = ContextVar("steps_left", default=inf)


def thread_count() -> int:
    if threads := _threads.get() or limits.setting("EXACTVOL_THREADS"):
        return min(max(1, int(threads)), 256)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _core_quota() or cores)


@cache
def _core_quota(folder: Path = Path("/sys/fs/cgroup")) -> int | None:
    """Return the cores that a container is allowed, which may be far fewer than it sees."""
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
            return -(-quota // period) if quota > 0 else None
    return None


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Set the kernels' number of threads within a block. None stands for the usual number."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


class standard_floats:
    """Round to nearest and keep subnormals, as the kernels' proofs assume, whatever another library has set."""

    def __enter__(self) -> None:
        self._settings = _native.StandardFloats()
        if not self._settings.enter():
            self._settings.leave()
            raise ExactvolError(
                "floats do not follow IEEE's rules here; build exactvol without -ffast-math or its parts"
            )

    def __exit__(self, *_: object) -> None:
        self._settings.leave()


class native_job:
    """The context of a call into the kernels. It is a class, as a generator would slow small calls down."""

    def __init__(
        self,
        work: str,
        advice: str = ESTIMATE_INSTEAD,
        report: Callable[[str, int, int], None] = progress.report,
        threads: int | None = None,
    ) -> None:
        self._work, self._advice, self._floats = work, advice, standard_floats()
        self._job = _native.Job(threads or thread_count(), limits.memory_allowance(), report)

    def __enter__(self) -> _native.Job:
        if (left := _steps_left.get()) < inf:
            self._job.budget = int(left)
        self._floats.__enter__()
        return self._job

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._floats.__exit__()
        if (left := _steps_left.get()) < inf:
            _steps_left.set(left - self._job.spent())
        if isinstance(error, _native.OverMemory | MemoryError):
            raise limits.over_memory(self._work, self._advice) from None


def attempt(seconds: float, work: Callable[[], Result]) -> Result | None:
    """Return what some work gives, or None if it needs longer than this.

    The kernels count their steps and no clock is read, so the outcome is the same on every machine.
    """
    outer = _steps_left.get()
    allowed = min(outer, seconds / cost_model.COUNTED_STEP, _MOST_STEPS)
    _steps_left.set(allowed)
    try:
        return work()
    except _native.OverBudget:
        if allowed == outer:
            raise
        _steps_left.set(0)
        return None
    finally:
        _steps_left.set(outer - allowed + _steps_left.get())


def spend(seconds: float) -> None:
    """Count work that is done in Python against the present attempt."""
    _steps_left.set(_steps_left.get() - seconds / cost_model.COUNTED_STEP)
    if _steps_left.get() < 0:
        raise _native.OverBudget
