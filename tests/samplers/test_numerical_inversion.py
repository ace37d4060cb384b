import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from mccheck.samplers import numerical_inversion

PIECES = st.lists(  # (start, width, weight); a width of 0 is an atom
    st.tuples(st.floats(-1e6, 1e6), st.sampled_from([0, 1e-9, 1, 1e4]), st.integers(1, 9)),
    min_size=1,
    max_size=4,
)


def cdf_of(pieces):
    def cdf(x):
        parts = (w * (np.clip((x - at) / width, 0, 1) if width else x >= at) for at, width, w in pieces)
        return sum(parts) / sum(w for *_, w in pieces)

    return cdf


@settings(derandomize=True, deadline=None, max_examples=60)
@given(pieces=PIECES, levels=st.lists(st.floats(0, 1, exclude_min=True), max_size=8))
def test_the_inverse_is_below_x_exactly_when_u_is_below_the_cdf(pieces, levels):
    cdf = cdf_of(pieces)
    corners = np.array([at + width * share for at, width, _ in pieces for share in (0, 0.5, 1)])
    u = np.concatenate([levels, cdf(corners), np.nextafter(cdf(corners), 1)])
    u = u[u > 0]
    inverse = numerical_inversion(cdf).quantile(u)
    x = np.concatenate([corners, inverse, np.nextafter(inverse, -np.inf)])
    assert np.array_equal(inverse[:, None] <= x, u[:, None] <= cdf(x))


@pytest.mark.parametrize(
    "law", [stats.norm(0, 1e-200), stats.norm(-1e200, 1e199), stats.cauchy(), stats.gamma(0.05)]
)
def test_matches_scipy_at_any_scale(law):
    u = np.array([1e-10, 0.01, 0.3, 0.9])
    assert numerical_inversion(law.cdf).quantile(u) == pytest.approx(law.ppf(u), rel=1e-9, abs=0)


def test_atoms_come_out_exactly(rng):
    u = rng.random(20_000)
    assert np.array_equal(numerical_inversion(stats.poisson(4).cdf).quantile(u), stats.poisson(4).ppf(u))


def test_a_smooth_cdf_takes_few_evaluations(rng):
    sizes = []
    sampler = numerical_inversion(lambda x: sizes.append(x.size) or special.ndtr(x))
    sizes.clear()
    sampler(rng, 10_000)
    assert sum(sizes) < 14 * 10_000
    assert len(sizes) < 80


@pytest.mark.parametrize(
    ("cdf", "support", "median"),
    [
        (lambda x: 1 - np.exp(-x), (-np.inf, np.inf), np.log(2)),
        (lambda x: np.exp(x - 1) / (1 + np.exp(x - 1)), (-np.inf, np.inf), 1),
        (lambda x: (1 - 3e-16) * special.ndtr(x - 2), (-np.inf, np.inf), 2),
        (np.sqrt, (0, 1), 0.25),
        (lambda x: 1 - x**-2.0, (1, np.inf), np.sqrt(2)),
        (lambda x: 0.6 + 0.4 * x, (0, 1), 0),
    ],
)
def test_bare_formulas_work(cdf, support, median):
    low, middle, high = numerical_inversion(cdf, support=support).quantile([0, 0.5, 1])
    assert middle == pytest.approx(median)
    assert support[0] <= low <= middle < high < 1e9


@pytest.mark.parametrize(
    ("cdf", "message"),
    [
        (lambda x: 0.9 * special.ndtr(x), "rise from 0 to 1.*0.9"),
        (lambda x: 2 * special.ndtr(x), "rise from 0 to 1"),
        (stats.norm.sf, "rise from 0 to 1"),
        (np.sqrt, "nan.*support="),
        (lambda x: special.ndtr(x) - 0.2 * (abs(x - 1) < 0.3), "never decrease"),
    ],
)
def test_what_is_no_cdf_is_refused(cdf, message):
    with pytest.raises(ValueError, match=message):
        numerical_inversion(cdf)


def test_a_backward_support_is_refused():
    with pytest.raises(ValueError, match=r"support must.*got \(1, 0\)"):
        numerical_inversion(np.sqrt, support=(1, 0))
