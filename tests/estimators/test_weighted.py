import math
import warnings

import numpy as np
import pytest
from scipy import stats

from mccheck.estimators import importance, self_normalized
from mccheck.estimators.weights import Weights, pareto_k

pytestmark = pytest.mark.filterwarnings("error")

N = 30_000  # three blocks
NORMAL, CAUCHY = stats.norm(), stats.cauchy(1, 1)


def itself(x):
    return x


def log_posterior(x):
    return -((x - 2) ** 2) / 2 - np.log1p(x * x)


def summary(logs):
    weights = Weights(len(logs))
    for block in np.array_split(logs, 7):
        weights.add(block)
    return weights.diagnostics()


@pytest.mark.parametrize("order", [np.asarray, np.sort])  # sorted, the largest weight keeps changing
def test_both_equal_their_formulas_on_the_same_draws(order, rng, replay):
    x = order(CAUCHY.rvs(N, random_state=rng))
    w, h = np.exp(log_posterior(x)) / CAUCHY.pdf(x), np.array([x, np.cos(x)])
    plain = importance([itself, np.cos], log_posterior, (replay(x), CAUCHY.logpdf), log=True)(rng, N)
    assert plain.value == pytest.approx((h * w).mean(axis=1), rel=1e-12)
    assert plain.std_error == pytest.approx(stats.sem(h * w, axis=1), rel=1e-12)
    ratio = self_normalized([itself, np.cos], log_posterior, (replay(x), CAUCHY.logpdf), log=True)(rng, N)
    value = h @ w / w.sum()
    assert ratio.value == pytest.approx(value, rel=1e-12)
    assert ratio.std_error == pytest.approx(np.sqrt((h - value[:, None]) ** 2 @ w**2) / w.sum(), rel=1e-12)
    constant = ratio.normalizing_constant
    assert (constant.value, constant.std_error) == pytest.approx((w.mean(), stats.sem(w)), rel=1e-12)
    for estimate in (plain, ratio):
        assert (estimate.cv, estimate.ess) == pytest.approx((w.std() / w.mean(), w.sum() ** 2 / (w @ w)))


@pytest.mark.parametrize("shift", [-1e5, -800, 800, 1e5])
def test_self_normalized_ignores_the_densitys_scale(shift):
    def run(shift):
        estimator = self_normalized(itself, lambda x: log_posterior(x) + shift, CAUCHY, log=True)
        return estimator(np.random.default_rng(3), 6000)

    base, moved = run(0), run(shift)
    for name in ("value", "std_error", "cv", "ess", "pareto_k"):
        assert getattr(moved, name) == pytest.approx(getattr(base, name), rel=1e-7)
    logged, constant = moved.log_normalizing_constant, base.normalizing_constant
    assert logged.value - shift == pytest.approx(math.log(constant.value))
    assert logged.std_error == pytest.approx(constant.std_error / constant.value)
    assert moved.normalizing_constant.value == (0 if shift < 0 else math.inf)


@pytest.mark.parametrize(("offset", "scale"), [(1e12, 1), (0, 1e-250), (0, 1e250)])
def test_self_normalized_keeps_its_digits_at_any_offset_and_scale(offset, scale):
    base, moved = (
        self_normalized(h, log_posterior, CAUCHY, log=True)(np.random.default_rng(3), N)
        for h in (np.rint, lambda x: offset + scale * np.rint(x))
    )
    assert moved.value == pytest.approx(offset + scale * base.value, rel=1e-14, abs=0)
    assert moved.std_error / scale == pytest.approx(base.std_error, rel=1e-10)


def test_importance_reaches_a_probability_whose_square_is_no_float(rng):
    estimate = importance(lambda x: x > 35, NORMAL, stats.expon(35, 1 / 35))(rng, N)
    assert abs(estimate.value - NORMAL.sf(35)) < 5 * estimate.std_error < 1e-3 * NORMAL.sf(35)


def test_h_may_be_undefined_where_the_density_is_zero(rng):
    estimate = importance(np.log, stats.expon(), CAUCHY)(rng, N)
    assert abs(estimate.value + np.euler_gamma) < 5 * estimate.std_error < 0.1


def test_a_block_without_weight_does_no_harm(rng, replay):
    x = np.concatenate([np.full(5000, -1.0), [1.0, 3.0]])
    proposal = (replay(x), np.ones_like)
    assert self_normalized(itself, lambda x: x > 0, proposal)(rng, len(x)).value == 2


def test_zero_weights_are_never_passed_off_as_an_answer(rng):
    far = stats.uniform(1e6, 1)
    assert "all 100 weights are zero" in str(importance(itself, far, NORMAL)(rng, 100))
    with pytest.raises(ValueError, match="got 0 at all 100"):
        self_normalized(itself, far, NORMAL)(rng, 100)
    assert "underflows" in str(
        importance(itself, lambda x: log_posterior(x) - 900, CAUCHY, log=True)(rng, 100)
    )


def test_uneven_weights_are_not_to_be_trusted(rng):
    estimate = importance(itself, stats.norm(4, 1), NORMAL)(rng, N)
    assert estimate.cv > 5
    assert "do not trust" in estimate.warnings[0]
    assert "Pareto k" in estimate.warnings[1]
    assert all(warning in str(estimate) for warning in estimate.warnings)


