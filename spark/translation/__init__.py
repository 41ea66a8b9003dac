"""DuckDB's SQL as Spark's, with DuckDB's meaning.

sqlglot parses. Every name is then resolved and every expression given DuckDB's type, because what Spark must be told
depends on the types. Whatever has no rule here is refused, so the rules are the allow-list.
"""
