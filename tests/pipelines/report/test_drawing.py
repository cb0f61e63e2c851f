"""The layers of a figure, read back from its SVG."""

import math
import re

from statspec.pipelines.figure import Axis, Figure, Footer, Intervals, Line, Points, Traces, Zone
from statspec.pipelines.report.drawing import draw
from statspec.pipelines.steps.base.plots import forest


def texts(figure):
    return re.findall(r">([^<>]+)</text>", draw(figure).decode())


def test_a_panel_beside_has_its_own_axes_and_shares_the_legend():
    layers = [Zone(low=-1, high=1, of_y=True, label="band"), Intervals(at=[0], estimate=[2], lower=[1], upper=[3])]
    beside = Figure(name="", x=Axis(ticks=["b - a"]), y=Axis(label="difference"), layers=layers)
    pairs = Traces(x=[[0, 1], [0, 1]], y=[[1, 2], [2, 5]], label="pairs")
    figure = Figure(name="", x=Axis(ticks=["a", "b"]), y=Axis(label="mass"), layers=[pairs], beside=beside)
    assert {"mass", "difference", "b - a", "band", "pairs"} <= set(texts(figure))


def test_rows_of_text_stand_under_the_axis():
    curve = [Line(x=[0, 10], y=[1, 0]), Points(x=[5], y=[0.5], strokes=True)]
    rows = [Footer(label="At risk"), Footer(label="treated", at=[0, 10], text=["138", "17"])]
    assert {"At risk", "treated", "138", "17"} <= set(texts(Figure(name="", x=Axis(), y=Axis(), layers=curve + rows)))


def test_ratios_have_readable_ticks_and_an_open_limit_is_still_drawn():
    def ratios(upper):
        return forest("", ["a", "b"], [0.5, 2], [0.3, 1.1], [0.9, upper], "ratio", ratios=True)

    assert {"0.5", "1", "2"} <= set(texts(ratios(4)))
    assert draw(ratios(math.inf)).count(b"<path") > draw(ratios(math.nan)).count(b"<path")


def test_long_names_of_rows_keep_the_ends_that_tell_them_apart():
    names = [f"Northern district hospital: reaction time, {end}" for end in ("morning", "evening")]
    assert " ".join(names) in " ".join(texts(forest("", names, [1, 2], [0, 1], [2, 3], "r")))
