"""Values as the text that DuckDB writes for them. Surrogate keys are hashes of this text."""

from collections.abc import Sequence

from .datatypes import BOOLEAN, DATE, DOUBLE, NULL, TEXT, TIMESTAMP, Untranslatable
from .doubles import double_text
from .values import Value, once, quoted

# DuckDB's infinities, as days and as microseconds. Parquet files hold them so.
LAST_DAY, LAST_MICROSECOND = 2**31 - 1, 2**63 - 1


def microseconds(timestamp: str) -> str:
    return f"unix_micros(cast({timestamp} AS timestamp))"


def from_microseconds(number: str) -> str:
    return f"cast(timestamp_micros({number}) AS timestamp_ntz)"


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
        return double_text(value.sql)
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
        written = double_text(f"cast({value.sql} AS double)", json=True)
    else:
        written = as_text(value)
    return f"coalesce({written}, 'null')"


def json_object(members: Sequence[tuple[Value, Value]]) -> str:
    pairs = ", ".join(f"concat({_json(key)}, ':', {_json(value)})" for key, value in members)
    return f"concat({quoted('{')}, concat_ws(',', {pairs}), {quoted('}')})"
