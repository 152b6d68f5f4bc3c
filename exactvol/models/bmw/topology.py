"""Who deals with whom."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from os import PathLike
from typing import Any

from flint import fmpq

from exactvol.display.frames import pandas
from exactvol.errors import InputError, quoted, require_count, unknown
from exactvol.exact.rationals import to_float
from exactvol.formats import json_text
from exactvol.formats.tables.csv_output import write_table
from exactvol.models.bmw import agent_table
from exactvol.models.bmw.agent_table import COLUMNS, LINKS
from exactvol.models.parameters import one_for_each, rationals_of
from exactvol.reading.names import as_list
from exactvol.runtime import limits
from exactvol.runtime.files import Source, reading, suffix_of, write_text
from exactvol.runtime.randomness import Seed, generator


def _check_sizes(banks: int, firms: int, households: int) -> None:
    sizes = [
        require_count(*pair) for pair in (("banks", banks), ("firms", firms), ("households", households))
    ]
    limits.VARIABLES.check(2 * sizes[0] + 9 * sizes[1] + 4 * sizes[2])


def read_weights(weights: Mapping[str, Any] | None, banks: int, firms: int) -> dict[str, list[fmpq]]:
    """Return the weights of each link's partners, in the order of `LINKS`."""
    if weights is None:
        return {}
    if not hasattr(weights, "items"):
        raise InputError(
            f"weights must map links to lists, as in {{'shop': [5, 1, 1]}}, not be {quoted(weights)}"
        )
    found = {}
    for link, given in weights.items():
        if link not in LINKS:
            raise unknown("link", link, LINKS)
        sector, what = LINKS[link][1], f"the {link} weight"
        count = require_count(sector, banks if sector == "banks" else firms)
        found[link] = rationals_of(one_for_each(given, what, sector, count), what, sector)
        if (least := min(found[link])) < 0:
            raise InputError(f"{what} of {sector[:-1]} {found[link].index(least) + 1} is negative")
        if not any(found[link]):
            raise InputError(f"{what} of every {sector[:-1]} is 0, so none can be drawn")
    return {link: found[link] for link in LINKS if link in found}


def _probabilities(weights: Sequence[fmpq]) -> list[float]:
    largest = max(weights)
    shares = [to_float(weight / largest) for weight in weights]
    total = sum(shares)
    return [share / total for share in shares]


