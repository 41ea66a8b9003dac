"""DuckDB's types, and what Spark holds each in."""

import re
from dataclasses import dataclass


class Untranslatable(Exception):
    """Its message names the construct."""


@dataclass(frozen=True)
class Type:
    kind: str
    precision: int = 0
    scale: int = 0
    # A struct's fields, or a list's one item.
    members: tuple[tuple[str, "Type"], ...] = ()

    @property
    def is_integer(self) -> bool:
        return self in INTEGERS

    @property
    def is_exact(self) -> bool:
        return self.is_integer or self.kind == "DECIMAL"

    @property
    def is_time(self) -> bool:
        return self in (DATE, TIMESTAMP)

    @property
    def item(self) -> "Type":
        return self.members[0][1]

    @property
    def spark(self) -> str:
        if self.kind in ("DECIMAL", "HUGEINT"):
            return f"decimal({self.precision},{self.scale})"
        if self.kind == "LIST":
            return f"array<{self.item.spark}>"
        if self.kind == "STRUCT":
            return f"struct<{', '.join(f'f{i}: {member.spark}' for i, (_, member) in enumerate(self.members))}>"
        if self in (MONTHS, MICROSECONDS):
            raise Untranslatable("an interval that is not added to a date or a timestamp")
        return {"VARCHAR": "string", "TIMESTAMP": "timestamp_ntz", "NULL": "int"}.get(self.kind, self.kind.lower())

    def __str__(self) -> str:
        if self.kind == "DECIMAL":
            return f"DECIMAL({self.precision},{self.scale})"
        return f"{self.item}[]" if self.kind == "LIST" else self.kind


NULL, BOOLEAN, DOUBLE, TEXT = Type("NULL"), Type("BOOLEAN"), Type("DOUBLE"), Type("VARCHAR")
DATE, TIMESTAMP = Type("DATE"), Type("TIMESTAMP")
TINYINT, SMALLINT, INTEGER = Type("TINYINT", 3), Type("SMALLINT", 5), Type("INTEGER", 10)
BIGINT, HUGEINT = Type("BIGINT", 19), Type("HUGEINT", 38)
# Each with its number of bits.
INTEGERS = {TINYINT: 8, SMALLINT: 16, INTEGER: 32, BIGINT: 64, HUGEINT: 128}
# An interval is carried as a number of one of these.
MONTHS, MICROSECONDS = Type("INTERVAL", 1), Type("INTERVAL", 2)


def decimal(precision: int, scale: int) -> Type:
    return Type("DECIMAL", min(precision, 38), scale)


def list_of(item: Type) -> Type:
    return Type("LIST", members=(("", item),))


def holds(integer: Type, number: int) -> bool:
    return -(1 << INTEGERS[integer] - 1) <= number < 1 << INTEGERS[integer] - 1


def column_type(name: str) -> Type:
    """The type of a lake's column, by its name in the configuration."""
    if sized := re.fullmatch(r"decimal\((\d+), ?(\d+)\)", name):
        return decimal(int(sized[1]), int(sized[2]))
    plain = {str(known).lower(): known for known in (BOOLEAN, INTEGER, BIGINT, DOUBLE, DATE, TIMESTAMP)}
    return TEXT if name == "string" else plain[name]


def wider(a: Type, b: Type, comparing: bool = False) -> Type:
    """The type in which DuckDB brings two others together."""
    if a == b or NULL in (a, b):
        return b if a == NULL else a
    if a.is_integer and b.is_integer:
        return max(a, b, key=lambda integer: integer.precision)
    if a.is_exact and b.is_exact:
        whole, scale = max(a.precision - a.scale, b.precision - b.scale), max(a.scale, b.scale)
        keeps_scale = comparing or a.is_integer or b.is_integer
        return decimal(whole + scale, scale if keeps_scale else min(scale, 38 - whole))
    if a.is_time and b.is_time:
        return TIMESTAMP
    for one, other in ((a, b), (b, a)):
        if (one == DOUBLE and other.is_exact) or (one.is_integer and other == BOOLEAN) or (comparing and other == TEXT):
            return one
    raise Untranslatable(f"mixing {a} and {b} without a cast")
