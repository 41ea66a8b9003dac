"""Functions on dates and timestamps."""

from . import time_formats
from .casts import cast
from .datatypes import BIGINT, DATE, DOUBLE, INTEGER, MICROSECONDS, MONTHS, TEXT, TIMESTAMP, Untranslatable
from .registry import FUNCTIONS, function, template
from .to_text import from_microseconds, microseconds
from .values import Value, once

_IN_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_IN_SECONDS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_PARTS = {
    **{part: f"{part}({{0}})" for part in ("year", "quarter", "month", "hour", "minute", "second")},
    "day dayofmonth": "day({0})",
    "dayofyear": "dayofyear({0})",
    "week weekofyear": "weekofyear({0})",
    "isoyear": "extract(YEAROFWEEK FROM {0})",
    "dayofweek": "dayofweek({0}) - 1",
    "isodow": "weekday({0}) + 1",
}

for _names, _sql in _PARTS.items():
    template(_names, [TIMESTAMP], BIGINT, _sql)
template("epoch", [TIMESTAMP], DOUBLE, f"{microseconds('{0}')} / 1E6")
template("last_day", [DATE], DATE, "last_day({0})")
template("dayname", [TIMESTAMP], TEXT, "date_format({0}, 'EEEE')")
template("monthname", [TIMESTAMP], TEXT, "date_format({0}, 'MMMM')")
template("make_date", [INTEGER, INTEGER, INTEGER], DATE, "make_date({0}, {1}, {2})")
template("make_timestamp", [BIGINT], TIMESTAMP, from_microseconds("{0}"), internal=True)


def _unit(written: str) -> str:
    unit = written.lower().removesuffix("s")
    if unit not in _IN_MONTHS | _IN_SECONDS:
        raise Untranslatable(f"the unit {written}")
    return unit


def interval(amount: Value, written_unit: str) -> Value:
    unit = _unit(written_unit)
    if not amount.type.is_integer:
        raise Untranslatable("an interval that is not a whole number of one unit")
    if unit in _IN_MONTHS:
        return Value(f"({cast(amount, INTEGER).sql} * {_IN_MONTHS[unit]})", MONTHS)
    factor = _IN_SECONDS[unit] * 10**6
    known = amount.literal * factor if isinstance(amount.literal, int) else None
    return Value(f"({cast(amount, BIGINT).sql} * {factor}L)", MICROSECONDS, known)


for _name in ("years", "months", "days", "hours", "minutes"):
    function(f"to_{_name}")(lambda amount, *, unit=_name: interval(amount, unit))


@function("date_part datepart")
def date_part(part: Value, time: Value) -> Value:
    name = part.text("a part of a date").lower()
    name = {"dow": "dayofweek", "doy": "dayofyear"}.get(name, name)
    if name not in " ".join([*_PARTS, "epoch"]).split():
        raise Untranslatable(f"the part {name} of a date")
    return FUNCTIONS[name].call(name, [time])


@function("date_trunc datetrunc", TEXT, TIMESTAMP)
def date_trunc(unit: Value, time: Value) -> Value:
    return Value(f"cast(date_trunc('{_unit(unit.text('a unit'))}', {time.sql}) AS timestamp_ntz)", TIMESTAMP)


@function("date_diff datediff", TEXT, TIMESTAMP, TIMESTAMP)
def date_diff(written: Value, start: Value, end: Value) -> Value:
    """Counts the boundaries that lie between, except that weeks are whole sevens of days."""
    unit = _unit(written.text("a unit"))
    if unit == "week":
        return Value(f"(datediff({end.sql}, {start.sql}) DIV 7)", BIGINT)

    def number(time: str) -> str:
        if unit in _IN_MONTHS:
            return f"(year({time}) * 12 + month({time}) - 1) DIV {_IN_MONTHS[unit]}"
        return f"unix_seconds(date_trunc('{unit}', {time})) DIV {_IN_SECONDS[unit]}"

    return Value(f"({once(number, end.sql)} - {once(number, start.sql)})", BIGINT)


@function("strftime", TIMESTAMP)
def strftime(time: Value, layout: Value) -> Value:
    return Value(time_formats.strftime(time.sql, layout.text("a format")), TEXT)


@function("try_strptime", TEXT)
def try_strptime(text: Value, layout: Value) -> Value:
    return Value(time_formats.strptime(text.sql, layout.text("a format"), lenient=True), TIMESTAMP)


@function("strptime", TEXT)
def strptime(text: Value, layout: Value) -> Value:
    return Value(time_formats.strptime(text.sql, layout.text("a format"), lenient=False), TIMESTAMP)
