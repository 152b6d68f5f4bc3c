"""Averages over many topologies."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any, cast

from flint import fmpq

from exactvol.analysis.batches.driver import Batch
from exactvol.analysis.batches.status import status_of
from exactvol.analysis.knockout import knockout_ratio, read_alpha
from exactvol.analysis.marginal import marginal
from exactvol.analysis.moments import mean, variance
from exactvol.analysis.refinement import read_digits
from exactvol.choices import METHODS
from exactvol.display.frames import Answers, data_frame
from exactvol.display.markup import counted, html_report
from exactvol.display.notices import notices_of_rows, with_notice
from exactvol.display.symbolic import to_sympy
from exactvol.errors import EmptyError, InputError, located, require_choice, unknown
from exactvol.exact.interval import Interval, Value
from exactvol.exact.rationals import ZERO, sum_of
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.models.bmw.checkpoint import Economy, model_settings, row_format
from exactvol.models.bmw.ensemble_topologies import drawn, given, one_of_each_size
from exactvol.models.bmw.model import exact_parameters, parameters_of, read_rules, steady_states
from exactvol.models.bmw.topology import Topology
from exactvol.results.answers import Answer, answer_text, kind_for, value_of
from exactvol.results.enclosure import GUARD_DIGITS, derived
from exactvol.results.marginal import Marginal
from exactvol.results.piecewise import combine
from exactvol.runtime import limits
from exactvol.runtime.randomness import Seed


@dataclass(frozen=True, repr=False)
class Ensemble:
    """Economies with different topologies, and averages that weight each one included equally.

    Empty economies have no states and are left out.

    Attributes
    ----------
    economies : tuple of Economy
        The finished economies, in the order in which they were drawn or given.
    include_collapsed : bool
        Whether collapsed economies count, each with the uniform distribution in its own dimension.
    unfinished : tuple of int
        The missing economies, counted from 1, in the `partial` of a run that was stopped.
    digits : int or None
        The number of proven digits that was asked for, if any.
    """

    economies: tuple[Economy, ...]
    include_collapsed: bool = True
    unfinished: tuple[int, ...] = ()
    digits: int | None = None

    @property
    def counts(self) -> dict[str, int]:
        """How many economies are "regular", "collapsed" and "empty"."""
        found = Counter(economy.status for economy in self.economies)
        return {status: found[status] for status in ("regular", "collapsed", "empty")}

    @property
    def weighting(self) -> str:
        """The counts, and how the averages treat them, in words."""
        counts = self.counts
        collapsed = "count in their own dimension" if self.include_collapsed else "are left out"
        total = len(self.economies) + len(self.unfinished)
        caution = (
            f"INCOMPLETE: {len(self.economies)} of {total} were finished, and quick ones may not be typical. "
        )
        return (caution if self.unfinished else "") + (
            f"{counted(len(self.economies), 'economy', 'economies')}: {counts['regular']} regular, "
            f"{counts['collapsed']} collapsed, {counts['empty']} empty. Averages weight economies equally; "
            f"collapsed ones {collapsed}, and empty ones are left out."
        )

    @property
    def included(self) -> tuple[Economy, ...]:
        """The economies that enter the averages."""
        wanted = ("regular", "collapsed") if self.include_collapsed else ("regular",)
        return tuple(economy for economy in self.economies if economy.status in wanted)

    @property
    def notice(self) -> str:
        """The notices of the first few collapsed economies, which name the agents that are held at 0."""
        return notices_of_rows("Economy", ((n, row.notice) for n, row in numbered_rows(self) if row))

    def _column(self, table: str, name: str) -> list[Any]:
        if not self.included:
            raise EmptyError(f"no economy enters the averages. {self.weighting}")
        known = getattr(self.included[0], table)
        if name not in known:
            if not known:
                raise InputError(f"this ensemble was computed without {table}; ask for them in bmw.ensemble")
            raise unknown(f"name among this ensemble's {table}", name, known)
        return [getattr(economy, table)[name] for economy in self.included]

    def _average(self, values: Iterable[Value]) -> Value:
        every = list(values)
        total = sum_of(cast(list[fmpq], every)) if self.digits is None else sum(every, ZERO)
        return total / fmpq(len(every))

    def _values(self, table: str, name: str) -> list[Value]:
        return list(map(value_of, self._column(table, name)))

    def _answer(self, value: Value) -> Answer:
        if self.digits is None:
            return to_sympy(cast(fmpq, value))
        return derived(Interval.of(value), self.digits + GUARD_DIGITS, self.digits)

    def ratio(self, target: str) -> Answer:
        """Return the mean knock-out ratio of a target.

        Parameters
        ----------
        target : str
            One of the `knockouts` that `ensemble` was given.

        Returns
        -------
        sympy.Rational or Enclosure
            An `Enclosure` if the ensemble was computed with `digits`.

        Raises
        ------
        InputError
            If `target` was not among them.
        EmptyError
            If no economy enters the averages.
        """
        return self._answer(self._average(self._values("ratios", target)))

    def mean(self, variable: str) -> Answer:
        """Return the mean over topologies and states.

        Parameters
        ----------
        variable : str
            One of the `moments` that `ensemble` was given.

        Returns
        -------
        sympy.Rational or Enclosure
            An `Enclosure` if the ensemble was computed with `digits`.

        Raises
        ------
        InputError
            If `variable` was not among them.
        EmptyError
            If no economy enters the averages.
        """
        return self._answer(self._average(self._values("means", variable)))

    def variance(self, variable: str) -> Answer:
        """Return the variance over topologies and states: that within economies plus that between them.

        Parameters
        ----------
        variable : str
            One of the `moments` that `ensemble` was given.

        Returns
        -------
        sympy.Rational or Enclosure
            An `Enclosure` if the ensemble was computed with `digits`.

        Raises
        ------
        InputError
            If `variable` was not among them.
        EmptyError
            If no economy enters the averages.
        """
        means = self._values("means", variable)
        centre = self._average(means)
        if self.digits is None:  # the centre is very long, so it is used once
            between = self._average(mean * mean for mean in means) - centre * centre
        else:
            between = self._average((mean - centre) * (mean - centre) for mean in means)
        return self._answer(self._average(self._values("variances", variable)) + between)

    def marginal(self, variable: str) -> Marginal:
        """Return the mixture of the economies' marginals.

        Parameters
        ----------
        variable : str
            One of the `marginals` that `ensemble` was given.

        Returns
        -------
        Marginal
            It has an atom for each value at which some economy fixes the variable. With `digits`, its `cdf`
            and `pdf` have no pieces, and are worked out at each call.

        Raises
        ------
        InputError
            If `variable` was not among them.
        EmptyError
            If no economy enters the averages.
        """
        parts = self._column("marginals", variable)
        if self.digits is not None:
            mixture = parts[0].mixed_with(parts[1:], variable)
        else:
            mixture = Marginal(combine((fmpq(1, len(parts)), part.cdf) for part in parts), variable)
        collapsed = sum(economy.status == "collapsed" for economy in self.included)
        notice = (
            f"Collapsed economies, each in its own dimension, make up {collapsed} of the {len(parts)} here."
        )
        return with_notice(mixture, notice if collapsed else "")

    def summary(self) -> list[tuple[str, Answer]]:
        """Return the average of every ratio and moment that was asked for.

        Returns
        -------
        list of tuple
            Pairs (label, average). There are none if no economy enters the averages.
        """
        if not self.included:
            return []
        first = self.included[0]
        rows = [(f"knock-out ratio of {target}", self.ratio(target)) for target in first.ratios]
        for name in first.means:
            rows += [(f"mean of {name}", self.mean(name)), (f"variance of {name}", self.variance(name))]
        return rows

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each economy, finished or not.

        Returns
        -------
        pandas.DataFrame
            The columns are `economy`, `status`, `dim`, and such as `ratio_I_s`, `mean_M_1` and
            `variance_M_1`. Floats stand beside the exact values or the proven ends, in columns such as
            `mean_M_1_exact`. If any economy is collapsed, there is a column `notice` too.
        """
        numbers, rows = zip(*numbered_rows(self), strict=True)
        columns: dict[str, Any] = {
            "economy": numbers,
            "status": [row.status if row else "unfinished" for row in rows],
            "dim": [row and row.dim for row in rows],
        }
        for table in ("ratios", "means", "variances"):
            for name in {name: None for economy in self.economies for name in getattr(economy, table)}:
                columns[f"{table[:-1]}_{name}"] = Answers(
                    [row and getattr(row, table).get(name) for row in rows], kind_for(self.digits)
                )
        if self.notice:
            columns["notice"] = [str(row.notice) if row else "" for row in rows]
        return data_frame(columns)

    def __repr__(self) -> str:
        averages = (f"{label}: {answer_text(value)}" for label, value in self.summary())
        return "\n".join(filter(None, [self.weighting, *averages, self.notice]))

    def _repr_html_(self) -> str:
        rows = ((label, answer_text(value)) for label, value in self.summary())
        return html_report(self.weighting, ["Average", "Value"], rows) + "".join(
            map(html_report, self.notice.splitlines())
        )


