"""Gives a table's columns of text the types that their cells were stored with."""

import polars as pl

from ....errors import counted, listing, loosely
from ...cells.column_types import ERROR_CELLS, PADDING
from ...cells.dates import with_pattern
from ...cells.missing import MISSING_NUMBERS, Markers, coded_times
from ...cells.numbers import decimal_evidence, parse_numbers
from ...column import Fault
from ...source import Source
from ..layout.finding import HEAD_ROWS
from ..raw_table import RawTable
from .cell_formats import date_text, serial_numbers
from .sheet import NUMBERS, TIMES

_DAY = 86_400_000_000


def keep_types(table: RawTable, columns: dict[str, pl.DataFrame], source: Source, from_1904: bool, file: str) -> None:
    """`columns` has the kind, text and number of each of the table's cells."""
    texts = [cells.filter(kind="text")["text"] for cells in columns.values()]
    commas = [
        text.filter(text.str.contains(",", literal=True)).head(HEAD_ROWS).str.strip_chars(PADDING) for text in texts
    ]
    mark = source.decimal or decimal_evidence([each.to_list() for each in commas])
    # Beside decimal commas, the text 1.200 could be either number.
    table.points_are_decimal, table.likely_decimal = mark != ",", None if mark == "," else mark
    types = {loosely(name): kind for name, kind in source.types.items()}
    for name, cells in columns.items():
        markers = Markers.as_written(source.missing, name)
        cells, table.column_warnings[name] = _without_codes(cells, markers, from_1904)
        column = _Column(table, name, cells, file)
        stated = source.types.get(name) or types.get(loosely(name))
        if stated not in (None, "number", "text", "labels"):
            column.as_dates(stated or "", from_1904)
        elif stated != "text" and cells["kind"].is_in(TIMES).any():
            column.as_times(markers)
        else:
            column.as_numbers(mark)


def _without_codes(cells: pl.DataFrame, markers: Markers, from_1904: bool) -> tuple[pl.DataFrame, list[str]]:
    """A code such as -99 takes on the format of its column, and then looks like a date or a time."""
    if not markers.codes or not (timed := cells["kind"].is_in(["date", *TIMES]).fill_null(False)).any():
        return cells, []
    days = cells["number"].fill_null(serial_numbers(cells["text"].set(~timed, None), from_1904))
    coded, warnings = coded_times(days.set(~timed, None), markers)
    return cells.select(pl.when(~coded).then(pl.all())), warnings


def _typed_days(text: pl.Series, on_clock: bool) -> pl.Series:
    """From times that were typed as text. Among durations, 26:30 could be in hours or in minutes."""
    pattern = r"^(-?)(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))" + ("?$" if on_clock else "$")
    sign, *parts = text.str.extract_groups(pattern).struct.unnest()
    hours, minutes, seconds = (part.cast(pl.Float64, strict=False) for part in parts)
    days = (hours * 3600 + minutes * 60 + seconds.fill_null(0)) / 86_400
    return (-days).zip_with((sign == "-").fill_null(False), days).alias("")


