"""Made-up tables, written as people write them. Each must give the same table as the clean one."""

import contextlib
import datetime
import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statspec.pipelines import InputError, run
from statspec.pipelines.errors import OptionError
from support import columns, problems, read, row, warned, write

pytestmark = pytest.mark.usefixtures("folder")

CLEAN = "site,mass,n\nZürich,1.5,1200\nGenève,-2.25,35\nBern,1234.5,7\n"
TABLE = {"site": ["Zürich", "Genève", "Bern"], "mass": [1.5, -2.25, 1234.5], "n": [1200, 35, 7]}
HEADER, BODY = CLEAN.split("\n", 1)
FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "decomposed": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", " ", ", ", " | ")},
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "aligned": "site     mass    n\n------ ------ ----\nZürich    1.5 1200\nGenève  -2.25   35\nBern   1234.5    7\n",
    "aligned decimal commas": "site mass n\nZürich 1,5 1200\nGenève -2,25 35\nBern 1234,5 7\n",
    "decimal commas": "site;mass;n\nZürich;1,5;1.200\nGenève;-2,25;35\nBern;1.234,5;7\n",
    "quoted decimal commas": 'site,mass,n\nZürich,"1,5",1200\nGenève,"-2,25",35\nBern,"1234,5",7\n',
    "thousands": 'site,mass,n\nZürich,1.5,"1,200"\nGenève,−2.25,35\nBern,"1,234.5",7\n',
    "spaced thousands": "site;mass;n\nZürich;1,5;1\u00a0200\nGenève;-2,25;35\nBern;1 234,5;7\n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "title": "Field survey\n\n" + CLEAN,
    "padded title": "Survey, 2024,,\n,,\n" + CLEAN,
    "settings above": "# exported\nOperator:,Kim\nRuns:,3\n\n" + CLEAN,
    "empty lines": "\n,site,,mass,n,\n,,,,,\n,Zürich,,1.5,1200,\n\n,Genève,,-2.25,35,\n,Bern,,1234.5,7,\n,,,,,\n",
    "padded cells": ' site , mass ,n\n "Zürich", 1.5 ,1200\nGenève\u00a0,-2.25,35 \nBern,1234.5,7\n',
    "repeated header": CLEAN.replace("Bern", HEADER + "\nBern"),
    "units row": f"{HEADER}\n,(g),count\n{BODY}",
    "survey": f'{HEADER}\nWhere?,How heavy?,How many?\n"{{""ImportId"":""a""}}","{{""ImportId"":""b""}}",x\n{BODY}',
    "footnote": CLEAN + "\nSource: made up for this test\n",
    "trailing separators": HEADER + "\n" + BODY.replace("\n", ",\n"),
}


def one_column(*cells, **options):
    return read(write("d.csv", "x\tother\n" + "".join(f"{cell}\tz\n" for cell in cells)), **options)


@pytest.mark.parametrize("form", FORMS)
def test_forms(form):
    content = FORMS[form]
    assert columns(read(write("d.csv", content if isinstance(content, bytes) else content.encode()))) == TABLE


@pytest.mark.parametrize(
    "text", ['"","a","b"\n"1",5,6\n"2",7,8\n', '"a" "b"\n"1" 5 6\n"2" 7 8\n', "a\tb\nr1\t5\t6\nr2\t7\t8\n"]
)
def test_rs_row_names(text):
    found = columns(read(write("d.txt", text)))
    assert list(found) == ["column_1", "a", "b"] and found["a"] == [5, 7]


def test_aligned_columns_with_spaces_and_blanks():
    text = "full name    age  score\nAda King      36    9.5\nAlan Kay            7.0\nGrace Lee     45    8.0\n"
    assert columns(read(write("d.txt", text))) == {
        "full name": ["Ada King", "Alan Kay", "Grace Lee"],
        "age": [36, None, 45],
        "score": [9.5, 7, 8],
    }


