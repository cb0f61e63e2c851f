"""Warnings and refusals about columns, and that their advice works when pasted. The data are made up."""

import re
from datetime import date
from pathlib import Path

import pandas as pd
import polars as pl
import pyreadstat
import pytest
import yaml
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from statspec.pipelines import InputError, run
from statspec.pipelines.spec.parameters import substitute
from statspec.pipelines.spec.yaml_reader import read_yaml
from statspec.pipelines.spec.yaml_writer import to_yaml
from support import ROOT, columns, read, refusal, results, row, step, warned, write

pytestmark = pytest.mark.usefixtures("folder")
AWKWARD = ROOT / "tests/awkward"


def analysed(path, options, on_data="", on_step=""):
    """A step, with a line pasted into the spec's text."""
    lines = "".join(f"    {key}: {value}\n" for key, value in options.items())
    text = f"data:\n  d:\n    path: '{path}'\n    {on_data}\nsteps:\n  it:\n    data: d\n{lines}    {on_step}\n"
    found = run(write("spec.yaml", text)).steps["it"]
    assert found.status == "ok", found.error
    return found


def refused(*arguments):
    with pytest.raises(InputError) as caught:
        analysed(*arguments)
    return str(caught.value)


def advice(option, messages):
    return re.search(rf"`({option}: [^`]+)`", messages if isinstance(messages, str) else "\n".join(messages))[1]


def terms(found):
    return found.tables["coefficients"]["term"].to_list()[1:]


def slopes(predictor):
    return {"type": "regression", "response": "y", "predictors": predictor}


DESCRIBE = {"type": "describe", "columns": "y"}
AWKWARD_TEXT = st.lists(
    st.sampled_from([*"<>*&!|%@`'\"\\#,:[]{}?-.~ 019aZé“”‘’\u00a0\u2028\t\n", "${a}", "$", "null", "no", ".csv", ": "]),
    max_size=6,
).map("".join)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(AWKWARD_TEXT | st.text(max_size=5))
@example("C:\\\\a\\b.csv")
@example("$${a}")
def test_quoted_text_reads_back(text):
    line = f"it: {to_yaml({text: [text, text]})}"
    ((key, values),) = substitute(read_yaml(line, "spec")[0], {}, [])["it"].items()
    assert [key, *(getattr(value, "written", value) for value in values)] == [text] * 3
    assert "`" not in line
    if "${" not in text:
        assert [str(value) for (values) in yaml.safe_load(line)["it"].values() for value in values] == [text] * 2


