"""Calls into the compiled kernels, with threads, memory and progress set in one place."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from exactvol import _native
from exactvol.runtime import limits, progress

ESTIMATE_INSTEAD = "try another method, or an estimate (estimate_volume, or --fallback)"


def thread_count() -> int:
    if threads := limits.setting("EXACTVOL_THREADS"):
        return min(max(1, int(threads)), 256)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def native_job(work: str, advice: str = ESTIMATE_INSTEAD) -> Iterator[_native.Job]:
    try:
        yield _native.Job(thread_count(), limits.memory_allowance(), progress.report)
    except (_native.OverMemory, MemoryError):
        raise limits.over_memory(work, advice) from None
