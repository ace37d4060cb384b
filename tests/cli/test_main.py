"""What all the commands share."""

import re
from pathlib import Path

import pytest

from mccheck.cli.main import COMMANDS, main

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_names_every_option(command, capsys):
    assert main([command, "--help"]) == 0
    options = set(re.findall(r"^  (--[a-z-]+)", capsys.readouterr().out, re.MULTILINE)) - {"--ordered"}
    manual = "".join((DOCS / page).read_text(encoding="utf-8") for page in ("commands.md", "files.md"))
    assert options
    assert options <= set(re.findall(r"--[a-z-]+", manual))


@pytest.mark.parametrize("words", [[], ["drawz"], ["draws"]])
def test_a_bad_call_shows_the_usage_and_gets_status_2(words, capsys):
    assert main(words) == 2
    assert "usage: mccheck" in "".join(capsys.readouterr())
