"""Ranges for libraries that work in float32."""

from typing import Any

import numpy as np

from mccheck.suite.audits.table import Span

LOCATION = Span((-10.0, 10.0), (-1e4, 1e4))
SCALE = Span((0.1, 10.0), (1e-10, 1e10))
SHAPE = Span((0.5, 50.0), (1e-3, 1e6))
CHANCE = Span((0.01, 0.99), (1e-6, 0.9999))
TRIALS = Span((1, 1000), (1, 10**7))
MEAN = Span((0.01, 1000.0), (1e-6, 1e7))
CATEGORIES = Span((2, 100), (2, 2000))
CORRELATED = {"correlation": Span((-0.9, 0.9), (-0.99, 0.99)), "spread": Span((1.0, 3.0), (1.0, 30.0))}


def stored(value: Any) -> Any:
    """The law is that of the parameter after the library has rounded it."""
    return float(np.float32(value)) if isinstance(value, float) else value
