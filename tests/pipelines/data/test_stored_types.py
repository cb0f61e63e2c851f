"""Values that a format stores with a type keep it. The data are made up, and expected values worked out by hand."""

import gzip
import json
import lzma
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statspec.pipelines import InputError, run
from statspec.pipelines.data.reading import from_frame
from statspec.pipelines.data.source import Source
from support import ROOT, columns, read, refusal, results, row, step, warned, write

pytestmark = pytest.mark.usefixtures("folder")
AWKWARD = ROOT / "tests/awkward"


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


def test_four_byte_doses_from_stata():
    steps = {
        "low": {"type": "transform", "data": "d", "filter": "dose <= 0.2"},
        "groups": {"type": "anova", "data": "d", "response": "y", "factors": "dose"},
    }
    found = run({"data": {"d": str(AWKWARD / "float.dta")}, "steps": steps}).steps
    assert row(found["low"], "rows")["after"] == 4
    assert found["groups"].tables["means"]["level"].to_list() == ["0.1", "0.2", "0.3"]


def values_of(values, **options):
    return from_frame("d", {"x": values}, Source(path="d", **options)).column("x").values.to_list()


@pytest.mark.parametrize("width", ["float16", "float32"])
def test_narrow_floats_keep_their_decimal_value(width):
    array = np.array([0.1, np.nan, 3.3, -99.9], width)
    pl.DataFrame({"x": array}).write_parquet("d.parquet")
    expected = [0.1, None, 3.3, None]
    assert columns(read("d.parquet", missing=[-99.9]))["x"] == expected
    for values in (array, list(array), pl.Series(array), pd.Series(array), pd.Series(list(array), dtype=object)):
        assert values_of(values, missing=[-99.9]) == expected
    assert values_of(array, types={"x": "text"}) == ["0.1", None, "3.3", "-99.9"]


def test_narrow_floats_in_pandas_own_types():
    assert values_of(pd.Series([0.1, None], dtype="Float32")) == [0.1, None]
    assert values_of(pd.Series(np.float32([0.1, np.nan])).astype("category")) == ["0.1", None]


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(-999_999, 999_999), st.integers(-20, 1) | st.integers(16, 20)), min_size=1))
def test_any_six_digits_survive_four_bytes(parts):
    typed = [float(f"{digits}e{exponent}") for digits, exponent in parts]
    assert values_of(np.float32(typed)) == typed


def test_whole_numbers_in_narrow_floats_are_exact():
    array = np.float32([123456792, 0.1, 99999999])
    for values in (array, [*array, None]):
        assert values_of(values)[:2] == [123456792, 0.1]
    assert values_of(array, missing=[99999999])[2] is None and values_of(np.float16([65504])) == [65504]


def test_codes_for_missing_among_times_and_dates_of_spss():
    frame = pl.DataFrame({"t": [3600.0, -99, 999], "day": [86_400.0 * 160_000, -99, 999]})
    pyreadstat.write_sav(frame, "d.sav", variable_format={"t": "TIME8", "day": "DATE11"})
    day = date(1582, 10, 14) + timedelta(160_000)
    assert columns(read("d.sav", missing=[-99, 999])) == {"t": [time(1), None, None], "day": [day, None, None]}


def test_a_timestamp_that_is_shown_as_a_time_is_no_duration():
    stamps = [datetime(2024, 1, 1, 8), datetime(2024, 1, 2, 9, 30)]
    frame = pl.DataFrame({"t": [(each - datetime(1960, 1, 1)).total_seconds() * 1000 for each in stamps]})
    pyreadstat.write_dta(frame, "d.dta", variable_format={"t": "%tcHH:MM"})
    column = read("d.dta").column("t")
    assert column.values.to_list() == [time(8), time(9, 30)] and "`date`" in column.warnings[0]
    assert columns(read("d.dta", types={"t": "date"}))["t"] == stamps


def test_short_sas_numbers():
    typed = [0.1, -2.37, 8191, None, 1234.5]
    pyreadstat.write_xport(pl.DataFrame({"x": typed}), "d.xpt", file_format_version=5)
    content = bytearray(Path("d.xpt").read_bytes())
    content[content.index(b"NAMESTR HEADER") + 65] = 4  # The variable's LENGTH.
    start = content.index(b"OBS     HEADER") + 60
    rows = b"".join(content[at : at + 4] for at in range(start, start + 40, 8))
    write("d.xpt", bytes(content[:start]) + rows.ljust(80))
    assert columns(read("d.xpt"))["x"] == typed


