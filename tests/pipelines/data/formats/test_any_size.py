"""A file's size, and the columns that steps use, change nothing. All files here are made up.

The reference is Python's csv module taking the file row by row, with every column kept as text.
"""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statspec.pipelines import InputError
from statspec.pipelines.data.formats.layout import watch
from statspec.pipelines.data.formats.text import delimited, encoding, large_csv
from support import columns, read, write

pytestmark = pytest.mark.usefixtures("folder")


def outcome(path, used=None, spelling=True, **options):
    try:
        found = read(path, used, **options)
    except InputError as error:
        return {"error": str(error)}
    seen = {"lines": found.lines.to_list(), "warnings": found.warnings, "reading": found.reading, "names": found.names}
    for name, column in found.columns.items():
        fault = column.fault and str(found.fault(name))
        labels = [column.label(level) for level in column.categories()[1]] if spelling else None
        seen["column", name] = (
            column.values.to_list(),
            column.kind,
            list(column.notes),
            list(column.warnings),
            fault,
            labels,
        )
    return seen


def reference(path, **options):
    def row_by_row(text, splitter):
        return splitter.row_by_row(text._records(text.layout.header_line or 1, text.layout.skipped))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited._Text, "stretches", row_by_row)
        patch.setattr(large_csv, "LARGE", 10**12)
        return outcome(path, **options)


def assert_agree(found, expected):
    assert found == {key: value for key, value in expected.items() if key in found or key[0] != "column"}


ODD_LINES = [
    *("", "", ",,,", " ", "g,y,k,note", "Plate 2", "Page 2", "well,od", "a,b,c,d,e", "Source: made up", "# end"),
    *("Some words here, and more", "Mean,2.5,,", "Total,9,3,x", "SD,1.5,1,x", "b,1.5", "b,1,5,2,k", "b,1.5,2,k,,"),
    *('b,1.5,2,5" tall', 'b,1.5,2,"', '"b,c",1.5,2,"two\nlines"', 'b, "1.5",2,"say ""x"""', '"b"x,1.5,2,k', '"",""'),
    *("NA,NA,NA,k", "b,,3,k", "b,N/A,3,k", "b,lost,x,k", "A ,1.50,007,k", "b,007,1,é", 'b,"1,5",1,k', "b,inf,1,k"),
    *("b, 2.5 ,1,k", "b,#REF!,1,k", ",,,,x", "b,nan,1,\0k", 'b,1,2,"\n\n"', "---", "\f"),
    *(",9,3,", "All,2.5,1,x", "GFP", "b;1;2;k", "(3 rows)"),
]
REGULAR = st.builds(
    "{},{},{},note".format, st.sampled_from("ab"), st.integers(1, 999).map(lambda n: n / 8), st.integers(0, 2)
)
FILES = st.builds(
    lambda above, lines, separator, end, last, codec: (
        end.join([*above, "g,y,k,note", *lines]).replace(",", separator) + last * end
    ).encode(codec),
    st.lists(st.sampled_from(["A title", "", 'The 5" plate']), max_size=2),
    st.lists(st.one_of(REGULAR, REGULAR, REGULAR, st.sampled_from(ODD_LINES)), min_size=3, max_size=25),
    st.sampled_from(",,;\t|"),
    st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    st.integers(0, 2),
    st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16"]),
)
OPTIONS = [{}, {}, {}, {"skip_rows": [4, "7-9"]}, {"skip_rows": ["9-end"]}, {"header_row": 0}, {"missing": ["lost"]}]
OPTIONS += [{"missing": {"Y": ["lost", "1.5"]}}, {"missing": {"y": [], "k": ["x"]}}]


@settings(max_examples=2 * settings().max_examples)
@given(
    FILES,
    st.integers(1, 150),
    st.sampled_from([4, 500]),
    st.sampled_from([None, ["y"], ["k"]]),
    st.sampled_from(OPTIONS),
)
def test_blocks_of_any_size_give_what_reading_row_by_row_does(content, block, head, used, options):
    path = write("d.csv", content)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "HEAD_ROWS", head)
        patch.setattr(watch, "MOST_NOTED", 2)
        expected = reference(path, spelling=False, **options)
        patch.setattr(encoding, "BLOCK", block)
        patch.setattr(large_csv, "LARGE", 0)
        # So few cells are kept as numbers only by giving up their spelling, which the next test covers.
        patch.setattr(large_csv, "FEW_KINDS", -20)
        patch.setattr(large_csv, "FIRST_CELLS", block % 2 * 5000)
        assert_agree(outcome(path, used, spelling=False, **options), expected)


LATE = {
    "clean": "",
    "missing": "NA,NA,NA,k\nb,,3,k\nb,N/A,3,k\n",
    "stray": "b,lost,x,k\n",
    "codes": "A ,007,007,k\n",
    "long code": "b,12345678901234567,1,k\n",
    "not a number": "b,-nan,1,k\n",
    "spelling": "b,1.50,1.10,k\n",
    "many new levels": "".join(f"level {i},1.5,{i},k\n" for i in range(300)),
    "header": "\n,,,\ng,y,k,note\n",
    "short and long, which cancel in a count of separators": "b,1.5,2\nb,1,5,2,k\n",
    "quotes that hide rows": 'b,1.5,2,"\n' + "b,1.5,2,k\n" * 990 + 'b,1.5,2,"\n',
    "total": "\nTotal,1.5,2,k\n",
}


