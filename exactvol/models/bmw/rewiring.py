"""Change each link of an economy in turn, and rank the changes by a knock-out ratio."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from typing import Any, NamedTuple, TypeAlias

import sympy

from exactvol.analysis.batches.driver import Batch, Finish, Task
from exactvol.analysis.batches.row_store import RowFormat, decode_answer, encode_answer
from exactvol.analysis.batches.status import status_of
from exactvol.analysis.knockout import knockout_ratio, read_alpha
from exactvol.analysis.refinement import read_digits
from exactvol.choices import CAPS, METHODS
from exactvol.display.frames import Answers, attributes, data_frame
from exactvol.display.markup import counted, html_report, text_report
from exactvol.display.notices import Noticed, introduced, with_notice
from exactvol.display.symbolic import to_sympy
from exactvol.errors import require_choice
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.models.bmw.agent_table import LINKS
from exactvol.models.bmw.checkpoint import model_settings
from exactvol.models.bmw.model import (
    checked_topology,
    exact_parameters,
    parameters_of,
    read_rules,
    steady_states,
)
from exactvol.models.bmw.symmetry import canonical_form, traits_of
from exactvol.models.bmw.topology import Topology
from exactvol.models.collapse import held_text
from exactvol.reading.names import target_text
from exactvol.results.answers import answer_text, kind_for, midpoint_of, short_text
from exactvol.results.enclosure import Enclosure
from exactvol.results.table import Table
from exactvol.runtime.caching import cached_property
from exactvol.runtime.parallel.map_reduce import fingerprint

Ratio: TypeAlias = sympy.Rational | Enclosure
_VERBS = {
    "shop": "household {} shops at firm {}",
    "employer": "household {} works for firm {}",
    "supplier": "firm {} buys its capital goods from firm {}",
    "lender": "firm {} borrows from bank {}",
    "deposit_bank": "household {} banks with bank {}",
}
_SHOWN_AT_EACH_END, _NAMED_AGENTS = 10, 3


@dataclass(frozen=True)
class Rewiring:
    """One change of `Rewirings`, in which an agent's link goes to a new partner.

    Attributes
    ----------
    link : str
        "shop", "employer", "supplier", "lender" or "deposit_bank".
    agent : int
        The household or firm whose link changes, counted from 1.
    old, new : int
        Its partner before and after, counted from 1.
    status : str
        That of the changed economy: "regular", "collapsed" or "empty"; or "unfinished".
    dim : int or None
        The changed economy's dimension: -1 if it is empty, and None if it is unfinished.
    ratio : sympy.Rational, Enclosure or None
        The knock-out ratio after the change. A change that is not ranked has none.
    change : sympy.Rational, Enclosure or None
        That ratio minus the baseline.
    same_as : str or None
        The description of an alike change that was computed in its place.
    """

    link: str
    agent: int
    old: int
    new: int
    _original: Topology = field(repr=False)
    _build: Callable[[Topology], Polytope] = field(repr=False, compare=False)
    status: str = "unfinished"
    dim: int | None = None
    ratio: Ratio | None = None
    change: Ratio | None = None
    same_as: str | None = None

    @property
    def description(self) -> str:
        """The change in words, such as "household 8 banks with bank 2, not 1"."""
        return _phrase(self, self.agent)

    @property
    def topology(self) -> Topology:
        """The economy after the change."""
        partners = list(getattr(self._original, self.link))
        partners[self.agent - 1] = self.new
        changed: dict[str, Any] = {self.link: partners}
        return replace(self._original, **changed)

    @cached_property
    def notice(self) -> str:
        """If inequalities collapse the changed economy, text that names the agents that are held at 0."""
        # Alike changes share an outcome, but not their agents' numbers.
        return self._build(self.topology).notice if self.status == "collapsed" else ""


@dataclass(frozen=True, repr=False)
class Rewirings(Table[Rewiring], Noticed):
    """Every change of one link of an economy, as `rewirings` returns them. It is a sequence of its rows.

    Attributes
    ----------
    target : str
        The target that was knocked out.
    alpha : sympy.Rational
        The share of each cap that was allowed.
    digits : int or None
        The number of proven digits that was asked for, if any.
    baseline : sympy.Rational or Enclosure
        The knock-out ratio before any change.
    dim : int
        The dimension before any change.
    rows : tuple of Rewiring
        The ranked changes, with the highest ratio first.
    apart : tuple of Rewiring
        The changes that empty or collapse the economy, which have no ratio.
    unfinished : tuple of Rewiring
        The changes that are left, in the `partial` of a run that was stopped.
    """

    target: str
    alpha: sympy.Rational
    digits: int | None
    baseline: Ratio
    dim: int
    rows: tuple[Rewiring, ...] = ()
    apart: tuple[Rewiring, ...] = ()
    unfinished: tuple[Rewiring, ...] = ()

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each change. Those without a ratio come last.

        Returns
        -------
        pandas.DataFrame
            The columns are `description` and the fields of `Rewiring`. Floats stand beside the exact values
            or the proven ends, in columns such as `ratio_exact`.
        """
        rows = [*self.rows, *self.apart, *self.unfinished]
        columns = attributes(rows, "description", "link", "agent", "old", "new", "status", "dim")
        answers = {
            name: Answers(own, kind_for(self.digits))
            for name, own in attributes(rows, "ratio", "change").items()
        }
        return data_frame(columns | answers | attributes(rows, "same_as"))

    def _table(self) -> tuple[list[str], list[list[str]]]:
        header, rows = ranked_table(self)
        if (hidden := len(rows) - 2 * _SHOWN_AT_EACH_END) > 1:
            rows[_SHOWN_AT_EACH_END:-_SHOWN_AT_EACH_END] = [
                [f"({hidden} more, which to_frame() has)", "", "", ""]
            ]
        return header, rows

    def __repr__(self) -> str:
        apart = [text_report(apart_heading(self), *apart_table(self))] if self.apart else []
        return "\n".join([text_report(heading(self), *self._table()), *apart])

    def _repr_html_(self) -> str:
        apart = html_report(apart_heading(self), *apart_table(self)) if self.apart else ""
        return html_report(heading(self), *self._table()) + apart


