"""`adjust_by`, against statsmodels, on made-up data."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from statsmodels.stats.multitest import multipletests

from every_step import ON_DATA, frame
from statspec.pipelines.steps import step_class
from statspec.pipelines.steps.base.across_groups import with_adjustment
from statspec.stats.effects.many_tests import adjusted
from support import refusal, results, rng, step

THEIRS = {"holm": "holm", "fdr": "fdr_bh"}


@settings(max_examples=15)
@given(st.lists(st.sampled_from([0, 0.01, 1, np.nan]) | st.floats(0, 1), max_size=12), st.sampled_from(list(THEIRS)))
def test_the_adjustments(values, method):
    p_values = np.array([*values, 0.02])
    found, known = adjusted(p_values, method), ~np.isnan(p_values)
    assert found[known] == pytest.approx(multipletests(p_values[known], method=THEIRS[method])[1])
    assert np.isnan(found[~known]).all() and (found[known] >= p_values[known]).all()


@pytest.mark.parametrize("method", THEIRS)
def test_each_term_is_a_family_of_its_own(method, folder, monkeypatch):
    monkeypatch.setattr("statspec.pipelines.report.drawing.draw", lambda figure: b"<svg></svg>")
    gene, x = np.arange(400) // 10, rng().normal(size=400)
    data = {"gene": gene, "x": x, "y": 3 * x * (gene < 4) + rng(1).normal(size=400)}
    options = {"type": "regression", "data": "d", "response": "y", "predictors": "x", "by": "gene"}
    found = results({"it": options | {"adjust_by": method}, "plain": options}, data)
    for name, table in found.steps["plain"].tables.items():
        assert_frame_equal(found.steps["it"].tables[name].drop("p_across_groups", strict=False), table)
    for (term,), rows in found.steps["it"].tables["coefficients"].group_by("term"):
        expected = multipletests(rows["p_value"], method=THEIRS[method])[1]
        assert rows["p_across_groups"].to_numpy() == pytest.approx(expected)
        if term == "x":
            told = f"{(expected < 0.05).sum()} of 40 tests are significant ({(rows['p_value'] < 0.05).sum()} before)"
    found.write(folder, ["md"])
    page = (folder / "report.md").read_text("utf-8")
    assert told in page and "| p | p (adjusted across groups) |" in page and page.count("significant by chance") == 1


@pytest.mark.parametrize("kind", ON_DATA)
def test_every_step_adjusts_or_refuses(kind):
    options = {**ON_DATA[kind], "by": "site", "adjust_by": "holm"}
    if not step_class(kind).has_tests():
        assert "makes no tests" in refusal(kind, frame(), **options)
        return
    found = step(kind, frame(), **options)
    tested = [table.drop_nulls("p_value") for table in found.tables.values() if "p_value" in table.columns]
    assert tested or "does nothing" in found.warnings[-1]
    for table in tested:
        assert (table["p_value"] <= table["p_across_groups"]).all()
        assert (table["p_across_groups"] <= 2 * table["p_value"]).all()


def test_a_leading_test_that_few_groups_have_is_adjusted_for_all():
    table = pl.DataFrame(
        {"g": [1, 2, 3], "name": ["exact", "chi", "chi"], "recommended": True, "p_value": [0.01, 0.5, 1]}
    )
    assert with_adjustment(table, ["g"], "holm")["p_across_groups"][0] == pytest.approx(0.03)


def test_each_degree_tried_is_a_family_of_its_own():
    table = pl.DataFrame({"g": [1, 1, 2], "degree": [3, 2, 2], "p_value": [0.3, 0.4, 0.01], "chosen": False})
    assert with_adjustment(table, ["g"], "holm")["p_across_groups"].to_list() == pytest.approx([0.3, 0.4, 0.02])


@pytest.mark.parametrize(
    ("kind", "options", "warns"),
    [
        ("regression", {"predictors": ["x", "z"], "select": "forward"}, True),
        ("regression", {"predictors": ["x", "z"]}, False),
        ("polynomial", {"predictor": "x"}, True),
        ("polynomial", {"predictor": "x", "degree": 2}, False),
    ],
)
def test_it_does_not_claim_to_hold_after_selection(kind, options, warns):
    data = dict(zip("xyz", rng().normal(size=(3, 400)), strict=True)) | {"g": np.arange(400) // 10}
    found = step(kind, data, response="y", by="g", adjust_by="fdr", **options)
    assert any("does not guard against chance" in each for each in found.warnings) == warns


def test_it_needs_groups():
    assert "Add that, or remove it" in refusal("correlation", frame(), columns=["x", "y"], adjust_by="fdr")
