"""Independent tasks, run here, on local processes or on the user's executor."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import Executor, Future, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any, TypeVar

from exactvol import _native
from exactvol.errors import ExactvolError, InputError, require_count
from exactvol.runtime import limits, progress
from exactvol.runtime.kernels import thread_count

Key = TypeVar("Key", bound=Hashable)
Result = TypeVar("Result")


def run_tasks(
    stage: str,
    function: Callable[..., Result],
    tasks: Mapping[Key, tuple[Any, ...]],
    executor: Executor | None = None,
    jobs: int | None = None,
) -> Iterator[tuple[Key, Result]]:
    """Yield (key, function(*arguments)) for each task as it finishes."""
    if executor is not None and jobs is not None:
        raise InputError("give an executor or a number of jobs, not both")
    processes = min(require_count("jobs", jobs), len(tasks)) if jobs is not None else 1
    progress.report(stage, 0, len(tasks))
    if executor is None and processes > 1:
        with _local_processes(processes) as pool:
            # These are never cancelled: a pool that then loses its workers raises in its own thread.
            yield from _gather(stage, {pool.submit(function, *each): key for key, each in tasks.items()})
    elif executor is None:
        for done, (key, arguments) in enumerate(tasks.items(), 1):
            with progress.listening(None):
                result = function(*arguments)
            yield key, result
            progress.report(stage, done, len(tasks))
    else:
        futures = {executor.submit(function, *arguments): key for key, arguments in tasks.items()}
        try:
            yield from _gather(stage, futures)
        finally:
            for future in futures:
                future.cancel()


def _gather(stage: str, futures: Mapping[Future[Result], Key]) -> Iterator[tuple[Key, Result]]:
    for done, future in enumerate(as_completed(futures), 1):
        yield futures[future], future.result()
        progress.report(stage, done, len(futures))


def require_stoppable(executor: Executor | None, time_limit: float | None) -> None:
    if executor is not None and time_limit is not None:
        raise InputError("a time limit cannot stop another executor's workers; use jobs, or no time limit")


def _start_worker(parent: int, threads: int, memory: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.environ.update(EXACTVOL_THREADS=str(threads), EXACTVOL_MEMORY_GB=str(memory / 2**30))
    progress.silence()
    _native.exit_with_parent(parent)


@contextmanager
def _local_processes(count: int) -> Iterator[Executor]:
    """A pool that needs no main guard, shares the cores and the memory, and dies with the call."""
    shares = (os.getpid(), max(1, thread_count() // count), limits.memory_allowance() // count)
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _start_worker, shares)
    try:
        yield pool
    except BrokenProcessPool:
        raise ExactvolError("a worker process died, most likely for want of memory; use fewer jobs") from None
    finally:
        # The public kill_workers arrives only in Python 3.14.
        for process in list((pool._processes or {}).values()):
            process.kill()
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """Connect to the Dask scheduler at an address. Needs the `dask` extra."""
    try:
        from distributed import Client
    except ImportError:
        raise ExactvolError("Dask is not installed; install exactvol with its extra: '.[dask]'") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise ExactvolError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
