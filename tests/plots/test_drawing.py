import io
import math
from xml.etree import ElementTree

import pytest
from matplotlib import pyplot

from mccheck import Verdict
from mccheck.plots import marks
from mccheck.plots.axis import Axis
from mccheck.plots.data import Plot, series
from mccheck.plots.svg import svg_file

# Data from 0 to 10 falls on 0 to 100, with y running down the page.
TEN = Axis(0.0, 10.0, False, ())
FRAME = marks.Frame(TEN, TEN, left=0, right=100, top=0, bottom=100)
X, Y = [1, 2, 3], [1, math.nan, 0]
EVERY_SHAPE = (
    series("line", "expected", "line", X, Y),
    series("points", "fault", "points", X, Y),
    series("bars", "observed", "bars", [*X, 4], Y),
    series("band", "guide", "band", X, Y, y2=[2, 2, 2]),
    series("stems", "observed", "_stems $_$", X, Y),
    series("spans", "fault", "spans", X, Y, x2=[2, 3, 4]),
)


def drawn(shape, x, y, frame=FRAME, **more):
    return getattr(marks, shape)(series(shape, "observed", "", x, y, **more), frame)


def test_each_shape_is_drawn_where_its_numbers_say():
    assert drawn("line", [0, 1, 2, 3], [0, 1, 2, 0]) == "M0 100l20-20 10 20"
    assert drawn("line", [0, 1, 2, 3, 4], [1, 2, math.nan, 3, 3]) == "M0 90l10-10M30 70l10 0"
    assert drawn("bars", [0, 1, 3], [5, 2]) == "M0 100L0 50l10 0 0 30 20 0V100z"
    assert drawn("band", [0, 10], [1, 2], y2=[3, 4]) == "M0 90l100-10 0-20-100 10z"
    assert drawn("stems", [2], [7]) == "M20 100V30"
    assert drawn("stems", [2], [7], y2=[4]) == "M20 60V30"
    assert drawn("spans", [2], [7], x2=[6]) == "M20 30H60"
    assert (
        marks.points(series("points", "observed", "", [1, 1.01, 3], [1, 1, 5]), FRAME, "h0")
        == "m10 90h0m20-40h0"
    )


def test_on_a_log_axis_zero_is_a_gap_in_a_line_and_the_floor_of_an_area():
    frame = marks.Frame(TEN, Axis(0.0, 2.0, True, ()), 0, 100, 0, 100)
    assert drawn("line", [0, 1, 2], [100, 10, 0], frame) == "M0 0l10 50"
    assert drawn("band", [0, 10], [0, 0], frame, y2=[10, 10]) == "M0 100l100 0 0-50-100 0z"


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize("shapes", [EVERY_SHAPE, (), (series("bars", "observed", "", [], []),)])
def test_a_picture_is_well_formed_and_names_its_series(shapes, scale):
    picture = ElementTree.fromstring(svg_file(Plot("k", "a < b", "x", "y", shapes, scale, scale)))
    assert {"a < b", "x", "y"} | {each.label for each in shapes if each.label} <= set(picture.itertext())


def test_lines_differ_by_more_than_colour():
    roles = [("observed", "a"), ("expected", "b"), ("guide", "c"), ("observed", "d")]
    plot = Plot("k", "", "", "", tuple(series("line", role, label, [0, 1], [0, 1]) for role, label in roles))
    paths = [each for each in ElementTree.fromstring(svg_file(plot)) if each.tag.endswith("path")]
    a, b, c, d = (each.get("stroke-dasharray") for each in paths[1:5])
    assert len({a, b, c}) == 3
    assert a != d


def test_matplotlib_draws_every_shape_and_takes_names_literally():
    plots = (
        Plot("k", r"$\bad{$", "x", "y", EVERY_SHAPE, y_scale="log"),
        Plot("k", "faces", "x", "y", EVERY_SHAPE[:1], x_ticks=("heads", "tails")),
    )
    common = {"name": "$_$", "kind": "sampler", "status": "fail", "statement": "", "n": 1}
    figure, bare = Verdict(**common, plots=plots).plot(), Verdict(**common).plot()
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    first, second = figure.axes
    assert (first.get_yscale(), len(first.get_legend().get_texts())) == ("log", 6)
    assert [label.get_text() for label in second.get_xticklabels()] == ["heads", "tails"]
    assert "nothing to plot" in bare.texts[-1].get_text()
    pyplot.close(figure)
    pyplot.close(bare)
