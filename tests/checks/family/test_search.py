import math
import re

import numpy as np
import pytest
from hypothesis import assume
from hypothesis.strategies import floats, integers, sampled_from
from scipy import stats

import mccheck
from mccheck.suite.test_battery_faults import huge_poisson, legacy

SMALL = {"examples": 12, "n": 20_000, "seed": 1}
WIDE = {"scale": floats(1e-9, 1e9)}


def normals(error):
    """Normal samplers whose sd is ``error(scale)`` times too large."""
    return lambda scale: (lambda rng, n: rng.normal(0, scale * error(scale), n), stats.norm(0, scale))


def failing_value(verdict):
    assert verdict.status == "fail", verdict
    return float(re.match(r"fails at \w+=([-+.\de]+)", verdict.findings[0].message)[1])


@pytest.mark.parametrize(
    ("make", "strategy", "low", "high"),
    [
        (lambda x: (lambda rng, n: legacy(rng).geometric(x, n), stats.geom(x)), floats(1e-16, 0.9), 0, 1e-13),
        (
            lambda x: (lambda rng, n: legacy(rng).vonmises(0, x, n), stats.vonmises(x)),
            floats(1e-3, 1e14),
            1e5,
            1e14,
        ),
    ],
    ids=["geometric", "vonmises"],
)
def test_a_real_fault_is_found_from_a_wide_range(make, strategy, low, high):
    verdict = mccheck.check_family(make, {"x": strategy}, seed=1)
    assert low <= failing_value(verdict) <= high
    assert "The faulty region begins near x=" in str(verdict)


def test_a_band_is_found_shrunk_and_confirmed():
    verdict = mccheck.check_family(normals(lambda scale: 1.1 if 20 <= scale < 300 else 1), WIDE, seed=1)
    assert failing_value(verdict) == 20
    assert re.search(r"as far as about\s+(2\d\d|300)\b", str(verdict))
    assert "stretched by a factor of 1.1" in verdict.diagnosis or "factor of 1.09" in verdict.diagnosis


def test_a_fault_too_faint_for_the_screen_is_followed_up():
    verdict = mccheck.check_family(
        normals(lambda scale: 1.012 if scale > 1e3 else 1), WIDE, examples=30, seed=1
    )
    assert failing_value(verdict) > 1e3


def test_a_parameter_that_does_not_matter_goes_to_its_simplest():
    def make(loc, kind):
        return (lambda rng, n: rng.normal(loc, 1 + (kind == "b"), n)), stats.norm(loc)

    verdict = mccheck.check_family(make, {"loc": floats(-50, 50), "kind": sampled_from("ab")}, **SMALL)
    assert verdict.findings[0].message.startswith("fails at loc=0.0, kind='b'")


def test_the_printed_call_shows_the_fault_alone():
    make = normals(lambda scale: 2 if scale > 10 else 1)
    call = mccheck.check_family(make, WIDE, **SMALL).notes[2].partition("alone: ")[2]
    assert eval(call, {"check_sampler": mccheck.check_sampler, "make": make}).status == "fail"


def stuck(scale):
    while scale > 1e3:
        pass
    return 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (normals(lambda scale: math.nan if scale > 1e3 else 1), "NaN"),
        (normals(lambda scale: 1 / (scale <= 1e3)), "ZeroDivisionError"),
        (lambda scale: (stats.norm(0, 1 / (scale <= 1e3)), stats.norm()), "make raised ZeroDivisionError"),
    ],
)
def test_nan_and_exceptions_are_findings(make, words):
    verdict = mccheck.check_family(make, WIDE, **SMALL)
    assert 1e3 < failing_value(verdict) <= 3e3
    assert words in str(verdict)


def test_a_hang_is_a_finding():
    verdict = mccheck.check_family(normals(stuck), WIDE, timeout=1, **SMALL)
    assert failing_value(verdict) > 1e3
    assert "the timeout" in str(verdict)


class _Stuck(stats.rv_continuous):
    def _cdf(self, x, scale_):
        return stuck(scale_.max() / 1e5) * stats.norm.cdf(x)

    def _pdf(self, x, scale_):
        return stats.norm.pdf(x)


def test_a_target_that_hangs_is_not_held_against_the_sampler():
    verdict = mccheck.check_family(
        lambda scale: (stats.norm(), _Stuck()(scale)), {"scale": floats(1, 1.001e8)}, timeout=2, **SMALL
    )
    assert verdict.status == "pass"
    assert "the target's own code is too slow" in " ".join(verdict.notes)


def test_a_family_that_can_seldom_be_judged_is_inconclusive():
    verdict = mccheck.check_family(lambda scale: (stats.norm(), stats.norm(0, -scale)), WIDE, **SMALL)
    assert verdict.status == "inconclusive"
    assert "Not judged" in str(verdict)


def test_a_plain_range_is_spread_over_its_decades_and_ends():
    seen = []

    def make(p):
        seen.append(p)
        return (lambda rng, n: rng.random(n) < p), {0: 1 - p, 1: p}

    verdict = mccheck.check_family(make, {"p": floats(1e-16, 0.9)}, examples=50, n=2000, seed=1)
    assert verdict
    assert {1e-16, 0.9} <= set(seen)
    assert len(set(np.floor(np.log10(seen)))) >= 14


def test_assume_skips_an_example():
    def make(low, high):
        assume(low < high)
        return stats.randint(low, high), stats.randint(low, high)

    verdict = mccheck.check_family(make, {"low": integers(0, 9), "high": integers(0, 9)}, **SMALL)
    assert verdict
    assert "did not meet an assumption" in str(verdict)


def test_the_false_alarm_rate_holds_over_the_whole_search():
    def make(mean):
        return (lambda rng, n: rng.poisson(mean, n)), stats.poisson(mean)

    options = {"examples": 5, "n": 2000, "alpha": 0.2}
    verdicts = [
        mccheck.check_family(make, {"mean": floats(0.1, 9)}, seed=seed, **options) for seed in range(20)
    ]
    assert sum(not verdict for verdict in verdicts) <= stats.binom.isf(1e-3, 20, 0.2)


def test_workers_give_the_serial_verdict():
    def make(excess):
        return (lambda rng, n: huge_poisson(rng, n, 1 + excess)), stats.poisson(1e15)

    serial, parallel = (
        mccheck.check_family(make, {"excess": floats(0, 1)}, workers=workers, **SMALL) for workers in (1, 2)
    )
    assert serial.status == "fail"
    assert parallel == serial


@pytest.mark.parametrize(
    ("make", "parameters", "words"),
    [
        (normals(abs), {}, "parameters must map"),
        (normals(abs), {"scale": (1, 2)}, r"got \(1, 2\) for 'scale'"),
        (normals(abs), {"scale": floats(2, 1)}, "the strategy for 'scale'"),
        (normals(abs), {"sd": floats(1, 2)}, "make must be a function of sd"),
        (lambda scale: stats.norm(), WIDE, r"make must return \(sampler, target\)"),
        (lambda scale: (stats.norm(), 3), WIDE, "target must be"),
    ],
)
def test_a_malformed_call_is_refused(make, parameters, words):
    with pytest.raises((TypeError, ValueError), match=words):
        mccheck.check_family(make, parameters)
