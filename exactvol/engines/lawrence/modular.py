"""Lawrence's sums in exact arithmetic: modulo primes, or in fixed point where no column repeats.

The search and the sums are compiled; see exactvol/native/lawrence/modular and docs/methods.md.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from math import factorial
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz

from exactvol import _native
from exactvol.engines.lawrence.tree_size import TreeSizeEstimate, TreeSizeEstimator, estimator_of
from exactvol.engines.queries import Splits
from exactvol.exact.linear import Linear
from exactvol.exact.truncated_powers import TruncatedPowers
from exactvol.geometry.body import Body
from exactvol.geometry.standard_form import ColumnClasses
from exactvol.runtime import progress
from exactvol.runtime.kernels import native_job
from exactvol.runtime.parallel import map_reduce, worker_cache

_STAGE = "summing Lawrence's terms"
_FEWEST_PARTS, _MOST_PARTS, _SECONDS_A_PART = 32, 1024, 2
_CHUNKS = 16  # more would each be shorter than the answer, and still pay for all its digits
_GUARD_BITS = 96


class _Bounds(NamedTuple):
    """What it takes to join the parts of a sum."""

    denominator_bound: int
    bits: int
    is_by_primes: bool

    @classmethod
    def of(cls, terms: _native.LawrenceSum) -> "_Bounds":
        return cls(terms.denominator_bound, terms.bits, terms.is_by_primes())


def standard_form_volume(classes: ColumnClasses, tree_size: TreeSizeEstimator) -> fmpq:
    """Return the volume of {x >= 0 : Ax = b} in its nonbasic slacks."""
    attempt, terms = tree_size.first.first_attempt, None
    if map_reduce.has_executor():
        bounds = _bounds_from_workers(classes, attempt)
    else:
        bounds = _Bounds.of(terms := _gather(classes, tree_size))
        if map_reduce.is_wanted():
            worker_cache.offer(_key(classes, attempt), terms)
    own = None if map_reduce.is_wanted() else terms
    whole = (
        _by_primes(own, bounds, classes, tree_size.first)
        if bounds.is_by_primes
        else _by_chunks(own, bounds, classes, attempt)
    )
    return fmpq(whole, bounds.denominator_bound) / factorial(classes.dim)


def _gather(classes: ColumnClasses, tree_size: TreeSizeEstimator) -> _native.LawrenceSum:
    attempt = tree_size.first.first_attempt
    with progress.in_steps(progress.Steps()) as steps:

        def bases(size: TreeSizeEstimate) -> float:
            steps.end = size.gathering_seconds() / size.exact_seconds()
            return size.bases

        with native_job("Lawrence's sum", report=tree_size.reporter(bases)) as job:
            terms = _native.LawrenceSum.of(
                classes.dictionary(), classes.multiplicities, attempt, tree_size.variable_order, job
            )
    tree_size.variable_order = terms.variable_order
    return terms


def _bounds_from_workers(classes: ColumnClasses, attempt: int) -> _Bounds:
    """Set every worker to gather the terms at once, as each needs them. The caller then does not."""
    work, key = partial(_bounds_here, classes, attempt), _key(classes, "bounds", attempt)
    total = map_reduce.total_of("walking the bases", key, work, range(_FEWEST_PARTS), lambda _: (0, 0))
    return _Bounds(int(total["denominator"].p), int(total["bits"].p), bool(total["by primes"]))


def _bounds_here(classes: ColumnClasses, attempt: int, part: int, _: bool) -> map_reduce.Outcome:
    bounds = _Bounds.of(_terms_here(classes, attempt))
    return {} if part else dict(
        zip(("denominator", "bits", "by primes"), map(fmpq, map(int, bounds)), strict=True)
    ), []


def _key(classes: ColumnClasses, *settings: object) -> str:
    return map_reduce.fingerprint([classes.point, classes.columns, classes.multiplicities, settings])


def _terms_here(classes: ColumnClasses, attempt: int) -> _native.LawrenceSum:
    def gather() -> _native.LawrenceSum:
        with native_job("Lawrence's sum") as job:
            return _native.LawrenceSum.of(classes.dictionary(), classes.multiplicities, attempt, (), job)

    return worker_cache.shared(_key(classes, attempt), gather)


def _residues(classes: ColumnClasses, attempt: int, part: list[int], _: bool) -> map_reduce.Outcome:
    terms = _terms_here(classes, attempt)
    with native_job("Lawrence's sum") as job:
        return {str(prime): fmpq(residue) for prime, residue in terms.residues(part[0], part[1], job)}, []


def _by_primes(
    terms: _native.LawrenceSum | None, bounds: _Bounds, classes: ColumnClasses, size: TreeSizeEstimate
) -> int:
    """Reconstruct the sum from its residues modulo primes. Without the terms, those are found in parts.

    A residue is that of the volume itself, so it does not matter which cost or form a part has used.
    """
    found: dict[int, int] = {}
    tried = rounds = 0
    with native_job("Lawrence's sum") as job:
        while groups := _native.missing_groups(list(found), tried, bounds.bits):
            if terms is None:
                found |= _spread_residues(classes, size, range(tried, tried + groups), rounds)
            else:
                found |= terms.residues(tried, groups, job)
            tried, rounds = tried + groups, rounds + 1
        return _native.crt_reconstruct(list(found.items()), bounds.denominator_bound, bounds.bits, job)


def _spread_residues(
    classes: ColumnClasses, size: TreeSizeEstimate, groups: range, rounds: int
) -> dict[int, int]:
    """Return residues by prime, found in parts.

    A checkpoint may hold a few groups more or fewer, which a later round makes good.
    """
    count = min(max(int(size.exact_seconds() / _SECONDS_A_PART), _FEWEST_PARTS), _MOST_PARTS)
    work = partial(_residues, classes, size.first_attempt)
    total = map_reduce.total_of(
        _STAGE, _key(classes, "primes", rounds), work, map_reduce.runs_of(groups, count)
    )
    return {int(prime): int(residue.p) for prime, residue in total.items()}


def _chunk(classes: ColumnClasses, attempt: int, shift: int, index: int, _: bool) -> map_reduce.Outcome:
    terms = _terms_here(classes, attempt)
    with native_job("Lawrence's sum") as job:
        low, error_bound = terms.chunk(index, _CHUNKS, shift, job)
    return {"low": fmpq(low), "doubt": fmpq(error_bound)}, []


def _by_chunks(
    terms: _native.LawrenceSum | None, bounds: _Bounds, classes: ColumnClasses, attempt: int
) -> fmpz:
    """Return the sum's numerator, from rounded chunks.

    The sum times the multiple is whole, and the guard bits leave far less than one unit of error about it.
    """
    multiple = fmpz(bounds.denominator_bound)
    shift = (multiple.bit_length() + _GUARD_BITS | 1023) + 1
    if terms is None:
        work = partial(_chunk, classes, attempt, shift)
        total = map_reduce.total_of(_STAGE, _key(classes, "shards", attempt, shift), work, range(_CHUNKS))
        low, error_bound = total["low"].p, total["doubt"].p
    else:
        with native_job("Lawrence's sum") as job:
            low, error_bound = map(fmpz, terms.chunk(0, 1, shift, job))
    whole = (low + error_bound) * multiple >> shift
    if whole << shift < low * multiple:
        raise AssertionError("Lawrence's sum is no integer")
    return whole


def split_volume(body: Body, splits: Splits = ()) -> fmpq:
    """Return the volume of a body in its nonbasic slacks, with some of them split."""

    def compute() -> fmpq:
        return standard_form_volume(body.standard_form.classes.split(splits), estimator_of(body))

    return body.cached(("volume in slacks", splits), compute, is_portable=True)


def integrals(body: Body, chosen: Sequence[int], order: int) -> Mapping[Splits, fmpq]:
    """Return the integrals of the products of up to `order` distinct slacks of these classes, up to one factor."""
    classes, tree_size = body.standard_form.classes, estimator_of(body)
    shares = classes.per_slack(chosen, order)
    # A few sums cost less than the pass that gives them all, and more so with iterated residues, which it lacks.
    if len(chosen) == 1 or 100 + 3 * len(shares) < tree_size.first.coefficients / tree_size.first.bases:
        return dict(
            zip(shares, progress.each("integrating", partial(split_volume, body), list(shares)), strict=True)
        )

    def compute() -> dict[Splits, fmpq]:
        with native_job("Lawrence's sum", report=tree_size.reporter(lambda size: size.bases)) as job:
            totals = _native.lawrence_moments(
                classes.dictionary(), classes.multiplicities, chosen, order, job
            )
        return {key: total * share for (key, share), total in zip(shares.items(), totals, strict=True)}

    return body.cached("integrals", compute, lambda known: known.keys() >= shares.keys())


def distribution(body: Body, form: Linear[int]) -> TruncatedPowers:
    """Return the distribution of a non-constant expression."""
    expression = body.standard_form.in_slacks(form)
    classes, coefficients = body.standard_form.classes_of(expression)
    with native_job(
        "Lawrence's sum", report=estimator_of(body, classes).reporter(lambda size: size.bases)
    ) as job:
        terms = _native.lawrence_distribution(classes.dictionary(), classes.multiplicities, coefficients, job)
    by_knot = {}
    for knot, numerators, denominator in terms:
        highest, powers = factorial(len(numerators) - 1), [0] * (body.dim + 1)
        for j, numerator in enumerate(numerators):
            powers[body.dim - j] = (-1) ** (body.dim - j) * numerator * (highest // factorial(j))
        by_knot[fmpq(*knot)] = fmpq_poly(powers, denominator * highest)
    return TruncatedPowers(by_knot, split_volume(body)).transformed(expression.scale, expression.offset)
