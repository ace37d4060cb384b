"""What the benchmark scripts share: timing, tables, and writing their page under reports/."""

import os
import platform
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

REPORTS = Path(__file__).resolve().parent.parent / "reports"


def cpu_seconds(action: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time that ``action`` takes in this process."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(title: str, *sections: str) -> None:
    """Print the page, and write it to reports/ under the name of the running script."""
    script = Path(sys.argv[0])
    origin = (
        f"Made by `python benchmarks/{script.name}` on {os.cpu_count()} {platform.machine()} cores, with "
        f"Python {platform.python_version()}, NumPy {version('numpy')} and SciPy {version('scipy')}."
    )
    page = "\n\n".join([f"# {title}", origin, *sections]) + "\n"
    print(page)
    partial = REPORTS / f".{script.stem}.partial"
    partial.write_text(page, encoding="utf-8")
    partial.replace(REPORTS / f"{script.stem}.md")
