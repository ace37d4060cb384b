from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mccheck.pytest_plugin.budget import share_of_check, share_of_test


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.floats(1e-60, 0.99), st.integers(0, 10**5), st.integers(0, 10**5), st.integers(1, 100))
def test_the_shares_never_add_up_to_more_than_the_budget(budget, naming, others, checks):
    total = Fraction(0)
    for names_fixture, tests in [(True, naming), (False, others)]:
        if tests:
            share = share_of_test(budget, names_fixture=names_fixture, naming=naming, others=others)
            alphas = [share_of_check(share, k) for k in range(checks)]
            assert min(alphas) > 1e-100
            total += tests * sum(map(Fraction, alphas))
    assert total <= Fraction(budget)


def test_the_summary_gives_the_sum_of_the_alphas(project):
    project.write("def test_it(mc): check(mc), check(mc, alpha=1e-3)")
    result = project.run()
    assert result.data["alpha_sum"] == pytest.approx(1.001e-3)
    result.stdout.fnmatch_lines(["*chance that a correct suite fails this run is at most 0.001 *"])


def test_the_budget_caps_every_way_of_running_a_check_and_raises_no_alpha(project):
    project.write("""
        def test_strict(mc):
            check(mc, alpha=1e-30)

        def test_many(mc):
            for _ in range(200):
                check(mc, alpha=0.01)

        def test_asks_late(request):
            check(request.getfixturevalue("mc"), alpha=0.01)
    """)
    data = project.run("--mccheck-budget=1e-5").data
    alphas = [verdict["alpha"] for verdict in data["verdicts"]]
    assert (len(alphas), alphas[0]) == (202, 1e-30)
    assert 4e-6 < sum(alphas) <= 1e-5


def test_a_verdict_that_overspends_is_refused(project):
    project.write("""
        def test_it(mc):
            mc.record(Verdict(name="", kind="draws", status="pass", statement="", n=1, alpha=0.01))
    """)
    result = project.run("--mccheck-budget=1e-5")
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(["*at most 5e-06 to keep the run's budget; got 0.01*mc.alpha()*"])
