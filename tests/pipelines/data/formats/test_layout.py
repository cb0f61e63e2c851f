"""Finding the table among notes, summaries and other tables. The files are made up, and ` / ` separates their lines.

Expected rows are those that a person would pick from each file.
"""

import re
import subprocess
import sys

import polars as pl
import pytest
import yaml

from statspec.pipelines import InputError
from statspec.pipelines.data.formats.layout.finding import Row, clean, extract, find_layout
from statspec.pipelines.data.source import Source
from support import columns, problems, read, write

pytestmark = pytest.mark.usefixtures("folder")


def table(text, **options):
    return read(write("d.csv", text.replace(" / ", "\n").replace("(empty)", "").encode() + b"\n"), **options)


def advice(message, after=""):
    """The options in one sentence of a message, pasted as YAML."""
    sentence = re.split(r"(?<=`)\. |, or ", message[message.index(after) :])[0]
    return yaml.safe_load("\n".join(re.findall(r"`(\w+: [^`]+)`", sentence)))


def only_warning(text, **options):
    (warning,) = table(text, **options).warnings
    return warning


def values(text, name="y", **options):
    """A column, which must come without a warning."""
    found = table(text, **options)
    assert not found.warnings
    return columns(found)[name]


PLATE = "Plate 1 / well,strain,od / ,Time,1200 / A1,wt,0.9 / A2,wt,1.0 / A3,mut,0.5 / A4,mut,0.6"


@pytest.mark.parametrize("second", [",Time,1200", "Cycle,Time,1200", ",Time,0", ",,nm"])
def test_a_second_header_is_named_and_can_be_left_out(second):
    text = PLATE.replace(",Time,1200", second)
    warning = only_warning(text)
    assert warning.startswith("d.csv:3: this row looks like a second header")
    for options in (advice(warning), {"skip_rows": 1}):
        assert values(text, "od", **options) == [0.9, 1.0, 0.5, 0.6]
    assert len(values(text, "od", skip_rows=0)) == 5


@pytest.mark.parametrize("first", ["A0,blank,0.01", ",wt,0.8", "A0,wt,1200", "A0,,"])
def test_an_unusual_first_row_is_data(first):
    assert len(values(PLATE.replace(",Time,1200", first), "od")) == 5


def test_a_count_that_may_mean_the_title_says_how_it_was_taken():
    text = "Title / g,y / a,1 / a,2 / b,3 / b,4"
    found = table(text, skip_rows=1)
    assert columns(found)["y"] == [1, 2, 3, 4] and "above this header" in found.warnings[0]
    assert values(text, skip_rows=1, **advice(found.warnings[0], "To leave")) == [2, 3, 4]


@pytest.mark.parametrize(
    ("between", "name"),
    [
        ("(empty) / GFP / well,y", "y"),
        ("GFP / well,y", "y"),
        ("(empty) / well,y", "y"),
        (", / GFP, / , / well,y", "y"),
        ("(empty) / GFP / well,signal", "signal"),
        ("(empty) / sample,signal", "signal"),
        ("well,signal", "signal"),
        ("(empty) / well,510", "510"),
    ],
)
def test_a_second_table_is_named_and_either_can_be_taken(between, name):
    text = f"well,y / A1,0.1 / A2,0.2 / {between} / A1,4000 / A2,4100"
    warning = only_warning(text)
    assert warning.startswith(f"d.csv:{4 + between.count('/')}: a second table")
    assert ("'GFP'" in warning) == ("GFP" in between)
    assert values(text, **advice(warning, "To take the first")) == [0.1, 0.2]
    assert values(text, name, **advice(warning, "To take the second")) == [4000, 4100]


def test_the_second_of_three_tables():
    text = "well,y / A1,1 / A2,2 / (empty) / GFP / well,y / A1,3 / A2,4 / (empty) / RFP / well,y / A1,5 / A2,6"
    assert values(text, **advice(only_warning(text), "To take the second")) == [3, 4]


def test_a_wider_second_table_is_named_in_the_error():
    text = "well,y / A1,1 / A2,2 / (empty) / well,y,z / A1,3,4 / A2,5,6"
    with pytest.raises(InputError, match=r"d\.csv:5: a second table") as caught:
        table(text)
    assert values(text, **advice(str(caught.value), "To take the first")) == [1, 2]
    assert values(text, "z", **advice(str(caught.value), "To take the second")) == [4, 6]


