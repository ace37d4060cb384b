import numpy as np
import pytest


class Scripted:
    """A stand-in for rng that gives the listed uniforms, over and over, and can do nothing else."""

    def __init__(self, *values):
        self.values = np.array(values, dtype=float).ravel()

    def random(self, size):
        return np.resize(self.values, size)


@pytest.fixture
def scripted():
    return Scripted


@pytest.fixture
def rng():
    return np.random.default_rng(1)
