import tempfile

import pytest


def test_workers_change_no_verdict_and_keep_the_budget(project):
    project.write("""
        @pytest.mark.xdist_group("together")
        @pytest.mark.parametrize("k", range(12))
        def test_many(mc, k):
            for _ in range(k):
                check(mc)
            check(mc, "fail" if k == 3 else "inconclusive" if k == 5 else "pass")

        def test_planted(mc):
            with mc.must_fail():
                check(mc, "fail")
    """)
    # A fresh seed, so that the workers must take it from the controller.
    parallel = project.run("--mccheck-budget=1e-6", "-n2", "--dist=loadgroup")
    serial = project.run("--mccheck-budget=1e-6", f"--mccheck-seed={parallel.data['seed']}")
    assert parallel.ret == serial.ret == 1
    assert len(serial.data["verdicts"]) == 79
    assert parallel.data["verdicts"] == serial.data["verdicts"]
    assert sum(verdict["alpha"] for verdict in parallel.data["verdicts"]) <= 1e-6


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_dead_worker_loses_no_verdict_and_is_named(project, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    project.write("""
        @pytest.fixture
        def prepared(mc):
            check(mc, name="set-up")

        def test_before(mc):
            check(mc, name="before")

        def test_dies(mc, prepared):
            check(mc, name="last words")
            os._exit(1)

        def test_after(mc):
            check(mc, name="after")
    """)
    result = project.run("-n1")
    assert (result.ret, result.data["status"]) == (1, "fail")
    assert [each["name"] for each in result.data["verdicts"]] == ["before", "set-up", "last words", "after"]
    (incident,) = result.data["incidents"]
    assert (incident["test"], incident["outcome"]) == ("test_user.py::test_dies", "error")
    assert "test_dies --mccheck-seed=" in incident["replay"]
    for file in ("report.html", "report.md", "junit.xml", "findings.csv"):
        assert "worker gw0 crashed" in (project.path / "out" / file).read_text(encoding="utf-8")
    assert not list(tmp_path.glob("mccheck-*"))