@pytest.mark.parametrize("shape", [-0.5, 0.2, 0.6, 1.5])
def test_pareto_k_recovers_a_known_shape(shape, rng):
    logs = np.log(stats.genpareto(shape).rvs(1_200_000, random_state=rng))
    assert summary(logs)["pareto_k"] == pytest.approx(shape, abs=5 * (1 + abs(shape)) / math.sqrt(3000))


def test_pareto_k_equals_arvizs(rng):
    with warnings.catch_warnings(action="ignore"):
        arviz = pytest.importorskip("arviz")
    for n in (100, 5000):
        logs = 1.5 * rng.standard_normal(n)
        assert summary(logs)["pareto_k"] == pytest.approx(float(arviz.psislw(logs.copy())[1]), abs=1e-9)


def test_pareto_k_at_the_extremes(rng):
    assert math.isnan(summary(rng.random(20))["pareto_k"])
    assert summary(1e-15 * rng.random(1000))["pareto_k"] == -math.inf
    assert summary(1e4 * rng.standard_normal(1000))["pareto_k"] == math.inf
    # Tied excesses, as discrete laws give, at every length of the grid.
    assert all(pareto_k(np.array([-1.0] + [0.0] * count)) < 0.5 for count in range(5, 400))


def quadrant(rng, n):
    return rng.exponential(size=(n, 2))


def quadrant_density(p):
    return np.exp(-np.abs(p).sum(axis=1)) * (p > 0).all(axis=1)


@pytest.mark.parametrize(
    ("h", "density", "proposal"),
    [
        (lambda x: np.exp(-((x - 3) ** 2) / 2), NORMAL, stats.uniform(-8, 7)),
        (lambda x: x > 4.5, NORMAL, stats.expon(4.51)),
        (itself, NORMAL.pdf, (lambda rng, n: rng.exponential(size=n), stats.expon.pdf)),
        (
            itself,
            NORMAL,
            (
                lambda rng, n: rng.choice([-1, 1], n) * (1 + rng.exponential(size=n)),
                lambda x: (abs(x) > 1) * np.exp(1 - abs(x)) / 2,
            ),
        ),
        (itself, lambda x: np.exp(-x), stats.expon()),  # as written, it overflows below 0
        (itself, stats.norm(100, 1), stats.uniform(0, 1)),
        (itself, stats.poisson(3), stats.binom(8, 0.4)),
        (np.ones_like, stats.poisson(3), stats.geom(0.3)),
        (itself, stats.multivariate_normal([1, 1]), (quadrant, quadrant_density)),
    ],
)
def test_says_when_the_proposal_misses_part_of_the_support(h, density, proposal, rng):
    estimator = importance(h, density, proposal)
    with pytest.warns(RuntimeWarning, match="misses part of the support of h × density") as caught:
        estimate = estimator(rng, 100)
    assert estimate.warnings[0] == str(caught[0].message)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("h", "density", "proposal"),
    [
        (lambda x: x >= 4.5, NORMAL, stats.expon(4.5)),
        (np.sqrt, stats.uniform(), stats.beta(1.2, 1.2)),
        (
            itself,
            stats.uniform(1e13, 1),
            (lambda rng, n: 1e13 + rng.uniform(0.1, 0.9, n), stats.uniform(1e13, 1).pdf),
        ),
        (itself, stats.norm(0, 1.1), (lambda rng, n: rng.standard_normal(n), NORMAL.pdf)),  # underflows
        (np.exp, NORMAL, stats.uniform(-12, 24)),  # h overflows far out
        (itself, stats.poisson(3), stats.geom(0.3)),  # h is zero at 0
        (lambda k: np.arange(4.0)[k], stats.binom(3, 0.2), stats.binom(3, 0.5)),
        (itself, stats.dirichlet([2, 2, 2]), stats.dirichlet([1, 1, 1])),
        (itself, quadrant_density, (quadrant, quadrant_density)),
    ],
)
def test_keeps_quiet_when_nothing_is_missed(h, density, proposal, rng):
    assert not any("misses" in warning for warning in importance(h, density, proposal)(rng, 100).warnings)


def test_self_normalized_needs_the_whole_density_covered(rng):
    with pytest.warns(RuntimeWarning, match="misses part of the support of the density"):
        self_normalized(lambda x: x > 1, NORMAL, stats.expon(1))(rng, 100)


@pytest.mark.parametrize(
    ("density", "proposal", "log", "message"),
    [
        (2.0, NORMAL, False, "density must be a function.*got 2.0"),
        (NORMAL, NORMAL.pdf, False, "proposal must be a frozen SciPy distribution"),
        (NORMAL, NORMAL, "yes", "log must be True or False; got 'yes'"),
        (log_posterior, NORMAL, False, "density must be a number, at least 0.*log=True"),
        (lambda x: x * np.nan, NORMAL, True, "density must not be NaN"),
        (lambda x: np.exp(900 + x), NORMAL, False, "density must be finite.*got inf at x ="),
        (NORMAL, (NORMAL, stats.expon()), False, "above 0 at its own draws; got 0 at x = -"),
    ],
)
@pytest.mark.parametrize("method", [importance, self_normalized])
def test_says_what_is_wrong(method, density, proposal, log, message, rng):
    with pytest.raises((TypeError, ValueError), match=message):
        method(itself, density, proposal, log=log)(rng, 50)


def test_importance_points_an_unnormalized_density_elsewhere(rng):
    with pytest.raises(ValueError, match="use self_normalized"):
        importance(itself, lambda x: log_posterior(x) + 900, CAUCHY, log=True)(rng, 50)
