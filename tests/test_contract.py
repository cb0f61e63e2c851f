"""What every step type must do, checked the same way for all."""

import re

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from every_step import ALONE, ON_DATA, ON_FIT, TAKE_ROWS, frame, spec_for
from statspec.pipelines.steps import step_class, step_types
from support import results, strict_json

DESCRIBING = ("transform", "describe", "summary_table", "check")
SYNONYMS = {"p", "pvalue", "p_val", "se", "stderr", "ci_low", "ci_lower", "conf_low", "stat", "dof", "coef", "nobs"}


@pytest.fixture(autouse=True)
def draw_only_some(request, monkeypatch):
    """Figures take most of the time, and those of sound data are drawn by the first test."""
    if request.function.__name__.startswith(("test_by_", "test_missing_")):
        monkeypatch.setattr("statspec.pipelines.report.drawing.draw", lambda figure: b"<svg></svg>")


def written(kind, data, out, **more):
    """Run a step, and hold its outputs to what is promised of all."""
    found = results(spec_for(kind, **more), data if kind in TAKE_ROWS else None)
    found.write(out)
    stored = strict_json(out / "results.json")["steps"]["it"]
    assert stored["type"] == kind and stored["status"] == found.steps["it"].status
    assert bool(stored["error"]) == (stored["status"] != "ok")
    for name, table in found.steps["it"].tables.items():
        assert stored["tables"][name] == table.to_dicts()
        assert pl.read_csv(out / f"tables/it.{name}.csv", infer_schema=False).shape == table.shape
        assert not SYNONYMS & set(table.columns)
        assert ("lower" in table.columns) == ("upper" in table.columns)
        for row in table.to_dicts():
            assert row.get("p_value") is None or 0 <= row["p_value"] <= 1
            assert row.get("lower") is None or row.get("upper") is None or row["lower"] <= row["upper"]
    for page in ("report.html", "report.md"):
        text = re.sub(r"base64,[^\"]*|<style>.*</style>", "", (out / page).read_text("utf-8"), flags=re.S)
        assert not re.search(r"\b(None|nan|NaN|inf)\b|p = 0?\.000\b|\ue002|\ue003|[a-z0-9]\.[A-Z][a-z]|no effect", text)
    return found.steps["it"]


def test_every_type_is_covered():
    assert sorted([*TAKE_ROWS, *ALONE]) == step_types()


@pytest.mark.parametrize("kind", step_types())
def test_ordinary_data(kind, folder):
    found = written(kind, frame(), folder)
    assert found.status == "ok" and found.tables and found.tables.keys() <= step_class(kind).tables.keys()
    assert "undefined" not in (folder / "report.md").read_text("utf-8").lower().replace("| undefined |", "")


@pytest.mark.parametrize("kind", TAKE_ROWS)
def test_by_repeats_the_step_and_leaves_out_a_hopeless_group(kind, folder):
    data = pl.concat([frame(), frame(1).with_columns(site=pl.lit(9, pl.Int64))])
    found = written(kind, data, folder, by=["site"])
    assert found.status == "ok"
    if kind == "transform":
        return
    alone = results(spec_for(kind), data.filter(site=1)).steps["it"]
    for name, table in alone.tables.items():
        assert found.tables[name].columns[0] == "site"
        own = found.tables[name].filter(site=1).select(table.columns)
        unlike = ["term"] if kind == "effect_size" else []  # Unlabelled effects are named by their row.
        assert_frame_equal(own.drop(unlike), table.drop(unlike), check_dtypes=False, rel_tol=1e-9)
    if kind in ON_DATA and 9 not in next(iter(found.tables.values()))["site"]:
        assert any("site = 9" in warning for warning in found.warnings)


@pytest.mark.parametrize("kind", [kind for kind in TAKE_ROWS if kind not in DESCRIBING])
def test_missing_values_are_left_out_and_counted(kind, folder):
    gaps = frame(5).with_columns(pl.lit(None, dtype).alias(name) for name, dtype in frame().schema.items())
    found = written(kind, pl.concat([frame(), gaps]), folder)
    for name, table in results(spec_for(kind), frame()).steps["it"].tables.items():
        assert_frame_equal(found.tables[name], table, rel_tol=1e-9)
    assert "5 of 101 rows" in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("size", [0, 1, 2, 3])
@pytest.mark.parametrize("kind", TAKE_ROWS)
def test_too_few_rows(kind, size, folder):
    found = written(kind, frame().head(size), folder)
    assert found.tables or found.error
    if size < 2 and kind not in (*DESCRIBING, "effect_size", "kolmogorov_smirnov"):
        assert found.status != "ok"


@pytest.mark.parametrize("constant", ["x", "y", "a"])
@pytest.mark.parametrize("kind", TAKE_ROWS)
def test_constant_columns(kind, constant, folder):
    found = written(kind, frame().with_columns(pl.col(constant).first()), folder)
    nulls = any(table[name].has_nulls() for table in found.tables.values() for name in {"estimate"} & {*table.columns})
    assert found.error or found.warnings or not nulls


@pytest.mark.parametrize(
    "kind", [*ON_FIT, "regression", "polynomial", "compare_regressions", "correlation", "intraclass"]
)
def test_perfect_relations(kind, folder):
    found = written(kind, frame().with_columns(y=pl.col("x")), folder)
    assert found.status == "ok"
    assert kind == "inverse_predict" or found.warnings
