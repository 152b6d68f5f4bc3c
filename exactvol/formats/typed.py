"""Constraints as a person types them, one a line."""

import re
import warnings

from exactvol.errors import InputError, quoted
from exactvol.exact.linear import Relation
from exactvol.formats.files import located
from exactvol.geometry.polytope import Polytope, polytope_of
from exactvol.geometry.region import Region
from exactvol.reading.names import read_names
from exactvol.reading.parser import COMPARISON, NAME, names_in, parse_relations
from exactvol.reading.statements import constraints_from, require_closed
from exactvol.runtime import limits

_LABEL = re.compile(r"([^:<>=≤≥]*+):(.*)")


def parse(text: str) -> Polytope:
    """Variables come in the order of their first use."""
    limits.ROWS.check(text.count("\n"))
    titles: list[tuple[int, str]] = []
    statements: list[tuple[int, str, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition("#")[0].strip()
        if line and not statements and not COMPARISON.search(line):
            titles.append((number, line))
            continue
        for piece in line.split(";"):
            labelled = _LABEL.fullmatch(piece)
            label, part = labelled.groups() if labelled else ("", piece)
            if part := part.strip().rstrip(","):
                statements.append((number, label.strip(), part))
    names = read_names(
        dict.fromkeys(name for _, _, part in statements for name in names_in(part)).keys(), None
    )
    known = set(names)
    for number, title in titles:
        words = [
            word for word in NAME.findall(title) if len(word) > 2 and word.isalpha() and word not in known
        ]
        if not words or re.search("[+*?²³]", title):
            raise InputError(
                f"line {number}: expected <=, >= or = in {quoted(title)}; start a comment with #"
            )
        warnings.warn(f"line {number} was skipped as a title: {quoted(title)}", stacklevel=2)
    relations = []
    for number, label, part in statements:
        with located(f"line {number}"):
            stated = [Relation(each.form, each.sense, label) for each in parse_relations(part, known)]
            require_closed(stated)
        relations += stated
    return polytope_of(Region(constraints_from(relations, names), names))
