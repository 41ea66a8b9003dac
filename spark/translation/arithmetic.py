"""The arithmetic operators."""

from .casts import alike, cast
from .datatypes import (
    BIGINT,
    DATE,
    DOUBLE,
    HUGEINT,
    INTEGER,
    MICROSECONDS,
    MONTHS,
    NULL,
    TIMESTAMP,
    Type,
    Untranslatable,
    decimal,
)
from .to_text import from_microseconds, microseconds
from .values import Value, common_type, once


def _on_times(operator: str, a: Value, b: Value) -> Value:
    if operator == "+" and b.type.is_time:
        a, b = b, a
    if operator in ("+", "-") and a.type.is_time:
        if b.type == MONTHS:
            return Value(f"({cast(a, TIMESTAMP).sql} {operator} make_ym_interval(0, {b.sql}))", TIMESTAMP)
        if b.type == MICROSECONDS:
            return Value(from_microseconds(f"{microseconds(a.sql)} {operator} {b.sql}"), TIMESTAMP)
        if a.type == DATE and b.type.is_integer:
            return Value(f"date_add({a.sql}, {operator}{cast(b, INTEGER).sql})", DATE)
        if a.type == b.type == DATE:
            return Value(f"cast(datediff({a.sql}, {b.sql}) AS bigint)", BIGINT)
    raise Untranslatable(f"{a.type} {operator} {b.type}")


def _decimal_result(operator: str, a: Type, b: Type) -> Type:
    widest = max(a.precision, b.precision)
    if operator == "*":
        precision, scale = a.precision + b.precision, a.scale + b.scale
    else:
        scale = max(a.scale, b.scale)
        precision = max(a.precision - a.scale, b.precision - b.scale) + scale + (operator != "%")
    if operator == "%":
        return DOUBLE if precision > 38 else decimal(precision, scale)
    # DuckDB stays within 64 bits where its operands do, and raises an error on overflow.
    return decimal(18 if widest <= 18 < precision and (operator != "*" or scale < 18) else precision, scale)


def _on_doubles(operator: str, a: Value, b: Value) -> str:
    x, y = cast(a, DOUBLE).sql, cast(b, DOUBLE).sql
    if operator == "//":
        return f"try_divide({x}, {y})"
    if operator in ("+", "-", "*") or b.literal not in (None, 0):
        return f"({x} {operator} {y})"
    # IEEE 754 has an answer for a zero divisor, where Spark raises an error.
    if operator == "/":
        return once(lambda x, y: f"if({y} = 0, {x} * pow({y}, -1), {x} / {y})", x, y)
    return once(lambda x, y: f"if({y} = 0, {x} * double('nan'), {x} % {y})", x, y)


def arithmetic(operator: str, a: Value, b: Value) -> Value:
    if not all(side.type.is_exact or side.type in (DOUBLE, NULL) for side in (a, b)):
        return _on_times(operator, a, b)
    result = common_type([a, b])
    if result.kind == "DECIMAL" and NULL not in (a.type, b.type):
        result = _decimal_result(operator, a.type, b.type)
    if result == DOUBLE or operator == "/" or (operator == "//" and not result.is_integer):
        return Value(_on_doubles(operator, a, b), DOUBLE)
    if result.is_integer:
        (x, y), _ = alike([a, b])
    else:
        x, y = (f"cast({side.sql} AS {decimal(side.type.precision or 1, side.type.scale).spark})" for side in (a, b))
    if operator == "//" and result == HUGEINT:
        sql = once(lambda x, y: f"try_divide({x} - try_mod({x}, {y}), {y})", x, y)
    elif operator == "//":
        sql = f"{x} DIV nullif({y}, 0)"
    else:
        sql = f"{x} % nullif({y}, 0)" if operator == "%" else f"{x} {operator} {y}"
    return Value(f"cast({sql} AS {result.spark})", result)
