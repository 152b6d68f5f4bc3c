"""What the planner asks of an engine or a reduction, and what they answer."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from math import inf, isfinite
from typing import Any, Generic, TypeAlias, TypeVar

from exactvol.engines.queries import Answer, Query, Volume
from exactvol.exact.precision import Precision
from exactvol.geometry.body import Body
from exactvol.runtime import cost_model, progress
from exactvol.runtime.parallel import map_reduce

Asked = TypeVar("Asked", covariant=True)
Result = TypeVar("Result")
# A product may have thousands of factors.
_WORTH_SPREADING = 0.01


@dataclass(frozen=True)
class Plan(Generic[Answer]):
    engine: str
    seconds: float  # on two cores; a guess that is meant to rank plans, often off by a factor of ten
    run: Callable[[], Answer]
    # The most that it will hold, as far as is known by now. None if it holds ever more as it goes.
    bytes: Callable[[], float] | None = None
    # What a few proven digits would take, where an exact answer is mostly a matter of long numbers.
    enclosed_seconds: Callable[[], float] | None = None
    is_final: bool = False  # asking for other plans would cost more than it could save
    is_known: bool = False  # the answer is cached, and `seconds` is what it once cost

    @property
    def seconds_left(self) -> float:
        return 0 if self.is_known else self.seconds

    def then(self, finish: Callable[[Answer], Result]) -> "Plan[Result]":
        return replace(self, run=lambda: finish(self.run()))  # type: ignore[return-value, arg-type]


@dataclass(frozen=True)
class Request(Generic[Asked]):
    """A query about a bounded body."""

    body: Body
    query: Asked
    precision: Precision
    method: str
    planner: "Callable[[Request[Any]], Plan[Any]]"
    budget: float = inf  # the seconds of the best plan so far
    is_simplified: bool = False  # constants and products have been dealt with

    @property
    def is_auto(self) -> bool:
        return self.method == "auto"

    def plan(
        self,
        query: Query[Result],
        body: Body | None = None,
        precision: Precision | None = None,
        is_simplified: bool = False,
    ) -> Plan[Result]:
        """Plan another query by the same method. The body and the precision stay, unless they are given."""
        return self.planner(
            Request(
                body or self.body,
                query,
                precision or self.precision,
                self.method,
                self.planner,
                inf,
                is_simplified,
            )
        )

    def margin_of(self, plan: Plan[Any]) -> float:
        """Return the factor by which a reduction to this plan must beat a rival."""
        return cost_model.LAWRENCE_MARGIN if plan.engine == "lawrence" and self.budget < inf else 1

    def volume_cost(self) -> tuple[str, float]:
        """Return the engine that would measure the body's volume, and its seconds."""

        def ask() -> tuple[str, float]:
            return (plan := self.plan(Volume())).engine, plan.seconds

        return self.body.cached(("volume's cost", self.method, self.precision.is_exact), ask)


# It returns None if it cannot answer, or sees that it would not beat the budget.
Planner: TypeAlias = Callable[[Request[Any]], Plan[Any] | None]


@dataclass(frozen=True)
class Engine:
    """An engine must plan `Volume` whenever it is named. It may plan other queries, as shortcuts."""

    planners: Mapping[type[Query[Any]], Planner]
    # A plan that needs neither the facets nor the factors. If there is one, it is taken.
    before_reducing: Planner | None = None
    early_queries: tuple[type[Query[Any]], ...] = (Volume,)  # those that `before_reducing` is asked about


def known(answer: Result) -> Plan[Result]:
    return Plan("none", 0, lambda: answer, is_final=True, is_known=True)


def cheapest(plans: Iterable[Plan[Result] | None]) -> Plan[Result] | None:
    return min(filter(None, plans), key=lambda plan: plan.seconds_left, default=None)


def together(plans: Sequence[Plan[Result]]) -> Plan[list[Result]]:
    """Join plans into one that runs each in turn, and counts its progress by their costs."""
    if len(plans) <= 1:
        return plans[0].then(lambda answer: [answer]) if plans else known([])
    longest = max(plans, key=lambda plan: plan.seconds)
    weights = [plan.seconds_left + 1e-9 if isfinite(longest.seconds) else 1 for plan in plans]

    def run() -> list[Result]:
        answers, total = [], sum(weights)
        with progress.in_steps(progress.Steps(end=0)) as steps:
            for plan, weight in zip(plans, weights, strict=True):
                steps.start, steps.end = steps.end, min(steps.end + weight / total, 1)
                with (
                    nullcontext()
                    if plan is longest or plan.seconds > _WORTH_SPREADING
                    else map_reduce.using(None)
                ):
                    answers.append(plan.run())
        return answers

    seconds = sum(plan.seconds_left for plan in plans)
    return Plan(longest.engine, seconds, run, longest.bytes, longest.enclosed_seconds)
