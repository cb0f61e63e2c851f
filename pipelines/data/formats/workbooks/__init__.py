"""Workbooks: picks the reader by the file's content, and the sheet."""

import io
import zipfile
from collections.abc import Callable, Collection, Iterator

from ....errors import InputError, listing, shorten, suggestion
from ...column import find_level
from ...source import Source
from ..raw_table import RawTable
from .ods import Ods
from .sheet import MAX_SHEET_CELLS, Book, Sheet, TooManyCellsError, holds_table
from .table import table_of
from .xlsx import Xlsx


def read_workbook(content: bytes, source: Source, file: str, expected: Collection[str]) -> RawTable:
    try:
        sheet, name, others = _load(content, source.sheet, file)
        table = table_of(sheet, source, file, expected)
    except TooManyCellsError as error:
        raise InputError(
            f"{file}: the filled rows and columns of a sheet make {error.args[0]:,} cells; the limit is "
            f"{MAX_SHEET_CELLS:,}. Delete what is not data, or save the table as CSV."
        ) from None
    table.reading = {"format": "workbook", "sheet": name, **table.reading}
    if sheet.values_only:
        table.reading["not looked for"] = "merged cells, error cells and hidden rows"
    if others:
        table.warnings.append(f"{file}: read the sheet '{name}'. To choose {listing(others)} instead, set `sheet`.")
    return table


def _load(content: bytes, wanted: str | None, file: str) -> tuple[Sheet, str, list[str]]:
    reasons = []
    for reader in _readers(content):
        try:
            book = reader(content)
            name, others = _choose_sheet(book, wanted, file)
            return book.sheet(name), name, others
        except (InputError, TooManyCellsError, MemoryError, KeyboardInterrupt, SystemExit):
            raise
        # What a damaged file makes the readers raise has no common type, and a panic in Rust is no Exception.
        except BaseException as error:
            reasons.append(f"{error} is missing" if isinstance(error, KeyError) else str(error).partition("\n")[0])
    reason = shorten(next(filter(None, reasons), "it is damaged"))
    raise InputError(f"{file}: cannot be read as a workbook ({reason}). Save it again as xlsx or CSV.")


def _readers(content: bytes) -> Iterator[Callable[[bytes], Book]]:
    if content.startswith(b"PK"):
        yield _zipped
        return
    from .xls import Xls

    yield Xls
    # xlrd is strict about records that some exporting programs get wrong.
    yield _values_only


def _zipped(content: bytes) -> Book:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "content.xml" in archive.namelist():
        return Ods(archive)
    if "xl/workbook.bin" not in archive.namelist():
        return Xlsx(archive)
    # Reading each part to its end proves that its declared size is true.
    if damaged := archive.testzip():
        raise ValueError(f"{damaged} is damaged")
    return _values_only(content)


def _values_only(content: bytes) -> Book:
    from .values_only import ValuesOnly

    return ValuesOnly(content)


def _choose_sheet(book: Book, wanted: str | None, file: str) -> tuple[str, list[str]]:
    """The sheet to read; and when the spec names none, the others that could have been meant."""
    if not (names := list(book.tabs)):
        raise ValueError("it holds no sheets")
    if wanted is None and len(names) == 1:
        return names[0], []
    if wanted is None:
        glances = ((name, book.glance(name)) for name in names if book.tabs[name])
        is_note = {name: not holds_table(cells) for name, cells in glances if cells.height}
        filled = sorted(is_note, key=is_note.__getitem__) or names
        return filled[0], filled[1:]
    if found := find_level(wanted, names):
        return found, []
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1], []
    raise InputError(f"{file}: no sheet '{wanted}'. {suggestion(wanted, names, 'sheets')}")
