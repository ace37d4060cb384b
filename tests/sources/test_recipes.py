"""The recipes for other languages, run from the page itself wherever their compiler or interpreter is."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from mccheck.cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "recipes.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(("heading", "tool"), [("R", "Rscript"), ("C++", "g++"), ("Node", "node")])
def test_the_recipe_passes(heading, tool, tmp_path, monkeypatch):
    if shutil.which(tool) is None:
        pytest.skip(f"{tool} is not installed")
    section = PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    program, commands = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    Path(program.split()[1]).write_text(program)
    *builds, check = map(shlex.split, commands.splitlines())
    for build in builds:
        subprocess.run(build, check=True)
    assert main([*check[1:], "--n", "100000", "--seed", "1"]) == 0