@pytest.mark.parametrize("late", LATE)
def test_columns_kept_as_numbers_or_levels_are_typed_as_their_text_is(late, monkeypatch):
    lines = "".join(f"{'ab'[i % 2]},{i}.250,{i % 3},note\n" for i in range(3000))
    path = write("d.csv", f"A title\ng,y,k,note\n{lines}{LATE[late]}{lines}\nSource: made up\n")
    expected = reference(path)
    monkeypatch.setattr(large_csv, "LARGE", 0)
    monkeypatch.setattr(encoding, "BLOCK", 15_000)
    assert_agree(outcome(path), expected)
    assert_agree(outcome(path, ["y"]), expected)


@pytest.mark.parametrize(
    "missing", [{"y": ["lost"]}, {"Y": ["lost", -99]}, {"y": [], "z": ["lost"]}, {"z": ["lost"]}, ["lost", None], []]
)
@pytest.mark.parametrize("late", ["lost,NA", "NA,lost", "-99,null"])
def test_missing_codes_apply_to_their_own_column_of_a_large_file(missing, late, monkeypatch):
    path = write("d.csv", "y,z\n" + "".join(f"{i}.25,{i}.5\n" for i in range(1500)) + late)
    expected = reference(path, missing=missing)
    monkeypatch.setattr(large_csv, "LARGE", 0)
    assert_agree(outcome(path, missing=missing), expected)


@pytest.mark.parametrize("block", [1, 9, 30, 1000])
@pytest.mark.parametrize(
    "text",
    [
        "well,1,2,3 / A,0.1,0.3,0.2 / B,0.2,0.4,0.1 / ,,, /  / GFP,1,2,3 / A,4000,100,5 / B,4100,200,6",
        "well,1,2,3 / A,0.1,0.3,0.2 / B,0.2,0.4,0.1 / C,0.2,0.4,0.1 / GFP,1,2,3 / A,4000,100,5",
        "g,h / a,x / b,y / a,y /  / sex,smoker / m,yes / f,no",
        "id,y / s1,2.1 / s2,3.9 / s3,6.2 / s4,7.8 / ,20 / , / ,",
        "x,y / 1,2.1 / 2,3.9 / 3,6.2 / 4,7.8 /  / 10,20",
        "A,B / A,B / B,B / A,A / A,B / B,A",
    ],
)
def test_rows_that_pass_for_data_are_found_wherever_blocks_end(text, block, monkeypatch):
    path = write("d.csv", text.replace(" / ", "\n"))
    expected = reference(path, spelling=False)
    monkeypatch.setattr(large_csv, "LARGE", 0)
    monkeypatch.setattr(encoding, "BLOCK", block)
    assert len(expected["warnings"]) == 1
    for used in (None, expected["names"][:1]):
        assert_agree(outcome(path, used, spelling=False), expected)


def test_a_column_with_too_many_levels_goes_on_as_text(monkeypatch):
    path = write("d.csv", "id,y\n" + "".join(f"case {i},{i}\n" for i in range(300)))
    expected = reference(path)
    for module, name, value in ((large_csv, "LARGE", 0), (large_csv, "_MOST_LEVELS", 100), (encoding, "BLOCK", 500)):
        monkeypatch.setattr(module, name, value)
    assert_agree(outcome(path), expected)


def test_two_stray_quotes_in_an_unused_column_of_a_large_file_cost_no_rows():
    rows = [f"{'ab'[i % 2]},{i}.5,a plain remark" for i in range(100_000)]
    rows[50_000], rows[50_990] = 'a,50000.5,5" tall', 'a,50990.5,6" tall'
    path = write("d.csv", "\n".join(["g,y,note", *rows]))
    found = read(path, ["g", "y"])
    assert path.stat().st_size > large_csv.LARGE and not found.warnings
    assert columns(found)["y"] == [i + 0.5 for i in range(100_000)] and found.lines[-1] == 100_001


def test_quotes_that_join_two_rows_draw_a_warning():
    found = read(write("d.csv", 'g,y,note\na,1,x\na,2,"\nb,3,"\nb,4,y\n'))
    assert "d.csv:3: a quoted cell runs on" in found.warnings[0]


@pytest.mark.parametrize("block", [1, 7, 1000])
def test_a_fault_of_encoding_has_its_line_wherever_blocks_end(block, monkeypatch):
    monkeypatch.setattr(encoding, "BLOCK", block)
    with pytest.raises(InputError, match=r"d\.csv:4: the file is UTF-8 but"):
        read(write("d.csv", "g,y\nZürich,1\nGenève,2\n".encode() + b"Br\xfcgg,3\n"))
