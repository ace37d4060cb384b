"""The half of the plugin that runs beside the tests, in each xdist worker if there are any.

Results travel to the collector as one JSON string on pytest's own test report, since only built-in
types can cross between processes. A report is sent when a phase of a test ends, so a worker also
keeps the verdicts of the phase under way in a journal, which the collector reads if the worker dies.
"""

from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pytest

from mccheck.pytest_plugin.budget import share_of_test
from mccheck.pytest_plugin.fixture import Checks
from mccheck.pytest_plugin.replay import origin_of
from mccheck.pytest_plugin.settings import Settings
from mccheck.report.json_file import compact, entry_from_dict, entry_to_dict
from mccheck.report.model import TROUBLE, Entry, Incident, Origin

ATTRIBUTE = "mccheck_results"  # of a test report


class Recorder:
    def __init__(self, settings: Settings, launcher: Sequence[str], journal: Path | None) -> None:
        self._settings = settings
        self._launcher = launcher
        self._journal = journal
        self._order: dict[pytest.Item, int] = {}
        self._naming = 0  # tests that name the fixture
        self._users: set[pytest.Item] = set()  # tests that have been given it
        self._unsent: list[dict[str, Any]] = []
        self._failures: set[str] = set()  # the messages with which verdicts have failed their tests

    def checks_for(self, item: pytest.Item) -> Checks:
        self._users.add(item)
        self._restart_journal(item)
        return Checks(self._settings, self._origin(item), self._test_alpha(item), self._keep)

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self._order = {item: k for k, item in enumerate(session.items)}
        self._naming = sum(map(_names_fixture, session.items))

    # Outermost, so as to see the outcome after xfail has had its say.
    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        entries, self._unsent = self._unsent, []
        if hasattr(report, "wasxfail"):  # a failure that the test declared in pytest's own way
            entries = [each | {"must_fail": True} if each["status"] == "fail" else each for each in entries]
        uses_mc = item in self._users or _names_fixture(item)
        incident = self._incident(item, call, report, uses_mc)
        if entries or incident:
            results = {"entries": entries, "incident": incident and asdict(incident), "uses_mc": uses_mc}
            setattr(report, ATTRIBUTE, compact(results | {"order": self._order.get(item, 0)}))
        if item in self._users:
            self._restart_journal(None if call.when == "teardown" else item)
        return report

    def _origin(self, item: pytest.Item) -> Origin:
        return origin_of(item, self._settings, self._launcher, self._test_alpha(item))

    def _test_alpha(self, item: pytest.Item) -> float | None:
        budget, cap = self._settings.budget, self._settings.test_alpha
        if budget is None:
            return cap
        others = len(self._order) - self._naming
        share = share_of_test(budget, names_fixture=_names_fixture(item), naming=self._naming, others=others)
        return min(share, cap or share)

    def _keep(self, entry: Entry) -> None:
        data = entry_to_dict(entry)
        entry_from_dict(data, "verdict")  # a malformed verdict fails here, in its test, and not the whole run
        self._unsent.append(data)
        if entry.outcome in TROUBLE:
            self._failures.add(entry.text)
        self._write_journal(data)

    def _incident(
        self, item: pytest.Item, call: pytest.CallInfo[None], report: pytest.TestReport, uses_mc: bool
    ) -> Incident | None:
        error = call.excinfo
        if report.failed and not (error and self._came_from_verdict(error.value)):
            cause = error.exconly(tryshort=True) if error else report.longreprtext
            reason = cause.partition("\n")[0] + ("" if call.when == "call" else f" (during {call.when})")
            origin = asdict(self._origin(item))
            return Incident(outcome="error", reason=reason, detail=report.longreprtext, **origin)
        if report.skipped and uses_mc and isinstance(report.longrepr, tuple):
            reason = report.longrepr[2].removeprefix("Skipped: ")
            return Incident(outcome="skipped", reason=reason, **asdict(self._origin(item)))
        return None

    def _came_from_verdict(self, error: BaseException) -> bool:
        return type(error) is AssertionError and str(error) in self._failures

    def _write_journal(self, data: dict[str, Any]) -> None:
        if self._journal:
            # Only a safety net: a temporary folder that is full or absent must not fail the test.
            with suppress(OSError), self._journal.open("a", encoding="ascii") as journal:
                journal.write(compact(data) + "\n")

    def _restart_journal(self, item: pytest.Item | None) -> None:
        """Drop what has been sent. A journal's first line says which test is under way."""
        if self._journal:
            with suppress(OSError):
                self._journal.unlink()
            if item:
                self._write_journal(asdict(self._origin(item)) | {"order": self._order.get(item, 0)})


def _names_fixture(item: pytest.Item) -> bool:
    return "mc" in getattr(item, "fixturenames", ())
