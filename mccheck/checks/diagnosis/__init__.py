"""Name the cause of a failure, but only one that the draws then fit."""

from collections.abc import Set

from oracles.null import Null
from oracles.tally import Tally


def diagnose(tally: Tally, null: Null, failed: Set[str]) -> str | None:
    return None
