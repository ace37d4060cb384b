"""Hypothesis strategies for the usual kinds of parameter, spread over orders of magnitude.

They are made for ``check_family``, and work in any Hypothesis test.
"""

from hypothesis import strategies as _strategies

from mccheck import arguments as _arguments
from mccheck.checks.family.axes import RANGES as _RANGES
from mccheck.checks.family.ranges import Range as _Range

__all__ = ["count", "positive", "probability"]


def positive(low: float = 1e-12, high: float = 1e12) -> _strategies.SearchStrategy[float]:
    """Floats from ``low`` to ``high``, with each decade about as likely as any other."""
    low = _arguments.real_number("low", low, above=0.0)
    return _along(_Range(low, _arguments.real_number("high", high, at_least=low)))


def probability(margin: float = 1e-12) -> _strategies.SearchStrategy[float]:
    """Floats from ``margin`` to ``1 - margin``, as often near 1 as near 0. A margin of 0 includes both."""
    margin = _arguments.real_number("margin", margin, at_least=0.0, at_most=0.5)
    return _along(_Range(margin, 1 - margin))


def count(low: int = 1, high: int = 10**12) -> _strategies.SearchStrategy[int]:
    """Integers from ``low`` to ``high``, with each decade about as likely as any other."""
    low = _arguments.whole_number("low", low, at_least=0)
    return _along(_Range(low, _arguments.whole_number("high", high, at_least=low), whole=True))  # type: ignore[return-value]


def _along(span: _Range) -> _strategies.SearchStrategy[float]:
    # Hypothesis favours small integers in a wide range, so the position is built from two narrow ones.
    halves = _strategies.tuples(_strategies.integers(0, 100), _strategies.integers(0, 99))
    strategy = halves.map(lambda pair: span.value((pair[0] + pair[1] / 100) / 100, 4))
    _RANGES[strategy] = span
    return strategy
