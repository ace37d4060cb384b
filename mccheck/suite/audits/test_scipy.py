"""SciPy: every univariate distribution's ``rvs`` against its own CDF."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from hypothesis import assume
from scipy import stats

from mccheck.suite.audits.table import LOCATION, SCALE, SHARE, Library, Row, Span, audit, cases

SHAPE = Span((0.5, 20.0), (1e-3, 1e5))
MILD = Span((0.5, 10.0), (0.05, 200.0))
REAL = Span((-2.0, 2.0), (-50.0, 50.0))
CHANCE = Span((0.01, 0.99), (1e-12, 1 - 1e-12))
INSIDE = Span((0.05, 0.95), (1e-6, 0.9999))
SIGNED = Span((-0.9, 0.9), (-0.9999, 0.9999))
WHOLE = Span((1, 100), (1, 10**6))
FEW = Span((1, 40), (1, 1000))
ABOVE_ONE = Span((1.5, 10.0), (1.01, 1000.0))

# The range of each shape parameter, in SciPy's order. A family without any is varied in loc and scale.
SHAPES: dict[str, tuple[Span, ...]] = {
    **dict.fromkeys("anglit arcsine cauchy cosine expon gibrat gumbel_l gumbel_r halfcauchy halflogistic".split(), ()),
    **dict.fromkeys("halfnorm hypsecant kstwobign landau laplace levy levy_l logistic maxwell moyal norm".split(), ()),
    **dict.fromkeys("rayleigh semicircular uniform wald".split(), ()),
    **dict.fromkeys("alpha argus bradford chi chi2 dgamma dlaplace dweibull exponnorm exponpow fatiguelife".split(), (SHAPE,)),
    **dict.fromkeys("fisk foldcauchy foldnorm gamma genhalflogistic genlogistic gompertz invgamma invgauss".split(), (SHAPE,)),
    **dict.fromkeys("invweibull kappa3 laplace_asymmetric loggamma loglaplace lognorm lomax nakagami pareto".split(), (SHAPE,)),
    **dict.fromkeys("planck powerlaw powernorm rdist recipinvgauss rice t truncexpon vonmises".split(), (SHAPE,)),
    **dict.fromkeys("vonmises_line weibull_max weibull_min".split(), (SHAPE,)),
    **dict.fromkeys("beta betaprime burr burr12 exponweib f jf_skew_t loguniform mielke ncx2".split(), (SHAPE, SHAPE)),
    **dict.fromkeys("powerlognorm reciprocal skellam".split(), (SHAPE, SHAPE)),
    **dict.fromkeys("gennorm halfgennorm rel_breitwigner".split(), (MILD,)),
    **dict.fromkeys("genextreme genpareto pearson3 skewnorm tukeylambda".split(), (REAL,)),
    **dict.fromkeys("bernoulli geom".split(), (CHANCE,)),
    **dict.fromkeys("irwinhall ksone kstwo".split(), (FEW,)),
    **dict.fromkeys("johnsonsb johnsonsu".split(), (REAL, MILD)),
    **dict.fromkeys("nchypergeom_fisher nchypergeom_wallenius".split(), (Span((40, 100), (40, 2000)), FEW, FEW, MILD)),
    "betabinom": (FEW, SHAPE, SHAPE),
    "betanbinom": (FEW, Span((3.0, 20.0), (2.0, 1e4)), MILD),
    "binom": (WHOLE, CHANCE),
    "boltzmann": (SHAPE, WHOLE),
    "crystalball": (MILD, ABOVE_ONE),
    "dpareto_lognorm": (REAL, MILD, MILD, MILD),
    "erlang": (WHOLE,),
    "gausshyper": (ABOVE_ONE, ABOVE_ONE, REAL, Span((-0.5, 5.0), (-0.9, 50.0))),
    "genexpon": (MILD, MILD, MILD),
    "gengamma": (SHAPE, REAL),
    "genhyperbolic": (REAL, Span((1.0, 10.0), (1.0, 200.0)), SIGNED),
    "geninvgauss": (REAL, MILD),
    "hypergeom": (Span((100, 1000), (100, 10**7)), Span((1, 100), (1, 10**5)), Span((1, 100), (1, 10**5))),
    "kappa4": (REAL, REAL),
    "levy_stable": (Span((0.7, 2.0), (0.2, 2.0)), Span((-0.9, 0.9), (-1.0, 1.0))),
    "logser": (INSIDE,),
    "nbinom": (WHOLE, Span((0.01, 0.99), (1e-6, 1 - 1e-12))),
    "ncf": (MILD, MILD, MILD),
    "nct": (MILD, REAL),
    "nhypergeom": (Span((80, 200), (80, 5000)), FEW, FEW),
    "norminvgauss": (Span((1.0, 10.0), (1.0, 200.0)), SIGNED),
    "poisson": (Span((0.01, 1000.0), (1e-12, 1e12)),),
    "randint": (Span((-100, 0), (-(2**61), 0)), Span((2, 1000), (2, 2**61))),
    "skewcauchy": (SIGNED,),
    "trapezoid": (SHARE, SHARE),
    "triang": (SHARE,),
    "truncnorm": (REAL, REAL),
    "truncpareto": (MILD, ABOVE_ONE),
    "truncweibull_min": (MILD, Span((0.0, 1.0), (0.0, 5.0)), ABOVE_ONE),
    "wrapcauchy": (INSIDE,),
    "yulesimon": (Span((1.0, 20.0), (0.5, 1e5)),),
    "zipf": (Span((1.5, 10.0), (1.4, 500.0)),),
    "zipfian": (MILD, FEW),
}  # fmt: skip
# These find a root for every draw, or integrate for every point of the CDF: (examples, draws).
SLOW = {
    **dict.fromkeys(["gausshyper", "ksone", "kstwo", "rel_breitwigner"], (2, 1024)),
    **dict.fromkeys(["genhyperbolic", "geninvgauss", "levy_stable", "norminvgauss"], (4, 200_000)),
    **dict.fromkeys(["irwinhall", "nchypergeom_fisher", "nchypergeom_wallenius", "zipfian"], (8, 50_000)),
}
LEFT_OUT = {"studentized_range": "each draw takes a tenth of a second"}


def frozen(name: str, *values: Any) -> Any:
    law = getattr(stats, name)(*values)
    with np.errstate(all="ignore"):
        assume(not np.isnan(law.support()[0]))  # such as a lower end above the upper one
    return law


def draw(name: str, rng: np.random.Generator, n: int, *values: Any) -> Any:
    return getattr(stats, name).rvs(*values, size=n, random_state=rng)


def row(name: str, spans: tuple[Span, ...]) -> Row:
    names = getattr(stats, name).shapes.replace(",", " ").split() if spans else ["loc", "scale"]
    plain = Row(
        name,
        partial(draw, name),
        partial(frozen, name),
        dict(zip(names, spans or (LOCATION, SCALE), strict=True)),
        12,
    )
    return replace(plain, examples=SLOW[name][0], n=SLOW[name][1], timeout=60) if name in SLOW else plain


def ramp(trials: int) -> Any:
    return np.linspace(0.1, 0.8, trials)


POISSON_BINOM = Row(
    "poisson_binom",
    lambda rng, n, trials: draw("poisson_binom", rng, n, ramp(trials)),
    lambda trials: stats.poisson_binom(ramp(trials)),
    {"trials": Span((1, 20), (1, 200))},
    6,
)
SCIPY = Library(
    "scipy.stats.",
    lambda rng: rng,
    [*(row(name, spans) for name, spans in sorted(SHAPES.items()) if hasattr(stats, name)), POISSON_BINOM],
    LEFT_OUT,
    [
        name
        for name, value in vars(stats).items()
        if isinstance(value, stats.rv_continuous | stats.rv_discrete)
    ],
)


@cases(SCIPY)
def test_scipy(mc: Any, library: Library, row: Row, regime: str) -> None:
    audit(mc, library, row, regime)
