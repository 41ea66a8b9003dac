"""RE2's regular expressions as Java's."""

import re
from dataclasses import dataclass

from .datatypes import Untranslatable

_WORD = "[0-9A-Za-z_]"
_CLASSES = {"d": r"\d", "D": r"\D", "w": r"\w", "W": r"\W", "s": r"[\t\n\f\r ]", "S": r"[^\t\n\f\r ]"}
_ANCHORS = {
    "^": r"\A",
    "$": r"\z",
    r"\A": r"\A",
    r"\z": r"\z",
    r"\b": f"(?:(?<={_WORD})(?!{_WORD})|(?<!{_WORD})(?={_WORD}))",
}
_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f", "v": "\v", "a": "\a"}
# Java 17 has Unicode 13, which lacks the sign of the som.
_CURRENCY = r"[\p{Sc}\x{20c0}]"


@dataclass(frozen=True)
class Pattern:
    java: str
    # After a match, RE2 and Java go on differently with one that is empty.
    may_be_empty: bool


def literally(text: str) -> str:
    return "".join(c if c.isascii() and c.isalnum() else f"\\x{{{ord(c):x}}}" for c in text)


class _Reader:
    def __init__(self, source: str) -> None:
        self.source = self.rest = source

    def take(self, pattern: str) -> str:
        found = re.match(pattern, self.rest, re.DOTALL)
        self.rest = self.rest[found.end() if found else 0 :]
        return found[0] if found else ""

    def refuse(self, what: str) -> Untranslatable:
        return Untranslatable(f"{what} in the regular expression {self.source}")

    def choice(self) -> Pattern:
        branches = [self.sequence()]
        while self.take(r"\|"):
            branches.append(self.sequence())
        return Pattern("|".join(it.java for it in branches), any(it.may_be_empty for it in branches))

    def sequence(self) -> Pattern:
        java, may_be_empty = "", True
        while self.rest and self.rest[0] not in "|)":
            atom = self.atom()
            times = self.take(r"(?:[*+?]|\{\d+(?:,\d*)?\})\??")
            if atom.may_be_empty and times and times[0] != "?":
                raise self.refuse("repeating what can be empty")
            java += atom.java + times
            may_be_empty &= atom.may_be_empty or times.startswith(("*", "?", "{0"))
        return Pattern(java, may_be_empty)

    def atom(self) -> Pattern:
        if anchor := self.take(r"[$^]|\\[Azb]"):
            return Pattern(_ANCHORS[anchor], True)
        if opening := self.take(r"\((?:\?:|(?!\?))"):
            inner = self.choice()
            return Pattern(opening + inner.java + self.take(r"\)"), inner.may_be_empty)
        if odd := self.take(r"\(\?.|[*+?]"):
            raise self.refuse(odd)
        if self.take(r"\."):
            return Pattern(r"[^\n]", False)
        return Pattern(self.members() if self.rest[0] == "[" else self.shorthand() or self.character(), False)

    def members(self) -> str:
        java, first = self.take(r"\[\^?"), True
        while first or not self.take(r"\]"):
            first = False
            if named := self.take(r"\[:\^?\w+:\]"):
                raise self.refuse(named)
            if shorthand := self.shorthand():
                java += shorthand
            else:
                java += self.character() + (f"-{self.character()}" if self.take(r"-(?!\])") else "")
        return java + "]"

    def shorthand(self) -> str:
        if self.take(r"\\p\{Sc\}"):
            return _CURRENCY
        return _CLASSES.get(self.take(r"\\[dDwWsS]")[1:], "")

    def character(self) -> str:
        if code := self.take(r"\\x(?:[0-9a-fA-F]{2}|\{[0-9a-fA-F]+\})"):
            return literally(chr(int(code[2:].strip("{}"), 16)))
        written = self.take(r"\\?.")
        if len(written) == 2 and written[1] in _CONTROLS:
            return literally(_CONTROLS[written[1]])
        if not written or (len(written) == 2 and written[1].isalnum()):
            raise self.refuse(written or "an open [")
        return literally(written[-1])


def java_pattern(source: str, ignore_case: bool = False) -> Pattern:
    reader = _Reader(source)
    ignore_case |= bool(reader.take(r"\(\?i\)"))
    pattern = reader.choice()
    if reader.rest:
        raise reader.refuse(reader.rest[0])
    return Pattern(f"(?{'iu' if ignore_case else ''}:{pattern.java})", pattern.may_be_empty)


def java_replacement(source: str, first_group: int) -> str:
    """`first_group` is the number in Java's pattern of the whole match."""

    def piece(found: re.Match[str]) -> str:
        if found[1]:
            return f"${int(found[1]) + first_group}"
        if found[0] == "\\":
            raise Untranslatable(f"the backslash in the replacement {source}")
        return "\\" + found[0][-1]

    return re.sub(r"\\([0-9])|\\\\|[\\$0-9]", piece, source)
