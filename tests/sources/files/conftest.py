from typing import NamedTuple

import numpy as np
import pytest

from mccheck.sources.files import Expected, ReadError, ReadOptions, pieces, read_draws


class Read(NamedTuple):
    values: np.ndarray
    summary: str


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Write text or bytes to a file, and read its draws. Keywords are ReadOptions."""
    path = tmp_path_factory.mktemp("files") / "draws"

    def read(content, expected=None, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with read_draws(path, ReadOptions(**options), expected or Expected()) as reading:
            blocks = [draws.values for draws in reading]
        return Read(np.concatenate(blocks) if blocks else np.empty(0), " ".join(reading.summary()))

    return read


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which a file is refused."""

    def refusal(content, expected=None, **options):
        with pytest.raises(ReadError) as caught:
            read(content, expected, **options)
        return str(caught.value)

    return refusal


@pytest.fixture
def small_pieces(monkeypatch):
    """Bring the seams between pieces, and the cutting of long lines, into small files."""
    monkeypatch.setattr(pieces, "PIECE", 61)
    monkeypatch.setattr(pieces, "MAX_ROW", 300)
