import random

import numpy as np
from scipy import stats

from mccheck.execution.seeds import SMALL_SEEDS, consecutive_seeds, small_seed, stream


def test_a_stream_depends_on_its_address_alone():
    first = stream(7, 3).random()
    assert first == stream(7, 3).random()
    assert len({first, stream(7, 4).random(), stream(8, 3).random(), stream(7, 3, 0).random()}) == 4


def test_small_seeds_are_distinct_where_random_ones_collide():
    count = 90_000
    chance = random.Random(0)
    assert len({chance.randrange(SMALL_SEEDS) for _ in range(count)}) < count
    seeds = {small_seed(5, index) for index in range(count)}
    assert len(seeds) == count
    assert min(seeds) >= 1
    assert max(seeds) <= 2**31 - 2


def test_small_seeds_are_scattered():
    seeds = np.array([small_seed(2**70, index) for index in range(4_000)]) / SMALL_SEEDS
    assert stats.kstest(seeds, "uniform").pvalue > 1e-6
    assert stats.kstest(np.diff(seeds) % 1, "uniform").pvalue > 1e-6
    assert small_seed(1, 0) != small_seed(2, 0)


def test_consecutive_seeds_stay_in_range_and_move_with_the_seed():
    runs = [consecutive_seeds(seed, 1_000_000) for seed in range(5_000)]
    assert all(len(run) == 1_000_000 and run[0] >= 1 and run[-1] <= SMALL_SEEDS for run in runs)
    assert runs[0] != runs[1]