@pytest.mark.parametrize(
    ("text", "values"),
    [("x\n1,5\n2,25\n", [1.5, 2.25]), ("x\nAda King\nAlan\n", ["Ada King", "Alan"]), ("x\n1\n\n3\n", [1, 3])],
)
def test_a_single_column(text, values):
    assert columns(read(write("d.csv", text))) == {"x": values}


def test_a_code_page_is_chosen_by_the_specs_names_and_can_be_set():
    path = write("d.csv", "вес,город\n1,Омск\n2,Тула\n".encode("cp1251"))
    assert columns(read(path, ["город"])) == {"город": ["Омск", "Тула"]}
    assert "set `encoding`" in read(path).warnings[0] and not read(path, encoding="cp1251").warnings


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        (["", "NA", "N/A", "#N/A", "NaN", ".", "2"], {}, [None] * 6 + [2]),
        (["", "NA", "#N/A", "N/A", "NaN", ".", "None"], {}, [None] * 3 + ["N/A", "NaN", ".", "None"]),
        (["NA", "EU", "?"], {"missing": ["?"]}, ["NA", "EU", None]),
        (["-99.0", "1", "lost"], {"missing": [-99, "lost"]}, [None, 1, None]),
        (["#DIV/0!", "1", "#REF!"], {}, [None, 1, None]),
        (["12.5%", "7 %", "0"], {}, [0.125, 0.07, 0]),
        (["1,234", "5"], {"decimal": ","}, [1.234, 5]),
        (["1,234", "5"], {"decimal": "."}, [1234, 5]),
        (["1.234", "5"], {"decimal": ","}, [1234, 5]),
        (["1,234,567", "1,234"], {}, [1234567, 1234]),
        (["1"] * 2000 + ["2.5"], {}, [1] * 2000 + [2.5]),
        (["007", "12"], {}, ["007", "12"]),
        (["007", "12"], {"types": {"x": "number"}}, [7, 12]),
        (["1.10", "1.1"], {"types": {"X": "text"}}, ["1.10", "1.1"]),
        (["12345678901234567890", "12345678901234567891"], {}, ["12345678901234567890", "12345678901234567891"]),
    ],
)
def test_values(cells, options, values):
    assert columns(one_column(*cells, **options))["x"] == values


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["1,234", "5"], "d.csv:2: .*ambiguous.*decimal"),
        (["5"] * 600 + ["1,234"], "d.csv:602: .*ambiguous"),
        (["1.5", "2.5", "3,5"], "d.csv:4: .*decimal mark"),
        (["5%", "0.3"], "mixes percentages"),
        (["1", "-Inf"], "d.csv:3: .*infinite"),
        (["1", "2", "<0.5"], "plain number"),
    ],
)
def test_what_cannot_be_a_number_is_named(cells, cause):
    with pytest.raises(InputError, match=cause):
        one_column(*cells).numbers("x")


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (["2024-02-01", "2024-03-20"], {}),
        (["01/02/2024", "20/03/2024"], {}),
        (["2/1/2024", "3/20/2024"], {}),
        (["1 Feb 2024", "20 Mar 2024"], {}),
        (["01.02.24", "20.03.24"], {"types": {"x": "%d.%m.%y"}}),
        (["45323", "2024-03-20"], {"types": {"x": "date"}}),
    ],
)
def test_dates(cells, options):
    assert columns(one_column(*cells, **options))["x"] == [datetime.date(2024, 2, 1), datetime.date(2024, 3, 20)]


