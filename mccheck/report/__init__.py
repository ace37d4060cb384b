"""Verdicts to HTML, Markdown, JSON, JUnit and CSV."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from mccheck.report.model import Entry, Report
from mccheck.verdict import Verdict


def write_report(
    verdicts: Iterable[Verdict], out: str | PathLike[str], *, seed: int | None, replay: str | None = None
) -> Path:
    """Write the report's files into the folder ``out``, and return the path of the page.

    ``replay`` is the command that gives these verdicts again.
    """
    # Imported here because every pytest run on the machine imports this package.
    from mccheck.report.environment import describe_environment
    from mccheck.report.folder import write_folder

    entries = tuple(Entry(verdict=each, position=k, replay=replay) for k, each in enumerate(verdicts))
    return write_folder(Report(seed=seed, environment=describe_environment(), entries=entries), Path(out))
