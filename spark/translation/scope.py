"""What names mean at one place in a query. In Spark a relation's columns are c0, c1 and so on, so no name can clash."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from sqlglot import exp

from .datatypes import Type, Untranslatable
from .values import Value

Named = tuple[str, Value]


@dataclass(frozen=True)
class Relation:
    # What can follow FROM.
    sql: str
    columns: Sequence[tuple[str, Type]]

    def values(self, alias: str) -> list[Named]:
        return [(name, Value(f"{alias}.c{index}", kind)) for index, (name, kind) in enumerate(self.columns)]


def find(columns: Sequence[Named], name: str) -> Value | None:
    found = [value for known, value in columns if known.lower() == name.lower()]
    if len(found) > 1:
        raise Untranslatable(f"the name {name}, which several columns have")
    return found[0] if found else None


def member(struct: Value, name: str) -> Value:
    for index, (known, kind) in enumerate(struct.type.members):
        if known.lower() == name.lower():
            return Value(f"{struct.sql}.f{index}", kind)
    raise Untranslatable(f".{name} of a {struct.type}")


@dataclass(frozen=True)
class Scope:
    # Tables and WITH queries, by their names in lower case.
    relations: Mapping[str, Relation]
    # Whether a user wrote the SQL, so that internal functions are refused.
    strict: bool
    subquery: Callable[[exp.Expr, "Scope"], Relation]
    outer: "Scope | None" = None
    # The columns that * stands for, and those of each table in FROM.
    columns: Sequence[Named] = ()
    tables: Mapping[str, Sequence[Named]] = field(default_factory=dict)
    # The select list's names, which count where no column has the name.
    aliases: Mapping[str, Value] = field(default_factory=dict)
    # Names that count before the columns: a lambda's parameters, and in HAVING the select list's.
    shadows: Mapping[str, Value] = field(default_factory=dict)
    # Whether this is within a TRY.
    attempted: bool = False
    windows: Mapping[str, exp.Expr] = field(default_factory=dict)

    def resolve(self, parts: Sequence[str]) -> Value:
        first, *rest = (part.lower() for part in parts)
        if len(rest) > 1 and f"{first}.{rest[0]}" in self.tables:
            first = f"{first}.{rest.pop(0)}"
        value = find(self.tables.get(first, ()), rest[0]) if rest else None
        if value:
            rest.pop(0)
        value = value or self.shadows.get(first) or find(self.columns, first) or self.aliases.get(first)
        if value is None and self.outer:
            return self.outer.resolve(parts)
        if value is None:
            raise Untranslatable(f"the name {'.'.join(parts)}, which is not a column there")
        for name in rest:
            value = member(value, name)
        return value
