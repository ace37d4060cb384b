"""The lines with which a run ends in a terminal."""

from collections.abc import Iterator

from mccheck.plots.text import one_line
from mccheck.report.model import Report
from mccheck.report.summary import change_sentence, false_alarm_sentence, tally

_MOST_CHANGES = 30


def closing_lines(report: Report) -> Iterator[str]:
    if report.changes is not None:
        yield change_sentence(report)
        for each in report.changes[:_MOST_CHANGES]:
            where = f" in {each.test}" if each.test and each.test != each.name else ""
            yield one_line(f"  {each.change}: {each.name}{where}")
        if len(report.changes) > _MOST_CHANGES:
            yield f"  ... and {len(report.changes) - _MOST_CHANGES:,} more"
    facts = [f"{key} {value}" for key in ("seed", "profile") if (value := getattr(report, key)) is not None]
    yield one_line(f"mccheck: {tally(report)}" + (f" ({', '.join(facts)})" if facts else ""))
    if sentence := false_alarm_sentence(report):
        yield sentence
