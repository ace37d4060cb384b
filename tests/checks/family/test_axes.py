import math

import numpy as np
import pytest
from hypothesis import find, given, settings
from hypothesis import strategies as st

from mccheck.checks.family.axes import axes_of
from mccheck.checks.family.ranges import Range
from mccheck.strategies import count, positive, probability

QUICK = settings(max_examples=200, derandomize=True, deadline=None, database=None)
FINITE = st.floats(allow_nan=False, allow_infinity=False)


def axis(strategy):
    return axes_of({"x": strategy}, 1)[0]


@QUICK
@given(FINITE, FINITE, st.booleans(), st.floats(0, 1), st.integers(1, 17))
def test_a_range_gives_only_its_own_members(one, other, whole, position, digits):
    low, high = sorted(map(int if whole else float, (one, other)))
    span = Range(low, high, whole)
    for value in (span.value(position, digits), span.simplest, *span.landmarks):
        assert low <= value <= high
        assert isinstance(value, int if whole else float)


@pytest.mark.parametrize(
    ("strategy", "span"),
    [
        (st.floats(1e-16, 0.9), Range(1e-16, 0.9)),
        (st.floats(np.float64(2), 3, exclude_max=True), Range(2.0, math.nextafter(3, 0))),
        (st.floats(0, math.inf, exclude_min=True), Range(5e-324, np.finfo(float).max)),
        (st.integers(1, 10**18 + 1), Range(1, 10**18 + 1, whole=True)),
        (count(5, 50), Range(5, 50, whole=True)),
    ],
)
def test_a_plain_range_is_recognized(strategy, span):
    assert (axis(strategy).range, axis(strategy).pool) == (span, ())


def test_any_other_strategy_gives_only_its_own_examples():
    even = axis(st.integers(1, 1000).map(lambda k: 2 * k))
    assert all(
        value % 2 == 0 for value in [*map(even.value, np.linspace(0, 1, 50)), *even.landmarks, even.simplest]
    )


def test_the_strategies_reach_their_far_ends_in_any_hypothesis_test():
    assert find(positive(), lambda x: 1e-9 < x < 1e-7, settings=QUICK) < 1e-7
    assert find(probability(), lambda p: 1 - 1e-6 < p < 1, settings=QUICK) < 1
    assert isinstance(find(count(), lambda k: k > 10**9, settings=QUICK), int)


@pytest.mark.parametrize(
    "call", [lambda: positive(0), lambda: positive(2, 1), lambda: probability(0.7), lambda: count(-1)]
)
def test_a_bad_range_is_refused(call):
    with pytest.raises(ValueError, match="must be"):
        call()
