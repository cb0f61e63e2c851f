"""OpenDocument spreadsheets, as LibreOffice saves them. All sheets are in one part, which is read once."""

import re
import zipfile
from dataclasses import dataclass, field
from xml.parsers import expat

import polars as pl

from .cell_formats import from_iso
from .sheet import CELLS, Area, Sheet, check_size, frame_of, without_placeholders

# A run of equal cells is stored once.
_RUNS = pl.Schema({**CELLS, "formula": pl.Boolean(), "height": pl.UInt32(), "width": pl.UInt32()})
_BATCH = 100_000
_CELL_TAGS = ("table:table-cell", "table:covered-table-cell")
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d{3}")
_CALCULATES = re.compile(rb"generator>[^<]*(Office|Gnumeric|Calligra|Google)")
_SPACING = {"text:s": " ", "text:tab": "\t", "text:line-break": "\n"}


@dataclass
class _Table:
    style: str | None = None
    batches: list[pl.DataFrame] = field(default_factory=list)
    runs: list[tuple[object, ...]] = field(default_factory=list)
    merged: list[Area] = field(default_factory=list)
    hidden: list[range] = field(default_factory=list)
    # The column at which each style ends.
    column_styles: list[tuple[int, str | None]] = field(default_factory=list)


class Ods:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        parts, content = archive.namelist(), _Content()
        for name in ("styles.xml", "content.xml"):
            if name in parts:
                parser = expat.ParserCreate()
                parser.buffer_text = True
                parser.StartElementHandler, parser.EndElementHandler = content.start, content.end
                parser.CharacterDataHandler = content.characters
                with archive.open(name) as part:
                    parser.ParseFile(part)
        self._tables, self._from_1904 = content.tables, content.from_1904
        self._calculated = "meta.xml" in parts and _CALCULATES.search(archive.read("meta.xml"))
        self.tabs = {name: table.style not in content.hidden_styles for name, table in content.tables.items()}

    def sheet(self, name: str) -> Sheet:
        runs = self._runs(name)
        check_size(int((runs["height"].cast(pl.Float64) * runs["width"]).sum()))
        cells = _spread(runs if self._calculated or not runs["formula"].any() else without_placeholders(runs))
        return Sheet(cells, self._tables[name].merged, self._tables[name].hidden, self._from_1904)

    def glance(self, name: str) -> pl.DataFrame:
        return _spread(self._runs(name).head(_BATCH).with_columns(pl.col("height", "width").clip(1, 3)))

    def _runs(self, name: str) -> pl.DataFrame:
        return pl.concat([*self._tables[name].batches, frame_of(self._tables[name].runs, _RUNS)])


def _spread(runs: pl.DataFrame) -> pl.DataFrame:
    for start, count in (("line", "height"), ("column", "width")):
        if (runs[count] > 1).any():
            places = pl.int_ranges(start, pl.col(start) + pl.col(count), dtype=pl.UInt32)
            runs = runs.with_columns(places.alias(start)).explode(start)
    return runs.select(CELLS.names())


