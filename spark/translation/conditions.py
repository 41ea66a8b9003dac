"""Comparisons and logic."""

from collections.abc import Sequence

from sqlglot import exp

from .aggregates import Translate
from .casts import alike, cast
from .datatypes import BOOLEAN, TEXT
from .registry import FUNCTIONS
from .scope import Scope
from .syntax import only, refusal
from .values import Value, common_type, fresh

_COMPARISONS: dict[type, str] = {
    exp.EQ: "=",
    exp.NEQ: "<>",
    exp.LT: "<",
    exp.LTE: "<=",
    exp.GT: ">",
    exp.GTE: ">=",
    exp.NullSafeEQ: "<=>",
}


def _is_filter(node: exp.Expr) -> bool:
    """Whether NULL there has the same effect as false."""
    parent = node.parent
    if isinstance(parent, exp.And | exp.Or | exp.Paren):
        return _is_filter(parent)
    return isinstance(parent, exp.Where | exp.Having | exp.Qualify | exp.Join)


def _in_subquery(node: exp.In, value: Value, scope: Scope) -> str:
    rows, alias = scope.subquery(node.args["query"], scope), fresh("t")
    if len(rows.columns) != 1:
        raise refusal(node)
    ((_, column),) = rows.values(alias)
    common = common_type([value, column], comparing=True)
    sought, source = cast(value, common).sql, f"FROM {rows.sql} AS {alias}"
    found = f"{sought} IN (SELECT {cast(column, common).sql} {source})"
    if _is_filter(node):
        return found
    # Outside a filter, Spark gives false where the answer is unknown.
    has_null = f"(SELECT max({column.sql} IS NULL) {source})"
    unknown = f"{has_null} OR NOT {has_null} AND {sought} IS NULL"
    return f"CASE WHEN {found} THEN true WHEN {unknown} THEN null ELSE false END"


def _like(node: exp.Expr, operands: Sequence[Value]) -> str:
    only(node, "this", "expression", "negate")
    if isinstance(node, exp.ILike):
        operands = [FUNCTIONS["lower"].call("lower", [operand]) for operand in operands]
    text, pattern = (cast(operand, TEXT).sql for operand in operands)
    # Spark's own LIKE takes a backslash for an escape, and fails to match a character beyond 16 bits.
    escaped = rf"regexp_replace({pattern}, '[\\p{{Punct}}&&[^%_]]', '\\\\$0')"
    regex = rf"concat('(?s)\\A', replace(replace({escaped}, '%', '.*'), '_', '.'), '\\z')"
    return f"{text} {'NOT ' if node.args.get('negate') else ''}RLIKE {regex}"


def condition(node: exp.Expr, scope: Scope, translate: Translate) -> str:
    def truth(part: exp.Expr) -> str:
        return cast(translate(part, scope), BOOLEAN).sql

    def compared(*parts: exp.Expr) -> list[str]:
        return alike([translate(part, scope) for part in parts], comparing=True)[0]

    if type(node) in _COMPARISONS:
        return f" {_COMPARISONS[type(node)]} ".join(compared(node.this, node.expression))
    match node:
        case exp.And() | exp.Or():
            return f" {node.key.upper()} ".join(map(truth, node.flatten(unnest=False)))
        case exp.Not():
            return f"NOT {truth(node.this)}"
        case exp.NullSafeNEQ():
            return f"NOT {' <=> '.join(compared(node.this, node.expression))}"
        case exp.Is(expression=exp.Null()):
            return f"{translate(node.this, scope).sql} IS {'NOT ' if node.args.get('negate') else ''}NULL"
        case exp.Is(expression=exp.Boolean()):
            only(node, "this", "expression")
            return f"{truth(node.this)} <=> {truth(node.expression)}"
        case exp.Between():
            only(node, "this", "low", "high")
            value, low, high = compared(node.this, node.args["low"], node.args["high"])
            return f"{value} >= {low} AND {value} <= {high}"
        case exp.In() if node.args.get("query"):
            return _in_subquery(node, translate(node.this, scope), scope)
        case exp.In() if node.expressions:
            value, *listed = compared(node.this, *node.expressions)
            return f"{value} IN ({', '.join(listed)})"
        case exp.Exists():
            return f"EXISTS (SELECT 1 FROM {scope.subquery(node.this, scope).sql})"
        case exp.Like() | exp.ILike():
            return _like(node, [translate(node.this, scope), translate(node.expression, scope)])
    raise refusal(node)
