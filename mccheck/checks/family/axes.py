"""From Hypothesis strategies to axes that a search can sweep and halve.

Left to itself, Hypothesis draws floats(1e-16, 0.9) almost evenly, and would never try 1e-12. So a plain
range is laid out by orders of magnitude. Of any other strategy only its own examples are known to be
valid: Hypothesis makes a pool of them, and the axis runs through the pool.
"""

import ast
import math
import numbers
import re
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import hypothesis
from hypothesis.errors import HypothesisException
from hypothesis.strategies import SearchStrategy

from mccheck.checks.family.ranges import LARGEST_FLOAT, Range

RANGES: WeakKeyDictionary[SearchStrategy[Any], Range] = WeakKeyDictionary()  # of mccheck.strategies
_POOL = 400
_UNDERSTOOD = {"min_value", "max_value", "exclude_min", "exclude_max", "allow_nan", "allow_infinity"}


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    range: Range  # of the values, or of places in the pool if they are not numbers
    pool: tuple[Any, ...] = ()  # the only values allowed; empty if the whole range is
    numeric: bool = True

    def value(self, position: float, digits: int = 17) -> Any:
        if not self.numeric:
            return self.pool[min(int(position * len(self.pool)), len(self.pool) - 1)]
        if self.pool:
            return min(self.pool, key=lambda member: abs(self.range.position(member) - position))
        return self.range.value(position, digits)

    def position(self, value: Any) -> float:
        if self.numeric:
            return self.range.position(value)
        return (next(place for place, member in enumerate(self.pool) if member is value) + 0.5) / len(
            self.pool
        )

    @property
    def simplest(self) -> Any:
        return self._nearest(self.range.simplest) if self.numeric else self.pool[0]

    @property
    def landmarks(self) -> list[Any]:
        return [self._nearest(mark) for mark in self.range.landmarks] if self.numeric else list(self.pool[:8])

    @property
    def everyday(self) -> tuple[float, float]:
        return self.range.everyday if self.numeric else (0.0, 1.0)

    def _nearest(self, value: float) -> Any:
        return self.value(self.range.position(value)) if self.pool else value


def axes_of(parameters: Any, seed: int) -> tuple[Axis, ...]:
    rule = "parameters must map one or more names to Hypothesis strategies, as in {'p': floats(1e-16, 0.9)}"
    if not isinstance(parameters, Mapping) or not parameters:
        raise (ValueError if isinstance(parameters, Mapping) else TypeError)(
            f"{rule}; got {reprlib.repr(parameters)}"
        )
    axes = []
    for name, strategy in parameters.items():
        if not isinstance(name, str) or not isinstance(strategy, SearchStrategy):
            raise TypeError(f"{rule}; got {reprlib.repr(strategy)} for {name!r}")
        try:
            strategy.validate()
            known = RANGES.get(strategy) or _plain_range(strategy)
            axes.append(Axis(name, known) if known else _pooled(name, strategy, seed))
        except HypothesisException as error:
            raise ValueError(
                f"the strategy for {name!r} must give values; got {strategy!r}: {error}"
            ) from None
    return tuple(axes)


def _plain_range(strategy: SearchStrategy[Any]) -> Range | None:
    """The bounds of floats(...) or integers(...). Only a strategy's repr makes them public."""
    call = re.fullmatch(
        r"(floats|integers)\(([^()]*)\)", re.sub(r"np\.\w+\(([^()]*)\)", r"\1", repr(strategy))
    )
    if call is None:
        return None
    words = [word.split("=") for word in call[2].split(", ") if word]
    try:
        options = {key: None if text.endswith("inf") else ast.literal_eval(text) for key, text in words}
    except (SyntaxError, ValueError):
        return None
    if not options.keys() <= _UNDERSTOOD:
        return None
    whole = call[1] == "integers"
    largest = 2**63 - 1 if whole else LARGEST_FLOAT
    low, high = options.get("min_value"), options.get("max_value")
    low, high = -largest if low is None else low, largest if high is None else high
    if whole:
        return Range(int(min(low, high)), int(max(low, high)), whole=True)
    low = math.nextafter(low, math.inf) if options.get("exclude_min") else float(low)
    return Range(low, math.nextafter(high, -math.inf) if options.get("exclude_max") else float(high))


def _is_number(value: Any) -> bool:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return real and bool(-LARGEST_FLOAT <= value <= LARGEST_FLOAT)


def _pooled(name: str, strategy: SearchStrategy[Any], seed: int) -> Axis:
    seen: dict[str, Any] = {}

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=_POOL,
        phases=[hypothesis.Phase.generate],
        database=None,
        deadline=None,
        derandomize=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(strategy)
    def collect(value: Any) -> None:
        seen.setdefault(repr(value), value)

    collect()
    pool = list(seen.values())  # Hypothesis begins with its simplest
    if all(map(_is_number, pool)):
        return Axis(name, Range(min(pool), max(pool)), tuple(sorted(pool)))
    return Axis(name, Range(0, len(pool) - 1, whole=True), tuple(pool), numeric=False)
