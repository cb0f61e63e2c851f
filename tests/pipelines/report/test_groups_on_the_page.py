"""How `by` groups are named in Findings and figures. The data are made up."""

import numpy as np
import polars as pl
import pytest

from every_step import frame, spec_for
from support import results, rng

LABELS = {"a": "Age", "b": {"name": "Mass", "unit": "kg"}, "c": "Height"}


@pytest.fixture
def drawn(monkeypatch):
    figures = {}
    monkeypatch.setattr(
        "statspec.pipelines.report.drawing.draw", lambda figure: figures.update({figure.name: figure}) or b"<svg></svg>"
    )
    return figures


def page(folder, groups, kind="md"):
    data = pl.DataFrame({"g": np.resize(list(groups), 80), **dict(zip("abc", rng().normal(size=(3, 80)), strict=True))})
    step = {"type": "correlation", "data": "d", "columns": ["a", "b", "c"], "by": "g"}
    results({"it": step}, data, labels=LABELS).write(folder, [kind])
    return (folder / f"report.{kind}").read_text("utf-8")


def test_the_forest_labels_its_terms_but_not_a_group_that_is_spelt_like_one(folder, drawn):
    text = page(folder, "ab", "html")
    assert drawn["by_group"].y.ticks[:2] == ["a: Age, Mass", "a: Age, Height"]
    assert "\nFor g = b: " in text


def test_the_finding_over_many_groups_says_which_estimate_it_is_about(folder, drawn):
    assert "r (Age, Mass): over 8 groups it has a median of" in page(folder, "stuvwxyz")


@pytest.mark.parametrize(
    ("kind", "label"), [("logistic_regression", "Odds ratio"), ("goodness_of_fit", "Cohen’s w"), ("kappa", "κ")]
)
def test_the_forest_names_its_axes(kind, label, folder, drawn):
    results(spec_for(kind, by="site"), frame(), labels={"site": "Clinic"}).write(folder, ["md"])
    figure = drawn["by_group"]
    assert label in figure.x.label and figure.y.label == "Clinic"
    assert [layer.x for layer in figure.layers if layer.kind == "rule"] == [1] * figure.x.log
