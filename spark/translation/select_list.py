"""The select list, with its stars spelled out."""

import re
from dataclasses import dataclass, replace

from sqlglot import exp

from .aggregates import AGGREGATES, INTERNAL_AGGREGATES
from .expressions import translate
from .patterns import java_pattern
from .scope import Scope
from .syntax import only, refusal
from .values import Value


@dataclass(frozen=True)
class Item:
    name: str
    value: Value
    # Whether GROUP BY ALL groups by it.
    is_key: bool = True


def _is_key(node: exp.Expr, earlier: list[Item], scope: Scope) -> bool:
    computed = {item.name.lower() for item in earlier if not item.is_key} - {name.lower() for name, _ in scope.columns}
    parts = list(node.walk(prune=lambda part: isinstance(part, exp.Query)))
    columns = [part.name.lower() for part in parts if isinstance(part, exp.Column)]
    calls = {part.name.lower() for part in parts if isinstance(part, exp.Anonymous)}
    return bool(columns) and computed.isdisjoint(columns) and calls.isdisjoint(AGGREGATES | INTERNAL_AGGREGATES)


def _expanded(node: exp.Expr, scope: Scope) -> list[Item]:
    star = node.this if isinstance(node, exp.Column) else node
    only(star, "except_", "replace")
    table = ".".join(part.name for part in node.parts[:-1]).lower() if isinstance(node, exp.Column) else None
    excluded = star.args.get("except_") or []
    if (table and table not in scope.tables) or any(it.table for it in excluded):
        raise refusal(node)
    replaced = {it.alias.lower(): Item(it.alias, translate(it.this, scope)) for it in star.args.get("replace") or []}
    return [
        replaced.get(name.lower(), Item(name, value))
        for name, value in (scope.tables[table] if table else scope.columns)
        if name.lower() not in (it.name.lower() for it in excluded)
    ]


def _matching(pattern: exp.Expr, scope: Scope) -> list[Item]:
    written = translate(pattern, scope).text("an argument of columns()")
    # Names are ASCII, and on those Python reads what passes here as RE2 does.
    java_pattern(written)
    return [Item(name, value) for name, value in scope.columns if re.search(written.replace(r"\z", "$"), name)]


def select_list(select: exp.Select, scope: Scope) -> tuple[list[Item], Scope]:
    """The items, and the scope with their aliases."""
    items: list[Item] = []
    aliases: dict[str, Value] = {}
    scope = replace(scope, aliases=aliases)
    for node in select.expressions:
        if isinstance(node, exp.Star) or (isinstance(node, exp.Column) and node.is_star):
            items += _expanded(node, scope)
            continue
        if isinstance(node, exp.Anonymous) and node.name.lower() == "columns":
            items += _matching(node.expressions[0], scope)
            continue
        body = node.this if isinstance(node, exp.Alias) else node
        value = translate(body, scope)
        name = node.alias or (body.unnest().name if isinstance(body.unnest(), exp.Column) else f"_{len(items)}")
        if not node.alias:
            name = next((known for known, _ in scope.columns if known.lower() == name.lower()), name)
        items.append(Item(name, Value(value.sql, value.type), _is_key(body, items, scope)))
        if node.alias:
            aliases[name.lower()] = value
    return items, scope
