"""On GitHub Actions: the job summary, and an annotation on each failing test."""

import os
from collections.abc import Iterator

from mccheck.plots.text import printable
from mccheck.report.markdown import render_markdown
from mccheck.report.model import Report, Result
from mccheck.report.summary import tally

_SUMMARY_BYTES = 900_000  # GitHub drops a step's summary if it is over 1 MiB
_IN_MESSAGE = {"%": "%25", "\r": "%0D", "\n": "%0A"}
_IN_PROPERTY = {**_IN_MESSAGE, ":": "%3A", ",": "%2C"}


def publish_to_github(report: Report) -> Iterator[str]:
    """Append the job summary, and yield the lines to print. Anywhere else, do nothing."""
    if os.environ.get("GITHUB_ACTIONS") == "true":
        yield from map(_annotation, report.troubles)
    if path := os.environ.get("GITHUB_STEP_SUMMARY"):
        try:
            with open(path, "a", encoding="utf-8") as summary:
                summary.write(_fitted(render_markdown(report, None), report) + "\n")
        except OSError as error:
            yield f"mccheck could not write the job summary to {path}: {error.strerror}"


def _annotation(result: Result) -> str:
    properties = {
        "file": result.file,
        "line": result.line,
        "title": f"{result.outcome.upper()} {result.name}",
    }
    listed = ",".join(
        f"{key}={_escaped(str(value), _IN_PROPERTY)}" for key, value in properties.items() if value
    )
    return f"::error {listed}::{_escaped(result.text, _IN_MESSAGE)}"


def _escaped(text: str, table: dict[str, str]) -> str:
    return printable(text).translate(str.maketrans(table))


def _fitted(page: str, report: Report) -> str:
    if len(page.encode()) <= _SUMMARY_BYTES:
        return page
    # The worst comes first, so cut from the end: at a heading, which is not inside a table.
    kept = page.encode()[:_SUMMARY_BYTES].decode(errors="ignore").rpartition("\n\n#")[0]
    return f"{kept}\n\nThe rest is too long for a job summary. In all: {tally(report)}.\n"
