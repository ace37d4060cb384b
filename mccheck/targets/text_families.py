"""What other ecosystems call SciPy's distributions and their parameters.

A *form* is one way to give a family's parameters: its signature holds the keywords, and it returns
SciPy's. An *order* is how an ecosystem reads positional arguments.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

Form = Callable[..., dict[str, Any]]


@dataclass(frozen=True)
class Spellings:
    """The other ways to write one SciPy family."""

    aliases: str  # separated by spaces
    forms: tuple[Form, ...] = ()
    orders: Mapping[str, str] = field(default_factory=dict)  # ecosystem -> keywords, separated by spaces
    synonyms: Mapping[str, str] = field(default_factory=dict)  # keyword -> the forms' word for it


def _positive(keyword: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise ValueError(f"{keyword} must be a finite number above 0; got {value!r}")
    return value


def _between(low: float = 0, high: float = 1) -> dict[str, Any]:
    if not low < high:
        raise ValueError(f"the low end must be below the high end; got {low!r} and {high!r}")
    return {"loc": low, "scale": high - low}


def _lognormal(meanlog: float = 0, sdlog: float = 1) -> dict[str, Any]:
    if not abs(meanlog) < 700:
        raise ValueError(f"meanlog, the mean of the logarithm, must be within ±700; got {meanlog!r}")
    return {"s": _positive("sdlog", sdlog), "scale": math.exp(meanlog)}


def _triangular(low: float, mode: float, high: float) -> dict[str, Any]:
    ends = _between(low, high)
    return {"c": (mode - low) / ends["scale"], **ends}


def _geometric(prob: float) -> dict[str, Any]:
    raise ValueError(
        f"a geometric law has two conventions. Write geom(p={prob!r}) to count trials, from 1, as SciPy "
        f"and NumPy do, or geom(p={prob!r}, loc=-1) to count failures, from 0, as R and C++ do"
    )


def _located(location: float = 0, scale: float = 1) -> dict[str, Any]:
    return {"loc": location, "scale": scale}


_ENDS = {"min": "low", "max": "high", "lower": "low", "upper": "high", "left": "low", "right": "high"}
_PROBABILITY = {"prob": "p", "probs": "p"}
_FREEDOM = {"nu": "df", "k": "df", "dof": "df"}

FAMILIES = {
    "norm": Spellings(
        "normal gaussian gauss n",
        (
            lambda mean=0, sd=1: {"loc": mean, "scale": _positive("sd", sd)},
            lambda mean=0, *, variance: {"loc": mean, "scale": math.sqrt(_positive("variance", variance))},
        ),
        {"R": "mean sd"},
        {"mu": "mean", "loc": "mean", "var": "variance"}
        | dict.fromkeys(("sigma", "std", "stddev", "scale"), "sd"),
    ),
    "expon": Spellings(
        "exponential exp",
        (
            lambda rate, loc=0: {"loc": loc, "scale": 1 / _positive("rate", rate)},
            lambda mean: {"scale": _positive("mean", mean)},
        ),
        {"R": "rate", "NumPy": "scale"},
        dict.fromkeys(("lambda", "lambd", "lam"), "rate"),
    ),
    "gamma": Spellings(
        "",
        (
            lambda shape, scale=1, loc=0: {"a": _positive("shape", shape), "loc": loc, "scale": scale},
            lambda shape, rate, loc=0: {
                "a": _positive("shape", shape),
                "loc": loc,
                "scale": 1 / _positive("rate", rate),
            },
        ),
        {"R": "shape rate", "NumPy": "shape scale"},
        {"theta": "scale"} | dict.fromkeys(("a", "k", "alpha", "concentration"), "shape"),
    ),
    "uniform": Spellings("unif u", (_between,), {"R": "low high"}, _ENDS | {"a": "low", "b": "high"}),
    "lognorm": Spellings(
        "lognormal log_normal lnorm",
        # Beside sigma, "mean" is NumPy's word for meanlog. Beside sd it could be the law's own mean.
        (
            _lognormal,
            lambda mean=0, *, sigma: _lognormal(mean, sigma),
            lambda mu=0, sigma=1: _lognormal(mu, sigma),
        ),
        {"R": "meanlog sdlog"},
    ),
    "beta": Spellings(
        "",
        orders={"R": "a b ncp"},
        synonyms={"shape1": "a", "shape2": "b", "alpha": "a", "beta": "b"},
    ),
    "t": Spellings("student_t studentt student", orders={"R": "df ncp"}, synonyms=_FREEDOM),
    "chi2": Spellings(
        "chisq chisquare chisquared chi_square chi_squared", orders={"R": "df ncp"}, synonyms=_FREEDOM
    ),
    "f": Spellings(
        "fisher_f",
        orders={"R": "dfn dfd ncp"},
        synonyms={"df1": "dfn", "df2": "dfd", "dfnum": "dfn", "dfden": "dfd"},
    ),
    "weibull_min": Spellings("weibull", orders={"R": "c scale"}, synonyms={"shape": "c", "k": "c"}),
    "invgamma": Spellings("inverse_gamma inv_gamma", synonyms={"shape": "a", "alpha": "a"}),
    "invgauss": Spellings(
        "inverse_gaussian",
        (lambda mean, shape: {"mu": _positive("mean", mean) / _positive("shape", shape), "scale": shape},),
        {"R": "mean shape"},
        {"lambda": "shape"},
    ),
    "wald": Spellings("", orders={"NumPy": "mean shape"}),
    "vonmises": Spellings("von_mises", orders={"NumPy": "mu kappa"}, synonyms={"mu": "loc"}),
    "cauchy": Spellings("", (_located,), {"R": "location scale"}),
    "logistic": Spellings("logis", (_located,), {"R": "location scale"}),
    "laplace": Spellings("double_exponential", (_located,), {"NumPy": "location scale"}),
    "gumbel_r": Spellings("gumbel", (_located,), {"NumPy": "location scale"}),
    "triang": Spellings("triangular", (_triangular,), synonyms=_ENDS),
    "bernoulli": Spellings("", synonyms=_PROBABILITY),
    "binom": Spellings(
        "binomial",
        orders={"R": "n p"},
        synonyms=_PROBABILITY | dict.fromkeys(("size", "trials", "total_count"), "n"),
    ),
    "poisson": Spellings(
        "pois", orders={"R": "mu"}, synonyms=dict.fromkeys(("lambda", "lam", "mean", "rate"), "mu")
    ),
    "nbinom": Spellings(
        "negative_binomial negbinom",
        (lambda n, mu: {"n": n, "p": _positive("size", n) / (n + _positive("mu", mu))},),
        {"R": "n p"},
        {"size": "n", "prob": "p", "mean": "mu"},
    ),
    "geom": Spellings("geometric", (_geometric,), {"NumPy": "p"}),
    "hypergeom": Spellings(
        "hypergeometric hyper",
        (
            lambda m, n, k: {"M": m + n, "n": m, "N": k},
            lambda ngood, nbad, nsample: {"M": ngood + nbad, "n": ngood, "N": nsample},
        ),
        {"R": "m n k"},
    ),
}

ALIASES = {alias: family for family, spellings in FAMILIES.items() for alias in spellings.aliases.split()}
