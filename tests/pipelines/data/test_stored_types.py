"""Values that a format stores with a type keep it. The data are made up, and expected values worked out by hand."""

import json
from datetime import time, timedelta

import polars as pl
import pytest

from statspec.pipelines import InputError, run
from support import columns, read, results, row, step, warned, write

pytestmark = pytest.mark.usefixtures("folder")


def from_json(values, **options):
    return read(write("d.json", json.dumps([{"y": value} for value in values])), **options)


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_a_stored_number_is_never_read_again_as_text(options):
    values = [1.234, 3.125, 2.375, "2,5", None]
    assert from_json(values, **options).numbers("y").to_list() == [1.234, 3.125, 2.375, 2.5, None]
    spec = {"data": {"d": {"columns": {"y": values}, **options}}, "steps": {"it": {"type": "describe", "data": "d"}}}
    assert row(run(spec).steps["it"], "summary")["mean"] == pytest.approx(2.3085)


def test_the_stated_decimal_mark_is_for_the_text_alone():
    assert columns(from_json([1.125, "1.125"], decimal=","))["y"] == [1.125, 1125]
    assert columns(from_json([1.125, "1.125"]))["y"] == [1.125, 1.125]


def test_stored_numbers_do_not_settle_a_doubtful_comma_in_silence():
    with pytest.raises(InputError, match="'1,234', which is ambiguous"):
        from_json([1.5, 2.5, "1,234"]).numbers("y")
    column = from_json([950.5, 870, "1,234"]).column("y")
    assert column.values.to_list() == [950.5, 870, 1234] and "`decimal" in column.warnings[0]
    with pytest.raises(InputError, match="mixes percentages"):
        from_json([50, "25%"]).numbers("y")


TIMED = pl.DataFrame(
    {
        "took": [timedelta(hours=hours) for hours in (6, 6, 12, 12, 72, 72)],
        "at": [time(8), time(8), time(8), time(9, 30, 0, 500), time(9, 30, 0, 500), None],
        "y": [1.0, 2, 2, 3, 12, 13],
    }
).with_columns(pl.col("took").dt.cast_time_unit("ms"))


def test_durations_are_numbers_of_days_and_say_so():
    found = step("describe", TIMED)
    assert row(found, "summary", name="took")["mean"] == 1.25 and warned(found, "'took'", "in days", "hours()")
    assert found.tables["counts"]["level"].to_list() == ["08:00:00", "09:30:00.000500"]
    slope = row(step("regression", TIMED, response="y", predictors="took"), "coefficients", term="took")
    assert slope["estimate"] == pytest.approx(4)


def test_durations_and_times_of_day_as_groups_in_checks_and_stacked():
    found = results(
        {
            "groups": {"type": "describe", "data": "d", "columns": "y", "by": "took"},
            "check": {"type": "check", "data": "d", "expect": "hours(took) < 24"},
            "twice": {"type": "transform", "data": "d", "derive": {"again": "took"}},
            "long": {"type": "transform", "data": "twice", "to_long": {"columns": ["took", "again"]}},
            "mixed": {"type": "transform", "data": "d", "to_long": {"columns": ["took", "at"]}},
            "mean": {"type": "describe", "data": "long", "columns": "value"},
        },
        TIMED,
    ).steps
    assert found["groups"].tables["summary"]["took"].to_list() == ["6:00:00", "12:00:00", "3 days, 0:00:00"]
    assert found["check"].tables["offending"].select("took", "at").row(0) == ("3 days, 0:00:00", "09:30:00.000500")
    assert row(found["mixed"], "columns", name="value")["type"] == "text"
    assert row(found["mean"], "summary")["mean"] == 1.25
