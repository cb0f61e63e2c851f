"""xlsx, xls and ods."""

import logging
from typing import Any

import fastexcel
import polars as pl

from ..errors import InputError, listing, suggestion
from .column import find_level
from .dataset import row_numbers
from .layout import HEAD_ROWS, Row, clean, extract, find_layout
from .numbers import decimal_evidence
from .raw_table import RawTable
from .source import Source


def read_workbook(content: bytes, source: Source, file: str) -> RawTable:
    logging.getLogger("fastexcel").setLevel(logging.ERROR)
    try:
        book = fastexcel.read_excel(content)
        sheet, others = _choose_sheet(book, source.sheet, file)
        shown, stored = (_load(book, sheet, kind) for kind in ("string", "float"))
    except (fastexcel.FastExcelError, pl.exceptions.PanicException) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{file}: cannot be read as a workbook ({reason}). Save it again as xlsx or CSV.") from None
    texts = [text.alias("") for text in shown]
    grid = [_full_precision(text, number.alias("")) for text, number in zip(texts, stored, strict=True)]
    head = zip(*(column.head(HEAD_ROWS + (source.header_row or 0) % 10**6) for column in grid), strict=True)
    layout = find_layout([Row(line, clean(cells)) for line, cells in enumerate(head, start=1)], source, file)
    table = extract(grid, row_numbers(shown.height), layout, file)
    table.reading = {"format": "workbook", "sheet": sheet, **table.reading}
    if others:
        table.warnings.append(f"{file}: read the sheet '{sheet}'. To choose {listing(others)} instead, set `sheet`.")
    # Stored numbers come out with a point whatever the locale. Only numbers typed as text can have a comma.
    commas = [[cell for cell in clean(text.head(HEAD_ROWS).to_list()) if "," in cell] for text in table.cells.values()]
    table.likely_decimal = decimal_evidence(commas)
    if (source.decimal or table.likely_decimal) == "," and len(table.lines):
        body = book.load_sheet(
            sheet, header_row=None, skip_rows=table.lines[0] - 1, schema_sample_rows=None
        ).to_polars()
        table.doubtful_points = [
            name for name, each in zip(layout.names(len(grid)), body, strict=True) if each.dtype == pl.String
        ]
    return table


def _load(book: Any, sheet: str, kind: str) -> pl.DataFrame:
    frame: pl.DataFrame = book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind).to_polars()
    return frame


def _choose_sheet(book: Any, wanted: str | None, file: str) -> tuple[str, list[str]]:
    """The sheet to read; and when the spec names none, the others that could have been meant."""
    names: list[str] = book.sheet_names
    if wanted is None:
        sheets = (book.load_sheet(name, header_row=None, dtypes="string") for name in names)
        visible = [sheet for sheet in sheets if sheet.height and sheet.visible == "visible"]
        # A cover note is not the data.
        filled = [
            sheet.name for sheet in sorted(visible, key=lambda sheet: sheet.width < 2 or sheet.height < 3)
        ] or names
        return filled[0], filled[1:]
    if found := find_level(wanted, names):
        return found, []
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1], []
    raise InputError(f"{file}: no sheet '{wanted}'. {suggestion(wanted, names, 'sheets')}")


def _full_precision(text: pl.Series, number: pl.Series) -> pl.Series:
    """The reader rounds numbers to nine decimals when it gives them as text. Put the stored value back."""
    rounded = text.cast(pl.Float64, strict=False)
    lossy = (rounded != number).fill_null(False)
    return number.cast(pl.String).zip_with(lossy, text)
