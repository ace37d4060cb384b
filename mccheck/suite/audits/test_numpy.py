"""NumPy: Generator, and the frozen streams of RandomState."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from hypothesis import assume
from scipy import stats

from mccheck.suite.audits import laws
from mccheck.suite.audits.table import (
    CHANCE,
    ITEMS,
    LOCATION,
    SCALE,
    SHAPE,
    SHARE,
    TRIALS,
    Library,
    Row,
    Span,
    audit,
    cases,
)

CENTRE = Span((0.0, 20.0), (0.0, 1e8))
URN = Span((1, 200), (1, 10**8))
MANY = Span((2, 1000), (2, 2**62))
CORRELATED = {"correlation": Span((-0.9, 0.9), (-0.999, 0.999)), "spread": Span((1.0, 3.0), (1.0, 100.0))}


def method(name: str, law: Callable[..., Any], **spans: Span) -> Row:
    """A method that takes the law's own parameters, in order."""
    return Row(name, lambda g, n, *values: getattr(g, name)(*values, size=n), law, spans)


def urn(good: int, bad: int, taken: int) -> Any:
    assume(taken <= good + bad)
    return stats.hypergeom(good + bad, good, taken)


def negative_binomial(successes: float, p: float) -> Any:
    assume((successes + 10 * successes**0.5) / p < 1e18)  # NumPy refuses what might overflow
    return stats.nbinom(successes, p)


def shuffled(g: Any, n: int, size: int) -> Any:
    rows = np.tile(np.arange(size), (n, 1))
    for row in rows:
        g.shuffle(row)
    return rows


