"""What cannot be read, or could be read in two ways, is refused with its line and the way out."""

import gzip
import io
import json
import pickle

import numpy as np
import pytest

from mccheck.sources.files import Expected, ReadError, ReadOptions, limits, read_draws, read_text

X = [repr(x) for x in np.random.default_rng(1).normal(size=60).round(5).tolist()]
PAIRS = list(zip(X, X[::-1], strict=True))


def lines(rows, pattern="{}"):
    return "".join(pattern.format(*(row if isinstance(row, tuple) else [row])) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("content", "option", "settled", "first"),
    [
        ("a,b\n" + lines(PAIRS, "{},{}"), "--column", {"columns": ("b",)}, [float(X[-1])]),
        ("a,b\n" + lines(PAIRS, "{},{}"), "--column", {"columns": ("2",)}, [float(X[-1])]),
        (
            "a,b\n" + lines(PAIRS, "{},{}"),
            "--all-columns",
            {"all_columns": True},
            [float(X[0]), float(X[-1])],
        ),
        ("# a b\n" + lines(PAIRS, "{} {}"), "--column", {"columns": ("a",)}, [float(X[0]), float(X[1])]),
        ("a,b,c\n" + lines(PAIRS, "{},{}"), "--column", {"columns": ("1",)}, [float(X[0]), float(X[1])]),
        (lines(PAIRS, "x {} {}"), "--column", {"columns": ("2",)}, [float(X[0]), float(X[1])]),
        (lines(X, "{} 1000.5"), "--column", {"columns": ("1",)}, [float(X[0]), float(X[1])]),
        (lines(X, "0 {}"), "--column", {"columns": ("2",)}, [float(X[0]), float(X[1])]),
        ("[[1, 2], [5, 4]]", "--all-columns", {"all_columns": True}, [1, 2, 5, 4]),
        ('{"shape": [1, 2], "x": [7, 5, 9]}', "--column", {"columns": ("x",)}, [7, 5, 9]),
        ("3,5\n7,25\n1,5\n", "--decimal", {"decimal": "comma"}, [3.5, 7.25, 1.5]),
        ("3,5\n7,25\n1,5\n", "--delimiter", {"delimiter": "comma"}, [3, 5, 7, 25, 1, 5]),
        ("1,234\n999\n5,012\n", "--decimal", {"decimal": "point"}, [1234, 999, 5012]),
        ("1,234\n999\n5,012\n", "--decimal", {"decimal": "comma"}, [1.234, 999, 5.012]),
        ("i;x\n1;1.234\n2;998\n3;5.012\n", "--decimal", {"decimal": "comma"}, [1234, 998, 5012]),
        ("1 234.5\n999.5\n7 012.25\n", "--delimiter", {"delimiter": "none"}, [1234.5, 999.5, 7012.25]),
        ("rate 0.125\n0.5\n0.75\n", "--skip", {"skip": 1}, [0.5, 0.75]),
        ("id,2024\n1,0.5\n2,0.75\n3,0.1\n", "--header", {"header": True}, [0.5, 0.75]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, refusal, content, option, settled, first):
    assert option in refusal(content)
    assert read(content, **settled).values[: len(first)].tolist() == first


def test_no_header_keeps_a_first_draw_that_looks_like_one(read):
    assert len(read("0\n" + lines(X)).values) == 60
    assert len(read("0\n" + lines(X), header=False).values) == 61


@pytest.mark.parametrize("pattern", ["{1}", "{0},{1}", "{0}\t{1}\tok", "{1} {1} {1}", '{{"x": "{1}"}}'])
@pytest.mark.parametrize("line", [2, 30, 1_100])  # the last is beyond the sample
def test_a_bad_token_is_reported_with_its_line(refusal, small_pieces, pattern, line):
    rows = [(k, "oops" if k == line else X[k % 60]) for k in range(1, line + 30)]
    assert f"line {line}: 'oops' is not a number" in refusal(lines(rows, pattern).replace("\n", "\r\n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0.5x\n0.25\n0.75\n", "line 1: '0.5x' is not a number"),
        ("0.5 oops 0.1\n0.2 0.3 0.4\n", "line 1: 'oops'"),
        ("1,oops\n2,0.5\n3,0.1\n4,0.7\n", "line 1: 'oops'"),
        (" ".join([*X[:30], "oops", *X[30:]]), "'oops' is not a number (after 30 values)"),
        ("x\nabout 0.1234\n0.5\n0.7\n", "line 2"),
        ("x\n0.5\n0.25 0.1\n0.7\n" + lines(X), "line 3: it has 2 fields"),
        (lines(X) + "0,5\n", "line 61: '0,5' is not a number with a decimal point"),
        ("0.1,0.2\n0.3,\n0.5,0.6\n", "line 2: value 2 is empty"),
        ("0.1,0.2,,0.4", "value 3 is empty"),
        ("i,x\n" + lines(enumerate(X), "{},{}") + "60\n", "line 62: it has 1 field"),
        (
            "i,x\n" + lines(enumerate(X), "{},{}") + "mean,0.02\n",
            "line 62: 'mean' is where a row number belongs",
        ),
        ("who,x\n" + lines(X, "me,{}") + "Total,1.5\n", "line 62: 'Total' begins a row of totals"),
        ("x\n" + lines(X) + "x\n" + lines(X), "line 62: 'x'"),
        ('x,by\n0.5,a\n0.7,"b\n0.1,c\n', "line 3: a quote is never closed"),
        ("0.5\n********\n", "Fortran"),
        ("[1] 0.5 0.25\n[5] 0.75 0.1\n", "line 2: it begins with value 5, but value 3 is next"),
        ("x\n", "no values follow"),
        ("just\nwords\n", "line 1: 'just' is not a number"),
        ("[0.5, 0.25", "cut short"),
        ("[0.5,, 0.25]", "missing"),
        ("[0.5, 0.25]\n0.75\n", "line 2: '0.75' is outside the brackets"),
        ('[{"x": 1},\n{"x": 2}', "cut short"),
        ('{"x": 1}\n{"x": 2\n', "cut short"),
        ('{"x": 1}\n{"x": 2,}\n', "line 2: this is not valid JSON"),
        ('{"x": 0.5}\n{"y": "a"}\n{"x": 0.7}\n', "line 2"),
        ('{"x": 0.5}\n0.7\n', "line 2: objects and other values are mixed"),
        ('{"x": [1, 2], "x": [3, 4]}', "'x' is repeated"),
        (gzip.compress(lines(X).encode())[:-20], "damaged or cut short"),
        (lines(X).encode("utf-16")[:-1], "utf-16"),
        (pickle.dumps([0.5]), "pickle"),
        (b"PK\x03\x04" + bytes(30), "zip"),
        (np.random.default_rng(1).random(100).tobytes(), "binary"),
    ],
)
def test_damage_is_named(refusal, content, message):
    assert message in refusal(content)


@pytest.mark.parametrize(
    "content",
    [
        "[\n  0.67, 0.22,\n  0.74,\n  ... 1900 more items\n]\n",
        str(np.arange(5000) / 7),
        repr(np.arange(5000) / 7),
        '[1] 0.5 0.25\n [ reached getOption("max.print") -- omitted 5 entries ]\n',
        "0    0.5\n1    0.2\n2    0.7\n    ...\n98   0.1\n99   0.3\n",
        "2000-element Vector{Float64}:\n 0.5\n 0.25\n ⋮\n 0.75\n",
    ],
)
def test_an_array_that_was_printed_in_part_is_refused(refusal, content):
    assert "cut it short" in refusal(content)


def test_vectors_of_the_wrong_length_are_refused(refusal):
    assert "needs 3 values in each row, but 2 columns" in refusal(lines(PAIRS, "{} {}"), Expected(width=3))
    assert "line 61" in refusal(lines(PAIRS, "{} {}") + "1 2 3\n", Expected(width=2))


def test_an_unknown_column_gets_the_list(refusal):
    assert "The columns are 'a', 'b'" in refusal("a,b\n1,5\n", columns=("c",))
    assert "2 columns are called 'a'" in refusal("a,a\n1,5\n", columns=("a",))


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(lambda: "0.5\n" + "1" * (limits.MAX_TOKEN + 1), id="token"),
        pytest.param(lambda: "0.5\n0." + "1" * 100_000 + "\n", id="fraction"),
        pytest.param(lambda: "x" * 100_000, id="word"),
        pytest.param(
            lambda: "a," * limits.MAX_COLUMNS + "a\n" + "1," * limits.MAX_COLUMNS + "1", id="columns"
        ),
        pytest.param(lambda: "[" * 100_000, id="brackets"),
        pytest.param(lambda: "[" * 100_000 + "1" + "]" * 100_000, id="arrays"),
        pytest.param(lambda: '{"a":' * 30 + "[1]" + "}" * 30, id="objects"),
    ],
)
def test_limits(refusal, content):
    assert "limit" in refusal(content())


