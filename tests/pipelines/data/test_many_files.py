"""A pattern or a list as `path`, on made-up files."""

import gzip
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statspec.pipelines import InputError, run
from statspec.pipelines.data import reading
from statspec.pipelines.data.source import Source
from statspec.pipelines.errors import OptionError
from support import columns, command, problems, strict_json, write

pytestmark = pytest.mark.usefixtures("folder")


def read(path="raw/*", **options):
    return reading.read_source("d", Source(path=path, **options), Path())


def files(**texts):
    for name, text in texts.items():
        write(f"raw/{name}.csv", text)


def test_files_are_stacked_by_name_in_sorted_order():
    files(b="RT ,trial\n3,1\n", a="trial,rt\n1,5\n2,6.5\n", **{".hidden": "x\n1\n", "~$a": "x\n1\n"})
    expected = {"file": ["a", "a", "b"], "trial": [1, 2, 1], "rt": [5, 6.5, 3]}
    for path in (
        "raw/*.csv",
        "**/?.csv",
        "raw\\[ab].csv",
        ["raw/b.csv", "raw/*.csv"],
        str(Path("raw/*.csv").absolute()),
    ):
        found = read(path, file_column="file")
        assert columns(found) == expected and not found.warnings
    assert found.file == "*.csv" and found.place(2) == "b.csv:2"


def test_a_file_of_that_literal_name_wins():
    files(a1="x\n1\n", **{"a[1]": "x\n2\n"})
    assert columns(read("raw/a[1].csv", file_column="f")) == {"f": ["a[1]"], "x": [2]}


def test_a_file_that_differs_is_named():
    files(a="x,y\n1,2\n", b="x,why\n3,4\n", c="x,y\n5,6\n")
    found = read()
    assert columns(found) == {"x": [1, 3, 5], "y": [2, None, 6], "why": [None, 4, None]}
    assert found.warnings[0].startswith("raw/b.csv: unlike raw/a.csv, this file lacks 'y' and has 'why'.")
    files(people="id,age\n1,30\n")
    with pytest.raises(InputError, match=r"raw/people\.csv: it has none of the columns of raw/a\.csv"):
        read()


def test_formats_and_decimal_marks_may_differ():
    files(a="g,y,day\np,1.234,2024-01-05\n", b="g;y;day\nq;2,125;2024-01-06\nq;0,5;2024-01-06\n")
    write("raw/c.csv.gz", gzip.compress(b"y,g\n7,r\n"))
    stored = pl.DataFrame({"y": pl.Series([0.1], dtype=pl.Float32), "day": pl.Series(["2024-01-07"]).str.to_date()})
    stored.write_parquet("raw/d.parquet")
    stored.with_columns(y=9.875).write_excel("raw/e.xlsx")
    found = read(file_column="file")
    assert columns(found)["y"] == [1.234, 2.125, 0.5, 7, 0.1, 9.875] and columns(found)["file"] == list("abbcde")
    assert [day and day.day for day in columns(found)["day"]] == [5, 6, 6, None, 7, 7]


def test_a_number_that_one_file_leaves_in_doubt_is_not_settled_by_another():
    files(a='g,y\np,1.5\np,"2,000.25"\n', b="g;y\nq;2,125\n")
    with pytest.raises(InputError, match=r"raw/b\.csv:2: column 'y'"):
        read().numbers("y")


def test_a_type_comes_from_all_the_files():
    files(a="day,id\n01/02/2024,7\n", b="day,id\n25/02/2024,007\n")
    assert [day.month for day in columns(read())["day"]] == [2, 2] and columns(read())["id"] == ["7", "007"]


