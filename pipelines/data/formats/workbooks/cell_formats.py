"""A spreadsheet stores dates, times and durations as numbers of days. Only a cell's format tells them apart."""

import datetime
import re

import polars as pl

from ...cells.dates import in_days
from .sheet import KINDS, NUMBERS, TIMES

# The formats that a file may name by number alone. Those from 27 to 36 and from 50 to 58 are East Asian.
_BUILT_IN = {
    **dict.fromkeys([9, 10], "percentage"),
    **dict.fromkeys([14, 15, 16, 17, 22, *range(27, 32), 36, *range(50, 55), 57, 58], "date"),
    **dict.fromkeys([18, 19, 20, 21, 32, 33], "time"),
    **dict.fromkeys([45, 46, 47], "duration"),
}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?!(?:h+|m+|s+)\])[^\]]*\]|general|a[m]?/p[m]?')
_ISO_DURATION = re.compile(r"(-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?")
_CLOCK = re.compile(r"T?(\d\d):(\d\d):(\d\d(?:\.\d+)?)Z?")
_DAY_ZERO = datetime.datetime(1899, 12, 30)
_UNIX_SERIAL = 25_569
_DAYS_TO_1904 = 1462
# A number this large under a format such as h:mm is a date of which only the time is shown.
_FIRST_HIDDEN_DATE = 1000
_LAST_SERIAL = 2_958_466


def kind_of_format(number: int, code: str | None) -> str:
    if code is None:
        return _BUILT_IN.get(number, "number")
    code = _LITERAL.sub("", code.lower()).partition(";")[0]
    if "[" in code:
        return "duration"
    if re.search("[dy]|mmm", code) or ("m" in code and not re.search("[hs]", code)):
        # Letters that stand unquoted beside digits, as in 0.0 mm, are a unit.
        return "number" if re.match(r"[^a-z]*[0#?]", code) else "date"
    if re.search("[hs]", code) and not re.match(r"[^a-z]*[0#?]", code):
        return "time" if "h" in code else "duration"
    return "percentage" if "%" in code else "number"


def from_iso(text: str, shown_as: str | None) -> tuple[str, str | None, float | None]:
    """The kind, text and number of a date or time that is stored as ISO 8601."""
    kind = "duration" if shown_as == "duration" else "time"
    if found := _ISO_DURATION.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        days += (hours * 3600 + minutes * 60 + seconds) / 86_400
        return kind, None, -days if found[1] else days
    if found := _CLOCK.fullmatch(text):
        return kind, None, (int(found[1]) * 3600 + int(found[2]) * 60 + float(found[3])) / 86_400
    if text.startswith("1899-12-30T") or (shown_as in TIMES and text.startswith(("1899", "1900"))):
        stamp = datetime.datetime.fromisoformat(text).replace(tzinfo=None)
        return kind, None, (stamp - _DAY_ZERO) / datetime.timedelta(days=1)
    return "date", text.replace("T", " "), None


def with_text(cells: pl.DataFrame, from_1904: bool) -> pl.DataFrame:
    """Settles what each number is, and writes it as a text file would have it."""
    kind, number = pl.col("kind"), pl.col("number")
    settled = (
        pl.when(kind.is_in(["date", *TIMES]) & (number.abs() >= _LAST_SERIAL))
        .then(pl.lit("number", KINDS))
        .when((kind == "time") & (number >= _FIRST_HIDDEN_DATE))
        .then(pl.lit("date", KINDS))
        # The calendar that starts in 1900 has no day 0.
        .when((kind == "date") & number.is_between(0, 1, closed="left") & (not from_1904))
        .then(pl.lit("time", KINDS))
        .otherwise(kind)
    )
    cells = cells.with_columns(kind=settled)
    text = cells["text"].clone()
    writers = (
        (NUMBERS, _number_text),
        (TIMES, _time_text),
        (["date"], lambda days: date_text(days, from_1904)),
    )
    for kinds, written in writers:
        if len(places := (cells["kind"].is_in(kinds) & cells["number"].is_not_null()).arg_true()):
            text.scatter(places, written(cells["number"].gather(places)))
    return cells.with_columns(text=text)


def date_text(days: pl.Series, from_1904: bool) -> pl.Series:
    # Excel counts a 29 February 1900 that never was.
    days = days + _DAYS_TO_1904 if from_1904 else days + (days < 60).cast(pl.Int8)
    stamps = ((days * 86_400e3).round().cast(pl.Int64) - _UNIX_SERIAL * 86_400_000).cast(pl.Datetime("ms"))
    return stamps.dt.to_string("%Y-%m-%d %H:%M:%S%.f")


def serial_numbers(dates: pl.Series, from_1904: bool) -> pl.Series:
    """The numbers that a spreadsheet has for dates which its file holds as ISO 8601."""
    stamps = dates.str.replace(r"^(.{10})$", "${1} 00:00:00").str.to_datetime("%F %T%.f", time_unit="us", strict=False)
    return in_days(stamps - _DAY_ZERO) - _DAYS_TO_1904 * from_1904


def _number_text(numbers: pl.Series) -> pl.Series:
    """Every digit, and an exponent only where nine decimals are too few."""
    text = numbers.cast(pl.String).str.strip_suffix(".0")
    places = (text.str.contains("e", literal=True) & (numbers.abs() >= 1e-9)).arg_true()
    for_places = ((place, number, f"{number:.9f}") for place, number in zip(places, numbers[places], strict=True))
    plain = {place: each.rstrip("0").rstrip(".") for place, number, each in for_places if float(each) == number}
    return text.scatter(list(plain), list(plain.values())) if plain else text


def _time_text(days: pl.Series) -> pl.Series:
    milliseconds = (days.abs() * 86_400e3).round().cast(pl.Int64)
    hours = (milliseconds // 3_600_000).cast(pl.String).str.zfill(2)
    text = hours + (milliseconds % 3_600_000 * 10**6).cast(pl.Time).dt.to_string(":%M:%S%.f")
    return ("-" + text).zip_with(days < 0, text)
