"""Plain Monte Carlo: the average of h over independent draws.

The average is unbiased for E h(X), and its standard error is sd / √n in any dimension. A
probability is the mean of an indicator, and a variance is the mean of a squared deviation.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from mccheck.estimators.blocks import Estimator, Integrand, as_integrand, blocks
from mccheck.estimators.estimate import Estimate, Proportion, Value, every, unwrapped
from mccheck.estimators.moments import Moments, flat_warning, moments_of, power_of_two_near
from mccheck.parameters import Array, Floats, Rng, Sampler
from mccheck.proposals import as_sampler


def mean(h: Any, sampler: Any) -> Estimator[Estimate]:
    """Estimate E h(X), with X drawn by ``sampler``: a callable ``(rng, n)`` or a SciPy distribution.

    ``h`` maps an array of draws to a value, or a row of values, for each. A list of functions is
    estimated on one sample. With several components, the estimate holds arrays.
    """
    return Estimator("mean", partial(_mean, as_integrand("h", h), as_sampler("sampler", sampler)))


def probability(event: Any, sampler: Any) -> Estimator[Proportion]:
    """Estimate P(event(X)), where ``event`` maps an array of draws to True or False for each."""
    run = partial(count_hits, as_integrand("event", event), as_sampler("sampler", sampler), 1.0)
    return Estimator("probability", run)


def variance(sampler: Any) -> Estimator[Estimate]:
    """Estimate the variance of a draw, or of each coordinate. Its error needs a finite fourth moment."""
    return Estimator("variance", partial(_variance, as_sampler("sampler", sampler)), least=2)


def accumulate(h: Integrand, sampler: Sampler, rng: Rng, n: int) -> Moments:
    return sum(map(moments_of, blocks(sampler, h, rng, n)), Moments())


def count_hits(event: Integrand, sampler: Sampler, volume: float, rng: Rng, n: int) -> Proportion:
    hits: Value = sum(values.sum(axis=-1) for values in blocks(sampler, partial(_indicator, event), rng, n))
    # No hits are given the error of one hit, and no misses that of one miss: never zero.
    counted = np.minimum(np.maximum(hits, 1), n - 1)
    error = np.sqrt(counted * (n - counted) / (n - 1)) / n if n > 1 else hits + math.inf
    warnings: tuple[str, ...] = ()
    if not every(hits):
        warnings = (
            f"No hits in {n:,} draws: only the interval's upper end says anything. Try importance().",
        )
    return Proportion(
        unwrapped(volume * (hits / n)),
        unwrapped(volume * error),
        n,
        warnings,
        hits=hits.astype(np.int64) if np.ndim(hits) else int(hits),
        volume=volume,
    )


def _mean(h: Integrand, sampler: Sampler, rng: Rng, n: int) -> Estimate:
    return accumulate(h, sampler, rng, n).estimate()


def _indicator(event: Integrand, x: Array) -> Floats:
    values = event(x)
    if (neither := (values != 0) & (values != 1)).any():
        raise event.refusal("must return True or False", neither, values, x)
    return values


def _variance(sampler: Sampler, rng: Rng, n: int) -> Estimate:
    unit, (m1, m2, m3, m4) = _power_means(sampler, rng, n)
    second = np.maximum(m2 - m1**2, 0.0) * n / (n - 1)
    fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
    # Var s² = (μ₄ − σ⁴ (n − 3) / (n − 1)) / n, exactly, for any law.
    error = np.sqrt(np.maximum(fourth - second**2 * (n - 3) / (n - 1), 0.0) / n) * unit * unit
    return Estimate(unwrapped(second * unit * unit), unwrapped(error), n, flat_warning(error, n))


def _power_means(sampler: Sampler, rng: Rng, n: int) -> tuple[Value, Floats]:
    """The means of u, u², u³ and u⁴, with u a draw's distance from the first block's mean, and u's unit."""
    origin: Value = None
    unit: Value = np.finfo(float).tiny
    sums: Value = 0.0
    for values in blocks(sampler, Integrand("sampler", np.asarray), rng, n):
        if origin is None:
            origin = np.asarray(moments_of(values).mean)[..., None]
        gaps = values - origin
        grown = power_of_two_near(np.maximum(unit, np.abs(gaps).max(axis=-1)))
        u = gaps / grown[..., None]
        square = u * u
        shrink = np.array([(unit / grown) ** power for power in (1, 2, 3, 4)])
        sums = sums * shrink + np.array([p.sum(axis=-1) for p in (u, square, square * u, square * square)])
        unit = grown
    return unit, sums / n