def test_a_narrower_second_table():
    text = "well,x,y / A1,1,5 / A2,2,6 / (empty) / name,value / gain,3 / lag,4"
    assert values(text, "value", **advice(table(text).warnings[0], "To take the second")) == [3, 4]


def test_a_narrow_table_above_a_wide_one_is_named():
    text = "well,y / A1,1 / A2,2 / (empty) / well,a,b,c,d / A1,3,4,5,6 / A2,5,6,7,8"
    warning = only_warning(text)
    assert values(text, **advice(warning, "To take it")) == [1, 2]
    assert values(text, "a", **advice(warning, "To keep")) == [3, 5]


def test_a_second_table_of_text():
    text = "name,colour / a,red / b,blue / (empty) / Towns / town,land / Bern,CH / Graz,AT"
    assert values(text, "land", **advice(only_warning(text), "To take the second")) == ["CH", "AT"]


OD, GFP = "A,0.1,0.3,0.2 / B,0.2,0.4,0.1 / C,0.2,0.5,0.3", "A,4000,100,5 / B,4100,200,6"


@pytest.mark.parametrize(
    "text",
    [
        f"well,1,2,3 / {OD} / (empty) / GFP,1,2,3 / {GFP}",
        f"well,1,2,3 / {OD} / GFP,1,2,3 / {GFP}",
        f"well,1,2,3 / {OD} / (empty) / GFP,4,5,6 / {GFP}",
        f"well,1,2,3 / {OD} / (empty) / Glow / row,1,2,3 / {GFP}",
        f"OD / ,1,2,3 / {OD} / (empty) / GFP / ,1,2,3 / {GFP}",
        f"OD,,, / ,1,2,3 / {OD} / ,,, / GFP,,, / ,1,2,3 / {GFP}",
        f"well,a,b,c / {OD} / (empty) / GFP,1,2,3 / {GFP}",
        f",1,2,3 / {OD} / (empty) / ,1,2,3 / {GFP}",
        f",1,2,3 / {OD} / (empty) / ,4,5,6 / {GFP}",
        f"well,1,2,3 / A,1,3,2 / B,2,2,1 / C,0,5,3 / (empty) / GFP,1,2,3 / {GFP}",
        "country,2019,2020 / UK,1,2 / FR,3,4 / DE,5,6 / (empty) / region,2019,2020 / North,100,200 / South,1,2",
        "country,2019,2020 / UK,1,2 / FR,3,4 / DE,5,6 / (empty) / region,2021,2022 / North,100,200 / South,1,2",
        "well,y / A1,0.1 / A2,0.2 / A3,0.3 / (empty) / GFP / A1,4000 / A2,4100",
        "well,y / A1,0.1 / A2,0.2 / A3,0.3 / , / GFP, / A1,4000 / A2,4100",
        "time,y / 0,0.1 / 5,0.2 / 10,0.3 / (empty) / GFP / 0,4000 / 5,4100",
        "g,h / a,x / b,y / a,y / (empty) / sex,smoker / m,yes / f,no",
        "g,h / a,x / b,y / c,z / (empty) / sex,age / m,30 / f,41",
    ],
)
def test_a_second_table_whose_header_is_like_data_or_absent(text):
    warning = only_warning(text)
    first, second = (table(text, **advice(warning, f"To take the {which}")) for which in ("first", "second"))
    assert (first.height, second.height) == (3, 2) and not first.warnings and not second.warnings


@pytest.mark.parametrize(
    "text",
    [
        "id,1,2,3 / p,1,3,2 / q,2,2,1 / (empty) / r,1,2,3 / s,3,1,1",
        "id,1,2,3 / p,1,3,2 / q,2,2,1 / r,1,2,3 / s,3,1,1",
        "country,2019,2020 / UK,1,2 / FR,3,4 / (empty) / DE,5,6 / ES,7,9",
        "g,y / a,1 / b,2 / c,5 / (empty) / c, / a,3 / b,4",
        "g,h / a,x / a,y / (empty) / b,u / b,v / b,w",
        "g,h / a,x / b,y / a,y / (empty) / c,z / a,x / b,y",
        "name,town / Kim,Bern / Al,Graz / (empty) / Jo,Linz / Ed,Rome / Li,Oslo",
    ],
)
def test_a_gap_alone_starts_no_second_table(text):
    assert not table(text).warnings


