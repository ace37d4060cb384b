import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mccheck.estimators import mean, probability, running_mean, sample_size, variance
from mccheck.estimators.moments import Moments, moments_of

N = 30_000  # three blocks


def itself(x):
    return x


def normal(rng, n):
    return rng.standard_normal(n)


def plane(rng, n):
    return rng.standard_normal((n, 2))


@pytest.mark.parametrize("n", [2, 3, 4096, 4097, N])
@pytest.mark.parametrize("shape", [(), (1,), (3,), (2, 3)])
def test_mean_and_variance_equal_numpys_on_the_same_draws(n, shape, rng, replay):
    x = rng.exponential(size=(n, *shape))
    estimate = mean(itself, replay(x))(rng, n)
    assert np.shape(estimate.value) == shape
    assert estimate.value == pytest.approx(x.mean(axis=0), rel=1e-13)
    assert estimate.std_error == pytest.approx(stats.sem(x), rel=1e-12)
    spread, s2 = variance(replay(x))(rng, n), x.var(axis=0, ddof=1)
    assert spread.value == pytest.approx(s2, rel=1e-12)
    error = np.sqrt((stats.moment(x, 4) - s2**2 * (n - 3) / (n - 1)) / n)
    assert spread.std_error == pytest.approx(error, rel=1e-10)


@pytest.mark.parametrize(("offset", "scale"), [(1e15, 1), (-1e9, 2.0**-3), (0, 1e-300), (0, 1e305)])
def test_mean_keeps_its_digits_at_any_offset_and_scale(offset, scale, rng, replay):
    z = rng.integers(0, 9, N).astype(float)
    estimate = mean(itself, replay(offset + scale * z))(rng, N)
    assert estimate.value == pytest.approx(offset + scale * z.mean(), rel=1e-15, abs=0)
    assert estimate.std_error / scale == pytest.approx(stats.sem(z), rel=1e-12)


@pytest.mark.parametrize(("offset", "scale"), [(1e15, 1), (0, 1e-140), (0, 1e150)])
def test_variance_keeps_its_digits_at_any_offset_and_scale(offset, scale, rng, replay):
    z = rng.integers(0, 9, N).astype(float)
    z[:5000] = 0  # the first block shows nothing of the scale
    plain, moved = variance(replay(z))(rng, N), variance(replay(offset + scale * z))(rng, N)
    assert plain.value == pytest.approx(z.var(ddof=1))
    assert np.array([moved.value, moved.std_error]) / scale**2 == pytest.approx(
        [plain.value, plain.std_error]
    )


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.lists(st.integers(-(10**6), 10**6), min_size=1, max_size=6), min_size=1, max_size=5))
def test_moments_merge_to_the_exact_ones_however_they_are_split(parts):
    merged = sum((moments_of(np.array(part) + 1e12) for part in parts), Moments())
    values = [Fraction(value) for part in parts for value in part]
    centre = sum(values) / len(values)
    assert merged.mean == pytest.approx(float(centre + 10**12), rel=1e-15)
    assert merged.spread**2 == pytest.approx(float(sum((v - centre) ** 2 for v in values) / len(values)))


@pytest.mark.parametrize("n", [1, 2, 3, 4098])  # 2, and the 2 left after the first block, make a square
@pytest.mark.parametrize(
    "h",
    [
        [np.sin, np.square],
        (np.sin, np.square),
        lambda x: (np.sin(x), x**2),
        lambda x: np.array([np.sin(x), x**2]),
        lambda x: np.column_stack([np.sin(x), x**2]),
        [np.frompyfunc(math.sin, 1, 1), np.square],
        [lambda x: np.sin(x, out=x), np.square],
    ],
)
def test_several_functions_see_one_sample(h, n, rng, replay):
    x = rng.random(n)
    assert mean(h, replay(x))(rng, n).value == pytest.approx([np.sin(x).mean(), (x**2).mean()])


def test_takes_constants_labels_and_scipy_laws(rng):
    constant = mean(lambda x: 0.1, normal)(rng, N)
    assert (constant.value, constant.std_error) == (0.1, 0)
    assert "nothing varied" in constant.warnings[0]
    assert mean(lambda x: (x, 1), normal)(rng, 100).value[1] == 1
    heads = probability(lambda x: x == "H", lambda rng, n: rng.choice(["H", "T"], n))(rng, N)
    assert heads.value == pytest.approx(0.5, abs=0.02)
    assert mean(itself, stats.poisson(4))(rng, 2000).value == pytest.approx(4, abs=0.3)


