"""Excel's workbooks up to 2003. xlrd reads the cells; the file's records tell which of them are formulas."""

import io
import struct
from collections.abc import Iterator

import polars as pl
import xlrd

from .cell_formats import kind_of_format
from .sheet import CELLS, Area, Sheet, frame_of, without_placeholders

_FORMULA, _END, _TAB, _CALCULATED_BY, _START = 0x06, 0x0A, 0x85, 0x1C1, 0x809
_ASKS_FOR_CALCULATION = 0b11


class Xls:
    def __init__(self, content: bytes) -> None:
        # xlrd prints what it finds odd.
        log = io.StringIO()
        document = xlrd.compdoc.CompDoc(content, logfile=log, ignore_workbook_corruption=True)
        self._stream: bytes = document.get_named_stream("Workbook") or document.get_named_stream("Book") or b""
        if not self._stream:
            locked = document.get_named_stream("EncryptedPackage")
            raise ValueError("it is locked with a password" if locked else "it holds no sheets")
        self._book = xlrd.open_workbook(
            file_contents=self._stream, logfile=log, formatting_info=True, on_demand=True, ragged_rows=True
        )
        settings = list(self._records(0))
        self._calculated = any(kind == _CALCULATED_BY for kind, _ in settings)
        self.tabs: dict[str, bool] = {}
        self._starts: dict[str, int] = {}
        names = iter(self._book.sheet_names())
        # xlrd leaves out the tabs of charts, which count when a sheet is given by its number.
        for start, hidden, is_chart in (struct.unpack_from("<IBB", data) for kind, data in settings if kind == _TAB):
            name = f"chart in tab {len(self.tabs) + 1}" if is_chart else next(names)
            self.tabs[name] = not hidden
            self._starts |= {} if is_chart else {name: start}
        codes = {number: each.format_str for number, each in self._book.format_map.items()}
        self._styles = [kind_of_format(style.format_key, codes.get(style.format_key)) for style in self._book.xf_list]

    def sheet(self, name: str) -> Sheet:
        if name not in self._starts:
            return Sheet(frame_of([], CELLS))
        sheet = self._book.sheet_by_name(name)
        cells = self._cells(name, sheet.nrows)
        if not self._calculated and (formulas := list(self._formulas(name))):
            marked = frame_of(formulas, pl.Schema({"line": pl.UInt32, "column": pl.UInt32, "formula": pl.Boolean}))
            cells = cells.join(marked, on=["line", "column"], how="left").with_columns(
                pl.col("formula").fill_null(False)
            )
            cells = without_placeholders(cells).drop("formula")
        merged = [Area(top + 1, bottom, left, right - 1) for top, bottom, left, right in sheet.merged_cells]
        hidden = [range(row + 1, row + 2) for row, each in sheet.rowinfo_map.items() if each.hidden]
        return Sheet(cells, merged, hidden, bool(self._book.datemode))

    def glance(self, name: str) -> pl.DataFrame:
        return self._cells(name, 100) if name in self._starts else frame_of([], CELLS)

    def _cells(self, name: str, most_rows: int) -> pl.DataFrame:
        sheet = self._book.sheet_by_name(name)
        cells: list[tuple[int, int, str, str | None, float | None]] = []
        for row in range(sheet.nrows):
            before = len(cells)
            for column, (stored_as, value) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True)):
                if stored_as in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                    cells.append((row + 1, column, self._styles[sheet.cell_xf_index(row, column)], None, value))
                elif stored_as == xlrd.XL_CELL_TEXT:
                    cells.append((row + 1, column, "text", value, None))
                elif stored_as == xlrd.XL_CELL_BOOLEAN:
                    cells.append((row + 1, column, "text", "true" if value else "false", None))
                elif stored_as == xlrd.XL_CELL_ERROR:
                    cells.append((row + 1, column, "error", xlrd.error_text_from_code.get(value, "#VALUE!"), None))
            if not (most_rows := most_rows - (len(cells) > before)):
                break
        return frame_of(cells, CELLS)

    def _formulas(self, name: str) -> Iterator[tuple[int, int, bool]]:
        """Each formula's place, and whether its result may be a placeholder."""
        for kind, data in self._records(self._starts[name]):
            if kind == _FORMULA:
                row, column, _, result, flags = struct.unpack_from("<HHH8sH", data)
                yield row + 1, column, result != bytes(8) or bool(flags & _ASKS_FOR_CALCULATION)

    def _records(self, position: int) -> Iterator[tuple[int, bytes]]:
        """Those of the workbook's settings or of one sheet, in which a chart may be nested."""
        depth = 0
        while position + 4 <= len(self._stream):
            kind, size = struct.unpack_from("<HH", self._stream, position)
            position += 4 + size
            yield kind, self._stream[position - size : position]
            if not (depth := depth + (kind == _START) - (kind == _END)):
                return
