"""Judge a claimed volume or ratio, with its standard error, against a proven enclosure."""

import math
from typing import Any, NamedTuple

from flint import fmpq
from scipy.special import ndtri

from exactvol.analysis.knockout import knockout_ratio
from exactvol.analysis.volume import volume
from exactvol.display.notices import noticed
from exactvol.errors import InputError
from exactvol.exact.interval import Interval
from exactvol.exact.rationals import decimal_text, natural_log, to_float
from exactvol.geometry.polytope import Polytope
from exactvol.reading.names import target_text
from exactvol.reading.numbers import rational
from exactvol.results.enclosure import interval_of
from exactvol.verification.verdicts import FALSE_ALARM, Check, Verification, read_false_alarms

_DIGITS = 17  # more than any claim is held to


@noticed
def verify_volume(
    polytope: Polytope,
    value: Any,
    stderr: Any,
    *,
    measure: str = "euclidean",
    log: bool = False,
    false_alarms: float = FALSE_ALARM,
    time_limit: float | None = None,
) -> Verification:
    """Judge a claimed volume against the proven one.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded.
    value : number or str
        The claimed volume.
    stderr : number or str
        The claim's standard error. With 0, the claim is still allowed the rounding of a float.
    measure : {"euclidean", "lattice", "ambient"}, default "euclidean"
        Which volume is meant, as in `volume`.
    log : bool, default False
        Whether `value` is the natural logarithm of the volume, and `stderr` the error of that logarithm.
    false_alarms : float, default 0.005
        The chance of failing a claim whose error is normal and honestly stated.
    time_limit : float, optional
        Seconds after which `TimeLimitError` is raised.

    Returns
    -------
    Verification
        Its `verdict` is "fail" if the claim is more than about 2.8 standard errors off. Otherwise it is
        "pass", or "inconclusive" if `stderr` is over half the volume, or over 1/2 for a logarithm.

    Raises
    ------
    InputError
        If `value` or `stderr` is not a finite number, `stderr` is negative, or `measure` is unknown.
    UnboundedError
        If the polytope is unbounded.
    LimitError
        If the time limit passes, or the volume is beyond another limit.

    Examples
    --------
    >>> ev.verify_volume(catalogue.cube(3), 1.2, 0.01).verdict
    'fail'
    >>> ev.verify_volume(catalogue.simplex(200), -863.2, 0.1, log=True).verdict
    'pass'
    """
    claim = _read_claim(value, stderr, false_alarms)
    proven = interval_of(volume(polytope, measure=measure, digits=_DIGITS, time_limit=time_limit))
    what = (
        f"the {polytope.dim}-dimensional {measure} volume"
        if polytope.dim >= 0
        else "the volume of the empty set"
    )
    if not log:
        return _judge(what, claim, proven, vague=proven.midpoint / 2)
    if not proven.upper:
        check = Check(
            (), f"the logarithm of {what}", to_float(claim.value), -math.inf, math.inf, True, "too high"
        )
        return Verification("fail", f"{what} is 0, which has no logarithm", (check,))
    return _judge(f"the logarithm of {what}", claim, _logarithm(proven), vague=fmpq(1, 2))


def _logarithm(interval: Interval) -> Interval:
    """Enclose the logarithm. Each end is a difference of float logarithms, and is widened by far more than their error."""
    lower, upper = (rational(natural_log(end)) for end in (interval.lower, interval.upper))
    margin = fmpq(1 + max(interval.lower.height_bits(), interval.upper.height_bits()), 10**14)
    return Interval(lower - margin, upper + margin)


@noticed
def verify_ratio(
    polytope: Polytope,
    target: Any,
    alpha: Any,
    value: Any,
    stderr: Any,
    *,
    caps: str = "declared",
    false_alarms: float = FALSE_ALARM,
    time_limit: float | None = None,
) -> Verification:
    """Judge a claimed knock-out ratio against the proven one.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    target : str or list of str
        The variable, the group, or the list of them that is knocked out.
    alpha : number or str
        The share of its cap that each of those variables is held to, from 0 to 1.
    value : number or str
        The claimed share of the volume that survives.
    stderr : number or str
        The claim's standard error. With 0, the claim is still allowed the rounding of a float.
    caps : {"declared", "feasible"}, default "declared"
        Whether a cap is the declared bound, where there is one, or always the end of the true range.
    false_alarms : float, default 0.005
        The chance of failing a claim whose error is normal and honestly stated.
    time_limit : float, optional
        Seconds after which `TimeLimitError` is raised.

    Returns
    -------
    Verification
        Its `verdict` is "fail" if the claim is more than about 2.8 standard errors off. Otherwise it is
        "pass", or "inconclusive" if `stderr` is over 1/6.

    Raises
    ------
    InputError
        If `target` or `caps` is unknown, `alpha` is out of range, `value` or `stderr` is not a finite number,
        or `stderr` is negative.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    LimitError
        If the time limit passes, or the ratio is beyond another limit.

    Examples
    --------
    >>> ev.verify_ratio(catalogue.cube(3), "x1", "1/2", 0.503, 0.005).verdict
    'pass'
    """
    claim = _read_claim(value, stderr, false_alarms)
    proven = interval_of(
        knockout_ratio(polytope, target, alpha, caps=caps, digits=_DIGITS, time_limit=time_limit)
    )
    return _judge(f"the knock-out ratio of {target_text(target)}", claim, proven, vague=fmpq(1, 6))


class _Claim(NamedTuple):
    value: fmpq
    stderr: fmpq
    false_alarms: float


def _read_claim(value: Any, stderr: Any, false_alarms: Any) -> _Claim:
    if rational(stderr) < 0:
        raise InputError("a standard error cannot be negative")
    return _Claim(rational(value), rational(stderr), read_false_alarms(false_alarms))


def _judge(what: str, claim: _Claim, proven: Interval, vague: fmpq) -> Verification:
    """Measure a claim from the nearest point of an enclosure."""
    value, stderr, exact = claim.value, claim.stderr, proven.midpoint
    gap = value - min(max(value, proven.lower), proven.upper)
    # A claim without error is still allowed the rounding of a float.
    z = to_float(gap / max(stderr, (abs(exact) or fmpq(1)) / 10**15))
    failed = bool(abs(z) > -ndtri(claim.false_alarms / 2))
    checks = (
        Check((), what, to_float(value), to_float(exact), z, failed, "too high" if z > 0 else "too low"),
    )
    reason = f"{what} is {decimal_text(exact)}, and the claim {decimal_text(value)} is {z:+.1f} standard errors from it"
    if not failed and stderr > vague:
        return Verification("inconclusive", f"the standard error is too large to tell: {reason}", checks)
    return Verification("fail" if failed else "pass", reason, checks)
