"""Independent tasks, run here, on local processes or on the user's executor."""

import os
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, TypeVar

from exactvol.errors import ExactvolError, InputError, quoted, require_count
from exactvol.runtime import limits, partials, progress
from exactvol.runtime.children import Child, finished_among
from exactvol.runtime.kernels import thread_count

Key = TypeVar("Key", bound=Hashable)
Result = TypeVar("Result")


def run_tasks(
    stage: str,
    function: Callable[..., Result],
    tasks: Mapping[Key, tuple[Any, ...]],
    finish: Callable[[Key, Result], None],
    executor: Executor | None = None,
    jobs: int | None = None,
) -> None:
    """Call finish(key, function(*arguments)) for each task as it ends."""
    if executor is not None and jobs is not None:
        raise InputError("give an executor or a number of jobs, not both")
    processes = min(require_count("jobs", jobs), len(tasks)) if jobs is not None else 1

    def run_here(key: Key) -> None:
        with partials.ignoring():
            result = function(*tasks[key])
        finish(key, result)

    if executor is None and processes <= 1:
        progress.each(stage, run_here, list(tasks))
        return
    done = 0
    with progress.within(progress.Steps(stage)) as steps, ExitStack() as stack:
        if executor is None:
            rounds = _on_local_processes(function, tasks, processes, stack)
        else:
            rounds = _on_executor(function, tasks, executor, stack)
        for finished in rounds:
            for key, result in finished:
                finish(key, result())
                done += 1
            progress.step(steps, done, len(tasks))
            progress.report(stage)


_Rounds = Iterator[list[tuple[Key, Callable[[], Result]]]]


def _on_executor(
    function: Callable[..., Result],
    tasks: Mapping[Key, tuple[Any, ...]],
    executor: Executor,
    stack: ExitStack,
) -> _Rounds[Key, Result]:
    futures: dict[Future[Result], Key] = {}
    stack.callback(lambda: [future.cancel() for future in futures])
    for key, arguments in tasks.items():
        futures[executor.submit(quietly, function, *arguments)] = key
    while futures:
        ended = wait(futures, 0.2, FIRST_COMPLETED).done
        yield [(futures.pop(future), partial(result_of, future)) for future in ended]


def quietly(function: Callable[..., Result], *arguments: Any) -> Result:
    """What an executor's worker runs. Progress is the caller's to show."""
    with progress.listening(None), partials.ignoring():
        return function(*arguments)


class Portable:
    """A user's function, which reaches other processes even if it is a lambda or was defined in a notebook."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return cloudpickle.loads, (cloudpickle.dumps(self.function),)


def result_of(future: Future[Result]) -> Result:
    try:
        return future.result()
    except BrokenExecutor:
        raise ExactvolError("a worker of the executor died, most likely for want of memory") from None


def _on_local_processes(
    function: Callable[..., Result], tasks: Mapping[Key, tuple[Any, ...]], count: int, stack: ExitStack
) -> _Rounds[Key, Result]:
    """They need no main guard, share the cores and the memory, and end with the call."""
    shares = {
        "EXACTVOL_THREADS": str(max(1, thread_count() // count)),
        "EXACTVOL_MEMORY_GB": str(limits.memory_allowance() / count / 2**30),
    }
    keys, arguments = list(tasks), list(tasks.values())

    def work(position: int) -> Result:
        os.environ.update(shares)
        return function(*arguments[position])

    idle, busy, waiting = [], dict[Child, Key](), list(reversed(range(len(keys))))
    for _ in range(count):
        idle.append(child := Child(work, is_watched=False))
        stack.callback(child.stop)
    while waiting or busy:
        while waiting and idle:
            busy[child := idle.pop()] = keys[waiting[-1]]
            child.request(waiting.pop())
        ended = finished_among(busy, 0.2)
        yield [(busy.pop(child), child.result) for child in ended]
        idle += ended


def require_stoppable(executor: Executor | None, time_limit: float | None) -> None:
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {quoted(executor)}")
    if executor is not None and time_limit is not None:
        raise InputError("a time limit cannot stop another executor's workers; leave one of the two out")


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
