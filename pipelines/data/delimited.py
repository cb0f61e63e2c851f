"""CSV and its relatives, in any of the forms that people save them."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ..errors import InputError, counted
from .column_types import MISSING_NUMBERS
from .encoding import decode
from .layout import HEAD_ROWS, Layout, Row, clean, extract, find_layout
from .numbers import decimal_evidence, is_number
from .raw_table import RawTable
from .source import Source

_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "spaces"}
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_RULE = re.compile(r"[-=+|: ]*(---|===)[-=+|: ]*")


@dataclass(frozen=True)
class Dialect:
    """What the first lines of a file say about the whole."""

    separator: str
    layout: Layout
    likely_decimal: str | None
    points_are_decimal: bool

    def describe(self, table: RawTable, encoding: str) -> None:
        separator = _NAMES.get(self.separator, self.separator)
        table.reading = {"format": "delimited text", "encoding": encoding, "separator": separator, **table.reading}
        table.likely_decimal, table.points_are_decimal = self.likely_decimal, self.points_are_decimal


def read_delimited(
    path: Path, source: Source, file: str, wanted: Callable[[str], bool], expected: Collection[str]
) -> RawTable:
    from .large_csv import read_large_csv

    return read_large_csv(path, source, file, wanted) or _read_rows(path.read_bytes(), source, file, expected)


def _read_rows(content: bytes, source: Source, file: str, expected: Collection[str]) -> RawTable:
    """The general reader. It forgives stray quotes and short rows, and knows each row's line."""
    decoded = decode(content, file, source.encoding, expected)
    text = re.sub(r"\r+\n|\r", "\n", decoded.text).rstrip("\x1a").replace("\0", "")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", head := decoded.text[:5000])) > len(head) / 50 + 1:
        raise InputError(f"{file}: this is not a text file or a format that statspec reads. Save it as CSV or xlsx.")
    dialect = sniff(text, source, file)
    layout, width = dialect.layout, len(dialect.layout.header) or max(len(row.cells) for row in dialect.layout.body)
    records = (row for row in _records(text, dialect.separator, file) if row.line > layout.header_line)
    skipped, short = set(layout.skipped), []
    frames, lines = [], []
    while batch := list(itertools.islice(records, 50_000)):
        rows = []
        for line, cells in batch:
            if any(clean(cells[width:])) and line not in skipped and any(clean(cells[1:])):
                raise InputError(
                    f"{file}:{line}: this row has {len(cells)} cells but the header has {width}. Put quotes around a "
                    f"cell that contains the separator, set `separator` or `header_row`, or add `skip_rows: [{line}]`."
                )
            if 1 < len(cells) < width and line not in skipped and any(clean(cells)):
                short.append(line)
            rows.append([*cells[:width], *[""] * (width - len(cells))])
        lines += [row.line for row in batch]
        frames.append(pl.DataFrame({str(i): column for i, column in enumerate(zip(*rows, strict=True))}))
    if not frames:
        raise InputError(f"{file}: the file has column names but no rows.")
    table = extract(pl.concat(frames).get_columns(), pl.Series(lines, dtype=pl.UInt32), layout, file)
    dialect.describe(table, decoded.encoding)
    if short:
        table.warnings.append(
            f"{file}:{short[0]}: fewer cells than the header has ({counted(len(short), 'such row')} in all). "
            "The cells at the end were taken as missing; check that none is missing from the middle."
        )
    table.warnings += decoded.warnings(file)
    return table


def sniff(text: str, source: Source, file: str) -> Dialect:
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    lines = [line for line in text[:2_000_000].split("\n", HEAD_ROWS)[:HEAD_ROWS] if line.strip()]
    separator = source.separator or (declared[1] if declared else _guess_separator(lines))
    head = itertools.islice(_records(text, separator, file), HEAD_ROWS + min(source.header_row or 0, 10**6))
    layout = find_layout([Row(line, clean(cells)) for line, cells in head], source, file)
    columns = itertools.zip_longest(*(row.cells for row in layout.body), fillvalue="")
    evidence = decimal_evidence([cell for cell in cells if cell and cell not in MISSING_NUMBERS] for cells in columns)
    # With nothing to go by, 1.234 is an ordinary number, except in the kind of file that uses decimal commas.
    points = (source.decimal or evidence or (None if separator == ";" else ".")) == "."
    return Dialect(separator, layout, evidence, points)


