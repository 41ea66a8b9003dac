"""Parsing, and reading the parts of the tree that are no expressions."""

from sqlglot import exp
from sqlglot.dialects.duckdb import DuckDB
from sqlglot.errors import SqlglotError
from sqlglot.parsers.duckdb import DuckDBParser

from . import datatypes
from .datatypes import Type, Untranslatable

_TYPES = {
    "BOOLEAN": datatypes.BOOLEAN,
    "TINYINT": datatypes.TINYINT,
    "SMALLINT": datatypes.SMALLINT,
    "INT": datatypes.INTEGER,
    "BIGINT": datatypes.BIGINT,
    "DOUBLE": datatypes.DOUBLE,
    "TEXT": datatypes.TEXT,
    "DATE": datatypes.DATE,
    "TIMESTAMPNTZ": datatypes.TIMESTAMP,
}


class _Parser(DuckDBParser):
    """Leaves every call under the name and with the arguments that it was written with."""

    FUNCTIONS = {}
    EXTRACT_FUNCTIONS = {}
    FUNCTION_PARSERS = {name: DuckDBParser.FUNCTION_PARSERS[name] for name in ("CAST", "TRY_CAST", "EXTRACT")}


def parse(sql: str) -> exp.Expr:
    dialect = DuckDB()
    try:
        (tree,) = filter(None, _Parser(dialect=dialect).parse(dialect.tokenize(sql), sql))
    except SqlglotError as error:
        raise Untranslatable(f"SQL that sqlglot cannot parse ({str(error).splitlines()[0]})") from error
    return tree


def refusal(node: exp.Expr) -> Untranslatable:
    written = " ".join(node.sql("duckdb", normalize_functions=False, comments=False).split())
    return Untranslatable(written if len(written) <= 80 else f"{written[:77]}...")


def only(node: exp.Expr, *understood: str) -> None:
    """Refuses a node that has any other part, which would otherwise be dropped without a word."""
    for name, part in node.args.items():
        if part and name not in understood:
            first = part[0] if isinstance(part, list) else part
            raise refusal(first if isinstance(first, exp.Expr) else node)


def type_of(node: exp.Expr) -> Type:
    if node.this == exp.DType.DECIMAL:
        precision, scale = [*(int(it.name) for it in node.expressions), 0][:2]
        return datatypes.decimal(precision, scale)
    if node.expressions or getattr(node.this, "name", "") not in _TYPES:
        raise Untranslatable(f"the type {node.sql('duckdb')}")
    return _TYPES[node.this.name]
