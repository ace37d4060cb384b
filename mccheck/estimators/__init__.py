"""Monte Carlo integration. Each method returns an estimator: a callable ``(rng, n) -> Estimate``.

An estimator takes its draws in blocks and keeps only a few sums, so memory does not grow with n.
"""

from mccheck.estimators.estimate import Estimate
from mccheck.estimators.integrals import hit_or_miss, integral
from mccheck.estimators.plain import mean, probability, variance
from mccheck.estimators.precision import running_mean, sample_size
from mccheck.estimators.weighted import importance, self_normalized

__all__ = [
    "Estimate",
    "hit_or_miss",
    "importance",
    "integral",
    "mean",
    "probability",
    "running_mean",
    "sample_size",
    "self_normalized",
    "variance",
]
