"""Every public sampler and estimator is held against an oracle somewhere in this suite."""

from pathlib import Path
from types import ModuleType
from typing import Any

import pytest

from mccheck import estimators, samplers
from mccheck.suite.pairing import reached_by
from mccheck.suite.proofs import proof

HERE = Path(__file__).parent
NOT_METHODS = {"Estimate"}
# A planted fault is no pairing, and nor is being a tool in a test of something else.
TESTS = {path for path in HERE.glob("test_*.py") if not path.stem.endswith(("mistakes", "faults"))}
OF_SAMPLERS = {path for path in TESTS if path.stem.startswith(("test_samplers", "test_accept_reject"))}


@pytest.mark.parametrize(
    ("package", "tests"),
    [(samplers, OF_SAMPLERS), (estimators, TESTS - OF_SAMPLERS)],
    ids=["samplers", "estimators"],
)
def test_every_method_has_an_oracle(mc: Any, package: ModuleType, tests: set[Path]) -> None:
    methods = [f"{package.__name__}.{name}" for name in package.__all__ if name not in NOT_METHODS]
    unpaired = sorted(set(methods) - reached_by(tests))
    name = f"Every method in {package.__name__}"
    mc.record(proof(name, "is paired with an oracle", tried=len(methods), counterexamples=unpaired))
