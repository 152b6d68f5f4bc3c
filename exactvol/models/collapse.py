"""What a collapsed economy says of itself. It is known by its variables, so that a saved one says it too."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from exactvol.analysis.batches.status import nullity, status_of
from exactvol.display.markup import counted
from exactvol.display.notices import Notice
from exactvol.errors import InputError, listing
from exactvol.exact.linear import Linear
from exactvol.geometry.parametrisation import Parametrisation
from exactvol.geometry.polytope import Polytope, region_of
from exactvol.geometry.region import Region

_NAMED_AGENTS, _NAMED_RULES = 12, 3


class _Quantity(NamedTuple):
    group: str
    sector: str
    words: str


# The groups that mark each economy, BMW, PC and SIM, and what its agents have. A sector's stock comes first.
_ECONOMIES = {
    "C_s C_d I_s I_d WB_s WB_d AF_s AF_d IL_s IL_d ID_s ID_d M L K": [
        _Quantity("M", "households", "deposits"),
        _Quantity("WB_s", "households", "wages"),
        _Quantity("K", "firms", "capital"),
        _Quantity("IL_s", "banks", "interest"),
    ],
    "WB T YD C V B H": [
        _Quantity("V", "households", "wealth"),
        _Quantity("WB", "households", "wages"),
        _Quantity("B", "households", "bills"),
        _Quantity("H", "households", "money"),
    ],
    "WB T YD C H": [_Quantity("H", "households", "money"), _Quantity("WB", "households", "wages")],
}


def _quantities(region: Region) -> Sequence[_Quantity]:
    for groups, quantities in _ECONOMIES.items():
        if all(f"{group}_1" in region.positions for group in groups.split()):
            return quantities
    return ()


def _members(region: Region, group: str) -> Iterator[tuple[int, int]]:
    """Yield each agent and the position of its variable."""
    agent = 1
    while (position := region.positions.get(f"{group}_{agent}")) is not None:
        yield agent, position
        agent += 1


def _zeros(region: Region, space: Parametrisation) -> dict[_Quantity, list[int]]:
    """Return the agents for which each quantity is always 0. An agent is listed only under its first."""
    found, listed = {}, set()
    for quantity in _quantities(region):
        members = dict(_members(region, quantity.group))
        agents = [
            agent
            for agent, position in members.items()
            if (quantity.sector, agent) not in listed and space.constant_value(Linear.variable(position)) == 0
        ]
        # Some bank holds the money, so if none has any interest, that only shows a rate of 0.
        if agents and (quantity.sector != "banks" or len(agents) < len(members)):
            found[quantity] = agents
            listed |= {(quantity.sector, agent) for agent in agents}
    return found


def _by_sector(zeros: dict[_Quantity, list[int]]) -> dict[str, list[int]]:
    return {
        sector: sorted(agent for quantity, own in zeros.items() if quantity.sector == sector for agent in own)
        for sector in ("households", "firms", "banks")
    }


def held_at_zero(polytope: Polytope) -> dict[str, list[int]]:
    """Return all the agents that are held at 0 in every steady state. A `notice` names only the first few.

    Parameters
    ----------
    polytope : Polytope
        The steady states of an economy, perhaps read from a file.

    Returns
    -------
    dict
        Under "households", those without deposits or without wages; under "firms", those without capital;
        and under "banks", those that earn no interest while another does. Agents count from 1.

    Raises
    ------
    InputError
        If the polytope does not have an economy's variables.
    EmptyError, UnboundedError
        If the polytope is empty or unbounded.

    Examples
    --------
    >>> bmw.held_at_zero(bmw.steady_states(bmw.Topology(1, 2, 2, [1, 1], [1, 2], [1, 1], [1, 1], [1, 1])))
    {'households': [2], 'firms': [2], 'banks': []}
    """
    if not _quantities(region := region_of(polytope)):
        raise InputError("this polytope does not have the variables of an economy")
    return _by_sector(_zeros(region, region.bounded_parametrisation()))


def _agents_text(sector: str, agents: Sequence[int]) -> str:
    return f"{sector[:-1] if len(agents) == 1 else sector} {listing(map(str, agents), _NAMED_AGENTS)}"


def held_text(notice: str) -> str:
    """Name the agents of a notice in a few words, for a table."""
    held = notice.details["held_at_zero"] if isinstance(notice, Notice) else {}
    return "; ".join(_agents_text(sector, agents) for sector, agents in held.items() if agents)


def _cause(region: Region, space: Parametrisation) -> str:
    """Say what holds with equality, where no agent is at 0."""
    tight = [
        each.label or each.text(region.names.__getitem__)
        for each in region.constraints().relations
        if each.sense != "=" and space.constant_value(each.form) == 0
    ]
    rules = f", but these always hold with equality: {listing(tight, _NAMED_RULES, '; ')}" if tight else ""
    return f"No agent is held at 0{rules}"


def notice_of(polytope: Polytope) -> str:
    """Return the notice of a collapsed economy, and "" for any other polytope."""
    region = region_of(polytope)
    if not _quantities(region) or status_of(polytope) != "collapsed":
        return ""
    space = region.quickest
    assert space is not None
    zeros = _zeros(region, space)
    held = "; ".join(
        f"the {own.words} of {_agents_text(own.sector, agents)}" for own, agents in zeros.items()
    )
    notice = Notice(
        f"This economy is collapsed: its equations leave {counted(nullity(polytope), 'dimension')}, but its "
        f"inequalities squeeze it into {polytope.dim:,}. {f'Held at 0: {held}' if held else _cause(region, space)}. "
        "Its volume and ratios cannot be compared with a regular one's."
    )
    notice.details = {"status": "collapsed", "held_at_zero": _by_sector(zeros)}
    return notice