@dataclass(frozen=True)
class Topology:
    """Who deals with whom in a BMW economy. The agents of each sector are counted from 1.

    The parameters are kept as attributes of the same names, with each list as a tuple.

    Parameters
    ----------
    banks, firms, households : int
        The number of agents in each sector, at least 1.
    shop : list of int
        For each household, the firm that it buys from.
    employer : list of int
        For each household, the firm that pays its wages.
    supplier : list of int
        For each firm, the firm that it buys capital goods from, which may be itself.
    lender : list of int
        For each firm, the bank that it borrows from.
    deposit_bank : list of int
        For each household, the bank that holds its deposits.

    Raises
    ------
    InputError
        If a count is not a whole number of at least 1, or a list has the wrong length or names an agent that
        does not exist.
    LimitError
        If the economy would have too many variables.

    Examples
    --------
    >>> bmw.Topology.random(banks=2, firms=3, households=4, rng=1).shop
    (2, 2, 3, 3)
    """

    banks: int
    firms: int
    households: int
    shop: Sequence[int]
    employer: Sequence[int]
    supplier: Sequence[int]
    lender: Sequence[int]
    deposit_bank: Sequence[int]

    def __post_init__(self) -> None:
        _check_sizes(self.banks, self.firms, self.households)
        for sector in ("banks", "firms", "households"):
            object.__setattr__(self, sector, int(getattr(self, sector)))
        for link, (owners, partners) in LINKS.items():
            entries = tuple(
                require_count(f"each entry of {link}", n) for n in as_list(getattr(self, link), link)
            )
            if len(entries) != getattr(self, owners):
                raise InputError(
                    f"{link} has {len(entries)} entries, but there are {getattr(self, owners)} {owners}"
                )
            if max(entries) > getattr(self, partners):
                raise InputError(
                    f"{link} names {quoted(max(entries))}, but {partners} count from 1 to {getattr(self, partners)}"
                )
            object.__setattr__(self, link, entries)

    @classmethod
    def single_agent(cls) -> "Topology":
        """Return the topology of one bank, one firm and one household.

        Returns
        -------
        Topology
            Every link names agent 1.
        """
        return cls(1, 1, 1, [1], [1], [1], [1], [1])

    @classmethod
    def random(
        cls,
        banks: int,
        firms: int,
        households: int,
        rng: Seed = None,
        *,
        weights: Mapping[str, Any] | None = None,
    ) -> "Topology":
        """Return a topology with random links. By default they are uniform, and the suppliers a permutation.

        Parameters
        ----------
        banks, firms, households : int
            The number of agents in each sector, at least 1.
        rng : int or numpy.random.Generator, optional
            The seed or the source of the random numbers. By default they are new each time.
        weights : dict, optional
            For any of the five links, a weight for each firm or bank that it may name, as in
            {"shop": [5, 1, 1]}. Each agent then draws that partner on its own, in proportion to the weights.

        Returns
        -------
        Topology
            The links. Nothing ensures that their economy has a steady state.

        Raises
        ------
        InputError
            If a count is not a whole number of at least 1, `rng` is no seed, or a link's weights are of the
            wrong length, negative or all 0.
        LimitError
            If the economy would have too many variables.
        """
        _check_sizes(banks, firms, households)
        random, weighted = generator(rng), read_weights(weights, banks, firms)
        links = {
            "shop": random.integers(1, firms + 1, households),
            "employer": random.integers(1, firms + 1, households),
            "supplier": random.permutation(firms) + 1,
            "lender": random.integers(1, banks + 1, firms),
            "deposit_bank": random.integers(1, banks + 1, households),
        }
        # These are drawn last, so that the other links stay as the seed gives them without weights.
        for link, own in weighted.items():
            links[link] = random.choice(len(own), len(links[link]), p=_probabilities(own)) + 1
        return cls(banks, firms, households, **{link: drawn.tolist() for link, drawn in links.items()})

    @classmethod
    def read(cls, path: Source | Any) -> "Topology":
        """Read a topology from a JSON file, or from a table with a row for each agent.

        Parameters
        ----------
        path : str, path, open file or data frame
            One JSON object, whose keys are the parameters of `Topology`. Or a table with the columns `sector`,
            `agent`, `shop`, `employer`, `supplier`, `lender` and `deposit_bank`; see docs/bmw.md. "-" is
            standard input.

        Returns
        -------
        Topology
            The links that it states.

        Raises
        ------
        InputError
            If the file cannot be opened, a key is missing or unknown, a column is missing, or the values make
            no topology.
        LimitError
            If the file or the economy is too large.

        Warns
        -----
        UserWarning
            If a skipped column or comment of a table may have been meant to count.
        """
        if hasattr(path, "columns"):
            return cls(**agent_table.read_frame(path))
        with reading(path) as text:
            if suffix_of(path) != ".json" and not text.lstrip().startswith(("{", "[")):
                return cls(**agent_table.read_text(text))
            keys = [each.name for each in fields(cls)]
            given = json_text.members(json_text.parse(text), "a topology", keys, required=keys)
            return cls(**{key: json_text.whole_numbers(value) for key, value in given.items()})

    def write(self, path: str | PathLike[str]) -> None:
        """Write this topology as a file that `read` opens.

        Parameters
        ----------
        path : str or path
            The file, which is replaced if it exists. It is a table if its name ends in .csv, and else JSON.

        Raises
        ------
        ExactvolError
            If the file cannot be written.
        """
        if suffix_of(path) == ".csv":
            write_table(path, COLUMNS, agent_table.rows_of(self.as_dict()))
        else:
            write_text(path, json_text.dump(self.as_dict()))

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each agent, which `read` takes back.

        Returns
        -------
        pandas.DataFrame
            The columns are `sector`, `agent` and the five links. A link that an agent lacks is missing.
        """
        frame = pandas().DataFrame(agent_table.rows_of(self.as_dict()), columns=COLUMNS)
        return frame.astype(dict.fromkeys(LINKS, "Int64"))

    def as_dict(self) -> dict[str, Any]:
        """Return the counts and the links as a dict.

        Returns
        -------
        dict
            The JSON object of a topology file.
        """
        return {key: list(value) if key in LINKS else value for key, value in asdict(self).items()}


def example_topology() -> Topology:
    """Return the topology of the demo and the figures.

    Returns
    -------
    Topology
        It has 2 banks, 3 firms and 10 households. By default its steady states have the usual dimension,
        households - banks = 8.
    """
    return Topology(
        banks=2,
        firms=3,
        households=10,
        shop=[2, 1, 2, 2, 2, 3, 2, 1, 1, 2],
        employer=[1, 2, 2, 3, 1, 3, 2, 2, 3, 1],
        supplier=[2, 3, 1],
        lender=[1, 2, 1],
        deposit_bank=[1, 1, 1, 2, 1, 2, 1, 1, 2, 2],
    )
