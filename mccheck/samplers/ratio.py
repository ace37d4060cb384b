"""The ratio f / g of accept-reject, in logs, with no more claimed than floats can tell."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from mccheck.parameters import Array, Floats
from mccheck.proposals import LogDensity, Proposal

# A density this small may have passed through the subnormal floats, and lost its digits there.
_LOG_TINY, _LOG_SMALLEST = -600.0, math.log(math.ulp(0.0)) - 1
_ROUNDING = 8 * sys.float_info.epsilon
_USELESS = 1e-7  # the rounding error at which a probed log ratio is given up


@dataclass(frozen=True)
class Peak:
    """The highest ratio that a search found."""

    x: Array
    log_ratio: float
    unbounded: bool = False
    # False where x may lie outside the proposal's true support, so that it cannot refute a bound.
    certain: bool = True


@dataclass(frozen=True)
class Ratio:
    density: LogDensity
    proposal: Proposal

    def at_draws(self, x: Array) -> Floats:
        """log f / g at points that the proposal drew. A bad density there is an error."""
        ratio = self._difference(x)
        unsettled = ~(ratio < np.inf)
        if unsettled.any() and x.dtype.kind == "f":
            # A draw can round onto an end or a pole, where the ratio has only a limit.
            for direction in (-np.inf, np.inf):
                nearby = self.probe(np.nextafter(x[unsettled], direction))
                ratio[unsettled] = np.where(np.isfinite(nearby), nearby, ratio[unsettled])
        return np.where(np.isnan(ratio), np.inf, ratio)

    def _difference(self, x: Array) -> Floats:
        log_f, log_g = self.density(x), self.proposal.log_density(x)
        with np.errstate(invalid="ignore"):
            return np.where(log_f == -np.inf, -np.inf, log_f - log_g)

    def probe(self, x: Array) -> Floats:
        """log f / g at any points: -inf where there is no density, NaN where rounding hides the ratio.

        Where g is zero it may only have underflowed, so a tiny value stands in and understates the ratio.
        """
        log_f, log_g = self.density.unchecked(x), self.proposal.log_density.unchecked(x)
        # SciPy's logpdf is often just the log of its pdf, so far out a log is suspect too.
        f_may_underflow = log_g < _LOG_TINY / 8 if self.density.log else True
        blurred = _has_lost_digits(log_g) | (_has_lost_digits(log_f) & f_may_underflow)
        log_g = np.where(log_g == -np.inf, _LOG_TINY, log_g)
        with np.errstate(invalid="ignore"):
            ratio = log_f - log_g
        ratio[blurred | (_ROUNDING * np.abs(log_g) > _USELESS)] = np.nan
        ratio[np.isnan(log_f) | np.isnan(log_g) | (log_f == -np.inf)] = -np.inf
        return ratio


def _has_lost_digits(log_density: Floats) -> Array:
    return (log_density > _LOG_SMALLEST) & (log_density < _LOG_TINY)
