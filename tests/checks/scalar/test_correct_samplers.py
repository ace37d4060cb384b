"""Correct samplers that a naive test rejects, at an alpha lax enough to show a rate that is far too high."""

import math
import random

import numpy as np
import pytest
from scipy import special, stats

import mccheck

NORMAL = stats.norm()


def short_uniforms(rng, n):
    return (rng.integers(2**32, size=n) + 0.5) / 2**32


def printed(sampler, form):
    return lambda rng, n: np.char.mod(form, sampler(rng, n)).astype(float)


def stored(sampler, dtype):
    return lambda rng, n: sampler(rng, n).astype(dtype)


def normal(rng, n):
    return rng.standard_normal(n)


def huge_poisson(rng, n):
    z = rng.standard_normal(n)
    return 10**15 + np.rint(math.sqrt(1e15) * z + (z**2 - 1) / 6).astype(np.int64)


def float32_box_muller(rng, n):
    u, v = 1 - rng.random(n, np.float32), rng.random(n, np.float32)
    return np.sqrt(-2 * np.log(u)) * np.cos(np.float32(2 * np.pi) * v)


def big_integers(rng, n):
    generator = random.Random(int(rng.integers(2**62)))
    return [generator.randrange(3 * 2**51) for _ in range(n)]


def table(probabilities, outcomes=None):
    outcomes = list(range(len(probabilities))) if outcomes is None else outcomes

    def sample(rng, n):
        return [outcomes[i] for i in rng.choice(len(outcomes), n, p=probabilities)]

    return sample, dict(zip(outcomes, probabilities, strict=True))


def own_draws(law):
    return law, law


def hidden_spike(x):
    return stats.norm.pdf(x) + 0.01 * stats.norm.pdf(x, 37.123456, 1e-9)