def test_probability_is_the_mean_of_the_indicator(rng, replay):
    x = rng.random(N)
    events = [lambda x: x < 0.01, lambda x: (x < 0.6).astype(int)]
    share, average = probability(events, replay(x))(rng, N), mean(events, replay(x))(rng, N)
    assert list(share.hits) == [(x < 0.01).sum(), (x < 0.6).sum()]
    assert share.value == pytest.approx(average.value)
    assert share.std_error == pytest.approx(average.std_error)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mean(3, normal), "h must be a function.*got 3"),
        (lambda: mean([], normal), r"h must be a function.*got \[\]"),
        (lambda: mean([np.sin, None], normal), r"h\[1\] must be a function.*got None"),
        (lambda: mean(np.sin, [1, 2]), "sampler must be a callable"),
        (lambda: mean(lambda x: np.where(x < 0, np.nan, x), normal), "h must be finite; got nan at x = -"),
        (lambda: mean(lambda x: np.where(x > 1, np.inf, x), plane), r"h must be finite; got inf at x = \["),
        (lambda: mean(np.ma.log, normal), "h must be finite; got nan at x = -"),
        (lambda: mean(math.sin, normal), "one at a time"),
        (lambda: mean(np.sum, plane), r"one value for each; got shape \(\)"),
        (lambda: mean(lambda x: x[0] * x[1], plane), r"one value for each; got shape \(2,\)"),
        (lambda: mean(lambda x: x[:, None] - x, normal), "broadcast"),
        (lambda: mean(lambda x: x * 1j, normal), "h must return real numbers"),
        (lambda: mean(lambda x: None, normal), "h must take an array"),
        (
            lambda: mean([itself, lambda x: x[:, 0]], plane),
            r"one shape; got h\[0\] \(50, 2\), h\[1\] \(50,\)",
        ),
        (lambda: mean(itself, lambda rng, n: rng.random(7)), "sampler must return n draws"),
        (lambda: probability(np.abs, normal), "event must return True or False; got"),
        (lambda: probability(lambda x: np.sum(x**2) < 0.001, plane), "axis=1"),
        (
            lambda: probability(lambda x: x > 0, lambda rng, n: np.full(n, np.nan)),
            "sampler must not return NaN",
        ),
        (lambda: variance(lambda rng, n: np.full(n, np.inf)), "sampler must be finite; got inf"),
        (lambda: running_mean(itself, normal, sizes=[10, 0]), "each of sizes must be a whole number"),
    ],
)
def test_says_what_is_wrong(make, message, rng):
    with pytest.raises((TypeError, ValueError), match=message):
        make()(rng, 50)


def test_refuses_draws_that_change_shape_between_blocks(rng):
    with pytest.raises(ValueError, match="one shape of value"):
        mean(itself, lambda rng, n: rng.random((n, 1 + n % 2)))(rng, 4099)


def test_running_mean_is_the_mean_of_each_prefix(rng, replay):
    x = rng.exponential(size=N)
    path = running_mean(itself, replay(x))(rng, N)
    assert (path.n[0], path.n[-1]) == (2, N)
    assert len(path.n) <= 200
    assert path.value == pytest.approx([x[:n].mean() for n in path.n])
    assert path.interval(0.9)[1] == pytest.approx(
        [x[:n].mean() + stats.norm.ppf(0.95) * stats.sem(x[:n]) for n in path.n]
    )


def test_running_mean_stops_where_it_is_told(rng):
    path = running_mean(itself, plane, sizes=[1e3, 10, 10, 1e6])(rng, 2000)
    assert list(path.n) == [10, 1000, 2000]
    assert path.value.shape == path.std_error.shape == (3, 2)


def test_sample_size_inverts_the_interval(rng):
    assert sample_size(0.5, 1e-4) == 96_036_471
    assert sample_size(sd=1, precision=0.1, level=0.99) == 664
    assert sample_size(1, 0.1, chebyshev=True) == 2000
    assert sample_size(1e-9, 1) == 2
    for pilot in (mean, running_mean):
        estimate = pilot([itself, lambda x: 3 * x], normal)(rng, N)
        assert sample_size(estimate, 0.01) == pytest.approx(sample_size(3, 0.01), rel=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1, 0.1), "sd must be .*got -1"),
        ((1, 0), "precision must be .*got 0"),
        ((1, math.nan), "precision must be .*got nan"),
        ((1, 1e-200), "precision must be within reach"),
        ((1, 0.1, 95), "level must be .*got 95"),
        ((mean(np.ones_like, normal)(np.random.default_rng(0), 5), 0.1), "sd must be a pilot"),
    ],
)
def test_sample_size_says_what_is_wrong(arguments, message):
    with pytest.raises(ValueError, match=message):
        sample_size(*arguments)
