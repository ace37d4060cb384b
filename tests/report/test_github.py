from mccheck.report.github import publish_to_github


def test_nothing_happens_elsewhere(monkeypatch, entry, report):
    monkeypatch.delenv("GITHUB_ACTIONS", raising=False)
    monkeypatch.delenv("GITHUB_STEP_SUMMARY", raising=False)
    assert list(publish_to_github(report(entry(status="fail")))) == []


def test_each_trouble_is_one_escaped_line_and_the_summary_is_appended(monkeypatch, tmp_path, entry, report):
    summary = tmp_path / "summary.md"
    summary.write_text("earlier\n")
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", str(summary))
    failing = entry("a::b,c 5%", "fail", text="one\n::warning::two", file="t.py", line=4)
    (line,) = publish_to_github(report(entry(), entry(status="fail", must_fail=True), failing))
    assert line.startswith("::error file=t.py,line=4,title=FAIL a%3A%3Ab%2Cc 5%25::FAIL  a::b,c 5%25 against")
    assert "\n" not in line
    text = summary.read_text(encoding="utf-8")
    assert text.startswith("earlier\n# mccheck: 1 of 3 checks failed")
    assert "![" not in text  # the pictures would not be there


def test_a_long_summary_is_cut_to_what_github_accepts(monkeypatch, tmp_path, entry, report):
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", str(tmp_path / "summary.md"))
    list(publish_to_github(report(*[entry("n" * 5000, "fail")] * 150)))
    text = (tmp_path / "summary.md").read_text(encoding="utf-8")
    assert 500_000 < len(text.encode()) < 2**20
    assert text.count("```") % 2 == 0
    assert text.rstrip().endswith("In all: 150 failed.")
