import gzip
import io

import numpy as np
import pytest

from mccheck.sources.files import Expected

X = np.random.default_rng(1).normal(size=(40, 3))


def saved(*arrays):
    buffer = io.BytesIO()
    for array in arrays:
        np.save(buffer, array)
    return buffer.getvalue()


@pytest.mark.parametrize("dtype", ["f8", "f4", "f2", ">f8", "i8", "u1", "?"])
def test_the_dtype_is_kept(read, dtype):
    array = (np.abs(X[:, 0]) * 9).astype(dtype)
    values, summary = read(saved(array))
    np.testing.assert_array_equal(values, array)
    assert values.dtype == array.dtype.newbyteorder("=")
    assert array.dtype.name in summary


def test_many_blocks_through_gzip(read):
    array = np.arange(300_000) + 2**62
    np.testing.assert_array_equal(read(gzip.compress(saved(array), 1)).values, array)


@pytest.mark.parametrize("order", "CF")
def test_a_matrix_is_vectors_or_needs_an_option(read, refusal, order):
    content = saved(np.asarray(X, order=order))
    np.testing.assert_array_equal(read(content, Expected(width=3)).values, X)
    assert "--column" in refusal(content)
    np.testing.assert_array_equal(read(content, columns=("2",)).values, X[:, 1])
    np.testing.assert_array_equal(read(content, all_columns=True).values, X.ravel())


@pytest.mark.parametrize("shape", [(120, 1), (1, 120)])
def test_a_single_row_or_column_needs_none(read, shape):
    np.testing.assert_array_equal(read(saved(X.reshape(shape))).values, X.ravel())


def test_records_and_words(read):
    records = np.rec.fromarrays([np.arange(40), X[:, 0], ["H", "T"] * 20], names="i,x,side")
    np.testing.assert_array_equal(read(saved(records)).values, X[:, 0])
    for array in (records, records["side"], records["side"].astype("S")):
        assert read(saved(array), Expected(outcomes=("H", "T"))).values.tolist() == ["H", "T"] * 20


def test_a_pickle_is_never_loaded(refusal, tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    assert "pickle" in refusal(saved(np.array([Trap()])))
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(X[:, 0])[:-20], "cut short after 37 of 40 rows"),
        (saved(X[:, 0], X[:, 1]), "more data follows"),
        (saved(X[:, 0] * 1j), "complex128"),
        (saved(X.reshape(2, 20, 3)), "shape (2, 20, 3)"),
        (saved(X)[:40], "header is damaged"),
        (saved(X).replace(b"(40, 3)", b"(40, 0)"), "more data follows"),
        (saved(X).replace(b"(40, 3), }" + b" " * 10, b"(40, 30000000000), }"), "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_named(refusal, content, message):
    assert message in refusal(content)
