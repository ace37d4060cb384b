"""Make a failing point as simple as it can be, and find how far the fault reaches along each axis."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from mccheck.checks.family.axes import Axis
from mccheck.checks.family.trials import Depth, Laboratory, Result

_HALVINGS = 9
_HALVINGS_OF_A_HANG = 4  # each may cost a whole timeout
_STEPS = (0.01, 0.02, 0.04)  # along an axis
_FURTHER_LOOKS = 3


@dataclass(frozen=True)
class Region:
    """Along one axis: the last value seen to fail and the first seen not to, on each side."""

    axis: Axis
    near: tuple[Any, Any]  # toward the simplest value
    far: tuple[Any, Any | None]  # None where it fails at the very end of the range


def shrink(laboratory: Laboratory, lead: Result) -> tuple[Result, tuple[Region, ...]]:
    shrinker = _Shrinker(laboratory, lead)
    # First see which parameters do not matter, so that the others are searched with those at their simplest.
    relevant = [axis for axis in laboratory.axes if not shrinker.adopt(axis, axis.simplest)]
    regions = tuple(shrinker.region(axis) for axis in relevant if axis.numeric)
    return shrinker.best, regions


@dataclass
class _Shrinker:
    laboratory: Laboratory
    best: Result

    def adopt(self, axis: Axis, value: Any) -> bool:
        result = self._try(axis, value)
        self.best = result if result.failed else self.best
        return result.failed

    def region(self, axis: Axis) -> Region:
        original = self.best.trial.values[axis.name]
        outward = axis.position(original) >= axis.position(axis.simplest)
        end = axis.value(float(outward))
        far = (end, None) if self._try(axis, end).failed else self._edge(axis, original, end)[1:]
        self.best, failing, passing = self._edge(axis, original, axis.simplest)
        if not self.best.stalled:
            # Errors of rounding come and go as a parameter moves, so look a little past the first pass.
            for _ in range(_FURTHER_LOOKS):
                steps = (axis.position(passing) + (-step if outward else step) for step in _STEPS)
                if not any(
                    self.adopt(axis, value) for value in _between(axis, steps, passing, axis.simplest)
                ):
                    break
                self.best, failing, passing = self._edge(
                    axis, self.best.trial.values[axis.name], axis.simplest
                )
            self._round(axis, failing, original)
        return Region(axis, (failing, passing), far)

    def _edge(self, axis: Axis, failing: Any, passing: Any) -> tuple[Result, Any, Any]:
        last = self.best
        for _ in range(_HALVINGS_OF_A_HANG if self.best.stalled else _HALVINGS):
            middle = (axis.position(failing) + axis.position(passing)) / 2
            inner = _between(axis, [middle], failing, passing)
            if not inner:
                break
            if (result := self._try(axis, inner[0])).failed:
                last, failing = result, inner[0]
            else:
                passing = inner[0]
        return last, failing, passing

    def _round(self, axis: Axis, edge: Any, original: Any) -> None:
        """Prefer a value of one digit, a little inside the region, where the fault is less faint."""
        start, inward = axis.position(edge), 1 if original > edge else -1
        for value in (axis.value(start + inward * step, 1) for step in (0.0, *_STEPS)):
            if min(edge, original) <= value <= max(edge, original) and self.adopt(axis, value):
                return

    def _try(self, axis: Axis, value: Any) -> Result:
        trial = self.best.trial
        if repr(value) == repr(trial.values[axis.name]):
            return self.best
        depth: Depth = "draw" if self.best.stalled else "screen"
        return self.laboratory.one({**trial.values, axis.name: value}, depth, trial.n)


def _between(axis: Axis, positions: Iterable[float], one: Any, other: Any) -> list[Any]:
    """For each position, the roundest value there that lies strictly between two others."""
    low, high = sorted([one, other])
    choices = ([axis.value(position, digits) for digits in (1, 2, 3)] for position in positions)
    return [inside[0] for values in choices if (inside := [value for value in values if low < value < high])]
