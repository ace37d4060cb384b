"""Targets as text: each spelling gives the law that its ecosystem means, or a ValueError that says why."""

import contextlib
import math
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mccheck.targets import text_syntax
from mccheck.targets.text import parse_target, parse_truth
from mccheck.targets.text_scalar import scalar_names

FUZZ = settings(max_examples=120, derandomize=True, deadline=None, database=None)


def refusal(text):
    with pytest.raises(ValueError, match=r"^target ") as caught:
        parse_target(text)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "mean", "variance"),  # from the textbook's formulas
    [
        ("norm", 0, 1),
        ("norm(0, 1)", 0, 1),
        ("scipy.stats.norm(loc=−1, scale=2)", -1, 4),
        ("normal(mean=1, sd=2)", 1, 4),
        ("Normal(mu=1, sigma=2)", 1, 4),
        ("normal(variance=3)", 0, 3),
        ("exponential(rate=4)", 1 / 4, 1 / 16),
        ("exponential(lambda=1/2)", 2, 4),
        ("exponential(mean=3)", 3, 9),
        ("gamma(2)", 2, 2),
        ("gamma(shape=2, rate=0.5)", 4, 8),
        ("gamma(2, scale=0.5)", 1, 0.5),
        ("uniform(0, 6)", 3, 3),
        ("uniform(low=2, high=5)", 3.5, 0.75),
        ("uniform(loc=2, scale=6)", 5, 3),
        ("lognormal(meanlog=1, sdlog=2)", math.e**3, (math.e**4 - 1) * math.e**6),
        ("beta(2, 5)", 2 / 7, 10 / (49 * 8)),
        ("t(5)", 0, 5 / 3),
        ("chisq(df=3)", 3, 6),
        ("weibull(shape=1, scale=3)", 3, 9),
        ("triangular(low=0, mode=3, high=6)", 3, 1.5),
        ("inverse_gaussian(mean=2, shape=4)", 2, 2),
        ("truncnorm(0, np.inf)", math.sqrt(2 / math.pi), 1 - 2 / math.pi),
        ("pareto(3, 0)", 1.5, 0.75),
        ("binom(20, 0.3)", 6, 4.2),
        ("binomial(size=1_000, prob=0.5)", 500, 250),
        ("poisson(lambda=7)", 7, 7),
        ("nbinom(size=2, mu=4)", 4, 12),
        ("geom(p=0.25, loc=-1)", 3, 12),
        ("hypergeometric(ngood=1, nbad=3, nsample=1)", 0.25, 0.1875),
    ],
)
def test_a_spelling_has_the_moments_that_it_means(text, mean, variance):
    assert parse_target(text).stats() == pytest.approx((mean, variance))


@pytest.mark.parametrize(
    ("text", "means"),
    [
        ("uniform(2, 5)", [4.5, 3.5]),
        ("expon(2)", [3, 0.5, 2]),
        ("gamma(2, 0.5)", [2.5, 4, 1]),
        ("lognorm(1, 2)", [2 + math.exp(0.5), math.exp(3)]),
        ("chi2(3, 2)", [5, 5]),
        ("N(1, 4)", [1, 1]),
        ("hypergeom(20, 5, 10)", [2.5, 8]),
        ("invgamma(3, 2)", [2.5, 1]),
        ("rayleigh(2)", [2 + math.sqrt(math.pi / 2), 2 * math.sqrt(math.pi / 2)]),
        ("wald(1, 2)", [3, 1]),
        ("vonmises(1, 2)", [2, 1]),
    ],
)
def test_ambiguous_positions_are_refused_with_a_working_spelling_of_each_reading(text, means):
    spellings = re.findall(r"\n  (.+)  as in ", refusal(text))
    assert [parse_target(spelling).mean() for spelling in spellings] == pytest.approx(means)


@pytest.mark.parametrize(
    ("text", "table"),
    [
        ("{heads: 1/4, 'two words': 0.75}", {"heads": 0.25, "two words": 0.75}),
        ("{-1: 0.5, 9007199254740993: 0.5}", {-1: 0.5, 2**53 + 1: 0.5}),
        ("{(0, a): 1}", {(0, "a"): 1}),
        ("table(a=0.5, b=0.5)", {"a": 0.5, "b": 0.5}),
        ("discrete(c(2, 4), c(0.1, 0.9))", {2: 0.1, 4: 0.9}),
        ("categorical([0.2, 0.8])", {0: 0.2, 1: 0.8}),
    ],
)
def test_tables(text, table):
    assert parse_target(text) == table