@pytest.mark.parametrize("between", ["well,y", "(empty) / well,y", "(empty)"])
def test_a_table_goes_on_after_a_page_break(between):
    assert values(f"well,y / A1,1 / A2,2 / {between} / A3,3 / A4,4") == [1, 2, 3, 4]


def test_a_cell_may_spell_the_name_of_its_column():
    assert values("g,y,note / a,1,note / a,2,note / (empty) / b,3,note / b,4,note") == [1, 2, 3, 4]


def test_files_joined_end_to_end_are_one_table():
    assert values("g,y / a,1 / b,2 / g,y / a,3 / b,4") == [1, 2, 3, 4]


@pytest.mark.parametrize(
    "text",
    [
        "g,y / a,2 / b,6 / (empty) / Mean,4 / SD,2.83",
        "g,y / a,2 / b,6 / Average,4 / SEM,2 / Median,4 / n,2",
        "g,y / a,2 / b,6 / (empty) / Std. Dev.,2.83",
        "g,y / Mean,4 / a,2 / b,6",
        "g,y / a,2 / b,6 / Total:,8",
        "id,y / 1,2 / 2,6 / mean,4 / sd,2.83",
        "g,id,y / a,p,2 / b,q,6 / ,Mean,4",
        'g,y / a,"2,0" / b,"6,0" / Mean,"4,0"',
    ],
)
def test_summary_rows_are_named_and_can_be_left_out(text):
    warning = only_warning(text)
    assert "read as data" in warning and values(text, **advice(warning)) == [2, 6]


@pytest.mark.parametrize(
    "text",
    [
        "g,y / a,1 / a,2 / Subtotal,3 / b,4 / b,7 / Subtotal,11 / Grand total,14",
        "g,y / a,1 / a,2 / Average,1.5 / b,4 / b,7 / Average,5.5",
        "g,y / a,1 / a,2 / a Total,3 / b,4 / b,7 / b Total,11",
        "g,y / a,1 / a,2 / Mean,1.5 / SD,0.71 / (empty) / b,4 / b,7 / Mean,5.5 / SD,2.12",
        "g,s,y / a,m,1 / a,f,2 / a,Total,3 / b,m,4 / b,f,7 / b,Total,11",
        "g,y / a,1 / a,2 / Mean of a,1.5 / b,4 / b,7",
    ],
)
def test_summaries_between_groups(text):
    assert values(text, **advice(only_warning(text))) == [1, 2, 4, 7]


@pytest.mark.parametrize(
    "rows",
    [
        ",20",
        "All,20",
        "Σ,20",
        "Averages,5",
        ",5",
        "(empty) / ,20",
        "Everyone,20",
        "s5,20",
        ",20 / ,5",
        "All,5.00",
        ",5 / ,2.51",
    ],
)
def test_a_row_that_holds_the_sum_or_mean_is_named_whatever_its_label(rows):
    text = f"id,y / s1,2.1 / s2,3.9 / s3,6.2 / s4,7.8 / {rows}"
    assert values(text, **advice(only_warning(text))) == [2.1, 3.9, 6.2, 7.8]


@pytest.mark.parametrize(
    "text",
    [
        "x,y / 1,1 / 2,2 / 3,4 / 5,7 / (empty) / 11,14",
        "g,y / a,1 / a,2 / ,3 / b,4 / b,7 / ,11",
        "g,y / a,1 / a,2 / All,3 / b,4 / b,7 / All,11 / ,14",
        "g,y,z / a,1,5 / a,2,5 / b,4,6 / b,7,9 / ,14,",
        "g,y / a,1 / a,2 / b,4 / b,7 / ,3.50",
        "g,y,z / a,1,1 / a,2,1 / b,4,2 / b,7,1 / Averages,3.5,1.3",
    ],
)
def test_sums_without_a_label(text):
    assert values(text, **advice(only_warning(text))) == [1, 2, 4, 7]


@pytest.mark.parametrize(
    "rows",
    [
        "a,1 / b,2 / c,3",
        "a,1 / b,3 / c,2",
        "a,10 / b,20 / c,30 / d,60",
        "a,1 / b,5 / c,4 / ,7",
        "a,2 / b,2 / c,2 / ,2",
        "s1,1 / s2,5 / s3,3 / Control,3",
        "None,1 / Some,2 / All,3 / None,2 / Some,2 / All,5",
    ],
)
def test_data_may_add_up_by_chance(rows):
    assert len(values(f"g,y / {rows}")) == rows.count("/") + 1