class Endless:
    def __init__(self, text):
        self.text, self.given = text, 0

    def read(self, size):
        self.given += size
        return self.text * max(1, size // len(self.text))


@pytest.mark.parametrize(
    "text", [b"7", b"\n", b" ", b"\0", b"#" * 200 + b"\n", b"yes\n", b",;\n" + b" " * 200]
)
def test_endless_output_with_no_draws_is_refused_early(text):
    with pytest.raises(ReadError):
        list(read_text(pipe := Endless(text)))
    assert pipe.given < 2 * limits.MAX_IDLE


@pytest.mark.parametrize("text", [b"0.5\n", b"0.5 ", b"0.5,"])
def test_a_pipe_is_read_as_it_comes(text, small_pieces):
    first = next(read_text(pipe := Endless(text)))
    assert set(first.values) == {0.5}
    assert pipe.given < 10_000


def test_a_pipe_may_give_short_reads_and_several_columns():
    source = io.BytesIO(b"a,b\n3,5\n7,1\n")
    pipe = type("Pipe", (), {"read": lambda self, size: source.read(3)})()
    assert [draws.values.tolist() for draws in read_text(pipe)] == [[3, 5, 7, 1]]


@pytest.mark.parametrize("content", ["", "\n \n", "# nothing\n", json.dumps([])])
def test_empty_input_has_no_draws(read, content):
    assert read(content).values.size == 0


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ReadError, match=r"cannot read .*absent"), read_draws(tmp_path / "absent"):
        pass


@pytest.mark.parametrize(
    "option", [{"delimiter": "ab"}, {"delimiter": "."}, {"decimal": ";"}, {"encoding": "hex"}, {"skip": -1}]
)
def test_bad_options_name_their_flag(option):
    with pytest.raises(ValueError, match=f"--{next(iter(option))} must"):
        ReadOptions(**option)
