"""``mccheck draws`` from file to exit status, on files shaped as real programs write them."""

import gzip
import io
import json
import sys

import numpy as np
import pytest

from mccheck.cli import main

N = 1_200
NORMAL = np.random.default_rng(1).normal(size=N).tolist()
COUNTS = np.random.default_rng(2).poisson(7, N).tolist()


def rows(header, pattern, values=NORMAL, first=1):
    return header + "".join(pattern.format(k, value) for k, value in enumerate(values, first))


def r_print():
    lines = (
        f"{f'[{k + 1}]':>6} " + " ".join(f"{x:12.9f}" for x in NORMAL[k : k + 5]) for k in range(0, N, 5)
    )
    return "\n".join(lines) + "\n"


def npy(values):
    np.save(buffer := io.BytesIO(), values)
    return buffer.getvalue()


FILES = {
    "R write.csv": (rows('"","x"\n', '"{}",{:.15g}\n'), "norm()", "column 'x'"),
    "R write.csv2": (rows('"";"x"\n', '"{}";{:.15g}\n').replace(".", ","), "norm()", "decimal commas"),
    "R write.table": (rows('"x"\n', '"{}" {:.15g}\n'), "norm()", "15 significant digits"),
    "R cat": (" ".join(f"{x:.7g}" for x in NORMAL), "norm()", "7 significant digits"),
    "R print": (r_print(), "norm()", "R's printed output"),
    "numpy.savetxt": (rows("", "{1:.18e}\n", COUNTS), "poisson(7)", "(text)"),
    "Series.to_csv": (rows(",0\n", "{},{}\n", COUNTS, first=0), "poisson(7)", "column '0'"),
    "JSON.stringify": (json.dumps(NORMAL, separators=",:"), "norm()", "array"),
    "printf": (rows("", "{1:.2f}\n"), "norm()", "2 decimals"),
    "gzip": (gzip.compress(rows("", "{1}\n").encode()), "norm()", "gzip"),
    "float32 .npy": (npy(np.float32(NORMAL)), "norm()", "float32"),
}


@pytest.fixture
def run(tmp_path, capsys):
    """The exit status and the output, with its lines run together."""

    def run(content, target, *options):
        path = tmp_path / "draws.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        status = main(["draws", str(path), "--target", target, *options])
        out, err = capsys.readouterr()
        assert not (out and status == 2)
        return status, " ".join((out or err).split())

    return run


@pytest.mark.parametrize("name", FILES)
def test_correct_draws_pass_with_no_option_and_the_verdict_says_what_was_read(run, name):
    content, target, said = FILES[name]
    status, text = run(content, target)
    assert status == 0, text
    assert "Read 1,200 draws" in text
    assert said in text


def test_a_wrong_law_fails_and_the_target_is_echoed(run):
    status, text = run(rows("", "{1}\n"), "normal(mean=1, sd=2)")
    assert status == 1
    assert text.startswith("FAIL draws.txt against norm(loc=1, scale=2): mean 1, sd 2, support (-inf, inf)")


def test_nan_is_a_fault_and_junk_is_unreadable_and_both_give_their_line(run):
    status, text = run(rows("", "{1}\n") + "NaN\n", "norm()")
    assert (status, "Line 1201 holds 'NaN'" in text) == (1, True)
    status, text = run(rows("", "{1}\n") + "oops\n", "norm()")
    assert (status, "line 1201: 'oops' is not a number" in text) == (2, True)


def test_too_few_draws_are_inconclusive(run):
    assert run(rows("", "{1}\n", NORMAL[:50]), "norm()")[0] == 3


def test_sorted_draws_fail_unless_their_order_is_waived(run):
    content = rows("", "{1}\n", sorted(NORMAL))
    assert [run(content, "norm()", *options)[0] for options in ([], ["--no-ordered"])] == [1, 0]


def test_several_columns_need_a_choice(run):
    content = "x,count\n" + "".join(f"{x},{k}\n" for x, k in zip(NORMAL, COUNTS, strict=True))
    status, text = run(content, "poisson(7)")
    assert (status, "--column" in text) == (2, True)
    assert run(content, "poisson(7)", "--column", "count")[0] == 0
    assert run(content, "independent(norm(), poisson(7))")[0] == 0


def test_words_are_outcomes_however_their_accents_are_saved(run):
    content = rows("", "{1}\n", ["pile" if x > 0 else "cafe\u0301" for x in NORMAL])
    assert run(content, "{pile: 1/2, caf\xe9: 1/2}")[0] == 0
    assert run(content + "edge\n", "{pile: 1/2, caf\xe9: 1/2}")[0] == 1


@pytest.mark.parametrize(
    ("content", "target", "message"),
    [
        ("[\n  0.5, 0.25,\n  ... 1900 more items\n]\n", "uniform()", "cut it short"),
        ("", "norm()", "holds no draws"),
        ("0.5\n", "uniform(2, 5)", "uniform(low=2, high=5)"),
    ],
)
def test_refusals(run, content, target, message):
    status, text = run(content, target)
    assert (status, message in text) == (2, True)


def test_standard_input_json_and_a_report(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(rows("", "{1}\n").encode())))
    assert main(["draws", "-", "--target", "norm()", "--json", "--out", str(tmp_path)]) == 0
    verdict = json.loads(capsys.readouterr().out)
    assert (verdict["name"], verdict["status"], verdict["n"]) == ("stdin", "pass", N)
    (reported,) = json.loads((tmp_path / "report.json").read_text())["verdicts"]
    assert reported["findings"] == verdict["findings"]
