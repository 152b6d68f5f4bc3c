"""Linear relations from whatever the user states them in: text, sympy, or other polytopes."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from flint import fmpq

from exactvol.errors import InputError, listing, located, nearest, quoted, warn
from exactvol.exact.formulas import Rewriter, is_plain, row_count, rows_of, spelt_out
from exactvol.exact.linear import Linear, Relation
from exactvol.exact.rationals import ONE
from exactvol.exact.representations import Constraints, declare_bounds
from exactvol.reading.evaluation import Evaluator, Stated
from exactvol.reading.expressions import positioned
from exactvol.reading.names import natural_order, read_names
from exactvol.reading.numbers import rational
from exactvol.reading.scope import Scope
from exactvol.reading.symbols import assumed_relations, name_of, symbols_in, sympy_relations
from exactvol.reading.text.chains import check_chain
from exactvol.reading.text.labels import names_beside_labels, strip_labels
from exactvol.reading.text.lines import Line, check_separate_strings, split_text
from exactvol.reading.text.new_names import check_lookalikes, check_new_names
from exactvol.reading.text.parser import parse_statement
from exactvol.reading.text.tokens import names_in
from exactvol.runtime import limits


class Relations(NamedTuple):
    stated: list[Any]  # relations, or any events if they need not be rows
    assumed: list[Relation[int]]  # the signs that their symbols were declared with


def read_relations(statement: Any, scope: Scope, positions: Mapping[str, int], are_rows: bool) -> Relations:
    """Read constraints, or the parts of an event, among known variables."""
    statements = _Statements(statement)
    place = Rewriter(lambda plain: positioned(plain, positions)).event
    stated = [
        _placed(own.relation, positions) if are_rows else place(own.relation)
        for own in statements.read(scope, are_rows)
    ]
    assumed: Iterator[Any] = (each.relation for each in assumed_relations(statements.symbols, {}))
    return Relations(
        stated, [_placed(each, positions) for each in assumed if each.form.terms.keys() <= positions.keys()]
    )


def read_system(
    statement: Any,
    variables: Iterable[Any] | None = None,
    parameters: Mapping[Any, Any] | None = None,
    order: Callable[[Iterable[str]], Iterable[str]] = lambda names: sorted(names, key=natural_order),
    certain: Collection[str] = (),
) -> tuple[Constraints, tuple[str, ...]]:
    """Read the constraints that define a set, and its variables, which by default are all that are written.

    The `certain` names are variables beyond doubt, however they are used.
    """
    values = read_parameters(parameters)
    declared = limits.listed(variables) if isinstance(variables, Iterator) else variables
    names = None if declared is None else read_names(declared, None)
    for name in values.keys() & set(names or ()):
        raise InputError(f"{name} is both a variable and a parameter")
    statements = _Statements(statement)
    given = {*statements.written, *certain}
    likely = statements.written.keys() | names_beside_labels(statements.lines, len(values))
    statements.declare(declared if names else None, () if parameters is None else parameters.keys())
    scope = Scope(set(names) if names else likely - values.keys(), values, is_closed=bool(names))
    try:
        stated = statements.read(scope)
    except InputError:
        _warn_of_unused(
            values, likely.union(*(names_in(line.text) for line in statements.lines)), names or ()
        )
        raise
    _warn_of_unused(values, statements.written, names or ())
    if names is None:
        names = read_names(list(order(name for name in statements.written if name not in values)), None)
        if statements.lines:
            check_new_names(statements.lines, stated, replace(scope, variables=dict.fromkeys(names)), given)
            check_lookalikes([*names, *values])
    return _constraints(stated + assumed_relations(statements.symbols, values), names, values), names


def _warn_of_unused(
    parameters: Collection[str], written: Collection[str], variables: Collection[str]
) -> None:
    for name in parameters:
        if name not in written:
            near = nearest(
                name, [each for each in written if each not in parameters and each not in variables]
            )
            warn(
                f"no relation uses the parameter {quoted(name)}" + (f"; did you mean {near}?" if near else "")
            )


def read_parameters(parameters: Mapping[Any, Any] | None) -> dict[str, fmpq]:
    if parameters is not None and not hasattr(parameters, "items"):
        raise InputError(f"parameters must map names to values, not be {quoted(parameters)}")
    values: dict[str, fmpq] = {}
    for name, value in () if parameters is None else parameters.items():
        with located(f"parameter {name}"):
            if values.setdefault(str(name), rational(value)) != rational(value):
                raise InputError("it is given two values")
    return values


class _Statements:
    """Everything that was stated, gathered first, since one relation's names bear on another's reading."""

    def __init__(self, statement: Any) -> None:
        self.items: list[tuple[str, Any]] = []
        self.symbols: list[Any] = []
        self.knows_every_symbol = False
        self._last_string = ""
        self._gather(statement, "")
        self.lines = [item for _, item in self.items if isinstance(item, Line)]
        # The names in the order of first use, even if their terms cancel. Those in text are added as it is read.
        self.written = dict.fromkeys(map(name_of, self.symbols))
        for _, item in self.items:
            if isinstance(item, Relation):
                self.written |= dict.fromkeys(item.form.terms)

    def _gather(self, statement: Any, label: str) -> None:
        kind = type(statement).__name__
        if isinstance(statement, Line | Relation):
            self.items.append((label, statement))
        elif isinstance(statement, str):
            if statement[:1].isspace():
                check_separate_strings(self._last_string, statement)
            self._last_string = statement
            self.items += [(label, line) for line in split_text(statement, label)]
        elif hasattr(statement, "_relations"):  # a polytope, a facet or an equation
            self._gather(statement._relations(), label)
        elif isinstance(statement, Mapping):
            for name, part in statement.items():
                self._gather(part, str(name))
        elif kind == "And" or (isinstance(statement, Iterable) and getattr(statement, "ndim", None) != 0):
            for part in statement.args if kind == "And" else limits.listed(statement):
                self._gather(part, label)
        elif kind == "bool":
            raise InputError(
                f"a relation came out as plain {statement}; write equations as sympy.Eq(a, b), not a == b"
            )
        elif hasattr(type(statement), "free_symbols") and hasattr(statement, "args"):
            self.items.append((label, statement))
            self.symbols += symbols_in(statement)
        else:
            raise InputError(f"{quoted(statement)} is not a relation with <=, >= or Eq")

    def declare(self, variables: Iterable[Any] | None, parameters: Iterable[Any]) -> None:
        """Record the symbols that are given apart, which count even if sympy has dropped their relations."""
        given = [] if variables is None else list(variables)
        self.symbols += [each for each in (*given, *parameters) if getattr(each, "is_symbol", False)]
        self.knows_every_symbol = bool(given) and all(getattr(each, "is_symbol", False) for each in given)

    def read(self, scope: Scope, are_rows: bool = True) -> list[Stated]:
        self.lines = strip_labels(self.lines, scope)
        evaluator, lines = Evaluator(scope), iter(self.lines)
        stated: list[Stated] = []
        decided = 0
        for label, item in self.items:
            place = getattr(item, "place", "")
            if isinstance(item, Line):
                line = next(lines)
                with located(place):
                    found, label = self._read_line(line, evaluator, are_rows), line.label
            elif isinstance(item, Relation):
                found, label = [Stated(item, frozenset(item.form.terms))], label or item.label
            elif type(item).__name__ in ("BooleanTrue", "BooleanFalse"):
                decided += bool(item)
                found = [] if item else [Stated(Relation(Linear({}, -ONE)), frozenset())]
                label = label or "a relation that is always false"
            else:
                found = sympy_relations(item, evaluator)
                _warn_of_groups(item, scope)
                found = _as_rows(found, item) if are_rows else found
            limits.ROWS.check(len(stated) + len(found))
            stated += [
                each._replace(relation=replace(each.relation, label=label, place=place))
                if isinstance(each.relation, Relation)
                else each
                for each in found
            ]
        if decided and not self.knows_every_symbol:
            warn(
                f"sympy turned {decided} of the relations into True, as it does when a symbol's declared sign implies "
                "one. Declared signs are honoured, but a symbol that appears nowhere else is lost; use plain symbols, "
                "or give from_relations every symbol in `variables`"
            )
        return stated

    def _read_line(self, line: Line, evaluator: Evaluator, are_rows: bool) -> list[Stated]:
        parsed = parse_statement(line.text, evaluator.scope, line.place)
        stated = evaluator.stated(parsed.tree)
        for comparison in parsed.comparisons:
            check_chain(comparison, evaluator, line.place)
        if are_rows:
            stated = _as_rows(stated, line.text)
        if line.place:
            require_closed([each.relation for each in stated if isinstance(each.relation, Relation)])
        self.written |= parsed.names
        return stated


def _warn_of_groups(statement: Any, scope: Scope) -> None:
    if scope.groups and (groups := sorted(set(map(name_of, symbols_in(statement))) & scope.groups.keys())):
        warn(
            f"a sympy relation on the group {listing(groups)} holds for every member. But sympy turns Not(M > 1) "
            "into M <= 1, which is not its opposite then; write events on groups as text"
        )


def _as_rows(stated: list[Stated], source: object) -> list[Stated]:
    """Write convex constraints as plain rows. A helper variable would be shorter, but would change the uniform law."""
    if all(is_plain(own.relation) for own in stated):
        return stated
    stated = [own._replace(relation=spelt_out(own.relation)) for own in stated]
    if None in (counts := [row_count(own.relation) for own in stated]):
        raise InputError(
            f"{quoted(source)} need not give a convex set, so it cannot be a constraint. Leave it out, and pass it "
            "as given= to the question instead"
        )
    limits.CONVEX_ROWS.check(
        max(filter(None, counts), default=0), "pass it as given= to the question instead"
    )
    limits.ROWS.check(sum(filter(None, counts)))
    return [Stated(row, own.mentioned) for own in stated for row in rows_of(own.relation)]


def _constraints(stated: Sequence[Any], names: Sequence[str], parameters: Collection[str]) -> Constraints:
    positions = {name: position for position, name in enumerate(names)}
    placed = []
    for relation, mentioned in stated:
        if unset := [name for name in relation.form.terms if name not in positions]:
            where = quoted(relation.label or relation.text())
            raise InputError(f"{', '.join(unset)} in {where} is not a variable and has no value")
        # A rule that a parameter's value happens to reduce to one variable was not meant as its cap.
        used = sum(name in parameters for name in mentioned)
        may_declare = not used or len(mentioned) - used == 1
        placed.append((_placed(relation, positions), may_declare))
    require_closed([relation for relation, _ in placed], names.__getitem__)
    return declare_bounds(placed, len(names))


def _placed(relation: Any, positions: Mapping[str, int]) -> Relation[int]:
    return Relation(positioned(relation.form, positions), relation.sense, relation.label, relation.place)


def require_closed(relations: Sequence[Relation[Any]], name: Callable[[Any], str] = str) -> None:
    limits.ROWS.check(len(relations))
    for relation in relations:
        if relation.sense == ">":
            text = quoted(relation.text(name))
            raise InputError(f"{text} is strict, but a polytope holds its boundary; write <= or >=")
