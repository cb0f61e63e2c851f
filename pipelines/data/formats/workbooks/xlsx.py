"""Excel's workbooks since 2007: XML in a zip archive."""

import posixpath
import zipfile
from functools import cached_property
from itertools import chain
from typing import IO
from xml.etree.ElementTree import Element, fromstring

import polars as pl

from .cell_formats import from_iso, kind_of_format
from .sheet import CELLS, KINDS, Sheet, frame_of, holds_table, without_placeholders
from .sheet_xml import AS_WRITTEN, TRUE, SheetXml, blocks, in_pieces, text_of

_BLOCK = 1 << 21
_GLANCE = 1 << 15


class Xlsx:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        book = self._whole("xl/workbook.xml")
        targets = {each.get("Id"): each.get("Target", "") for each in self._whole("xl/_rels/workbook.xml.rels")}
        self.tabs: dict[str, bool] = {}
        self._sheet_parts = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            name = sheet.attrib["name"]
            target = targets[next((value for key, value in sheet.items() if key.endswith("}id")), None)]
            self.tabs[name] = sheet.get("state", "visible") == "visible"
            self._sheet_parts[name] = "xl/" + posixpath.normpath(target).lstrip("/").removeprefix("xl/")
        settings = {key: value for tag in ("workbookPr", "calcPr") for key, value in _attributes(book, tag).items()}
        self._from_1904 = settings.get("date1904") in TRUE
        # A program that cannot calculate asks the next one to. Excel and LibreOffice drop the request when they save.
        self._awaits_calculation = settings.get("fullCalcOnLoad") in TRUE or (
            settings.get("calcOnSave") in ("0", "false") and "xl/calcchain.xml" not in self._parts
        )

    def sheet(self, name: str) -> Sheet:
        with self._open(self._sheet_parts[name]) as stream:
            xml = SheetXml(stream, _BLOCK)
            found = pl.concat([self._cells(written) for written in chain([AS_WRITTEN.to_frame()], xml.cells())])
        if self._awaits_calculation and found["formula"].any():
            found = without_placeholders(found)
        return Sheet(found.select(CELLS.names()), xml.merged, xml.hidden, self._from_1904)

    def glance(self, name: str) -> pl.DataFrame:
        found = AS_WRITTEN.to_frame()
        with self._open(self._sheet_parts[name]) as stream:
            for written in SheetXml(stream, _GLANCE).cells():
                if holds_table(found := found.vstack(written)) or found.height > _GLANCE:
                    break
        return found

    def _cells(self, written: pl.DataFrame) -> pl.DataFrame:
        stored_as, value = pl.col("type"), pl.col("value")
        number = pl.when(stored_as == "n").then(value.str.strip_chars().cast(pl.Float64, strict=False).fill_nan(None))
        shown_as = pl.col("style").fill_null("0").replace_strict(self._styles, default="number", return_dtype=KINDS)
        # Empty text is a result like any other.
        no_result = value.is_null() | ((value == "") & (stored_as != "str"))
        cells = written.with_columns(number=number, shown_as=shown_as)
        shared = cells.select(pl.when((stored_as == "s") & ~no_result).then(value).cast(pl.UInt32)).to_series()
        cells = cells.with_columns(
            kind=pl.when(no_result)
            .then(pl.lit("uncalculated", KINDS))
            .when(stored_as == "e")
            .then(pl.lit("error", KINDS))
            .when(pl.col("number").is_not_null())
            .then("shown_as")
            .otherwise(pl.lit("text", KINDS)),
            text=pl.when(stored_as == "s")
            .then(self._strings.gather(shared))
            .when((stored_as == "b") & ~no_result)
            .then(value.is_in(TRUE).cast(pl.String))
            .when(pl.col("number").is_null())
            .then(value),
        )
        if (is_iso := (cells["type"] == "d") & (cells["kind"] == "text")).any():
            iso = cells.filter(is_iso)
            parts = [from_iso(*each) for each in iso.select("value", "shown_as").rows()]
            schema = pl.Schema({name: CELLS[name] for name in ("kind", "text", "number")})
            cells = pl.concat([cells.filter(~is_iso), iso.with_columns(frame_of(parts, schema))])
        return cells.select(*CELLS, "formula")

    @cached_property
    def _strings(self) -> pl.Series:
        if "xl/sharedstrings.xml" not in self._parts:
            return pl.Series(dtype=pl.String)
        with self._open("xl/sharedStrings.xml") as stream:
            items = (item for _, items in in_pieces(blocks(stream, _GLANCE), depth=1) for item in items)
            return pl.Series([text_of(item) for item in items if item.tag.endswith("si")], dtype=pl.String)

    @cached_property
    def _styles(self) -> dict[str, str]:
        """The kind of number that each style shows."""
        styles = self._whole("xl/styles.xml") if "xl/styles.xml" in self._parts else Element("")
        codes = {each.get("numFmtId"): each.get("formatCode") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
        formats = [each.get("numFmtId", "0") for each in styles.iterfind("{*}cellXfs/{*}xf")] or ["0"]
        kinds = {number: kind_of_format(int(number), codes.get(number)) for number in set(formats)}
        return {str(style): kinds[number] for style, number in enumerate(formats)}

    def _whole(self, part: str) -> Element:
        with self._open(part) as stream:
            return fromstring(stream.read().lstrip())

    def _open(self, part: str) -> IO[bytes]:
        return self._archive.open(self._parts[part.lower()])


def _attributes(book: Element, tag: str) -> dict[str, str]:
    found = book.find(f"{{*}}{tag}")
    return {} if found is None else found.attrib
