"""Columns of dates, times and durations. A time with a zone keeps both its clock and its instant."""

import re
from dataclasses import replace
from datetime import timedelta

import polars as pl

from ...spec.yaml_writer import to_yaml
from ..column import Column, Fault
from .dates import DATE_LIKE, parse_dates, split_zones, with_pattern, without_midnight
from .missing import Markers

_UNIX_SERIAL = 25_569


def stored_times(series: pl.Series, kind: str | None, missing: Markers) -> Column:
    """From a format that stores them as such."""
    if series.dtype == pl.Time and kind == "number":
        series = series.to_physical().cast(pl.Duration("ns"))
    column = _of_stamps(series) if series.dtype == pl.Datetime else Column(series)
    if series.dtype == pl.Duration:
        cut = series.dtype == pl.Duration("ns") and (series.to_physical() % 1000 != 0).any()
        warnings = ["has durations finer than a microsecond, which were cut to whole microseconds."] if cut else []
        column = Column(series.dt.cast_time_unit("us"), warnings=warnings)
    if markers := [marker for marker in missing.listed if re.search(r"\d[-:]\d", marker)]:
        marked = column.as_text().str.replace(r"\.0+$", "").is_in(markers).fill_null(False)
        column = column.take(pl.int_range(len(series), eager=True).set(marked, None))
    return Column(column.as_text()) if kind == "text" else column


def unmatched_codes(durations: Column, missing: Markers) -> list[str]:
    """Frames count durations in a unit of their own, so a code such as -99 may have been seconds or days."""
    codes = {code * unit for code in missing.codes if code for unit in (1, 60, 3600, 86_400)}
    if not codes:
        return []
    return [
        f"has the duration '{end}', which may be a code under `missing` but was kept, as a code has no unit. "
        f"If it means missing, add {to_yaml(str(end))} to that list."
        for end in dict.fromkeys([durations.values.min(), durations.values.max()])
        if isinstance(end, timedelta) and end.total_seconds() in codes
    ]


def _of_stamps(stamps: pl.Series) -> Column:
    clock = without_midnight(stamps.dt.replace_time_zone(None))
    if not getattr(stamps.dtype, "time_zone", None) or clock.dtype == pl.Date:
        return Column(clock)
    instants = stamps.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    # When the clocks go back, they show an hour twice.
    repeats = (clock - instants).n_unique() > 1 and clock.n_unique() < instants.n_unique()
    return Column(clock, instants=instants, zoned=stamps.dt.to_string("%F %T%.f%:z") if repeats else None)


def date_column(text: pl.Series, cells: pl.Series, kind: str | None) -> Column:
    """From text. `cells` is `text` without what is missing among numbers."""
    clocks, offsets = split_zones(cells)
    if kind and "%" in kind:
        dates = with_pattern(cells, kind)
        if (strays := cells.is_not_null() & dates.is_null()).any():
            return Column(text, fault=Fault(strays, f"has '{{value}}', which does not fit the pattern {kind}.", True))
        if "%Y" in kind and (short := (dates.dt.year() < 100).fill_null(False)).any():
            return Column(text, fault=Fault(short, "has '{value}', whose year has two digits. Write %y for %Y.", True))
        shown = with_pattern(clocks, re.sub(r" ?%[:#]*[zZ]$", "", kind)) if offsets.count() else dates
        column = _in_zones(shown, offsets, cells) if shown.count() == dates.count() else Column(dates)
        return replace(column, notes=[f"dates as {kind}"])
    if kind and (serial := cells.str.contains(r"^\d{4,5}$").fill_null(False)).any():
        written = (cells.cast(pl.Int32, strict=False) - _UNIX_SERIAL).cast(pl.Date).cast(pl.String)
        column = date_column(text, written.zip_with(serial, cells), None)
        return replace(column, notes=["numbers as a spreadsheet's dates, counted from 1900"])
    if found := parse_dates(clocks):
        return replace(_in_zones(found[0], offsets, cells), notes=[f"dates as {found[1]}"])
    if (strays := cells.is_not_null() & ~cells.str.contains(DATE_LIKE)).any():
        message = "should hold dates but has '{value}'. Correct it, or if that means missing, add {missing}."
        return Column(text, fault=Fault(strays, message, misread=True))
    unsure = "has dates such as '{value}' whose order of day, month and year is ambiguous or not the same throughout."
    fix = "Give its pattern under `types`, such as '%d/%m/%Y' or '%m/%d/%y'."
    warning = f"{unsure.replace('{value}', cells.drop_nulls()[0])} They are grouped and sorted as text. {fix}"
    return Column(text, fault=Fault(None, f"{unsure} {fix}", misread=True), category_warnings=[warning])


def _in_zones(clock: pl.Series, offsets: pl.Series, written: pl.Series) -> Column:
    if not offsets.count():
        return Column(clock)
    if offsets.count() < clock.count():
        bare = written.filter(offsets.is_null()).drop_nulls()[0]
        warning = f"has times with a zone and others without, such as '{bare}'. All were taken as the clock shows them."
        return Column(clock, warnings=[warning])
    clock = clock.cast(pl.Datetime("us"))
    return Column(clock, instants=clock - offsets, zoned=written)
