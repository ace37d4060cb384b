"""Peak memory of the samplers and estimators, against n and against the shape parameter."""

import tracemalloc

import numpy as np
from common import cpu_seconds, publish, table
from scipy import stats

from mccheck import estimators, samplers

SAMPLER_SIZES = (10**4, 10**5, 10**6)
ESTIMATOR_SIZES = (10**4, 10**5, 10**6, 10**7)
SHAPED_DRAWS = 20_000


def peak(method, n):
    """The most bytes that one call holds at once, its result included."""
    rng = np.random.default_rng(0)
    method(rng, 2)  # what is done once, on first use, is not part of a call
    tracemalloc.start()
    try:
        method(rng, n)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def normal(rng, n):
    return rng.standard_normal(n)


def bell(x):
    return np.exp(-x * x / 2) / np.sqrt(2 * np.pi)


def samplers_by_n():
    cases = {
        "exponential": samplers.exponential(rate=1),
        "box_muller": samplers.box_muller(),
        "poisson": samplers.poisson(100),
        "gamma": samplers.gamma(10, rate=1),
        "beta": samplers.beta(3, 7),
        "multivariate_normal, 3 coordinates": samplers.multivariate_normal(np.zeros(3), np.eye(3)),
        "mixture": samplers.mixture([0.3, 0.7], [samplers.box_muller(), samplers.laplace()]),
        "numerical_inversion": samplers.numerical_inversion(lambda x: 0.5 + np.arctan(x) / np.pi),
        "accept_reject": samplers.accept_reject(bell, stats.laplace()),
    }
    rows = [[name, *(f"{peak(case, n) / n:.0f}" for n in SAMPLER_SIZES)] for name, case in cases.items()]
    return table(["Sampler", *(f"n = {n:,}" for n in SAMPLER_SIZES)], rows)


def samplers_by_shape():
    families = {
        "gamma(s, rate=1)": lambda s: samplers.gamma(s, rate=1),
        "chi_square(s)": samplers.chi_square,
        "beta(s, s)": lambda s: samplers.beta(s, s),
        "binomial(s, 0.3)": lambda s: samplers.binomial(s, 0.3),
        "poisson(s)": samplers.poisson,
        "accept_reject, with M = s / 10 times the least": lambda s: samplers.accept_reject(
            bell, stats.laplace(), 1.32 * s / 10
        ),
    }
    shapes = (10, 100, 1000, 10_000)
    rows = [
        [name, *(f"{peak(make(shape), SHAPED_DRAWS) / SHAPED_DRAWS:.0f}" for shape in shapes)]
        for name, make in families.items()
    ]
    return table(["Sampler", *(f"s = {shape:,}" for shape in shapes)], rows)


def estimators_by_n():
    proposal = (normal, bell)
    cases = {
        "mean": estimators.mean(np.square, normal),
        "variance": estimators.variance(normal),
        "probability": estimators.probability(lambda x: x > 1, normal),
        "running_mean": estimators.running_mean(np.square, normal),
        "integral, interval": estimators.integral(bell, 0, 1),
        "integral, 20 coordinates": estimators.integral(lambda p: p.sum(axis=1), np.zeros(20), 1),
        "integral, proposal": estimators.integral(lambda x: bell(2 * x), proposal=proposal),
        "hit_or_miss": estimators.hit_or_miss(lambda p: p[:, 0] < p[:, 1], [0, 0], [1, 1]),
        "importance": estimators.importance(np.square, lambda x: 2 * bell(2 * x), proposal),
        "self_normalized": estimators.self_normalized(np.square, lambda x: bell(2 * x), proposal),
    }
    rows = []
    for name, case in cases.items():
        peaks = [peak(case, n) for n in ESTIMATOR_SIZES]
        rows.append([name, *(f"{size / 1e6:.2f}" for size in peaks), f"{peaks[-1] / peaks[-2]:.2f}"])
    return table(["Estimator", *(f"n = {n:,}" for n in ESTIMATOR_SIZES), "Last tenfold step"], rows)


def cost_of_streaming():
    rng, estimator = np.random.default_rng(0), estimators.mean(np.square, normal)

    def at_once(rng, n):
        values = np.square(normal(rng, n))
        return values.mean(), values.std(ddof=1) / np.sqrt(n)

    def seconds(method, n):
        return cpu_seconds(lambda: [method(rng, n) for _ in range(max(1, 10**6 // n))], repeats=5)

    sizes = (10**3, 10**4, 10**5, 10**7)
    rows = [
        ["CPU time", *(f"{seconds(estimator, n) / seconds(at_once, n):.2f}" for n in sizes)],
        ["Peak memory", *(f"{peak(estimator, n) / peak(at_once, n):.2g}" for n in sizes)],
    ]
    return table(["Ratio", *(f"n = {n:,}" for n in sizes)], rows)


if __name__ == "__main__":
    publish(
        "Memory of the samplers and estimators",
        "Each figure is the peak during one call, as `tracemalloc` sees it. A table that a sampler builds "
        "when it is made is not counted.",
        "## Samplers against n",
        "Bytes a draw. One float64 takes 8.",
        samplers_by_n(),
        "## Samplers against shape",
        f"Bytes a draw, at n = {SHAPED_DRAWS:,}.",
        samplers_by_shape(),
        "## Estimators against n",
        "Megabytes. The last column is 1 for constant memory, and would be 10 if the draws were kept.",
        estimators_by_n(),
        "## The cost of working in blocks",
        "`mean` of Z², over NumPy's mean and standard deviation of one array of all the draws.",
        cost_of_streaming(),
    )
