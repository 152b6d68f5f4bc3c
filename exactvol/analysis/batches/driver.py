"""The one driver of scans, sweeps, rewirings and ensembles: tasks, checkpoints, time limits and partial results."""

from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import TypeAlias, TypeVar

from exactvol.analysis.batches.row_store import RowFormat, RowStore
from exactvol.display.notices import covered
from exactvol.runtime.parallel import partial_results
from exactvol.runtime.parallel.submissions import require_stoppable
from exactvol.runtime.parallel.tasks import run_tasks
from exactvol.runtime.processes.timeout import run_with_timeout

Row = TypeVar("Row")
Result = TypeVar("Result")
# A task gives rows by their position. It must pickle, to reach an executor.
Task: TypeAlias = Callable[[], Mapping[int, Row]]
Finish: TypeAlias = Callable[[Mapping[int, Row]], None]


@dataclass(frozen=True)
class Batch:
    executor: Executor | None
    jobs: int | None
    checkpoint: str | PathLike[str] | None
    time_limit: float | None

    def __post_init__(self) -> None:
        require_stoppable(self.executor, self.time_limit)

    @property
    def is_parallel(self) -> bool:
        return self.executor is not None or (self.jobs or 1) != 1

    def run(
        self,
        stage: str,
        count: int,
        tasks_for: Callable[[Collection[int], Finish[Row]], Iterable[Task[Row]]],
        assemble: Callable[[Mapping[int, Row]], Result],
        row_format: Callable[[], RowFormat[Row]],
    ) -> Result:
        """Find the rows that the checkpoint lacks. Any error carries those that were finished as its `partial`.

        `tasks_for` gets the missing positions, and may finish quick rows itself.
        """

        def compute() -> dict[int, Row]:
            store = None if self.checkpoint is None else RowStore(self.checkpoint, row_format())
            rows = store.load(count) if store else {}
            partial_results.keep(dict(rows))

            def finish(found: Mapping[int, Row]) -> None:
                rows.update(found)
                partial_results.keep(found)
                if store:
                    for position, row in found.items():
                        store.save(position, row)

            missing = {position: None for position in range(count) if position not in rows}
            with covered():
                tasks = [partial(_covered, task) for task in tasks_for(missing, finish)] if missing else []
            run_tasks(stage, tasks, finish, self.executor, self.jobs)
            return rows

        with partial_results.collecting(partial(_assemble_pieces, assemble), BaseException):
            return assemble(run_with_timeout(self.time_limit, compute))


def _covered(task: Task[Row]) -> Mapping[int, Row]:
    """Run a task without notices, wherever that is, as the batch's result shows them."""
    with covered():
        return task()


def _assemble_pieces(
    assemble: Callable[[Mapping[int, Row]], Result], pieces: list[Mapping[int, Row]]
) -> Result:
    return assemble({position: row for piece in pieces for position, row in piece.items()})