def test_file_names_stay_text_and_apart():
    files(NA="x\n1\n", **{"99": "x\n2\n", "1.10": "x\n3\n"})
    assert columns(read(file_column="f", missing=[99]))["f"] == ["1.10", "99", "NA"]
    for folder in ("p1", "p2"):
        write(f"deep/{folder}/trials.csv", f"x\n{folder[1]}\n")
    assert columns(read("deep/*/trials.csv", file_column="f"))["f"] == ["p1/trials", "p2/trials"]
    with pytest.raises(OptionError, match="already have a column 'X'"):
        read(file_column="X")
    write("raw/NA.txt", "x\n1\n")
    with pytest.raises(InputError, match="have one name"):
        read(file_column="f")


SPEC = "data: {d: {path: %s, file_column: id}}\nsteps: {it: {type: describe, data: d, columns: x, by: id}}"


def test_mistakes_name_the_file():
    files(a="x\n1\n2\n3\n", b="x\n4\nlost\n5\n")
    assert problems(SPEC % "raw/*.tsv")[0].endswith("no file matches 'raw/*.tsv'. That folder has 'raw/a.csv'.")
    assert "write 'raw/*.csv'" in problems(SPEC % "raw/")[0]
    assert problems(SPEC % "raw/*.csv")[0].startswith("raw/b.csv:3: column 'x'")
    files(b="x\n1\n2\n3\n")
    warnings = run(write("spec.yaml", SPEC % "raw/*.csv")).steps["it"].warnings
    assert warnings[0].startswith("raw/b.csv: this file is the same, byte for byte, as raw/a.csv")
    check = {"type": "check", "data": "d", "expect": "x < 3"}
    offending = run({"data": {"d": "raw/*"}, "steps": {"it": check}}).steps["it"].tables["offending"]
    assert offending.select("path", "line").rows() == [("raw/a.csv", 4), ("raw/b.csv", 4)]


def test_the_cache_sees_files_added_renamed_changed_and_removed():
    def means():
        command("run", "spec.yaml", "--format", "json")
        rows = strict_json("reports/spec/results.json")["steps"]["it"]["tables"]["summary"]
        return {row["id"]: row["mean"] for row in rows}

    write("spec.yaml", SPEC % "raw/*.csv")
    files(a="x\n1\n3\n")
    assert means() == {"a": 2}
    Path("raw/a.csv").rename("raw/c.csv")
    assert means() == {"c": 2}
    files(b="x\n5\n7\n")
    assert means() == {"b": 6, "c": 2}
    files(b="x\n5\n9\n")
    assert means() == {"b": 7, "c": 2}
    Path("raw/c.csv").unlink()
    assert means() == {"b": 7}


PLAIN = "trial,arm,rt\n1,a,412.5\n2,b,398.25\n3,a,405.75\n4,b,399.5\n"
ODD = [
    *(PLAIN + end for end in ("Mean,,404\n", ",,1616\n", "5,a,1616\n", "\nsaved on Monday\n", "5,a\n", '5,"a,3\n')),
    *(PLAIN + end for end in ("5,a,NA\n", "5,a,lost\n", "trial,arm,rt\n5,a,7\n", '5,a,"4,5"\n', "5,a,7,8\n", "5,é,\n")),
    *("Session 2\n" + PLAIN, PLAIN.replace("\n1,", "\n#,,ms\n1,"), PLAIN.replace("\n", "\r\n"), "\ufeff" + PLAIN),
    *(PLAIN.replace(",", ";").replace(".", ","), PLAIN.replace("\n3", "\n\n3"), PLAIN[:23], PLAIN[:13]),
]


@settings(max_examples=10)
@given(st.lists(st.sampled_from(ODD), min_size=2, max_size=2))
def test_reading_in_batches_changes_nothing(odd):
    def outcome():
        try:
            found = read()
        except InputError as error:
            return str(error)
        return columns(found), [found.place(row) for row in range(found.height)], found.warnings, found.reading

    files(**{f"p{number:02}": text for number, text in enumerate([PLAIN] * 4 + odd + [PLAIN] * 4)})
    together = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading, "read_batches", lambda *arguments: ())
        assert outcome() == together
