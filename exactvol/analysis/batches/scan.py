"""Knock out every variable or group in turn, and rank them."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import Any, NamedTuple

from flint import fmpq

from exactvol.analysis.batches.driver import Batch, Finish, Task
from exactvol.analysis.batches.row_store import (
    RowFormat,
    decode_answer,
    decode_steps,
    encode_answer,
    encode_steps,
)
from exactvol.analysis.knockout import (
    Cap,
    caps_of,
    curve_of_caps,
    label_curve,
    read_alpha,
    shares_of,
    survival,
    surviving_dim,
)
from exactvol.analysis.refinement import answer_of, precision_for, read_digits
from exactvol.analysis.solvers.choice import solver_for
from exactvol.analysis.solvers.proven import ProvenSolver
from exactvol.analysis.solvers.solver import Solver
from exactvol.choices import CAPS
from exactvol.display.notices import noticed
from exactvol.display.symbolic import to_sympy
from exactvol.engines import planner
from exactvol.engines.reductions.distributions import standardise
from exactvol.errors import InputError, require_choice
from exactvol.exact.linear import Linear, normalised
from exactvol.exact.rationals import ZERO
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.geometry.product import ProductBody
from exactvol.reading.names import target_text
from exactvol.reading.numbers import rational
from exactvol.results.answers import Answer, midpoint_of
from exactvol.results.estimate import Estimate
from exactvol.results.function import Function
from exactvol.results.scan import Scan, ScanRow
from exactvol.runtime import limits
from exactvol.runtime.parallel.map_reduce import fingerprint

# More would save little, and would all be lost if the scan were stopped.
_TAILS_A_SEARCH = 16
_GUARD_BITS = 8


def read_targets(polytope: Polytope, targets: Any) -> list[Any]:
    if isinstance(targets, str):
        require_choice("set of targets", targets, ["variables", "groups"])
        if targets == "groups" and not polytope.groups:
            raise InputError("this polytope has no groups; scan its variables instead")
        return list(polytope.names if targets == "variables" else polytope.groups)
    if not isinstance(targets, Iterable) or not (chosen := limits.listed(targets)):
        raise InputError("targets must be 'variables', 'groups', or a list of targets")
    return chosen


@noticed
def knockout_scan(
    polytope: Polytope,
    alpha: Any,
    targets: Any = "variables",
    *,
    caps: str = "declared",
    curves: bool = False,
    method: str = "auto",
    digits: int | None = None,
    samples: Any = None,
    checkpoint: str | PathLike[str] | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
) -> Scan:
    """Knock out each target in turn, and rank the targets by their knock-out ratios.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    alpha : number or str
        The share of each cap that is allowed, from 0 to 1. A negative floor shrinks by the same share.
    targets : {"variables", "groups"} or list, default "variables"
        Every variable, every group, or a list of targets as for `knockout_ratio`.
    caps : {"declared", "feasible"}, default "declared"
        Whether a cap is the declared bound, where there is one, or the end of the variable's true range.
    curves : bool, default False
        Whether each row also gets its knock-out curve. The curves stay exact with `digits`.
    method : {"auto", "placing", "triangulation", "delaunay", "lawrence", "descent", "fourier", "blocks", "symmetry"}
        The engine. The default, "auto", takes the one that is expected to be quickest; see docs/methods.md.
    digits : int, optional
        Prove this many digits instead of finding the exact value, which is often far quicker.
    samples : Samples, array_like, data frame or path, optional
        Estimate from these draws: the result of `sample`, or any that `verify` takes. Not with `digits` or
        `method`.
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
    Scan
        A row for each target, the most fragile first. Each ratio is exact, or an `Enclosure` if `digits` is
        given, or an `Estimate` if `samples` is.

    Raises
    ------
    InputError
        If a target is unknown, `alpha` is out of range, an option is invalid, the checkpoint is another
        scan's, or `samples` do not fit the polytope or come with a checkpoint.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    LimitError
        If the work passes a limit of docs/formats.md, or the time limit (`TimeLimitError`). Its `partial`
        holds the finished rows.

    Warns
    -----
    UserWarning
        If `samples` were drawn from another description of a polytope, or reading them rests on a guess.

    Examples
    --------
    >>> wedge = ev.Polytope.from_relations("0 <= x <= y <= 1")
    >>> ev.knockout_scan(wedge, "1/2")
    Exact knock-out ratios at alpha = 1/2, most fragile first
    y  1/4 = 0.25
    x  3/4 = 0.75
    """
    solver, share = solver_for(polytope, digits, method, samples, None), read_alpha(alpha)
    require_choice("kind of caps", caps, CAPS)
    batch, chosen = Batch(executor, jobs, checkpoint, time_limit), read_targets(polytope, targets)
    if samples is not None and checkpoint is not None:
        raise InputError(
            "an estimated scan is quick, and keeps no checkpoint; save the draws with write_samples"
        )
    names = list(map(target_text, chosen))
    blank = Scan(to_sympy(share), (), read_digits(digits), tuple(names), caps, kind=solver.kind)
    work = _Work(solver, share, bool(curves))

    def tasks_for(missing: Collection[int], finish: Finish[_Row]) -> Iterable[Task[_Row]]:
        every = [_Target(n, names[n], caps_of(solver, target, caps)) for n, target in enumerate(chosen)]
        return work.tasks_for(every, missing, finish, batch.is_parallel)

    def row_format() -> RowFormat[_Row]:
        region = region_of(polytope)
        asked = fingerprint([names, list(map(region.members, chosen))])
        settings = {"polytope": region.fingerprint(), "targets": asked, "alpha": str(share), "caps": caps}
        return RowFormat(
            "scan", settings | {"curves": bool(curves), "digits": str(blank.digits)}, _encode, _decode
        )

    return batch.run("knocking out", len(chosen), tasks_for, partial(_ranked, blank), row_format)


class _Target(NamedTuple):
    position: int
    name: str
    caps: list[Cap]


class _Row(NamedTuple):
    row: ScanRow
    is_loose: bool  # it is unaffected, although it varies


@dataclass(frozen=True)
class _Work:
    solver: Solver
    alpha: fmpq
    curves: bool

    def tasks_for(
        self, targets: Sequence[_Target], missing: Collection[int], finish: Finish[_Row], is_parallel: bool
    ) -> list[Task[_Row]]:
        """Return the tasks for the missing targets.

        Targets that make the same cut are computed once, and those that can share work are one task.
        """
        solver, alike = self.solver, dict[Hashable, tuple[Sequence[Linear[int]], list[_Target]]]()
        for target in targets:
            cuts = self._cuts(target)
            alike.setdefault(self._key(cuts), (cuts, []))[1].append(target)
        # Few cuts are quicker than many, and none take no work at all.
        left = [
            (cuts, own) for cuts, own in alike.values() if any(target.position in missing for target in own)
        ]
        left.sort(key=lambda pair: len(pair[0]))
        if not isinstance(solver, ProvenSolver):
            finish(self.rows([own for _, own in left]))
            return []
        if trivial := [own for cuts, own in left if not cuts]:
            finish(self.rows(trivial))
        body, precision = solver.chart.body, precision_for(None if self.curves else solver.digits)
        if is_parallel and len(trivial) < len(left) and not isinstance(body, ProductBody):
            solver.volume(precision.with_guard(_GUARD_BITS))  # it travels to the workers with the body
        batches, tails = dict[Hashable, list[list[_Target]]](), 0
        for cuts, own in left[len(trivial) :]:
            key: Hashable = own[0].position
            if self.curves and len(cuts) == 1:
                key = ("distribution", standardise(body, cuts[0]).key)
            elif not self.curves and planner.shares_search(body, tuple(cuts), precision, solver.method):
                key, tails = ("tails", tails // _TAILS_A_SEARCH), tails + 1
            batches.setdefault(key, []).append(own)
        return [partial(_compute_batch, self, members) for members in batches.values()]

    def _cuts(self, target: _Target) -> Sequence[Linear[int]]:
        """Return what decides a target's row, in the coordinates: its shares for a curve, and else its cuts."""
        space, relations = self.solver.space, survival(target.caps, self.alpha)
        if self.curves:
            return list(dict.fromkeys(map(space.pull_back, shares_of(target.caps))))
        if isinstance(self.solver, ProvenSolver):
            cuts = self.solver.binding_cuts(relations)
        else:
            forms = self.solver.varying(relations)
            cuts = None if forms is None else tuple(map(space.pull_back, forms))
        return [Linear({}, fmpq(-1))] if cuts is None else cuts

    def _key(self, cuts: Sequence[Linear[int]]) -> Hashable:
        # The draws of exchangeable variables differ, so only proven answers share them.
        if len(cuts) != 1 or not isinstance(self.solver, ProvenSolver):
            return frozenset(cuts if self.curves else map(normalised, cuts))
        key, _, scale, offset = standardise(self.solver.chart.body, cuts[0])
        return (key, scale, offset) if self.curves else (key, scale > 0, offset / scale)

    def _curve_and_ratio(self, caps: Sequence[Cap]) -> tuple[Function | None, Answer]:
        """Return a target's curve and ratio.

        A scan's curves are exact unless they are estimated, and `digits` only rounds its ratios.
        """
        if not isinstance(self.solver, ProvenSolver):
            return (curve := curve_of_caps(self.solver, caps)), curve(self.alpha)
        curve = curve_of_caps(replace(self.solver, digits=None), caps)
        return curve, answer_of(rational(curve(self.alpha)), self.solver.digits)

    def rows(self, members: Sequence[Sequence[_Target]]) -> dict[int, _Row]:
        if self.curves:
            found = [self._curve_and_ratio(alike[0].caps) for alike in members]
        else:
            events = [[survival(alike[0].caps, self.alpha)] for alike in members]
            found = [(None, ratio) for ratio in self.solver.probabilities(events)]
        return {
            target.position: self._row(target, alike[0], curve, ratio)
            for alike, (curve, ratio) in zip(members, found, strict=True)
            for target in alike
        }

    def _row(self, target: _Target, first: _Target, curve: Function | None, ratio: Answer) -> _Row:
        space, status = self.solver.space, self._status(first, ratio)
        is_shared = target is not first and (self.curves or status in ("reduced", "undecided"))
        dim = None if isinstance(ratio, Estimate) and not ratio.value else space.dim
        if status == "wiped out" and isinstance(self.solver, ProvenSolver):
            dim = surviving_dim(self.solver.chart, survival(target.caps, self.alpha))
        row = ScanRow(
            target.name,
            ratio,
            status,
            first.name if is_shared else None,
            curve and label_curve(curve, target.name),
            dim,
        )
        varies = status == "unaffected" and any(space.constant_value(cap.form) is None for cap in target.caps)
        return _Row(row, varies)

    def _status(self, target: _Target, ratio: Answer) -> str:
        if isinstance(ratio, Estimate) and ratio.stderr:
            return "reduced" if 0 < ratio.value < 1 else "undecided"
        if not midpoint_of(ratio):
            return "wiped out"
        # An enclosure may reach 1 although a little is lost.
        is_whole = not isinstance(self.solver, ProvenSolver) or not self.solver.binding_cuts(
            survival(target.caps, self.alpha)
        )
        return "unaffected" if is_whole else "reduced"


