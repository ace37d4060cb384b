import math

import numpy as np
import pytest
from scipy import stats

from mccheck.estimators import hit_or_miss, integral

NORMAL = stats.norm()


def log_bell(x):
    return -x * x / 2


def bell(x):
    return np.exp(log_bell(x))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("estimator", "truth"),
    [
        (integral(np.sin, -math.pi, 0), -2),
        (integral(lambda p: p[:, 0] * p[:, 1], [0, 1], [2, 4]), 15),
        (integral(lambda p: p.sum(axis=1), 0, [1, 1, 2]), 4),
        (integral([np.square, np.exp], 0, 1), [1 / 3, math.e - 1]),
        (integral(lambda x: x**-0.2, 0, 1), 1.25),
        (integral(lambda x: 1e-250 * x, 0, 2), 2e-250),
        (integral(np.sqrt, 0, 10**30), 2e45 / 3),
        (integral(log_bell, -8, 8, log=True), math.sqrt(2 * math.pi)),
        (integral(lambda x: (x - 1) * bell(x), proposal=stats.t(3)), -math.sqrt(2 * math.pi)),
        (integral([np.square, np.negative], proposal=stats.beta(0.9, 0.9)), [1 / 3, -1 / 2]),
        (integral(lambda x: np.sqrt(x) * np.exp(-x), 0, np.inf, proposal=stats.cauchy()), math.gamma(1.5)),
        (integral(lambda x: np.log(x) - x, low=0, proposal=stats.cauchy(), log=True), 1),
        (integral(np.exp, high=0, proposal=stats.laplace(0, 2)), 1),
        (integral(lambda p: 1, [0, 0], [1, 2], proposal=stats.multivariate_normal([0, 0])), 2),
        (integral(lambda k: 0.5**k, proposal=stats.geom(0.3)), 1),
        (hit_or_miss(lambda p: (p**2).sum(axis=1) <= 1, [-1] * 3, [1] * 3), 4 * math.pi / 3),
    ],
)
def test_is_near_the_truth(estimator, truth, rng):
    estimate = estimator(rng, 20_000)
    assert np.all(np.abs(estimate.value - truth) < 5 * estimate.std_error)
    assert np.all(estimate.std_error < 0.03 * np.abs(truth))
    assert estimate.warnings == ()


def test_a_proposal_in_proportion_to_f_is_exact(rng):
    pair = (lambda rng, n: rng.standard_normal(n), NORMAL.logpdf)
    estimate = integral(lambda x: log_bell(x) - 600, proposal=pair, log=True)(rng, 1000)
    assert estimate.value / math.exp(-600) == pytest.approx(math.sqrt(2 * math.pi), rel=1e-12)
    assert (estimate.ess, estimate.pareto_k) == (pytest.approx(1000), -math.inf)


def test_warns_when_the_proposal_does_not_cover_the_limits(rng):
    with pytest.warns(RuntimeWarning, match="misses part of the support of f"):
        integral(bell, -1, np.inf, proposal=stats.expon())(rng, 100)


def test_a_missed_region_has_an_interval_in_the_boxs_units(rng):
    estimate = hit_or_miss(lambda p: p[:, 0] > 99, [0, 0], [10, 5])(rng, 1000)
    assert estimate.interval() == pytest.approx((0, 50 * 3.8415 / 1003.8415), rel=1e-4)


def test_keeps_its_own_copy_of_the_limits(rng):
    high = np.array([1.0, 1.0])
    estimator = integral(lambda p: p[:, 0], [0, 0], high)
    high *= 100
    assert estimator(rng, 1000).value == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ((1, 0), "low must be below high; got low=1.0, high=0.0"),
        (([0, 2], [1, 2]), "low must be below high"),
        ((0, math.inf), "must be finite, unless integral is given proposal="),
        ((math.nan, 1), "low must be a number.*got nan"),
        ((0, "1"), "high must be a number.*got '1'"),
        (([], []), "low must be a number"),
        (([[0, 0]], [[1, 1]]), "low must be a number or a flat sequence"),
        (([0, 0], [1, 1, 1]), "same length"),
        (([0] * 400, 10), "volume that fits in a float"),
        (([0] * 400, 0.1), "volume that fits in a float"),
    ],
)
@pytest.mark.parametrize("method", [integral, hit_or_miss])
def test_refuses_bad_limits(method, limits, message):
    with pytest.raises((TypeError, ValueError), match=message):
        method(bell, *limits)


def test_refuses_a_missing_or_mismatched_domain(rng):
    with pytest.raises(TypeError, match="needs low and high, or proposal="):
        integral(bell, NORMAL)
    with pytest.raises(ValueError, match="shape of one draw"):
        integral(bell, [0, 0], [1, 1], proposal=NORMAL)(rng, 10)