def alike_groups(rows: Iterable[Rewiring]) -> list[list[Rewiring]]:
    groups: dict[str, list[Rewiring]] = {}
    for row in rows:
        groups.setdefault(row.same_as or row.description, []).append(row)
    return list(groups.values())


def group_text(group: Sequence[Rewiring]) -> str:
    """Describe alike changes in one phrase, with a few agents by number and a count of the rest."""
    first = group[0]
    agents = [
        str(row.agent) for row in group if (row.link, row.old, row.new) == (first.link, first.old, first.new)
    ]
    named = agents[:_NAMED_AGENTS]
    text = _phrase(first, " or ".join(filter(None, [", ".join(named[:-1]), named[-1]])))
    return text + (f" (and {len(group) - len(named)} alike)" if len(group) > len(named) else "")


def _phrase(change: Rewiring, agents: object) -> str:
    return _VERBS[change.link].format(agents, change.new) + f", not {change.old}"


def heading(result: Rewirings) -> str:
    text = (
        f"The knock-out ratio of {result.target} at alpha = {result.alpha} is {answer_text(result.baseline)}"
    )
    text += f", in dimension {result.dim}.\nAfter a change of one link, highest first:"
    if not result.unfinished:
        return text
    return (
        f"INCOMPLETE: {counted(len(result.unfinished), 'change was', 'changes were')} not finished.\n{text}"
    )


def ranked_table(result: Rewirings, whole: bool = False) -> tuple[list[str], list[list[str]]]:
    def cells(group: Sequence[Rewiring]) -> list[str]:
        row = group[0]
        return [
            group_text(group),
            answer_text(row.ratio, whole),
            short_text(row.change, signed=True),
            str(row.dim),
        ]

    return ["Change", "Ratio", "Effect, rounded", "Dimension"], list(map(cells, alike_groups(result)))