BOTH = [
    method("beta", stats.beta, a=SHAPE, b=SHAPE),
    method("binomial", stats.binom, n=TRIALS, p=CHANCE),
    method("chisquare", stats.chi2, df=SHAPE),
    method("exponential", laws.scaled(stats.expon), scale=SCALE),
    method("f", stats.f, dfnum=Span((0.5, 50.0), (1e-3, 1e9)), dfden=Span((0.5, 50.0), (1e-3, 1e9))),
    method("gamma", laws.gamma, shape=SHAPE, scale=SCALE),
    method("geometric", stats.geom, p=CHANCE),
    method("gumbel", stats.gumbel_r, loc=LOCATION, scale=SCALE),
    method("hypergeometric", urn, ngood=URN, nbad=URN, nsample=Span((1, 100), (1, 10**6))),
    method("laplace", stats.laplace, loc=LOCATION, scale=SCALE),
    method("logistic", stats.logistic, loc=LOCATION, scale=SCALE),
    method("lognormal", laws.lognormal, mean=Span((-3.0, 3.0), (-30.0, 30.0)), sigma=Span((0.1, 3.0), (1e-4, 50.0))),
    method("logseries", stats.logser, p=Span((0.01, 0.99), (1e-12, 0.9999))),
    method("negative_binomial", negative_binomial, n=Span((0.5, 100.0), (1e-6, 1e9)), p=CHANCE),
    method("noncentral_chisquare", stats.ncx2, df=Span((0.2, 50.0), (1e-4, 1e8)), nonc=CENTRE),
    method("noncentral_f", stats.ncf, dfnum=Span((1.0, 50.0), (0.1, 1e4)), dfden=Span((1.0, 50.0), (0.1, 1e4)), nonc=Span((0.1, 20.0), (1e-6, 1e4))),
    method("normal", stats.norm, loc=LOCATION, scale=SCALE),
    method("pareto", stats.lomax, a=SHAPE),
    method("poisson", stats.poisson, lam=Span((0.01, 1000.0), (1e-12, 1e16))),
    method("power", stats.powerlaw, a=SHAPE),
    method("random", stats.uniform),
    method("rayleigh", laws.scaled(stats.rayleigh), scale=SCALE),
    method("standard_cauchy", stats.cauchy),
    method("standard_exponential", stats.expon),
    method("standard_gamma", stats.gamma, shape=SHAPE),
    method("standard_normal", stats.norm),
    method("standard_t", stats.t, df=Span((0.5, 50.0), (1e-3, 1e12))),
    method("vonmises", lambda mu, kappa: stats.vonmises(kappa, mu), mu=Span((-3.0, 3.0), (-3.0, 3.0)), kappa=Span((0.1, 50.0), (1e-12, 1e14))),
    method("wald", lambda mean, scale: stats.invgauss(mean / scale, scale=scale), mean=Span((0.1, 10.0), (1e-6, 1e6)), scale=Span((0.1, 10.0), (1e-6, 1e6))),
    method("weibull", stats.weibull_min, a=SHAPE),
    method("zipf", stats.zipf, a=Span((1.5, 10.0), (1.4, 500.0))),
    Row("triangular", lambda g, n, mode: g.triangular(0, mode, 1, n), stats.triang, {"mode": SHARE}),
    Row("uniform", lambda g, n, low, width: g.uniform(low, low + width, n), stats.uniform, {"low": LOCATION, "width": Span((0.1, 10.0), (1.0, 1e100))}),
    Row("bytes", lambda g, n: np.frombuffer(g.bytes(n), np.uint8), lambda: laws.integers(256)),
    Row("choice", lambda g, n, size: g.choice(size, n, p=laws.falling_weights(size)), laws.falling, {"size": Span((2, 100), (2, 100_000))}),
    Row("dirichlet", lambda g, n, a, b: g.dirichlet([a, b, a], n), laws.dirichlet, {"a": Span((0.2, 50.0), (1e-4, 1e8)), "b": Span((0.2, 50.0), (1e-4, 1e8))}, 10, 200_000),
    Row("multinomial", lambda g, n, trials, p: g.multinomial(trials, laws.three_shares(p), n), laws.multinomial, {"n": Span((1, 1000), (1, 10**12)), "p": CHANCE}, 10, 200_000),
    Row("multivariate_normal", lambda g, n, *both: g.multivariate_normal(laws.MEAN, laws.covariance(*both), n), laws.multivariate_normal, CORRELATED, 10, 200_000),
    Row("permutation", lambda g, n, size: [g.permutation(size) for _ in range(n)], laws.permutations, {"size": ITEMS}, 6, 30_000),
    Row("shuffle", shuffled, laws.permutations, {"size": ITEMS}, 6, 30_000),
]  # fmt: skip
NEW = [
    Row("integers", lambda g, n, high: g.integers(high, size=n), laws.integers, {"high": MANY}),
    Row("integers(uint8)", lambda g, n, high: g.integers(high, size=n, dtype=np.uint8), laws.integers, {"high": Span((2, 20), (2, 256))}),
    Row("random(float32)", lambda g, n: g.random(n, np.float32), stats.uniform),
    Row("standard_exponential(float32)", lambda g, n: g.standard_exponential(n, np.float32), stats.expon),
    Row("standard_gamma(float32)", lambda g, n, a: g.standard_gamma(a, n, np.float32), stats.gamma, {"shape": Span((0.2, 50.0), (1e-4, 1e7))}),
    Row("standard_normal(float32)", lambda g, n: g.standard_normal(n, np.float32), stats.norm),
    Row("permuted", lambda g, n, size: g.permuted(np.tile(np.arange(size), (n, 1)), axis=1), laws.permutations, {"size": ITEMS}, 6, 50_000),
    Row("multivariate_hypergeometric", lambda g, n, good, bad, taken: g.multivariate_hypergeometric([bad, 0, good], taken, n)[:, 2], urn, {"good": URN, "bad": URN, "nsample": Span((1, 100), (1, 10**6))}),
]  # fmt: skip
OLD = [
    Row("randint", lambda g, n, high: g.randint(high, size=n, dtype=np.int64), laws.integers, {"high": MANY}),
    Row("tomaxint", lambda g, n: g.tomaxint(n), lambda: laws.integers(int(np.iinfo(np.long).max))),
]  # fmt: skip
ALIASES = {
    "rand": "random",
    "random_sample": "random",
    "randn": "standard_normal",
    "random_integers": "randint",
}
NOT_SAMPLERS = {"bit_generator", "spawn", "get_state", "set_state", "seed"}


def methods(generator: type) -> list[str]:
    return [name for name in dir(generator) if not name.startswith("_") and name not in NOT_SAMPLERS]


GENERATOR = Library("Generator.", lambda rng: rng, BOTH + NEW, {}, methods(np.random.Generator))
RANDOM_STATE = replace(
    GENERATOR,
    prefix="RandomState.",
    source=lambda rng: np.random.RandomState(np.random.MT19937(rng.integers(2**63))),
    rows=BOTH + OLD,
    left_out={name: f"it calls {other}" for name, other in ALIASES.items()},
    offered=methods(np.random.RandomState),
)


@cases(GENERATOR, RANDOM_STATE)
def test_numpy(mc: Any, library: Library, row: Row, regime: str) -> None:
    audit(mc, library, row, regime)
