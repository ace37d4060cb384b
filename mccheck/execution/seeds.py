"""Random streams addressed by (seed, key), so that no result depends on who computes it or when."""

import numpy as np


def stream(seed: int, *key: int) -> np.random.Generator:
    # An explicit spawn_key, because SeedSequence.spawn is stateful.
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
