"""A running summary of importance weights, kept in logs and in constant memory.

Weights are held relative to the largest so far, so that a density of e^-10000 does no harm. Their
coefficient of variation (CV) says how uneven they are, and the effective sample size is
n / (1 + CV²). Both look harmless until the rare huge weight arrives, so the largest weights are
also fitted with a generalized Pareto law: a shape k above ½ means an infinite variance.
"""

import math
from typing import Any

import numpy as np

from mccheck.estimators.moments import Moments, moments_of
from mccheck.parameters import Floats

CV_LIMIT = 5.0
K_LIMIT = 0.7  # a fitted k is noisy: a warning at ½ would often be false
LONGEST_TAIL = 3000  # the usual 3√n reaches this at a million draws, and memory stops growing there
SHORTEST_TAIL = 5
SLAB = 256  # excesses fitted at a time, so that the fit takes no more memory than a block of draws
ROUNDING = 1e-9  # log weights this close together are the same weight


class Weights:
    """The summary of ``n`` weights, to be added a block at a time."""

    def __init__(self, n: int) -> None:
        self.log_unit = -math.inf  # the largest log weight so far
        self.moments = Moments()  # of the weights, in that unit
        self._kept = min(math.ceil(min(n / 5, 3 * math.sqrt(n))), LONGEST_TAIL) + 1
        self._largest: Floats = np.empty(0)
        self._threshold = -math.inf

    def add(self, logs: Floats) -> tuple[Floats, float]:
        """These weights in the new unit, and the factor that brings earlier sums into it."""
        top = max(self.log_unit, float(logs.max()))
        shrink = math.exp(self.log_unit - top) if top > self.log_unit else 1.0
        weights = np.exp(logs - top) if top > -math.inf else np.zeros_like(logs)
        self.log_unit, self.moments = top, self.moments.times(shrink) + moments_of(weights)
        self._keep_largest(logs)
        return weights, shrink

    def _keep_largest(self, logs: Floats) -> None:
        pool = np.concatenate([self._largest, logs[logs > self._threshold]])
        if len(pool) >= self._kept:
            pool = np.partition(pool, -self._kept)[-self._kept :]
            self._threshold = pool[0]
        self._largest = pool

    def diagnostics(self, *warnings: str) -> dict[str, Any]:
        """The fields that a WeightedEstimate adds, with the weights' warnings after those given."""
        n = self.moments.weight
        if self.log_unit == -math.inf:
            nothing = f"Do not trust this estimate: all {n:,} weights are zero."
            return {"cv": math.inf, "ess": 0.0, "pareto_k": math.nan, "warnings": (*warnings, nothing)}
        cv = float(self.moments.spread / self.moments.mean)
        ess = n / (1 + cv * cv)
        k = pareto_k(self._largest)
        if cv > CV_LIMIT:
            warnings += (
                f"The weights' CV is {cv:.3g}, above {CV_LIMIT:g}, so do not trust this estimate: "
                f"its {n:,} draws are worth {ess:,.0f}. Move the proposal closer to the density.",
            )
        if k > K_LIMIT:
            warnings += (
                f"The weights' Pareto k is {k:.2f}, above {K_LIMIT:g}: their variance may be infinite, "
                "and the standard error too small. Give the proposal heavier tails.",
            )
        return {"cv": cv, "ess": ess, "pareto_k": k, "warnings": warnings}


def pareto_k(largest: Floats) -> float:
    """The Pareto shape of the excesses over the least of these log weights.

    It is NaN when there are too few to fit, and -inf when they tie, which leaves no tail at all.
    """
    if len(largest) <= SHORTEST_TAIL:
        return math.nan
    logs = np.sort(largest) - largest.max()
    above = logs[logs - logs[0] > ROUNDING]
    if len(above) < SHORTEST_TAIL:
        return math.nan if len(above) else -math.inf
    return _fitted_shape(np.exp(above) - math.exp(logs[0]))


def _fitted_shape(excess: Floats) -> float:
    """Zhang and Stephens's estimate, from sorted excesses of which the largest is at most 1.

    With θ = shape / scale, the likelihood is greatest at shape = mean log(1 + θx). So θ is averaged
    over a grid of its prior's quantiles, each weighted by that greatest likelihood.
    """
    count = len(excess)
    quartile = excess[(count + 2) // 4 - 1]
    if quartile < 1e-300:  # the weights span more than a float can
        return math.inf
    points = 30 + math.isqrt(count)
    theta = (np.sqrt(points / np.arange(0.5, points)) - 1) / (3 * quartile) - 1 / excess[-1]
    theta = theta[theta != 0]  # a removable 0 / 0, which tied excesses can hit
    slabs = (excess[start : start + SLAB] for start in range(0, count, SLAB))
    shapes = sum(np.log1p(theta[:, None] * slab).sum(axis=1) for slab in slabs) / count
    fit = count * (np.log(theta / shapes) - shapes)
    posterior = np.exp(fit - fit.max())
    shape = np.log1p((theta * posterior).sum() / posterior.sum() * excess).sum() / count
    # Ten imagined excesses of shape ½ steady a short tail, as in Pareto-smoothed importance sampling.
    return float((count * shape + 5) / (count + 10))