def _guess_separator(lines: Sequence[str]) -> str:
    """The one that cuts most lines into the same number of cells."""
    lines = [line for line in lines if not _RULE.fullmatch(line)]
    below = clean([line.strip('"') for line in lines[1:]])
    if not any(mark in "".join(lines[:1]) for mark in ",;|") and all(
        (is_number(cell) and " " not in cell) or cell in MISSING_NUMBERS for cell in below
    ):
        return "\t"  # One column, perhaps with decimal commas.

    def agreeing(separator: str) -> int:
        unquoted = (re.sub(r'"[^"]*"', "", line) for line in lines)
        return max(Counter(line.count(separator) for line in unquoted if separator in line).values(), default=0)

    best = max("\t;|,", key=agreeing)
    rows = _aligned(lines)
    spaced = Counter(len(cells) for cells in rows if len(cells) > 1)
    has_numbers = sum(len(cells) > 1 and any(map(is_number, clean(cells))) for cells in rows) >= len(rows) / 2
    # In a table parted by spaces, a comma can only be inside a number or a name.
    parted = best != "," or any(re.search(r"\D,|,\D", line) for line in lines[-5:])
    if has_numbers and max(spaced.values()) > agreeing(best) and not (parted and agreeing(best) >= len(lines) / 2):
        return " "
    return best


def _records(text: str, separator: str, file: str) -> Iterator[Row]:
    """Rows with the line on which each starts. A `sep=` line and ruled lines count as empty."""
    text = re.sub(r'(?i)\A"?sep=."?[,;\t]*(?=\n)', "", text)
    if separator in " |":
        text = "\n".join("" if _RULE.fullmatch(line) else line for line in text.split("\n"))
    if separator == " ":
        yield from itertools.starmap(Row, enumerate(_aligned(text.split("\n")), start=1))
        return
    # The extra line is swallowed by a quote that is never closed, which is how that is noticed.
    reader = csv.reader(itertools.chain(io.StringIO(text), ["\0"]), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith("\0"):
                if cells == ["\0"]:
                    return
                break
            # A stray quote that a later one happens to close would hide the rows between them.
            if reader.line_num > line + 1 and _hides_rows(cells, separator):
                break
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(f'{file}:{line}: a quote opens here and is not closed in its cell. Remove it, or write it as "".')


def _hides_rows(cells: Sequence[str], separator: str) -> bool:
    inner = [line for cell in cells for line in cell.split("\n")[1:-1]]
    whole = [line.split(separator) for line in inner]
    return bool(inner) and all(len(parts) == len(cells) > 1 and any(map(is_number, parts)) for parts in whole)


def _aligned(lines: Sequence[str]) -> list[list[str]]:
    """Cells parted by spaces: by any run of them if that gives a regular table, else by wide gaps or by position."""
    words = [[quoted.replace('""', '"') or bare for quoted, bare in _WORD.findall(line)] for line in lines]
    gaps = [re.split(r"\s{2,}|\t", line.strip()) if line.strip() else [] for line in lines]

    def irregular(rows: list[list[str]]) -> int:
        counts = Counter(len(cells) for cells in rows if cells)
        usual, count = max(counts.items(), key=lambda item: (item[1], item[0]), default=(0, 0))
        return counts.total() - (count if usual > 1 else 0)

    best = min(words, gaps, key=irregular)
    table = [line for line, cells in zip(lines, gaps, strict=True) if len(cells) > 1]
    if not irregular(best) or len(table) < len(lines) / 2 or max(map(len, table)) > 2000:
        return best
    # Blank cells leave rows short. Only their position says which column each of the others is in.
    used = "".join(" " if set(column) == {" "} else "x" for column in itertools.zip_longest(*table, fillvalue=" "))
    spans = [found.span() for found in re.finditer(r"x+(?: x+)*", used)]
    if len(spans) < max(map(len, gaps)):
        return best
    return [
        [line[start:end] for start, end in spans] if line[:1].isspace() or len(cells) > 1 else cells
        for line, cells in zip(lines, gaps, strict=True)
    ]
