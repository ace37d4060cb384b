"""Verdict and Finding: the one record that every output is made from."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from mccheck.plots.data import Plot

Status = Literal["pass", "fail", "inconclusive"]
# How far a p-value can be trusted. "proof" needs none; "measured" is a figure with no test.
Basis = Literal["exact", "bound", "asymptotic", "proof", "measured"]


@dataclass(frozen=True, kw_only=True)
class Finding:
    """What one test, or one family of tests, saw."""

    name: str
    status: Status
    message: str
    statistic: float | None = None
    pvalue: float | None = None
    basis: Basis = "measured"
    std_error: float | None = None  # the Monte Carlo standard error of the statistic


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """The result of one check. Only a pass is truthy."""

    name: str
    kind: str  # the check's name without "check_"
    status: Status
    statement: str  # what was claimed, to follow the name: "against norm(): mean 0, sd 1, ..."
    n: int
    alpha: float | None = None
    seed: int | None = None
    findings: tuple[Finding, ...] = ()
    diagnosis: str | None = None
    ruled_out: Mapping[str, float] = field(default_factory=dict)
    # Whole sentences, printed in order: what a pass ruled out, how many draws were used, caveats.
    notes: tuple[str, ...] = ()
    plots: tuple[Plot, ...] = field(default=(), repr=False)  # the most telling one first

    def __bool__(self) -> bool:
        return self.status == "pass"

    def __str__(self) -> str:
        lines = [f"{self.status.upper()}  {self.name} {self.statement}"]
        if self.diagnosis:
            lines.append(f"  Likely cause: {self.diagnosis}")
        lines += [f"  {f.name:<10} {f.message}" for f in self.findings if f.status != "pass"]
        lines += [f"  {note}" for note in self.notes]
        if self.seed is not None:
            lines.append(f"  Replay: seed={self.seed}")
        return "\n".join(lines)

    def require(self) -> None:
        """Raise AssertionError, with the whole verdict as its text, unless the check passed."""
        __tracebackhide__ = True
        if not self:
            raise AssertionError(str(self))

    def to_dict(self) -> dict[str, Any]:
        """The verdict in types that strict JSON can hold."""
        return {key: _plain(value) for key, value in asdict(self).items()}


def worst_status(findings: Iterable[Finding]) -> Status:
    statuses = {finding.status for finding in findings}
    return "fail" if "fail" in statuses else "inconclusive" if "inconclusive" in statuses else "pass"


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "item"):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
