"""SPSS, Stata and SAS files, through the `spss` extra."""

import struct
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...errors import InputError, loosely, missing_extra
from ..cells.missing import Markers, coded_times
from ..source import Source
from .raw_table import RawTable

READERS = {
    ".sav": ("SPSS", "read_sav"),
    ".zsav": ("SPSS", "read_sav"),
    ".por": ("SPSS", "read_por"),
    ".dta": ("Stata", "read_dta"),
    ".sas7bdat": ("SAS", "read_sas7bdat"),
    ".xpt": ("SAS", "read_xport"),
}
_DAY = 86_400_000_000
_DAY_ZERO = {"SPSS": datetime(1582, 10, 14), "Stata": datetime(1960, 1, 1), "SAS": datetime(1960, 1, 1)}
# A format that shows only the time of so many days hides a date.
_FIRST_HIDDEN_DATE = 1000


def read_statistical(path: Path, suffix: str, source: Source, file: str) -> RawTable:
    """User-missing codes come back as missing."""
    package, reader = READERS[suffix]
    try:
        import pyreadstat
    except ImportError:
        raise missing_extra(f"{file}: reading {package} files", "spss", "pyreadstat") from None
    options = {"encoding": source.encoding} if source.encoding and suffix != ".por" else {}

    def read(**more: Any) -> tuple[pl.DataFrame, Any]:
        frame, about = getattr(pyreadstat, reader)(str(path), output_format="polars", **options, **more)
        return frame, about

    try:
        frame, about = read()
        # pyreadstat wraps times round at midnight.
        times = [name for name, dtype in frame.schema.items() if dtype == pl.Time]
        timed = [name for name, dtype in frame.schema.items() if dtype.is_temporal()] if source.missing else times
        stored = read(usecols=timed, disable_datetime_conversion=True)[0] if timed else pl.DataFrame()
        weight = _weight(path, about) if reader == "read_sav" else None
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{file}: cannot be read as a {package} file ({error}). Save it again, or as CSV.") from None
    table = RawTable.of_frame(frame, package)
    dated = [loosely(name) for name, kind in source.types.items() if kind == "date"]
    for name, series in table.cells.items():
        if name in timed:
            markers = Markers.as_written(source.missing, name).with_labels(about.variable_value_labels.get(name, {}))
            coded, table.column_warnings[name] = coded_times(stored[name], markers)
            table.cells[name] = series.scatter(coded.arg_true(), None)
            if name in times:
                numbers = stored[name].cast(pl.Float64).set(coded, None)
                shown_as = about.original_variable_types[name]
                table.cells[name], warnings = _times(numbers, package, shown_as, loosely(name) in dated)
                table.column_warnings[name] += warnings
        elif series.dtype == pl.Float64 and about.readstat_variable_types[name] == "float":
            table.cells[name] = series.cast(pl.Float32)
        elif series.dtype == pl.Float64 and package == "SAS" and 1 < about.variable_storage_width[name] < 8:
            table.cells[name] = _before_truncation(series, about.variable_storage_width[name], suffix == ".xpt")
    return replace(
        table,
        value_labels=about.variable_value_labels,
        measures=about.variable_measure,
        maybe_durations=times,
        weight=weight if weight and (frame[weight] != 1).any() else None,
    )


def _times(stored: pl.Series, package: str, shown_as: str, with_dates: bool) -> tuple[pl.Series, list[str]]:
    """These formats have one type for times of day, durations and dates with a time. Also gives warnings."""
    whole = (stored * (1e3 if package == "Stata" else 1e6)).round().cast(pl.Int64, strict=False)
    durations, clock = whole.cast(pl.Duration("us")), (whole % _DAY * 1000).cast(pl.Time)
    if shown_as.startswith("DTIME"):
        return durations, []
    if (whole.abs() >= _FIRST_HIDDEN_DATE * _DAY).sum() <= whole.count() / 2:
        return clock if whole.is_between(0, _DAY, closed="left").all() else durations, []
    if with_dates:
        return durations + _DAY_ZERO[package], []
    warning = (
        f"stores times on several dates. Only the time of day was read, as its format {shown_as} shows it. "
        "To keep the dates, give the column `date` under `types`."
    )
    return clock, [warning] if (whole // _DAY).drop_nulls().n_unique() > 1 else []


def _before_truncation(numbers: pl.Series, width: int, hexadecimal: bool) -> pl.Series:
    """SAS shortens a number by dropping its last bytes. This finds the shortest decimal that is stored so."""
    stored = numbers.to_numpy()
    exponent = np.frexp(stored)[1]
    last_bit = np.ldexp(1.0, -(-exponent // 4) * 4 - 8 * (width - 1) if hexadecimal else exponent - (8 * width - 11))
    restored, open_rows = stored.copy(), np.isfinite(stored) & (stored != np.floor(stored))
    for digits in range(1, 16):
        rows = np.flatnonzero(open_rows)
        decimal = pl.Series(stored[rows]).round_sig_figs(digits).to_numpy()
        dropped = np.abs(decimal) - np.abs(stored[rows])
        fits = (dropped >= 0) & (dropped < last_bit[rows])
        restored[rows[fits]], open_rows[rows[fits]] = decimal[fits], False
    return pl.Series(numbers.name, restored, nan_to_null=True)


def _weight(path: Path, about: Any) -> str | None:
    """The variable of WEIGHT BY, which pyreadstat does not report. The header counts records, not variables."""
    with path.open("rb") as stream:
        header = stream.read(176)
        order = "<" if header[64] else ">"
        numeric = 0
        for _ in range(struct.unpack_from(f"{order}i", header, 76)[0]):
            record = stream.read(32).ljust(32, b"\0")
            kind, width, has_label, missing_codes = struct.unpack_from(f"{order}4i", record)
            if kind != 2:
                return None
            numeric += width == 0
            label = struct.unpack(f"{order}i", stream.read(4))[0] if has_label else 0
            stream.seek(-(-label // 4) * 4 + 8 * abs(missing_codes), 1)
    names = [name for name, kind in about.readstat_variable_types.items() if kind != "string"]
    return str(names[numeric - 1]) if 0 < numeric <= len(names) else None
