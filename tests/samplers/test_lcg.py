import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mccheck.samplers import LCG

MODULI = st.sampled_from([2**31 - 1, 2**32, 2**32 + 1, 2**48, 2**61 - 1, 2**64, 2**64 + 1, 2**128, 10**400])


def stepped(a, c, m, x, n):
    return [x := (a * x + c) % m for _ in range(n)]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(m=MODULI | st.integers(2, 2**70), data=st.data(), first=st.integers(0, 70), second=st.integers(0, 70))
def test_states_equal_the_recurrence_across_calls(m, data, first, second):
    a, c, seed = (m - 1 - data.draw(st.integers(0, m - 1)) for _ in range(3))
    lcg = LCG(a, c, m, seed)
    expected = stepped(a, c, m, seed, first + second)
    assert lcg.states(first).tolist() == expected[:first]
    u = lcg.random(second)
    assert u.tolist() == pytest.approx([x / m for x in expected[first:]], rel=4e-16, abs=0)
    assert (u < 1).all()


@settings(derandomize=True, deadline=None, max_examples=300)
@given(m=st.integers(2, 600), step=st.integers(0, 60), k=st.integers(0, 10), c=st.integers(0, 600))
def test_hull_dobell_agrees_with_walking_the_cycle(m, step, k, c):
    a = 1 + step * k  # smooth, so that full periods are common
    assert LCG(a, c, m, 0).full_period == (len(set(stepped(a, c, m, 0, m))) == m)


def test_hull_dobell_needs_no_factoring():
    p, q = 2**89 - 1, 2**107 - 1
    assert LCG(1 + p * q, 1, p * p * q, 0).full_period
    assert not LCG(1 + p, 1, p * p * q, 0).full_period


def test_random_takes_sizes_as_numpy_does():
    lcg = LCG(5, 3, 16, 0)
    assert lcg.random() == 3 / 16
    assert lcg.random(size=(2, 2)).tolist() == [[2 / 16, 13 / 16], [4 / 16, 7 / 16]]
    assert lcg.state == 7


def test_as_a_sampler_it_jumps_along_its_own_stream(scripted):
    lcg = LCG(21, 7, 1000, 4)
    assert lcg(scripted(0.3755), 5).tolist() == [x / 1000 for x in stepped(21, 7, 1000, 4, 380)[375:]]
    assert lcg.state == 4


def test_numpy_integers_do_not_overflow():
    a, m = 6364136223846793005, 2**63 - 25
    assert LCG(np.int64(a), np.int64(1), np.int64(m), np.int64(9)).states(9).tolist() == stepped(
        a, 1, m, 9, 9
    )
