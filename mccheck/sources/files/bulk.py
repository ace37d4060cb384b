"""The fast path: all the numbers in a piece of text at once.

It reads only pieces that are plainly regular, and gives None for any other. Those are read token by
token, which gives the same values and can name a bad line.

The digits are converted by SciPy's Matrix Market reader, which rounds correctly and is the fastest
parser among our dependencies. It stops quietly at the first character that it cannot use, so the
grammar of every token is checked here first.
"""

import io
import itertools
from functools import cache

import numpy as np
from scipy.io import mmread

from mccheck.sources.files.dialect import Dialect
from mccheck.sources.files.limits import MAX_TOKEN
from mccheck.sources.files.model import Choice
from mccheck.sources.files.tokens import EXACT
from oracles.arrays import Array

_BREAK, _SIGN, _POINT, _EXPONENT, _OTHER = range(5)
_KINDS = np.full(256, _OTHER, np.uint8)
_KINDS[list(b"\n+-.e")] = _BREAK, _SIGN, _SIGN, _POINT, _EXPONENT
_LINE_FEED, _ZERO = b"\n0"


def bulk_numbers(data: bytes, dialect: Dialect, choice: Choice, fields: int, trailing: bool) -> Array | None:
    """The chosen numbers, flat and in row order. ``trailing`` lets a line end in a delimiter."""
    if (
        any(sign in data for sign in (b"#", b"%", b"/", b"'"))
        or dialect.delimiter == dialect.notation.decimal
    ):
        return None
    text = b"\n" + data.translate(_one_token_a_line(dialect))
    if choice.columns is None:
        plain = b'"' not in data and (dialect.delimiter == " " or _no_empty_value(data, dialect, trailing))
        return _converted(text) if plain else None
    if not _rectangular(data, dialect, fields):
        return None
    if fields == 1:
        return _converted(text)
    picked = _picked(text, choice, fields)
    values = None if picked is None else _converted(picked)
    if values is None:
        return None
    order = np.searchsorted(sorted(choice.columns), choice.columns)
    return values.reshape(-1, len(order))[:, order].ravel()


@cache
def _one_token_a_line(dialect: Dialect) -> bytes:
    """A table for bytes.translate, which also spells numbers plainly and turns any other byte to "?"."""
    plain = (
        {mark: mark for mark in "0123456789+-"} | dict.fromkeys("eEdD", "e") | {dialect.notation.decimal: "."}
    )
    plain |= dict.fromkeys(f' \t\n"{dialect.delimiter}', "\n")
    return "".join(plain.get(chr(byte), "?") for byte in range(256)).encode()


def _shape(data: bytes, dialect: Dialect) -> bytes:
    """The piece with "x" for each token and "," for each delimiter, and no blanks."""
    marks = {"\t": " ", dialect.delimiter: ",", " ": " ", '"': '"', "\n": "\n"}
    table = "".join(marks.get(chr(byte), "x") for byte in range(256)).encode()
    codes = np.frombuffer(data.translate(table), np.uint8)
    token, keep = codes == ord("x"), codes != ord(" ")
    keep[1:] &= ~(token[1:] & token[:-1])
    return bytes(codes.take(np.flatnonzero(keep)))


def _no_empty_value(data: bytes, dialect: Dialect, trailing: bool) -> bool:
    shape = _shape(data, dialect)
    if trailing:
        shape = shape.replace(b"x,\n", b"x\n")
    return b"xx" not in shape and shape.count(b",") == shape.count(b"x,") == shape.count(b",x")


def _rectangular(data: bytes, dialect: Dialect, fields: int) -> bool:
    shape = _shape(data, dialect).strip(b"\n") + b"\n"
    row = shape[: shape.index(b"\n") + 1]
    cells = row.replace(b'"x"', b"x").removesuffix(b"\n")
    wanted = (b"" if dialect.delimiter == " " else b",").join([b"x"] * fields)
    return cells == wanted and shape == row * (len(shape) // len(row))


def _picked(text: bytes, choice: Choice, fields: int) -> bytes | None:
    """Only the tokens of the chosen columns, or None if a row number is no number."""
    codes = np.frombuffer(text, np.uint8)
    breaks = codes == _LINE_FEED
    starts = np.flatnonzero(breaks[:-1] & ~breaks[1:]) + 1
    if (codes[starts.reshape(-1, fields)[:, list(choice.numbered)]] - _ZERO > 9).any():
        return None
    wanted = np.tile(np.isin(np.arange(fields), choice.columns or ()), len(starts) // fields)
    keep = np.repeat(wanted, np.diff(starts, append=len(codes)))
    return b"\n" + codes[starts[0] :][keep].tobytes()


def _marks(text: bytes) -> tuple[Array, Array]:
    """The bytes that are not digits, and how many digits come before each."""
    codes = np.frombuffer(text, np.uint8)
    places = np.flatnonzero(codes - _ZERO > 9)
    return codes.take(places), np.diff(places, prepend=-1) - 1


def _triples(marks: Array, digits: Array) -> Array:
    """Each run of three marks as one number: their kinds, and which of them follow digits."""
    symbols = (2 * _KINDS.take(marks) + (digits > 0)).astype(np.uint16)
    triples: Array = symbols[:-2] * 100 + symbols[1:-1] * 10 + symbols[2:]
    return triples


@cache
def _lawful_triples() -> Array:
    """Three marks in a row are enough to tell a number, so learn them from every pair of number shapes."""
    parts = itertools.product(("", "-"), ("1", "1.", "1.1", ".1"), ("", "e1", "e-1"))
    shapes = ["", *map("".join, parts)]
    text = "".join(f"\n{a}\n{b}\n{c}" for a, b, c in itertools.product(shapes, ("", "1"), shapes))
    return np.isin(np.arange(1000), _triples(*_marks(f"{text}\n".encode())))


def _converted(text: bytes) -> Array | None:
    """The numbers in text that has at most one token a line, and a line feed at each end."""
    marks, digits = _marks(text + b"\n")
    if digits.max() > MAX_TOKEN // 4 or not _lawful_triples().take(_triples(marks, digits)).all():
        return None
    breaks = marks == _LINE_FEED
    count = int(np.count_nonzero(breaks[1:] & ~(breaks[:-1] & (digits[1:] == 0))))
    if count == 0:
        return None
    if (breaks[:-1] & (marks[1:] == ord("+"))).any():
        text = text.replace(b"\n+", b"\n")
    field = "real" if b"." in text or b"e" in text else "integer"
    try:
        values: Array = mmread(
            io.BytesIO(f"%%MatrixMarket matrix array {field} general\n{count} 1".encode() + text)
        )
    except (OverflowError, ValueError):
        return None
    if field == "real" and (largest := np.abs(values).max()) >= EXACT:
        # An overflow must be named by its line, and large whole numbers must keep their bits.
        return None if np.isinf(largest) or (values == np.floor(values)).all() else values.ravel()
    return values.ravel()
