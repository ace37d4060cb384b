"""Sum up the audits, and confirm each fault without mccheck.

Usage: python benchmarks/audit.py REPORT.json...   (from ``mccheck audit``; needs torch, jax and mpmath)
"""

import json
import re
import sys
import tomllib
import warnings
from collections import Counter
from importlib.metadata import version
from pathlib import Path

import numpy as np
from common import publish, table

SETTLED = tomllib.loads(Path(__file__).with_name("audit_faults.toml").read_text(encoding="utf-8"))
LIBRARIES = {"Generator": "numpy", "RandomState": "numpy", "scipy": "scipy", "torch": "torch", "jax": "jax"}


def sampler_of(verdict: dict) -> str:
    return verdict["name"].rpartition(" (")[0]


def measured(expression: str, namespace: dict) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values = np.atleast_1d(np.array(eval(expression, namespace), float))
    return ", ".join(f"{value:,.0f}" if value >= 1000 else f"{value:.4g}" for value in values)


def summary(verdicts: list[dict]) -> str:
    counts = Counter((each["name"].split(".")[0], each["status"]) for each in verdicts)
    rows = []
    for prefix in dict.fromkeys(prefix for prefix, _ in counts):
        library = f"{LIBRARIES[prefix]} {version(LIBRARIES[prefix])}" if prefix in LIBRARIES else "Python"
        rows.append(
            [f"`{prefix}`", library, *(counts[prefix, status] for status in ("pass", "fail", "inconclusive"))]
        )
    return table(["Samplers", "From", "Pass", "Fail", "Inconclusive"], rows)


def fault_section(fault: dict, failures: list[dict], namespace: dict) -> str:
    places = [
        f"- `{each['name']}` {re.sub(' against .*', '', each['findings'][0]['message'])}" for each in failures
    ]
    seen, right = (measured(fault[side], namespace) for side in ("seen", "right"))
    code = f"```python\n{fault['seen']}\n# should be about\n{fault['right']}\n```"
    heading = "### " + ", ".join(dict.fromkeys(map(sampler_of, failures)))
    return "\n\n".join([heading, "\n".join(places), f"{fault['what']} **{seen}**, against {right}.", code])


def main(paths: list[str]) -> None:
    reports = [json.loads(Path(path).read_text(encoding="utf-8")) for path in paths]
    verdicts = [verdict for report in reports for verdict in report["verdicts"]]
    troubled = [verdict for verdict in verdicts if verdict["status"] != "pass"]
    known = {name for fault in SETTLED["fault"] for name in fault["samplers"]}
    if unsettled := [each["name"] for each in troubled if sampler_of(each) not in known]:
        sys.exit(f"Settle these in audit_faults.toml first: {', '.join(unsettled)}")
    namespace: dict = {}
    exec(SETTLED["prelude"], namespace)
    faults = [
        fault_section(fault, failures, namespace)
        for fault in SETTLED["fault"]
        if (failures := [each for each in troubled if sampler_of(each) in fault["samplers"]])
    ]
    clean = sorted({*map(sampler_of, verdicts)} - {*map(sampler_of, troubled)})
    left_out = [each["reason"] for report in reports for each in report["incidents"]]
    seeds = ", ".join(sorted({str(report["seed"]) for report in reports}))
    publish(
        "Audit of five libraries",
        f"Its input is the `report.json` of `mccheck audit numpy scipy stdlib torch jax --seed {seeds}`. "
        "There is one verdict for each sampler and regime; the ranges are in `mccheck/suite/audits/`. "
        "A search stops at its first fault, "
        "so others may lie behind it. No fault here is claimed to be new.",
        summary(verdicts),
        "## Faults",
        "Every failure is the library's own, and is confirmed below without mccheck, often at parameters "
        "where it is plainer. The figures are computed from the code shown, after these lines:",
        f"```python\n{SETTLED['prelude']}```",
        *faults,
        "## Passed in every regime",
        ", ".join(f"`{name}`" for name in clean) + ".",
        "## Left out",
        "\n".join(f"- {reason}" for reason in left_out),
    )


if __name__ == "__main__":
    main(sys.argv[1:])
