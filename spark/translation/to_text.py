"""Values as the text that DuckDB writes for them. Surrogate keys are hashes of this text."""

from collections.abc import Sequence

from .datatypes import BOOLEAN, DATE, DOUBLE, NULL, TEXT, TIMESTAMP, Untranslatable
from .values import Value, fresh, once, quoted

# DuckDB's infinities, as days and as microseconds. Parquet files hold them so.
LAST_DAY, LAST_MICROSECOND = 2**31 - 1, 2**63 - 1


def microseconds(timestamp: str) -> str:
    return f"unix_micros(cast({timestamp} AS timestamp))"


def from_microseconds(number: str) -> str:
    return f"cast(timestamp_micros({number}) AS timestamp_ntz)"


def _shortest(x: str) -> str:
    """`d.ddde+XX` with the fewest digits that give the double back. Java 17's own text sometimes has more."""
    digits, form = fresh("v"), fresh("v")
    tried = f"sequence(if({x} < 2.3E-308, 0, 14), 16)"
    forms = f"transform({tried}, {digits} -> format_string(concat('%.', {digits}, 'e'), {x}))"
    return f"filter({forms}, {form} -> cast({form} AS double) = {x})[0]"


def _double(sql: str, json: bool = False) -> str:
    least, most, nan, infinity = (-6, 20, "NaN", "Infinity") if json else (-4, 15, "nan", "inf")

    def laid_out(digits: str, power: str) -> str:
        exponent = power if json else f"format_string('%+03d', {power})"
        return (
            f"CASE WHEN {power} < {least} OR {power} > {most}"
            f" THEN concat(left({digits}, 1), if(length({digits}) > 1, '.', ''), substr({digits}, 2), 'e', {exponent})"
            f" WHEN {power} < 0 THEN concat('0.', repeat('0', -1 - {power}), {digits})"
            f" ELSE concat(rpad({digits}, {power} + 1, '0'), '.',"
            f" if(length({digits}) > {power} + 1, substr({digits}, {power} + 2), '0')) END"
        )

    def from_form(form: str) -> str:
        digits = f"trim(TRAILING '0' FROM replace(substring_index({form}, 'e', 1), '.', ''))"
        return once(laid_out, digits, f"cast(substring_index({form}, 'e', -1) AS int)")

    return once(
        lambda x: f"CASE WHEN {x} = 0 OR abs({x}) BETWEEN 1E-3 AND 9E6 THEN cast({x} AS string)"
        f" WHEN isnan({x}) THEN '{nan}' WHEN {x} IS NOT NULL THEN concat(if({x} < 0, '-', ''),"
        f" if(abs({x}) = double('inf'), '{infinity}', {once(from_form, _shortest(f'abs({x})'))})) END",
        sql,
    )


def _time(value: Value) -> str:
    def written(t: str) -> str:
        number, last = (f"unix_date({t})", LAST_DAY) if value.type == DATE else (microseconds(t), LAST_MICROSECOND)
        rest = f"regexp_replace(cast({t} AS string), '^-?[0-9]+(-..-..)', '$1 (BC)')"
        return (
            f"CASE {number} WHEN {last} THEN 'infinity' WHEN -{last} THEN '-infinity'"
            f" ELSE if(year({t}) < 1, concat(format_string('%04d', 1 - year({t})), {rest}),"
            f" trim(LEADING '+' FROM cast({t} AS string))) END"
        )

    return once(written, value.sql)


def as_text(value: Value) -> str:
    kind = value.type
    if kind == DOUBLE:
        return _double(value.sql)
    if kind in (DATE, TIMESTAMP):
        return _time(value)
    if not (kind.is_exact or kind in (BOOLEAN, NULL, TEXT)):
        raise Untranslatable(f"the text of a {kind}")
    plain = f"cast({value.sql} AS string)"
    return f"replace({plain}, '0.', '.')" if kind.kind == "DECIMAL" and kind.precision == kind.scale else plain


def _json(value: Value) -> str:
    if value.type == TEXT:
        return once(lambda array: f"substr({array}, 2, length({array}) - 2)", f"to_json(array({value.sql}))")
    if value.type.is_time:
        written = f"concat('\"', {as_text(value)}, '\"')"
    elif value.type == DOUBLE or (value.type.kind == "DECIMAL" and value.type.precision <= 15):
        written = _double(f"cast({value.sql} AS double)", json=True)
    else:
        written = as_text(value)
    return f"coalesce({written}, 'null')"


def json_object(members: Sequence[tuple[Value, Value]]) -> str:
    pairs = ", ".join(f"concat({_json(key)}, ':', {_json(value)})" for key, value in members)
    return f"concat({quoted('{')}, concat_ws(',', {pairs}), {quoted('}')})"
