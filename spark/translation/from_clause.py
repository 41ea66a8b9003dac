"""FROM and its joins."""

from collections.abc import Sequence
from dataclasses import replace

from sqlglot import exp

from .casts import alike, cast
from .datatypes import BIGINT, BOOLEAN, Untranslatable
from .expressions import translate
from .scope import Named, Relation, Scope, find
from .syntax import only, refusal
from .values import Value, fresh


def renamed(relation: Relation, alias: exp.Expr | None) -> Relation:
    """With the names that an alias lists. As in DuckDB, a name that comes again gets a number."""
    given = [it.name for it in alias.args.get("columns") or []] if alias else []
    columns, taken = [], set[str]()
    for index, (own, kind) in enumerate(relation.columns):
        name = plain = given[index] if index < len(given) else own
        repeats = 0
        while name.lower() in taken:
            repeats += 1
            name = f"{plain}_{repeats}"
        taken.add(name.lower())
        columns.append((name, kind))
    return Relation(relation.sql, columns)


def _values(node: exp.Values, scope: Scope) -> Relation:
    only(node, "expressions", "alias")
    cells = [[translate(cell, scope) for cell in row.expressions] for row in node.expressions]
    columns = [alike(column) for column in zip(*cells, strict=True)]
    rows = ", ".join(f"({', '.join(row)})" for row in zip(*(sql for sql, _ in columns), strict=True))
    slots = ", ".join(f"c{index}" for index in range(len(columns)))
    named = [(f"col{index}", kind) for index, (_, kind) in enumerate(columns)]
    return Relation(f"(SELECT * FROM VALUES {rows} AS constants({slots}))", named)


def _source(node: exp.Expr, scope: Scope) -> tuple[list[str], Relation]:
    """A table's rows, and the names that it goes by without an alias."""
    if isinstance(node, exp.Values):
        return [], _values(node, scope)
    if isinstance(node, exp.Subquery):
        return [], scope.subquery(node, scope)
    if not isinstance(node, exp.Table):
        raise refusal(node)
    only(node, "this", "db", "alias")
    if isinstance(node.this, exp.Identifier):
        name = ".".join(part.name for part in node.parts).lower()
        if name not in scope.relations:
            raise Untranslatable(f"the table {name}, which is not known there")
        return [name, node.name.lower()], scope.relations[name]
    if node.this.name.lower() != "range":
        raise refusal(node.this)
    bounds = ", ".join(str(translate(it, scope).number("a bound of range()")) for it in node.this.expressions)
    return ["range"], Relation(f"(SELECT id AS c0 FROM range({bounds}))", [("range", BIGINT)])


def _added(node: exp.Expr, outside: Scope) -> tuple[str, list[Named], dict[str, Sequence[Named]]]:
    names, relation = _source(node, outside)
    alias = fresh("t")
    columns = renamed(relation, node.args.get("alias")).values(alias)
    return f"{relation.sql} AS {alias}", columns, dict.fromkeys([node.alias.lower()] if node.alias else names, columns)


def _using(join: exp.Join, left: Sequence[Named], right: Sequence[Named]) -> tuple[str, list[Named]]:
    """The condition, and the columns afterwards, among which each shared one is once and in its place on the left."""
    tests, shared = [], dict[str, Value]()
    for name in (it.name.lower() for it in join.args["using"]):
        one, other = find(left, name), find(right, name)
        if not (one and other):
            raise refusal(join)
        tests.append(" = ".join(alike([one, other], comparing=True)[0]))
        shared[name] = other if join.side == "RIGHT" else one
        if join.side == "FULL":
            both, common = alike([one, other])
            shared[name] = Value(f"coalesce({', '.join(both)})", common)
    kept = [(name, shared.get(name.lower(), value)) for name, value in left]
    return " AND ".join(tests), kept + [it for it in right if it[0].lower() not in shared]


def from_clause(select: exp.Select, outside: Scope) -> tuple[str, Scope]:
    """The clause, and the scope that it gives the rest of the query."""
    scope = Scope(outside.relations, outside.strict, outside.subquery, outside)
    if not select.args.get("from_"):
        return "", scope
    first = select.args["from_"].this
    # In a query that begins with FROM, sqlglot hangs the joins on the first table.
    joins = [*(first.args.pop("joins", None) or []), *(select.args.get("joins") or [])]
    select.set("joins", joins)
    sql, columns, tables = _added(first, outside)
    scope, after_comma = replace(scope, columns=columns, tables=tables), False
    for join in joins:
        only(join, "this", "side", "kind", "on", "using")
        # A comma binds less tightly than JOIN, which matters only to these.
        if after_comma and join.side in ("RIGHT", "FULL"):
            raise Untranslatable(f"a {join.side} JOIN after a comma")
        source, columns, tables = _added(join.this, outside)
        joined = replace(scope, columns=[*scope.columns, *columns], tables={**scope.tables, **tables})
        test = "true"
        if join.args.get("using"):
            test, columns = _using(join, scope.columns, columns)
            joined = replace(joined, columns=columns)
        elif join.args.get("on"):
            test = cast(translate(join.args["on"], joined), BOOLEAN).sql
        else:
            after_comma |= not join.kind
        filters = join.kind in ("SEMI", "ANTI")
        sql += f"\n{f'LEFT {join.kind}' if filters else join.side or 'INNER'} JOIN {source} ON {test}"
        scope = scope if filters else joined
    return f"\nFROM {sql}", scope
