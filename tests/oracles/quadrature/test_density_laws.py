"""from_density: its CDF against mpmath, its refusals, and its correction by draws."""

import math

import mpmath
import numpy as np
import pytest

from mccheck import check_draws, check_sampler, from_density

pytestmark = pytest.mark.filterwarnings("error")
LINE = (-math.inf, math.inf)

# The function, its options, points to look at, and the exact CDF.
LAWS = {
    "far": (lambda x: np.exp(-((x - 100) ** 2) / 2), {}, [70, 99, 100.5, 130], lambda x: mpmath.ncdf(x, 100)),
    "heavy": (
        lambda x: 1 / (1 + x * x),
        {},
        [-1e100, -3, 0.1, 1e30],
        lambda x: 0.5 + mpmath.atan(x) / mpmath.pi,
    ),
    "poles": (
        lambda x: (x * (1 - x)) ** -0.75,
        {"support": (0, 1)},
        [1e-305, 1e-20, 0.4, 1 - 2**-50],
        lambda x: mpmath.betainc(0.25, 0.25, 0, x, regularized=True),
    ),
    "logs that underflow": (
        lambda x: 4 * math.log(x) - x - 5000,
        {"support": (0, math.inf), "log": True},
        [1e-9, 3, 200],
        lambda x: mpmath.gammainc(5, 0, x, regularized=True),
    ),
    "logs that end abruptly": (
        lambda x: np.where((x > 2) & (x < 6), -5000.0, -np.inf),
        {"log": True},
        [2.5, 5],
        lambda x: (x - 2) / 4,
    ),
}


@pytest.mark.parametrize(("f", "options", "points", "cdf"), LAWS.values(), ids=list(LAWS))
def test_both_tails_are_right_to_their_own_size(f, options, points, cdf):
    law, x = from_density(f, **{"support": LINE} | options), np.array(points, float)
    with mpmath.workdps(250):
        exact = [cdf(mpmath.mpf(point)) for point in points]
        below, above = np.array(exact, float), np.array([1 - level for level in exact], float)
    assert np.abs(law.cdf(x) - below).max() <= law.error < 1e-8
    np.testing.assert_allclose([law.cdf(x), law.sf(x)], [below, above], rtol=1e-7)


@pytest.mark.parametrize(
    ("f", "options", "error", "text"),
    [
        (np.sin, {"support": (0, 6)}, ValueError, "must not be negative"),
        (lambda x: -x * x, {}, ValueError, "pass log=True"),
        (lambda x: 1, {}, ValueError, "diverges"),
        (lambda x: np.exp(-x * x) / np.sum(np.exp(-x * x)), {}, ValueError, "the same value in any array"),
        (np.exp, {"support": (1, 0)}, ValueError, "support must be"),
        (np.exp, {"support": (0, 1), "points": [2]}, ValueError, "points must be"),
        (lambda x, y: x, {}, TypeError, "must take one number"),
    ],
)
def test_what_is_no_density_is_refused(f, options, error, text):
    with pytest.raises(error, match=text):
        from_density(f, **{"support": LINE} | options)


@pytest.mark.parametrize(
    ("centre", "sd"), [(1.2345678e9, 1.0), (1.23456789, 1e-10)], ids=["far", "in the body"]
)
def test_draws_on_missed_mass_correct_the_oracle_and_are_still_judged(centre, sd):
    def density(x):
        return 0.9 * np.exp(-x * x / 2) + 0.1 * np.exp(-(((x - centre) / sd) ** 2) / 2) / sd

    def sampler(weight):
        return lambda rng, n: np.where(rng.random(n) < weight, rng.normal(centre, sd, n), rng.normal(size=n))

    law = from_density(density, support=LINE)
    assert np.ptp(law.cdf(centre + sd * np.array([-9, 9]))) < 1e-6  # the search alone does miss it
    check_sampler(sampler(0.1), law, n=30_000, seed=1).require()
    check_draws(sampler(0.1)(np.random.default_rng(2), 30_000), law).require()
    assert check_sampler(sampler(0.13), law, n=30_000, seed=1).status == "fail"


def test_draws_where_the_density_is_zero_are_not_excused():
    law = from_density(lambda x: np.exp(-x * x / 2), support=LINE)
    draws = np.random.default_rng(1).normal(size=10_000)
    draws[::100] += 1e9
    assert check_draws(draws, law).status == "fail"
