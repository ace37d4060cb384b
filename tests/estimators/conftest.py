import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(2024)


@pytest.fixture
def replay():
    """Makes a sampler that hands out the given draws in order, so that NumPy can be asked the answer."""

    def make(draws):
        used = 0

        def sampler(rng, n):
            nonlocal used
            used += n
            return np.take(draws, np.arange(used - n, used), axis=0, mode="wrap")

        return sampler

    return make
