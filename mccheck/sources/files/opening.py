"""From a path or standard input to bytes. The format is told by content, never by the file's name."""

import bz2
import gzip
import lzma
import os
import re
import stat
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol

from mccheck.execution.progress import progress
from mccheck.sources.files.model import ReadError

Path = str | os.PathLike[str]

_COMPRESSED: dict[bytes, tuple[str, Callable[[Any], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9]1AY&SY": ("bzip2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
}
_NOT_READ = {
    rb"PK\x03\x04": "a zip archive (.xlsx, .npz and PyTorch's .pt are such)",
    rb"\x80[\x02-\x05]": "a pickle, and pickles are never loaded because they can run code",
    rb"PAR1\x15": "a Parquet file",
    rb"ARROW1\x00": "an Arrow file",
    rb"\x89HDF": "an HDF5 file",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"(RDX\d\n)?X\n\x00": "in R's own binary format",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"\x1f\x8b": "compressed twice",
}


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class Stream:
    """Bytes that can be looked at before they are read. A short read means the end."""

    def __init__(self, source: Readable, compression: str | None = None) -> None:
        self.compression = compression
        self.advance: Callable[[int], object] = lambda count: None
        self._source = source
        self._held = b""
        self._ended = False

    def peek(self, size: int) -> bytes:
        parts, total = [self._held] if self._held else [], len(self._held)
        while total < size and not self._ended:
            parts.append(self._fetch(size - total))
            total += len(parts[-1])
            self._ended = not parts[-1]
            self.advance(len(parts[-1]))
        self._held = b"".join(parts)
        return self._held[:size]

    def read(self, size: int, /) -> bytes:
        data = self.peek(size)
        self._held = self._held[size:]
        return data

    def _fetch(self, size: int) -> bytes:
        try:
            return self._source.read(size)
        except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
            if self.compression is None:
                raise
            raise ReadError(f"its {self.compression} data is damaged or cut short ({error})") from None


def display_name(path: Path) -> str:
    return "standard input" if path == "-" else os.fspath(path)


@contextmanager
def opened(path: Path) -> Iterator[Stream]:
    """The decompressed bytes of a file, or of standard input for "-". Every ReadError gets its name."""
    name = display_name(path)
    with ExitStack() as stack:
        try:
            file = _standard_input() if path == "-" else stack.enter_context(open(path, "rb"))
        except OSError as error:
            raise ReadError(f"cannot read {name}: {error.strerror}") from None
        stream = Stream(file)
        stream.advance = stack.enter_context(progress(f"Bytes of {os.path.basename(name)}", _size(path)))
        try:
            yield _decompressed(stream)
        except ReadError as error:
            raise ReadError(f"{name}: {error}") from None


def _standard_input() -> Readable:
    if sys.stdin is None or sys.stdin.isatty():
        raise ReadError("nothing is piped to standard input; give a file, or write PROGRAM | mccheck ...")
    return sys.stdin.buffer


def _size(path: Path) -> int | None:
    status = None if path == "-" else os.stat(path)
    return status.st_size if status and stat.S_ISREG(status.st_mode) else None


def _decompressed(stream: Stream) -> Stream:
    for magic, (name, opener) in _COMPRESSED.items():
        if re.match(magic, stream.peek(16)):
            stream = Stream(opener(stream), name)
            break
    for magic, kind in _NOT_READ.items():
        if re.match(magic, stream.peek(16)):
            raise ReadError(f"this is {kind}. Save the values as text, CSV, JSON or .npy")
    return stream