def _difference(ratio: Any, baseline: Any) -> Ratio:
    return (
        ratio - baseline
        if isinstance(ratio, Enclosure)
        else to_sympy(midpoint_of(ratio) - midpoint_of(baseline))
    )


def apart_heading(result: Rewirings) -> str:
    return f"{counted(len(result.apart), 'change empties or collapses', 'changes empty or collapse')} the economy:"


def apart_table(result: Rewirings) -> tuple[list[str], list[list[str]]]:
    def cells(group: Sequence[Rewiring]) -> list[str]:
        row = group[0]
        held = held_text(row.notice)
        whose = " (after the first)" if held and len(group) > 1 else ""
        return [
            group_text(group),
            row.status,
            "none" if row.status == "empty" else str(row.dim),
            held + whose,
        ]

    return ["Change", "Status", "Dimension", "Held at 0"], list(map(cells, alike_groups(result.apart)))


class _Outcome(NamedTuple):
    status: str
    dim: int
    ratio: Ratio | None
    first: int = 0  # the position of the first change that is alike


def rewirings(
    topology: Topology,
    target: Any,
    alpha: Any,
    *,
    relax: str | Iterable[str] = (),
    parameters: Mapping[Any, Any] | None = None,
    caps: str = "declared",
    digits: int | None = None,
    method: str = "auto",
    checkpoint: str | PathLike[str] | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
) -> Rewirings:
    """Try every change of one link, and rank the changes by the knock-out ratio of a target.

    Parameters
    ----------
    topology : Topology
        Who deals with whom before any change.
    target : str, sympy.Symbol, or a list of them
        The variable or group to knock out. Those of a list are knocked out together.
    alpha : number or str
        The share of each cap that is allowed, from 0 to 1.
    relax : str or list of str, optional
        The rules whose = becomes <= for every agent: any of "consumption", "depreciation", "loan_interest"
        and "deposit_interest".
    parameters : dict, optional
        Values to use in place of those in `PARAMETERS`: any of `alpha0`, `alpha1`, `alpha2`, `r`, `delta` and
        `M_tot`. All but the last may be a list with a value for each agent, as for `steady_states`.
    caps : {"declared", "feasible"}, default "declared"
        Whether a cap is the declared bound, where there is one, or the end of the variable's true range.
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
    Rewirings
        The changes, with the highest ratio first. Each ratio is exact, or an `Enclosure` if `digits` is
        given.

    Raises
    ------
    InputError
        If `topology` is not a `Topology`, a name is unknown, `alpha` is out of range, an option is invalid,
        or the checkpoint is another run's.
    EmptyError
        If the economy has no steady state before any change.
    LimitError
        If the work passes a limit of docs/formats.md, or the time limit (`TimeLimitError`). Its `partial`
        holds the finished rows, or is None if the baseline was not finished.

    Examples
    --------
    >>> found = bmw.rewirings(bmw.example_topology(), "IL_s", "2/3", digits=3)
    >>> found.baseline, found[1].description, found[1].ratio
    (0.657 (3 proven digits), 'household 8 banks with bank 2, not 1', 0.805 (3 proven digits))
    """
    require_choice("kind of caps", caps, CAPS)
    require_choice("method", method, METHODS)
    batch = Batch(executor, jobs, checkpoint, time_limit)
    original, share, count = checked_topology(topology), to_sympy(read_alpha(alpha)), read_digits(digits)
    given = parameters_of(original).read(parameters)
    build, values = (
        partial(steady_states, relax=read_rules(relax), parameters=given),
        exact_parameters(original, given),
    )
    states = build(original)
    marked = [states.names[position] for position in region_of(states).members(target)]
    measure = partial(knockout_ratio, target=marked, alpha=share, caps=caps, digits=count, method=method)
    changes = list(_changes(original, build))

    def tasks_for(missing: Collection[int], finish: Finish[_Outcome]) -> list[Task[_Outcome]]:
        """Return the missing tasks. The baseline has the position 0, and the changes follow it."""
        alike: dict[Hashable, list[int]] = {}
        traits = traits_of(original, frozenset(marked), values)
        for position, economy in enumerate([original, *(change.topology for change in changes)]):
            alike.setdefault(canonical_form(economy, traits), []).append(position)
        before, (unchanged, *others) = (status_of(states), states.dim), alike.values()
        if any(position in missing for position in unchanged):
            finish(_shared(unchanged, _Outcome(*before, measure(states))))
        return [
            partial(_outcomes, build, measure, before, changes[own[0] - 1].topology, own)
            for own in others
            if any(position in missing for position in own)
        ]

    def row_format() -> RowFormat[_Outcome]:
        settings = model_settings(build.keywords["relax"], values)
        settings |= {
            "topology": fingerprint(original.as_dict().values()),
            "target": marked,
            "alpha": str(share),
        }
        return RowFormat("rewiring", settings | {"caps": caps, "digits": str(count)}, _encode, _decode)

    assemble = partial(_ranked, target_text(target), share, count, states, changes)
    return batch.run("rewiring", 1 + len(changes), tasks_for, assemble, row_format)


