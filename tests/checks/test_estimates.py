"""check_estimates: tables as people make them."""

import json

import numpy as np
import pandas as pd
import pytest

from mccheck import check_estimates

pytestmark = pytest.mark.filterwarnings("error")


def study(rows=1_000, n=100, *, scale=1.0, exponent=0.5, seed=1, **columns):
    error = n**-exponent
    estimate = 2 + error * np.random.default_rng([seed, n]).normal(size=rows)
    return pd.DataFrame({"estimate": estimate, "se": scale * error, "n": n, **columns})


def limits(table):
    return table.estimate - 1.96 * table.se, table.estimate + 1.96 * table.se


def failed(verdict):
    return {finding.name for finding in verdict.findings if finding.status == "fail"}


def test_a_frame_a_mapping_and_a_file_give_the_same_findings(tmp_path):
    table = study()
    table.to_csv(tmp_path / "study.csv")
    expected = check_estimates(table, 2)
    assert expected
    assert (expected.n, expected.seed) == (1_000, None)
    for form in (
        table.to_dict("list"),
        table.to_dict("records"),
        table.set_index("n"),
        tmp_path / "study.csv",
    ):
        assert check_estimates(form, 2).ruled_out == pytest.approx(expected.ruled_out)
    assert check_estimates(str(tmp_path / "study.csv"), 2).name == "study.csv"
    json.dumps(expected.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    "names",
    [
        ("value", "std_error"),
        ("Estimate", "Std. Error"),
        ("estimate", "std.error"),
        ("b", "se"),
        ("_b_x", "_se_x"),
        ("coef", "std err"),
        ("params", "bse"),
        ("estimate", "conf.low", "conf.high"),
        ("est", "2.5 %", "97.5 %"),
        ("est", "X2.5..", "X97.5.."),
        ("coef", "[0.025", "0.975]"),
        ("estimate", "min95", "max95"),
        ("theta_hat", "ci_lower", "ci_upper"),
        ("b", "ll", "ul"),
    ],
    ids=" ".join,
)
def test_the_usual_column_names(names):
    def named(table):
        uncertainty = (table.se,) if len(names) == 2 else limits(table)
        return dict(zip(names, (table.estimate, *uncertainty), strict=True))

    assert check_estimates(named(study(300)), 2)
    assert "coverage" in failed(check_estimates(named(study(300, scale=0.5)), 2))


def test_a_column_of_true_values_is_not_taken_for_the_estimate():
    verdict = check_estimates(study().rename(columns={"estimate": "theta_hat"}).assign(theta=7.0), 2)
    assert verdict
    assert "Not used: 'theta'" in verdict.notes[-1]


def test_each_method_is_judged_at_each_n():
    good = [study(n=n, method="good") for n in (100, 1_000)]
    bad = [study(n=100, method="bad", seed=2), study(n=1_000, method="bad", seed=2, scale=0.6)]
    assert check_estimates(pd.concat(good), 2)
    verdict = check_estimates(pd.concat([*good, *bad]).sample(frac=1, random_state=0), 2)
    assert failed(verdict) == {"std_error[bad, n=1000]", "coverage[bad, n=1000]"}
    assert verdict.diagnosis.startswith("for [bad, n=1000], the standard error is too small")


def test_the_exponent_is_judged_over_the_sizes():
    table = pd.concat([study(500, n, exponent=0.25) for n in (100, 1_000, 10_000)])
    assert [name.partition("[")[0] for name in failed(check_estimates(table, 2))] == ["exponent"]
    assert check_estimates(table, 2, exponent=0.25)
    assert check_estimates(table, 2, exponent=None)
    assert any("exponent was not tested" in note for note in check_estimates(study(), 2).notes)


def test_methods_may_differ_in_truth_and_in_what_they_report():
    first, second = study(method="a"), study(method="b", seed=2)
    second["estimate"] += 1
    second["low"], second["high"] = limits(second)
    table = pd.concat([first, second.drop(columns="se")])
    assert check_estimates(table, {"a": 2, "b": 3})
    with pytest.raises(ValueError, match="truth must have one entry"):
        check_estimates(table, {"a": 2})


def test_degrees_of_freedom_give_t_intervals():
    draws = np.random.default_rng(1).normal(size=(2_000, 4))
    table = {"estimate": draws.mean(axis=1), "se": draws.std(axis=1, ddof=1) / 2}
    assert failed(check_estimates(table, 0)) == {"coverage"}
    assert check_estimates(table | {"df": 3}, 0)


def test_an_n_that_is_an_outcome_does_not_split_the_table():
    verdict = check_estimates(study().assign(n=np.random.default_rng(1).poisson(100, 1_000)), 2)
    assert verdict
    assert "judged together" in verdict.notes[-1]


def test_missing_results_are_counted_and_fail():
    table = study().astype({"estimate": "Float64"})
    table.loc[[4, 10], "estimate"] = pd.NA
    validity = check_estimates(table, 2).findings[0]
    assert (validity.status, validity.statistic) == ("fail", 2)
    assert "row 5" in validity.message
    assert check_estimates(study().assign(se=np.nan), 2).status == "fail"
    swapped = study().assign(low=3.0, high=1.0)
    assert "lower limit above" in check_estimates(swapped, 2).findings[0].message


@pytest.mark.parametrize("rows", [1, 2, 30])
def test_a_method_with_few_rows_is_inconclusive(rows):
    assert check_estimates(study(rows), 2).status == "inconclusive"
    assert (
        check_estimates(pd.concat([study(method="a"), study(rows, method="b")]), 2).status == "inconclusive"
    )


def test_a_thin_size_is_left_out_of_the_limits_and_named():
    verdict = check_estimates(pd.concat([study(), study(20, n=10_000)]), 2)
    assert verdict
    assert "leaves out [n=10000]" in verdict.notes[1]


def test_the_false_alarm_rate_holds_over_a_whole_table_at_the_edge_of_the_bands():
    def table(seed):
        return pd.concat([study(400, n, scale=0.96, exponent=0.45, seed=seed) for n in (100, 1_000)])

    assert sum(check_estimates(table(seed), 2, alpha=0.2).status == "fail" for seed in range(40)) <= 8


@pytest.mark.parametrize(
    ("table", "error", "text"),
    [
        (7, TypeError, "table must be a DataFrame"),
        ({"estimate": [1, 2], "se": [1]}, ValueError, "equally long"),
        ({"estimate": []}, ValueError, "no rows"),
        ({"foo": [1], "se": [1]}, ValueError, "'estimate'.*'foo'"),
        ({"estimate": [1], "sigma": [1]}, ValueError, "'std_error'.*'sigma'"),
        ({"estimate": [1], "5 %": [0], "95 %": [2]}, ValueError, "'low' and 'high'"),
        ({"estimate": [1], "low": [1]}, ValueError, "both limits"),
        ({"est": [1], "coef": [1], "se": [1]}, ValueError, "one column for estimate"),
        ({"estimate": [1, "oops"], "se": [1, 1]}, ValueError, "'oops' in row 2"),
        ({"estimate": [1], "se": [1], "n": [0.5]}, ValueError, "'n'.*0.5"),
    ],
)
def test_a_malformed_table_is_refused(table, error, text):
    with pytest.raises(error, match=text):
        check_estimates(table, 2)