def test_vectors():
    assert parse_target("multivariate_normal([1, 2], [[4, 1], [1, 9]])").cov.tolist() == [[4, 1], [1, 9]]
    assert parse_target("dirichlet([1, 3])").mean().tolist() == [0.25, 0.75]
    assert parse_target("independent(norm(), expon(), beta(2, 5))").dim == 3
    assert parse_target("sphere(dim=4)").dim == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected a value at character 1"),
        ("3", "expected a law"),
        ("gama(2)", "Did you mean gamma"),
        ("norm(mean=1", "expected ',' or ')' at character 12"),
        ("norm(2*3)", "only fractions"),
        ("norm(1/0)", "divides by zero"),
        ("norm(sd=0)", "sd must be a finite number above 0"),
        ("norm(sd=sigma)", "sd must be a number; got sigma"),
        ("norm(sd=1, sd=2)", "given twice"),
        ("norm(sd=1, scale=2)", "the parameters must be those of"),
        ("gamma(alpha=2, beta=3)", "gamma(shape=, rate=, loc=)"),
        ("lognormal(mean=1, sd=2)", "lognormal(meanlog=, sdlog=)"),
        ("geometric(prob=0.3)", "two conventions"),
        ("uniform(low=5, high=2)", "low end must be below"),
        ("binom(20.5, 0.3)", "outside the range"),
        ("multinomial(5, [0.2, 0.2])", "must sum to 1"),
        ("poisson_binom(0.5, [3])", "loc must be a number"),
        ("{a: 0.5, a: 0.5}", "listed twice"),
        pytest.param("[" * 10_000, "nested more than 20", id="nesting"),
        pytest.param("norm(" + "1" * 5_000 + ")", "the limit is 400", id="digits"),
        pytest.param(" " * 4_000_001, "the limit is 4,000,000", id="length"),
    ],
)
def test_refusals(text, message):
    assert message in refusal(text)


def test_the_limit_on_outcomes(monkeypatch):
    monkeypatch.setattr(text_syntax, "MAX_ITEMS", 2)
    assert len(parse_target("categorical([0.5, 0.5])")) == 2
    assert "over 2 entries" in refusal("categorical([0.5, 0.25, 0.25])")


def test_nothing_is_evaluated(tmp_path):
    mark = tmp_path / "mark"
    for call in (f"open({str(mark)!r}, 'w')", f"__import__('os').mkdir({str(mark)!r})"):
        refusal(call)
        refusal(f"norm({call})")
    assert not mark.exists()


def test_truths():
    assert [parse_truth(text) for text in ("-1e-3", "pi/4")] == [-0.001, math.pi / 4]
    assert parse_truth("{mean: 0, median: 1/2}") == {"mean": 0, "median": 0.5}
    with pytest.raises(ValueError, match="must be a number"):
        parse_truth("nan")


FRAGMENTS = st.sampled_from(
    [
        *"()[]{},:=/-.'\" 01é",
        *("norm", "gamma(", "independent(", "table(", "c(", "scale=", "1e999", "inf", "true", "0.5"),
    ]
)
VALUES = st.recursive(
    st.sampled_from(["0", "1", "-1", "2", "0.5", "1e-320", "1e308", "inf", "-inf", "9" * 30, "a", "norm()"]),
    lambda inner: st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]"),
    max_leaves=4,
)
KEYWORDS = st.sampled_from(["", "", "", "loc=", "scale=", "rate=", "shape=", "mean=", "n=", "p=", "mu="])
BUILDERS = (
    "discrete categorical multivariate_normal multivariate_t dirichlet multinomial box ball independent"
)
NAMES = st.sampled_from(sorted(scalar_names())) | st.sampled_from(BUILDERS.split())


@FUZZ
@given(st.lists(FRAGMENTS, max_size=15).map("".join))
def test_no_text_crashes_the_parser(text):
    with contextlib.suppress(ValueError):
        assert parse_target(text) is not None


@FUZZ
@given(NAMES, st.lists(st.tuples(KEYWORDS, VALUES).map("".join), max_size=3))
@pytest.mark.filterwarnings("error")
def test_any_call_gives_a_law_with_a_support_or_a_refusal(name, arguments):
    with contextlib.suppress(ValueError):
        target = parse_target(f"{name}({', '.join(arguments)})")
        if isinstance(target, stats.distributions.rv_frozen):
            low, high = target.support()
            assert low <= high


def test_every_spelling_in_the_manual_is_understood():
    page = (Path(__file__).parents[2] / "docs" / "targets.md").read_text(encoding="utf-8")
    spellings = re.findall(r"`(.+?)`", "".join(line for line in page.splitlines() if line.startswith("|")))
    assert len([parse_target(spelling) for spelling in spellings]) > 40