class _Column:
    def __init__(self, table: RawTable, name: str, cells: pl.DataFrame, file: str) -> None:
        self._table, self._name, self._file = table, name, file
        self._kind, self._text, self._number = (cells[part].alias("") for part in ("kind", "text", "number"))
        self._typed = self._only(["text"], self._text).str.strip_chars(PADDING)
        table.cells[name] = self._text

    def as_numbers(self, mark: str | None) -> None:
        stored = self._only(NUMBERS, self._number)
        if (self._kind == "percentage").any() and self._typed.count():
            with_sign = self._typed.str.ends_with("%").fill_null(False)
            parsed = parse_numbers(self._typed.set(~with_sign, None), mark if mark == "," else None, mark)
            if not (self._only(["number"], self._number) != 0).any():
                stored = stored.fill_null(parsed.numbers)
            if (bare := parse_numbers(self._typed.set(with_sign, None), None, mark or ".").numbers.abs() > 1).any():
                self._warn(bare, "holds percentages, as fractions, and the text '{}', which was not divided by 100.")
        self._table.stored_numbers[self._name] = stored

    def as_times(self, markers: Markers) -> None:
        """Durations, or times of day if every cell is formatted as one and lies within a day."""
        is_duration = (self._kind == "duration").any()
        days = self._only(TIMES, self._number).fill_null(_typed_days(self._typed, on_clock=not is_duration))
        words = [*markers.with_defaults(MISSING_NUMBERS), *ERROR_CELLS]
        missing = self._text.str.strip_chars(PADDING).is_in(words).fill_null(True)
        missing |= self._only(NUMBERS, self._number).is_in(markers.codes).fill_null(False)
        zeros = (self._only(NUMBERS, self._number) == 0).fill_null(False)
        days = days.set(zeros, 0).set(missing, None)
        if (strays := days.is_null() & ~missing).any():
            self._with_strays(days, strays, "durations" if is_duration else "times")
            return
        if (errors := self._text.is_in(ERROR_CELLS)).any():
            found = listing(self._text.filter(errors).unique().sort())
            self._warn(errors, f"has spreadsheet errors ({found}), which were read as missing.")
        # A spreadsheet keeps about 15 digits, which for a time of day is well within a microsecond.
        microseconds = (days * _DAY).round().cast(pl.Int64)
        if is_duration or not microseconds.is_between(0, _DAY, closed="left").all():
            self._table.cells[self._name] = microseconds.cast(pl.Duration("us"))
        else:
            self._table.cells[self._name] = (((microseconds + 500) // 1000 * 10**6) % (_DAY * 1000)).cast(pl.Time)
            self._table.maybe_durations = [*self._table.maybe_durations, self._name]

    def _with_strays(self, days: pl.Series, strays: pl.Series, what: str) -> None:
        """A word is reported as it is among numbers. A plain number has no unit, and must not pass for days."""
        self._table.stored_numbers[self._name] = days
        if not self._text.filter(strays).str.contains(r"\d").any():
            return
        if strays.sum() > days.count():
            self._table.stored_numbers[self._name] = self._only(NUMBERS, self._number)
            return
        message = (
            f"should hold {what} but has '{{value}}'. Write it in hours, minutes and seconds, such as 1:30:00. "
            "If it means missing, add {missing}."
        )
        self._table.faults[self._name] = Fault(strays, message, misread=True)

    def as_dates(self, stated: str, from_1904: bool) -> None:
        """What the spec says about dates is for the cells that were not stored as dates."""
        text = self._text
        if stated == "date" and from_1904:
            serials = self._only(["number"], self._number).set(~text.str.contains(r"^\d{4,5}$").fill_null(False), None)
            text = date_text(serials, from_1904).fill_null(text)
        elif stated != "date" and (self._kind == "date").any():
            stamps = self._only(["date"], text).str.replace(r"^(.{10})$", "${1} 00:00:00")
            stamps = with_pattern(stamps, "%Y-%m-%d %H:%M:%S%.f").cast(pl.Datetime("us"))
            if (with_pattern(self._only(["date"], text), stated).count() < stamps.count()) and (
                written := _in_pattern(stamps, stated)
            ) is not None:
                text = written.fill_null(text)
                self._doubt_order(stamps, with_pattern(self._typed, stated))
        self._table.cells[self._name] = text

    def _doubt_order(self, stamps: pl.Series, typed: pl.Series) -> None:
        """A spreadsheet that expects the other order converts 01/02/2024 wrongly, and leaves 13/02/2024 as text."""
        swappable = (stamps.dt.day() <= 12).all() and (stamps.dt.day() != stamps.dt.month()).any()
        if swappable and typed.count() and (typed.dt.day() > 12).all():
            self._warn(
                stamps.is_not_null(),
                f"has {counted(stamps.count(), 'stored date')} such as '{{}}' among dates in text. The spreadsheet may "
                "have swapped their day and month when they were entered. Check them against the source.",
            )

    def _only(self, kinds: list[str], values: pl.Series) -> pl.Series:
        return values.zip_with(self._kind.is_in(kinds).fill_null(False), values.clear(len(values)))

    def _warn(self, rows: pl.Series, message: str) -> None:
        row = rows.arg_true()[0]
        message = message.replace("{}", self._text[row])
        self._table.warnings.append(f"{self._file}:{self._table.lines[row]}: column '{self._name}' {message}")


def _in_pattern(stamps: pl.Series, pattern: str) -> pl.Series | None:
    """Unless the pattern would lose something, such as the time or the century."""
    try:
        written = stamps.dt.to_string(pattern)
    except pl.exceptions.PolarsError:
        return None
    return written if with_pattern(written, pattern).cast(pl.Datetime("us")).equals(stamps) else None
