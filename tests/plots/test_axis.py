import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mccheck.plots.axis import category_axis, fit_axis


@pytest.mark.parametrize(
    ("values", "scale", "labels"),
    [
        ([-3.2, 3.1], "linear", ["−2", "0", "2"]),
        ([0.0, 0.3], "linear", ["0", "0.1", "0.2", "0.3"]),
        ([0.0, 1.0, 2.0], "linear", ["0", "1", "2"]),
        ([1e-9, 9e-9], "linear", ["2e−9", "4e−9", "6e−9", "8e−9"]),
        ([100, 1e5], "log", ["100", "1,000", "10,000", "100,000"]),
        ([0.0, 2.0, 30.0], "log", ["3", "10", "30"]),
    ],
)
def test_ticks_fall_on_round_numbers(values, scale, labels):
    assert [label for _, label in fit_axis(values, scale).ticks] == labels


def test_far_from_zero_ticks_count_from_an_offset():
    axis = fit_axis([1e15 - 4, 1e15 + 4], "linear")
    assert axis.offset == " − 1e+15"
    assert all(value - 1e15 == float(label.replace("−", "-")) for value, label in axis.ticks)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.lists(st.floats() | st.none(), max_size=4), st.sampled_from(["linear", "log"]), st.booleans())
@example([1.0, 1.0000000000000002], "log", False)
@example([1e300, 1.0000000000000002e300], "linear", False)
@example([5e-324, 1.7e308], "log", False)
def test_any_values_land_on_the_axis_in_order(values, scale, from_zero):
    axis = fit_axis(values, scale, from_zero=from_zero)
    placed = sorted(
        pair for pair in zip(values, axis.place(values, 0, 600), strict=True) if pair[1] is not None
    )
    places = [0, *(place for _, place in placed), 600]
    assert places == sorted(places)
    assert len({label for _, label in axis.ticks}) == len(axis.ticks) <= 8


def test_many_or_long_category_names_are_made_to_fit():
    axis = category_axis([f"a long name, number {k}" for k in range(100)], room=48)
    assert 1 < len(axis.ticks) <= 48 / len(axis.ticks[0][1]) + 1
    assert category_axis(["heads", "tails"], room=48).ticks == ((0, "heads"), (1, "tails"))
