"""The half of the plugin that gathers results, in the process that the user started."""

import json
import secrets
import tempfile
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pytest

from mccheck.pytest_plugin.recorder import ATTRIBUTE
from mccheck.pytest_plugin.replay import repository_path
from mccheck.pytest_plugin.settings import Settings
from mccheck.report.decode import decode
from mccheck.report.json_file import entry_from_dict
from mccheck.report.model import Entry, Incident, Origin, Report, Result

WORKER_INPUT = "mccheck"  # the key under which a worker is told what it cannot work out alone
_ORDINARY_ENDS = (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)


class Collector:
    def __init__(self, config: pytest.Config, settings: Settings, launcher: Sequence[str]) -> None:
        self.our_tests: set[str | None] = set()  # those with a result that have to do with mccheck
        self._config = config
        self._settings = settings
        self._launcher = launcher
        self._results: list[tuple[int, Result]] = []  # each with its test's place in the collection
        self._journals: dict[str, Path] = {}

    def report(self) -> Report:
        from mccheck.report.environment import describe_environment

        here = self._config.invocation_params.dir
        results = [result for _, result in sorted(self._results, key=lambda pair: pair[0])]
        return Report(
            seed=self._settings.seed,
            profile=self._settings.profile,
            environment=describe_environment(self._config.rootpath if self._config.inipath else here),
            entries=tuple(result for result in results if isinstance(result, Entry)),
            incidents=tuple(result for result in results if isinstance(result, Incident)),
        )

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if text := getattr(report, ATTRIBUTE, None):
            sent = json.loads(text)
            self._add_entries(sent["order"], sent["entries"])
            if sent["incident"]:
                incident = decode(Incident, sent["incident"], "incident")
                self._results.append((sent["order"], incident))
                if sent["uses_mc"]:
                    self.our_tests.add(incident.test)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            detail = report.longreprtext
            cause = detail.strip().rpartition("\n")[2].removeprefix("E ").strip()
            file = repository_path(self._config.rootpath / report.fspath, self._config)
            self._add_error(f"could not be collected: {cause}", detail, Origin(test=report.nodeid, file=file))

    def pytest_internalerror(self, excrepr: object) -> None:
        self._add_error("pytest met an internal error", str(excrepr))

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        # pytest and xdist also stop this way after a failure, which is in the report already.
        if excinfo.type is KeyboardInterrupt or excinfo.errisinstance(pytest.exit.Exception):
            self._add_error(f"stopped before all tests had run: {excinfo.exconly()}")

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self, exitstatus: int) -> None:
        explained = any(result.outcome not in ("pass", "caught", "skipped") for _, result in self._results)
        if exitstatus not in _ORDINARY_ENDS and not explained:
            self._add_error(f"pytest ended with exit status {int(exitstatus)}")

    def pytest_unconfigure(self) -> None:
        for journal in self._journals.values():
            journal.unlink(missing_ok=True)

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        journal = Path(tempfile.gettempdir(), f"mccheck-{secrets.token_hex(16)}.jsonl")
        self._journals[node.gateway.id] = journal
        told = {"seed": str(self._settings.seed), "launcher": list(self._launcher), "journal": str(journal)}
        node.workerinput[WORKER_INPUT] = told

    @pytest.hookimpl(optionalhook=True)
    def pytest_handlecrashitem(self, crashitem: str, report: Any) -> None:
        worker = report.node.gateway.id
        journal = self._journals[worker]
        # The last piece is empty, or a line that the worker did not live to finish.
        lines = journal.read_text(encoding="ascii").split("\n")[:-1] if journal.exists() else []
        head, *entries = [json.loads(line) for line in lines] or [{"test": crashitem, "order": -1}]
        if lines:
            self.our_tests.add(head["test"])
        self._add_entries(head["order"], entries)
        origin = decode(Origin, head, "journal")
        self._add_error(f"worker {worker} crashed while running this test", "", origin, head["order"])

    def _add_entries(self, order: int, entries: list[Any]) -> None:
        self._results += [(order, entry_from_dict(entry, "verdict")) for entry in entries]
        self.our_tests.update(entry["test"] for entry in entries)

    def _add_error(
        self, reason: str, detail: str = "", origin: Origin | None = None, order: int = -1
    ) -> None:
        incident = Incident(outcome="error", reason=reason, detail=detail, **asdict(origin or Origin()))
        self._results.append((order, incident))
