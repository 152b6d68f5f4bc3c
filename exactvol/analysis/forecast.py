"""How long a volume would take, from its first moments in a process of its own.

Probes say how much work there is, and the trial says how fast this machine does it.
"""

import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from exactvol.analysis.refinement import precision_for, read_digits
from exactvol.choices import METHODS
from exactvol.display.notices import Noticed, with_notice
from exactvol.engines import advice, planner
from exactvol.engines.engine import Plan
from exactvol.engines.lawrence.engine import plan_unreduced
from exactvol.engines.lawrence.tree_size import TreeSizeEstimate
from exactvol.engines.queries import Volume
from exactvol.engines.reductions.volumes import may_be_lawrence
from exactvol.errors import LimitError, TimeLimitError, require_choice
from exactvol.exact.interval import Value
from exactvol.exact.precision import Precision
from exactvol.geometry.body import Body
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.runtime import limits, progress
from exactvol.runtime.parallel import partial_results
from exactvol.runtime.processes.timeout import in_worker
from exactvol.runtime.progress.durations import duration_text

# The trial ends once a pace has been watched for the first of these, and at the latest after the second.
_ENOUGH_SECONDS, _MOST_SECONDS = 1.5, 11
# Planning is interrupted for a provisional forecast after the first of these. Hopeless work is watched until the second.
_SLOW_PLANNING_SECONDS, _HOPELESS_SECONDS = 2, 5
_PROBING_SECONDS = 2
# A large model needs seconds for its affine hull alone.
_MANY_VARIABLES, _MOST_SECONDS_IF_LARGE = 1000, 20


@dataclass(frozen=True, repr=False)
class Forecast(Noticed):
    """An estimate of the time and the memory that a volume would take, usually within a factor of 5.

    Attributes
    ----------
    method : str or None
        The engine that would run. It is None if none had been chosen when the trial ended, and "none" for a
        point or the empty set.
    seconds : float
        The time.
    bytes : int
        The peak memory of the process.
    is_lower_bound : bool
        Whether the trial ended before the main work had shown its pace.
    advice : str
        What would work instead, if it would take hours, pass a limit or not even be planned in the trial; otherwise empty.
    """

    method: str | None
    seconds: float
    bytes: int
    is_lower_bound: bool = False
    advice: str = ""

    def __repr__(self) -> str:
        size = f"{self.bytes / 2**20:.0f} MB"
        if self.bytes >= 2**30:
            size = f"{float(f'{self.bytes / 2**30:.2g}'):,.12g} GB"
        cost = f"{'at least' if self.is_lower_bound else 'about'} {duration_text(self.seconds)} and {size}"
        how = f"by the method {self.method}" if self.method else "before a method is even chosen"
        if not self.method and not self.is_lower_bound:
            how = "unless the planner finds a quicker method"
        return f"Forecast: {cost}, {how}. {self.advice}".rstrip()


def forecast(polytope: Polytope, digits: int | None = None, *, method: str = "auto") -> Forecast:
    """Estimate what `volume` would take with the same arguments, from a trial of a few seconds.

    The trial runs in a worker process, for at most 11 seconds, or 20 with over 1,000 variables.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded.
    digits : int, optional
        Prove this many digits instead of finding the exact value, which is often far quicker.
    method : {"auto", "placing", "triangulation", "delaunay", "lawrence", "descent", "fourier", "blocks", "symmetry"}
        The engine. The default, "auto", takes the one that is expected to be quickest; see docs/methods.md.

    Returns
    -------
    Forecast
        The engine, the time and the memory. A limit that would stop the work is named in its `advice`.

    Raises
    ------
    InputError
        If an option is invalid.
    UnboundedError
        If the polytope is unbounded.

    Examples
    --------
    >>> ev.forecast(catalogue.birkhoff(4)).method
    'lawrence'
    """
    region_of(polytope)
    require_choice("method", method, METHODS)
    count = read_digits(digits)
    most = _MOST_SECONDS if len(polytope.names) <= _MANY_VARIABLES else _MOST_SECONDS_IF_LARGE
    try:
        with (
            progress.listening(None),
            partial_results.ignoring(),
            partial_results.collecting(partial_results.latest),
        ):
            found = in_worker(partial(_try, polytope, precision_for(count), method), most)
    except TimeLimitError as error:
        known = error.partial or Forecast(None, most, _peak_bytes(), is_lower_bound=True)
        found = replace(known, seconds=max(known.seconds, most))
    if found.method is None and not found.advice:
        named = (
            "" if method == "auto" else f"The method {method} is slow to start here, and 'auto' may not be."
        )
        found = replace(found, advice=named or advice.UNPLANNED)
    # Until a method is chosen, even the dimension may take longer than the trial.
    return with_notice(found, polytope.notice) if found.method else found


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


