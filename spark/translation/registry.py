"""The scalar functions that have a translation, by their names in DuckDB."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .casts import cast
from .datatypes import Type, Untranslatable
from .values import Value, once

Rule = Callable[..., Value]


@dataclass(frozen=True)
class Function:
    rule: Rule
    # What its first arguments are cast to. None leaves one as it is.
    parameters: Sequence[Type | None]
    # Whether it agrees with DuckDB only in the ways that Lakesmith's own SQL uses it.
    internal: bool

    def call(self, name: str, arguments: Sequence[Value]) -> Value:
        given = list(arguments)
        for index, (argument, wanted) in enumerate(zip(arguments, self.parameters, strict=False)):
            given[index] = cast(argument, wanted) if wanted else argument
        try:
            inspect.signature(self.rule).bind(*given)
        except TypeError:
            raise Untranslatable(f"{name}() with {len(given)} arguments") from None
        return self.rule(*given)


FUNCTIONS: dict[str, Function] = {}


def function(names: str, *parameters: Type | None, internal: bool = False) -> Callable[[Rule], Rule]:
    def register(rule: Rule) -> Rule:
        FUNCTIONS.update(dict.fromkeys(names.split(), Function(rule, parameters, internal)))
        return rule

    return register


def template(names: str, parameters: Sequence[Type], result: Type, sql: str, internal: bool = False) -> None:
    """A function whose translation is `sql`, with {0} for its first argument."""

    @function(names, *parameters, internal=internal)
    def rule(*arguments: Value) -> Value:
        if len(arguments) != len(parameters):
            raise Untranslatable(f"{names.split()[0]}() with {len(arguments)} arguments")
        return Value(once(f"cast({sql} AS {result.spark})".format, *(it.sql for it in arguments)), result)