def numbered_rows(study: Ensemble) -> list[tuple[int, Economy | None]]:
    """Return each economy with its number, and None in the place of an unfinished one."""
    finished, missing = iter(study.economies), set(study.unfinished)
    numbers = range(1, len(study.economies) + len(missing) + 1)
    return [(n, None if n in missing else next(finished)) for n in numbers]


def ensemble(
    banks: int | None = None,
    firms: int | None = None,
    households: int | None = None,
    count: int | None = None,
    *,
    topologies: Iterable[Topology] | None = None,
    weights: Mapping[str, Any] | None = None,
    rng: Seed = 0,
    relax: str | Iterable[str] = (),
    parameters: Mapping[Any, Any] | None = None,
    knockouts: Iterable[str] = (),
    alpha: Any = "2/3",
    moments: Iterable[str] = (),
    marginals: Iterable[str] = (),
    include_collapsed: bool = True,
    digits: int | None = None,
    method: str = "auto",
    checkpoint: str | PathLike[str] | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
) -> Ensemble:
    """Compute knock-out ratios, moments and marginals of economies with random or given topologies.

    Parameters
    ----------
    banks, firms, households : int, optional
        The number of agents in each sector. They are needed unless `topologies` is given.
    count : int, optional
        The number of economies. It is needed unless `topologies` is given.
    topologies : list of Topology, optional
        The economies to study, instead of random ones. Their sizes may differ.
    weights : dict, optional
        The weights of the random links, as for `Topology.random`. Not with `topologies`.
    rng : int, numpy.random.Generator or None, default 0
        The seed or the source of the random numbers. None gives new ones each time.
    relax : str or list of str, optional
        The rules whose = becomes <= for every agent: any of "consumption", "depreciation", "loan_interest"
        and "deposit_interest".
    parameters : dict, optional
        Values to use in place of those in `PARAMETERS`: any of `alpha0`, `alpha1`, `alpha2`, `r`, `delta` and
        `M_tot`. All but the last may be a list with a value for each agent, as for `steady_states`.
    knockouts : str or list of str, optional
        The variables or groups to knock out, each on its own.
    alpha : number or str, default "2/3"
        The share of each cap that is allowed, from 0 to 1.
    moments : str or list of str, optional
        The variables or linear expressions whose means and variances are wanted.
    marginals : str or list of str, optional
        The variables or linear expressions whose distributions are wanted.
    include_collapsed : bool, default True
        Whether collapsed economies count in the averages, each in its own dimension.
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
    Ensemble
        The economies and their averages. Each answer is exact, or an `Enclosure` if `digits` is given.

    Raises
    ------
    InputError
        If a count or `alpha` is out of range, a name is unknown, an option is invalid, a name or a list of
        parameters does not fit every topology, or the checkpoint was made with other settings or topologies.
    LimitError
        If the work passes a limit of docs/formats.md, or the time limit (`TimeLimitError`). Its `partial`
        holds the finished rows.

    Examples
    --------
    >>> bmw.ensemble(2, 3, 6, count=10, moments=["M_1"]).counts
    {'regular': 4, 'collapsed': 4, 'empty': 2}
    """
    batch, count_of_digits = Batch(executor, jobs, checkpoint, time_limit), read_digits(digits)
    require_choice("method", method, METHODS)
    sizes = {"banks": banks, "firms": firms, "households": households}
    chosen = (
        drawn(sizes, count, weights, rng) if topologies is None else given(topologies, sizes, count, weights)
    )
    values = parameters_of(chosen[0]).read(parameters)
    settings: dict[str, Any] = model_settings(read_rules(relax), exact_parameters(chosen[0], values)) | {
        "alpha": str(read_alpha(alpha)),
        "knockouts": _names(knockouts),
        "moments": _names(moments),
        "marginals": _names(marginals),
    }
    if count_of_digits is not None:
        settings["digits"] = str(count_of_digits)
    for place, topology in one_of_each_size(chosen).items():
        with located(place):
            parameters_of(topology).read(values)
            _check_names(steady_states(topology), settings)
    options = {"digits": count_of_digits, "method": method}
    states_of = partial(steady_states, relax=settings["relax"], parameters=settings["parameters"])
    proven_marginal = partial(marginal, digits=count_of_digits, method=method)

    return batch.run(
        "economies",
        len(chosen),
        lambda missing, _: [partial(_row, n, chosen[n], settings, options) for n in missing],
        partial(_gathered, len(chosen), include_collapsed, count_of_digits),
        lambda: row_format(settings, chosen, states_of, proven_marginal),
    )


