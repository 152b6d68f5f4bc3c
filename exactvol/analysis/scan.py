"""Knock out every variable or group in turn, and rank them."""

from collections.abc import Hashable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy
from flint import fmpq

from exactvol.analysis.enclosure import (
    Enclosure,
    answer_text,
    bits_for,
    enclose_each,
    enclosure_of,
    interval_of,
    read_digits,
)
from exactvol.analysis.knockout import Cap, caps_of, curve_of_caps, label_curve, read_alpha, target_text
from exactvol.analysis.piecewise import Piecewise
from exactvol.analysis.probability import binding_cuts, share_within
from exactvol.display.markup import html_report
from exactvol.display.symbolic import to_sympy
from exactvol.engines import chances
from exactvol.engines.planner import METHODS, body_volume, enclosed_volume
from exactvol.engines.statistics import standardise
from exactvol.errors import InputError, require_choice
from exactvol.exact.linear import Linear, integer_row
from exactvol.geometry.body import Body
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.runtime.deadline import within
from exactvol.runtime.executors import require_stoppable, run_tasks


@dataclass(frozen=True)
class ScanRow:
    target: str
    ratio: sympy.Rational | Enclosure
    status: str  # "unaffected", "reduced" or "wiped out"
    same_as: str | None  # an earlier target that makes the same cut, and was computed in its place
    curve: Piecewise | None = None


@dataclass(frozen=True, repr=False)
class Scan:
    """Knock-out ratios at one alpha, with the most fragile target first."""

    alpha: sympy.Rational
    rows: tuple[ScanRow, ...]
    digits: int | None = None  # of the enclosures, unless the ratios are exact

    def __iter__(self) -> Iterator[ScanRow]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def _title(self) -> str:
        return f"{'Proven' if self.digits else 'Exact'} knock-out ratios at alpha = {self.alpha}, most fragile first"

    def __repr__(self) -> str:
        width = max(len(row.target) for row in self.rows)
        return "\n".join(
            [self._title(), *(f"{row.target:{width}}  {answer_text(row.ratio)}" for row in self.rows)]
        )

    def _repr_html_(self) -> str:
        rows = ((row.target, answer_text(row.ratio), row.status, row.same_as or "") for row in self.rows)
        return html_report(self._title(), ["Target", "Ratio", "Status", "Same cut as"], rows)


def read_targets(polytope: Polytope, targets: Any) -> list[Any]:
    if isinstance(targets, str):
        require_choice("set of targets", targets, ["variables", "groups"])
        if targets == "groups" and not polytope.groups:
            raise InputError("this polytope has no groups; scan its variables instead")
        return list(polytope.names if targets == "variables" else polytope.groups)
    if not isinstance(targets, Iterable) or not (chosen := list(targets)):
        raise InputError("targets must be 'variables', 'groups', or a list of targets")
    return chosen


def knockout_scan(
    polytope: Polytope,
    alpha: Any,
    targets: Any = "variables",
    *,
    curves: bool = False,
    method: str = "auto",
    digits: int | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
) -> Scan:
    """Rank "variables", "groups" or a list of targets by their knock-out ratio, with curves if asked.

    >>> wedge = ev.Polytope.from_relations("0 <= x <= y <= 1")
    >>> ev.knockout_scan(wedge, "1/2")
    Exact knock-out ratios at alpha = 1/2, most fragile first
    y  1/4 = 0.25
    x  3/4 = 0.75
    """
    require_choice("method", method, METHODS)
    share, count = read_alpha(alpha), read_digits(digits)
    require_stoppable(executor, time_limit)

    def compute() -> Scan:
        body, chosen = region_of(polytope).bounded_chart().body, read_targets(polytope, targets)
        caps = [caps_of(polytope, target) for target in chosen]
        work: list[Any] = (
            caps if curves else [binding_cuts(body, [c.cut(share) for c in own]) for own in caps]
        )
        keys = [(_curve_key if curves else _ratio_key)(body, own) for own in work]
        tasks: dict[Hashable, dict[Hashable, Any]] = {}
        for key, own in dict(zip(keys, work, strict=True)).items():
            # Curves from one distribution share a task, which computes it once; and tails share their walk.
            if curves:
                batch = standardise(body, own[0].form).key if len(own) == 1 else key
            else:
                batch = "tails" if count and chances.is_made_of_tails(body, own, method) else key
            tasks.setdefault(batch, {})[key] = own
        if jobs or executor:  # the volume travels to the workers with the body
            if count and not curves:
                enclosed_volume(body, method, bits_for(count) + 8)
            else:
                body_volume(body, method)
        arguments = {batch: (body, members, share, curves, method, count) for batch, members in tasks.items()}
        results = {}
        for _, found in run_tasks("knocking out", _compute_batch, arguments, executor, jobs):
            results.update(found)

        rows, first = [], dict[Hashable, str]()
        for target, key in zip(chosen, keys, strict=True):
            name, (ratio, curve) = target_text(target), results[key]
            status = "wiped out" if ratio.size == 0 else "unaffected" if ratio.is_whole else "reduced"
            same_as = first.get(key) if curves or status == "reduced" else None
            rows.append(ScanRow(name, ratio.answer, status, same_as, curve and label_curve(curve, target)))
            first.setdefault(key, name)
        order = sorted(range(len(rows)), key=lambda i: results[keys[i]][0].size)
        return Scan(to_sympy(share), tuple(rows[i] for i in order), count)

    return within(time_limit, compute)


def _distribution_key(body: Body, form: Linear[int]) -> Hashable:
    key, _, scale, offset = standardise(body, form)
    return key, scale, offset


def _ratio_key(body: Body, cuts: list[Linear[int]]) -> Hashable:
    if len(cuts) != 1:
        return frozenset(integer_row(cut, body.dim) for cut in cuts)
    key, _, scale, offset = standardise(body, cuts[0])
    return key, scale > 0, offset / scale


def _curve_key(body: Body, caps: list[Cap]) -> Hashable:
    shares = frozenset(cap.form.times(1 / cap.size) for cap in caps if cap.size > 0)
    return _distribution_key(body, *shares) if len(shares) == 1 else shares


class _Ratio(NamedTuple):
    answer: sympy.Rational | Enclosure
    size: fmpq  # for ranking
    is_whole: bool

    @classmethod
    def exactly(cls, value: fmpq, digits: int | None) -> "_Ratio":
        return cls(to_sympy(value) if digits is None else enclosure_of(value, digits), value, value == 1)


def _compute_batch(
    body: Body, members: dict[Hashable, Any], alpha: fmpq, curves: bool, method: str, digits: int | None
) -> dict[Hashable, tuple[_Ratio, Piecewise | None]]:
    """Each member holds its caps for a curve, and else its binding cuts."""
    if curves:
        found = {key: curve_of_caps(body, caps) for key, caps in members.items()}
        return {key: (_Ratio.exactly(curve.exactly_at(alpha), digits), curve) for key, curve in found.items()}
    if digits is None:
        return {
            key: (_Ratio.exactly(share_within(body, cuts, method), None), None)
            for key, cuts in members.items()
        }
    events = list(members.values())
    boxes = enclose_each(
        len(events),
        lambda left, bits: chances.of_events(body, [events[n] for n in left], method, bits),
        digits,
    )
    return {
        key: (_Ratio(box, interval_of(box).middle, not cuts), None)
        for key, cuts, box in zip(members, events, boxes, strict=True)
    }
