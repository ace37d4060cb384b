"""Evidence short of proof never passes, and right numbers in the wrong places are named as such."""

import math

import numpy as np
import pytest
from scipy import special

from mccheck import check_estimates, check_estimator


def too_narrow(rng, n):
    """Its 95% intervals cover 89%, which 400 replications prove only now and then."""
    value, reach = rng.normal() / math.sqrt(n), special.ndtri(0.945) / math.sqrt(n)
    return value, value - reach, value + reach


def test_a_study_in_doubt_goes_on_until_it_can_tell():
    verdicts = [
        check_estimator(too_narrow, 0.0, replications=400, exponent=None, seed=seed) for seed in range(4)
    ]
    assert {verdict.status for verdict in verdicts} == {"fail"}
    assert 1_600 * 10_000 in {verdict.n for verdict in verdicts}


def test_both_looks_together_keep_alpha_at_the_edge_of_the_band():
    def at_the_edge(rng, n):
        return (0.0, -1.0, 1.0) if rng.random() < 0.94 else (0.0, 1.0, 2.0)

    options = {"replications": 100, "exponent": None, "alpha": 0.01}
    statuses = [check_estimator(at_the_edge, 0.0, seed=seed, **options).status for seed in range(60)]
    assert statuses.count("fail") <= 4  # more has probability 4e-4 at a rate of alpha


def test_a_table_in_doubt_is_inconclusive():
    value = special.ndtri((np.arange(4000) + 0.5) / 4000)
    reach = special.ndtri(0.9615)
    verdict = check_estimates({"estimate": value, "low": value - reach, "high": value + reach}, 0.0)
    assert verdict.status == "inconclusive"
    assert "coverage is outside its band" in str(verdict)


@pytest.mark.parametrize(
    ("arrange", "cause"),
    [
        (lambda value, error: (error, value), "are swapped"),
        (lambda value, error: (value - 1.96 * error, value + 1.96 * error), "two limits"),
        (lambda value, error: (value - 1.96 * error, value, value + 1.96 * error), "(low, value, high)"),
        (lambda value, error: (value, 1.96 * error), "half-width"),
    ],
)
def test_a_tuple_in_the_wrong_order_is_named(arrange, cause):
    verdict = check_estimator(
        lambda rng, n: arrange(rng.normal(3, 0.01), 0.01), 3.0, replications=1000, exponent=None, seed=1
    )
    assert cause in verdict.diagnosis
