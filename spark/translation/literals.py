"""Numbers as they are written, with the types that DuckDB gives them."""

from .datatypes import BIGINT, DOUBLE, HUGEINT, INTEGER, Untranslatable, decimal, holds
from .values import Value


def number(written: str) -> Value:
    whole, point, fraction = written.removeprefix("-").partition(".")
    if "e" in written.lower():
        return Value(f"({written}D)", DOUBLE)
    if len(whole + fraction) > 38:
        raise Untranslatable(f"the number {written}")
    if point:
        kind = decimal(len(whole + fraction), len(fraction))
        return Value(f"cast({written}BD AS {kind.spark})", kind)
    value = int(written)
    kind = next(integer for integer in (INTEGER, BIGINT, HUGEINT) if holds(integer, value))
    sql = {INTEGER: f"({value})" if value < 0 else str(value), BIGINT: f"({value}L)"}
    return Value(sql.get(kind, f"cast({value}BD AS {kind.spark})"), kind, value)
