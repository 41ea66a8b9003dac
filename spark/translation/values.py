"""Translated expressions, and the pieces that they are put together from."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

from .datatypes import NULL, TEXT, Type, Untranslatable, holds, wider

_numbers = itertools.count(1)
_WORTH_NAMING = 120


@dataclass(frozen=True)
class Value:
    """Spark SQL that can stand as an operand, and its type in DuckDB."""

    sql: str
    type: Type
    # What a literal says. DuckDB lets a literal take the type of what it meets.
    literal: str | int | None = None

    def text(self, what: str) -> str:
        if not isinstance(self.literal, str):
            raise Untranslatable(f"{what} that is not a constant")
        return self.literal

    def number(self, what: str) -> int:
        if not isinstance(self.literal, int):
            raise Untranslatable(f"{what} that is not a constant")
        return self.literal


def fresh(prefix: str) -> str:
    return f"{prefix}{next(_numbers)}"


def quoted(text: str) -> str:
    return "'" + re.sub(r"[\x00-\x1f']", lambda c: f"\\u{ord(c[0]):04x}", text.replace("\\", "\\\\")) + "'"


def text_literal(text: str) -> Value:
    return Value(quoted(text), TEXT, text)


def once(body: Callable[..., str], *operands: str) -> str:
    """`body` of the operands. Where it repeats a long one, a lambda names them, or nested calls would balloon."""
    marks = [fresh("\0") + "\0" for _ in operands]
    sql = body(*marks)
    repeats = any(sql.count(mark) > 1 and len(it) > _WORTH_NAMING for mark, it in zip(marks, operands, strict=True))
    # Spark allows no subquery near a lambda.
    if repeats and not any("(SELECT " in operand or "(WITH " in operand for operand in operands):
        name = fresh("v")
        fields = ", ".join(f"{operand} AS f{index}" for index, operand in enumerate(operands))
        sql = f"transform(array(struct({fields})), {name} -> {sql})[0]"
        operands = tuple(f"{name}.f{index}" for index in range(len(operands)))
    for mark, operand in zip(marks, operands, strict=True):
        sql = sql.replace(mark, operand)
    return f"({sql})"


def fail(*message: str) -> str:
    return f"raise_error(concat({', '.join(message)}))"


def or_null(sql: str) -> str:
    """NULL where `sql` raises an error. The lambda keeps the optimizer from lifting any part of it out."""
    name = fresh("v")
    return f"transform(array(true), {name} -> if({name}, lakesmith_try({sql}), null))[0]"


def common_type(values: Sequence[Value], comparing: bool = False) -> Type:
    firm = reduce(lambda a, b: wider(a, b, comparing), (v.type for v in values if v.literal is None), NULL)
    for value in values:
        if isinstance(value.literal, int) and not (firm.is_integer and holds(firm, value.literal)):
            firm = wider(firm, value.type, comparing)
    return TEXT if firm == NULL and any(value.type == TEXT for value in values) else firm
