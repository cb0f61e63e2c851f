"""Made-up tables in the formats that are not plain text."""

import datetime
import json
import sys

import pandas as pd
import polars as pl
import pyreadstat
import pytest
import xlsxwriter
import xlwt

from statspec.pipelines import InputError, run
from support import columns, read, results, step, write

pytestmark = pytest.mark.usefixtures("folder")
TABLE = {"site": ["Zürich", "Bern", "Bern"], "mass": [1 / 3, None, 1.23456789012e-11], "n": [12, 35, 7]}
ROWS = [list(TABLE), *zip(*TABLE.values(), strict=True)]
FRAME = pl.DataFrame(TABLE)


def workbook(**sheets):
    with xlsxwriter.Workbook("d.xlsx", {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, cells in enumerate(rows):
                sheet.write_row(number, 0, cells)
    return "d.xlsx"


def old_workbook():
    book = xlwt.Workbook()
    sheet = book.add_sheet("one")
    for number, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            sheet.write(number, column, cell)
    book.save("d.xls")


WRITERS = {
    "d.xlsx": lambda: workbook(
        cover=[["Exported today"]], data=[[], [None, "A title"], [], *([None, *cells] for cells in ROWS)]
    ),
    "d.xls": old_workbook,
    "d.ods": lambda: pd.DataFrame(TABLE).to_excel("d.ods", index=False),
    "d.parquet": lambda: FRAME.write_parquet("d.parquet"),
    "d.json": lambda: write("d.json", json.dumps({"count": 3, "data": FRAME.to_dicts()}, indent=1)),
    "columns.json": lambda: write("columns.json", json.dumps(TABLE)),
    "d.jsonl": lambda: FRAME.write_ndjson("d.jsonl"),
    "d.sav": lambda: pyreadstat.write_sav(FRAME, "d.sav"),
    "d.dta": lambda: pyreadstat.write_dta(FRAME, "d.dta"),
    "d.xpt": lambda: pyreadstat.write_xport(FRAME, "d.xpt"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats_keep_every_digit(name):
    WRITERS[name]()
    found = columns(read(name))
    assert found == TABLE | {"mass": [mass and pytest.approx(mass, rel=1e-15, abs=0) for mass in TABLE["mass"]]}


def test_sheets():
    path = workbook(May=ROWS, June=[["x", "y"], [1, 2], [3, 4]])
    assert "'June'" in read(path).warnings[0]
    assert columns(read(path, sheet="june")) == columns(read(path, sheet=2)) == {"x": [1, 3], "y": [2, 4]}
    with pytest.raises(InputError, match="Did you mean 'June'"):
        read(path, sheet="Juni")


def test_workbook_cells_of_mixed_kinds():
    day = datetime.date(2024, 2, 1)
    found = read(
        workbook(one=[[], ["day", "y", "typed"], [day, 1.234, "1,5"], [day, "2.5", "1.200,5"], [day, "lost", "2"]])
    )
    assert columns(found)["day"] == [day] * 3 and columns(found)["typed"] == [1.5, 1200.5, 2]
    with pytest.raises(InputError, match=r"d.xlsx:5: column 'y'.*'lost'"):
        found.numbers("y")


def test_numbers_typed_as_text_beside_decimal_commas_are_not_guessed():
    found = read(workbook(one=[["a", "b", "stored"], ["1,5", "1.200", 1.234], ["2,5", "35", 2.345]]))
    assert columns(found)["stored"] == [1.234, 2.345]
    with pytest.raises(InputError, match="ambiguous"):
        found.numbers("b")


def test_spss_labels_become_levels_and_user_missing_codes_missing():
    frame = pl.DataFrame({"dose": [3.0, 1, 2, 9, 1, 2, 3], "y": [1.0, 2, 3, 4, -99, 6, 9]})
    labels = {"dose": {1: "low", 2: "mid", 3: "high", 9: "refused"}}
    pyreadstat.write_sav(frame, "d.sav", variable_value_labels=labels, missing_ranges={"dose": [9], "y": [-99]})
    steps = {
        "it": {"type": "anova", "data": "d", "response": "y", "factors": "dose"},
        "both": {"type": "check", "data": "d", "where": "dose = 'high'", "expect": "dose > 2"},
    }

    found = run({"data": {"d": "d.sav"}, "steps": steps})
    assert found.status == "ok" and found.steps["it"].tables["means"].select("level", "n").rows() == [
        ("low", 1),
        ("mid", 2),
        ("high", 2),
    ]


def test_a_missing_extra_gives_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match=r"pip install .*\[spss\]"):
        read(write("d.sas7bdat", b"\0" * 100))


@pytest.mark.parametrize("name", ["d.sav", "d.sas7bdat", "d.parquet", "d.xlsx"])
def test_damaged_files(name):
    with pytest.raises(InputError, match=name):
        read(write(name, b"PK\x03\x04 broken" if name == "d.xlsx" else b"broken" * 100))


def test_json_records_may_differ_and_nest():
    text = '{"a": 1, "b": {"c": "x"}}\n\n{"a": 2.5, "d": true}\n'
    assert columns(read(write("d.jsonl", text))) == {"a": [1, 2.5], "b.c": ["x", None], "d": [None, "true"]}


def test_frames_keep_their_categories_and_their_text():
    dose = pd.Categorical(["low", "high", None, "low", "high"], ["low", "high"])
    frame = pd.DataFrame({"dose": dose, "code": list("12321"), "y": [1, 2, 3, float("nan"), 4], "z": [2, 1, 4, 3, 6]})
    assert step("anova", frame, response="z", factors="dose").tables["means"]["level"].to_list() == ["low", "high"]
    assert "code=2" in step("regression", frame, response="z", predictors="code").tables["coefficients"]["term"]
    assert results({"it": {"type": "describe", "data": "d"}}, FRAME.lazy()).status == "ok"
