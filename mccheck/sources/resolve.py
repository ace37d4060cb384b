"""Turn whatever the user calls a sampler into a Source."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mccheck.execution.runner import user_call
from mccheck.execution.seeds import stream
from mccheck.sources.source import Source
from oracles.draws import Draws, InvalidDrawsError


@dataclass(frozen=True)
class _Callable:
    sampler: Any
    slow_start: bool = False

    def blocks(self, seed: int, chunk: int, size: int) -> Iterator[Draws]:
        with user_call(seed, chunk):
            draws = as_draws(self.sampler(stream(seed, chunk), size))
        if draws.values.shape[:1] != (size,):
            raise InvalidDrawsError(f"asked for {size:,} draws; got shape {draws.values.shape}")
        yield draws


def as_draws(values: Any) -> Draws:
    return Draws(np.asarray(values))


def as_source(sampler: Any, argument: str = "sampler") -> Source:
    if not callable(sampler):
        raise TypeError(f"{argument} must be a callable (rng, n); got {sampler!r}")
    return _Callable(sampler)