TINY = np.finfo(float).tiny
ZIPF = 1 / np.arange(1, 200_001) / (1 / np.arange(1, 200_001)).sum()
CASES = {
    "beta with atoms at both ends": (lambda rng, n: rng.beta(0.01, 0.01, n), stats.beta(0.01, 0.01)),
    "gamma that underflows": (lambda rng, n: rng.gamma(0.001, size=n), stats.gamma(0.001)),
    "float32 gamma that underflows": (
        lambda rng, n: rng.standard_gamma(0.001, n, np.float32),
        stats.gamma(0.001),
    ),
    "gamma scaled after it underflows": (
        lambda rng, n: rng.gamma(0.01, 1e30, n),
        stats.gamma(0.01, scale=1e30),
    ),
    "t beyond the reach of its CDF": (lambda rng, n: rng.standard_t(0.02, n), stats.t(0.02)),
    "float32 chi-square, clamped and then doubled": (
        lambda rng, n: 2 * rng.standard_gamma(0.02, n, np.float32).clip(np.finfo(np.float32).tiny),
        stats.chi2(0.04),
    ),
    "float32 inverse gamma, clamped and then inverted": (
        lambda rng, n: 1 / rng.standard_gamma(0.05, n, np.float32).clip(np.finfo(np.float32).tiny),
        stats.invgamma(0.05),
    ),
    "narrow float32 lognormal": (
        lambda rng, n: np.exp(8 + np.float32(0.001) * rng.standard_normal(n, np.float32)),
        stats.lognorm(0.001, scale=math.exp(8)),
    ),
    "normal at 1e15": (lambda rng, n: rng.normal(1e15, 1, n), stats.norm(1e15)),
    "normal of tiny scale": (lambda rng, n: rng.normal(0, 1e-300, n), stats.norm(0, 1e-300)),
    "normal of huge scale": (lambda rng, n: rng.normal(0, 1e300, n), stats.norm(0, 1e300)),
    "float32": (lambda rng, n: rng.standard_normal(n, np.float32), NORMAL),
    "float32 uniforms": (lambda rng, n: rng.random(n, np.float32), stats.uniform()),
    "float32 arithmetic": (float32_box_muller, NORMAL),
    "float32 kept in float64": (stored(float32_box_muller, float), NORMAL),
    "float16": (stored(normal, np.float16), NORMAL),
    "float16 exponential": (stored(lambda rng, n: rng.exponential(size=n), np.float16), stats.expon()),
    "32-bit uniforms": (short_uniforms, stats.uniform()),
    "normal from 32-bit uniforms": (lambda rng, n: special.ndtri(short_uniforms(rng, n)), NORMAL),
    "Cauchy from 32-bit uniforms": (
        lambda rng, n: np.tan(np.pi * (short_uniforms(rng, n) - 0.5)),
        stats.cauchy(),
    ),
    "6 digits": (printed(normal, "%.6g"), NORMAL),
    "3 digits": (printed(lambda rng, n: rng.exponential(3, n), "%.3g"), stats.expon(scale=3)),
    "6 decimals": (printed(lambda rng, n: rng.exponential(size=n), "%f"), stats.expon()),
    "2 decimals": (printed(lambda rng, n: rng.random(n), "%.2f"), stats.uniform()),
    "Cauchy": (lambda rng, n: rng.standard_cauchy(n), stats.cauchy()),
    "t(0.1)": (lambda rng, n: rng.standard_t(0.1, n), stats.t(0.1)),
    "Pareto(0.05)": (lambda rng, n: 1 + rng.pareto(0.05, n), stats.pareto(0.05)),
    "lognormal over 100 decades": (lambda rng, n: rng.lognormal(0, 30, n), stats.lognorm(30)),
    "Poisson(1e-5)": (lambda rng, n: rng.poisson(1e-5, n), stats.poisson(1e-5)),
    "Poisson(1e9)": (lambda rng, n: rng.poisson(1e9, n), stats.poisson(1e9)),
    "Poisson(1e15)": (huge_poisson, stats.poisson(1e15)),
    "point mass": (lambda rng, n: np.full(n, 3), {3: 1.0}),
    "Bernoulli(1)": (lambda rng, n: np.ones(n), stats.bernoulli(1)),
    "booleans": (lambda rng, n: rng.random(n) < 0.3, stats.bernoulli(0.3)),
    "counts as floats": (stored(lambda rng, n: rng.binomial(20, 0.3, n), float), stats.binom(20, 0.3)),
    "integers up to 2**62": (lambda rng, n: rng.integers(2**62, size=n), stats.randint(0, 2**62)),
    "Python integers": (big_integers, stats.randint(0, 3 * 2**51)),
    "geometric(3.5e-15)": (lambda rng, n: rng.geometric(3.5e-15, n), stats.geom(3.5e-15)),
    "von Mises(1e12)": (lambda rng, n: rng.vonmises(0, 1e12, n), stats.norm(0, 1e-6)),
    "beta that is a coin": (lambda rng, n: rng.beta(1.5 * TINY, TINY, n), stats.bernoulli(0.6)),
    "scaled von Mises": (lambda rng, n: 1.25 * rng.vonmises(0, 3, n), stats.vonmises_line(3, scale=1.25)),
    "Zipf": (lambda rng, n: rng.zipf(2.5, n), stats.zipf(2.5)),
    "censored normal": (
        lambda rng, n: np.maximum(normal(rng, n), 0.5),
        mccheck.from_cdf(special.ndtr, support=(0.5, math.inf)),
    ),
    "strings": table([0.5, 0.3, 0.2], ["a", "b", "c"]),
    "tuples": table([0.5, 0.25, 0.25], [(0, 1), (1, 0), (1, 1)]),
    "fractions": table([0.5, 0.25, 0.25], [0.1, 1 / 3, 2.5]),
    "200,000 categories": table(ZIPF),
    "levy_stable": own_draws(stats.levy_stable(1.9, 0.1)),
    "newer Binomial": own_draws(stats.Binomial(n=3, p=0.5)),
    "newer Mixture": own_draws(stats.Mixture([stats.Normal(), stats.Normal(mu=200)])),
    "density with a spike that quadrature misses": (
        lambda rng, n: np.where(rng.random(n) < 1 / 101, rng.normal(37.123456, 1e-9, n), normal(rng, n)),
        mccheck.from_density(hidden_spike, support=(-math.inf, math.inf)),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_correct_sampler_passes(case):
    verdict = mccheck.check_sampler(*CASES[case], n=300_000, alpha=1e-3, seed=1)
    verdict.require()
    assert 0 <= verdict.ruled_out["cdf_error"] <= 1
