import json

import pytest

from mccheck import Verdict
from mccheck.cli import main
from mccheck.report import write_report


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("GITHUB_ACTIONS", "GITHUB_STEP_SUMMARY"):
        monkeypatch.delenv(variable, raising=False)
    return tmp_path


def shard(out, **statuses):
    verdicts = [Verdict(name=k, kind="draws", status=each, statement="", n=9) for k, each in statuses.items()]
    write_report(verdicts, out, seed=1)
    return f"{out}/report.json"


def test_redrawing_gives_the_same_five_files(folder):
    assert main(["report", shard("first", a="pass"), "--out", "again"]) == 0
    first, again = (
        {p.name: p.read_bytes() for p in (folder / name).iterdir()} for name in ("first", "again")
    )
    assert len(first) == 5
    assert again == first


@pytest.mark.parametrize(
    ("second", "status"), [({"b": "pass"}, 0), ({"b": "fail"}, 1), ({"b": "inconclusive"}, 3)]
)
def test_shards_merge_and_the_worst_sets_the_exit_status(folder, second, status):
    assert main(["report", shard("one", a="pass"), shard("two", **second), "--out", "all"]) == status
    assert [each["name"] for each in json.loads((folder / "all/report.json").read_text())["verdicts"]] == [
        "a",
        "b",
    ]


def test_a_baseline_is_compared_in_the_terminal_and_on_the_pages(folder, capsys):
    old, new = shard("old", a="pass", b="fail", c="pass"), shard("new", a="fail", b="pass")
    assert main(["report", new, "--baseline", old, "--out", "out"]) == 1
    pages = [(folder / "out" / name).read_text(encoding="utf-8") for name in ("report.html", "report.md")]
    assert all("1 newly failing, 1 mended, 1 gone" in text for text in [capsys.readouterr().out, *pages])


def test_one_bad_file_is_a_bad_call_and_nothing_is_written(folder, capsys):
    (folder / "newer.json").write_text('{"format": 2}')
    assert main(["report", shard("one", a="pass"), "newer.json", "--out", "all"]) == 2
    assert "newer.json has format 2" in capsys.readouterr().err
    assert not (folder / "all").exists()
