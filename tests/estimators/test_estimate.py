import math

import numpy as np
import pytest
from scipy import stats

from mccheck.estimators import Estimate, probability


def share(hits, n):
    return probability(lambda x: x, lambda rng, size: np.arange(size) < hits)(None, n)


def test_intervals_have_the_textbook_widths():
    estimate = Estimate(10.0, 2.0, 100)
    assert estimate.interval() == pytest.approx((10 - 2 * 1.959963984540054, 10 + 2 * 1.959963984540054))
    assert estimate.interval(level=0.5) == pytest.approx(stats.norm(10, 2).interval(0.5))
    assert estimate.chebyshev_interval(0.75) == pytest.approx((6, 14))
    assert estimate.chebyshev_interval()[1] == pytest.approx(10 + 2 * math.sqrt(20))
    assert float(estimate) == 10


@pytest.mark.parametrize("level", [0, 1.0, 95, -0.5, math.nan, "0.95"])
@pytest.mark.parametrize("method", ["interval", "chebyshev_interval"])
def test_refuses_a_bad_level(level, method):
    for estimate in (Estimate(0.0, 1.0, 10), share(3, 10)):
        with pytest.raises((ValueError, TypeError), match=f"^level must be .*got {level!r}"):
            getattr(estimate, method)(level)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (3.14159265, 0.0016, "3.1416 ± 0.0016"),
        (1.0, 0.014, "1.000 ± 0.014"),
        (1.5007e-13, 2.1e-16, "1.5007e-13 ± 2.1e-16"),
        (1e9 + 0.25, 0.011, "1000000000.250 ± 0.011"),
        (0.0, math.inf, "0 ± inf"),
        (np.array([1.0, 20.0]), np.array([0.1, 12.0]), "[1.00 ± 0.1, 20 ± 12]"),
    ],
)
def test_prints_the_digits_that_the_error_supports(value, error, text):
    assert str(Estimate(value, error, 1000)) == f"{text} from 1,000 draws"


@pytest.mark.parametrize("hits", [0, 4, 37, 196, 200])
def test_a_proportion_has_wilsons_interval(hits):
    expected = stats.binomtest(hits, 200).proportion_ci(0.9, method="wilson")
    assert share(hits, 200).interval(0.9) == pytest.approx(tuple(expected), abs=1e-14)


def test_no_hits_leave_room_for_a_rare_event():
    none, every = share(0, 1000), share(1000, 1000)
    assert (none.value, none.std_error) == (0, pytest.approx(1e-3))
    assert none.interval()[0] == 0
    assert (1 - none.interval()[1]) ** 1000 < 0.025  # any p above the interval would have shown
    assert "No hits in 1,000 draws" in str(none)
    assert every.interval() == pytest.approx((1 - none.interval()[1], 1))


def test_a_proportions_exact_coverage_holds_however_rare_the_event():
    n, counts = 200, np.arange(201)
    estimate = probability(lambda x: x[:, None] < counts, lambda rng, size: np.arange(size))(None, n)
    p = np.geomspace(1e-6, 0.5, 1500)[:, None]
    chance = stats.binom.pmf(counts, n, p)
    for (low, high), least in [(estimate.interval(), 0.92), (estimate.chebyshev_interval(), 0.95)]:
        assert (chance * ((low <= p) & (p <= high))).sum(axis=1).min() >= least
