"""The headlines of the association steps and of `effect_size` open with the answer. The data are made up."""

import numpy as np
import pytest

from sentences import told
from support import rng

X, NOISE, OTHER = rng().normal(size=(3, 80))
DATA = {
    "x": X, "y": X + NOISE, "down": NOISE - X, "other": OTHER, "u": X**2 + NOISE / 10, "offset": X + NOISE / 3 + 9,
    "tall": np.where(X > 0, "yes", "no"), "low": np.where(NOISE > X, "yes", "no"),
}  # fmt: skip
TWO = {"a": {"r": 0.7, "n": 50}, "b": {"r": 0.1, "n": 50}}


@pytest.mark.parametrize(
    ("kind", "options", "opening"),
    [
        ("correlation", {"columns": ["x", "y"]}, "x and y are positively correlated: r(78)"),
        (
            "correlation",
            {"columns": ["x", "down"], "alternative": "greater"},
            "Against the direction tested, x and down are negatively",
        ),
        ("correlation", {"columns": ["x", "other"]}, "The data do not establish that x and other are correlated: r"),
        ("correlation", {"columns": ["x", "u"]}, "The relation of x and u rises and falls, which r does not show: r"),
        ("correlation", {"columns": ["x", "y"], "null_value": 0.95}, "The correlation of x and y is below .95: r"),
        ("correlation", {"columns": ["tall", "down"], "method": "biserial"}, "tall = yes goes with lower down: "),
        ("correlation", {"columns": ["x", "low"], "method": "biserial"}, "Higher x goes with low = yes less often: "),
        (
            "correlation",
            {"columns": ["x", "y", "other"], "adjust": "holm"},
            "The data establish a correlation in 1 of 3 pairs, after",
        ),
        (
            "correlation",
            {"r": [0.6, 0.1, 0.1], "n": 50, "partial": True},
            "The two variables are positively correlated, with the third",
        ),
        ("compare_correlations", {"summaries": TWO}, "The correlation is higher in a than in b: it is .70"),
        ("intraclass", {"columns": ["x", "y"]}, "The members of a pair resemble each other: ICC"),
        ("intraclass", {"columns": ["x", "down"]}, "The members of a pair are less alike than by chance: ICC"),
        ("intraclass", {"columns": ["x", "y"], "raters": True}, "The raters agree beyond chance: for single raters"),
        (
            "intraclass",
            {"columns": ["x", "offset"], "raters": True},
            "The raters tell the subjects apart but differ in level",
        ),
        (
            "effect_size",
            {"f": 11.2213, "df1": 4, "df2": 50},
            "The data establish an effect, at 47% of the sample’s variance: F(4, 50)",
        ),
        (
            "effect_size",
            {"t": 1, "df2": 50, "label": "diet"},
            "The data do not establish an effect for diet, and allow one of up to 1",
        ),
        ("effect_size", {"f": 0.001, "df1": 4, "df2": 50}, "The data do not establish an effect: F(4, 50)"),
    ],
)
def test_the_answer_comes_first(kind, options, opening):
    assert told(kind, DATA if "columns" in options else None, **options).headline.startswith(opening)


def test_several_effects_are_counted():
    found = told("effect_size", {"f": [9.0, 1.0, 5.0]}, f="f", df1=2, df2=30)
    assert found.headline.startswith("The data establish 2 of 3 effects, without adjusting for their number. The")


def test_a_sample_share_beyond_its_interval_is_not_given_as_the_size():
    headline = told("effect_size", f=20, df1=1, df2=20, n=200, trivial=0.25).headline
    assert headline.startswith("The data establish an effect: F(1, 20)")
    assert "overstates the effect; the median estimate is .09. Verdict" in headline


def test_the_pair_that_is_established_is_named_beside_a_stronger_one_that_is_not():
    data = DATA | {"mirror": OTHER / 5 - X}
    headline = told("correlation", data, columns=["x", "y", "mirror"], alternative="greater").headline
    assert "in 1 of 3 pairs" in headline and "That pair is x with y: r(78)" in headline
    assert "The strongest of all the pairs is x with mirror" in headline
