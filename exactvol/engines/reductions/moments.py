"""Tables of means and covariances: on a product from those of its factors, and anywhere from integrals."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from math import prod

from exactvol.engines.engine import Plan, Request, known, together
from exactvol.engines.queries import Integral, Moments, MomentTable
from exactvol.engines.reductions.distributions import standardise
from exactvol.exact.interval import Value
from exactvol.exact.linear import Linear
from exactvol.exact.polynomial import Monomial, Polynomial
from exactvol.exact.rationals import ONE, ZERO
from exactvol.geometry.body import Body
from exactvol.geometry.product import Factorisation, factorise
from exactvol.runtime import cost_model

_FEW_FORMS = 2


def quadratic_mean(polynomial: Polynomial, table: MomentTable) -> Value:
    """Return the mean of a polynomial of degree at most 2."""

    def mean(monomial: Monomial) -> Value:
        factors = [polynomial.linear_forms[j] for j in monomial]
        product = prod(map(table.mean, factors), start=ONE)
        return product + table.covariance(*factors) if len(factors) == 2 else product

    return sum((mean(monomial) * c for monomial, c in polynomial.terms.items()), ZERO)


@dataclass(frozen=True)
class _ProductMoments:
    """The moments of sums of independent terms. A body that is no product is its own only factor."""

    factorisation: Factorisation | None
    tables: Mapping[int, MomentTable]

    def _split(self, form: Linear[int]) -> tuple[Value, dict[int, Linear[int]]]:
        if self.factorisation:
            return self.factorisation.split(form)
        return form.constant, {0: Linear(form.terms)} if form.terms else {}

    def covers(self, form: Linear[int]) -> bool:
        return all(
            n in self.tables and self.tables[n].covers(part) for n, part in self._split(form)[1].items()
        )

    def mean(self, form: Linear[int]) -> Value:
        constant, parts = self._split(form)
        return sum((self.tables[n].mean(part) for n, part in parts.items()), constant)

    def covariance(self, first: Linear[int], second: Linear[int]) -> Value:
        ones = self._split(first)[1]
        others = ones if second is first else self._split(second)[1]
        return sum((self.tables[n].covariance(ones[n], others[n]) for n in ones.keys() & others.keys()), ZERO)


def simplify(request: Request[Moments]) -> Plan[MomentTable]:
    forms = list({Linear(form.terms): None for form in request.query.forms if form.terms})
    if not forms:
        return known(_ProductMoments(None, {}))
    if (found := factorise(request.body)) is None:
        whole = request.plan(Moments(tuple(forms), request.query.order), is_simplified=True)
        return whole.then(lambda table: _ProductMoments(None, {0: table}))
    factors, wanted = found.factors, defaultdict[Body, dict[Linear[int], None]](dict)
    for form in forms:
        for n, part in found.split(form)[1].items():
            wanted[factors[n]][part] = None

    def assemble(tables: list[MomentTable]) -> MomentTable:
        table_of = dict(zip(wanted, tables, strict=True))
        return _ProductMoments(
            found, {n: table_of[factor] for n, factor in enumerate(factors) if factor in table_of}
        )

    plans = [request.plan(Moments(tuple(own), request.query.order), factor) for factor, own in wanted.items()]
    return together(plans).then(assemble)


@dataclass(frozen=True)
class IntegralMoments:
    """A table of moments, each an integral that is found when it is asked for."""

    request: Request[Moments]

    def covers(self, form: Linear[int]) -> bool:
        return True

    def mean(self, form: Linear[int]) -> Value:
        return self.request.plan(Integral(Polynomial.of(form))).run()

    def covariance(self, first: Linear[int], second: Linear[int]) -> Value:
        product = self.request.plan(Integral(Polynomial([first, second], {(0, 1): ONE}))).run()
        return product - self.mean(first) * self.mean(second)


def by_integrals(request: Request[Moments]) -> Plan[MomentTable] | None:
    """Plan each moment as an integral.

    Beside a shortcut, this pays for one or two expressions, or where the descent measures the volume.
    """
    forms, order = request.query.forms, request.query.order
    engine, seconds = request.method, 0.0
    if request.budget < float("inf"):
        is_few = len(forms) <= _FEW_FORMS
        if request.budget < (cost_model.WORTH_A_SEARCH if is_few else cost_model.WORTH_A_REDUCTION):
            return None
        if not is_few and request.volume_cost()[0] != "descent":
            return None
        highest = request.plan(Integral(Polynomial([forms[0], forms[-1]], {(0, 1)[:order]: ONE})))
        unlike = (
            len(forms) ** order if is_few else len({standardise(request.body, form).key for form in forms})
        )
        engine, seconds = highest.engine, highest.seconds * unlike * order
    return Plan(engine, seconds, lambda: IntegralMoments(request))