def test_dates_filter_and_group_but_day_and_month_are_never_guessed():
    spec = """
        data: {d: d.csv}
        steps:
          late: {type: transform, data: d, filter: day > '2024-01-15'}
          it: {type: describe, data: late, by: day}
    """
    write("d.csv", "day,y\n2024-01-02,1\n2024-02-01,2\n2024-02-01,4\n")
    assert row(run(write("s.yaml", spec)).steps["it"], "summary", day="2024-02-01")["mean"] == 3
    write("d.csv", "day,y\n01/02/2024,1\n02/01/2024,2\n")
    assert "%d/%m/%Y" in problems(spec)[0]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a,b\nx,y\n" + CLEAN, {"header_row": 3}),
        (f"{HEADER}\nwhere,-,-\n{BODY}", {"skip_rows": 1}),
        (CLEAN + "x\ny,z\n1,2,3,4\n", {"skip_rows": ["5-end"]}),
        (CLEAN + "Total,1233.75,1242\n", {"skip_rows": [5]}),
        (CLEAN.replace(",", "~"), {"separator": "~"}),
    ],
)
def test_each_guess_can_be_set(text, options):
    found = read(write("d.csv", text), **options)
    assert columns(found) == TABLE and not found.warnings


def test_no_header():
    path = write("d.csv", "1,2\n3,4\n")
    assert "header_row: 0" in read(path).warnings[0]
    assert columns(read(path, header_row=0)) == {"column_1": [1, 3], "column_2": [2, 4]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN + "Basel,1,5,9\n", "d.csv:5: this row has 4 cells"),
        (CLEAN.replace("Genève", '"Genève'), "d.csv:3: a quote"),
        ('g,y\n"a,1\nb,2\nc,3\nd",4\n', "d.csv:2: a quote"),
        (CLEAN.encode() + b"Br\xfcgg,1,2\n", "d.csv:5: .*UTF-8"),
        ("", "no data"),
        (HEADER, "no rows"),
        (bytes(range(256)), "not a text file"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
    ],
)
def test_broken_files_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        read(write("d.csv", text))


def test_names_match_loosely_but_only_when_unambiguous():
    found = read(write("d.csv", "Body  Mass,CAFE\u0301,dose,Dose,k,k\n1,2,3,4,5,6\n"))
    assert [found.column(name).values[0] for name in ("body mass", "café", "Dose", "k_2")] == [1, 2, 4, 6]
    for name in ("DOSE", "k"):
        with pytest.raises(LookupError, match="could mean"):
            found.column(name)


def test_doubtful_things_draw_warnings_and_the_report_says_how_the_file_was_read():
    write("d.csv", "g;y\na;1,5\nA;2\na;3\nA;#DIV/0!\nA;5\nTotal;11,5\n")
    found = run(write("s.yaml", "data: {d: d.csv}\nsteps: {it: {type: anova, data: d, response: y, factors: g}}"))
    assert all(
        warned(found.steps["it"], *words) for words in (["differ only in case"], ["d.csv:7", "'Total'"], ["#DIV/0!"])
    )
    assert "Separator: semicolon" in found.to_html() and "decimal comma" in found.to_html()


def test_declared_levels_must_be_complete():
    with pytest.raises(OptionError, match="also has 'Bern'"):
        read(write("d.csv", CLEAN), levels={"site": ["Zürich", "Genève"]})


PIECES = [
    *',;\t| "\n\n\r.%-',
    "1",
    "23",
    "1,234",
    "a",
    "NA",
    "é",
    "2024-01-02",
    "1/2/2024",
    "sep=",
    "Total",
    "inf",
    "#REF!",
    "\0",
]


@settings(max_examples=500)
@given(
    st.lists(st.sampled_from(PIECES), max_size=40).map("".join).map(str.encode) | st.binary(max_size=60),
    st.sampled_from(["csv", "json", "xlsx", "parquet"]),
)
def test_any_file_is_read_or_refused(content, suffix):
    with contextlib.suppress(InputError):
        found = read(write(f"d.{suffix}", content))
        for name in found.names:
            assert len(found.column(name).categories()[0]) == found.height
            with contextlib.suppress(InputError):
                found.numbers(name)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8))
def test_floats_come_back_exactly(values):
    assert one_column(*map(repr, values)).numbers("x").to_list() == values
