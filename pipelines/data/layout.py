"""Finds the table in a grid of cells: its header, and the rows around it that are not data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from ..errors import InputError, counted, listing, shorten
from .column_types import ERROR_CELLS, MISSING_NUMBERS, PADDING
from .numbers import is_number
from .raw_table import RawTable
from .source import Source

HEAD_ROWS = 500
MAX_COLUMNS = 20_000
_SUMMARY = re.compile(r"(grand |sub-?)?totals?\b.{0,20}|(sum|mean|average|overall):?", re.IGNORECASE)


class Row(NamedTuple):
    """Cells without their padding; an empty cell is ''."""

    line: int
    cells: Sequence[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))


@dataclass(frozen=True)
class Layout:
    header: Sequence[str]
    header_line: int  # 0 when there is none
    body: Sequence[Row]  # the first rows of data
    skipped: Sequence[int]
    warnings: Sequence[str]

    def names(self, width: int) -> list[str]:
        return unique_names([*self.header, *[""] * (width - len(self.header))])


def clean(cells: Sequence[str | None]) -> list[str]:
    return [(cell or "").strip(PADDING) for cell in cells]


def unique_names(header: Sequence[str]) -> list[str]:
    """Blank names become column_N. A repeated name is numbered every time, so that none is picked by accident."""
    names = [" ".join(name.split()) if "\n" in name else name or f"column_{i + 1}" for i, name in enumerate(header)]
    counts, taken, seen = Counter(names), set(names), Counter[str]()
    for position, name in enumerate(names):
        if counts[name] > 1:
            while (numbered := f"{name}_{seen[name] + 1}") in taken:
                seen[name] += 1
            names[position] = numbered
            taken.add(numbered)
    return names


def find_layout(head: Sequence[Row], source: Source, file: str) -> Layout:
    """From the first rows of the grid."""
    listed = source.skip_rows if isinstance(source.skip_rows, list) else []
    rows = [row for row in head if row.filled and row.line not in listed]
    if not rows:
        raise InputError(f"{file}: the file has no data.")
    if max(len(row.cells) for row in rows) > MAX_COLUMNS:
        raise InputError(f"{file}: more than the limit of {MAX_COLUMNS:,} columns. Check `separator`, or transpose it.")
    if source.header_row is None:
        header = _guess_header(rows)
    else:
        header = next((row for row in rows if row.line == source.header_row), Row(0, ()))
        if header.line != source.header_row:
            raise InputError(f"{file}:{source.header_row}: `header_row` names an empty line. Lines count from 1.")
    body = [row for row in rows if row.line > header.line]
    warnings = []
    if source.header_row is None and header.numbers == header.filled:
        warnings.append(
            f"{file}:{header.line}: the column names are all numbers. If the file has no header, set `header_row: 0`."
        )
    extra = _extra_header_rows(body) if header.line else 0
    if isinstance(source.skip_rows, int):
        # Other tools' option of this name counts lines above the header; taken that way it must not cost data.
        above = source.header_row is None and 0 < source.skip_rows < header.line and not extra
        extra = 0 if above else source.skip_rows
    elif listed:
        extra = 0
    elif extra and not _is_survey_row(body[extra - 1]):
        warnings.append(
            f"{file}:{body[0].line}: {counted(extra, 'row')} of text under the header, starting "
            f"{listing(filter(None, body[0].cells), 3)}, left out as labels or units. If data, set `skip_rows: 0`."
        )
    if extra >= len(body) > HEAD_ROWS / 2:
        raise InputError(f"{file}: `skip_rows` is for the few rows under a header. Use a transform's `filter`.")
    skipped, body = [*listed, *(row.line for row in body[:extra])], body[extra:]
    cells = header.cells
    # R's write.table gives the row names no header cell at all.
    one_longer = header.line and all(len(row.cells) == len(cells) + 1 for row in body)
    if one_longer and any(row.cells[-1] for row in body) and len({row.cells[0] for row in body}) == len(body):
        cells = ["", *cells]
    return Layout(cells, header.line, body, skipped, warnings)


def _guess_header(rows: Sequence[Row]) -> Row:
    """The first row about as wide as the table, unless the next one makes a better header."""
    widest = max(row.filled for row in rows[:100])
    for position, row in enumerate(rows):
        unnamed_first = len(row.cells) == widest and not row.cells[0]
        if row.filled + unnamed_first <= widest / 2:
            continue
        following, data = rows[position + 1 : position + 2], rows[position + 2 : position + 12]
        if following and data and not following[0].numbers and data[0].numbers and not _has_marker(following[0]):
            apart = row.numbers or following[0].line > row.line + 1 or row.cells[0].startswith("#")
            if following[0].filled > row.filled + unnamed_first or (apart and following[0].filled == row.filled):
                continue
        # A setting such as "Operator:", or a comment, above a narrow table.
        aside = row.cells[0].endswith(":") or (row.cells[0].startswith("#") and row.filled < widest)
        later = rows[position + 1 : position + 30]
        if not (aside and any(not other.numbers and other.filled == widest for other in later)):
            return row
    return rows[0]


def _has_marker(row: Row) -> bool:
    return any(cell in MISSING_NUMBERS or cell in ERROR_CELLS for cell in row.cells)


def _is_survey_row(row: Row) -> bool:
    return any(re.match(r"""\{\s*["']ImportId["']""", cell) for cell in row.cells)


def _extra_header_rows(body: Sequence[Row]) -> int:
    """A survey export's rows down to its import IDs; or one row with text over every one of several number columns."""
    for position, row in enumerate(body[:3]):
        if _is_survey_row(row):
            return position + 1
    if len(body) < 3 or body[0].numbers or _has_marker(body[0]):
        return 0
    over_numbers = []
    for column, cell in enumerate(body[0].cells):
        below = [row.cells[column] for row in body[1:] if column < len(row.cells)]
        below = [each for each in below if each and each not in MISSING_NUMBERS]
        if cell and cell in below:
            return 0
        if cell and below and all(map(is_number, below)):
            over_numbers.append(cell)
    bracketed = all(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in over_numbers)
    return int(len(set(over_numbers)) > 1 or (bracketed and bool(over_numbers)))


def extract(grid: Sequence[pl.Series], lines: pl.Series, layout: Layout, file: str) -> RawTable:
    """The table's own rows and columns out of the whole grid."""
    names = layout.names(len(grid))
    table = RawTable(names, dict(zip(names, grid, strict=True)), lines, warnings=list(layout.warnings))
    table.keep((lines > layout.header_line) & ~lines.is_in(list(layout.skipped)))
    header = dict(zip(names, layout.header, strict=False))
    filled, repeated = pl.zeros(len(table.lines), pl.UInt32, eager=True), table.lines > 0
    for name in names:
        text = table.cells[name].str.strip_chars(PADDING).fill_null("")
        filled += (text != "").cast(pl.UInt32)
        repeated &= text == header.get(name, "")
        if not header.get(name) and (text == "").all():
            del table.cells[name]
    repeated &= filled > 0
    table.names = list(table.cells)
    describe_layout(table, layout)
    if repeated.any():
        table.reading["repeated headers"] = f"{counted(int(repeated.sum()), 'line')} left out"
    filled = filled.filter(kept := (filled > 0) & ~repeated)
    table.keep(kept)
    _drop_footnotes(table, filled, file)
    if len(table.lines):
        warn_of_total(table, Row(table.lines[-1], clean([series[-1] for series in table.cells.values()])), file)
    return table


def describe_layout(table: RawTable, layout: Layout) -> None:
    table.reading["header"] = f"line {layout.header_line}" if layout.header_line else "none"
    if layout.skipped:
        table.reading["lines left out"] = ", ".join(map(str, sorted(layout.skipped)))
    if repeats := [name for name, count in Counter(filter(None, layout.header)).items() if count > 1]:
        table.reading["repeated names"] = f"{listing(repeats)}, numbered _1, _2, …"


def _drop_footnotes(table: RawTable, filled: pl.Series, file: str) -> None:
    """Lone cells of text that a gap parts from the end of a table of several columns."""
    if len(table.cells) < 2 or not (filled > 1).any():
        return
    first = (filled > 1).arg_true()[-1] + 1
    notes = clean(next(iter(table.cells.values()))[first : first + 21].to_list())
    # A short name alone in its row is more likely a case whose values are missing.
    if not 0 < len(notes) <= 20 or not all(len(note.split()) > 2 or re.search("[:#]", note) for note in notes):
        return
    if table.lines[first] > table.lines[first - 1] + 1 or all(
        re.match(r"#|(source|notes?):", n.lower()) for n in notes
    ):
        table.warnings.append(f"{file}:{table.lines[first]}: left out as a footnote: '{shorten(notes[0])}'.")
        table.keep(table.lines < table.lines[first])


def warn_of_total(table: RawTable, last: Row, file: str) -> None:
    label = next((cell for cell in last.cells if _SUMMARY.fullmatch(cell)), None)
    if label and not any((series.head(-1).cast(pl.String) == label).any() for series in table.cells.values()):
        table.warnings.append(
            f"{file}:{last.line}: the last row is labelled '{label}' and was read as data. "
            f"If it sums up the others, leave it out with `skip_rows: [{last.line}]`."
        )
