"""Aggregates and window functions."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from sqlglot import exp

from .casts import cast
from .datatypes import BIGINT, BOOLEAN, DOUBLE, HUGEINT, INTEGER, MICROSECONDS, Type, Untranslatable, decimal, list_of
from .scope import Scope
from .syntax import only, refusal
from .to_text import microseconds
from .values import Value

Translate = Callable[[exp.Expr, Scope], Value]

AGGREGATES = {"count", "sum", "avg", "min", "max", "bool_and", "bool_or", "arg_min", "arg_max"}
# Their results depend on the order in which rows happen to come.
INTERNAL_AGGREGATES = {"any_value", "list"}
RANKS = {"row_number": BIGINT, "rank": BIGINT, "dense_rank": BIGINT, "percent_rank": DOUBLE, "cume_dist": DOUBLE}
NEIGHBOURS = {"lag", "lead", "first_value", "last_value"}


def direction(term: exp.Expr) -> str:
    only(term, "this", "desc", "nulls_first")
    return f"{'DESC' if term.args.get('desc') else 'ASC'} NULLS {'FIRST' if term.args.get('nulls_first') else 'LAST'}"


def _aggregate(name: str, arguments: Sequence[Value], call: Callable[..., str]) -> Value:
    """`call` writes a Spark aggregate with the DISTINCT and the OVER that the original has."""
    value, kind = arguments[0].sql, arguments[0].type
    if len(arguments) != (2 if name.startswith("arg_") else 1):
        raise Untranslatable(f"{name}() with {len(arguments)} arguments")
    if name == "count":
        return Value(call("count", value), BIGINT)
    if name in ("sum", "avg") and kind == DOUBLE:
        return Value(call(name, value), DOUBLE)
    if name in ("sum", "avg"):
        total = decimal(38, kind.scale) if kind.kind == "DECIMAL" else HUGEINT
        summed = call("sum", value if kind == INTEGER or kind.kind == "DECIMAL" else cast(arguments[0], total).sql)
        if name == "sum":
            return Value(f"cast({summed} AS {total.spark})", total)
        unit = 10**kind.scale
        return Value(f"try_divide(cast({summed} * {unit}BD AS double), {call('count', value)} * {unit}D)", DOUBLE)
    if name.startswith("arg_"):
        return Value(call(f"{name[4:]}_by", value, f"if({value} IS NULL, null, {arguments[1].sql})"), kind)
    if name == "list":
        return Value(f"nullif({call('collect_list', value)}, array())", list_of(kind))
    return Value(call("max" if name == "any_value" else name, value), kind)


def _bound(spec: exp.Expr, end: str, offset: Callable[[exp.Expr], int]) -> str:
    bound = spec.args.get(end) or "CURRENT ROW"
    return f"{bound if isinstance(bound, str) else offset(bound)} {spec.args.get(f'{end}_side') or ''}"


def _over(window: exp.Expr, name: str, scope: Scope, translate: Translate) -> str:
    parts = dict(window.args)
    only(window, "this", "alias", "over", "partition_by", "order", "spec")
    while base := parts.pop("alias", None):
        inherited = scope.windows[base.name.lower()].args
        parts = {**inherited, **{key: part for key, part in parts.items() if part}}
    terms = parts["order"].expressions if parts.get("order") else []
    spec = parts.get("spec")
    by_rows = spec is not None and spec.args["kind"].lower() == "rows"
    if scope.strict and not terms and (by_rows or name in NEIGHBOURS | {"row_number"}):
        raise Untranslatable(f"{name}() over rows in no order")
    keys = [translate(term.this, scope) for term in terms]

    def offset(bound: exp.Expr) -> int:
        distance = translate(bound, scope)
        number = distance.number("a bound of a window")
        if not by_rows and distance.type == MICROSECONDS:
            keys[0] = Value(microseconds(translate(terms[0].this, scope).sql), BIGINT)
        elif not by_rows and not keys[0].type.is_integer:
            raise Untranslatable(f"a RANGE over {keys[0].type}")
        return number

    frame = ""
    if spec and name not in {*RANKS, "lag", "lead"}:
        only(spec, "kind", "start", "start_side", "end", "end_side")
        frame = f" {spec.args['kind']} BETWEEN {_bound(spec, 'start', offset)} AND {_bound(spec, 'end', offset)}"
    order = ", ".join(f"{key.sql} {direction(term)}" for key, term in zip(keys, terms, strict=True))
    order = order or ("0" if frame or name not in AGGREGATES else "")
    partition = ", ".join(translate(key, scope).sql for key in parts.get("partition_by") or [])
    return f" OVER ({partition and f'PARTITION BY {partition} '}{order and f'ORDER BY {order}'}{frame})"


def _neighbour(name: str, arguments: Sequence[Value], nulls: str, over: str) -> Value:
    kind: Type = arguments[0].type
    rest = [str(it.number(f"an offset of {name}()")) for it in arguments[1:2]]
    rest += [cast(it, kind).sql for it in arguments[2:]]
    return Value(f"({name}({', '.join([arguments[0].sql, *rest])}){nulls}{over})", kind)


def aggregate(node: exp.Expr, scope: Scope, translate: Translate) -> Value:
    """A call with its FILTER and its OVER, if it has them."""
    window = node if isinstance(node, exp.Window) else None
    node = node.this if window else node
    condition = node.expression.this if isinstance(node, exp.Filter) else None
    node = node.this if condition else node
    if not isinstance(node, exp.Anonymous):
        raise refusal(node)
    name, written = node.name.lower(), list(node.expressions)
    over = _over(window, name, scope, translate) if window else ""
    scope = scope if window else replace(scope, shadows={})
    distinct = nulls = ""
    if written and isinstance(written[0], exp.Distinct):
        distinct, written = "DISTINCT ", [*written[0].expressions, *written[1:]]
    if written and isinstance(written[0], exp.IgnoreNulls) and name.endswith("_value"):
        nulls, written = " IGNORE NULLS", [written[0].this]
    if name in RANKS and not written:
        return Value(f"cast({name}(){over} AS {RANKS[name].spark})", RANKS[name])
    if name not in AGGREGATES | NEIGHBOURS and (scope.strict or name not in INTERNAL_AGGREGATES):
        raise Untranslatable(f"the function {name}()")
    counts_rows = name == "count" and (not written or isinstance(written[0], exp.Star))
    arguments = [Value("1", INTEGER)] if counts_rows else [translate(it, scope) for it in written]
    if name in NEIGHBOURS:
        return _neighbour(name, arguments, nulls, over)
    if condition:
        # Spark's own FILTER works in no window.
        kept = cast(translate(condition, scope), BOOLEAN).sql
        arguments[0] = Value(f"if({kept}, {arguments[0].sql}, null)", arguments[0].type)
    return _aggregate(name, arguments, lambda spark, *given: f"({spark}({distinct}{', '.join(given)}){over})")
