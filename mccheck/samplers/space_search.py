"""The highest ratio f / g where there is no line to lay a grid on.

The best of a pilot sample are taken as starts. Among vectors, each then climbs by trying a cloud
of moves, from long to very short. A move is the difference of two pilot draws, so it has the
proposal's own shape and stays in any plane that the proposal lives in, such as a simplex.
"""

import numpy as np

from mccheck.parameters import Array, Floats
from mccheck.samplers.ratio import Peak, Ratio
from mccheck.samplers.support import UNSEEN_DRAWS

_STARTS = 16
_CLOUD = 64
_ROUNDS = 150
_LOG_NEGLIGIBLE = 100
_FAR = 1000  # how many of the pilot's widths the climb may go beyond it


def highest_in_space(ratio: Ratio, pilot: Array, rng: np.random.Generator) -> Peak:
    heights = ratio.at_draws(pilot)
    starts = np.argsort(heights)[-_STARTS:]
    x, best = pilot[starts], heights[starts]
    continuous = pilot.ndim == 2 and pilot.dtype.kind == "f" and len(np.unique(pilot[:, 0])) > len(pilot) / 4
    if continuous:
        x, best = _climb(ratio, pilot, x, best, rng)
    top = best.argmax()
    # A climb that ends where g is all but zero was stopped by the floats, not by the ratio.
    log_g = ratio.proposal.log_density
    unbounded = best[top] == np.inf or log_g(x)[top] < log_g(pilot).min() - _LOG_NEGLIGIBLE
    # A pair's density may be a bare formula, so a point that was not drawn proves nothing.
    return Peak(x[top], float(best[top]), bool(unbounded), certain=unbounded or not continuous)


def _climb(
    ratio: Ratio, pilot: Floats, x: Floats, best: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    low, high = _reach(ratio, pilot, pilot.min(axis=0)), _reach(ratio, pilot, pilot.max(axis=0))
    starts = np.arange(len(x))
    for _ in range(_ROUNDS):
        first, second = rng.integers(len(pilot), size=(2, len(x), _CLOUD))
        lengths = 10 ** rng.uniform(-5, 0.5, (len(x), _CLOUD, 1))
        cloud = x[:, None] + lengths * (pilot[first] - pilot[second])
        allowed = ((cloud >= low) & (cloud <= high)).all(axis=2)
        cloud = np.where(allowed[..., None], cloud, x[:, None])
        points = cloud.reshape(-1, pilot.shape[1])
        drawable = ratio.proposal.log_density.unchecked(points) > -np.inf
        heights = np.where(drawable, np.fmax(ratio.probe(points), -np.inf), -np.inf).reshape(allowed.shape)
        pick = heights.argmax(axis=1)
        better = heights[starts, pick] > best
        x = np.where(better[:, None], cloud[starts, pick], x)
        best = np.where(better, heights[starts, pick], best)
    return x, best


def _reach(ratio: Ratio, pilot: Floats, corner: Floats) -> Floats:
    """How far past a corner of the pilot's box to look: far where g itself dies away, else barely."""
    centre = np.median(pilot, axis=0)
    out = corner - centre
    try:
        far = ratio.proposal.log_density.unchecked(centre + np.diag(_FAR * out))
    except (ValueError, LookupError):  # g refuses points outside its support, so stay among the draws
        return corner
    dies_away = ~(far >= ratio.proposal.log_density(pilot).min() - 1)
    reach: Floats = corner + out * np.where(dies_away, _FAR, 2 * UNSEEN_DRAWS / len(pilot))
    return reach
