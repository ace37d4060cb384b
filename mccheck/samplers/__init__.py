"""The sampling methods. Each function returns a sampler: a callable ``(rng, n)`` that gives n draws.

They ask ``rng`` for nothing but uniforms, so an ``LCG`` can stand in for a NumPy Generator.
"""

from mccheck.samplers.combinations import compose, mixture, transform
from mccheck.samplers.counts import binomial, poisson
from mccheck.samplers.lcg import LCG
from mccheck.samplers.normals import box_muller, multivariate_normal
from mccheck.samplers.numerical import numerical_inversion
from mccheck.samplers.quantiles import cauchy, exponential, inversion, laplace, uniform
from mccheck.samplers.rejection import accept_reject
from mccheck.samplers.sums import beta, chi_square, gamma
from mccheck.samplers.tables import bernoulli, discrete

__all__ = [
    "LCG",
    "accept_reject",
    "bernoulli",
    "beta",
    "binomial",
    "box_muller",
    "cauchy",
    "chi_square",
    "compose",
    "discrete",
    "exponential",
    "gamma",
    "inversion",
    "laplace",
    "mixture",
    "multivariate_normal",
    "numerical_inversion",
    "poisson",
    "transform",
    "uniform",
]
