"""``mccheck suite``: every built-in method against its oracle, and every planted fault."""

import argparse
from pathlib import Path

from mccheck import suite
from mccheck.cli.harness import add_harness_options, run_modules


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_harness_options(parser)


def run(args: argparse.Namespace) -> int:
    folder = Path(suite.__file__).resolve().parent
    return run_modules(folder, sorted(path.name for path in folder.glob("test_*.py")), ["suite"], args)
