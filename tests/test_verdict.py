import dataclasses
import json
import pickle

import numpy as np
import pytest

from mccheck import Finding, Verdict
from mccheck.plots.data import Plot, series


def verdict(status="fail", **fields):
    return Verdict(
        **{"name": "mine", "kind": "sampler", "statement": "against a law", "n": 9} | fields, status=status
    )


def finding(name="interval", status="fail", message="holds 39", **fields):
    return Finding(name=name, status=status, message=message, **fields)


def test_a_failure_reads_as_claim_cause_evidence_and_replay():
    findings = (
        finding("ties", "pass"),
        finding("oracle", "inconclusive", "cannot tell"),
        finding(pvalue=0.0),
        finding("scores", pvalue=3.21e-9, basis="bound"),
        finding("chi-square", pvalue=2e-8, basis="asymptotic"),
    )
    failure = verdict(findings=findings, diagnosis="rate for scale.", notes=("Stopped.",), seed=8, alpha=1e-6)
    assert str(failure).splitlines() == [
        "FAIL  mine against a law",
        "  Likely cause: rate for scale.",
        "  interval   holds 39    p < 1e-300",
        "  scores     holds 39    p <= 3.2e-09",
        "  chi-square holds 39    p = 2e-08 (asymptotic)",
        "  oracle     cannot tell",
        "  Stopped.",
        "  Replay: seed=8",
    ]


def test_a_pass_shows_what_was_measured_and_its_notes():
    findings = (
        finding("ties", "pass", pvalue=0.4),
        finding("bias", "pass", "small", statistic=0.123456, std_error=0.0211),
    )
    text = str(verdict("pass", findings=findings, notes=("Within 0.004.",), seed=0, alpha=0.01))
    assert text.splitlines()[1:] == [
        "  bias       small    0.123 ± 0.021",
        "  Within 0.004.",
        "  Replay: seed=0, alpha=0.01",
    ]


def test_long_text_is_folded_and_nothing_is_lost_or_obeyed():
    message = "word " * 60 + "\nstderr: \x1b[2J"
    text = str(verdict(findings=(finding(message=message, pvalue=1e-9),) * 15, notes=("note " * 60,)))
    assert max(map(len, text.splitlines())) <= 110
    assert (text.count("word"), text.count("note")) == (12 * 60, 60)
    assert "and 3 more findings" in text
    assert "\n             stderr: \\x1b[2J" in text


@pytest.mark.parametrize("status", ["fail", "inconclusive"])
def test_only_a_pass_is_truthy_and_satisfies_require(status):
    assert verdict("pass")
    verdict("pass").require()
    assert not verdict(status)
    with pytest.raises(AssertionError, match=f"{status.upper()}  mine"):
        verdict(status).require()


def test_a_verdict_is_frozen_and_can_be_pickled():
    with pytest.raises(dataclasses.FrozenInstanceError):
        verdict().status = "pass"
    assert pickle.loads(pickle.dumps(verdict(findings=(finding(),)))) == verdict(findings=(finding(),))


def test_the_dict_is_strict_json_of_built_in_types():
    numbers = finding(statistic=np.float32("inf"), pvalue=np.float64(0.5), std_error=np.longdouble(2))
    data = verdict(n=np.int64(9), findings=(numbers,), ruled_out={"cdf_error": np.nan}).to_dict()
    assert json.loads(json.dumps(data, allow_nan=False)) == data
    assert [type(data["findings"][0][key]) for key in ("statistic", "pvalue", "std_error")] == [
        type(None),
        float,
        float,
    ]


def test_a_notebook_shows_the_text_and_the_plots():
    plot = Plot("k", "A <title>", "x", "y", (series("line", "observed", "", [0, 1], [0, 1]),))
    card = verdict(name="<script>", diagnosis="rate for scale.", plots=(plot, plot))._repr_html_()
    assert card.count("<svg") == 2
    assert "rate for scale." in card
    assert "&lt;script&gt;" in card
    assert "<title>" not in card
