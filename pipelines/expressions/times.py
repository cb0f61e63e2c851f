"""Dates, times and lengths of time in text. Only ISO forms are read, since they cannot be misread."""

import re

import polars as pl

from .tree import ExpressionError

# In microseconds.
UNITS = {"second": 1e6, "minute": 60e6, "hour": 3600e6, "day": 86_400e6, "week": 7 * 86_400e6}
DAY = UNITS["day"]

_CLOCK = r"(?P<hours>[0-9]{1,5}):(?P<minutes>[0-5][0-9])(?::(?P<seconds>[0-5][0-9](?:\.[0-9]+)?))?"
_ZONE = r" ?(?P<zone>Z|UTC|(?P<sign>[-+])(?P<zone_hours>[0-9]{2})(?::?(?P<zone_minutes>[0-9]{2}))?)"
ISO_TIME = rf"^(?P<day>[0-9]{{4}}-[0-9]{{1,2}}-[0-9]{{1,2}})(?:[T ]{_CLOCK}(?:{_ZONE})?)?$"
ZONED = f"{_CLOCK}{_ZONE}$"
CLOCK = f"^{_CLOCK}(?P<half> ?[AaPp][Mm])?$"

_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_LENGTHS = UNITS | {"millisecond": 1e3, "microsecond": 1, "nanosecond": 1e-3}
_SHORT = {
    "y": "year",
    "q": "quarter",
    "mo": "month",
    "mon": "month",
    "w": "week",
    "d": "day",
    "h": "hour",
    "m": "minute",
    "min": "minute",
    "s": "second",
    "sec": "second",
    "ms": "millisecond",
    "us": "microsecond",
    "ns": "nanosecond",
}
_AMOUNT = r"\s*([0-9]{1,15}(?:\.[0-9]+)?)\s*([a-z]+)\s*,?"


def _microseconds(hours: str, minutes: str, seconds: str | None = None) -> pl.Expr:
    fields = {hours: "hour", minutes: "minute"} | ({seconds: "second"} if seconds else {})
    amounts = (pl.col(name).cast(pl.Float64).fill_null(0) * UNITS[unit] for name, unit in fields.items())
    return pl.sum_horizontal(amounts).round()


def read_times(text: pl.Series) -> tuple[pl.Series, pl.Series | None]:
    """What the clock showed, null where a cell is no ISO time; and the instants in UTC, if all have a zone."""
    fields = text.str.extract_groups(ISO_TIME).struct.unnest()
    since_midnight = _microseconds("hours", "minutes", "seconds")
    day = pl.col("day").str.to_date("%Y-%m-%d", strict=False).cast(pl.Datetime("us"))
    clock = pl.when(since_midnight <= DAY).then(day + since_midnight.cast(pl.Int64).cast(pl.Duration("us")))
    offset = _microseconds("zone_hours", "zone_minutes") * pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    found = fields.select(clock=clock, instant=clock - offset.cast(pl.Int64).cast(pl.Duration("us")))
    zoned = fields["zone"].count() == found["clock"].count() > 0
    return found["clock"], found["instant"] if zoned else None


def read_clocks(text: pl.Series) -> pl.Series:
    """Hours and minutes, perhaps with seconds and AM or PM, as microseconds."""
    shown, half, hours = _microseconds("hours", "minutes", "seconds"), pl.col("half"), pl.col("hours").cast(pl.Int64)
    of_day = shown % (DAY / 2) + half.str.contains("[Pp]") * (DAY / 2)
    length = pl.when(half.is_null() & hours.is_not_null()).then(shown).when(hours.is_between(1, 12)).then(of_day)
    return text.str.extract_groups(CLOCK).struct.unnest().select(length).to_series()


def read_interval(text: str) -> tuple[int, float]:
    """The months and the microseconds in '1 year 2 days'."""
    sign, amounts = (-1, text.strip()[1:].lower()) if text.strip().startswith("-") else (1, text.lower())
    months, microseconds = 0.0, 0.0
    known = not re.sub(_AMOUNT, "", amounts).strip() and amounts.strip() != ""
    for amount, written in re.findall(_AMOUNT, amounts):
        unit = _SHORT.get(written) or _SHORT.get(written.removesuffix("s"), written.removesuffix("s"))
        known &= unit in _MONTHS or unit in _LENGTHS
        months += float(amount) * _MONTHS.get(unit, 0)
        microseconds += float(amount) * _LENGTHS.get(unit, 0)
    if not known or months % 1 or months > 120_000:
        raise ExpressionError(
            f"'{text}' is not a length of time. Write it as INTERVAL '2 days' or '1 hour 30 minutes'; "
            "months and years must be whole."
        )
    return sign * int(months), sign * microseconds