def _gathered(
    count: int, include_collapsed: bool, digits: int | None, finished: Mapping[int, Economy]
) -> Ensemble:
    unfinished = tuple(n + 1 for n in range(count) if n not in finished)
    return Ensemble(tuple(finished[n] for n in sorted(finished)), include_collapsed, unfinished, digits)


def _names(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(map(str, limits.listed(names)))


def _check_names(polytope: Polytope, settings: Mapping[str, Any]) -> None:
    """Catch a misspelling now, even if the first economies turn out empty."""
    for target in settings["knockouts"]:
        region_of(polytope).members(target)
    for name in settings["moments"] + settings["marginals"]:
        region_of(polytope).expression(name)


def _row(
    position: int, topology: Topology, settings: Mapping[str, Any], options: Mapping[str, Any]
) -> dict[int, Economy]:
    return {position: _study(topology, settings, options)}


def _study(topology: Topology, settings: Mapping[str, Any], options: Mapping[str, Any]) -> Economy:
    states = steady_states(topology, settings["relax"], settings["parameters"])
    if states.is_empty:
        return Economy(topology, "empty", -1, {}, {}, {}, {})
    names: Sequence[str] = settings["moments"]
    return Economy(
        topology,
        status_of(states),
        states.dim,
        {
            target: knockout_ratio(states, target, settings["alpha"], **options)
            for target in settings["knockouts"]
        },
        {name: mean(states, name, **options) for name in names},
        {name: variance(states, name, **options) for name in names},
        {name: marginal(states, name, **options) for name in settings["marginals"]},
        states.notice,
    )
