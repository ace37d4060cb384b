"""Accuracy at tiny and huge parameters, against mpmath: no run of draws could see errors this small."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from mccheck import samplers as s

TOP = np.nextafter(1, 0)


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(50):
        yield


def bell_integral(log_density, mode, sd, x):
    """The mass below x of a density that is negligible beyond 14 sd."""
    return mp.quad(
        lambda t: mp.exp(log_density(t)), mp.linspace(mode - 14 * sd, x, 5), method="gauss-legendre"
    )


def gamma_cdf(shape, x):
    shape = mp.mpf(shape)
    if shape < 1e4:
        return mp.gammainc(shape, 0, x, regularized=True)
    constant = mp.loggamma(shape)
    return bell_integral(lambda t: (shape - 1) * mp.log(t) - t - constant, shape, mp.sqrt(shape), mp.mpf(x))


def binomial_cdf(trials, p, k):
    p = mp.mpf(p)
    if k < 200:
        return mp.fsum(mp.binomial(trials, j) * p**j * (1 - p) ** (trials - j) for j in range(k + 1))
    if trials - k < 200:
        return 1 - binomial_cdf(trials, 1 - p, trials - k - 1)
    a, b = mp.mpf(k + 1), mp.mpf(trials - k)
    constant = mp.loggamma(a + b) - mp.loggamma(a) - mp.loggamma(b)
    mean, sd = a / (a + b), mp.sqrt(a * b / (a + b) ** 3)
    return 1 - bell_integral(lambda t: constant + (a - 1) * mp.log(t) + (b - 1) * mp.log1p(-t), mean, sd, p)


def assert_steps_where_the_cdf_does(sampler, cdf):
    for k in set(sampler.quantile([1e-6, 0.4, 0.99]).tolist()):
        level = float(cdf(k))
        assert sampler.quantile(level - 2e-15) <= k
        assert level + 2e-15 >= 1 or k < sampler.quantile(level + 2e-15)


@pytest.mark.parametrize("mean", [1e-300, 1e-12, 0.3, 100, 1e6, 1e7, 1.00001e7, 1e12 + 0.5, 9e18])
def test_poisson_cdf_is_right_to_rounding(mean):
    assert_steps_where_the_cdf_does(s.poisson(mean), lambda k: 1 - gamma_cdf(k + 1, mean))


@pytest.mark.parametrize(
    ("trials", "p"),
    [
        (10, 0.3),
        (40, 1 - 1e-12),
        (10**18, 1e-17),
        (2**63 - 1, TOP),
        (39_000_000, 0.5),
        (41_000_000, 0.5),
        (120_000_000, 0.9),
        (2**63 - 1, 0.3),
    ],
)
def test_binomial_cdf_is_right_to_rounding(trials, p):
    assert_steps_where_the_cdf_does(s.binomial(trials, p), lambda k: binomial_cdf(trials, p, k))


@pytest.mark.parametrize("mean", [1e-5, 5, 100, 1e6])
def test_the_poisson_window_loses_less_than_a_uniform_can_resolve(mean):
    low = int(s.poisson(mean).quantile(0))
    assert low == 0 or 1 - gamma_cdf(low, mean) < 2.0**-60
    assert gamma_cdf(int(s.poisson(mean).quantile(1)) + 1, mean) < 2.0**-53


@pytest.mark.parametrize(
    ("sampler", "value"),
    [
        (s.poisson(0), 0),
        (s.bernoulli(0), 0),
        (s.bernoulli(1), 1),
        (s.binomial(0, 0.5), 0),
        (s.binomial(7, 0), 0),
        (s.binomial(2**63 - 1, 1), 2**63 - 1),
        (s.discrete([1, 2, 3], [0, 1, 0]), 2),
    ],
)
def test_a_point_mass_gives_its_point(sampler, value, scripted):
    draws = sampler(scripted(0, 0.5, TOP), 3)
    assert draws.tolist() == [value] * 3
    assert draws.dtype == np.int64


@pytest.mark.parametrize("shape", [257, 5000, 10**8])
def test_a_long_gamma_sum_has_the_right_quantiles(shape, scripted):
    u = special.ndtr([-8, -4, -1.5, 0, 0.7, 3])
    levels = np.array([float(gamma_cdf(shape, x)) for x in s.gamma(shape, rate=1)(scripted(u), len(u))])
    assert levels == pytest.approx(u, abs=2e-12)
    assert levels == pytest.approx(u, rel=1e-5, abs=0)


@pytest.mark.parametrize("shape", [1, 16, 17, 256])
def test_a_short_gamma_sum_has_one_term_for_each_unit_of_shape(shape, scripted):
    assert s.gamma(shape, rate=4)(scripted(0.3), 2) == pytest.approx(-shape * np.log(0.3) / 4)


@pytest.mark.parametrize(
    ("sampler", "quantile"),
    [
        (s.cauchy(0, 1), lambda u: mp.tan(mp.pi * (u - 0.5))),
        (s.laplace(0, 1), lambda u: mp.log(2 * u) if u < 0.5 else -mp.log(2 - 2 * u)),
        (s.exponential(scale=1), lambda u: -mp.log(1 - u)),
    ],
)
def test_closed_forms_keep_their_digits_in_the_tails_and_the_middle(sampler, quantile):
    u = [2.0**-53, 1e-9, 0.5 - 1e-12, 0.5 + 1e-12, 1 - 1e-9, TOP]
    assert sampler.quantile(u) == pytest.approx([float(quantile(mp.mpf(v))) for v in u], rel=1e-15, abs=0)


def test_a_level_outside_the_unit_interval_is_refused():
    with pytest.raises(ValueError, match=r"u must be from 0 to 1; got 1\.5"):
        s.poisson(3).quantile([0.5, 1.5])
