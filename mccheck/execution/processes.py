"""Ending a process together with all that it started, and saying how one ended."""

import os
import signal
from contextlib import suppress


def require_posix(feature: str) -> None:
    if os.name != "posix":
        raise ValueError(f"{feature} needs POSIX signals and process groups: use Linux, macOS or WSL")


def signal_group(leader: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):  # macOS gives the second for a group of zombies
        os.killpg(leader, number)


def how_it_ended(status: int) -> str:
    """Words for an exit status in the convention of ``subprocess``, where −N is signal N."""
    if status >= 0:
        return f"exited with status {status}"
    name = next((each.name for each in signal.Signals if each == -status), f"signal {-status}")
    return f"was killed by {name}" + (" (out of memory?)" if name == "SIGKILL" else "")
