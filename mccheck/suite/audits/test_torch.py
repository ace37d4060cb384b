"""PyTorch on the CPU, in its default float32. mccheck seeds its global generator for each call."""

from collections.abc import Callable
from typing import Any

import pytest
from scipy import stats

from mccheck import from_cdf, from_density
from mccheck.suite.audits import laws
from mccheck.suite.audits.single_precision import (
    CHANCE,
    CORRELATED,
    LOCATION,
    MEAN,
    SCALE,
    SHAPE,
    TRIALS,
    stored,
)
from mccheck.suite.audits.table import ITEMS, Library, Row, Span, audit, cases

torch = pytest.importorskip("torch", reason="PyTorch is not installed")


def single(value: Any) -> Any:
    return torch.tensor(value, dtype=torch.float32)


def built(name: str, build: Callable[..., Any], law: Callable[..., Any], **spans: Span) -> Row:
    """``build(*values)`` gives the arguments of the class ``name``."""

    def draw(_: Any, n: int, *values: Any) -> Any:
        return getattr(torch.distributions, name)(*build(*values)).sample((n,))

    return Row(f"distributions.{name}", draw, law, spans, n=500_000)


def plain(name: str, law: Callable[..., Any], **spans: Span) -> Row:
    return built(name, lambda *values: map(single, values), law, **spans)


ROWS = [
    plain("Bernoulli", stats.bernoulli, probs=CHANCE),
    plain("Beta", stats.beta, concentration1=SHAPE, concentration0=SHAPE),
    plain("Binomial", stats.binom, total_count=TRIALS, probs=CHANCE),
    plain("Cauchy", stats.cauchy, loc=LOCATION, scale=SCALE),
    plain("Chi2", stats.chi2, df=SHAPE),
    plain("ContinuousBernoulli", lambda p: from_density(lambda x: p**x * (1 - p) ** (1 - x), support=(0, 1)), probs=CHANCE),
    plain("Exponential", lambda rate: stats.expon(scale=1 / rate), rate=SCALE),
    plain("FisherSnedecor", stats.f, df1=Span((1.0, 50.0), (0.1, 1e5)), df2=Span((1.0, 50.0), (0.1, 1e5))),
    plain("Gamma", lambda shape, rate: laws.gamma(shape, 1 / rate), concentration=SHAPE, rate=SCALE),
    plain("GeneralizedPareto", lambda loc, scale, shape: stats.genpareto(shape, loc, scale), loc=LOCATION, scale=SCALE, concentration=Span((-0.5, 1.0), (-3.0, 3.0))),
    plain("Geometric", lambda p: stats.geom(p, loc=-1), probs=CHANCE),
    plain("Gumbel", stats.gumbel_r, loc=LOCATION, scale=SCALE),
    plain("HalfCauchy", laws.scaled(stats.halfcauchy), scale=SCALE),
    plain("HalfNormal", laws.scaled(stats.halfnorm), scale=SCALE),
    plain("InverseGamma", lambda shape, rate: stats.invgamma(shape, scale=rate), concentration=SHAPE, rate=SCALE),
    plain("Kumaraswamy", lambda a, b: from_cdf(lambda x: 1 - (1 - x**a) ** b, support=(0, 1)), concentration1=Span((0.5, 10.0), (0.05, 1000.0)), concentration0=Span((0.5, 10.0), (0.05, 1000.0))),
    plain("Laplace", stats.laplace, loc=LOCATION, scale=SCALE),
    plain("LogNormal", laws.lognormal, loc=Span((-3.0, 3.0), (-20.0, 20.0)), scale=Span((0.1, 3.0), (1e-3, 10.0))),
    plain("NegativeBinomial", lambda count, p: stats.nbinom(count, 1 - p), total_count=Span((0.5, 100.0), (1e-3, 1e3)), probs=CHANCE),
    plain("Normal", stats.norm, loc=LOCATION, scale=SCALE),
    plain("Pareto", lambda scale, shape: stats.pareto(shape, scale=scale), scale=SCALE, alpha=SHAPE),
    plain("Poisson", stats.poisson, rate=MEAN),
    plain("StudentT", stats.t, df=SHAPE),
    plain("VonMises", lambda loc, kappa: stats.vonmises(kappa, loc), loc=Span((-3.0, 3.0), (-3.0, 3.0)), concentration=SHAPE),
    plain("Weibull", lambda scale, shape: stats.weibull_min(shape, scale=scale), scale=SCALE, concentration=SHAPE),
    built("Categorical", lambda size: [single(laws.falling_weights(size))], laws.falling, size=Span((2, 100), (2, 10**6))),
    built("Dirichlet", lambda a, b: [single([a, b, a])], laws.dirichlet, a=SHAPE, b=SHAPE),
    built("Multinomial", lambda trials, p: [trials, single(laws.three_shares(p))], laws.multinomial, total_count=Span((1, 20), (1, 100)), p=CHANCE),
    built("MultivariateNormal", lambda *both: [single(laws.MEAN), single(laws.covariance(*both))], laws.multivariate_normal, **CORRELATED),
    built("Uniform", lambda low, width: [single(low), single(low + width)], lambda low, width: stats.uniform(low, stored(low + width) - low), low=LOCATION, width=Span((0.1, 10.0), (1.0, 1e10))),
    Row("rand", lambda _, n: torch.rand(n), stats.uniform),
    Row("rand(bfloat16)", lambda _, n: torch.rand(n, dtype=torch.bfloat16), stats.uniform),
    Row("randn", lambda _, n: torch.randn(n), stats.norm),
    Row("randn(float64)", lambda _, n: torch.randn(n, dtype=torch.float64), stats.norm),
    Row("randint", lambda _, n, high: torch.randint(high, (n,)), laws.integers, {"high": Span((2, 1000), (2, 2**62))}),
    Row("randperm", lambda _, n, size: torch.stack([torch.randperm(size) for _ in range(n)]), laws.permutations, {"size": ITEMS}, 6, 30_000),
    Row("nn.init.trunc_normal_", lambda _, n, low, width: torch.nn.init.trunc_normal_(torch.empty(n), a=low, b=low + width), lambda low, width: stats.truncnorm(low, low + width), {"a": Span((-2.0, 1.0), (-8.0, 2.0)), "width": Span((0.5, 4.0), (0.01, 16.0))}),
]  # fmt: skip
LEFT_OUT = {
    **dict.fromkeys(["LKJCholesky", "Wishart"], "its draws are matrices, for which mccheck has no target"),
    **dict.fromkeys(
        ["Independent", "MixtureSameFamily", "TransformedDistribution"], "it only combines others"
    ),
    **dict.fromkeys(["OneHotCategorical", "OneHotCategoricalStraightThrough"], "it recodes Categorical"),
    **dict.fromkeys(
        ["LogisticNormal", "LowRankMultivariateNormal", "RelaxedBernoulli", "RelaxedOneHotCategorical"],
        "it is a fixed function of normal or uniform draws, and SciPy has no such law",
    ),
}
TORCH = Library(
    "torch.",
    lambda rng: None,
    ROWS,
    {f"distributions.{name}": reason for name, reason in LEFT_OUT.items()},
    [
        f"distributions.{name}"
        for name, value in vars(torch.distributions).items()
        if isinstance(value, type)
        and hasattr(value, "sample")
        and name not in ("Distribution", "ExponentialFamily")
    ],
    stored,
)


@cases(TORCH)
def test_torch(mc: Any, library: Library, row: Row, regime: str) -> None:
    audit(mc, library, row, regime)
