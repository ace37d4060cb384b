"""Sharing one false-alarm budget over a run whose number of checks nobody knows in advance.

Every xdist worker collects the same tests, so each can work out a test's share without asking the
others. Within a test, the kth check may spend 1 / (k (k + 1)) of the share: 1/2, 1/6, 1/12, ... These
add up to less than 1 however many checks follow, and a check's alpha depends on nothing that ran
before it in another test. The draws needed to catch a fault grow only as log(1 / alpha), so the part
left unspent costs little.
"""

from decimal import ROUND_DOWN, Context

_RESERVE = 0.1  # for tests that do not name the fixture, since they can still ask for it while running


def share_of_test(budget: float, *, names_fixture: bool, naming: int, others: int) -> float:
    """One test's part of the budget, where ``naming`` tests name the fixture and ``others`` do not."""
    reserve = _RESERVE if naming and others else float(not naming)
    return _round_down(budget * (1 - reserve) / naming if names_fixture else budget * reserve / others)


def share_of_check(test_alpha: float, earlier_checks: int) -> float:
    k = earlier_checks + 1
    return _round_down(test_alpha / (k * (k + 1)))


def _round_down(value: float) -> float:
    """Three digits, which are short on a replay line and read back exactly."""
    return float(Context(prec=3, rounding=ROUND_DOWN).create_decimal(repr(value)))
