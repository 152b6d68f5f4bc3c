"""Calls into the compiled kernels, with threads, memory and progress set in one place."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from exactvol import _native
from exactvol.errors import ExactvolError
from exactvol.runtime import limits, progress

ESTIMATE_INSTEAD = "try another method, or an estimate (estimate_volume, or --fallback)"
APPROXIMATION = "the approximation (approximate), which has no error bar"
# At such sizes, samples no longer give a volume in good time.
WITHOUT_VOLUME = (
    f"samples (samples=ev.sample(p), or --fallback) for ratios and moments, or else {APPROXIMATION} but also gives "
    "the volume"
)
BEYOND_PROOF = f"exact answers and proven digits are out of reach at this size, so try {WITHOUT_VOLUME}"
_threads: ContextVar[int | None] = ContextVar("threads", default=None)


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


@contextmanager
def standard_floats() -> Iterator[None]:
    """Round to nearest and keep subnormals, as the kernels' proofs assume, whatever another library has set."""
    settings = _native.StandardFloats()
    try:
        if not settings.enter():
            raise ExactvolError(
                "floats do not follow IEEE's rules here; build exactvol without -ffast-math or its parts"
            )
        yield
    finally:
        settings.leave()


@contextmanager
def native_job(
    work: str, advice: str = ESTIMATE_INSTEAD, report: Callable[[str, int, int], None] = progress.report
) -> Iterator[_native.Job]:
    try:
        with standard_floats():
            yield _native.Job(thread_count(), limits.memory_allowance(), report)
    except (_native.OverMemory, MemoryError):
        raise limits.over_memory(work, advice) from None
