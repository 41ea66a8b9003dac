"""strftime and strptime. Spark's patterns differ in what they let through, so each code is spelled out."""

import re

from .datatypes import Untranslatable
from .patterns import literally
from .to_text import LAST_MICROSECOND, from_microseconds, microseconds
from .values import fail, once, quoted

_MONTHS = "january february march april may june july august september october november december".split()
_SPACE = r"[ \t\n\x0b\f\r]"
# DuckDB reads these under any format. Its try_strptime then forgets which it was.
_WORDS = {"epoch": 0, "infinity": LAST_MICROSECOND, "-infinity": -LAST_MICROSECOND}
_YEAR_1900 = -2_208_988_800_000_000
_WRITTEN = {
    **{"m": "MM", "-m": "M", "d": "dd", "-d": "d", "H": "HH", "-H": "H", "I": "hh", "-I": "h", "M": "mm", "S": "ss"},
    **{"f": "SSSSSS", "g": "SSS", "p": "a", "b": "MMM", "B": "MMMM", "a": "EEE", "A": "EEEE", "j": "DDD"},
}
# What each code fills, and what it reads. Like DuckDB, a number takes every digit that it can and gives none back.
_READ = {
    "Y": ("year", "[0-9]{1,4}+"),
    "y": ("year", "[0-9]{1,2}+"),
    "m": ("month", "[0-9]{1,2}+"),
    "b": ("month", f"(?i:{'|'.join(month[:3] for month in _MONTHS)})"),
    "B": ("month", f"(?i:{'|'.join(_MONTHS)})"),
    "d": ("day", "[0-9]{1,2}+"),
    "H": ("hour", "[0-9]{1,2}+"),
    "I": ("hour", "[0-9]{1,2}+"),
    "M": ("minute", "[0-9]{1,2}+"),
    "S": ("second", "[0-9]{1,2}+"),
    "f": ("fraction", "[0-9]{1,6}+"),
    "g": ("fraction", "[0-9]{1,3}+"),
    "p": ("half", "(?i:[ap]m)"),
}


def _pieces(layout: str) -> list[tuple[str, str]]:
    """Each a code, or else some text."""
    return [("", "%") if code == "%" else (code, text) for code, text in re.findall(r"%(-?.)|([^%]+)", layout, re.S)]


def strftime(timestamp: str, layout: str) -> str:
    def piece(t: str, code: str, text: str) -> str:
        if code == "Y":
            return f"format_string(if(year({t}) < 0, '%d', '%04d'), year({t}))"
        if code == "y":
            return f"format_string('%02d', abs(year({t})) % 100)"
        if code and code not in _WRITTEN:
            raise Untranslatable(f"%{code} in the format {layout}")
        return f"date_format({t}, '{_WRITTEN[code]}')" if code else quoted(text)

    pieces = _pieces(layout)
    return once(lambda t: f"if({t} IS NULL, null, concat({', '.join(piece(t, *it) for it in pieces)}))", timestamp)


def _reading(layout: str) -> tuple[str, list[str]]:
    """A pattern for the whole text, and the code of each of its groups."""
    pattern, codes = "", list[str]()
    for written, text in _pieces(layout):
        code = written.removeprefix("-")
        if not code:
            pattern += f"{_SPACE}++".join(map(literally, re.split(f"{_SPACE}+", text)))
        elif code not in _READ or any(_READ[code][0] == _READ[other][0] for other in codes):
            raise Untranslatable(f"%{written} in the format {layout}")
        else:
            pattern += f"({_READ[code][1]})"
            codes.append(code)
    if ("I" in codes) != ("p" in codes):
        raise Untranslatable(f"one of %I and %p without the other in the format {layout}")
    return rf"\A{_SPACE}*+{pattern}{_SPACE}*+\z", codes


def strptime(text: str, layout: str, lenient: bool) -> str:
    pattern, codes = _reading(layout)

    def timestamp(it: str) -> str:
        found = {code: f"regexp_extract({it}, {quoted(pattern)}, {group})" for group, code in enumerate(codes, 1)}
        number = {code: f"cast({sql} AS int)" for code, sql in found.items()}
        year, month, hour = number.get("Y", "1900"), number.get("m", "1"), number.get("H", "0")
        if "y" in found:
            year = f"1969 + ({number['y']} + 31) % 100"
        if name := found.get("b") or found.get("B"):
            names = ", ".join(quoted(month[:3]) for month in _MONTHS)
            month = f"cast(array_position(array({names}), lower(left({name}, 3))) AS int)"
        if "I" in found:
            hour = f"if({number['I']} BETWEEN 1 AND 12, {number['I']} % 12, null)"
            hour += f" + if(lower({found['p']}) = 'pm', 12, 0)"
        fraction = found.get("f") or found.get("g") or "''"
        # Spark would take 60 for a leap second.
        rest = f"{number.get('d', '1')}, {hour}, {number.get('M', '0')}, nullif({number.get('S', '0')}, 60)"
        whole = microseconds(f"try_make_timestamp_ntz({year}, {month}, {rest})")
        value = from_microseconds(f"{whole} + cast(rpad({fraction}, 6, '0') AS int)")
        read = f"CASE WHEN {it} RLIKE {quoted(pattern)} THEN {value}"
        for word, instant in _WORDS.items():
            alone = quoted(rf"(?i)\A{_SPACE}*{word}{_SPACE}*\z")
            read += f" WHEN {it} RLIKE {alone} THEN {from_microseconds(f'{_YEAR_1900 if lenient else instant}L')}"
        error = fail("'Could not parse \"'", it, quoted(f'" as {layout}'))
        return f"{read} END" if lenient else f"coalesce({read} END, if({it} IS NULL, null, {error}))"

    return once(timestamp, text)