class _SeenEnoughError(Exception):
    pass


class _Trial:
    """A trial run that hands over an ever better forecast, as its worker may be stopped at any moment."""

    def __init__(self, precision: Precision) -> None:
        self._precision, self._started = precision, time.monotonic()
        self._plan: tuple[Plan[Value], int] | None = None
        self._has_pace = False
        self.size_up: Callable[[], Plan[Value]] | None = None
        self.found = Forecast(None, 0, _peak_bytes(), is_lower_bound=True)

    def begin(self, plan: Plan[Value]) -> None:
        self._plan, self._begun = (plan, _peak_bytes()), time.monotonic()
        self.hear(None)

    def hear(self, state: progress.State | None) -> None:
        spent, left = time.monotonic() - self._started, state.task_left if state else None
        if self._plan is None:
            self._while_planning(spent, left or 0)
        elif left is not None or not self._has_pace:
            self._has_pace = left is not None
            self.found = self.foresee(left)
        partial_results.keep(self.found)
        if self._plan and state and left is not None and state.steady > _ENOUGH_SECONDS:
            raise _SeenEnoughError
        if self._plan and spent > _HOPELESS_SECONDS and self.found.seconds > advice.LONG_SECONDS:
            raise _SeenEnoughError

    def _while_planning(self, spent: float, left: float) -> None:
        if self.size_up and spent > _SLOW_PLANNING_SECONDS:
            with progress.listening(None):
                plan, self.size_up = self.size_up(), None
            if plan.seconds > advice.LONG_SECONDS:
                size = _peak_bytes() + int(plan.bytes() if plan.bytes else 0)
                self.found = Forecast(None, plan.seconds, size, advice=self._advice(plan, plan.seconds))
        if self.found.is_lower_bound:
            self.found = Forecast(None, spent + left, _peak_bytes(), True)

    def _advice(self, plan: Plan[Value], seconds: float) -> str:
        return advice.for_volume(plan, self._precision, seconds)

    def refused(self, error: LimitError) -> Forecast:
        known = self.foresee(None) if self._plan else self.found
        return replace(known, advice=f"It would be stopped: {error}.")

    def foresee(self, left: float | None) -> Forecast:
        assert self._plan is not None
        plan, before = self._plan
        now, growth = time.monotonic(), float(_peak_bytes() - before)
        guess = plan.seconds if plan.seconds < float("inf") else 0
        seconds = now - self._started + (guess if left is None else left)
        if left != 0:
            growth = (
                max(growth, plan.bytes()) if plan.bytes else growth * (1 + (left or 0) / (now - self._begun))
            )
        is_over_memory = growth > limits.memory_allowance()
        hint = "It would pass the memory limit (EXACTVOL_MEMORY_GB). " if is_over_memory else ""
        if is_over_memory or seconds > advice.LONG_SECONDS:
            hint += self._advice(plan, seconds)
        return Forecast(plan.engine, seconds, before + int(growth), left is None, hint)


def _provisional_plan(body: Body, precision: Precision) -> Plan[Value]:
    """Size up Lawrence's sum while the planner is still at work."""
    size = TreeSizeEstimate.probed_for(body.program.standard_form().classes, _PROBING_SECONDS)
    return plan_unreduced(body, precision, size, lambda: planner.solve(body, Volume(), precision))


def _try(polytope: Polytope, precision: Precision, method: str) -> Forecast:
    started, trial = time.monotonic(), _Trial(precision)
    try:
        with progress.listening(trial.hear):
            if (chart := region_of(polytope).chart) is None or not chart.dim:
                return Forecast("none", time.monotonic() - started, _peak_bytes())
            body = region_of(polytope).bounded_chart().body
            if may_be_lawrence(body, method):
                trial.size_up = partial(_provisional_plan, body, precision)
            elif method == "auto" and body.points is not None and not body.boundary:
                trial.size_up = partial(planner.plan, body, Volume(), precision, "placing")
            trial.begin(plan := planner.plan(body, Volume(), precision, method))
            planner.run_as_task(plan, Volume(), precision)
    except _SeenEnoughError:
        return trial.found
    except LimitError as error:
        return trial.refused(error)
    return trial.foresee(0)
