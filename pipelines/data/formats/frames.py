"""A caller's Polars or pandas frame, or mapping of columns. No value is cut short or dropped to fit its neighbours."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from ...errors import InputError
from ..cells.stored_numbers import EXACT
from .raw_table import RawTable

# pandas' markers, which are known by name so that pandas need not be there.
_ABSENT = ("NoneType", "NAType", "NaTType", "MaskedConstant")


def read_frame(name: str, frame: Any) -> RawTable:
    try:
        frame = frame.collect() if isinstance(frame, pl.LazyFrame) else frame
        given: list[tuple[Any, Any]]
        given = [(each.name, each) for each in frame] if isinstance(frame, pl.DataFrame) else list(frame.items())
        read = [(str(key), *_column(values)) for key, values in given]
        table = RawTable.of_frame(pl.DataFrame([series.alias(key) for key, series, _ in read]), "frame")
    except (TypeError, ValueError, AttributeError, OverflowError, pl.exceptions.PolarsError) as error:
        raise InputError(f"data '{name}': give a Polars or pandas frame, or a mapping of columns ({error}).") from None
    table.stored_numbers = {key: stored for key, _, stored in read if stored is not None}
    table.unordered = [str(key) for key, values in given if _is_categorical(values) and not values.cat.ordered]
    indexes = [(key, values.index) for key, values in given if hasattr(values, "isna") and hasattr(values, "index")]
    if other := [key for key, index in indexes if not index.equals(indexes[0][1])]:
        table.warnings.append(
            f"data '{name}': the Series '{indexes[0][0]}' and '{other[0]}' have different indexes, but were paired by "
            "position. To pair them by index, pass pandas.DataFrame(columns). If position is right, pass their .values."
        )
    return table


def _is_categorical(values: Any) -> bool:
    return hasattr(values, "isna") and hasattr(values, "cat")


def _column(values: Any) -> tuple[pl.Series, pl.Series | None]:
    """The column; and if it is text in which some cells were numbers, those."""
    if isinstance(values, pl.Series):
        return _from_cells(values.to_list()) if values.dtype == pl.Object else (values, None)
    if _is_categorical(values):
        levels = values.cat.categories
        labels = [str(level) for level in (map(_plain, levels.to_numpy()) if levels.dtype.kind == "f" else levels)]
        codes = pl.Series(values.cat.codes.to_numpy()).replace(-1, None)
        return pl.Series(labels, dtype=pl.Enum(labels)).gather(codes), None
    if hasattr(values, "isna"):
        # pandas, without relying on pyarrow being there.
        dtype = getattr(values.dtype, "numpy_dtype", values.dtype)
        if isinstance(dtype, np.dtype) and dtype.kind in "fiub":
            values = np.ma.array(values.to_numpy(dtype, na_value=dtype.type(0)), mask=np.asarray(values.isna()))
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "fiubmM":
        return _from_array(values), None
    if isinstance(values, Mapping | set | frozenset) or not isinstance(values, Iterable):
        raise TypeError(f"a column is a list or an array, not a {type(values).__name__}")
    if type(values).__module__.startswith("pyarrow"):
        return pl.Series(values), None
    return _from_cells(list(values))


def _from_array(values: np.ndarray[Any, Any]) -> pl.Series:
    data = np.ma.getdata(values)
    if data.dtype.kind in "mM" and np.datetime_data(data.dtype)[0] != "ns":
        data = data.astype(f"{data.dtype.kind}8[us]")
    series = pl.Series(data.astype(np.float64) if data.dtype == np.longdouble else data)
    return series.set(pl.Series(np.ma.getmaskarray(values)), None) if np.ma.is_masked(values) else series


def _from_cells(cells: list[Any]) -> tuple[pl.Series, pl.Series | None]:
    kinds = set(map(type, cells))
    if len(kinds) == 1 and isinstance(cells[0], np.number | np.bool_) and cells[0].dtype.kind in "fiub":
        return _from_array(np.array(cells)), None
    kinds.discard(type(None))
    if not (kinds <= {float} or kinds <= {str, int, bool}):
        cells = list(map(_plain, cells))
        kinds = set(map(type, cells)) - {type(None)}
    present = [cell for cell in cells if cell is not None]
    if kinds in ({float}, {str}, {bool}, set()) or (kinds == {int} and max(map(abs, present)) < 2**63):
        return pl.Series(cells), None
    if kinds <= {bool, int, float} and all(isinstance(cell, float) or abs(cell) < EXACT for cell in present):
        return pl.Series([None if cell is None else float(cell) for cell in cells], dtype=pl.Float64), None
    if kinds <= {bool, int, float, Decimal}:
        digits = pl.Series([None if cell is None else _digits(cell) for cell in cells], dtype=pl.String)
        return digits, digits.cast(pl.Float64)
    if (times := _times(cells, present)) is not None:
        return times, None
    text = pl.Series([None if cell is None else _text(cell) for cell in cells], dtype=pl.String)
    others = pl.Series([type(cell) not in (int, float, Decimal) for cell in cells])
    return text, None if others.all() else text.cast(pl.Float64, strict=False).set(others, None)


def _plain(cell: Any) -> Any:
    """A value in one of Python's own types; None if it is missing."""
    if isinstance(cell, float):
        return None if math.isnan(cell) else float(cell)
    if type(cell).__name__ in _ABSENT:
        return None
    if isinstance(cell, np.ndarray):
        return _plain(cell[()]) if cell.ndim == 0 else cell.tolist()
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return cell.astype(f"{cell.dtype.kind}8[us]").item()
    if isinstance(cell, np.floating):
        cell = (
            float(str(cell))
            if cell.itemsize < 8 and not (cell.is_integer() and abs(float(cell)) < EXACT)
            else float(cell)
        )
    elif isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, Decimal):
        return None if cell.is_nan() else cell
    if isinstance(cell, Real) and not isinstance(cell, bool):
        is_whole = getattr(cell, "denominator", None) == 1
        return math.floor(cell) if is_whole else None if math.isnan(cell) else float(cell)
    return cell


def _digits(number: float | Decimal) -> str:
    """Every digit, in one spelling for each value."""
    exact = Decimal(repr(number)) if isinstance(number, float) else Decimal(number)
    if not exact.is_finite() or not exact or abs(exact.adjusted()) > 400:
        return str(float(exact) + 0).removesuffix(".0")
    digits = format(exact, "f")
    return digits.rstrip("0").removesuffix(".") if "." in digits else digits


def _times(cells: Sequence[Any], present: Sequence[Any]) -> pl.Series | None:
    """None for other values, and for times in several zones, whose clocks only text can hold."""
    if all(isinstance(cell, timedelta) for cell in present):
        return pl.Series(cells, dtype=pl.Duration("us"))
    zones = {_zone_name(cell.tzinfo) if getattr(cell, "tzinfo", None) else None for cell in present}
    if all(isinstance(cell, time) for cell in present) and zones == {None}:
        return pl.Series(cells, dtype=pl.Time)
    if not all(isinstance(cell, date) for cell in present) or len(zones) > 1 or "" in zones:
        return None
    stamps = [cell if cell is None or isinstance(cell, datetime) else datetime.combine(cell, time()) for cell in cells]
    return pl.Series(stamps, dtype=pl.Datetime("us", zones.pop()))


def _zone_name(zone: tzinfo) -> str:
    """Empty for a mere offset."""
    return str(getattr(zone, "key", None) or getattr(zone, "zone", None) or ("UTC" if str(zone) == "UTC" else ""))


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return str.__str__(cell)
    return json.dumps(cell, default=str) if isinstance(cell, bool | list | tuple | dict) else str(cell)
