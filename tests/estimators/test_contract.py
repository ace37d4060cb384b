"""What holds for every estimator."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from mccheck import estimators
from mccheck.estimators import Estimate


def normal(rng, n):
    return rng.standard_normal(n)


def bell(x):
    return np.exp(-x * x / 2) / np.sqrt(2 * np.pi)


def above_half(x):
    return x > 0.5


WIDE = stats.norm(0, 1.5)
CASES = {
    "mean": (estimators.mean(h=np.square, sampler=normal), 1.0),
    "variance": (estimators.variance(sampler=normal), 1.0),
    "probability": (estimators.probability(event=above_half, sampler=normal), stats.norm.sf(0.5)),
    "integral": (estimators.integral(f=np.square, low=0, high=3), 9.0),
    "integral by proposal": (estimators.integral(f=bell, proposal=WIDE), 1.0),
    "hit_or_miss": (estimators.hit_or_miss(inside=above_half, low=-1, high=3), 2.5),
    "importance": (estimators.importance(h=np.square, density=bell, proposal=WIDE), 1.0),
    "self_normalized": (estimators.self_normalized(h=np.square, density=bell, proposal=WIDE), 1.0),
    "running_mean": (estimators.running_mean(h=np.square, sampler=normal, sizes=[1e9]), 1.0),
}
each = pytest.mark.parametrize("estimator", [estimator for estimator, _ in CASES.values()], ids=CASES)


def test_every_public_estimator_is_a_case():
    named = {estimator.__name__ for estimator, _ in CASES.values()}
    assert named == set(estimators.__all__) - {"Estimate", "sample_size"}


@pytest.mark.parametrize(("estimator", "truth"), CASES.values(), ids=CASES)
def test_is_near_the_truth(estimator, truth, rng):
    estimate = estimator(rng=rng, n=5e4)
    assert isinstance(estimate, Estimate)
    assert estimate.n == 50_000
    assert abs(estimate.value - truth) < 5 * estimate.std_error < 0.05 * truth
    assert estimate.warnings == ()
    assert "from 50,000 draws" in str(estimate)


@each
def test_pickles_and_keeps_no_state(estimator):
    first = estimator(np.random.default_rng(1), 6000)
    again = estimator(np.random.default_rng(1), 6000)
    copied = pickle.loads(pickle.dumps(estimator))(np.random.default_rng(1), 6000)
    assert first == again == copied == pickle.loads(pickle.dumps(first))


@each
def test_memory_does_not_grow_with_n(estimator, rng):
    def peak(n):
        tracemalloc.start()
        try:
            estimator(rng, n)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(1_500_000) < max(1.5 * peak(100_000), 1.5e6)  # one array of all the draws takes 12e6


@each
@pytest.mark.parametrize("n", [0, -5, 2.5, float("nan"), float("inf"), "10", None, True])
def test_refuses_a_bad_n(estimator, n, rng):
    with pytest.raises((ValueError, TypeError), match=rf"^n must be a whole number.*got {n!r}"):
        estimator(rng, n)


@each
def test_one_draw_claims_no_precision(estimator, rng):
    if estimator.__name__ == "variance":
        with pytest.raises(ValueError, match="at least 2; got 1"):
            estimator(rng, 1)
    else:
        estimate = estimator(rng, 1)
        assert np.isfinite(estimate.value)
        assert estimate.std_error == np.inf


def test_a_scipy_law_or_a_box_needs_only_uniforms(rng):
    class OnlyUniforms:
        random = staticmethod(rng.random)

    for name in ["integral", "hit_or_miss", "importance", "self_normalized"]:
        estimator, truth = CASES[name]
        assert estimator(OnlyUniforms(), 20_000).value == pytest.approx(truth, rel=0.05)
