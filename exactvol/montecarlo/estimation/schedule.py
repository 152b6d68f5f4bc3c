"""What a way of estimating a volume must offer, and the choice between such ways."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from exactvol.errors import ExactvolError


class LogVolume(NamedTuple):
    value: float
    stderr: float
    degrees_of_freedom: float  # of the error, which comes from the spread between chains


class Schedule(ABC):
    """A sequence of laws, from one whose mass is known to the uniform law on a rounded body.

    `work` forecasts what `measure` will take, in operations of about a nanosecond. It is counted and never timed, so
    that a seed always gives the same answer. It is infinite once the pilot run has found that the chains do not mix.
    """

    work: float
    is_planned = False

    @abstractmethod
    def extend_pilot(self) -> None:
        """Take the pilot run one step further, and revise `work` and `is_planned`."""

    @abstractmethod
    def measure(self) -> LogVolume:
        """Estimate the rounded body's volume. No draw of the pilot run counts, since it chose the plan."""


def cheapest(schedules: Sequence[Schedule]) -> Schedule:
    """Extend the pilot run of whichever schedule looks cheapest, until that one is planned."""
    while (best := min(schedules, key=lambda schedule: schedule.work)).work < float("inf"):
        if best.is_planned:
            return best
        best.extend_pilot()
    raise ExactvolError("the chains do not mix, so the volume cannot be estimated")
