"""Raw cells to typed columns. A type comes from the whole column."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

import polars as pl

from ...errors import listing
from ..column import Column, Fault
from .date_columns import date_column, stored_times
from .dates import DATE_LIKE
from .missing import MISSING_NUMBERS as MISSING_NUMBERS
from .missing import MISSING_TEXT, Markers, without
from .numbers import Parsed, among_stored, has_only_grouping_points, parse_numbers
from .stored_numbers import as_doubles, narrowed, number_column, wide_column
from .strays import stray_fault

ERROR_CELLS = ("#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!")
PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff\u3000\x1a\0"
# Marks categories that were made for one column alone, so that they list exactly its cells.
OWN_CATEGORIES = "statspec"


@dataclass(frozen=True)
class Rules:
    """What the spec and the rest of the file say about a column."""

    missing: Markers = field(default_factory=Markers)
    kind: str | None = None
    decimal: str | None = None
    likely_decimal: str | None = None
    points_are_decimal: bool = True
    stores_types: bool = False


def typed(series: pl.Series, rules: Rules, stored: pl.Series | None = None) -> Column:
    """From text, or from a format that stores types of its own. `stored` has the cells of text that were numbers."""
    series = series.alias("")
    if isinstance(series.dtype, pl.Categorical):
        if series.dtype.categories.namespace() == OWN_CATEGORIES:
            # Type each distinct cell once.
            column = _from_text(series.dtype.categories.to_series().alias(""), rules)
            # But whether words among numbers are strays depends on how many cells they are, not how many kinds.
            if not (column.fault and column.numbers is not None):
                if column.is_text:
                    column = replace(
                        column, values=column.values.cast(pl.Enum(column.values.drop_nulls().unique().sort()))
                    )
                return column.take(series.to_physical())
        series = series.cast(pl.String)
    if isinstance(series.dtype, pl.Enum):
        levels = _cleaned(series.dtype.categories).unique(maintain_order=True).to_list()
        return replace(_from_text(series.cast(pl.String), rules), levels=levels)
    if series.dtype.is_nested() or series.dtype in (pl.Binary, pl.Object):
        text = pl.Series([None if cell is None else json.dumps(cell, default=str) for cell in series.to_list()])
        return Column(text.cast(pl.String))
    as_stored = rules.kind in (None, "number")
    if series.dtype in (pl.Duration, pl.Time) or (series.dtype.is_temporal() and as_stored):
        return stored_times(series, rules.kind, rules.missing)
    if as_stored and rules.stores_types and stored is not None and stored.count() == series.count():
        return wide_column(series, rules.missing)
    if series.dtype in (pl.String, pl.Null) or not as_stored:
        if series.dtype.is_float():
            series = as_doubles(series).cast(pl.String).str.strip_suffix(".0")
        return _from_text(series.cast(pl.String), rules, stored)
    return number_column(series, rules.missing) if series.dtype.is_numeric() else Column(series)


def _cleaned(text: pl.Series) -> pl.Series:
    """Spellings that look alike must not become two levels."""
    return text.str.strip_chars(PADDING).str.replace_all("\u00a0", " ", literal=True).str.normalize("NFC")


def _from_text(raw: pl.Series, rules: Rules, stored: pl.Series | None = None) -> Column:
    text = without(_cleaned(raw), rules.missing.with_defaults(MISSING_TEXT))
    warnings = []
    if (errors := text.is_in(ERROR_CELLS)).any():
        found = listing(text.filter(errors).unique().sort())
        warnings.append(f"has spreadsheet errors ({found}), which were read as missing.")
        text = without(text, ERROR_CELLS)
    if rules.kind == "text":
        return Column(text, warnings=warnings)
    cells = without(text, rules.missing.with_defaults(MISSING_NUMBERS))
    if not cells.count():
        return Column(cells.cast(pl.Float64), warnings=warnings)
    dated = rules.kind is None and cells.head(1000).str.contains(DATE_LIKE).any() and _mostly_dates(cells)
    if dated or rules.kind not in (None, "number"):
        column = date_column(text, cells, rules.kind)
    else:
        column = _numbers(text, cells, rules, stored)
    return replace(column, warnings=[*warnings, *column.warnings])


def _mostly_dates(cells: pl.Series) -> bool:
    # 1.234.567 is a number.
    return (cells.str.contains(DATE_LIKE) & ~cells.str.contains(r"^\d+(\.\d{3})+")).sum() > cells.count() / 2


def _parsed(cells: pl.Series, rules: Rules, stored: pl.Series | None) -> Parsed:
    """Only what was written as text is parsed."""
    if stored is not None:
        stored = stored.alias("").cast(pl.Float64).fill_nan(None).set(cells.is_null(), None)
        cells = cells.set(stored.is_not_null(), None)
    if rules.points_are_decimal and not cells.str.contains(",", literal=True).any():
        known_as_text = stored is not None or rules.stores_types
        mark = "," if known_as_text and rules.decimal == "," and has_only_grouping_points(cells) else "."
        parsed = parse_numbers(cells, mark, mark)
    else:
        parsed = parse_numbers(cells, rules.decimal, rules.likely_decimal)
    return parsed if stored is None or not stored.count() else among_stored(parsed, cells, stored)


def _numbers(text: pl.Series, cells: pl.Series, rules: Rules, stored: pl.Series | None) -> Column:
    parsed = _parsed(cells, rules, stored)
    if parsed.doubt:
        return Column(text, fault=Fault(parsed.doubtful, parsed.doubt, misread=True))
    numbers = without(parsed.numbers, rules.missing.codes)
    strays = cells.is_not_null() & parsed.numbers.is_null()
    if strays.any():
        fault = stray_fault(text, cells, parsed.numbers, stated=rules.kind == "number")
        return Column(text, numbers if parsed.numbers.count() else None, fault)
    # Leading zeros and very long digit strings mark codes, whose spelling matters.
    stored_as_text = rules.stores_types and stored is None
    if rules.kind is None and (stored_as_text or cells.str.contains(r"^(0[0-9]+|[0-9]{16,})$").any()):
        return Column(cells.set(numbers.is_null(), None), numbers)
    return _with_spelling(Column(narrowed(numbers), notes=parsed.notes, warnings=parsed.warnings), cells)


def _with_spelling(column: Column, cells: pl.Series) -> Column:
    """Remember spellings such as 1.10, for when the column is used as categories."""
    if column.notes or column.values.dtype != pl.Float64 or cells.head(5000).n_unique() > 1000:
        return column
    spellings = defaultdict(list)
    for cell, value in pl.DataFrame({"cell": cells, "value": column.values}).drop_nulls().unique().sort("cell").rows():
        if value % 1 and re.fullmatch(r"-?\d+\.\d+", cell):
            spellings[value].append(cell)
    merged = [
        f"writes one number as {listing(each)}, taken as one level. To keep them apart, give it `text` under `types`."
        for each in spellings.values()
        if len(each) > 1
    ]
    spelling = {value: each[0] for value, each in spellings.items()}
    return replace(column, spelling=spelling, category_warnings=merged[:1])
