"""Functions on text, and on the lists that it is split into."""

from .casts import cast
from .datatypes import BIGINT, BOOLEAN, INTEGER, TEXT, Untranslatable, list_of
from .patterns import Pattern, java_pattern, java_replacement
from .registry import function, template
from .to_text import json_object
from .values import Value, once, quoted, text_literal

TEXTS = list_of(TEXT)
_SPACES = text_literal(" \xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))))
_LETTERS = "regexp_extract_all({0}, '(?s).', 0)"
_IOTAS = "".join(c for c in map(chr, range(0x1F80, 0x2000)) if len(c.upper()) > 1 and len(c.title()) == 1)
_ONE_CAPITAL = f"translate(it, 'ß{_IOTAS}', 'ẞ{''.join(map(str.title, _IOTAS))}')"

# DuckDB changes case one character at a time. Spark looks at the neighbours, and may give two characters for one.
template("lower lcase", [TEXT], TEXT, "lower(replace(replace({0}, 'İ', 'i'), 'Σ', 'σ'))")
template(
    "upper ucase",
    [TEXT],
    TEXT,
    "if(length(upper({0})) = length({0}), upper({0}),"
    f" array_join(transform({_LETTERS}, it -> if(length(upper(it)) = 1, upper(it), {_ONE_CAPITAL})), ''))",
)
template("contains", [TEXT, TEXT], BOOLEAN, "contains({0}, {1})")
template("starts_with prefix", [TEXT, TEXT], BOOLEAN, "startswith({0}, {1})")
template("ends_with suffix", [TEXT, TEXT], BOOLEAN, "endswith({0}, {1})")
template("strpos instr", [TEXT, TEXT], BIGINT, "if({1} = '' AND {0} IS NOT NULL, 1, instr({0}, {1}))")
template("replace", [TEXT, TEXT, TEXT], TEXT, "replace({0}, {1}, {2})")
template("repeat", [TEXT, INTEGER], TEXT, "repeat({0}, {1})")
template("left", [TEXT, INTEGER], TEXT, "substr({0}, 1, if({1} < 0, length({0}) + {1}, {1}))")
template("right", [TEXT, INTEGER], TEXT, "if({1} < 0, substr({0}, 1 - {1}), substr({0}, -{1}, {1}))")
template("md5", [TEXT], TEXT, "md5({0})")
template("sha256", [TEXT], TEXT, "sha2({0}, 256)")


@function("lpad", TEXT, INTEGER, TEXT)
def lpad(text: Value, length: Value, padding: Value, name: str = "lpad") -> Value:
    if not padding.text("padding"):
        raise Untranslatable("empty padding")
    return Value(f"{name}({text.sql}, {length.sql}, {padding.sql})", TEXT)


function("rpad", TEXT, INTEGER, TEXT)(lambda text, length, padding: lpad(text, length, padding, "rpad"))

for _name, _side in (("trim", "BOTH"), ("ltrim", "LEADING"), ("rtrim", "TRAILING")):
    function(_name, TEXT, TEXT)(
        lambda text, characters=_SPACES, *, side=_side: Value(f"trim({side} {characters.sql} FROM {text.sql})", TEXT)
    )


@function("chr")
def character(code: Value) -> Value:
    return Value(quoted(chr(code.number("an argument of chr()"))), TEXT)


@function("length len")
def length(of: Value) -> Value:
    return Value(f"cast({'size' if of.type.kind == 'LIST' else 'length'}({of.sql}) AS bigint)", BIGINT)


@function("substr substring", TEXT, INTEGER, INTEGER)
def substring(text: Value, start: Value, count: Value | None = None) -> Value:
    def cut(it: str, start: str, count: str) -> str:
        # A start below zero counts from the end, and a count below zero goes backwards.
        at = f"if({start} < 0, length({it}) + {start}, {start} - 1)"
        first = f"greatest({at} + least({count}, 0), 0)"
        kept = f"substr({it}, {first} + 1, {at} + greatest({count}, 0) - {first})"
        return f"if({start} IS NULL OR {count} IS NULL, null, {kept})"

    if count is None:
        return Value(f"substr({text.sql}, {start.sql})", TEXT)
    if all(isinstance(it.literal, int) and it.literal > 0 for it in (start, count)):
        return Value(f"substr({text.sql}, {start.sql}, {count.sql})", TEXT)
    return Value(once(cut, text.sql, start.sql, count.sql), TEXT)


def _scalars(values: tuple[Value, ...]) -> str:
    return ", ".join(cast(value, TEXT).sql for value in values)


@function("concat")
def concat(*parts: Value) -> Value:
    return Value(f"concat_ws('', {_scalars(parts)})", TEXT)


@function("concat_ws")
def concat_ws(*parts: Value) -> Value:
    return Value(f"concat_ws({_scalars(parts)})", TEXT)


@function("string_split str_split", TEXT, TEXT)
def string_split(text: Value, separator: Value) -> Value:
    def split(it: str, by: str) -> str:
        pieces = f"lakesmith_split({it}, {by})"
        if separator.literal:
            return pieces
        whole = f"WHEN {by} IS NULL AND {it} IS NOT NULL THEN array({it})"
        return f"CASE {whole} WHEN {by} = '' AND {it} <> '' THEN {_LETTERS.format(it)} ELSE {pieces} END"

    return Value(once(split, text.sql, separator.sql), TEXTS)


@function("split_part", TEXT, TEXT, INTEGER)
def split_part(text: Value, separator: Value, index: Value) -> Value:
    if not separator.text("a separator") or index.number("an index of split_part()") == 0:
        raise Untranslatable("split_part() with an empty separator or the index 0")
    return Value(f"split_part({text.sql}, {separator.sql}, {index.sql})", TEXT)


@function("array_to_string", TEXTS, TEXT)
def array_to_string(items: Value, separator: Value) -> Value:
    return Value(f"array_join({items.sql}, {separator.sql})", TEXT)


@function("list_contains", TEXTS, TEXT)
def list_contains(items: Value, item: Value) -> Value:
    return Value(f"array_contains({items.sql}, {item.sql})", BOOLEAN)


@function("json_object", internal=True)
def json_of_pairs(*pairs: Value) -> Value:
    return Value(json_object(list(zip(pairs[::2], pairs[1::2], strict=True))), TEXT)


@function("to_json", internal=True)
def json_of_struct(struct: Value) -> Value:
    def written(it: str) -> str:
        members = enumerate(struct.type.members)
        return json_object([(text_literal(name), Value(f"{it}.f{i}", kind)) for i, (name, kind) in members])

    return Value(once(written, struct.sql), TEXT)


def _pattern(pattern: Value, options: Value | None, allowed: str = "i") -> Pattern:
    letters = options.text("an option of a regular expression") if options else ""
    if set(letters) - set(allowed):
        raise Untranslatable(f"the options '{letters}' of a regular expression")
    return java_pattern(pattern.text("a regular expression"), "i" in letters)


def _repeatable(pattern: Pattern) -> str:
    if pattern.may_be_empty:
        raise Untranslatable("every match of a regular expression that can match nothing")
    return quoted(pattern.java)


@function("regexp_matches", TEXT)
def regexp_matches(text: Value, pattern: Value, options: Value | None = None) -> Value:
    return Value(f"({text.sql} RLIKE {quoted(_pattern(pattern, options).java)})", BOOLEAN)


@function("regexp_full_match", TEXT)
def regexp_full_match(text: Value, pattern: Value, options: Value | None = None) -> Value:
    whole = quoted(rf"\A{_pattern(pattern, options).java}\z")
    return Value(f"({text.sql} RLIKE {whole})", BOOLEAN)


@function("regexp_extract", TEXT)
def regexp_extract(text: Value, pattern: Value, group: Value | None = None) -> Value:
    number = group.number("a group") if group else 0
    return Value(f"regexp_extract({text.sql}, {quoted(_pattern(pattern, None).java)}, {number})", TEXT)


@function("regexp_extract_all", TEXT, internal=True)
def regexp_extract_all(text: Value, pattern: Value, group: Value) -> Value:
    return Value(f"regexp_extract_all({text.sql}, {_repeatable(_pattern(pattern, None))}, {group.sql})", TEXTS)


@function("regexp_replace", TEXT)
def regexp_replace(text: Value, pattern: Value, replacement: Value, options: Value | None = None) -> Value:
    found, written = _pattern(pattern, options, "gi"), replacement.text("a replacement")
    if options and "g" in options.text("an option"):
        java, rewrite = _repeatable(found), java_replacement(written, 0)
    else:
        # Spark replaces every match, so the pattern is tied to the start, and keeps what comes before the first.
        java, rewrite = quoted(rf"\A((?s:.*?))({found.java})"), "$1" + java_replacement(written, 2)
    return Value(f"regexp_replace({text.sql}, {java}, {quoted(rewrite)})", TEXT)