@pytest.mark.parametrize(
    ("first", "dtype"),
    [
        (2**53, pl.Int64),
        (2**63 - 3, pl.Int64),
        (2**64 - 3, pl.UInt64),
        (10**30, pl.Int128),
        (Decimal(10**25), pl.Decimal(38, 0)),
        (Decimal("12345678901234567890.25"), pl.Decimal(38, 4)),
        (2**200, None),
    ],
)
def test_wide_numbers_keep_their_identity(first, dtype):
    ids = [first + step for step in (0, 0, 1, 1, 2, 2)]
    data = {"id": pl.Series(ids, dtype=dtype) if dtype else ids, "y": [1, 2, 4, 6, 7, 9]}
    assert step("anova", data, response="y", factors="id").tables["means"]["level"].to_list() == list(
        map(str, ids[::2])
    )
    assert row(step("describe", data), "summary", name="id")["mean"] == pytest.approx(float(first))
    assert step("check", data, expect="count(DISTINCT id) = 3").status == "ok"


def test_a_long_code_for_missing_spares_its_neighbours():
    assert values_of([2**60, 2**60 + 1], missing=[2**60]) == [None, 2**60 + 1]
    assert values_of([2**70, 2**70 + 1], missing=[2**70]) == [None, str(2**70 + 1)]


def test_decimals_of_ordinary_size_are_plain_numbers():
    assert values_of(pl.Series([Decimal("1.10"), Decimal("100.00"), Decimal(0), None])) == [1.1, 100, 0, None]


def test_a_numpy_integer_does_not_truncate_the_rest():
    assert row(step("describe", {"y": [np.int64(1), 2.9, 3.9]}), "summary")["mean"] == pytest.approx(2.6)


CELLS = [
    *((each, 1) for each in (1, True, np.True_, np.int8(1), np.uint64(1), Fraction(1), np.array(1))),
    *((each, 2.9) for each in (2.9, np.float32(2.9), np.longdouble(2.9), Decimal("2.90"), Fraction(29, 10))),
    *((each, None) for each in (None, np.nan, np.float32("nan"), Decimal("NaN"), pd.NA, pd.NaT, np.ma.masked)),
    (300, 300),
]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(CELLS), min_size=1, max_size=5), st.sampled_from([list, tuple, iter, "pandas", "polars"])
)
def test_any_mix_of_python_numbers(pairs, holder):
    holders = {"pandas": partial(pd.Series, dtype=object), "polars": partial(pl.Series, dtype=pl.Object)}
    values = holders.get(holder, holder)([cell for cell, _ in pairs])
    numbers = from_frame("d", {"x": values}, Source(path="d")).numbers("x")
    assert numbers.to_list() == [number for _, number in pairs]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.ma.array([1.5, 9, 2], mask=[0, 1, 0]), [1.5, None, 2]),
        (pd.Series([1, None], dtype="Int64"), [1, None]),
        (pd.Series([True, None], dtype="boolean"), [True, None]),
        ([1.234, "2,5", "NA"], [1.234, 2.5, None]),
        (["a", np.nan, np.str_("b"), 1], ["a", None, "b", "1"]),
        ([1, date(2024, 1, 31), 2j], ["1", "2024-01-31", "2j"]),
        ([date(2024, 1, 31), np.datetime64("2024-01-31T08")], [datetime(2024, 1, 31), datetime(2024, 1, 31, 8)]),
        (np.array([25, "NaT"], "m8[h]"), [timedelta(hours=25), None]),
        (pd.Series(pd.to_timedelta(["25h", None])), [timedelta(hours=25), None]),
    ],
)
def test_other_python_columns(values, expected):
    assert values_of(values) == expected


def test_a_word_among_python_numbers_is_reported():
    assert "row 3: column 'y' should hold numbers but has 'lost'" in refusal(
        "describe", {"y": [np.int64(1), 2.5, "lost"]}, columns="y"
    )


@pytest.mark.parametrize(
    ("name", "shown_as", "unit"), [("d.sav", "TIME8", 3600), ("d.dta", "%tcHH:MM", 3.6e6), ("d.xpt", "TIME8.", 3600)]
)
def test_times_past_midnight_are_durations(name, shown_as, unit):
    frame = pl.DataFrame({"race": [25.0, -1.5, None], "short": [6.0, 12, 18]}) * unit
    writer = {"d.sav": pyreadstat.write_sav, "d.dta": pyreadstat.write_dta, "d.xpt": pyreadstat.write_xport}[name]
    writer(frame, name, variable_format={"race": shown_as, "short": shown_as})
    found = read(name)
    assert columns(found) == {
        "race": [timedelta(hours=25), timedelta(hours=-1.5), None],
        "short": [time(6), time(12), time(18)],
    }
    assert found.numbers("short").to_list() == [0.25, 0.5, 0.75]
    assert read(name, types={"short": "number"}).column("short").kind == "duration"


