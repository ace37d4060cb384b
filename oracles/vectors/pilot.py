"""Views for two samplers that have no formula, cut at the quantiles of a pilot sample from both.

The pilot only chooses what to count. It is then set aside, so the choice cannot bias the tests, and
the masses that it suggests serve only to shape the scores.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oracles.arrays import Array, Floats
from oracles.draws import Draws, InvalidDrawsError
from oracles.precision import Precision, infer_precision
from oracles.vectors.cells import CELLS, cut_sample
from oracles.vectors.features import features, table
from oracles.vectors.rounding import SINGLE_UNIT, Rounded, rounded
from oracles.vectors.serial import fingerprints
from oracles.vectors.tally import JointTally, Layout
from oracles.vectors.views import Span, Views, directions

REPEATED = "the values that repeated in a pilot sample"
_FINE = 256  # distinct values that show rounding to be a side effect, and not the law itself


@dataclass(frozen=True, eq=False)
class SideTally:
    """What is counted of one sampler."""

    draws: JointTally
    runs: JointTally | None  # of three successive draws, where each is a single number

    def __add__(self, other: SideTally) -> SideTally:
        return SideTally(
            self.draws + other.draws, self.runs + other.runs if self.runs and other.runs else None
        )


class Pilot:
    """Counts either sampler's draws in the same cells."""

    def __init__(self, reference: Draws, sampler: Draws) -> None:
        first, self.shape = table(reference.values)
        self.width = first.shape[1]
        self.features = features([first, self._table(sampler)])
        self.dim = sum(not feature.derived for feature in self.features)
        sides = [self._columns(draws) for draws in (reference, sampler)]
        self.precisions = tuple(
            _shared_precision(
                [
                    Draws(side[row], draws.format)
                    for side, draws in zip(sides, (reference, sampler), strict=True)
                ]
            )
            for row in range(len(self.features))
        )
        samples = [self.measure(draws) for draws in (reference, sampler)]
        pooled = Rounded(np.hstack([sample.values for sample in samples]), self.precisions)
        self._floor = _arithmetic_error(samples)
        self._combinations = _Combinations.of(
            pooled.values[: self.dim], [f.outcomes is None for f in self.features[: self.dim]]
        )
        self._repeated = self._repeated_values(samples)
        self._numbered = 1 < self.dim <= 64 and not any(self.precisions)
        names = [feature.name for feature in self.features] + self._combinations.names
        names += [REPEATED] * bool(self._repeated.size) + ["a code for the whole draw"] * self._numbered
        with np.errstate(all="ignore"):
            sample = self._observe(pooled)
        whole = frozenset(row for row, precision in enumerate(self.precisions) if precision is None)
        cells = 4096 if len(names) <= 6 else 512 if len(names) <= 48 else CELLS
        self.layout = Layout(
            Views(tuple(names), cut_sample(*sample, cells), self.dim, whole), 32 if self.dim == 1 else 8
        )
        self.runs = None
        if self.dim == 1:
            one = cut_sample(*sample.rows(slice(1)), 2 * CELLS)
            self.runs = Layout(
                Views(
                    ("a draw", "the next draw", "the draw after that"),
                    one.repeat(3),
                    3,
                    frozenset(range(3 * (0 in whole))),
                ),
                0,
            )

    def _table(self, draws: Draws) -> Array:
        values, shape = table(draws.values)
        if self.shape == () and shape and draws.values.dtype == object:  # lists that here have one length
            return draws.values[:, None]
        if shape != self.shape:
            raise InvalidDrawsError(f"a draw has the shape {shape}; those of the reference have {self.shape}")
        return values

    def _columns(self, draws: Draws) -> list[Array]:
        values = self._table(draws)
        return [feature.read(values[:, feature.column]) for feature in self.features]

    def measure(self, draws: Draws) -> Rounded:
        """Raises InvalidDrawsError for a NaN, an infinity, or a draw of another shape or kind."""
        exact = rounded(Draws(np.array(self._columns(draws), dtype=float).T), exact=True)
        return Rounded(exact.values + 0.0, self.precisions)  # adding 0 merges -0.0 with 0.0

    def count(self, draws: Rounded) -> SideTally:
        if self.runs is None:
            return SideTally(self.layout.count(draws, self._observe), None)
        triples = Rounded(draws.values[0, : draws.n // 3 * 3].reshape(-1, 3).T, self.precisions[:1])
        runs = self.runs.count(triples, lambda part: Span.around(part.values, part.error() + self._floor[0]))
        return SideTally(self.layout.count(draws, self._observe), runs)

    def _observe(self, draws: Rounded) -> Span:
        error = draws.error() + self._floor
        point = Span.around(draws.values, error)
        parts = [point]
        if self._combinations.names:
            parts.append(self._combinations.observe(draws.values[: self.dim], error[: self.dim], draws.unit))
        if self._repeated.size:
            first, last = (np.searchsorted(self._repeated, end[:1]) for end in point)
            inside, across = first % 2 == 1, first != last
            parts.append(Span((inside & ~across).astype(float), (inside | across).astype(float)))
        if self._numbered:
            code = (fingerprints(draws.values[: self.dim]) >> 11).astype(float)[None]
            parts.append(Span(code, code))
        return Span.joined(parts)

    def _repeated_values(self, samples: Sequence[Rounded]) -> Floats:
        """The ends of narrow intervals around values that came twice: too few bits put far more there."""
        if self.dim > 1 or self.features[0].outcomes is not None:
            return np.empty(0)
        counted = [np.unique(sample.values[0], return_counts=True) for sample in samples]
        twice = np.unique(np.concatenate([values[counts > 1] for values, counts in counted]))
        if max(len(values) for values, _ in counted) < 1024 or not twice.size:  # then each has a cell
            return np.empty(0)
        reach = 3 * (Rounded(twice[None], self.precisions[:1]).error()[0] + self._floor[0])
        low, high = np.nextafter(twice - reach, -np.inf), np.maximum.accumulate(twice + reach)
        apart = low[1:] > high[:-1]
        return np.sort(np.concatenate([low[np.append(True, apart)], high[np.append(apart, True)]]))


def _shared_precision(sides: Sequence[Draws]) -> Precision | None:
    """The coarser precision of one column on the two sides, or None if both hold exact integers."""
    found = [infer_precision(side) for side in sides]
    whole = [
        side.values.dtype.kind != "f"
        or bool(
            (
                (side.values == np.floor(side.values))
                & (np.abs(side.values) <= np.float64(2.0**each.stored.bits))
            ).all()
        )
        for side, each in zip(sides, found, strict=True)
    ]
    if all(whole):
        return None
    inexact = [(side, each) for side, each in zip(sides, found, strict=True) if side.values.dtype.kind == "f"]
    formats = [each.format for _, each in inexact]
    printed = [
        each.printed for side, each in inexact if each.printed and len(np.unique(side.values)) >= _FINE
    ]
    coarsest = None
    if printed:
        coarsest = replace(
            printed[0], decimals=min(p.decimals for p in printed), digits=min(p.digits for p in printed)
        )
    return Precision(min(formats, key=lambda format: format.bits), printed=coarsest)


def _arithmetic_error(samples: Sequence[Rounded]) -> Floats:
    """For each column, the error that a sum of terms of its usual size leaves in a result near 0."""
    values, unit = np.hstack([sample.values for sample in samples]), min(samples[0].unit, SINGLE_UNIT)
    sizes = np.abs(values)
    usual = np.quantile(sizes, 0.9, axis=1, method="lower")
    floor = 2 * unit * usual
    if len(values) > 1:
        # A share of 1 errs as 1 does; and factoring a singular matrix leaves noise in a constant coordinate.
        floor = 2 * unit * np.minimum(sizes.max(axis=1), np.maximum(usual, 1.0))
        ranges = np.array([np.ptp(sample.values, axis=1) for sample in samples])
        floor += (
            (ranges.min(axis=0) == 0)
            * 4
            * math.sqrt(unit)
            * np.median(ranges.max(axis=0)[ranges.any(axis=0)] if ranges.any() else 0)
        )
    inexact = np.array([each is not None for each in samples[0].precisions])
    result: Floats = (floor * inexact)[:, None]
    return result


@dataclass(frozen=True, eq=False)
class _Combinations:
    """Sums and lengths of the numeric columns, which see how they depend on one another."""

    names: list[str]
    centre: Floats
    weights: Floats  # a row for each sum
    flat: Array  # the sums that barely vary
    scales: Floats  # a row for each squared length

    @classmethod
    def of(cls, values: Floats, numeric: Sequence[bool]) -> _Combinations:
        low, centre, high = np.quantile(values, [0.05, 0.5, 0.95], axis=1, method="lower")
        width = np.where(high > low, high - low, np.ptp(values, axis=1))
        used = np.array(numeric) & (width > 1e-150) & (width < 1e150)
        if used.sum() < 2:
            return cls([], centre, *np.empty((3, 0)))
        scale = np.divide(1.0, width, out=np.zeros_like(width), where=used)
        standard = (values - centre[:, None]) * scale[:, None]
        names, rows = directions(len(values))
        kept = [row for row, weights in enumerate(rows) if np.count_nonzero(weights * used) > 1]
        body = standard[used][:, np.abs(standard).max(axis=0) < 5]
        axes = np.zeros((2, len(values)))
        axes[:, used] = np.linalg.eigh(np.cov(body) if body.shape[1] > 1 else np.eye(len(body)))[1].T[[0, -1]]
        weights = np.vstack([rows[kept] * scale, axes * scale, used * scale[used].min()])
        spans = np.ptp(np.quantile(weights @ (values - centre[:, None]), [0.05, 0.95], axis=1), axis=0)
        return cls(
            [f"{names[row]} (standardized)" for row in kept]
            + ["the direction of least spread", "the direction of most spread", "the total (standardized)"]
            + ["the squared distance from the median (standardized)", "the squared length"],
            centre,
            weights,
            spans,
            np.vstack([scale, used]),
        )

    def observe(self, values: Floats, error: Floats, unit: float) -> Span:
        offset = values - self.centre[:, None]
        error = error + 4 * unit * (np.abs(values) + np.abs(self.centre[:, None]))
        # Along a direction with no spread, factoring a singular matrix leaves noise of sqrt(unit).
        noise = math.sqrt(min(unit, SINGLE_UNIT))
        size = 1 + np.abs(offset * self.scales[0][:, None]).max(axis=0)
        blur = (self.flat < 30 * noise)[:, None] * 10 * noise * size
        sums = Span.around(self.weights @ offset, np.abs(self.weights) @ error + blur)
        lengths = [
            Span.around(rows * scale[:, None], error * scale[:, None])
            .squared()
            .mapped(lambda r: r.sum(axis=0))
            for rows, scale in zip((offset, values), self.scales, strict=True)
        ]
        return Span.joined([sums, *lengths])
