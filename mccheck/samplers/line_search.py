"""The highest ratio f / g on the line or the integers.

A local optimizer stops at the first hill, so the ratio is first laid out on a grid of some 70,000
points: the proposal's own draws, even steps across them, steps that grow geometrically into the tails,
and steps that shrink geometrically toward a finite end. The highest hills are then each narrowed down.

Floats end, so an unbounded ratio also has a highest point. It gives itself away by its approach: the
ratio rises by as much at each doubling of the distance out, or at each halving of the distance to a pole.
"""

from dataclasses import dataclass

import numpy as np

from mccheck.parameters import Array, Floats
from mccheck.samplers.ratio import Peak, Ratio
from mccheck.samplers.support import Line

_HILLS = 64
_ZOOM_POINTS = 17  # each round narrows a hill eightfold
_ZOOM_ROUNDS = 20


def highest_on_line(ratio: Ratio, line: Line) -> Peak:
    heights = _Heights(ratio, line)
    x, log_ratio = _zoom(heights, *_hills(line.grid, heights.known(line.grid)))
    point = line.points(np.array([x]))
    vanishes = ratio.proposal.log_density.unchecked(point)[0] == -np.inf
    unbounded = log_ratio == np.inf or (log_ratio > -np.inf and (vanishes or _keeps_rising(heights, x)))
    return Peak(point[0], log_ratio, bool(unbounded), certain=line.surely_holds(x))


@dataclass(frozen=True)
class _Heights:
    """The log ratio, and -inf outside the proposal's support."""

    ratio: Ratio
    line: Line

    def __call__(self, x: Floats) -> Floats:
        inside = (x >= self.line.low) & (x <= self.line.high)
        heights = np.full(x.shape, -np.inf)
        if inside.any():
            heights[inside] = self.ratio.probe(self.line.points(x[inside]))
        return heights

    def known(self, x: Floats) -> Floats:
        heights: Floats = np.fmax(self(x), -np.inf)
        return heights


def _hills(grid: Floats, heights: Floats) -> tuple[Floats, Floats, Floats]:
    """The highest local maxima on the grid, each between its two neighbours."""
    padded = np.pad(heights, 1, constant_values=-np.inf)
    tops: Array = np.flatnonzero((heights >= padded[:-2]) & (heights >= padded[2:]))
    tops = tops[np.argsort(heights[tops])[-_HILLS:]]
    return grid[np.maximum(tops - 1, 0)], grid[tops], grid[np.minimum(tops + 1, len(grid) - 1)]


def _zoom(heights: _Heights, left: Floats, top: Floats, right: Floats) -> tuple[float, float]:
    hills = np.arange(len(top))
    for _ in range(_ZOOM_ROUNDS):
        x = np.column_stack([top, np.linspace(left, right, _ZOOM_POINTS, axis=1)])
        values = heights.known(x)
        top = x[hills, values.argmax(axis=1)]
        step = (right - left) / (_ZOOM_POINTS - 1)
        left, right = top - step, top + step
    return float(top[values.max(axis=1).argmax()]), float(values.max())


def _keeps_rising(heights: _Heights, x: float) -> bool:
    line = heights.line
    out = x - line.centre
    beyond = x + np.sign(out) * max(abs(out) * 1e-4, 1 if line.discrete else 0)
    # A tail counts only if the search gave out there, and not the density or the support.
    off_the_grid = line.low < beyond < line.grid[0] or line.grid[-1] < beyond < line.high
    gave_out = off_the_grid or np.isnan(heights(np.array([x, beyond]))[1])
    approaches = [line.centre + out / np.array([4, 2, 1])] if gave_out else []
    if not line.discrete:
        # The search stops a little short of an end, so a pole there is further off than one float.
        at_an_end = min(x - line.low, line.high - x) <= 1e-9 * line.spread
        closest = max(np.spacing(abs(x)), line.spread * 1e-22, min(abs(x), abs(out)) * 1e-9 * at_an_end)
        near = closest * np.array([2**20, 2**12, 2**4])
        approaches += [x - near, x + near]
    with np.errstate(invalid="ignore"):
        rises = [np.diff(heights(approach)) for approach in approaches]
    return any(np.isfinite(first) and last > max(0.9 * first, 1e-3) and first > 0 for first, last in rises)
