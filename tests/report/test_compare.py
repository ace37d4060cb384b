from mccheck.report.compare import merge, with_baseline
from mccheck.report.model import Incident


def changes(new, old):
    return [(each.change, each.name, each.before, each.after) for each in with_baseline(new, old).changes]


def test_shards_add_up_and_keep_what_sets_them_apart(entry, report):
    first = report(entry("a"), environment={"python": "3.11", "numpy": "2"})
    second = report(entry("b", "fail"), seed=2, environment={"python": "3.13", "numpy": "2"})
    merged = merge([first, second])
    assert ([each.name for each in merged.entries], merged.status) == (["a", "b"], "fail")
    assert (merged.seed, merged.environment, merged.alpha_sum) == (None, {"numpy": "2"}, 2e-6)
    assert [(shard.seed, shard.environment["python"]) for shard in merged.shards] == [
        (1, "3.11"),
        (2, "3.13"),
    ]


def test_a_shard_given_twice_counts_once_but_repeats_within_it_stay(entry, report):
    first, second = report(entry("a"), entry("a")), report(entry("b"), seed=2)
    merged = merge([first, second])
    assert len(merged.entries) == 3
    assert merge([merged, first, second]) == merged


def test_a_shard_that_broke_before_any_check_fails_the_merge(entry, report):
    broken = report(incidents=(Incident(outcome="error", reason="could not be collected"),))
    assert merge([report(entry()), broken]).status == "fail"


def test_the_baseline_shows_what_newly_fails_was_mended_and_is_gone(entry, report):
    old = report(
        *(entry("steady"), entry("still", "fail"), entry("breaks"), entry("heals", "fail"), entry("dropped")),
        *(entry("doubtful"), entry("planted", "fail", must_fail=True)),
    )
    new = report(
        *(entry("steady"), entry("still", "fail"), entry("breaks", "fail"), entry("heals"), entry("fresh")),
        *(entry("doubtful", "inconclusive"), entry("planted", must_fail=True), entry("born bad", "fail")),
        seed=2,
    )
    assert changes(new, old) == [
        ("newly failing", "breaks", "pass", "fail"),
        ("newly failing", "born bad", None, "fail"),
        ("newly failing", "planted", "caught", "escaped"),
        ("newly failing", "doubtful", "pass", "inconclusive"),
        ("mended", "heals", "fail", "pass"),
        ("gone", "dropped", "pass", None),
    ]
    assert changes(old, old) == []


def test_namesakes_are_told_apart_by_test_and_order_but_an_inserted_check_moves_none(entry, report):
    old = report(entry(test="a"), entry(test="a", position=1, status="fail"), entry(test="b"))
    new = report(entry("new", test="a"), entry(test="a", position=1), entry(test="a", position=2))
    found = with_baseline(new, old).changes
    assert [(each.change, each.test) for each in found] == [("mended", "a"), ("gone", "b")]


def test_errors_take_part_and_skipping_a_failure_does_not_mend_it(entry, report):
    errors = [Incident(outcome="error", reason="raised", test=test) for test in "abc"]
    skipped = Incident(outcome="skipped", reason="later", test="d")
    old = report(entry(test="d", status="fail"), incidents=tuple(errors[:2]))
    new = report(entry(test="a"), incidents=(errors[2], skipped))
    assert [each[:2] for each in changes(new, old)] == [
        ("newly failing", "c"),
        ("mended", "a"),
        ("gone", "gamma"),
        ("gone", "b"),
    ]
