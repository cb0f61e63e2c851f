"""Delimited text to rows. Polars splits the regular lines; a forgiving reader first rewrites the others."""

import contextlib
import csv
import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....errors import InputError
from ...cells.numbers import is_number
from ..layout.review import MOST_FOOTNOTES
from ..layout.rows import END, Layout, Lines, Mask, Row, as_series, clean
from .regular_lines import count_if_regular, has_leading_zeros, survey

# From here on, digits may be a code that a float cannot hold.
_LONG_CODE = 1e15


class Record(NamedTuple):
    cells: list[str]
    text: list[str]  # its lines


class UnfinishedError(Exception):
    """The lines end inside a quoted cell."""


def read_record(lines: Iterator[str], separator: str) -> Record | None:
    """The row that starts at the next line; None if a quote in it is not closed in its cell."""
    text: list[str] = []

    def taken() -> Iterator[str]:
        for line in lines:
            text.append(line)
            yield f"{line}\n"
        raise UnfinishedError

    try:
        cells = next(csv.reader(taken(), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return None
    # A stray quote that a later one happens to close would hide the rows between them.
    inner = [line.split(separator) for cell in cells for line in cell.split("\n")[1:-1]] if len(text) > 2 else []
    hides_rows = inner and all(len(parts) == len(cells) > 1 and any(map(is_number, parts)) for parts in inner)
    return None if hides_rows else Record(cells, text)


def records(
    lines: Iterator[str], line: int, separator: str, skipped: Sequence[range], file: str
) -> Iterator[tuple[int, Record]]:
    """Row by row, from `line` on, without the skipped ones."""
    while (first := next(lines, None)) is not None:
        skip = next((span for span in skipped if line in span), None)
        if skip and skip.stop >= END:
            return
        record: Record | None = Record([cell.lstrip(" ") for cell in first.split(separator)], [first])
        if '"' in first:
            lines, ahead = itertools.tee(lines)
            try:
                record = read_record(itertools.chain([first], ahead), separator)
            except UnfinishedError:
                record = None
            del ahead
        if record and not skip:
            yield line, record
        elif not skip:
            raise _unclosed(file, line)
        for _ in record.text[1:] if record else ():
            line += next(lines) is not None
        line += 1


def _unclosed(file: str, line: int) -> InputError:
    return InputError(f'{file}:{line}: a quote opens here and is not closed in its cell. Remove it, or write it as "".')


@dataclass(frozen=True)
class Stretch:
    """Rows as text that every CSV reader splits alike."""

    text: bytes
    separator: str
    width: int
    lines: Lines
    rows: Mask | None = None  # which rows of the text these are, if not all

    def columns(self, places: Collection[int], numeric: Collection[int] = ()) -> dict[int, pl.Series]:
        """As text. The `numeric` ones come as floats if that loses nothing, which is quicker than a cast later."""
        if numeric and not has_leading_zeros(self.text):
            with contextlib.suppress(pl.exceptions.ComputeError):
                found = self._read(places, numeric)
                if all((found[place].abs() < _LONG_CODE).all() for place in numeric):
                    return found
        return self._read(places, ())

    def _read(self, places: Collection[int], numeric: Collection[int]) -> dict[int, pl.Series]:
        # A header of our own keeps Polars from judging the width, or the compression, by the first row.
        header = self.separator.join(f'"{place}"' for place in range(self.width)) + "\n"
        schema = {str(place): pl.Float64 if place in numeric else pl.String for place in range(self.width)}
        frame = pl.scan_csv(
            header.encode() + self.text, separator=self.separator, schema=schema, truncate_ragged_lines=True
        )
        found = frame.select(map(str, places)).collect()
        found = found if self.rows is None else found.filter(as_series(self.rows))
        assert found.height == len(self.lines)
        return dict(zip(places, found.get_columns(), strict=True))


@dataclass
class Splitter:
    """Cuts a file's body into stretches, and keeps the lines of the rows that did not fit."""

    layout: Layout
    separator: str
    width: int
    file: str
    short: list[Lines] = field(default_factory=list)
    lone: list[Lines] = field(default_factory=list)
    too_long: dict[int, int] = field(default_factory=dict)
    continued: list[int] = field(default_factory=list)
    run_together: list[int] = field(default_factory=list)

    @property
    def _given_up(self) -> bool:
        return len(self.too_long) > MOST_FOOTNOTES

    def row_by_row(self, rows: Iterable[tuple[int, Record]]) -> Iterator[Stretch]:
        """For what Polars cannot split at all."""
        rows = itertools.takewhile(lambda _: not self._given_up, rows)
        while not self._given_up:
            texts, lines, counts = [], [], []
            for line, record in rows:
                if line > self.layout.header_line and not any(line in span for span in self.layout.skipped):
                    texts.append(self._rewritten(record, line, ","))
                    lines.append(line)
                    counts.append(len(record.cells))
                if len(lines) == 50_000 or self._given_up:
                    break
            if not lines:
                return
            self._note_short(found := np.array(lines, np.uint32), np.array(counts))
            yield Stretch(b"".join(texts), ",", self.width, found)

    def in_blocks(self, blocks: Iterable[bytes], line: int) -> Iterator[Stretch]:
        """From blocks of whole lines, the first of which is `line`."""
        last = min((span.start for span in self.layout.skipped if span.stop >= END), default=END)
        carried = b""
        for block in itertools.chain(blocks, [b""]):
            text, carried = carried + block, b""
            if not text or line >= last or self._given_up:
                return
            if count := count_if_regular(text, ord(self.separator), self.width):
                lines = np.arange(line, line + count, dtype=np.uint32)
                rows = ~self.layout.leaves_out(lines)
            else:
                text, lines, rows, count, carried = self._mended(text, line, last, more=bool(block))
            line += count
            if rows.all() and len(rows):
                yield Stretch(text, self.separator, self.width, lines)
            elif rows.any():
                yield Stretch(text, self.separator, self.width, lines[rows], rows)

    def _mended(self, text: bytes, line: int, last: int, more: bool) -> tuple[bytes, Lines, Mask, int, bytes]:
        """The text with its irregular rows rewritten; its rows' lines; which to read; the lines used; the rest."""
        bounds, cells, doubtful = survey(text, ord(self.separator), self.width)
        count = min(len(cells), last - line)
        lines = np.arange(line, line + len(cells), dtype=np.uint32)
        left_out, starts_row = self.layout.leaves_out(lines), np.ones(len(cells), bool)
        pieces, done = [], 0
        for place in np.flatnonzero(doubtful[:count]).tolist():
            if place < done:
                continue
            following = (text[bounds[at] : bounds[at + 1] - 1].decode() for at in range(place, len(cells)))
            try:
                record = read_record(following, self.separator)
            except UnfinishedError:
                if more:
                    count = place
                    break
                record = None
            if not record and not left_out[place]:
                raise _unclosed(self.file, line + place)
            pieces.append(text[bounds[done] : bounds[place]])
            pieces.append(
                self._rewritten(record, line + place, self.separator) if record and not left_out[place] else b"\n"
            )
            done = place + (len(record.text) if record else 1)
            cells[place], starts_row[place + 1 : done] = len(record.cells) if record else 0, False
            if self._given_up:
                count = done
                break
        count = max(count, done)
        pieces.append(text[bounds[done] : bounds[count]])
        starts_row[count:] = False
        rows = ~left_out & (np.diff(bounds) > 1)
        self._note_short(lines[rows & starts_row], cells[rows & starts_row])
        return b"".join(pieces), lines[starts_row], rows[starts_row], count, text[bounds[count] :]

    def _note_short(self, lines: Lines, cells: NDArray[np.intp]) -> None:
        self.short.append(lines[(cells > 1) & (cells < self.width)])
        self.lone.append(lines[(cells == 1) & (cells < self.width)])

    def _rewritten(self, record: Record, line: int, separator: str) -> bytes:
        cells = record.cells
        if len(cells) > self.width and any(clean(cells[self.width :])):
            self.too_long[line] = len(cells)
        if len(record.text) > 1:
            self.continued += range(line + 1, line + len(record.text))
            self.run_together += [line] if self._are_rows(record.text) else []
        return (separator.join('"' + cell.replace('"', '""') + '"' for cell in cells[: self.width]) + "\n").encode()

    def _are_rows(self, text: Sequence[str]) -> bool:
        """Whether each line of one row would pass for a row of its own."""
        rows = [Row(0, line.split(self.separator)) for line in text if line.strip()]
        if any(len(row.cells) != self.width for row in rows) or self.width < 2:
            return False
        return all(row.numbers for row in rows) or (self.width > 2 and not any(row.numbers for row in rows))
