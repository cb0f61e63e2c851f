"""Made-up workbooks. Unless a test says otherwise, it expects the values that it wrote."""

import datetime
import zipfile
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import escape

import fastexcel
import pytest
import xlrd
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from statspec.pipelines import InputError, run
from statspec.pipelines.data.formats.workbooks.cell_formats import kind_of_format
from statspec.pipelines.data.formats.workbooks.xlsx import Xlsx
from support import ROOT, columns, read, warned, write

pytestmark = pytest.mark.usefixtures("folder")
AWKWARD = ROOT / "tests/awkward"
HOUR = datetime.timedelta(hours=1)
SPREADSHEET = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


class Shown(NamedTuple):
    number: float
    format: str


class Merged(NamedTuple):
    value: object
    down: int = 1
    across: int = 1


class Error(NamedTuple):
    code: str


class Formula(NamedTuple):
    """Without a result, as the writer leaves it."""

    result: float | None = None


def placed(rows):
    """Rows are a list, or a mapping from lines; and so are a row's cells, from columns counted from 0."""
    for line, cells in rows.items() if isinstance(rows, dict) else enumerate(rows, 1):
        for column, cell in cells.items() if isinstance(cells, dict) else enumerate(cells):
            if cell is not None:
                yield line - 1, column, cell


