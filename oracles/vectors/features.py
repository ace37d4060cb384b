"""Turn draws of any kind into columns of numbers, in the same way for two samplers.

Numbers stay as they are. Any other outcome becomes its rank by frequency in a pilot sample. Where the
outcomes are too many for a pilot to list, as with long strings or paths of any length, their length and
their first and last items are columns as well.
"""

from __future__ import annotations

import numbers
import reprlib
import zlib
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from oracles.arrays import Array
from oracles.draws import Draws, InvalidDrawsError
from oracles.vectors.rounding import refuse_nan
from oracles.vectors.views import MAX_DIM, real_numbers

_MOST_LISTED = 1_500
_BUCKETS = 256  # for the outcomes that are not listed
_RESIDUES = (2, 3, 5, 256)


@dataclass(frozen=True, eq=False)
class Feature:
    """A number read from one column of a block."""

    name: str
    column: int
    read: Callable[[Array], Array]
    outcomes: tuple[Hashable, ...] | None = None  # what the numbers 0, 1, 2, ... stand for
    derived: bool = False  # another feature already holds this column whole


def refuse_unless_finite(draws: Draws) -> None:
    for column in table(draws.values)[0].T:
        if _are_numbers(column):
            refuse_nan(real_numbers(column)[None].astype(float))


def table(values: Array, *, whole: bool = False) -> tuple[Array, tuple[int, ...]]:
    """The block with a row for each draw, and the shape of one draw, less any axes of length 1.

    With ``whole``, a draw is never split: it is a list that only here has the same length as the others.
    """
    if whole and (values.ndim > 1 or values.dtype == object):
        return _objects(values.tolist())[:, None], ()
    if values.dtype == object and values.ndim == 1 and _are_records(values):
        rows = np.empty((len(values), len(values[0])), dtype=object)
        for index in range(rows.shape[1]):
            rows[:, index] = _objects([draw[index] for draw in values])
        values = rows
    shape = tuple(length for length in values.shape[1:] if length != 1)
    values = values.reshape(len(values), -1)
    if values.dtype.kind == "c":
        return np.hstack([values.real, values.imag]), (*shape, 2)
    return values.view(np.int64) if values.dtype.kind in "mM" else values, shape


def _are_records(values: Array) -> bool:
    return all(isinstance(draw, tuple | list) and len(draw) == len(values[0]) > 0 for draw in values)


def _objects(items: Sequence[Any]) -> Array:
    return np.fromiter(items, dtype=object, count=len(items))


def features(pilots: Sequence[Array]) -> list[Feature]:
    """Choose features from tables of one width, the reference's first."""
    width = pilots[0].shape[1]
    if not 1 <= width <= MAX_DIM:
        raise ValueError(f"a draw may have from 1 to {MAX_DIM:,} parts; those of reference have {width:,}")
    found = []
    for index in range(width):
        name, columns = f"x[{index}]" if width > 1 else "x", [pilot[:, index] for pilot in pilots]
        found += _features_of(name, index, columns, lambda column: column, width <= 4)
    return sorted(found, key=lambda feature: feature.derived)


def _features_of(
    name: str, index: int, columns: list[Array], take: Callable[[Array], Array], closely: bool
) -> list[Feature]:
    if _are_numbers(columns[0]):
        found = [Feature(name, index, lambda column: _numbers(take(column)))]
        if closely and all(map(_are_numbers, columns)) and _are_many_integers(columns):
            found += [
                Feature(f"{name} mod {modulus}", index, _residue(take, modulus), derived=True)
                for modulus in _RESIDUES
            ]
        return found
    counts = Counter(_key(item) for column in columns for item in column.tolist())
    listed = {outcome: rank for rank, (outcome, _) in enumerate(counts.most_common(_MOST_LISTED))}
    found = [Feature(name, index, lambda column: _ranks(take(column), listed), tuple(listed))]
    if closely and len(counts) > 100 and all(isinstance(key, str | bytes | tuple) for key in counts):
        for part, pick in _PARTS.items():
            take_part = _each(pick)
            found += _features_of(
                f"the {part} of {name}", index, [take_part(c) for c in columns], take_part, False
            )
    return found


def _end(at: int) -> Callable[[Any], Any]:
    return lambda item: item[at] if len(item) else (0 if isinstance(item, tuple) else item)


_PARTS: dict[str, Callable[[Any], Any]] = {"length": len, "first item": _end(0), "last item": _end(-1)}


def _each(pick: Callable[[Any], Any]) -> Callable[[Array], Array]:
    def apply(column: Array) -> Array:
        keys = map(_key, column.tolist())
        return _objects([pick(key if isinstance(key, str | bytes | tuple) else ()) for key in keys])

    return apply


def _are_numbers(column: Array) -> bool:
    if column.dtype != object:
        return column.dtype.kind in "biuf"
    return all(isinstance(item, numbers.Real | np.bool_) for item in column)


def _numbers(column: Array) -> Array:
    if not _are_numbers(column):
        odd = next(item for item in column.tolist() if not isinstance(item, numbers.Real))
        raise InvalidDrawsError(f"the reference's draws are numbers; got {reprlib.repr(odd)}")
    return real_numbers(column)


def _are_many_integers(columns: list[Array]) -> bool:
    """Whether cells would merge neighbouring integers, and so hide a bias in the low digits."""
    pooled = np.concatenate([real_numbers(column).astype(float) for column in columns])
    exact = all(
        column.dtype.kind != "f" or np.abs(column).max() < 2 ** np.finfo(column.dtype).nmant
        for column in columns
    )
    wide = np.ptp(pooled) > 256 or np.abs(pooled).max() > 2**53
    return bool(exact and wide and (pooled == np.floor(pooled)).all())


def _residue(take: Callable[[Array], Array], modulus: int) -> Callable[[Array], Array]:
    def read(column: Array) -> Array:
        whole = take(column)
        whole = whole.astype(np.int64) if whole.dtype.itemsize < 8 and whole.dtype.kind in "biu" else whole
        return np.asarray(whole % modulus, dtype=float)

    return read


def _key(item: Any) -> Hashable:
    """The outcome in a form that is hashable, and the same in any container."""
    if isinstance(item, str):
        return str(item)
    if isinstance(item, np.ndarray | np.generic):
        return _key(item.tolist())
    if isinstance(item, list | tuple):
        return tuple(map(_key, item))
    if isinstance(item, set | frozenset | Mapping):
        return tuple(sorted(map(_key, item.items() if isinstance(item, Mapping) else item), key=repr))
    if isinstance(item, float) and item != item:
        raise InvalidDrawsError("a draw holds NaN")
    if isinstance(item, float) and item.is_integer():
        return int(item)
    if not isinstance(item, Hashable):
        return repr(item)
    if item is not None and type(item).__eq__ is object.__eq__ and type(item).__repr__ is object.__repr__:
        raise TypeError(f"draws must be numbers, strings or other values that can be compared; got {item!r}")
    return item


def _ranks(column: Array, listed: Mapping[Hashable, int]) -> Array:
    def rank(item: Any) -> int:
        key = _key(item)
        # CRC-32, since hash() of a string differs from one worker to the next.
        return listed[key] if key in listed else len(listed) + zlib.crc32(repr(key).encode()) % _BUCKETS

    items = column.tolist()
    if column.dtype != object or all(type(item) is str for item in items):
        ranks = {item: rank(item) for item in set(items)}
        return np.fromiter(map(ranks.__getitem__, items), dtype=np.int64, count=len(items))
    return np.fromiter(map(rank, items), dtype=np.int64, count=len(items))
