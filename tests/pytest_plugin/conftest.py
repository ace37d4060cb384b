import json

import pytest

# Verdicts built by hand keep these runs quick: nothing has to import SciPy.
PRELUDE = """
import os
import pytest
from mccheck import Finding, Verdict

def check(mc, status="pass", name="toy", alpha=1e-6):
    finding = Finding(name="mean", status=status, message="the mean is off", pvalue=1e-9, basis="exact")
    verdict = Verdict(name=name, kind="sampler", status=status, statement="against a law", n=10,
                      alpha=mc.alpha(alpha), seed=mc.seed(), findings=(finding,))
    return mc.record(verdict)
"""


class Project:
    """A user's folder of tests."""

    def __init__(self, pytester):
        self.pytester = pytester
        self.path = pytester.path

    def write(self, source, name="test_user"):
        self.pytester.makepyfile(**{name: source})
        file = self.path / f"{name}.py"
        file.write_text(PRELUDE + file.read_text(encoding="utf-8"), encoding="utf-8")

    def run(self, *arguments):
        """pytest's result, with the parsed report.json as ``data``."""
        result = self.pytester.runpytest("--mccheck-report=out", "-p", "no:hypothesispytest", *arguments)
        result.data = self.data()
        return result

    def data(self, folder="out"):
        file = self.path / folder / "report.json"
        return json.loads(file.read_text()) if file.exists() else None


@pytest.fixture
def project(pytester, monkeypatch):
    for variable in ("GITHUB_ACTIONS", "GITHUB_STEP_SUMMARY"):
        monkeypatch.delenv(variable, raising=False)
    return Project(pytester)