# In Berlin the clocks went back from 03:00 to 02:00 on that day.
ZONED = ["2024-10-27 02:30:00+02:00", "2024-10-27 02:30:00+01:00"]
STAMPS = [datetime.fromisoformat(each) for each in ZONED]


@pytest.mark.parametrize(
    ("values", "types"),
    [
        (ZONED, {}),
        ([each.replace(" ", "T") for each in ZONED], {"x": "date"}),
        (ZONED, {"x": "%Y-%m-%d %H:%M:%S%z"}),
        (STAMPS, {}),
        (pl.Series(STAMPS).dt.convert_time_zone("Europe/Berlin"), {}),
        (pd.Series(pd.to_datetime(ZONED, utc=True)).dt.tz_convert("Europe/Berlin"), {}),
    ],
)
def test_times_with_a_zone_keep_their_clock_and_their_instant(values, types):
    column = from_frame("d", {"x": values}, Source(path="d", types=types)).column("x")
    assert column.values.to_list() == [datetime(2024, 10, 27, 2, 30)] * 2
    assert column.instants.to_list() == [datetime(2024, 10, 27, 0, 30), datetime(2024, 10, 27, 1, 30)]
    assert [level.replace("T", " ") for level in column.categories()[1]] == ZONED


def test_zones_in_text():
    found = read(
        write(
            "d.csv",
            "a,b,c\n2024-01-31 08:00Z,2024-01-31 08:00Z,2024-01-31T08:00:00\n"
            "2024-01-31 08:00 -0330,2024-01-31 09:00,\n",
        )
    )
    assert found.column("a").instants.to_list() == [datetime(2024, 1, 31, 8), datetime(2024, 1, 31, 11, 30)]
    assert found.column("b").instants is None and "others without" in found.column("b").warnings[0]
    assert columns(found)["c"] == ["2024-01-31T08:00:00", None]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("d.pzfx", b'<?xml version="1.0"?>\n<GraphPadPrismFile xmlns="x">\n<Table/>', "Prism"),
        ("d.txt", b'\xef\xbb\xbf<?xml version="1.0"?>\n<GraphPadPrismFile>', "Prism"),
        ("d.pzf", b"PCFFGRA4\0\0", "Prism"),
        ("d.prism", b"PK\3\4\0\0", "Prism"),
        ("d.omv", b"PK\3\4\0\0", "jamovi"),
        ("d.jasp", b"PK\3\4\0\0", "JASP"),
        ("d.rds", gzip.compress(b"X\n\0\0\0\3\0\4", mtime=0), "write.csv"),
        ("d.RData", lzma.compress(b"RDX3\nX\n\0\0\0\3"), "write.csv"),
        ("d.mat", b"MATLAB 5.0 MAT-file, Platform: GLNXA64", "MATLAB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_programs_files_are_named(name, content, words):
    with pytest.raises(InputError, match=f"(?i){name}: this is .*{words}") as caught:
        read(write(name, content))
    assert "csv" in str(caught.value).lower()


def test_a_table_of_text_may_have_any_suffix():
    assert columns(read(write("d.mat", "a,b\n1,2\n3,4\n"))) == {"a": [1, 3], "b": [2, 4]}


def test_a_year_of_two_digits_is_not_read_as_the_first_century(folder):
    with pytest.raises(InputError, match=r"d.csv:2: .*Write %y"):
        read(write("d.csv", "day,y\n31/01/24,1\n"), types={"day": "%d/%m/%Y"})


def test_series_with_different_indexes():
    x, source = pd.Series([1, 2, 3]), Source(path="d")
    assert warned(from_frame("d", {"x": x, "y": x[::-1]}, source), "'x' and 'y'", "by position")
    assert not from_frame("d", {"x": x, "y": x * 2, "z": [1, 2, 3]}, source).warnings


def test_a_code_among_the_durations_of_a_frame():
    data = {"x": [timedelta(seconds=each) for each in (30, -99)]}
    (warning,) = from_frame("d", data, Source(path="d", missing=[-99])).column("x").warnings
    assert values_of(data["x"], missing=[warning.split('"')[1]]) == [timedelta(seconds=30), None]


def test_json_as_pandas_writes_it():
    frame = pd.DataFrame({"g": ["a", "b"], "y": [1.5, None]}, index=[7, 3])
    for orient in ("columns", "index"):
        assert columns(read(write("d.json", frame.to_json(orient=orient)))) == {"g": ["a", "b"], "y": [1.5, None]}
    assert warned(read(write("d.json", frame.set_index("g").to_json())), 'orient="records"')
    with pytest.raises(InputError, match='orient="records"'):
        read(write("d.json", frame.to_json(orient="split")))
