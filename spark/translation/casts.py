"""Casts that round, and fail, where DuckDB's do."""

from collections.abc import Sequence

from .datatypes import BOOLEAN, DOUBLE, HUGEINT, NULL, TEXT, Type, Untranslatable
from .doubles import exactly, half_away
from .from_text import from_text
from .to_text import as_text
from .values import Value, common_type, once, or_null


def _decimal_as_double(value: Value) -> str:
    """Past 53 bits DuckDB converts the whole part and the fraction apart, which can round the other way."""
    unit = 10**value.type.scale
    return once(
        lambda x: f"if(abs({x}) <= {2**53}E-{value.type.scale}BD, cast({x} AS double),"
        f" cast({x} - {x} % 1BD AS double) + cast({x} % 1BD * {unit}BD AS double) / {unit}D)",
        value.sql,
    )


def _converted(value: Value, to: Type) -> str:
    given, sql = value.type, value.sql
    if given == DOUBLE and to.kind == "DECIMAL":
        return f"{exactly(half_away(f'{sql} * 1E{to.scale}'))} * 1E-{to.scale}BD"
    if given == DOUBLE and to.is_integer:
        return exactly(f"rint({sql})")
    if given.kind == "DECIMAL" and to.is_integer:
        return f"round({sql}, 0)"
    if given.kind == "DECIMAL" and to == DOUBLE and given.precision > 15 and given.scale > 0:
        return _decimal_as_double(value)
    numbers = all(side.is_exact or side in (DOUBLE, BOOLEAN) for side in (given, to))
    if numbers or given == NULL or (given.is_time and to.is_time):
        return sql
    raise Untranslatable(f"a cast of {given} to {to}")


def cast(value: Value, to: Type, lenient: bool = False) -> Value:
    if value.type == to:
        return value
    if to == TEXT:
        return Value(as_text(value), to)
    if value.type == TEXT:
        return Value(from_text(value, to, lenient), to)
    sql = f"cast({_converted(value, to)} AS {to.spark})"
    return Value(or_null(sql) if lenient else sql, to, value.literal if to.is_integer and to != HUGEINT else None)


def alike(values: Sequence[Value], comparing: bool = False) -> tuple[list[str], Type]:
    """The values in their common type."""
    common = common_type(values, comparing)
    return [cast(value, common).sql for value in values], common
