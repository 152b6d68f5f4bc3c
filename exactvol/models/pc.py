"""Godley and Lavoie's portfolio-choice economy, PC, in steady state with any number of households.

It is SIM with bills: households split their wealth V between money H and government bills B, which pay
interest. The central bank holds the other bills, B_cb, against the money that it issues, and returns its
profit. `PARAMETERS` holds the default values, and `RULES` the rules that can be relaxed.

The model, with one household, is from chapter 4 of:
W. Godley and M. Lavoie, "Monetary Economics: An Integrated Approach to Credit, Money, Income, Production and
Wealth", Palgrave Macmillan, 2007.
"""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

import sympy
from sympy import Add, Rational

from exactvol.errors import require_count
from exactvol.geometry.polytope import Polytope
from exactvol.models.parameters import Parameters, by_symbol, listed_names
from exactvol.models.stating import at_most, equal, for_each_household, relaxed_rules

__all__ = ["PARAMETERS", "RULES", "relations", "steady_states"]

Y, B_s, B_cb = sympy.symbols("Y B_s B_cb")

PARAMETERS: Mapping[str, Rational] = MappingProxyType(
    {
        "alpha1": Rational(3, 5),  # the share of disposable income that is consumed
        "alpha2": Rational(2, 5),  # the share of wealth that is consumed
        "theta": Rational(1, 5),  # the tax rate
        "G": Rational(20),  # government spending
        "r": Rational(1, 40),  # interest on bills
        "lambda0": Rational(127, 200),  # the share of wealth that is held in bills, before the next two
        "lambda1": Rational(5),  # how interest raises that share
        "lambda2": Rational(1, 100),  # the money that is kept for each unit of income
    }
)
# These may have a value for each household.
OWNERS = dict.fromkeys(["alpha1", "alpha2", "theta", "lambda0", "lambda1", "lambda2"], "households")
RULES = ("consumption", "portfolio")


def parameters_of(households: int) -> Parameters:
    return Parameters(PARAMETERS, OWNERS, {"households": require_count("households", households)})


def relations(
    households: int = 1, relax: str | Iterable[str] = (), *, by_agent: str | Iterable[str] = ()
) -> dict[str, Any]:
    """Return the relations of the whole model under their labels, with symbolic parameters.

    Parameters
    ----------
    households : int, default 1
        The number of households, at least 1.
    relax : str or list of str, optional
        The rules that become inequalities. With "consumption" a household may hold less wealth than the rule
        asks for, and with "portfolio" fewer bills.
    by_agent : str or list of str, optional
        The parameters that get a symbol for each household, as in `alpha1_2`.

    Returns
    -------
    dict
        A sympy relation, or a list of them, under each label. `Polytope.from_relations` takes it.

    Raises
    ------
    InputError
        If `households` is not a whole number of at least 1, or a rule is unknown.
    LimitError
        If there would be too many variables.
    """
    relaxed = relaxed_rules(relax, RULES)
    consume, invest = (at_most if name in relaxed else equal for name in RULES)
    WB, T, YD, C, V, B, H = every = for_each_household("WB T YD C V B H", households)
    taken = parameters_of(households)
    alpha1, alpha2, theta, G, r, lambda0, lambda1, lambda2 = taken.of_agents(
        taken.symbols(by_agent), first=0
    ).values()
    stated = {
        "output": equal(Y, Add(*C) + G),
        "wage bill": equal(Add(*WB), Y),
        "budget of the government": equal(Add(*T) + r * B_cb, G + r * B_s),
        "market for bills": equal(B_s, Add(*B) + B_cb),
        "balance sheet of the central bank": equal(B_cb, Add(*H)),
        "nothing is negative": [at_most(0, x) for group in every for x in group],
    }
    for h in range(households):
        income, wanted = WB[h] + r * B[h], (lambda0[h] + lambda1[h] * r) * V[h] - lambda2[h] * YD[h]
        stated |= {
            f"taxes of household {h + 1}": equal(T[h], theta[h] * income),
            f"income of household {h + 1}": equal(YD[h], income - T[h]),
            f"budget of household {h + 1}": equal(C[h], YD[h]),
            f"wealth of household {h + 1}": equal(V[h], H[h] + B[h]),
            # Relaxed, a household may hold less wealth, or fewer bills, than the rule asks for.
            f"consumption rule of household {h + 1}": consume(alpha1[h] * YD[h] + alpha2[h] * V[h], C[h]),
            f"portfolio rule of household {h + 1}": invest(B[h], wanted),
        }
    return stated


def steady_states(
    households: int = 1, relax: str | Iterable[str] = (), parameters: Mapping[Any, Any] | None = None
) -> Polytope:
    """Return the polytope of PC's steady states. By default it is the textbook's single point.

    Parameters
    ----------
    households : int, default 1
        The number of households, at least 1.
    relax : str or list of str, optional
        The rules that become inequalities. With "consumption" a household may hold less wealth than the rule
        asks for, and with "portfolio" fewer bills.
    parameters : dict, optional
        Values to use in place of those in `PARAMETERS`: any of `alpha1`, `alpha2`, `theta`, `G`, `r`,
        `lambda0`, `lambda1` and `lambda2`. All but `G` and `r` may be a list with a value for each household.

    Returns
    -------
    Polytope
        Its variables are output `Y`, all bills `B_s`, the central bank's bills `B_cb`, and each household's
        wages `WB`, taxes `T`, disposable income `YD`, consumption `C`, wealth `V`, bills `B` and money `H`,
        numbered as in `H_1`. None has a declared cap.

    Raises
    ------
    InputError
        If `households` is not a whole number of at least 1, a rule or a parameter is unknown, a value is
        not a number, or a list has the wrong length.
    LimitError
        If there would be too many variables.

    Examples
    --------
    >>> ev.mean(steady_states(), "Y"), steady_states(households=4, relax="portfolio").dim
    (3940/37, 7)
    """
    values = parameters_of(households).read(parameters)
    stated = relations(households, relax, by_agent=listed_names(values))
    return Polytope.from_relations(stated, parameters=by_symbol(values))
