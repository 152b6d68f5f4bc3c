"""A topology as a table with a row for each agent. docs/bmw.md describes the columns."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from exactvol.errors import InputError, listing, located, quoted, unknown, warn
from exactvol.formats.tables import titles
from exactvol.formats.tables.table import read_records
from exactvol.reading.names import as_list
from exactvol.runtime.notes import note

# Each link has one entry per agent of the first sector, naming an agent of the second.
LINKS = {
    "shop": ("households", "firms"),
    "employer": ("households", "firms"),
    "supplier": ("firms", "firms"),
    "lender": ("firms", "banks"),
    "deposit_bank": ("households", "banks"),
}
COLUMNS = ("sector", "agent", *LINKS)
_SECTORS = ("households", "firms", "banks")
# The titles that each column may have, best first. One column can hold the banks of households and firms.
_TITLES = {name: (name,) for name in LINKS} | {
    "sector": ("sector", "type", "kind"),
    "agent": ("agent", "id", "number", "name"),
    "lender": ("lender", "bank"),
    "deposit_bank": ("deposit_bank", "bank"),
}
_PARAMETER = re.compile(r"alpha_?[0-2]|delta|r|m_tot")
# pandas saves 2 as 2.0 in a column with blanks. Three zeros could be thousands.
_WHOLE = re.compile(r"([0-9]{1,18})(?:[.,]00?)?")
_NUMBERED = re.compile(r"([^0-9]*)([0-9]{1,18})")

Record = tuple[str, Mapping[str, str]]  # where a row stands, and its cells by column


def rows_of(topology: Mapping[str, Any]) -> Iterator[list[Any]]:
    """Yield the cells under `COLUMNS`, with None for a link that an agent does not have."""
    for sector in _SECTORS:
        for n in range(topology[sector]):
            links = (topology[link][n] if owners == sector else None for link, (owners, _) in LINKS.items())
            yield [sector[:-1], n + 1, *links]


def read_text(text: str) -> dict[str, Any]:
    """Return the counts and the links in a file's table."""
    found = read_records(
        text, lambda cells: len({"shop", "employer", "supplier"} & set(map(_key, cells))) > 1
    )
    if found is None:
        raise InputError(f"a topology is a JSON object, or a table under the titles {', '.join(COLUMNS)}")
    header, rows = found
    return _topology(header, ((f"line {line}", cells) for line, cells in rows))


def read_frame(frame: Any) -> dict[str, Any]:
    """Return the counts and the links in a data frame."""
    levels = getattr(getattr(frame, "index", None), "names", ())
    if named := [name for name in levels if name is not None and name not in frame.columns]:
        frame = frame.reset_index(named)
    rows = enumerate(as_list(frame, "the table"), 1)
    return _topology(
        list(map(str, frame.columns)), ((f"row {n}", [str(cell).strip() for cell in row]) for n, row in rows)
    )


def _key(title: str) -> str:
    return re.sub(r"[\s.-]+", "_", title.strip().casefold())


def _columns(header: Sequence[str]) -> dict[str, int]:
    """Return the position of each column. Without one for `agent`, the rows' order numbers the agents."""
    keys, columns = list(map(_key, header)), {}
    for name, allowed in _TITLES.items():
        if title := next((title for title in allowed if title in keys), None):
            if keys.count(title) > 1:
                raise InputError(f"{keys.count(title)} columns have the title {title}")
            columns[name] = keys.index(title)
        elif name != "agent":
            raise InputError(f"the table has no column {name}; a topology needs {', '.join(COLUMNS)}")
    unused = [title for j, title in enumerate(header) if title and j not in columns.values()]
    if "agent" not in columns and unused:
        warn(f"no column is called agent, so the rows' order numbers them, and {listing(unused)} was skipped")
    elif parameters := [title for title in unused if _PARAMETER.fullmatch(_key(title))]:
        warn(f"a topology holds no parameters, so column {listing(parameters)} was skipped; set them apart")
    elif unused:
        note(f"column {listing(unused)} skipped")
    return columns


def _topology(header: Sequence[str], rows: Iterable[tuple[str, Sequence[str]]]) -> dict[str, Any]:
    columns = _columns(header)
    records: dict[str, list[Record]] = {sector: [] for sector in _SECTORS}
    for place, cells in rows:
        own = {
            name: whole[1].lstrip("0") or "0" if (whole := _WHOLE.fullmatch(cells[j])) else cells[j]
            for name, j in columns.items()
        }
        sector = own["sector"].casefold().removesuffix("s") + "s"
        if sector not in records:
            with located(place):
                raise unknown("sector", own["sector"], [each[:-1] for each in _SECTORS])
        used = {columns[link] for link, (owners, _) in LINKS.items() if owners == sector}
        for link in LINKS:
            if columns[link] not in used and not titles.MISSING.fullmatch(own[link]):
                raise InputError(
                    f"{place}: a {sector[:-1]} has no {header[columns[link]]}, so leave it blank"
                )
        records[sector].append((place, {"agent": str(len(records[sector]) + 1)} | own))
    numbers = {sector: _numbers(sector, own) for sector, own in records.items()}
    topology: dict[str, Any] = {sector: len(own) for sector, own in records.items()}
    for link, (owners, partners) in LINKS.items():
        topology[link] = [0] * topology[owners]
        for place, record in records[owners]:
            agent, partner = record["agent"], record[link]
            if partner not in numbers[partners]:
                who = f"{owners[:-1]} {quoted(agent)}"
                if titles.MISSING.fullmatch(partner):
                    raise InputError(f"{place}: {who} has no {link}")
                raise InputError(
                    f"{place}: the {link} of {who} is {quoted(partner)}, but no such {partners[:-1]} has a row"
                )
            topology[link][numbers[owners][agent] - 1] = numbers[partners][partner]
    return topology


def _numbers(sector: str, records: Sequence[Record]) -> dict[str, int]:
    """Return the number of each agent: the one that it bears, as 2 or F2 does, or else its place among the rows."""
    if not records:
        raise InputError(f"no row is a {sector[:-1]}; every household, firm and bank needs one")
    names = [record["agent"] for _, record in records]
    uses = Counter(names)
    for (place, _), name in zip(reversed(records), reversed(names), strict=True):
        if name.casefold() in ("", "na", "nan", "none", "<na>"):
            raise InputError(f"{place}: this {sector[:-1]} has no number or name")
        if uses[name] > 1:
            raise InputError(f"{place}: {sector[:-1]} {quoted(name)} has {uses[name]} rows")
    parts = [found for name in names if (found := _NUMBERED.fullmatch(name))]
    counted = range(1, len(names) + 1)
    if len(parts) == len(names) and len({found[1] for found in parts}) == 1:
        borne = [int(found[2]) for found in parts]
        if missing := set(counted) - set(borne):
            raise InputError(
                f"the {sector} must be numbered from 1 to {len(names)}, as their variables are, "
                f"but {sector[:-1]} {min(missing)} has no row"
            )
        return dict(zip(names, borne, strict=True))
    if numbered := next((name for name in names if name.isdecimal()), None):
        named = next(name for name in names if not name.isdecimal())
        raise InputError(
            f"the {sector} have both numbers, as {numbered}, and names, as {quoted(named)}; use one kind"
        )
    note(
        f"{sector} numbered in the order of their rows: {listing((f'{n} is {name}' for n, name in enumerate(names, 1)), 3)}"
    )
    return dict(zip(names, counted, strict=True))
