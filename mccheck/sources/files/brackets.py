"""Arrays as Python, NumPy and Node print them, and flat JSON arrays, which stream as plain values."""

import re
from collections.abc import Iterator

from mccheck.sources.files.limits import MAX_NESTING
from mccheck.sources.files.model import ReadError, quoted
from mccheck.sources.files.pieces import Piece

# What may come before the opening bracket: array(, tensor(, c or Float64Array(2000).
_PREFIX = rb"(?:(?:np\.)?[aA]rray\(|tensor\(|\w+Array\([0-9]+\) )(?=\[)|c(?=\()"
OPENING = re.compile(rb"(?:" + _PREFIX + rb")?(?:\[[\s\[(]*+(?![a-zA-Z ]{4,}\])|\([^(),\n]*+,)")
_DRESSING = re.compile(rb"np\.\w+\(([^()]*)\)|\b(?:dtype|shape|device)=(?:\([^()]*\)|[^,)]*),?|" + _PREFIX)
_BRACKET = re.compile(rb"[][()]")
_BLANKED = bytes.maketrans(b"[](),", b"     ")


def without_brackets(pieces: Iterator[Piece]) -> Iterator[Piece]:
    """The same lines with blanks for brackets and commas. An array that never closes was cut short."""
    depth, line, after_comma = 0, 1, False
    for piece in pieces:
        data, line = piece.data, piece.line
        if b"(" in data or b"=" in data:
            data = _DRESSING.sub(lambda match: match[1] or (b"(" if match[0].endswith(b"(") else b""), data)
        squeezed = b"," * after_comma + data.translate(None, b" \t\n")
        after_comma = squeezed.endswith(b",")
        if b",," in squeezed or b"[," in squeezed:
            gap = re.search(rb"[,\[]\s*,|^\s*,", data)
            raise _at(piece.line, data, gap.end() if gap else 0, "a value is missing before a comma")
        depth = _depth_after(data, depth, line)
        yield Piece(line, data.translate(_BLANKED), piece.cut)
        line += data.count(b"\n") - 1 if depth and len(data) < 2**20 else 0
    if depth:
        raise ReadError(f"line {line}: the array has no closing bracket, so the input was cut short")


def _depth_after(data: bytes, depth: int, line: int) -> int:
    if depth and not any(bracket in data for bracket in (b"[", b"]", b"(", b")")):
        return depth
    start = 0
    for end in [*(match.start() for match in _BRACKET.finditer(data)), len(data)]:
        closing = data[end : end + 1] in (b"]", b")")
        if depth == 0 and (outside := data[start : end + closing].lstrip(b" \t\n,;")):
            word = quoted(outside.split()[0].decode(errors="replace"))
            raise _at(
                line, data, end + closing - len(outside), f"{word} is outside the brackets of the array"
            )
        depth += 0 if end == len(data) else -1 if closing else 1
        if depth > MAX_NESTING:
            raise _at(
                line, data, end, f"brackets are nested more than {MAX_NESTING} deep, which is the limit"
            )
        start = end + 1
    return depth


def _at(line: int, data: bytes, place: int, problem: str) -> ReadError:
    line += data.count(b"\n", 0, place)
    return ReadError(f"line {line}: {problem}")