def test_too_many_subtotals_to_list_point_to_a_filter():
    groups = (f"g{i},{i} / g{i},1 / Total,{i + 1}" for i in range(300))
    assert "`filter` on 'g'" in only_warning(" / ".join(["g,y", *groups]))


@pytest.mark.parametrize(
    "rows",
    [
        "poor,1 / good,5 / average,3 / poor,2 / good,4 / average,4",
        "ND,3 / SD,5 / TN,4 / TX,9",
        "NO,3 / DK,5 / SE,4",
        "S,3 / E,5 / N,2",
        "mean,3 / median,4 / mode,5",
        "total,3 / partial,4 / total,6 / partial,1 / total,2",
        "min,1 / max,9 / min,2 / max,7",
        "HDL,50 / LDL,100 / Total cholesterol,190 / HDL,55 / LDL,90 / Total cholesterol,170",
    ],
)
def test_such_words_are_also_ordinary_levels(rows):
    assert len(values(f"g,y / {rows}")) == rows.count("/") + 1


def test_advice_keeps_the_lines_that_were_already_left_out():
    text = "g,y,z / ,(g),(cm) / a,2,1 / b,6,1 / c,1,1 / Total,9,3"
    assert values(text, **advice(table(text).warnings[-1])) == [2, 6, 1]


@pytest.mark.parametrize(
    "above",
    [
        "Growth assay, run by Kim",
        "Growth assay of June,second run",
        "Operator,Kim / Runs,3 / (empty)",
        "Date,2024 / Operator,Kim",
        "A title / Note: values in mg,dry",
    ],
)
@pytest.mark.parametrize("below", ["Checked by Kim, in June", "Source: the lab, 2024", "Note: a, b, c and d"])
def test_notes_as_wide_as_the_table(above, below):
    found = table(f"{above} / well,y / A1,1 / A2,2 / A3,3 / (empty) / {below}")
    assert columns(found) == {"well": ["A1", "A2", "A3"], "y": [1, 2, 3]}
    assert "left out as a footnote" in found.warnings[-1] and "left out above it" in found.reading
    # Settings without a colon could be a header and its first rows.
    assert len(found.warnings) == 1 + ("Operator" in above)


@pytest.mark.parametrize(
    "rows", ["a,absent / (empty) / b,refused", "a,ill / (empty) / b,away", "a,1 / (empty) / b,away"]
)
def test_words_in_the_first_rows_and_a_gap_do_not_move_the_header(rows):
    found = columns(table(f"g,y / {rows} / c,3 / d,4 / e,5"))
    assert list(found) == ["g", "y"] and found["g"] == list("abcde")


def test_a_word_for_a_missing_value_after_a_gap_starts_no_table():
    assert len(values("g,y / a,absent / (empty) / b,refused / c,3 / d,4 / e,5")) == 5


def test_the_names_in_the_spec_settle_which_row_is_the_header():
    text = "Name,Mass / Kim,ill / (empty) / al,away / Jo,3 / Ed,4 / Li,5"
    assert table(text, used=["mass"]).height == 5
    text = "Site,Bern / Operator,Kim / (empty) / Name,Mass / Jo,3 / Ed,4 / Li,5"
    assert columns(table(text, used=["mass"])) == {"Mass": [3, 4, 5]}


def test_a_header_under_full_rows_is_named_with_both_readings():
    text = "Operator,Kim / Runs,3 / (empty) / well,y / A1,1 / A2,2 / A3,3"
    warning = only_warning(text)
    assert values(text, **advice(warning, "If that")) == [1, 2, 3]
    assert advice(warning, "If the table") == {"header_row": 1}


@pytest.mark.parametrize(
    "text",
    [
        "id,y,, / a,1,, / b,2,redo,JS / c,3,, / d,4,,",
        "id,y,, / a,1,redo,JS / b,2,, / c,3,, / d,4,,",
        "A title,,,, / id,y,,, / a,1,,, / b,2,,, / c,3,,, / d,4,ask,JS,12",
        "id,y,, / a,u,, / b,v,redo,JS / c,v,, / d,u,,",
    ],
)
def test_remarks_beside_a_row_do_not_make_it_the_header(text):
    assert values(text, "id") == list("abcd")


