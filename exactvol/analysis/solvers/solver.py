"""What every question is written against. Expressions are in the polytope's own variables."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

from flint import fmpq

from exactvol.exact.formulas import ALWAYS, Event, plain_conjuncts
from exactvol.exact.linear import Linear, Relation
from exactvol.exact.polynomial import Polynomial
from exactvol.geometry.chart import Chart
from exactvol.geometry.parametrisation import Parametrisation
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.results.answers import Answer
from exactvol.results.function import Function
from exactvol.results.marginal import Marginal
from exactvol.runtime.processes.timeout import run_with_timeout

Result = TypeVar("Result")
# An event is a union of cases that do not meet. In each, all its relations hold.
Cases: TypeAlias = Sequence[Sequence[Relation[int]]]
# One expression stands for its mean, and two for their covariance.
Moment: TypeAlias = Sequence[Polynomial]
LinearMoment: TypeAlias = Sequence[Linear[int]]
Covariance: TypeAlias = Callable[[Linear[int], Linear[int]], Answer]


@dataclass(frozen=True, eq=False)
class Solver(ABC):
    polytope: Polytope
    time_limit: float | None
    given: Event = field(default=ALWAYS, kw_only=True)  # a condition with a positive probability

    @property
    def chart(self) -> Chart:
        return region_of(self.polytope).bounded_chart()

    @property
    def space(self) -> Parametrisation:
        """What decides which expressions are constant, and how far they range."""
        return self.chart

    def run(self, work: Callable[[], Result]) -> Result:
        """Do the whole work of a question within the time limit, and show its progress."""
        return run_with_timeout(self.time_limit, work)

    def run_given(self, condition: Any, work: Callable[["Solver"], Result]) -> Result:
        """Do a question's work with the solver for the uniform distribution under a condition, if there is one."""
        if condition is None:
            return self.run(lambda: work(self))
        return self.run(lambda: work(self.conditioned(region_of(self.polytope).event(condition))))

    def equations_of(self, event: Event) -> list[Relation[int]]:
        """Return the linear equations that an event demands, except those that are settled on the whole polytope."""
        plain = plain_conjuncts(event)
        return [own for own in plain if own.sense == "=" and self.space.constant_value(own.form) is None]

    def varying(self, relations: Iterable[Relation[int]]) -> list[Linear[int]] | None:
        """Return the forms that must be at least 0, or None if the relations cannot hold on any volume.

        A constant sits exactly on its threshold all too often, so floats never judge one.
        """
        forms, space = [], self.space
        for relation in relations:
            if (constant := space.constant_value(relation.form)) is None:
                forms.append(relation.form)
            if relation.sense == "=" if constant is None else not relation.holds(constant):
                return None
        return forms

    @property
    @abstractmethod
    def kind(self) -> str:
        """The kind of the answers: "exact", "enclosure" or "estimate"."""

    @abstractmethod
    def conditioned(self, event: Event) -> "Solver": ...

    @abstractmethod
    def probability(self, event: Event) -> Answer: ...

    @abstractmethod
    def probabilities(self, events: Sequence[Cases]) -> list[Answer]: ...

    @abstractmethod
    def moment(self, moment: Moment) -> Answer: ...

    @abstractmethod
    def linear_moments(self, moments: Sequence[LinearMoment]) -> tuple[list[Answer], Covariance]:
        """Return many moments from one pass, and a way to further covariances."""

    @abstractmethod
    def correlation(self, first: Polynomial, second: Polynomial) -> Answer | int:
        """Return the correlation, or the position of an expression that is constant."""

    @abstractmethod
    def marginal(self, form: Linear[int], name: str) -> Marginal: ...

    @abstractmethod
    def cdf_of_maximum(self, forms: Sequence[Linear[int]], least: fmpq) -> Function:
        """Return the probability that some varying expressions are all at most t, for t from 0 to 1.

        It is 0 where t is under `least`, and 1 at 1.
        """
