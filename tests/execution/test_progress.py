import io
import sys
import time

import pytest

from mccheck.execution import progress as display
from mccheck.execution.progress import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def attach(monkeypatch):
    """Make a stream standard error, as it would be outside pytest."""

    def attach(stream, *, delay=0.0):
        monkeypatch.setattr(sys, "stderr", stream)
        monkeypatch.setattr(display, "DELAY", delay)
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.delenv("PYTEST_CURRENT_TEST")
        return stream

    return attach


def wait_for(text, stream):
    deadline = time.monotonic() + 30
    while text not in stream.getvalue():
        assert time.monotonic() < deadline, stream.getvalue()
        time.sleep(0.01)


@pytest.mark.parametrize(("total", "shown"), [(10**6, "4,096 of 1,000,000"), (None, "4,096")])
def test_a_long_run_shows_one_bar_and_gives_the_cursor_back(total, shown, attach):
    terminal = attach(Terminal())
    with pytest.raises(KeyboardInterrupt), progress("[red]x", total) as advance, progress("inner", 1):
        advance(4_096)
        wait_for(shown, terminal)
        raise KeyboardInterrupt
    output = terminal.getvalue()
    assert "[red]x" in output
    assert "inner" not in output
    assert output.rindex("\x1b[?25h") > output.rindex("\x1b[?25l")


@pytest.mark.parametrize("case", ["short", "piped", "pytest"])
def test_nothing_is_drawn(case, attach, monkeypatch):
    stream = attach(io.StringIO() if case == "piped" else Terminal(), delay=600 if case == "short" else 0)
    if case == "pytest":
        monkeypatch.setenv("PYTEST_CURRENT_TEST", "a test")
    with progress("draws", 10) as advance:
        advance(5)
        time.sleep(0.05)
    assert stream.getvalue() == ""
