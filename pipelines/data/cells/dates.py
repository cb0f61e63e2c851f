"""Dates in text. Day and month are taken in the only order that fits every cell, and never guessed."""

import re

import numpy as np
import polars as pl

_TIMES = ("", " %H:%M:%S%.f", "T%H:%M:%S%.f", " %H:%M", "T%H:%M", " %I:%M:%S %p", " %I:%M %p", "T%H:%M:%S%.f%#z")
_NAMED = ("%d %b %Y", "%d-%b-%Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%d%b%Y")
_NUMERIC = re.compile(r"(\d{1,4})([-/.])\d{1,2}\2(\d{1,4})(?:$|[ T]\d)")
DATE_LIKE = (
    r"^(?:\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[- ]?[A-Za-z]{3,9}[- ]?\d{2,4}|[A-Za-z]{3,9} \d{1,2},? \d{4})\b"
)
_ZONE = r"(\d:\d\d(?::\d\d(?:\.\d+)?)?(?: [AP]M)?) ?(Z|UTC|GMT|(?:UTC|GMT)?([-+])([01]\d)(?::?([0-5]\d))?)$"


def split_zones(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The times without their zones; and how far each is ahead of UTC, null where none is given."""
    if not text.str.contains(_ZONE).any():
        return text, pl.Series(dtype=pl.Duration("us")).clear(len(text))
    _, zone, sign, hours, minutes = text.str.extract_groups(_ZONE).struct.unnest()
    ahead = (hours.cast(pl.Int64).fill_null(0) * 60 + minutes.cast(pl.Int64).fill_null(0)) * 60_000_000
    ahead = (-ahead).zip_with((sign == "-").fill_null(False), ahead).set(zone.is_null(), None)
    return text.str.replace(_ZONE, "${1}"), ahead.cast(pl.Duration("us")).alias("")


def with_pattern(text: pl.Series, pattern: str) -> pl.Series:
    """Null where a cell does not fit. Times that are all midnight are dropped."""
    try:
        stamps = text.str.to_datetime(pattern, time_unit="us", strict=False).dt.replace_time_zone(None)
    except pl.exceptions.PolarsError:
        return pl.Series(dtype=pl.Date).clear(len(text))
    return without_midnight(stamps)


def without_midnight(stamps: pl.Series) -> pl.Series:
    return stamps.dt.date() if (stamps == stamps.dt.truncate("1d")).all() else stamps


def in_days(durations: pl.Series) -> pl.Series:
    # Polars would multiply by the reciprocal, and three days need not come out as 3.
    return pl.Series(np.divide(durations.dt.total_microseconds().to_numpy(), 86_400e6), nan_to_null=True)


def parse_dates(text: pl.Series) -> tuple[pl.Series, str] | None:
    """The dates and their pattern, when exactly one reading fits the whole column."""
    first = text.drop_nulls()[0]
    days: tuple[str, ...] = _NAMED if re.search(r"\d{4}", first) else ()
    if found := _NUMERIC.match(first):
        orders = ["Ymd"] if len(found[1]) == 4 else ["dmY", "mdY"] if len(found[3]) == 4 else []
        days = tuple(found[2].join(f"%{part}" for part in order) for order in orders)
    readings: list[tuple[pl.Series, str]] = []
    for day in days:
        stamps = pl.Series(dtype=pl.Datetime("us")).clear(len(text))
        for time in _TIMES:
            stamps = stamps.fill_null(with_pattern(text, day + time).cast(pl.Datetime("us")))
            if stamps.null_count() == text.null_count():
                readings.append((stamps, day))
                break
    # A two-digit year among four-digit ones would be read as the first century.
    if not readings or not all(each.equals(readings[0][0]) for each, _ in readings):
        return None
    return None if (readings[0][0].dt.year() < 1000).any() else (without_midnight(readings[0][0]), readings[0][1])
