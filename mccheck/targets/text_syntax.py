"""The grammar of a target given as text. It is parsed into plain data, and nothing is ever evaluated.

    value := number ["/" number] | "string" | word | word(arguments) | [values] | (values) | {value: value}

Python's own parser would not do: ``lambda=3`` is no Python, and deep nesting can crash it.
"""

import math
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

MAX_LENGTH = 4_000_000  # characters
MAX_NESTING = 20
MAX_ITEMS = 100_000  # in one table, list or call
MAX_NUMBER = 400  # characters

Item = TypeVar("Item")

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
            |(?P<word>[^\W\d][\w.]*)
            |(?P<string>"[^"]*"|'[^']*')
            |(?P<mark>\S)
            |(?P<end>\Z))""",
    re.VERBOSE,
)
_TYPOGRAPHY = str.maketrans("−“”‘’", "-\"\"''")
_CONSTANTS = {
    prefix + name: value
    for prefix in ("", "math.", "np.", "numpy.")
    for name, value in (("inf", math.inf), ("infinity", math.inf), ("pi", math.pi))
}
_BOOLEANS = {"true": True, "false": False}


@dataclass(frozen=True)
class Call:
    """``name(args, keywords)``. A bare word is a call with neither."""

    name: str
    args: tuple[Any, ...] = ()
    keywords: tuple[tuple[str, Any], ...] = ()


def parse(text: str) -> Any:
    """The numbers, strings, lists, tuples, dicts and Calls that ``text`` spells."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"it has {len(text):,} characters, and the limit is {MAX_LENGTH:,}")
    parser = _Parser(text.translate(_TYPOGRAPHY))
    value = parser.value(0)
    if parser.kind != "end":
        raise parser.unexpected("the end")
    return value


def shown(value: Any) -> str:
    """A short spelling of parsed data or of text, for messages."""
    text = repr(value)
    if isinstance(value, Call):
        text = value.name if value == Call(value.name) else f"{value.name}(...)"
    return text if len(text) <= 80 else f"{text[:60]} ... {text[-15:]}"


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.end = 0
        self.kind = self.token = ""
        self.advance()

    def advance(self) -> str:
        passed = self.token
        match = _TOKEN.match(self.text, self.end)
        assert match and match.lastgroup  # the last two branches match anything
        self.kind, self.token, self.end = match.lastgroup, match[match.lastgroup], match.end()
        return passed

    def accept(self, mark: str) -> bool:
        found = self.kind == "mark" and self.token == mark
        if found:
            self.advance()
        return found

    def unexpected(self, wanted: str) -> ValueError:
        found = "the end" if self.kind == "end" else shown(self.token)
        hint = "; of arithmetic, only fractions such as 1/6 are read" if self.token in list("+-*^") else ""
        place = self.end - len(self.token) + 1
        return ValueError(f"expected {wanted} at character {place:,}, but found {found}{hint}")

    def value(self, depth: int) -> Any:
        if depth > MAX_NESTING:
            raise ValueError(f"brackets are nested more than {MAX_NESTING} deep, which is the limit")
        if self.accept("["):
            return self.items("]", lambda: self.value(depth + 1))
        if self.accept("("):
            return tuple(self.items(")", lambda: self.value(depth + 1)))
        if self.accept("{"):
            return table(self.items("}", lambda: self.entry(depth + 1)))
        if self.kind == "string":
            return self.advance()[1:-1]
        if self.kind != "word" or self.token.lower() in _CONSTANTS:
            return self.fraction()
        name = self.advance()
        if not self.accept("("):
            return _BOOLEANS.get(name.lower(), Call(name))
        if name == "c":  # R's list
            return self.items(")", lambda: self.value(depth + 1))
        return _call(name, self.items(")", lambda: self.argument(depth + 1)))

    def items(self, closer: str, item: Callable[[], Item]) -> list[Item]:
        found: list[Item] = []
        while not self.accept(closer):
            found.append(item())
            if len(found) > MAX_ITEMS:
                raise ValueError(f"a table or list has over {MAX_ITEMS:,} entries, which is the limit")
            if not self.accept(",") and self.token != closer:
                raise self.unexpected(f"',' or '{closer}'")
        return found

    def entry(self, depth: int) -> tuple[Any, Any]:
        key = self.value(depth)
        if not self.accept(":"):
            raise self.unexpected("':' and a probability")
        return key, self.value(depth)

    def argument(self, depth: int) -> tuple[str | None, Any]:
        value = self.value(depth)
        if isinstance(value, Call) and value == Call(value.name) and self.accept("="):
            return value.name, self.value(depth)
        return None, value

    def fraction(self) -> float:
        top = self.number()
        if not self.accept("/"):
            return top
        bottom = self.number()
        if bottom == 0:
            raise ValueError(f"{top}/0 divides by zero")
        return top / bottom

    def number(self) -> float:
        sign = -1 if self.accept("-") else 1
        if sign == 1:
            self.accept("+")
        if self.kind == "word" and self.token.lower() in _CONSTANTS:
            return sign * _CONSTANTS[self.advance().lower()]
        if self.kind != "number":
            raise self.unexpected("a value")
        digits = self.advance().replace("_", "")
        if len(digits) > MAX_NUMBER:
            raise ValueError(f"a number has {len(digits):,} characters, and the limit is {MAX_NUMBER}")
        if math.isinf(float(digits)):
            raise ValueError(f"{shown(digits)} is too large for a float")
        return sign * (int(digits) if digits.isdigit() else float(digits))


def _call(name: str, arguments: list[tuple[str | None, Any]]) -> Call:
    args: list[Any] = []
    keywords: dict[str, Any] = {}
    for keyword, value in arguments:
        if keyword is None and keywords:
            raise ValueError(f"{shown(value)} needs a keyword, since it follows one")
        if keyword in keywords:
            raise ValueError(f"{keyword} is given twice")
        if keyword is None:
            args.append(value)
        else:
            keywords[keyword] = value
    return Call(name, tuple(args), tuple(keywords.items()))


def table(entries: list[tuple[Any, Any]]) -> dict[Hashable, Any]:
    """A dict from outcome to probability. Unlike a Python literal, it refuses a repeated outcome."""
    found: dict[Hashable, Any] = {}
    for key, probability in entries:
        outcome = _outcome(key)
        if outcome in found:
            raise ValueError(f"the outcome {shown(outcome)} is listed twice")
        found[outcome] = probability
    return found


def _outcome(key: Any) -> Hashable:
    if isinstance(key, tuple | list):
        return tuple(map(_outcome, key))
    if isinstance(key, Call) and key == Call(key.name):
        return key.name
    if isinstance(key, Call | dict):
        raise ValueError(f"an outcome must be a number, a word or a tuple; got {shown(key)}")
    outcome: Hashable = key
    return outcome
