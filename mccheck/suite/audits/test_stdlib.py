"""The standard library's ``random`` module."""

import math
import random
from collections.abc import Callable
from typing import Any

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

MANY = Span((2, 1000), (2, 2**62))
DRAWS = 300_000  # each takes a Python call


def call(
    name: str, draw: Callable[..., Any], law: Callable[..., Any], n: int = DRAWS, /, **spans: Span
) -> Row:
    """``draw(generator, *values)`` gives one draw."""
    return Row(name, lambda g, n, *values: [draw(g, *values) for _ in range(n)], law, spans, n=n)


def method(name: str, law: Callable[..., Any], **spans: Span) -> Row:
    return call(name, getattr(random.Random, name), law, DRAWS, **spans)


def shuffled(g: random.Random, size: int) -> list[int]:
    items = list(range(size))
    g.shuffle(items)
    return items


ROWS = [
    method("betavariate", stats.beta, alpha=SHAPE, beta=SHAPE),
    method("expovariate", lambda rate: stats.expon(scale=1 / rate), lambd=SCALE),
    method("gammavariate", laws.gamma, alpha=SHAPE, beta=SCALE),
    method("gauss", stats.norm, mu=LOCATION, sigma=SCALE),
    method("getrandbits", lambda bits: laws.integers(2**bits), k=Span((1, 16), (1, 62))),
    method("lognormvariate", laws.lognormal, mu=Span((-3.0, 3.0), (-30.0, 30.0)), sigma=Span((0.1, 3.0), (1e-4, 50.0))),
    method("normalvariate", stats.norm, mu=LOCATION, sigma=SCALE),
    method("paretovariate", stats.pareto, alpha=Span((0.2, 50.0), (0.06, 1e12))),
    method("random", stats.uniform),
    method("randrange", laws.integers, stop=MANY),
    method("weibullvariate", lambda scale, shape: stats.weibull_min(shape, scale=scale), alpha=SCALE, beta=Span((0.2, 50.0), (0.01, 1e12))),
    call("choice", lambda g, size: g.choice(range(size)), laws.integers, size=MANY),
    call("randint", lambda g, high: g.randint(0, high - 1), laws.integers, size=MANY),
    call("sample", lambda g, size: g.sample(range(size), size), laws.permutations, 20_000, size=Span((2, 12), (2, 60))),
    call("shuffle", shuffled, laws.permutations, 20_000, size=Span(ITEMS.ordinary, (2, 60))),
    call("triangular", lambda g, mode: g.triangular(0, 1, mode), stats.triang, mode=SHARE),
    call("uniform", lambda g, low, width: g.uniform(low, low + width), stats.uniform, a=LOCATION, width=Span((0.1, 10.0), (1.0, 1e100))),
    call("vonmisesvariate", lambda g, kappa: g.vonmisesvariate(math.pi, kappa), lambda kappa: stats.vonmises_line(kappa, math.pi), kappa=Span((0.1, 50.0), (1e-12, 1e14))),
    Row("choices", lambda g, n, size: g.choices(range(size), k=n), laws.integers, {"size": MANY}),
    Row("choices(weights)", lambda g, n, size: g.choices(range(size), laws.falling_weights(size).tolist(), k=n), laws.falling, {"size": Span((2, 100), (2, 100_000))}, n=DRAWS),
    Row("randbytes", lambda g, n: list(g.randbytes(n)), lambda: laws.integers(256)),
]  # fmt: skip
if hasattr(random, "binomialvariate"):  # from Python 3.12
    ROWS.append(method("binomialvariate", stats.binom, n=TRIALS, p=CHANCE))
STDLIB = Library(
    "random.",
    lambda rng: random.Random(int(rng.integers(2**63))),
    ROWS,
    {"SystemRandom": "it cannot be seeded, and shares every method but its source of bits"},
    set(random.__all__) - {"Random", "getstate", "seed", "setstate"},
)


@cases(STDLIB)
def test_stdlib(mc: Any, library: Library, row: Row, regime: str) -> None:
    audit(mc, library, row, regime)