def xlsx(*sheets, hidden=(), from_1904=False):
    with xlsxwriter.Workbook("d.xlsx", {"date_1904": from_1904}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for row, column, cell in placed(rows):
                if isinstance(cell, Merged):
                    sheet.merge_range(row, column, row + cell.down - 1, column + cell.across - 1, "")
                    cell = cell.value
                if isinstance(cell, Shown):
                    sheet.write(row, column, cell.number, book.add_format({"num_format": cell.format}))
                elif isinstance(cell, Error | Formula):
                    sheet.write_formula(row, column, "=1+1", None, cell[0] or 0)
                else:
                    (sheet.write_string if isinstance(cell, str) else sheet.write)(row, column, cell)
            for line in hidden:
                sheet.set_row(line - 1, options={"hidden": True})
    return "d.xlsx"


def xls(*sheets, hidden=(), from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    for number, rows in enumerate(sheets, 1):
        sheet = book.add_sheet(f"Sheet{number}")
        for row, column, cell in placed(rows):
            if isinstance(cell, Merged):
                sheet.merge(row, row + cell.down - 1, column, column + cell.across - 1)
                cell = cell.value
            if isinstance(cell, Shown):
                sheet.write(row, column, cell.number, xlwt.easyxf(num_format_str=cell.format))
            elif isinstance(cell, Error):
                sheet.row(row).set_cell_error(column, cell.code.replace("#N/A", "#N/A!"))
            else:
                sheet.write(row, column, xlwt.Formula("1+1") if isinstance(cell, Formula) else cell)
        for line in hidden:
            sheet.row(line - 1).hidden = True
    book.save("d.xls")
    return "d.xls"


def ods_cell(cell, from_1904):
    """As LibreOffice 7.4 writes each kind."""
    more, text = "", ""
    if isinstance(cell, Merged):
        more = f'table:number-rows-spanned="{cell.down}" table:number-columns-spanned="{cell.across}" '
        cell = cell.value
    if isinstance(cell, Formula):
        more, cell = 'table:formula="of:=1+1" ', cell.result
    if isinstance(cell, Error):
        more, text = 'office:value-type="string" office:string-value="" calcext:value-type="error"', cell.code
    elif isinstance(cell, Shown) and "%" in cell.format:
        more += f'office:value-type="percentage" office:value="{cell.number}"'
    elif isinstance(cell, Shown) and "y" in cell.format:
        zero = datetime.datetime(1904, 1, 1) if from_1904 else datetime.datetime(1899, 12, 30)
        more += f'office:value-type="date" office:date-value="{(zero + 24 * HOUR * cell.number).isoformat()}"'
    elif isinstance(cell, Shown):
        style = {"[h]:mm": "long", "h:mm": "clock", "mm:ss": "short"}[cell.format]
        time = f"{'-' * (cell.number < 0)}PT00H00M{abs(cell.number) * 86400:.6f}S"
        more += f'table:style-name="{style}" office:value-type="time" office:time-value="{time}"'
    elif isinstance(cell, str):
        more, text = more + 'office:value-type="string"', escape(cell)
    elif isinstance(cell, bool):
        more += f'office:value-type="boolean" office:boolean-value="{str(cell).lower()}"'
    elif cell is not None:
        more += f'office:value-type="float" office:value="{cell}"'
    return f"<table:table-cell {more}>{text and f'<text:p>{text}</text:p>'}</table:table-cell>"


def ods(*sheets, hidden=(), from_1904=False):
    body = '<table:null-date table:date-value="1904-01-01"/>' * from_1904
    for number, rows in enumerate(sheets, 1):
        body += f'<table:table table:name="Sheet{number}">'
        lines, last_row = {}, -1
        for row, column, cell in placed(rows):
            lines.setdefault(row, {})[column] = cell
        for row, cells in lines.items():
            body += f'<table:table-row table:number-rows-repeated="{row - last_row - 1}"/>' * (row > last_row + 1)
            body += '<table:table-row table:visibility="filter">' if row + 1 in hidden else "<table:table-row>"
            last_row, last = row, -1
            for column, cell in cells.items():
                body += f'<table:table-cell table:number-columns-repeated="{column - last - 1}"/>' * (column > last + 1)
                body, last = body + ods_cell(cell, from_1904), column
            body += "</table:table-row>"
        body += "</table:table>"
    styles = (
        '<number:time-style style:name="N1" number:truncate-on-overflow="false"><number:hours/></number:time-style>'
        '<number:time-style style:name="N2"><number:hours/><number:minutes/></number:time-style>'
        '<number:time-style style:name="N3"><number:minutes/><number:seconds/></number:time-style>'
    )
    for number, name in enumerate(["long", "clock", "short"], 1):
        styles += f'<style:style style:name="{name}" style:data-style-name="N{number}"/>'
    return archive("d.ods", {"content.xml": f"<office:document-content>{styles}{body}</office:document-content>"})


def archive(name, parts):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as packed:
        for part, content in parts.items():
            packed.writestr(part, content)
    return name


def edited(path, part, *changes):
    with zipfile.ZipFile(path) as packed:
        parts = {name: packed.read(name) for name in packed.namelist()}
    for old, new in changes:
        assert old.encode() in parts[part]
        parts[part] = parts[part].replace(old.encode(), new.encode())
    return archive(path, parts)


@pytest.fixture(params=[xlsx, xls, ods])
def book(request):
    return request.param


def mean(path, column="y"):
    found = run({"data": {"d": str(path)}, "steps": {"it": {"type": "describe", "data": "d", "columns": column}}})
    return next(iter(found.steps["it"].tables.values()))["mean"][0]


def test_the_awkward_workbooks():
    assert mean(AWKWARD / "mixed.xlsx") == pytest.approx((1.234 + 2.5 + 3.125 + 2.375) / 4)
    assert columns(read(AWKWARD / "merged.xlsx"))["g"] == list("aaabbb")
    never = read(AWKWARD / "formula_zero.xlsx")
    assert columns(never)["y"] == [1, 2, None, 4, 5, None] and warned(never, ":4:", "2 formulas", "'y'", "B4")
    assert columns(read(AWKWARD / "spill.xlsx"))["y"] == [0, 1, 2, 3]
    assert columns(read(AWKWARD / "duration.xlsx"))["t"] == [hours * HOUR for hours in (10, 20, 30, 40)]
    assert mean(AWKWARD / "duration.xlsx", "t") == pytest.approx(25 / 24)


@pytest.mark.parametrize(("decimal", "typed"), [(None, "2,5"), (",", "2,5"), (".", "2.5"), (None, " 2.5")])
def test_stored_numbers_are_not_read_again(book, decimal, typed):
    found = read(book([["y"], [1.234], [typed], [1 / 3], [1200]]), decimal=decimal)
    assert columns(found)["y"] == [1.234, 2.5, 1 / 3, 1200]


def test_a_point_in_text_beside_decimal_commas_needs_the_option(book):
    path = book([["a", "y"], *[[1, 1.234]] * 600, ["1,5", "1.200"]])
    with pytest.raises(InputError, match=r":602: .*ambiguous"):
        read(path).numbers("y")
    assert columns(read(path, decimal=","))["y"][-2:] == [1.234, 1200]


def test_percentages_stored_and_typed(book):
    found = read(book([["p", "q"], [Shown(0.125, "0%")] * 2, ["2,5 %", "25"], [Shown(0.5, "0%")] * 2]))
    assert columns(found) == {"p": [0.125, 0.025, 0.5], "q": [0.125, 25, 0.5]}
    assert len(found.warnings) == 1 and warned(found, ":3:", "'q'", "'25'")


def test_a_date_pattern_is_for_the_dates_in_text(book):
    # Day 45,352 is 1 March 2024, and day 45,366 the 15th.
    path = book([["d", "e"], [Shown(45352, "d/m/yy"), Shown(45366, "d/m/yy")], ["13/02/2024", "02/03/2024"]])
    found = read(path, types={"d": "%d/%m/%Y", "e": "%d/%m/%Y"})
    assert {name: [(day.month, day.day) for day in days] for name, days in columns(found).items()} == {
        "d": [(3, 1), (2, 13)],
        "e": [(3, 15), (3, 2)],
    }
    assert len(found.warnings) == 1 and warned(found, "'d'", "swapped")


def test_a_date_among_numbers_is_refused(book):
    with pytest.raises(InputError, match=r":3: column 'y'.*2024-03-01.*Correct the cell.$"):
        read(book([["y"], [1.5], [Shown(45352, "d/m/yy")], [2.5], [3]])).numbers("y")


@pytest.mark.parametrize("from_1904", [False, True])
def test_dates_times_and_durations(book, from_1904):
    day = 45352 - 1462 * from_1904
    formats = ["d/m/yy h:mm", "h:mm", "[h]:mm", "mm:ss", "h:mm", "h:mm"]
    rows = [[day + 0.25, 0.25, 0.5, 1 / 960, 0.5, day + 0.5], [day, 0, -0.125, 0, 1.25, day + 1]]
    cells = [[*map(Shown, numbers, formats), day] for numbers in rows]
    found = read(book([list("abcdefg"), *cells], from_1904=from_1904), types={"g": "date"})
    first = datetime.datetime(2024, 3, 1)
    assert columns(found) == {
        "a": [first + 6 * HOUR, first],
        "b": [datetime.time(6), datetime.time(0)],
        "c": [12 * HOUR, -3 * HOUR],
        "d": [HOUR / 40, 0 * HOUR],
        "e": [12 * HOUR, 30 * HOUR],
        "f": [first + 12 * HOUR, first + 24 * HOUR],
        "g": [first.date()] * 2,
    }
    assert not found.warnings


@pytest.mark.parametrize("other", ["lost", 90, "90", "1:30"])
def test_other_cells_among_durations(book, other):
    spans = [[1, Shown(days, "[h]:mm")] for days in (0.5, 1.5, 2)]
    path = book([["id", "t"], *spans, [2, other], [3, "NA"], [4, Error("#REF!")]])
    with pytest.raises(InputError, match=f":5: column 't' should hold .* but has '{other}'"):
        read(path).numbers("t")
    found = read(path, missing={"t": [str(other)]})
    assert columns(found)["t"] == [12 * HOUR, 36 * HOUR, 48 * HOUR, None, None, None] and warned(found, "#REF!")


@pytest.mark.parametrize(
    ("kind", "codes"),
    {
        "number": [
            "General",
            "0.00E+00",
            '0.0 "days"',
            r"0\ \m",
            "[Red]0;[Blue]-0",
            "@",
            '0"%"',
            "0.0 mm",
            "[$€-407]0",
        ],
        "percentage": ["0.0%"],
        "date": ["d-mmm", "mmmm", "[$-F800]dddd", "YYYY-MM-DD HH:MM", "m/d/yy;@"],
        "time": ["h:mm AM/PM", "[$-F400]h:mm:ss", 'hh"h"mm', "h:mm:ss.000"],
        "duration": ["[h]:mm", "[mm]:ss", "[ss].00", "mm:ss.0", "[Red][HH]:MM", "s.00"],
    }.items(),
)
def test_formats(kind, codes):
    assert [kind_of_format(164, code) for code in codes] == [kind] * len(codes)


def test_merged_labels_titles_and_notes(book):
    rows = [
        [Merged("Yield of the trial", across=4)],
        [Merged("site", down=2), None, Merged("harvest", across=2)],
        [None, "plot", "y", "z"],
        [Merged("north", down=4), Merged("a", down=2), 1, 2],
        [None, None, 3, 4],
        [None, Merged("b", down=2), 5, 6],
        [],
        [Merged("spare", across=2), None, 7, 8],
        [Merged("south", down=2)],
        [None, "c", Merged("lost", across=2)],
        [Merged("Weighed wet", down=2, across=4)],
    ]
    found = read(book(rows), missing={"y": ["lost"]})
    assert columns(found) == {
        "site": [*["north"] * 3, "spare", "south", "south"],
        "plot": ["a", "a", "b", "spare", None, "c"],
        "y": [1, 3, 5, 7, None, None],
        "z": [2, 4, 6, 8, None, None],
    }
    assert found.reading["header"] == "line 3" and warned(found, ":11:", "Weighed wet", "left out")


def test_rows_merged_to_be_taller_count_once(book):
    def tall(*cells):
        return [Merged(cell, down=2) for cell in cells]

    found = read(
        book([["g", "id", "y"], [Merged("a", down=4), *tall(1, 2.5)], [], [None, *tall(2, 3.5)], [], ["b", 3, 4]])
    )
    assert columns(found) == {"g": list("aab"), "id": [1, 2, 3], "y": [2.5, 3.5, 4]} and not found.warnings


def test_merged_numbers_are_never_repeated_in_silence(book):
    path = book([["dose", "y"], [Merged(5, down=2), 1], [None, Merged(2.5, down=2)], [Merged(9, down=2)], [None, 4]])
    found = read(path)
    assert columns(found) == {"dose": [5, 5, 9, 9], "y": [1, 2.5, None, 4]}
    assert warned(found, "'dose'", "A2:A3", "repeated") and warned(found, "'y'", "B3:B4", "counts once")
    found = read(path, types={"dose": "number", "y": "number"})
    assert columns(found) == {"dose": [5, 5, 9, 9], "y": [1, 2.5, 2.5, 4]} and not found.warnings


def test_a_merged_number_in_text_counts_once(book):
    found = read(book([["id", "y"], [1, Merged("2.5", down=2)], [2], [3, "3.5"], [4, "4.5"]]))
    assert columns(found)["y"] == [2.5, None, 3.5, 4.5] and warned(found, "counts once")


def test_merged_cells_add_no_rows(book):
    found = read(book([["g", "y"], [Merged("a", down=3), 1], [None, 2], [], [Merged("b", down=3), 3], [None, 4]]))
    assert columns(found) == {"g": list("aabb"), "y": [1, 2, 3, 4]} and not found.warnings


def test_a_code_for_missing_matches_the_number_behind_a_date_or_time(book):
    formats = ["[h]:mm", "h:mm", "d/m/yy"]
    rows = [[0.5, 0.25, 45352], [-99, -99, -99], [1.5, 0.5, 45353], [999, 999, 999]]
    path = book([["a", "b", "c", "id"], *([*map(Shown, numbers, formats), 1] for numbers in rows)])
    found = read(path, missing=[-99, 999])
    assert [columns(found)[name] for name in "abc"] == [
        [12 * HOUR, None, 36 * HOUR, None],
        [datetime.time(6), None, datetime.time(12), None],
        [datetime.date(2024, 3, 1), None, datetime.date(2024, 3, 2), None],
    ]
    assert not found.column("a").warnings and "by column" in read(path, missing=[1.5]).column("a").warnings[0]


def test_times_typed_among_stored_ones(book):
    found = read(book([["a", "b"], [Shown(0.5, "[h]:mm"), Shown(0.5, "h:mm")], ["26:30:00", "9:30"]]))
    assert columns(found) == {"a": [12 * HOUR, 26.5 * HOUR], "b": [datetime.time(12), datetime.time(9, 30)]}


def test_a_plain_number_among_durations_is_no_category():
    path = xlsx([["t", "y"], *([Shown(days, "[h]:mm"), days] for days in (0.5, 0.5, 1, 1, 2)), [45, 3]])
    with pytest.raises(InputError, match=r":7: column 't' should hold durations but has '45'"):
        run(
            {
                "data": {"d": path},
                "steps": {"it": {"type": "regression", "data": "d", "response": "y", "predictors": "t"}},
            }
        )


def test_a_name_merged_across_names_its_first_column(book):
    found = read(book([["id", Merged("y", across=2)], [1, 2, 3], [4, 5, 6]]))
    assert found.names == ["id", "y", "column_3"] and warned(found, "B1:C1", "'column_3'")


def test_formulas_that_were_never_calculated(book):
    found = read(book([["x", "y"], [1, Formula()], [2, 5], [3, Formula()]]))
    assert columns(found)["y"] == [None, 5, None] and warned(found, ":2:", "2 formulas", "recalculate")
    assert not read(book([["x", "y"], [1, 2], [3, 4], ["Sum", Formula()]]), skip_rows=[4]).warnings
    for rows in ([[Formula()]], [["y"], [Formula()]]):
        with pytest.raises(InputError, match="never calculated"):
            read(book(rows))


def test_a_formula_with_no_result_at_all():
    path = edited(
        xlsx([["x", "y"], [1, Formula(7)], [2, Formula(8)]]), "xl/worksheets/sheet1.xml", ("<v>7</v>", "<v/>")
    )
    assert columns(found := read(path))["y"] == [None, 8] and warned(found, "1 formula ")


def test_a_calculated_zero_is_a_zero():
    rows = [["x", "y"], [1, Formula(0)], [2, Formula(0)]]
    by_excel = edited(xlsx(rows), "xl/workbook.xml", (' fullCalcOnLoad="1"', ""))
    with zipfile.ZipFile(by_libreoffice := ods(rows), "a") as packed:
        packed.writestr("meta.xml", "<meta:generator>LibreOffice/7.4</meta:generator>")
    for path in (by_excel, by_libreoffice):
        assert columns(found := read(path))["y"] == [0, 0] and not found.warnings
    assert columns(read(xlsx([*rows, [3, Formula(2)]])))["y"] == [0, 0, 2]


def test_error_cells_warn_as_in_a_text_file(book):
    found = read(book([["x", "y"], [1, Error("#DIV/0!")], [2, 5], [Error("#N/A"), 6]]), missing=["lost"])
    text = read(write("d.csv", "x,y\n1,#DIV/0!\n2,5\n#N/A,6\n"))
    assert columns(found) == columns(text) and not found.warnings
    assert found.column("y").warnings == text.column("y").warnings != []


def test_errors_below_the_table_add_no_rows(book):
    found = read(book([["x", "y"], [1, 2], [3, 4], [None, Error("#DIV/0!")]]))
    assert found.height == 2 and warned(found, "#DIV/0!", "B4")


@pytest.mark.parametrize("code", ["#SPILL!", "#CALC!", "#FIELD!", "#BLOCKED!", "#GETTING_DATA"])
def test_newer_errors(code):
    path = xlsx([["x", "y"], [1, Error("#REF!")], [2, 5]])
    found = read(edited(path, "xl/worksheets/sheet1.xml", ("#REF!", code)))
    assert columns(found)["y"] == [None, 5] and code in str([found.warnings, found.column("y").warnings])


def test_hidden_rows_are_read_and_counted(book):
    found = read(book([["title"], ["x", "y"], [1, 2], [3, 4], [5, 6]], hidden=[1, 3, 4]))
    assert found.height == 3 and found.reading["hidden rows"].startswith("2,")


def test_stray_cells_cost_nothing(book):
    line, column = (65_536, 255) if book is xls else (1_048_576, 16_383)
    rows = {1: ["g", "y"], 2: ["a", 1], 3: ["b", 2], line: {column: "x"}}
    found = read(book({1: ["A cover"], line: {column: 1}}, rows))
    assert found.names == ["g", "y", f"column_{column + 1}"] and found.lines.to_list() == [2, 3, line]
    assert warned(found, f"`skip_rows: [{line}-end]`")
    assert columns(read(book(rows), skip_rows=[f"{line}-end"])) == {"g": ["a", "b"], "y": [1, 2]}


def test_too_many_filled_rows_and_columns():
    with pytest.raises(InputError, match="64,000,000 cells; the limit"):
        read(ods({place + 1: {place: 1} for place in range(8000)}))


def test_only_the_chosen_sheet_is_read_to_its_end(monkeypatch):
    rows = [["x", "y"], *([number, number] for number in range(3000))]
    path = edited(xlsx([["A cover"]], rows, rows), "xl/worksheets/sheet3.xml", ("</sheetData>", "<damaged"))
    loaded, load = [], Xlsx.sheet
    monkeypatch.setattr(Xlsx, "sheet", lambda book, name: loaded.append(name) or load(book, name))
    assert columns(read(path))["y"] == list(range(3000)) and loaded == ["Sheet2"]
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read(path, sheet=3)


def test_xlsx_as_other_programs_write_it():
    def text(content):
        return f"<x:c t='inlineStr'><x:is>{content}</x:is></x:c>"

    runs = "<x:r><x:t>da</x:t></x:r><x:r><x:t><![CDATA[y]]></x:t></x:r><x:rPh><x:t>hint</x:t></x:rPh>"
    rows = [
        text("<x:t>a_x0020_&amp; b</x:t>") + text(runs) + text("<x:t>at</x:t>"),
        "<x:c t='b'><x:v>1</x:v></x:c><x:c t='d'><x:v>2024-03-01</x:v></x:c><x:c t='d'><x:v>08:30:00</x:v></x:c>",
        "<x:c/><x:c t='d'><x:v>2024-03-02T00:00:00</x:v></x:c>",
    ]
    data = "".join(f"\n <x:row>{row}</x:row>" for row in rows)
    parts = {
        "xl/workbook.xml": '<workbook xmlns:q="q"><sheets><sheet name="s" q:id="1"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": '<all><Relationship Id="1" Target="/xl/S.xml"/></all>',
        "xl/s.xml": f"<x:worksheet xmlns:x='{SPREADSHEET}'><x:sheetData>{data}</x:sheetData></x:worksheet>",
    }
    assert columns(read(archive("d.xlsx", parts))) == {
        "a & b": ["true", None],
        "day": [datetime.date(2024, 3, 1), datetime.date(2024, 3, 2)],
        "at": [datetime.time(8, 30), None],
    }


@pytest.mark.parametrize("block", [97, 1000, 1 << 21])
def test_the_parser_and_the_pattern_read_the_same_cells(monkeypatch, block):
    monkeypatch.setattr("statspec.pipelines.data.formats.workbooks.xlsx._BLOCK", block)
    rows = [["g", "y", "t"], *([f"é{number}", Formula(number), Shown(number, "[h]:mm")] for number in range(1, 9))]
    expected = {"g": [row[0] for row in rows[1:]], "y": [*range(1, 9)], "t": [24 * HOUR * day for day in range(1, 9)]}
    for changes in ([], [(' r="B4"', ""), ("<v>7</v>", "<v>&#55;</v>")], [("<c r=", "<c  r=")]):
        found = read(edited(xlsx(rows, hidden=[9]), "xl/worksheets/sheet1.xml", *changes))
        assert columns(found) == expected and "hidden rows" in found.reading


def test_ods_runs_and_comments():
    comment = "<office:annotation><text:p>Check</text:p></office:annotation><text:p>a <text:s/>b</text:p>"
    changes = [
        ("<text:p>a</text:p>", comment),
        ('office:value="1"', 'office:value="1" table:number-columns-repeated="2"'),
        ('table:visibility="filter"', 'table:number-rows-repeated="3"'),
    ]
    path = edited(ods([["g", "x", "y"], ["a", 1]], hidden=[2]), "content.xml", *changes)
    assert columns(read(path)) == {"g": ["a  b"] * 3, "x": [1] * 3, "y": [1] * 3}


def test_an_xls_file_that_xlrd_refuses_still_gives_its_values(monkeypatch):
    rows = [["y", "day", "t"], [1.234, Shown(45352, "d/m/yy"), Shown(1.25, "[h]:mm")], ["2,5"], [1 / 3]]
    path = xls([["A cover"]], rows)
    expected = columns(read(path))
    monkeypatch.setattr(xlrd, "open_workbook", None)
    assert columns(found := read(path)) == expected and "merged" in found.reading["not looked for"]


def test_an_xls_file_that_is_cut_short():
    content = Path(xls([["x", "y"], [1, 2]])).read_bytes()
    for size in (8, 600, 2000, len(content) - 600):
        with pytest.raises(InputError, match="cannot be read as a workbook"):
            read(write("d.xls", content[:size]))


@pytest.mark.parametrize(
    ("name", "parts", "words"),
    [
        ("d.omv", ["meta", "metadata.json", "xdata.json", "data.bin"], "jamovi.*CSV"),
        ("d.jasp", ["metadata.json", "xdata.json", "data.bin", "analyses.json"], "JASP.*CSV"),
        ("d.jasp", ["manifest.json", "internal.sqlite"], "JASP.*CSV"),
        ("d.prism", ["document.json", "data/tables/1/data.csv"], "Prism.*CSV"),
        ("d.numbers", ["Index/Document.iwa", "Index/Tables/Tile.iwa"], "Numbers.*CSV"),
        ("d.docx", ["word/document.xml"], "document"),
        ("d.odt", ["mimetype", "content.xml"], "document"),
        ("d.zip", ["d.csv"], "Unpack"),
    ],
)
def test_other_archives_are_named_whatever_they_are_called(name, parts, words):
    for each in (name, "d.xlsx"):
        with pytest.raises(InputError, match=words):
            read(archive(each, dict.fromkeys(parts, "application/vnd.oasis.opendocument.text")))


CELL = st.one_of(
    st.none(),
    st.integers(-(10**9), 10**9),
    st.floats(-1e12, 1e12, allow_subnormal=False).map(lambda number: float(f"{number:.15g}")),
    st.text("abé<&_x", min_size=1, max_size=5),
    st.booleans(),
)


@settings(max_examples=max(settings().max_examples // 2, 1))
@given(st.sampled_from([xlsx, xls]), st.lists(st.lists(CELL, min_size=3, max_size=3), min_size=1, max_size=8))
def test_cells_agree_with_fastexcel(book, rows):
    path = book([["id", "a", "b", "c"], *([number, *cells] for number, cells in enumerate(rows))])
    found = columns(read(path, header_row=1, skip_rows=0, types=dict.fromkeys("abc", "text")))
    text, numbers = (fastexcel.read_excel(path).load_sheet(0, dtypes=kind).to_polars() for kind in ("string", "float"))
    for name, written in zip("abc", zip(*rows, strict=True), strict=True):
        for ours, cell, their_text, their_number in zip(found[name], written, text[name], numbers[name], strict=True):
            assert float(ours) == their_number == cell if type(cell) in (int, float) else ours == their_text


@settings(max_examples=max(settings().max_examples // 2, 1))
@given(st.sampled_from([xlsx, xls, ods]), st.lists(st.integers(1, 4), min_size=1, max_size=6), st.booleans())
def test_merging_labels_changes_nothing(book, sizes, titled):
    plain, merged = ([[Merged("A title", across=2)]] * titled + [["g", "y"]] for _ in range(2))
    for group, size in enumerate(sizes):
        for place in range(size):
            label = Merged(f"g{group}", down=size) if size > 1 else f"g{group}"
            merged.append([None if place else label, len(plain)])
            plain.append([f"g{group}", len(plain)])
    expected, found = columns(read(book(plain))), read(book(merged))
    assert columns(found) == expected and not found.warnings


@settings(max_examples=max(settings().max_examples // 2, 1))
@given(st.sampled_from([xlsx, ods]), st.data())
def test_damage_gives_a_message(book, data):
    path = book([["g", "t"], [Merged("a", down=2), Shown(0.5, "h:mm")], [None, Formula(2)]], hidden=[2])
    with zipfile.ZipFile(path) as packed:
        parts = {name: packed.read(name) for name in packed.namelist()}
    name = "content.xml" if book is ods else "xl/worksheets/sheet1.xml"
    place = data.draw(st.sampled_from([place for place, byte in enumerate(parts[name]) if chr(byte).isdigit()]))
    damage = data.draw(st.sampled_from([b"0", b"-1", b"", b"9" * 9, b"9" * 30, b"1e999", b"nan", b"<"]))
    parts[name] = parts[name][:place] + damage + parts[name][place + 1 :]
    try:
        assert read(archive(path, parts)).height
    except InputError as error:
        assert str(error).startswith(Path(path).name)
