"""What the samplers and estimators accept: numbers, arrays, functions and a source of uniforms.

Each error names the argument, the rule and the value. The checks validate their own options
elsewhere, so that the methods share no code with what judges them.
"""

import math
import numbers
import reprlib
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Function = Callable[[Any], Any]  # a user's vectorized function: one result for each row
Sampler = Callable[[Any, int], Any]

# rng.random gives multiples of 2⁻⁵³ from 0 up. Zero stands for the middle of the first step.
SMALLEST_UNIFORM = 2.0**-54
LARGEST_UNIFORM = 1.0 - 2.0**-53


class Rng(Protocol):
    """All that a method asks of its random numbers. A NumPy Generator or an LCG will do."""

    def random(self, size: int, /) -> Any: ...


def uniforms(rng: Rng, *shape: int) -> Floats:
    """A new array of uniforms strictly inside (0, 1), so that logs and quantiles stay finite."""
    if not callable(getattr(rng, "random", None)):
        raise TypeError(
            f"rng must have a method random(n), as numpy.random.default_rng() does; got {shown(rng)}"
        )
    drawn = np.asarray(rng.random(math.prod(shape)), dtype=np.float64)
    inside: Floats = drawn.clip(SMALLEST_UNIFORM, LARGEST_UNIFORM)
    return inside.reshape(shape)


def shown(value: Any) -> str:
    """A value as an error message quotes it: short, and without NumPy's wrappers."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return reprlib.repr(value)


def _number(value: Any, complaint: str) -> Any:
    """The Python number in a scalar of any kind."""
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return value
    raise TypeError(complaint)


def real(
    argument: str,
    value: Any,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    below: float = math.inf,
    at_most: float = math.inf,
) -> float:
    """A finite float within the limits given."""
    ends = (("above", above), ("at least", at_least), ("below", below), ("at most", at_most))
    rule = "".join(f", {word} {end:g}" for word, end in ends if math.isfinite(end))
    complaint = f"{argument} must be a finite number{rule}; got {shown(value)}"
    try:
        number = float(_number(value, complaint))
    except OverflowError:
        raise ValueError(complaint) from None
    if above < number < below and at_least <= number <= at_most:  # false for NaN and infinities
        return number
    raise ValueError(complaint)


def whole(argument: str, value: Any, *, at_least: int = 1, at_most: int | None = None) -> int:
    """An exact int within the limits given. A float such as 1e6 counts."""
    rule = f"at least {at_least:,}" if at_most is None else f"from {at_least:,} to {at_most:,}"
    complaint = f"{argument} must be a whole number, {rule}; got {shown(value)}"
    number = _number(value, complaint)
    if number % 1 == 0 and at_least <= number and (at_most is None or number <= at_most):
        return int(number)
    raise ValueError(complaint)


def boolean(argument: str, value: Any) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise TypeError(f"{argument} must be True or False; got {shown(value)}")


def finite_array(argument: str, value: Any) -> Floats:
    """A private float64 copy of a number or a non-empty array of numbers, of any shape."""
    complaint = f"{argument} must hold finite numbers; got {shown(value)}"
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "biufO" or value is None:
            raise TypeError(complaint)
        array = given.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(complaint) from None
    if array.size == 0 or not np.isfinite(array).all():
        raise ValueError(complaint)
    return array


def function(argument: str, value: Any) -> Function:
    if not callable(value):
        raise TypeError(f"{argument} must be a function of an array; got {shown(value)}")
    checked: Function = value
    return checked


def evaluate(argument: str, f: Function, x: Array) -> Array:
    """``f(x)`` as an array with one row for each row of ``x``. A constant such as ``lambda x: 1`` works."""
    rule = f"{argument} must take an array of points and return one value for each"
    try:
        values = np.asarray(f(x))
    except (TypeError, ValueError) as error:
        if len(x) > 1 and _takes_one_point(f, x[0]):
            raise TypeError(f"{rule}; it takes one at a time. Use NumPy functions or np.vectorize") from error
        raise
    # A single number may also be a sum over all the points, which changes when there are fewer.
    if values.ndim == 0 and values.dtype.kind in "biuf":
        if all(np.array_equal(f(part), values, equal_nan=True) for part in (x[:1], x[-1:])):
            return np.full(len(x), values)
    elif values.shape[:1] == x.shape[:1]:
        return values
    raise ValueError(f"{rule}; got shape {values.shape} for points of shape {x.shape}")


def _takes_one_point(f: Function, point: Any) -> bool:
    try:
        f(point)
    except (TypeError, ValueError, IndexError):
        return False
    return True


def evaluate_real(argument: str, f: Function, x: Array) -> Floats:
    """``f(x)`` as one float for each row of ``x``."""
    values = evaluate(argument, f, x)
    if values.size != len(x) or values.dtype.kind not in "biuf":
        raise ValueError(
            f"{argument} must return one real number for each point; "
            f"got {values.dtype} of shape {values.shape} for points of shape {x.shape}"
        )
    return values.astype(np.float64, copy=False).reshape(len(x))


def draw(argument: str, sampler: Sampler, rng: Rng, n: int) -> Array:
    """``sampler(rng, n)`` as an array of ``n`` rows."""
    draws = np.asarray(sampler(rng, n))
    if draws.shape[:1] != (n,):
        raise ValueError(f"{argument} must return n draws; got shape {draws.shape} for n = {n:,}")
    return draws
