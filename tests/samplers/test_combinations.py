import math

import numpy as np
import pytest
from scipy import stats

from mccheck import samplers as s


@pytest.mark.parametrize(
    "values",
    [
        ["a", "bc"],
        [1, "a"],
        [(1, 2), (3,)],
        [("a", 1), ("b", 2)],
        [2**62 + 1, 0.5],
        [None, 2**70],
        [True, False],
    ],
)
def test_discrete_returns_its_values_unchanged(values, scripted):
    assert s.discrete(values, [0.5, 0.5])(scripted(0.5, 0.6), 2).tolist() == values


def test_discrete_takes_rows_ranges_and_the_views_of_a_dict(scripted):
    assert s.discrete([(1, 2), (3, 4)], [0.5, 0.5])(scripted(0.9), 1).tolist() == [[3, 4]]
    assert s.discrete(range(10), np.full(10, 0.1, np.float32))(scripted(0.95), 1) == [9]
    table = {"heads": 0.1, "tails": 0.9}
    assert s.discrete(table.keys(), table.values())(scripted(0.2), 1) == ["tails"]


def test_discrete_keeps_its_own_copy(scripted):
    values = np.array([1, 2])
    sampler = s.discrete(values, [0.5, 0.5])
    values[:] = 0
    assert sampler(scripted(0.9), 1) == [2]


def test_box_muller_turns_neighbouring_uniforms_into_a_pair(scripted):
    draws = s.box_muller(1, 3)(scripted(math.exp(-2), 0.25, math.exp(-0.5), 0.5), 3)
    assert draws == pytest.approx([1, 7, -2])


def test_mixture_puts_each_draw_where_its_component_was_chosen(scripted):
    def never(rng, n):
        raise AssertionError

    parts = [lambda rng, n: np.arange(n), never, lambda rng, n: np.arange(n) + 0.5]
    draws = s.mixture([0.5, 0, 0.5], parts)(scripted(0.9, 0.1, 0.1, 0.9), 4)
    assert draws.tolist() == [0.5, 0, 1, 1.5]


def test_mixture_of_labels_and_numbers_keeps_both(scripted):
    sampler = s.mixture([0.5, 0.5], [s.discrete(["none"], [1]), s.bernoulli(1)])
    assert sampler(scripted(0.1, 0.9), 2).tolist() == ["none", 1]


def test_mixture_of_unlike_shapes_is_refused(rng):
    with pytest.raises(ValueError, match="draws of one shape"):
        s.mixture([0.5, 0.5], [s.uniform(), s.multivariate_normal([0, 0], np.eye(2))])(rng, 100)


@pytest.mark.parametrize(
    "conditional",
    [
        lambda rng, y: y + rng.random(len(y)),
        lambda y, rng: y + rng.random(len(y)),
        lambda rng, n, y: y + rng.random(n),
        lambda y: stats.uniform(y, 1),
        lambda y: stats.Uniform(a=y, b=y + 1),
        lambda y: lambda rng, n: y + rng.random(n),
        stats.uniform,
    ],
)
def test_compose_takes_a_draw_or_a_law(conditional, scripted):
    sampler = s.compose(s.discrete([10, 20], [0.5, 0.5]), conditional)
    assert sampler(scripted(0.25, 0.75), 2) == pytest.approx([10.25, 20.75])


def test_a_conditional_for_one_y_is_told_what_to_do(rng):
    with pytest.raises(TypeError, match="must take all 5 values of y at once"):
        s.compose(s.uniform(), s.poisson)(rng, 5)


def test_a_name_says_how_the_sampler_was_made():
    assert (
        repr(s.transform(stats.norm(1, scale=2), np.exp))
        == "transform(sampler=norm(1, scale=2), function=exp)"
    )


def test_wrong_counts_are_refused(rng):
    with pytest.raises(ValueError, match="conditional must give one draw for each y"):
        s.compose(s.uniform(), lambda rng, y: rng.random())(rng, 5)
    with pytest.raises(ValueError, match=r"function must.*one value for each"):
        s.transform(s.uniform(), np.sum)(rng, 5)
    with pytest.raises(ValueError, match=r"sampler must return n draws; got shape \(3,\) for n = 5"):
        s.transform(lambda rng, n: np.zeros(3), np.exp)(rng, 5)
