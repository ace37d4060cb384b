"""Watch whether the user's code takes the randomness that it is offered.

Code that takes none must have a generator of its own, and copies of that on several workers would
all give the same stream. Only workers watch, so a serial run pays nothing.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Witness:
    called: bool = False  # whether any Python code of the user's ran
    took_randomness: bool = False
    offered: list[tuple[np.random.Generator, object]] = field(default_factory=list)

    def saw_a_stream_move(self) -> bool:
        return any(_position(rng) != start for rng, start in self.offered)


_current: ContextVar[Witness | None] = ContextVar("witness", default=None)


@contextmanager
def watching() -> Iterator[Witness]:
    witness = Witness()
    token = _current.set(witness)
    try:
        yield witness
    finally:
        _current.reset(token)


def undecided() -> Witness | None:
    """The witness at work, if it has yet to see any randomness taken."""
    witness = _current.get()
    return None if witness is None or witness.took_randomness else witness


def watch(rng: np.random.Generator) -> None:
    if witness := undecided():
        witness.offered.append((rng, _position(rng)))


def trust() -> None:
    """Record that the code was handed a seed, whose use cannot be seen from outside."""
    if witness := undecided():
        witness.took_randomness = True


def _position(rng: np.random.Generator) -> object:
    return rng.bit_generator.state, getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
