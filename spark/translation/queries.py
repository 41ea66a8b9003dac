"""Whole queries."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from sqlglot import exp

from .aggregates import direction
from .casts import cast
from .datatypes import BOOLEAN, NULL, TEXT, Type, Untranslatable, wider
from .expressions import translate
from .from_clause import from_clause, renamed
from .scope import Relation, Scope, find
from .select_list import Item, select_list
from .syntax import only, parse, refusal
from .values import Value, fresh

_ENDINGS = ("with_", "order", "limit", "offset")


def _slots(values: Sequence[str]) -> str:
    return ", ".join(f"{sql} AS c{index}" for index, sql in enumerate(values))


def _ending(node: exp.Expr, scope: Scope, names: Sequence[str], place: Callable[[exp.Expr], int]) -> str:
    """ORDER BY, LIMIT and OFFSET. `place` gives the column of a term that is not simply one of the results."""
    known, terms = [name.lower() for name in names], []
    for term in node.args["order"].expressions if node.args.get("order") else []:
        key = term.this
        if isinstance(key, exp.Var) and key.name == "ALL":
            places = list(range(len(names)))
        elif isinstance(key, exp.Literal) and key.is_int:
            places = [int(key.name) - 1]
        elif isinstance(key, exp.Column) and not key.table and known.count(key.name.lower()) == 1:
            places = [known.index(key.name.lower())]
        else:
            places = [place(key)]
        terms += [f"c{index} {direction(term)}" for index in places]
    sql = f"\nORDER BY {', '.join(terms)}" if terms else ""
    for clause in ("limit", "offset"):
        if part := node.args.get(clause):
            only(part, "expression")
            if scope.strict and not terms:
                raise Untranslatable(f"{clause.upper()} without ORDER BY")
            sql += f" {clause.upper()} {translate(part.expression, scope).number(f'a {clause.upper()}')}"
    return sql


def _group_keys(group: exp.Expr, items: Sequence[Item], scope: Scope) -> list[str]:
    only(group, "expressions", "all")
    if group.args.get("all"):
        return [item.value.sql for item in items if item.is_key]
    return [
        (items[int(key.name) - 1].value if isinstance(key, exp.Literal) and key.is_int else translate(key, scope)).sql
        for key in group.expressions
    ]


def _select(node: exp.Select, outside: Scope) -> Relation:
    only(node, "expressions", "distinct", "from_", "joins", "where", "group", "having", "windows", "qualify", *_ENDINGS)
    body, scope = from_clause(node, outside)
    scope = replace(scope, windows={it.name.lower(): it for it in node.args.get("windows") or []})
    items, scope = select_list(node, scope)

    def test(clause: str, where: Scope) -> str:
        return cast(translate(node.args[clause].this, where), BOOLEAN).sql

    if node.args.get("where"):
        body += f"\nWHERE {test('where', scope)}"
    keys = _group_keys(node.args["group"], items, scope) if node.args.get("group") else []
    if keys:
        body += f"\nGROUP BY {', '.join(keys)}"
    if node.args.get("having"):
        grouped = {name.lower() for name, value in scope.columns if value.sql in keys}
        shadows = {name: value for name, value in scope.aliases.items() if name not in grouped}
        body += f"\nHAVING {test('having', replace(scope, shadows=shadows))}"

    # Spark has no QUALIFY, so that and the sort keys are further columns of an inner query.
    selected = [item.value.sql for item in items]

    def place(sql: str) -> int:
        if sql not in selected:
            selected.append(sql)
        return selected.index(sql)

    rest = f" WHERE c{place(test('qualify', scope))}" if node.args.get("qualify") else ""
    rest += _ending(node, scope, [item.name for item in items], lambda key: place(translate(key, scope).sql))
    if distinct := node.args.get("distinct"):
        if distinct.args.get("on"):
            raise Untranslatable("DISTINCT ON")
    sql = f"{_slots(selected)}{body}"
    if rest:
        sql = f"{', '.join(f'c{index}' for index in range(len(items)))} FROM (SELECT {sql}){rest}"
    return Relation(f"(SELECT {'DISTINCT ' if distinct else ''}{sql})", [(it.name, it.value.type) for it in items])


def _united(a: Type, b: Type) -> Type:
    return TEXT if TEXT in (a, b) else wider(a, b)


def _set_operation(node: exp.SetOperation, scope: Scope) -> Relation:
    only(node, "this", "expression", "distinct", "by_name", *_ENDINGS)
    alias, absent = fresh("t"), Value("null", NULL)
    sides = [query(side, scope) for side in (node.this, node.expression)]
    left, right = (side.values(alias) for side in sides)
    names, rows = [name for name, _ in left], [[value for _, value in side] for side in (left, right)]
    if node.args.get("by_name"):
        names += [name for name, _ in right if not find(left, name)]
        rows = [[find(side, name) or absent for name in names] for side in (left, right)]
    types = [_united(one.type, other.type) for one, other in zip(*rows, strict=True)]
    selects = (
        f"SELECT {_slots([cast(*it).sql for it in zip(row, types, strict=True)])} FROM {side.sql} AS {alias}"
        for row, side in zip(rows, sides, strict=True)
    )

    def place(key: exp.Expr) -> int:
        raise refusal(key)

    sql = f"\n{node.key.upper()} {'DISTINCT' if node.args.get('distinct') else 'ALL'}\n".join(selects)
    return Relation(f"({sql}{_ending(node, scope, names, place)})", list(zip(names, types, strict=True)))


def query(node: exp.Expr, scope: Scope) -> Relation:
    if isinstance(node, exp.Subquery):
        only(node, "this", "alias")
        return query(node.this, scope)
    if not isinstance(node, exp.Select | exp.SetOperation):
        raise refusal(node)
    named = []
    if clause := node.args.get("with_"):
        if clause.args.get("recursive"):
            raise Untranslatable("WITH RECURSIVE")
        for part in clause.expressions:
            rows, name = renamed(query(part.this, scope), part.args["alias"]), fresh("w")
            named.append(f"{name} AS {rows.sql}")
            scope = replace(scope, relations={**scope.relations, part.alias.lower(): Relation(name, rows.columns)})
    result = _select(node, scope) if isinstance(node, exp.Select) else _set_operation(node, scope)
    return replace(result, sql=f"(WITH {', '.join(named)}\n{result.sql[1:]}") if named else result


def translate_query(sql: str, relations: Mapping[str, Relation], strict: bool = False) -> Relation:
    """Raises Untranslatable. With `strict`, only what agrees with DuckDB for any user's purpose is let through."""
    return renamed(query(parse(sql), Scope(relations, strict, query)), None)
