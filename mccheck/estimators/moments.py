"""The mean and spread of a stream of values, in constant memory and at any scale.

Each block is reduced to its weight, mean and spread, and two such summaries merge exactly: the
pooled variance is the mean of the variances plus the variance of the means. Nothing is ever
computed as E x² − (E x)² about zero, which cancels under a large offset, and no square is kept,
which would leave a float's range for values near 1e-200 or 1e200.

Values come with the draws along their last axis. Sums avoid BLAS, whose rounding depends on the
number of threads.
"""

import math
from dataclasses import dataclass

import numpy as np

from mccheck.estimators.estimate import Estimate, Value, every, unwrapped
from mccheck.parameters import Floats

# Between these, a spread was computed from squares that neither underflowed nor overflowed.
SAFE_SPREADS = (1e-140, 1e140)


@dataclass(frozen=True)
class Moments:
    weight: float = 0  # the number of values, or the sum of their weights
    origin: Value = 0.0
    offset: Value = 0.0  # the mean is origin + offset: two floats hold more digits than one
    spread: Value = 0.0  # the root mean square distance from the mean

    @property
    def mean(self) -> Value:
        return self.origin + self.offset

    def above(self, other: "Moments") -> Value:
        """This mean less the other, with every digit that the two hold."""
        return (self.origin - other.origin) + (self.offset - other.offset)

    def __add__(self, other: "Moments") -> "Moments":
        heavy, light = (self, other) if self.weight >= other.weight else (other, self)
        if light.weight == 0:
            return heavy
        weight = heavy.weight + light.weight
        most, rest = heavy.weight / weight, light.weight / weight
        gap = light.above(heavy)
        within = np.hypot(math.sqrt(most) * heavy.spread, math.sqrt(rest) * light.spread)
        spread = np.hypot(within, math.sqrt(most * rest) * gap)
        return Moments(weight, heavy.origin, heavy.offset + rest * gap, spread)

    def times(self, factor: Value) -> "Moments":
        """As if each value had been multiplied by ``factor``, which is not negative."""
        return Moments(self.weight, self.origin * factor, self.offset * factor, self.spread * factor)

    def reweighted(self, factor: float) -> "Moments":
        """As if each weight had been multiplied by ``factor``."""
        return Moments(self.weight * factor, self.origin, self.offset, self.spread)

    def estimate(self) -> Estimate:
        """The mean of unweighted values, with its standard error from the n − 1 variance."""
        n = int(self.weight)
        error = self.spread / math.sqrt(n - 1) if n > 1 else self.spread + math.inf
        return Estimate(unwrapped(self.mean), unwrapped(error), n, flat_warning(error, n))


def flat_warning(std_error: Value, n: int) -> tuple[str, ...]:
    if every(std_error):
        return ()
    return (f"The standard error is 0: nothing varied in {n:,} draws. A rare value may have been missed.",)


def moments_of(values: Floats, weights: Floats | None = None) -> Moments:
    weight = values.shape[-1] if weights is None else float(weights.sum())
    if weight == 0:
        return Moments()
    shares = None if weights is None else weights / weight
    with np.errstate(all="ignore"):
        moments = _in_two_passes(values, shares, weight)
        if every((moments.spread > SAFE_SPREADS[0]) & (moments.spread < SAFE_SPREADS[1])):
            return moments
        unit = power_of_two_near(np.abs(values).max(axis=-1))
        return _in_two_passes(values / unit[..., None], shares, weight).times(unit)


def power_of_two_near(size: Value) -> Floats:
    """A unit that divides without rounding, and brings ``size`` into [1, 2)."""
    return np.asarray(np.ldexp(0.5, np.frexp(size)[1]))


def _in_two_passes(values: Floats, shares: Floats | None, weight: float) -> Moments:
    origin = values.sum(axis=-1) / weight if shares is None else _dot(values, shares)
    gaps = values - origin[..., None]
    if shares is None:
        offset, square = gaps.sum(axis=-1) / weight, _dot(gaps, gaps) / weight
    else:
        offset, square = _dot(gaps, shares), _dot(gaps * shares, gaps)
    return Moments(weight, origin, offset, np.sqrt(np.maximum(square - offset * offset, 0.0)))


def _dot(a: Floats, b: Floats) -> Value:
    return np.einsum("...i,...i->...", a, b)
