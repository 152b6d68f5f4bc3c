"""What the verifier concludes."""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np

from exactvol.display.frames import attributes, data_frame
from exactvol.display.markup import html_report
from exactvol.display.notices import Noticed
from exactvol.errors import InputError, quoted
from exactvol.reading.draws import Floats

Verdict = Literal["pass", "fail", "inconclusive"]
Source = Literal["proven", "law", "sampled"]
# The chance of failing a correct sampler, shared among all the tests of one verification.
FALSE_ALARM = 0.005
VARIABLE = "One variable"  # the title of such a picture
_FAILURES_SHOWN, _BINS, _MOST_POINTS = 10, 40, 10_000


def read_false_alarms(rate: Any) -> float:
    if isinstance(rate, bool) or not isinstance(rate, Real) or not 0 < float(rate) < 1:
        raise InputError(f"false_alarms must be a number between 0 and 1, not {quoted(rate)}")
    return float(rate)


class Picture(NamedTuple):
    """The shares of the draws in bins of one or two statistics, beside those of the uniform law."""

    title: str
    axes: tuple[str, ...]
    edges: tuple[Floats, ...]
    observed: Floats
    expected: Floats
    source: Source
    has_failed: bool = False
    evidence: float = 0  # of its test, by which pictures are ranked
    variable: str = ""  # if it shows one, whose exact density can then be drawn
    points: Floats | None = None  # if it shows the draws of two variables themselves, and has no bins

    @classmethod
    def scatter(cls, title: str, axes: tuple[str, str], values: Floats) -> "Picture":
        points = values.reshape(-1, 2)
        return cls(
            title,
            axes,
            (),
            np.empty(0),
            np.empty(0),
            "law",
            points=points[:: 1 + len(points) // _MOST_POINTS],
        )

    @classmethod
    def beside_run(cls, title: str, axis: str, values: Floats, of_run: Floats) -> "Picture":
        ends = np.array([np.quantile(own, [0.0005, 0.9995]) for own in (values, of_run)], float)
        edges = np.linspace(ends.min(), ends.max(), _BINS + 1)
        observed, expected = (np.histogram(own, edges)[0] / own.size for own in (values, of_run))
        return cls(title, (axis,), (edges,), observed, expected, "sampled")


@dataclass(frozen=True)
class Check:
    """One test of a `Verification`: a comparison with a reference, a broken constraint or a stuck chain.

    Attributes
    ----------
    variables : tuple of str
        The variable that was tested, then any that are proportional to it. For a covariance, a constraint or
        a stuck chain they are those involved. A test of the joint law, or of a claim, has none.
    statistic : str
        What was tested, in words, such as "the mean of x".
    observed : float
        The sampled or claimed value. For a broken constraint it is the largest miss, with the constraint
        scaled so that its largest coefficient has size 1.
    exact : float
        The value under the uniform law, as a float. It is 0 for a broken constraint, and NaN for a stuck chain.
    z : float
        How many standard errors `observed` lies above `exact`; NaN if the check is not statistical.
    failed : bool
        Whether the check failed.
    direction : {"too high", "too low", "violated", "stuck"}
        The side of `exact` on which `observed` lies, even if the check passed; or else the kind of fault.
    reference : {"proven", "law", "sampled"}
        Where `exact` comes from: a proof for this polytope, a law that holds on every polytope, or a long run
        of our own sampler. The last is an estimate, whose error is counted in `z`.
    """

    variables: tuple[str, ...]  # the one tested, then any that are proportional to it
    statistic: str
    observed: float
    exact: float
    z: float  # standard errors from the exact value; NaN if the check is not statistical
    failed: bool
    direction: str  # "too high", "too low", "violated" or "stuck"
    reference: Source = "proven"

    def __str__(self) -> str:
        if self.direction in ("violated", "stuck"):
            return f"{self.statistic}: {self.direction}"
        expected = f"about {self.exact:.4g}" if self.reference == "sampled" else f"{self.exact:.5g}"
        gap = "" if math.isnan(self.z) else f" ({self.z:+.1f} standard errors)"
        return f"{self.statistic} is {self.direction}: {self.observed:.5g} against {expected}{gap}"


def severity(check: Check) -> float:
    """Rank a check. A failure that needs no statistics is the worst."""
    if math.isnan(check.z):
        return math.inf if check.failed else 0
    return abs(check.z)


@dataclass(frozen=True, repr=False)
class Verification(Noticed):
    """The verdict of `verify`, `verify_volume` or `verify_ratio`. It counts as true only for a pass.

    Attributes
    ----------
    verdict : {"pass", "fail", "inconclusive"}
        It is "inconclusive" if nothing failed, but there are too few effective draws to tell, the draws are
        laid out wrongly or rounded too coarsely, or a claim's standard error is too large.
    reason : str
        Why, in one line: what is wrong, and which references were used.
    checks : tuple of Check
        Every statistical test that was made, or else the broken constraints or the stuck chains.
    ess : float
        The smallest effective sample size of any test: the number of independent draws that would tell as
        much. It is 0 if a chain is stuck, and otherwise NaN if no statistic of draws was tested.
    left_out : tuple of str
        The variables that a time limit or Ctrl-C kept from some of their tests.
    layout : tuple of str
        The mistakes in how the chains were put together. The checks are of the draws with those put right.
    """

    verdict: Verdict
    reason: str
    checks: tuple[Check, ...]
    ess: float = float("nan")  # the smallest effective sample size
    left_out: tuple[str, ...] = ()  # variables that a time limit kept from some of their tests
    layout: tuple[str, ...] = ()
    _pictures: tuple[Picture, ...] = field(default=(), compare=False)

    @property
    def references(self) -> tuple[str, ...]:
        """The kinds of `Check.reference` that were used, from "proven", "law" and "sampled"."""
        used = {check.reference for check in self.checks}
        return tuple(source for source in ("proven", "law", "sampled") if source in used)

    @property
    def passed(self) -> bool:
        """Whether the verdict is "pass"."""
        return self.verdict == "pass"

    def __bool__(self) -> bool:
        return self.passed

    @property
    def failures(self) -> tuple[Check, ...]:
        """The failed checks, worst first: those of named variables, and then those of the joint law."""
        failed = (check for check in self.checks if check.failed)
        return tuple(sorted(failed, key=lambda check: (not check.variables, -severity(check))))

    @property
    def failed_variables(self) -> tuple[str, ...]:
        """The variables of the failed checks, each once, worst first."""
        return tuple(dict.fromkeys(name for check in self.failures for name in check.variables))

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each check.

        Returns
        -------
        pandas.DataFrame
            It has a column for each field of `Check`.
        """
        columns = attributes(
            self.checks, "statistic", "observed", "exact", "z", "failed", "direction", "reference"
        )
        return data_frame({"variables": [", ".join(check.variables) for check in self.checks]} | columns)

    def _headline(self) -> str:
        return f"{self.verdict.upper()}: {self.reason}"

    def __repr__(self) -> str:
        lines = [self._headline(), *(f"  {check}" for check in self._worst_failures())]
        if hidden := len(self.failures) - len(lines) + 1:
            lines.append(f"  and {hidden} more")
        return "\n".join(lines)

    def _worst_failures(self) -> tuple[Check, ...]:
        """Return a few failures, so that neither kind crowds out the other."""
        named, joint = (
            [check for check in self.failures if bool(check.variables) == side] for side in (True, False)
        )
        count = max(_FAILURES_SHOWN // 2, _FAILURES_SHOWN - len(joint))
        return (*named[:count], *joint)[:_FAILURES_SHOWN]

    def _repr_html_(self) -> str:
        return html_report(
            self._headline(), ["Worst failed checks"], ([check] for check in self._worst_failures())
        )
