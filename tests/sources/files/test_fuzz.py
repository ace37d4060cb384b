"""Readers under random input: they give the right values or a ReadError, and nothing else."""

import contextlib
import gzip
import io
import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mccheck.sources.files import Expected, ReadError

FUZZ = settings(max_examples=60, derandomize=True, deadline=None, database=None)
EXPECTATIONS = st.sampled_from(
    [Expected(), Expected(width=2), Expected(outcomes=("a", 1)), Expected(words=True)]
)
FRAGMENTS = [
    *"0159.,;|\t\n\r \"'[]{}():#-+eDa\0é",
    "\n",
    "\n",
    "0.25",
    "NaN",
    '"x":',
    "[1] ",
    "sep=",
    "```",
    "...",
]


def npy():
    np.save(buffer := io.BytesIO(), np.arange(6.0).reshape(3, 2))
    return buffer.getvalue()


VALID = [
    b'"";"x"\n"1";0,5\n"2";1,25\n"3";0,075\n',
    b'[{"x": 0.5, "y": [1, 2]}, {"x": 0.7, "y": [3, 4]}]',
    b'{"columns": ["a", "b"], "data": [[1, 5], [7, 2]]}',
    "[1] 0.5 0.7\n[3] 0.1\n".encode("utf-16"),
    gzip.compress(b"0.5\n0.7\n", mtime=0),
    npy(),
]


@st.composite
def written(draw):
    """Some draws, and a text file of them in a random dress."""
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    values = rng.normal(size=draw(st.integers(40, 90))) * 10.0 ** draw(st.integers(-3, 2))
    tokens = [
        draw(st.shared(st.sampled_from(["{!r}", "{:.6f}", "{:.9e}", "{:14.7f}"]))).format(v)
        for v in values.tolist()
    ]
    delimiter = draw(st.sampled_from([",", ", ", ";", "\t", " ", "|"]))
    cells = [t.replace(".", ",") for t in tokens] if "," not in delimiter and draw(st.booleans()) else tokens
    each, indexed = draw(st.sampled_from([(1, False), (1, True), (3, False), (8, False), (999, False)]))
    rows = [[str(k)] * indexed + cells[k : k + each] for k in range(0, len(cells), each)]
    header = [["id"] * indexed + ["value"]] if each == 1 and draw(st.booleans()) else []
    lines = [delimiter.join(row) for row in header + rows]
    for place in draw(st.lists(st.integers(0, len(lines)), max_size=3)):
        lines.insert(place, draw(st.sampled_from(["", "  ", "# note: 1, 2"])))
    title = draw(st.sampled_from([[], ["Results", ""], ["Made on 2024-01-05 by version 2", ""]]))
    return list(map(float, tokens)), draw(st.sampled_from(["\n", "\r\n", "\r"])).join(title + lines)


@FUZZ
@given(written(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_what_was_written_is_read_back(read, case, encoding):
    values, text = case
    assert read(text.encode(encoding)).values.tolist() == values


@FUZZ
@given(written(), st.integers(1, 39), st.sampled_from(["?", "x", "e", "--", "1.2.3"]))
def test_a_spoilt_value_is_never_passed_over(refusal, case, which, junk):
    _, text = case
    marks = [k for k in range(1, len(text) - 5) if text[k] in ".," and text[k + 1 : k + 6].isdigit()]
    end = marks[which] + 3
    assert "line " in refusal(text[:end] + junk + "_" + text[end:])


@FUZZ
@given(
    st.lists(st.sampled_from(FRAGMENTS), max_size=40).map("".join),
    EXPECTATIONS,
    st.sampled_from([None, True, False]),
)
def test_no_text_crashes_a_reader(read, text, expected, header):
    with contextlib.suppress(ReadError):
        assert read(text, expected, header=header).summary.startswith("Read ")


@FUZZ
@given(st.sampled_from(VALID), st.integers(0, 200), st.integers(0, 3), st.binary(max_size=3), EXPECTATIONS)
def test_no_damage_crashes_a_reader(read, content, place, lost, added, expected):
    place %= len(content)
    with contextlib.suppress(ReadError):
        assert read(content[:place] + added + content[place + lost :], expected).summary.startswith("Read ")


KEYS = st.sampled_from(["x", "0", "1", "data", "columns", ""])
JSON = st.recursive(
    st.none() | st.integers(0, 9) | st.just("a"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=8,
)


@FUZZ
@given(st.lists(JSON, min_size=1, max_size=3), EXPECTATIONS)
def test_no_json_crashes_a_reader(read, values, expected):
    with contextlib.suppress(ReadError):
        assert read("\n".join(map(json.dumps, values)), expected).summary.startswith("Read ")
