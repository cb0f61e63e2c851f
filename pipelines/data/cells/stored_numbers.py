"""Numbers that a format stores in fewer or more bytes than a double. They keep their decimal value and identity."""

import re

import numpy as np
import polars as pl

from ..column import Column
from .missing import Markers, without

# From here on, neighbouring whole numbers can be one double.
EXACT = 2**53


def number_column(series: pl.Series, markers: Markers) -> Column:
    if series.dtype.is_float():
        codes = markers.codes
        if codes and series.dtype == pl.Float32:
            # Four bytes store the code 99999999 as 100000000.
            codes = as_doubles(pl.Series(codes).cast(pl.Float32)).drop_nulls().to_list()
        return Column(narrowed(without(as_doubles(series), codes)))
    is_whole = series.dtype.is_integer() or (isinstance(series.dtype, pl.Decimal) and not series.dtype.scale)
    if is_whole and (whole := series.cast(pl.Int64, strict=False)).count() == series.count():
        return Column(whole.set(_marked(whole, markers), None) if markers.codes else whole)
    text = series.cast(pl.String)
    return wide_column(text.str.strip_chars_end("0").str.strip_suffix(".") if not is_whole else text, markers)


def wide_column(digits: pl.Series, markers: Markers) -> Column:
    """Numbers that are written out in full. Where doubles would blur them, the digits stay as their levels."""
    if markers.codes:
        digits = digits.set(_marked(digits, markers), None)
    numbers = digits.cast(pl.Float64)
    blurred = (numbers.abs() >= EXACT).any() or (
        (digits.str.len_bytes() > 15).any() and numbers.n_unique() < digits.n_unique()
    )
    return Column(digits, numbers, stored_as_numbers=True) if blurred else Column(narrowed(numbers))


def _marked(exact: pl.Series, markers: Markers) -> pl.Series:
    """A code of many digits must not take its neighbours with it."""
    long = [marker for marker in markers.listed if re.fullmatch("-?[0-9]{16,}", marker)]
    marked = exact.cast(pl.Float64).is_in(Markers([each for each in markers.listed if each not in long]).codes)
    return (marked | exact.cast(pl.String).is_in(long) if long else marked).fill_null(False)


def as_doubles(floats: pl.Series) -> pl.Series:
    """A narrow float becomes the shortest decimal that is stored so: 0.1, not 0.10000000149. NaN is missing.

    A whole number stays as it is, since 123456792 may well be an ID.
    """
    if floats.dtype == pl.Float16:
        every = np.arange(2**16, dtype=np.uint16).view(np.float16)
        # From 1024 on, all are whole.
        doubles = np.where(np.abs(every) >= 1024, every, every.astype(str).astype(np.float64))
        floats = pl.Series(doubles[floats.fill_null(np.nan).to_numpy().astype(np.float16).view(np.uint16)])
    elif floats.dtype == pl.Float32:
        exact, shortest = pl.first().cast(pl.Float64), pl.first().cast(pl.String).cast(pl.Float64)
        double = pl.when(exact == exact.floor(), exact.abs() < EXACT).then(exact).otherwise(shortest)
        # The streaming engine spells out a part at a time, on every core.
        floats = floats.to_frame("x").lazy().select(double).collect(engine="streaming").to_series().alias("")
    return floats.fill_nan(None) if floats.is_nan().any() else floats


def narrowed(numbers: pl.Series) -> pl.Series:
    """Whole numbers as integers, whichever way the format stored them."""
    for part in (numbers.head(100), numbers):
        if not numbers.dtype.is_float() or not ((part == part.floor()) & (part.abs() < EXACT)).all():
            return numbers
    return numbers.cast(pl.Int64)
