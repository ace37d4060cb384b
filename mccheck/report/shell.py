"""Commands that work when pasted into the shell that started this run."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path


def command_line(words: Iterable[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def launcher(program: str, folder: Path) -> list[str]:
    """The words that start ``program`` from ``folder`` as it was started: by script, or by ``python -m``."""
    script = Path(sys.argv[0] if sys.argv else "")
    if script.stem == program and script.suffix in ("", ".exe"):
        return [_shortest(folder / script, folder)]
    return [_shortest(Path(sys.executable), folder), "-m", program]


def _shortest(executable: Path, folder: Path) -> str:
    # Links are not followed: a virtual environment's python is a link to one that lacks its packages.
    executable = Path(os.path.abspath(executable))
    found = shutil.which(executable.name)
    if found and Path(os.path.abspath(found)) == executable:
        return executable.name
    if executable.parent != folder and executable.is_relative_to(folder):
        return str(executable.relative_to(folder))
    return str(executable)
