"""Judge whether any sampler's draws are uniform."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from exactvol.display.notices import noticed
from exactvol.errors import InputError, listing, quoted
from exactvol.exact.linear import Linear, direction_of
from exactvol.formats.samples import chains_of
from exactvol.geometry.parametrisation import Parametrisation
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.runtime.files import make_folder
from exactvol.runtime.parallel import partial_results
from exactvol.runtime.processes.timeout import run_with_timeout
from exactvol.verification import layout
from exactvol.verification.battery import Battery
from exactvol.verification.checks import preliminary
from exactvol.verification.conclusion import conclude
from exactvol.verification.draws import Draws, Subject, names_of
from exactvol.verification.references.cache import Cache
from exactvol.verification.references.long_run import LongRun
from exactvol.verification.significance import Outcome
from exactvol.verification.verdicts import FALSE_ALARM, Verification, read_false_alarms


@noticed
def verify(
    polytope: Polytope,
    draws: Any,
    variables: Any = None,
    *,
    tolerance: float = 1e-5,
    false_alarms: float = FALSE_ALARM,
    cache: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
) -> Verification:
    """Test whether any sampler's draws are uniform on a polytope.

    Each draw must meet every constraint, and no chain may stand still. Then each variable's law and the
    joint law are tested, against proven values where those are affordable, against laws that hold on every
    polytope, and against a long run of our own sampler. A pass means that these show no bias; it cannot prove
    uniformity. See docs/verification.md.

    Parameters
    ----------
    polytope : Polytope
        It must be bounded and not empty.
    draws : Samples, array_like, data frame, dict of columns, path, or a list of these as chains
        The draws, in the order in which they were made, with a value for every variable. An array has the
        shape (draw, variable) or (chain, draw, variable).
    variables : str or list of str, optional
        The variables or groups whose joint law is tested, by default all. Every constraint is checked
        in any case.
    tolerance : float, default 1e-5
        A draw may miss a constraint by this share of the size of its terms. It is at least 0 and below 1.
    false_alarms : float, default 0.005
        The chance of failing a correct sampler, which all the tests share.
    cache : str or path, optional
        A folder that keeps this polytope's references, so that later calls need not work them out again.
    time_limit : float, optional
        Seconds after which `TimeLimitError` is raised.

    Returns
    -------
    Verification
        Its `verdict` is "pass", "fail", or "inconclusive" if the draws cannot tell. Its `reason` says what is
        wrong, and which references were used.

    Raises
    ------
    InputError
        If the draws cannot be read or do not fit the variables, a name is unknown, an option is out of range,
        or the cache is damaged or belongs to another polytope.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.
    TimeLimitError
        If the time limit passes. Its `partial` is the `Verification` of what was checked by then.

    Warns
    -----
    UserWarning
        If the reading of the draws rests on a doubtful guess, or the chains differ in length.

    Examples
    --------
    >>> triangle = catalogue.simplex(2)
    >>> draws = ev.sample(triangle, 2000, rng=0).draws
    >>> ev.verify(triangle, draws).verdict, ev.verify(triangle, 0.9 * draws).verdict
    ('pass', 'fail')
    """
    if not (isinstance(tolerance, int | float) and 0 <= tolerance < 1):
        raise InputError(f"tolerance must be at least 0 and below 1, not {quoted(tolerance)}")
    rate, region = read_false_alarms(false_alarms), region_of(polytope)
    positions = range(len(region.names)) if variables is None else region.members(variables)
    folder = None if cache is None else make_folder(cache, "cache")
    may_be_stopped = time_limit is not None or partial_results.are_wanted()

    def judge() -> Verification:
        space, kept = region.bounded_parametrisation(), Cache(region, folder)
        chains = chains_of(draws, polytope)
        if (broken := preliminary.outside(region, chains, tolerance)) is not None:
            return broken
        if space.dim == 0:
            return Verification("pass", "every draw is the polytope's only point", ())
        if not (subjects := _subjects_among(positions, space, region.names)):
            return Verification(
                "pass", "the draws meet every constraint, and these variables cannot vary", ()
            )
        begun = Verification("inconclusive", "the draws meet every constraint", ())
        partial_results.keep(_cut_short(begun, "every statistic", names_of(subjects)))
        chains, mistakes = layout.examined(chains, [subject.position for subject in subjects])
        is_whole = len(names_of(subjects)) == sum(bool(form.terms) for form in space.variables)
        battery = Battery(region, Draws(chains, LongRun.of(space, kept)), subjects, is_whole, kept)
        sharp = [subject for subject in subjects if subject.names[0] not in battery.blurred]
        if (stuck := preliminary.stuck(chains, sharp)) is not None:
            return replace(stuck, layout=mistakes)
        outcomes: list[Outcome] = []
        for found, missing, waiting, may_pass in battery.stages(may_be_stopped):
            outcomes += found
            if waiting and outcomes and may_be_stopped:
                so_far = conclude(battery, outcomes, rate, mistakes)
                if may_pass or not so_far.passed:
                    partial_results.keep(_cut_short(so_far, missing, names_of(waiting)))
        return conclude(battery, outcomes, rate, mistakes)

    with partial_results.collecting(partial_results.latest):
        nothing = Verification("inconclusive", "nothing was checked", ())
        partial_results.keep(_cut_short(nothing, "every test", [region.names[j] for j in positions]))
        return run_with_timeout(time_limit, judge)


def _subjects_among(positions: Sequence[int], space: Parametrisation, names: Sequence[str]) -> list[Subject]:
    alike: dict[Linear[int], list[int]] = {}
    for position in positions:
        if space.variables[position].terms:
            alike.setdefault(direction_of(space.variables[position]), []).append(position)
    return [Subject(own[0], tuple(names[j] for j in own)) for own in alike.values()]


def _cut_short(result: Verification, what: str, names: Sequence[str]) -> Verification:
    return replace(
        result,
        reason=f"{result.reason}; Ctrl-C or the time limit left out {what} of {listing(names)}",
        left_out=tuple(names),
    )
