"""Verdicts on claims that are settled by exact comparison, with no chance involved."""

from collections.abc import Sequence

from mccheck.verdict import Finding, Verdict


def proof(name: str, statement: str, *, tried: int, counterexamples: Sequence[str]) -> Verdict:
    """Passes if something was tried and nothing contradicted the statement."""
    holds = tried > 0 and not counterexamples
    summary = f"Held in {tried - len(counterexamples):,} of {tried:,} exact comparisons."
    finding = Finding(
        name="exact",
        status="pass" if holds else "fail",
        message=f"fails for {'; '.join(counterexamples[:5])}" if counterexamples else summary,
        statistic=len(counterexamples),
        basis="proof",
    )
    return Verdict(
        name=name,
        kind="exact",
        status=finding.status,
        statement=statement,
        n=tried,
        findings=(finding,),
        notes=(summary,),
    )