@pytest.mark.parametrize("text", ["A,B / A,B / B,B / A,A / A,B / B,A", "1,2,3 / 1,2,3 / 2,1,3 / 3,2,1 / 1,2,3"])
def test_rows_of_data_may_spell_the_header(text):
    options = advice(table(text).warnings[-1])
    found = table(text, **options)
    assert options == {"header_row": 1, "skip_rows": 0}
    assert found.height == text.count("/") and not found.warnings


def test_a_header_that_cannot_be_data_is_left_out_in_silence():
    assert values("g,y / a,u / g,y / b,v") == ["u", "v"]
    assert values("g,y / a,1 / g,y / b,2", header_row=1, skip_rows=0) == [1, 2]


@pytest.mark.parametrize("lone", ["a;5;6", "a;5;6,,", "a\t5\t6", "Page 2", "7"])
def test_a_row_of_one_cell_is_named(lone):
    text = f"g,y,z / a,1,2 / {lone} / b,3,4"
    warning = only_warning(text)
    assert warning.startswith("d.csv:3: only one cell") and values(text, **advice(warning)) == [1, 3]


@pytest.mark.parametrize("count", ["(3 rows)", "(3 rows affected)", "3 rows selected."])
def test_a_count_of_rows_at_the_end_is_a_footnote(count):
    found = table(f"g,y / a,1 / b,2 / c,3 / {count}")
    assert found.height == 3 and ["footnote" in warning for warning in found.warnings] == [True]


@pytest.mark.parametrize(
    ("first", "missing"),
    [("ND,BDL", ["ND", "BDL"]), ("ND,BDL", {"pb": ["ND"], "cd": ["BDL"]}), ("-,?", ["-", "?"])],
)
@pytest.mark.parametrize("gap", ["", "(empty) / "])
def test_a_first_row_of_missing_codes_is_data(first, missing, gap):
    text = f"id,pb,cd / {gap}s1,{first} / s2,4,60 / s3,5,70 / s4,6,80"
    assert values(text, "pb", missing=missing) == [None, 4, 5, 6]


def test_a_note_over_several_columns_of_numbers():
    assert values("Growth assay, plate two, by Kim / well,x,y / A1,1,4 / A2,2,5 / A3,3,6") == [4, 5, 6]


def test_what_may_be_the_header_or_its_labels_comes_with_the_option():
    text = "Growth assay of June,plate,Kim / well,x,y / A1,1,4 / A2,2,5 / A3,3,6"
    assert values(text, **advice(only_warning(text), "If these")) == [4, 5, 6]


def test_a_word_in_the_first_row_does_not_make_it_the_header():
    assert list(columns(table("Name of subject,Mass in g / Kim,lost / Al,2 / Jo,3"))) == [
        "Name of subject",
        "Mass in g",
    ]


def test_a_note_that_ends_in_a_number_is_named():
    text = "g,y / a,1 / b,2 / (empty) / Measured on 3 June, 2024"
    assert values(text, **advice(only_warning(text))) == [1, 2]


def test_reading_loads_no_masked_arrays():
    write("d.csv", "g,y\na,1\nb,\n\nc,3\n,\n\nSource: made up\n")
    script = (
        "import pathlib, sys; from statspec.pipelines.data import reading, source; "
        "reading.read_source('d', source.Source(path='d.csv'), pathlib.Path()); print('numpy.ma' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"


def test_a_skipped_line_may_hold_anything():
    assert values('g,y / a,1 / "b,2,3 / c,4', skip_rows=[3]) == [1, 4]


def test_a_range_must_run_forwards():
    write("d.csv", "g,y\na,1\n")
    spec = "data: {d: {path: d.csv, skip_rows: [9-2]}}\nsteps: {it: {type: describe, data: d}}"
    assert "8-12 or 40-end" in problems(spec)[0]


def test_a_grid_whose_lines_have_gaps_gives_the_same_warnings():
    rows = {1: ["g", "y"], 2: ["a", "2"], 3: ["b", "6"], 4: ["Mean", "4"], 9: ["g", "z"], 10: ["a", "5"]}
    layout = find_layout([Row(line, clean(cells)) for line, cells in rows.items()], Source(path="d"), "d")
    found = extract(
        [pl.Series(cells) for cells in zip(*rows.values(), strict=True)], pl.Series(list(rows)), layout, "d"
    )
    assert [warning[:21] for warning in found.warnings] == ["d:9: a second table s", "d:4: the row labelled"]
