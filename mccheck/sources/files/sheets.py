"""Tell the format of the input from its first bytes, and hand it to the reader for that format."""

import itertools
import re
from dataclasses import replace

from mccheck.sources.files.brackets import OPENING, without_brackets
from mccheck.sources.files.delimited import R_POSITION, delimited_sheet
from mccheck.sources.files.json_items import json_sheet
from mccheck.sources.files.model import ReadOptions, Sheet
from mccheck.sources.files.npy import MAGIC, npy_sheet
from mccheck.sources.files.opening import Stream
from mccheck.sources.files.pieces import COMMENT, Piece, pieces
from mccheck.sources.files.tokens import Vocabulary

_TELLING = 4096  # bytes that are enough to tell the format
_COMMENT_LINES = re.compile(rf"^[ \t]*{COMMENT}.*".encode(), re.MULTILINE)
_OBJECT = re.compile(rb'\{\s*["}]')
_ARRAY_OF_ITEMS = re.compile(rb'\[\s*(?:[{"]|\[[\s\[]*+(?:"|[-+.\w]++\s*[,\]]))')
_ARRAY_AFTER_ARRAY = re.compile(rb"\]\s*\[")
_R_MATRIX = re.compile(rb"\[,[0-9]|\[1,\]")


def open_sheet(stream: Stream, options: ReadOptions, vocabulary: Vocabulary) -> Sheet:
    if stream.peek(len(MAGIC)) == MAGIC:
        return npy_sheet(stream, numeric=vocabulary.expected.numeric)
    rest = pieces(stream, options)
    head, start = [], b""
    for piece in rest:
        head.append(piece)
        start = (start + _without_comments(piece).data).lstrip()
        if len(start) >= _TELLING:
            break
    text = itertools.chain(head, rest)
    if _OBJECT.match(start) or _ARRAY_OF_ITEMS.match(start):
        one_array = start.startswith(b"[") and not _ARRAY_AFTER_ARRAY.search(re.sub(rb'"[^"]*"', b"0", start))
        return json_sheet(map(_without_comments, text), options, one_array=one_array)
    if OPENING.match(start) and not (
        R_POSITION.match(start[:40].decode("latin-1")) or _R_MATRIX.match(start)
    ):
        plain = replace(options, delimiter=" ", decimal=".", header=False)
        sheet = delimited_sheet(without_brackets(map(_without_comments, text)), plain, vocabulary)
        return replace(sheet, format="an array in brackets")
    return delimited_sheet(text, options, vocabulary)


def _without_comments(piece: Piece) -> Piece:
    commented = any(sign in piece.data for sign in (b"#", b"%", b"/"))
    return replace(piece, data=_COMMENT_LINES.sub(b"", piece.data)) if commented else piece