def _changes(topology: Topology, build: Callable[[Topology], Polytope]) -> Iterator[Rewiring]:
    for link, (_, partners) in LINKS.items():
        for agent, old in enumerate(getattr(topology, link), 1):
            for new in range(1, getattr(topology, partners) + 1):
                if new != old:
                    yield Rewiring(link, agent, old, new, topology, build)


def _outcomes(
    build: Any, measure: Any, before: tuple[str, int], topology: Topology, positions: Sequence[int]
) -> dict[int, _Outcome]:
    return _shared(positions, _outcome(build, measure, before, topology))


def _outcome(build: Any, measure: Any, before: tuple[str, int], topology: Topology) -> _Outcome:
    """Measure a changed economy. One that was collapsed already is ranked, unless its dimension falls."""
    states = build(topology)
    status = status_of(states)
    if status == "regular" and states.dim < before[1]:
        status = "collapsed"
    is_ranked = status in ("regular", before[0]) and states.dim >= before[1]
    return _Outcome(status, states.dim, measure(states) if is_ranked else None)


def _shared(positions: Sequence[int], outcome: _Outcome) -> dict[int, _Outcome]:
    first = next(filter(None, positions), 0)
    return dict.fromkeys(positions, outcome._replace(first=first))


def _encode(outcome: _Outcome) -> dict[str, Any]:
    return outcome._asdict() | {"ratio": encode_answer(outcome.ratio)}


def _decode(_: int, saved: dict[str, Any]) -> _Outcome:
    return _Outcome(saved["status"], int(saved["dim"]), decode_answer(saved["ratio"]), int(saved["first"]))


def _ranked(
    target: str,
    alpha: sympy.Rational,
    digits: int | None,
    states: Polytope,
    changes: Sequence[Rewiring],
    finished: Mapping[int, _Outcome],
) -> Any:
    """Rank the finished changes. Return None without the baseline, which is finished first."""
    if 0 not in finished:
        return None
    _, dim, baseline, _ = finished[0]
    rows = list(changes)
    for position, (status, own_dim, ratio, first) in finished.items():
        if position:
            change = None if ratio is None else _difference(ratio, baseline)
            same_as = None if position == first else changes[first - 1].description
            rows[position - 1] = replace(
                changes[position - 1], status=status, dim=own_dim, ratio=ratio, change=change, same_as=same_as
            )
    ranked = sorted((row for row in rows if row.ratio is not None), key=lambda row: -midpoint_of(row.ratio))
    apart = tuple(row for row in rows if row.ratio is None and row.dim is not None)
    result = Rewirings(
        target,
        alpha,
        digits,
        baseline,
        dim,
        tuple(ranked),
        apart,
        tuple(row for row in rows if row.dim is None),
    )
    return with_notice(result, introduced("Before any change", states.notice))
