"""xlsb, and xls files that xlrd refuses. fastexcel gives their values, but no merged cells, errors or formulas."""

import logging
from typing import Literal

import fastexcel
import polars as pl

from .sheet import CELLS, KINDS, Sheet, frame_of


class ValuesOnly:
    def __init__(self, content: bytes) -> None:
        logging.getLogger("fastexcel").setLevel(logging.ERROR)
        self._book = fastexcel.read_excel(content)
        self.tabs = dict.fromkeys(self._book.sheet_names, True)

    def sheet(self, name: str) -> Sheet:
        cells = self._load(name, "string").rename({"value": "text"})
        if not cells.height:
            return Sheet(frame_of([], CELLS))
        # Asked for truth values it converts numbers but not text, and asked for durations only dates and times.
        numbers, truths, spans = (self._load(name, kind)["value"] for kind in ("float", "boolean", "duration"))
        days = spans.dt.total_milliseconds() / 86_400e3
        is_number = truths.is_not_null() & ~cells["text"].is_in(["true", "false"])
        kind = pl.when(is_number).then(pl.lit("number")).when(days.is_not_null()).then(pl.lit("time"))
        is_date = (days >= 1000).fill_null(False)
        cells = cells.with_columns(
            kind=pl.when(is_date).then(pl.lit("date")).otherwise(kind).fill_null("text").cast(KINDS),
            number=pl.when(is_number).then(numbers).when(~is_date).then(days),
        )
        return Sheet(cells.drop_nulls("text").select(CELLS.names()).cast(CELLS), values_only=True)

    def glance(self, name: str) -> pl.DataFrame:
        sheet = self._book.load_sheet(name, header_row=None, n_rows=100, dtypes="string")
        return _one_by_one(sheet.to_polars()).drop_nulls() if sheet.visible == "visible" else frame_of([], CELLS)

    def _load(self, name: str, kind: Literal["string", "float", "boolean", "duration"]) -> pl.DataFrame:
        return _one_by_one(self._book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars())


def _one_by_one(grid: pl.DataFrame) -> pl.DataFrame:
    lines = pl.int_range(1, grid.height + 1, eager=True)
    columns = [pl.DataFrame({"line": lines, "column": place, "value": each}) for place, each in enumerate(grid)]
    return pl.concat(columns) if columns else pl.DataFrame(schema=["line", "column", "value"])