class _Content:
    """Follows the XML, tag by tag."""

    def __init__(self) -> None:
        self.tables: dict[str, _Table] = {}
        self.hidden_styles: set[str] = set()
        self.from_1904 = False
        self._table = _Table()
        self._line, self._height, self._column = 1, 1, 0
        self._row_style: str | None = None
        self._cell: dict[str, str] | None = None
        self._paragraphs: list[str] = []
        self._in_paragraph = False
        # How deep we are in a comment or a drawing, whose text is not the cell's.
        self._aside = 0
        self._style = ""
        # Each style's number format, or else the style that it inherits one from.
        self._formats: dict[str | None, str | None] = {}
        self._time_kinds: dict[str | None, str] = {}

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._aside:
            self._aside += 1
        elif self._cell is not None:
            if tag == "text:p":
                self._paragraphs.append("")
                self._in_paragraph = True
            elif tag in _SPACING:
                self.characters(_SPACING[tag] * min(int(attributes.get("text:c", 1)), 100))
            elif not tag.startswith("text:"):
                self._aside = 1
        elif tag in _CELL_TAGS:
            self._cell, self._paragraphs = attributes, []
        elif tag == "table:table-row":
            self._height, self._column = _count(attributes, "table:number-rows-repeated"), 0
            self._row_style = attributes.get("table:default-cell-style-name")
            if attributes.get("table:visibility", "visible") != "visible":
                self._table.hidden.append(range(self._line, self._line + self._height))
        elif tag == "table:table-column":
            styles = self._table.column_styles
            stop = (styles[-1][0] if styles else 0) + _count(attributes, "table:number-columns-repeated")
            styles.append((stop, attributes.get("table:default-cell-style-name")))
        elif tag == "table:table":
            self._table, self._line = _Table(attributes.get("table:style-name")), 1
            self.tables[attributes.get("table:name", f"Sheet{len(self.tables) + 1}")] = self._table
        elif tag in ("table:shapes", "table:dde-links", "table:tracked-changes"):
            self._aside = 1
        else:
            self._setting(tag, attributes)

    def characters(self, text: str) -> None:
        if self._in_paragraph and not self._aside:
            self._paragraphs[-1] += text

    def end(self, tag: str) -> None:
        if self._aside:
            self._aside -= 1
        elif tag == "text:p":
            self._in_paragraph = False
        elif tag in _CELL_TAGS and self._cell is not None:
            self._add(self._cell)
            self._cell = None
        elif tag == "table:table-row":
            self._line += self._height
            if len(self._table.runs) > _BATCH:
                self._table.batches.append(frame_of(self._table.runs, _RUNS))
                self._table.runs = []

    def _setting(self, tag: str, attributes: dict[str, str]) -> None:
        self._style = attributes.get("style:name", self._style)
        if tag == "style:style":
            inherited = attributes.get("style:parent-style-name")
            self._formats[self._style] = attributes.get("style:data-style-name", inherited)
        elif tag == "style:table-properties" and attributes.get("table:display") == "false":
            self.hidden_styles.add(self._style)
        elif tag == "number:time-style":
            runs_on = attributes.get("number:truncate-on-overflow") == "false"
            self._time_kinds[self._style] = "duration" if runs_on else "without hours"
        elif tag == "number:hours" and self._time_kinds.get(self._style) == "without hours":
            self._time_kinds[self._style] = "time"
        elif tag == "table:null-date":
            self.from_1904 = attributes.get("table:date-value", "").startswith("1904")

    def _add(self, cell: dict[str, str]) -> None:
        line, column = self._line, self._column
        width = _count(cell, "table:number-columns-repeated")
        self._column += width
        if "table:number-rows-spanned" in cell or "table:number-columns-spanned" in cell:
            down, across = _count(cell, "table:number-rows-spanned"), _count(cell, "table:number-columns-spanned")
            self._table.merged.append(Area(line, line + down - 1, column, column + across - 1))
        if value := self._value(cell, column):
            check_size(self._height * width)
            self._table.runs.append((line, column, *value, "table:formula" in cell, self._height, width))

    def _value(self, cell: dict[str, str], column: int) -> tuple[str, str | None, float | None] | None:
        stored_as, shown = cell.get("office:value-type"), "\n".join(self._paragraphs)
        if cell.get("calcext:value-type") == "error" or ("table:formula" in cell and _ERROR.fullmatch(shown)):
            return "error", shown, None
        if "office:value" in cell:
            return "percentage" if stored_as == "percentage" else "number", None, float(cell["office:value"])
        if stamp := cell.get("office:date-value") or cell.get("office:time-value"):
            return from_iso(stamp, self._time_kind(cell, column) if stored_as == "time" else None)
        if "office:boolean-value" in cell:
            return "text", cell["office:boolean-value"].lower(), None
        if "table:formula" in cell and not self._paragraphs and "office:string-value" not in cell:
            return "uncalculated", None, None
        text = cell.get("office:string-value") or shown
        return ("text", text, None) if text or stored_as == "string" else None

    def _time_kind(self, cell: dict[str, str], column: int) -> str:
        of_column = (style for stop, style in self._table.column_styles if column < stop)
        style = cell.get("table:style-name") or self._row_style or next(of_column, None)
        for _ in range(10):
            if (style := self._formats.get(style)) in self._time_kinds:
                return "time" if self._time_kinds[style] == "time" else "duration"
        return "time"


def _count(attributes: dict[str, str], name: str) -> int:
    return max(int(attributes[name]), 1) if name in attributes else 1
