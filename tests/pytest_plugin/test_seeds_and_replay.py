import shlex
import subprocess

import pytest

TESTS = """
    @pytest.mark.parametrize("case", ["plain", "it's a $HOME; `x` [é]::y"])
    def test_cases(mc, case):
        check(mc)
        check(mc, "fail")

    class TestGroup:
        def test_inside(self, mc):
            check(mc)
"""


def by_place(data):
    return {(verdict["test"], verdict["position"]): verdict["seed"] for verdict in data["verdicts"]}


def test_a_seed_follows_from_the_run_the_test_and_the_position_alone(project):
    project.write(TESTS)
    seeds = by_place(project.run("--mccheck-seed=7").data)
    assert len(set(seeds.values())) == 5
    assert by_place(project.run("--mccheck-seed=7", "-k", "inside").data).items() < seeds.items()
    assert not set(by_place(project.run("--mccheck-seed=8").data).values()) & set(seeds.values())
    project.pytester.makeconftest("def pytest_collection_modifyitems(items): items.reverse()")
    assert by_place(project.run("--mccheck-seed=7").data) == seeds


@pytest.mark.parametrize("configured", [False, True])
def test_a_report_folder_that_pytest_takes_for_its_root_changes_no_seed(project, tmp_path, configured):
    project.write(TESTS)
    if configured:
        project.pytester.makeini("[pytest]")
    seeds = by_place(project.run("--mccheck-seed=7").data)
    project.run("--mccheck-seed=7", "--mccheck-report", tmp_path)
    assert by_place(project.data(tmp_path)) == seeds


def test_seeds_stay_the_same_from_release_to_release(project):
    project.write("def test_it(mc): check(mc)")
    assert project.run("--mccheck-seed=1").data["verdicts"][0]["seed"] == 201704163686935


def test_the_seed_is_fresh_by_default_and_shown_in_the_header(project):
    project.write(TESTS)
    first, second = project.run(), project.run()
    assert first.data["seed"] != second.data["seed"]
    first.stdout.fnmatch_lines([f"mccheck: seed {first.data['seed']}, profile ci", "*collected*"])


def test_the_replay_line_pasted_into_a_shell_gives_the_same_verdict(project):
    project.write(TESTS)
    result = project.run("--mccheck-budget=1e-8", "--mccheck-profile=quick", "--tb=no")
    failure = result.data["verdicts"][3]
    assert f"Replay: {failure['replay']}" in result.outlines
    assert "--mccheck-test-alpha=3.33e-09" in failure["replay"]
    done = subprocess.run(f"{failure['replay']} --mccheck-report=again", shell=True, capture_output=True)
    assert done.returncode == 1
    assert project.data("again")["verdicts"][1] | {"replay": None} == failure | {"replay": None}


@pytest.mark.parametrize(
    ("ini", "start", "arguments"),
    [
        ("tests/pytest.ini", ".", ["."]),  # given the test alone, pytest would take tests/ for its root
        ("pytest.ini", "tests", []),
        ("config/other.ini", ".", ["-c", "config/other.ini", "tests"]),
        ("pytest.ini", ".", ["--rootdir=tests"]),
        ("pytest.ini", ".", ["--mccheck-profile=ci"]),
    ],
)
def test_replay_holds_wherever_the_root_and_the_settings_are(project, monkeypatch, ini, start, arguments):
    project.write("def test_it(mc): check(mc, 'fail', mc.profile)", "tests/test_deep")
    (project.path / ini).parent.mkdir(exist_ok=True)
    (project.path / ini).write_text("[pytest]\nmccheck_profile = deep\nmccheck_budget = 1e-7\n")
    monkeypatch.chdir(project.path / start)
    out = f"--mccheck-report={project.path / 'out'}"
    (first,) = project.run(*arguments, out).data["verdicts"]
    words = shlex.split(first["replay"])
    address = next(k for k, word in enumerate(words) if "::" in word)
    (again,) = project.run(*words[address:], out).data["verdicts"]
    assert [again[key] for key in ("seed", "alpha", "name")] == [
        first[key] for key in ("seed", "alpha", "name")
    ]


def test_replay_keeps_the_options_that_the_project_defines(project):
    project.pytester.makeconftest("""
        def pytest_addoption(parser):
            parser.addoption("--run-slow", action="store_true")
            parser.addoption("--backend")
            parser.addoption("--size")
    """)
    project.write("def test_it(mc): check(mc)")
    result = project.run("--run-slow", "test_user.py", "-k", "it", "--backend", "torch", "-x", "--size=3")
    assert result.data["verdicts"][0]["replay"].endswith("pytest --run-slow --backend torch --size=3")


def test_real_checks_replay_exactly(project):
    project.pytester.makepyfile("""
        from scipy import stats

        def test_right(mc):
            mc.sampler(lambda rng, n: rng.gamma(2.0, 2.0, n), stats.gamma(2.0, scale=2.0))

        def test_wrong(mc):
            mc.sampler(lambda rng, n: rng.gamma(2.0, 0.5, n), stats.gamma(2.0, scale=2.0))
    """)
    result = project.pytester.runpytest_subprocess("--mccheck-report=out", "--mccheck-profile=quick")
    result.assert_outcomes(passed=1, failed=1)
    right, wrong = project.data()["verdicts"]
    assert right["n"] == 100_000
    subprocess.run(f"{wrong['replay']} --mccheck-report=again", shell=True, capture_output=True)
    assert project.data("again")["verdicts"] == [wrong]
