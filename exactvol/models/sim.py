"""Godley and Lavoie's simplest economy, SIM, in steady state with any number of households.

The government buys G and taxes wages. Households hold its money, H, and spend out of income and wealth.
`PARAMETERS` holds the default values, and `RULES` the rules that can be relaxed.

The model, with one household, is from chapter 3 of:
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

Y = sympy.Symbol("Y")

PARAMETERS: Mapping[str, Rational] = MappingProxyType(
    {
        "alpha1": Rational(3, 5),  # the share of disposable income that is consumed
        "alpha2": Rational(2, 5),  # the share of wealth that is consumed
        "theta": Rational(1, 5),  # the tax rate
        "G": Rational(20),  # government spending
    }
)
# These may have a value for each household.
OWNERS = dict.fromkeys(["alpha1", "alpha2", "theta"], "households")
RULES = ("consumption",)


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
        With "consumption", the only rule, a household may hold less money than that rule asks for.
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
    consume = at_most if relaxed_rules(relax, RULES) else equal
    WB, T, YD, C, H = every = for_each_household("WB T YD C H", households)
    taken = parameters_of(households)
    alpha1, alpha2, theta, G = taken.of_agents(taken.symbols(by_agent), first=0).values()
    stated = {
        "output": equal(Y, Add(*C) + G),
        "wage bill": equal(Add(*WB), Y),
        "budget of the government": equal(Add(*T), G),
        "nothing is negative": [at_most(0, x) for group in every for x in group],
    }
    for h in range(households):
        stated |= {
            f"taxes of household {h + 1}": equal(T[h], theta[h] * WB[h]),
            f"income of household {h + 1}": equal(YD[h], WB[h] - T[h]),
            f"budget of household {h + 1}": equal(C[h], YD[h]),
            # Relaxed, a household may hold less money than the rule asks for.
            f"consumption rule of household {h + 1}": consume(alpha1[h] * YD[h] + alpha2[h] * H[h], C[h]),
        }
    return stated


def steady_states(
    households: int = 1, relax: str | Iterable[str] = (), parameters: Mapping[Any, Any] | None = None
) -> Polytope:
    """Return the polytope of SIM's steady states. By default it is the textbook's single point.

    Parameters
    ----------
    households : int, default 1
        The number of households, at least 1.
    relax : str or list of str, optional
        With "consumption", the only rule, a household may hold less money than that rule asks for.
    parameters : dict, optional
        Values to use in place of those in `PARAMETERS`: any of `alpha1`, `alpha2`, `theta` and `G`. All
        but `G` may be a list with a value for each household.

    Returns
    -------
    Polytope
        Its variables are output `Y`, and each household's wages `WB`, taxes `T`, disposable income `YD`,
        consumption `C` and money `H`, numbered as in `H_1`. None has a declared cap.

    Raises
    ------
    InputError
        If `households` is not a whole number of at least 1, a rule or a parameter is unknown, a value is
        not a number, or a list has the wrong length.
    LimitError
        If there would be too many variables.

    Examples
    --------
    >>> ev.mean(steady_states(), "Y"), steady_states(households=4).dim
    (100, 3)
    """
    values = parameters_of(households).read(parameters)
    stated = relations(households, relax, by_agent=listed_names(values))
    return Polytope.from_relations(stated, parameters=by_symbol(values))