@settings(max_examples=40, derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(AWKWARD_TEXT.map(lambda text: f"?{text}"))
@example("<0,01")
@example(">8")
@example("*")
@example("null")
@example("{value}")
def test_pasted_advice_makes_that_cell_missing_and_no_other(cell):
    pl.DataFrame({"y": ["1", "0", "8", cell, "NA", "3"]}).write_parquet("d.parquet")
    line = advice("missing", refused("d.parquet", DESCRIBE))
    found = analysed("d.parquet", DESCRIBE, f"{line}\n    types: {{y: number}}")
    assert (row(found, "summary")["n"], row(found, "summary")["mean"]) == (4, 3)


@pytest.mark.parametrize("present", ["", "missing: [NA, -99]", "missing: {x: [-99]}"])
def test_advice_keeps_what_was_missing_in_other_columns(present):
    write("d.csv", "y,x,g\n1,NA,a\nlost,2,NA\n3,-99,b\ninf,4,b\n")
    describe = {"type": "describe", "columns": "[y, x, g]"}
    line = advice("missing", refused("d.csv", describe, present))
    line = advice("missing", refused("d.csv", describe, line))
    assert analysed("d.csv", describe, line).tables["summary"]["missing"].to_list() == [2, 2 if present else 1, 1]


@pytest.mark.parametrize(("cell", "listed"), [("<0,01", "<0,01"), ("2", "<0,01"), ("<2,5", "<2,5")])
def test_an_unquoted_decimal_comma_is_not_two_markers(cell, listed):
    write("d.csv", f"g;y\na;1\nb;{cell}\nc;5\nd;1,5\n")
    assert f'write it as "{listed}"' in refused("d.csv", DESCRIBE, f"missing: [{listed}]")


def test_markers_that_only_look_like_one():
    write("d.csv", "g;y\na;99\nb;<5\nc;-9,9\nd;1,5\n")
    assert not read("d.csv", missing=["<5", 99]).warnings
    assert 'write it as "-9,9"' in read("d.csv", missing=[-9, 9]).warnings[0]


def test_missing_by_column():
    path = write("d.csv", "age,score,country,note\n99,99,NA,NA\nNA,NA,DE,?\n40,3,,x\n")
    assert columns(read(path, missing={"Score": 99, "country": [], "note": ["?"]})) == {
        "age": [99, None, 40],
        "score": [None, None, 3],
        "country": ["NA", "DE", None],
        "note": [None, None, "x"],
    }
    assert "data.d.missing: no column 'scor' in 'd'. Did you mean 'score'?" in refused(
        path, DESCRIBE, "missing: {scor: 9}"
    )


def test_missing_dates_and_labels():
    pl.DataFrame({"day": [date(1900, 1, 1), date(2024, 1, 31)]}).write_parquet("d.parquet")
    assert columns(read("d.parquet", missing={"day": "1900-01-01"}))["day"] == [None, date(2024, 1, 31)]
    assert columns(read(AWKWARD / "likert_all.sav", missing={"q": "never"}))["q"][:2] == [None, "rarely"]


def test_options_for_a_frame_need_no_path():
    found = results({"it": {"data": "d", **DESCRIBE}}, {"y": [1, 99, 3]})
    spec = {"data": {"d": {"missing": {"y": 99}}}, "steps": {"it": {"data": "d", **DESCRIBE}}}
    assert row(found.steps["it"], "summary")["n"] == 3
    assert row(run(spec, {"d": {"y": [1, 99, 3]}}).steps["it"], "summary")["mean"] == 2


@pytest.mark.parametrize(
    ("name", "sorted_order", "order"),
    [
        ("ordered.parquet", ["high", "low", "mid"], ["low", "mid", "high"]),
        # Written without pandas. Its rows come in another order, and one of its levels is unused.
        ("ordered_arrow.parquet", ["5, or so", "<5", "high"], ["<5", "5, or so", "high"]),
    ],
)
def test_an_ordered_categorical_gives_its_levels(name, sorted_order, order):
    groups = {"type": "anova", "response": "y", "factors": "dose"}
    found = analysed(AWKWARD / name, groups)
    assert found.tables["means"]["level"].to_list() == sorted_order
    line = advice("levels", found.warnings)
    found = analysed(AWKWARD / name, groups, line)
    assert found.tables["means"]["level"].to_list() == order and not warned(found, "levels")
    assert line in refused(AWKWARD / name, {"type": "correlation", "method": "kendall", "columns": "[dose, y]"})


def test_an_unordered_categorical_is_quiet():
    assert not analysed(AWKWARD / "ordered_arrow.parquet", {"type": "describe", "columns": "site"}).warnings


def test_spss_weights_are_not_ignored_in_silence():
    table = {"type": "contingency", "factors": "[exposed, ill]"}
    line = advice("count", analysed(AWKWARD / "weighted.sav", table).warnings)
    assert line == "count: count" and not warned(analysed(AWKWARD / "weighted.sav", table, "", line), "weight")
    assert read(AWKWARD / "likert_all.sav").weight is None


def test_the_weight_is_found_behind_long_text():
    frame = pl.DataFrame({"a": [1.0, 2], "note": ["x" * 20, "y"], "w": [3.0, 4], "z": [5.0, 6]})
    pyreadstat.write_sav(frame, "d.sav", column_labels={"a": "Label"}, missing_ranges={"a": [{"lo": 8, "hi": 9}]})
    content = bytearray(Path("d.sav").read_bytes())
    content[76] = 5  # One record for `a` and three for `note` come first.
    assert read(write("d.sav", bytes(content))).weight == "w"


@pytest.mark.parametrize(
    ("name", "column", "at_first", "dummies"), [("likert_all.sav", "q", 4, 4), ("part_labelled.sav", "arm", 1, 2)]
)
def test_labelled_predictors(name, column, at_first, dummies):
    found = analysed(AWKWARD / name, slopes(column))
    assert len(terms(found)) == at_first
    slope = analysed(AWKWARD / name, slopes(column), advice("types", found.warnings))
    factor = analysed(AWKWARD / name, slopes(column), "", advice("factors", found.warnings))
    assert terms(slope) == [column] and len(terms(factor)) == dummies
    assert not warned(slope, "label") and not warned(factor, "label")


@pytest.mark.parametrize(
    ("labels", "measure"), [({1: "never", 4: "always"}, "ordinal"), (dict(enumerate("abcd", 1)), "nominal")]
)
def test_labelled_predictors_that_leave_no_doubt(labels, measure):
    frame = pl.DataFrame({"q": [1.0, 2, 3, 4] * 2, "y": [1.0, 3, 4, 6, 2, 2, 5, 5]})
    pyreadstat.write_sav(frame, "d.sav", variable_value_labels={"q": labels}, variable_measure={"q": measure})
    assert not warned(analysed("d.sav", slopes("q")), "label")


def with_predictor(cells):
    return write("d.csv", "y;cd\n" + "".join(f"{number * number % 7};{cell}\n" for number, cell in enumerate(cells)))


@pytest.mark.parametrize("word", ["<0.01", "< 0.01", ">8", "≤5", "ND", "n.d.", "BDL", "<LOQ", "not detected"])
@pytest.mark.parametrize("times", [1, 4, 20])
def test_values_beyond_a_limit_are_not_categories(word, times):
    path = with_predictor(["0.5", "1.25", *[word] * times, "3"])
    message = refused(path, slopes("cd"))
    assert f"d.csv:4: column 'cd' should hold numbers but has '{word}'" in message
    if times == 4:
        assert len(terms(analysed(path, slopes("cd"), advice("types", message)))) == 3
        assert len(terms(analysed(path, slopes("cd"), "", "factors: cd"))) == 3
        assert warned(analysed(path, {"type": "describe", "columns": "cd"}), "Described as text")


@pytest.mark.parametrize(
    ("cells", "warns"),
    [
        (["<18", "18-64", "65+"] * 2, False),
        (["1", "2", "3+", "3+"] * 2, False),
        (["0", "<5", "5-10", ">10"] * 2, False),
        (["ND", "SD", "MN", "99"] * 2, False),
        (["control", "vehicle", "0.5", "1.5"] * 2, False),
        (["1", "2", ">2", ">2"] * 2, True),
        (["lost"] * 4 + ["0.5", "1.25", "3"], True),
    ],
)
def test_categories_with_numbers_in_them(cells, warns):
    found = analysed(with_predictor(cells), slopes("cd"))
    assert len(terms(found)) == len(set(cells)) - 1 and warned(found, "`factors: [cd]`") == warns


ORDER = ["low", "medium", "high"]
SIZES = {
    "size": [level for level in ORDER for _ in "12"] * 2,
    "y": [1, 2, 3, 4, 5, 6, 2, 1, 5, 3, 4, 6],
    "g": list("aaaaaabbbbbb"),
}


@pytest.mark.parametrize(
    "options",
    [
        *(
            {"type": "correlation", "method": method, "by": "g"}
            for method in ("spearman", "kendall", "top_down", "bottom_up")
        ),
        {"type": "compare_correlations", "method": "spearman", "group": "g"},
        {"type": "rank_concordance"},
    ],
)
def test_rank_methods_go_by_the_levels(options):
    options = options | {"columns": ["size", "y"]}
    steps = {"t": {"type": "transform", "data": "d", "levels": {"size": ORDER}}, "it": {"data": "t", **options}}
    coded = results({"it": {"data": "d", **options}}, SIZES | {"size": list(map(ORDER.index, SIZES["size"]))})
    found = results(steps, SIZES).steps["it"]
    assert found.status == "ok"
    assert all(found.tables[name].equals(table) for name, table in coded.steps["it"].tables.items())
    with pytest.raises(InputError, match="under `levels`"):
        results({"it": {"data": "d", **options}}, SIZES)


def test_spearman_on_levels_and_pearson_refused():
    data = pd.DataFrame({"size": pd.Categorical([*SIZES["size"][:6], None], ORDER, ordered=True), "y": range(7)})
    # The ranks 1.5, 1.5, 3.5, 3.5, 5.5, 5.5 against 1 to 6 give the root of 16 / 17.5.
    found = step("correlation", data, columns=["size", "y"], method="spearman")
    assert row(found, "correlations")["estimate"] == pytest.approx(0.9562, abs=5e-5)
    assert "should hold numbers" in refusal("correlation", data, columns=["size", "y"])
    unordered = data.assign(size=data["size"].cat.as_unordered())
    assert "has no order" in refusal("correlation", unordered, columns=["size", "y"], method="spearman")


def test_numbers_are_ranked_as_numbers_whatever_their_levels():
    path, options = with_predictor([1, 2, 3, 3]), {"type": "correlation", "method": "kendall", "columns": "[cd, y]"}
    found = analysed(path, options, "levels: {cd: [3, 2, 1]}")
    assert found.tables["correlations"].equals(analysed(path, options).tables["correlations"])
    turned = analysed(path, options, f"levels: {{cd: [3, 2, 1]}}\n    {advice('types', found.warnings)}")
    assert row(turned, "correlations")["estimate"] == -row(found, "correlations")["estimate"] != 0


@pytest.mark.parametrize("twin", ["Ｎｅｗ Ｙｏｒｋ", "New York.", "New  York"])
def test_levels_that_look_alike(twin):
    assert warned(step("describe", {"site": ["New York", twin, "Bern"]}), "look alike", twin)


@pytest.mark.parametrize("present", ["", "missing: [-99]", "missing: []"])
@pytest.mark.parametrize("marker", ["-", "ND", "absent"])
def test_advice_spares_a_level_of_a_column_that_no_step_uses(marker, present):
    write("d.csv", f"g,y,x\n{marker},1,5\nb,{marker},-99\n{marker},4,6\nb,5,7\n")
    line = advice("missing", refused("d.csv", DESCRIBE, present))
    every = {"type": "describe", "columns": "[g, y, x]"}
    assert line == advice("missing", refused("d.csv", every, present))
    assert analysed("d.csv", every, line).tables["summary"]["missing"].to_list() == [0, 1, int("99" in present)]


@pytest.mark.parametrize(("marker", "line"), [("lost", "missing: [lost]"), ("ND", "missing: {y: [ND]}")])
def test_only_a_marker_that_is_no_likely_level_is_advised_for_all_columns(marker, line):
    write("d.csv", f"state,y\nMN,1\nSD,{marker}\nSD,3\n")
    assert yaml.safe_load(advice("missing", refused("d.csv", DESCRIBE))) == yaml.safe_load(line.replace("y:", "'y':"))


def test_numbers_as_labels_are_not_replaced_by_codes_in_silence():
    pd.DataFrame({"y": pd.Categorical(["5", "5", "20", "100"])}).to_stata("d.dta", write_index=False)
    line = advice("types", analysed("d.dta", {"type": "transform", "filter": "y > 1"}).warnings)
    assert warned(analysed("d.dta", DESCRIBE, "types: {y: number}"), line)
    found = analysed("d.dta", DESCRIBE, line)
    assert row(found, "summary")["mean"] == 32.5 and not found.warnings
    assert "has no value labels" in refused(write("d.csv", "y\n1\n2\n"), DESCRIBE, line)


def test_ranks_of_a_nominal_variable_and_a_label_in_another_case():
    frame = pl.DataFrame({"q": [1.0, 2, 3, 9] * 2, "y": [1.0, 3, 4, 6, 2, 2, 5, 5]})
    labels = {"q": {1: "red", 2: "blue", 3: "green", 9: "Refused"}}
    pyreadstat.write_sav(frame, "d.sav", variable_value_labels=labels, variable_measure={"q": "nominal"})
    ranks = {"type": "correlation", "method": "spearman", "columns": "[q, y]"}
    found = analysed("d.sav", ranks, "missing: {q: [refused]}")
    assert warned(found, "nominal") and warned(found, "'Refused'", "'refused'")
    found = analysed("d.sav", ranks, f"{advice('missing', found.warnings)}\n    {advice('types', found.warnings)}")
    assert row(found, "correlations")["n"] == 6 and not warned(found, "nominal") and not warned(found, "Refused")
