"""check_envelope: the best bound against mpmath, unbounded ratios, and missed support."""

import json
import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from mccheck import check_envelope

pytestmark = pytest.mark.filterwarnings("error")
NORMAL, UNIFORM = stats.norm(), stats.uniform()


def bell(x):
    return np.exp(-x * x / 2)


def wiggles(x, lib=np):
    return lib.sin(6 * x) ** 2 + 3 * lib.cos(x) ** 2 * lib.sin(4 * x) ** 2 + 1


def highest_wiggle():
    top = mpmath.findroot(lambda x: mpmath.diff(lambda y: wiggles(y, mpmath), x), 0.33)
    return float(wiggles(top, mpmath) * mpmath.sqrt(2 * mpmath.pi))


def findings(verdict):
    return {finding.name: finding for finding in verdict.findings}


# The density, the proposal, the best bound, and the density's integral.
ENVELOPES = {
    "many local maxima": (lambda x: bell(x) * wiggles(x), NORMAL, highest_wiggle(), 5.894340039240832),
    "laws": (stats.beta(2.7, 6.3), UNIFORM, 2.669744011149208, 1),
    "at an end": (lambda x: 2 * x, UNIFORM, 2, 1),
    "matched poles": (stats.beta(0.5, 2), stats.beta(0.5, 1), 1.5, 1),
    "a formula that goes on": (
        lambda x: math.exp(2 * math.cos(x)),
        stats.uniform(-math.pi, 2 * math.pi),
        2 * math.pi * math.e**2,
        float(2 * mpmath.pi * mpmath.besseli(0, 2)),
    ),
    "a pair": (lambda x: 6 * x * (1 - x), (lambda rng, n: rng.random(n), lambda x: 1), 1.5, 1),
    "counts": ({0: 0.1, 1: 0.6, 2: 0.3}, stats.randint(0, 3), 1.8, 1),
}


@pytest.mark.parametrize(("density", "proposal", "best", "mass"), ENVELOPES.values(), ids=list(ENVELOPES))
def test_the_best_bound_passes_and_one_a_thousandth_lower_fails(density, proposal, best, mass):
    valid, low = (check_envelope(density, proposal, factor * best) for factor in (1, 0.999))
    valid.require()
    assert findings(valid)["acceptance"].statistic == pytest.approx(mass / best, rel=1e-7)
    assert low.status == "fail"
    assert findings(low)["envelope"].statistic == pytest.approx(best, rel=1e-8)
    json.dumps(low.to_dict(), allow_nan=False)


def test_logs_show_a_bump_far_past_underflow():
    def log_density(x):
        return np.logaddexp(-x * x / 2, -990 - (x - 1000) ** 2 / 2)

    in_logs = (lambda rng, n: rng.laplace(size=n), lambda x: -abs(x) - math.log(2))
    verdict = check_envelope(log_density, in_logs, 4, log=True)
    assert verdict.status == "fail"
    assert findings(verdict)["worst_x"].statistic == pytest.approx(1001, abs=1e-3)
    assert findings(verdict)["envelope"].statistic == pytest.approx(2 * math.exp(10.5), rel=1e-7)
    assert verdict.plots[0].kind == "ratio"  # the body would show nothing


@pytest.mark.parametrize(
    ("density", "proposal", "cause"),
    [
        (bell, stats.norm(0, 0.999), "tail is lighter"),
        (stats.gamma(1.1), stats.expon(), "tail is lighter"),
        (stats.zipf(2), stats.geom(0.1), "tail is lighter"),
        (stats.beta(0.9, 2), UNIFORM, "pole"),
        (UNIFORM, stats.beta(2, 2), "the proposal a zero"),
        (bell, stats.expon(), "misses part"),
        (bell, stats.uniform(-5, 10), "misses part"),
        (UNIFORM, stats.rv_histogram(([1, 0, 1], [0, 0.4, 0.401, 1]), density=True)(), "misses part"),
        (stats.poisson(4), stats.geom(0.2), "misses part"),
    ],
)
def test_no_bound_saves_a_wrong_proposal(density, proposal, cause):
    verdict = check_envelope(density, proposal, 1e6)
    assert verdict.status == "fail"
    assert cause in verdict.diagnosis


def test_a_pass_says_how_far_the_densities_could_be_compared():
    assert "points from x = 0 to 3" in str(
        check_envelope(lambda x: bell(x) * (x > 0), stats.halfnorm(), 1.26)
    )


def test_the_missed_mass_is_measured():
    verdict = check_envelope(lambda x: np.exp(-x) * (x > 0), stats.expon(0.001, 2), 3)
    assert findings(verdict)["support"].statistic == pytest.approx(-math.expm1(-0.001), rel=1e-6)


def test_a_ratio_still_rising_where_the_density_underflows_is_inconclusive():
    verdict = check_envelope(lambda x: np.exp(-x) * x / (1 + x) * (x > 0), stats.expon(), 0.999)
    assert verdict.status == "inconclusive"
    assert "log=True" in findings(verdict)["tail"].message


def test_the_acceptance_rate_given_for_the_bound_is_named():
    assert "reciprocal" in check_envelope(lambda x: 6 * x * (1 - x), UNIFORM, 2 / 3).diagnosis


@pytest.mark.parametrize(
    ("density", "proposal", "bound", "error", "text"),
    [
        (bell, NORMAL, 0, ValueError, "bound must be"),
        (bell, NORMAL.pdf, 3, TypeError, "lone function"),
        (NORMAL, stats.poisson(3), 3, ValueError, "must be discrete"),
        (lambda x: -1 - x * x, UNIFORM, 3, ValueError, "Logs need log=True"),
    ],
)
def test_a_malformed_call_names_the_argument(density, proposal, bound, error, text):
    with pytest.raises(error, match=text):
        check_envelope(density, proposal, bound)
