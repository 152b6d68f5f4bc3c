"""Measure the polytope of each value of a parameter."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import Any, NamedTuple

import sympy

from exactvol.analysis.batches.driver import Batch
from exactvol.analysis.batches.row_store import OtherBatchError, RowFormat, decode_answer, encode_answer
from exactvol.analysis.batches.status import status_of
from exactvol.analysis.knockout import knockout_ratio, read_alpha
from exactvol.analysis.refinement import read_digits
from exactvol.analysis.volume import volume
from exactvol.choices import CAPS, MEASURES, METHODS
from exactvol.display.symbolic import to_sympy
from exactvol.errors import EmptyError, InputError, UnboundedError, located, quoted, require_choice
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.reading.names import as_list, target_text
from exactvol.results.sweep import Sweep, SweepRow
from exactvol.runtime.parallel.map_reduce import fingerprint
from exactvol.runtime.parallel.tasks import Portable


def sweep(
    build: Callable[[Any], Polytope],
    values: Iterable[Any],
    knockouts: Any = (),
    alpha: Any = None,
    *,
    parameter: str = "value",
    caps: str = "declared",
    measure: str = "euclidean",
    digits: int | None = None,
    method: str = "auto",
    checkpoint: str | PathLike[str] | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
) -> Sweep:
    """Return the status, dimension, volume and knock-out ratios of build(value), for each value.

    Parameters
    ----------
    build : callable
        A function from one value to a `Polytope`, which may be empty or unbounded.
    values : iterable
        The values, of any type that `build` takes.
    knockouts : str or list, optional
        The targets, each as for `knockout_ratio`, and each knocked out on its own.
    alpha : number or str, optional
        The share of each cap that is allowed, from 0 to 1. It is needed with `knockouts`.
    parameter : str, default "value"
        The name that tables and plots give the values.
    caps : {"declared", "feasible"}, default "declared"
        Whether a cap is the declared bound, where there is one, or the end of the variable's true range.
    measure : {"euclidean", "lattice", "ambient"}, default "euclidean"
        The unit of volume. "euclidean" is a ruler's, and "lattice" gives 1 to a cell of the integer points,
        both in the set's own dimension. "ambient" is the whole space's, so a flat set has volume 0.
    digits : int, optional
        Prove this many digits instead of finding the exact value, which is often far quicker.
    method : {"auto", "placing", "triangulation", "delaunay", "lawrence", "descent", "fourier", "blocks", "symmetry"}
        The engine. The default, "auto", takes the one that is expected to be quickest; see docs/methods.md.
    checkpoint : str or path, optional
        A folder that keeps finished work, so that the same call goes on from where it was stopped.
    executor : concurrent.futures.Executor or Dask Client, optional
        The workers to spread the work over. Not with `time_limit`.
    jobs : int, optional
        The number of local processes to spread the work over. Not with `executor`.
    time_limit : float, optional
        Seconds after which `TimeLimitError` is raised.

    Returns
    -------
    Sweep
        A row for each value, in order. Each answer is exact, or an `Enclosure` if `digits` is given.

    Raises
    ------
    InputError
        If `build` gives no `Polytope`, there are no values, a target is unknown, `alpha` is missing or out of
        range, an option is invalid, or the checkpoint is another sweep's.
    LimitError
        If the work passes a limit of docs/formats.md, or the time limit (`TimeLimitError`). Its `partial`
        holds the finished rows.

    Examples
    --------
    >>> ev.sweep(lambda a: ev.Polytope.from_relations("0 <= x, y <= 1; x + y <= a", parameters={"a": a}), [-1, 0, 1, 2])
    Exact euclidean volumes.
    Volumes can be compared only between rows of one dimension.
    value  Status     Dimension    Volume
    -1     empty      none         0
    0      collapsed  0 (changed)  1
    1      regular    2 (changed)  1/2 = 0.5
    2      regular    2            1
    """
    if not callable(build):
        raise InputError(f"build must be a function from a value to a Polytope, not {quoted(build)}")
    require_choice("kind of caps", caps, CAPS)
    require_choice("measure", measure, MEASURES)
    require_choice("method", method, METHODS)
    batch = Batch(executor, jobs, checkpoint, time_limit)
    if not (given := as_list(values, "values")):
        raise InputError("there are no values to sweep")
    chosen = [knockouts] if isinstance(knockouts, str | sympy.Symbol) else as_list(knockouts, "knockouts")
    if chosen and alpha is None:
        raise InputError("knock-outs need an alpha, the share of each cap that is allowed")
    targets = {target_text(target): target for target in chosen}
    share = None if alpha is None else to_sympy(read_alpha(alpha))
    blank = Sweep((), str(parameter), tuple(targets), share, measure, read_digits(digits))
    work = _Work(Portable(build), blank, targets, caps, method, checkpoint is not None)
    settings = {
        "targets": list(targets),
        "alpha": str(share),
        "caps": caps,
        "measure": measure,
        "digits": str(blank.digits),
    }
    return batch.run(
        "sweeping",
        len(given),
        lambda missing, _: [partial(_measured, work, n, given[n]) for n in missing],
        partial(_assembled, given, blank),
        lambda: RowFormat("sweep", settings, _encode, lambda n, saved: work.decode(given[n], saved)),
    )


class _Row(NamedTuple):
    row: SweepRow
    subject: str  # a digest of the polytope and its targets, since a function has none


@dataclass(frozen=True)
class _Work:
    build: Callable[[Any], Polytope]
    blank: Sweep
    targets: Mapping[str, Any]
    caps: str
    method: str
    is_kept: bool

    def subject(self, polytope: Polytope) -> str:
        region = region_of(polytope)
        members = list(map(region.members, self.targets.values()))
        return fingerprint([region.fingerprint(), members]) if self.is_kept else ""

    def row(self, polytope: Polytope) -> SweepRow:
        options: dict[str, Any] = {"digits": self.blank.digits, "method": self.method}
        status = status_of(polytope)
        size = None if status == "unbounded" else volume(polytope, measure=self.blank.measure, **options)
        try:
            region_of(polytope).bounded_chart()
        except (EmptyError, UnboundedError) as error:
            return SweepRow(None, status, polytope.dim, size, reason=str(error))
        ratios = {
            name: knockout_ratio(polytope, target, self.blank.alpha, caps=self.caps, **options)
            for name, target in self.targets.items()
        }
        return SweepRow(None, status, polytope.dim, size, ratios, notice=polytope.notice)

    def decode(self, value: Any, saved: dict[str, Any]) -> _Row:
        if saved["subject"] != self.subject(polytope := self.build(value)):
            raise OtherBatchError
        ratios = {name: decode_answer(ratio) for name, ratio in saved["ratios"]}
        row = SweepRow(
            None,
            saved["status"],
            int(saved["dim"]),
            decode_answer(saved["volume"]),
            ratios,
            reason=saved["reason"],
            notice=polytope.notice if saved["status"] == "collapsed" else "",
        )
        return _Row(row, saved["subject"])


def _measured(work: _Work, position: int, value: Any) -> dict[int, _Row]:
    with located(f"at {work.blank.parameter} = {quoted(value)[1:-1]}"):
        subject = work.subject(polytope := work.build(value))
        return {position: _Row(work.row(polytope), subject)}


def _encode(finished: _Row) -> dict[str, Any]:
    row = finished.row
    answers = {
        "volume": encode_answer(row.volume),
        "ratios": [[name, encode_answer(ratio)] for name, ratio in row.ratios.items()],
    }
    return {"subject": finished.subject, "status": row.status, "dim": row.dim, "reason": row.reason} | answers


def _assembled(values: Sequence[Any], blank: Sweep, finished: Mapping[int, _Row]) -> Sweep:
    rows, dim = [], None
    for position, value in enumerate(values):
        if position in finished:
            row = finished[position].row
            rows.append(replace(row, value=value, dim_changed=dim not in (None, row.dim)))
            dim = row.dim
        else:
            rows.append(SweepRow(value, "unfinished", None))
    return replace(blank, _every=tuple(rows))
