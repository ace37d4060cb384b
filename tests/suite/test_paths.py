from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mccheck.estimators import Estimate
from mccheck.suite.paths import exponential_path, indicator_path

SIZES = np.array([10, 100, 10_000, 1_000_000])
STEPS = np.diff(SIZES, prepend=0)
CHANCES = np.array([0.5, 0.9999])


def exponential(rng, alpha, fault=1.0):
    means = rng.gamma(STEPS, fault / 5).cumsum() / SIZES
    return exponential_path(Estimate(means, means / np.sqrt(SIZES), SIZES), 5, name="", alpha=alpha, seed=0)


def indicators(rng, alpha, fault=1.0):
    shares = rng.binomial(STEPS[:, None], 1 - (1 - CHANCES) * fault).cumsum(axis=0) / SIZES[:, None]
    path = Estimate(shares, np.sqrt(shares * (1 - shares) / SIZES[:, None]), SIZES)
    return indicator_path(path, CHANCES, name="", alpha=alpha, seed=0)


@pytest.mark.parametrize("judge", [exponential, indicators])
@pytest.mark.parametrize("fault", [0.99, 1.01])
def test_catches_an_error_of_one_percent(judge, fault):
    assert judge(np.random.default_rng(1), 1e-6, fault).status == "fail"


@pytest.mark.parametrize("judge", [exponential, indicators])
def test_false_alarms_stay_within_alpha(judge):
    rng = np.random.default_rng(2)
    alarms = sum(not judge(rng, 0.1) for _ in range(600))
    assert 0 < alarms <= stats.binom.isf(1e-4, 600, 0.1)


def test_nan_does_not_pass():
    path = Estimate(np.full(4, 0.2), np.full(4, 0.01), SIZES)
    assert exponential_path(path, 5, name="", alpha=1e-6, seed=0).plots[0].kind == "running_mean"
    broken = replace(path, value=np.array([0.2, np.nan, 0.2, 0.2]))
    assert exponential_path(broken, 5, name="", alpha=1e-6, seed=0).status == "fail"