def _compute_batch(work: _Work, members: Sequence[Sequence[_Target]]) -> dict[int, _Row]:
    return work.rows(members)


def _ranked(blank: Scan, finished: Mapping[int, _Row]) -> Scan:
    names, hint = blank.unfinished, ""
    loose = sum(row.is_loose for row in finished.values())
    if blank.alpha < 1 and 2 * loose > len(names) > 1:
        hint = (
            f"Hint: {loose} of {len(names)} ratios are 1 only because the declared caps lie far outside what is "
            'feasible. caps="feasible" (--caps feasible) uses the true range of each variable.'
        )

    def rank(position: int) -> tuple[Any, int]:
        ratio = finished[position].row.ratio
        return ratio.value if isinstance(ratio, Estimate) else midpoint_of(ratio), position

    unfinished = tuple(name for position, name in enumerate(names) if position not in finished)
    return replace(
        blank,
        rows=tuple(finished[n].row for n in sorted(finished, key=rank)),
        unfinished=unfinished,
        hint=hint,
    )


def _encode(finished: _Row) -> dict[str, Any]:
    row = finished.row
    answers = {"ratio": encode_answer(row.ratio), "curve": row.curve and encode_steps(row.curve)}
    return vars(row) | answers | {"is_loose": finished.is_loose}


def _decode(_: int, saved: dict[str, Any]) -> _Row:
    curve = saved["curve"] and label_curve(
        decode_steps(saved["curve"]).on_unit_interval(ZERO), saved["target"]
    )
    row = ScanRow(
        saved["target"],
        decode_answer(saved["ratio"]),
        saved["status"],
        saved["same_as"],
        curve,
        int(saved["dim"]),
    )
    return _Row(row, saved["is_loose"])
