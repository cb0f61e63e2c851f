"""Raw cells to typed columns. A type comes from the whole column."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from ..errors import listing
from .column import Column, Fault
from .dates import DATE_LIKE, parse_dates, with_pattern, without_midnight
from .numbers import Parsed, among_stored, has_only_grouping_points, parse_numbers

MISSING_TEXT = ("NA", "#N/A")
MISSING_NUMBERS = (*MISSING_TEXT, "N/A", "n/a", "NaN", "nan", "NAN", ".")
ERROR_CELLS = ("#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!")
PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff\u3000\x1a\0"
# Marks categories that were made for one column alone, so that they list exactly its cells.
OWN_CATEGORIES = "statspec"
_UNIX_SERIAL = 25_569


@dataclass(frozen=True)
class Rules:
    """What the spec and the rest of the file say about a column."""

    missing: Sequence[str] | None = None
    kind: str | None = None
    decimal: str | None = None
    likely_decimal: str | None = None
    points_are_decimal: bool = True
    stores_types: bool = False

    def markers(self, default: Sequence[str]) -> list[str]:
        return ["", *(default if self.missing is None else self.missing)]

    @property
    def codes(self) -> list[float]:
        """The markers that are numbers, which match by value."""
        text = pl.Series(list(self.missing or ()), dtype=pl.String).str.replace(r"^(-?)\.inf$", "${1}inf")
        return text.cast(pl.Float64, strict=False).drop_nulls().to_list()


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
        return replace(_from_text(series.cast(pl.String), rules), levels=series.dtype.categories.to_list())
    if series.dtype.is_nested() or series.dtype in (pl.Binary, pl.Object):
        text = pl.Series([None if cell is None else json.dumps(cell, default=str) for cell in series.to_list()])
        return Column(text.cast(pl.String))
    if series.dtype in (pl.Duration, pl.Time):
        column = Column(series.dt.cast_time_unit("us") if series.dtype == pl.Duration else series)
        return Column(column.as_text()) if rules.kind == "text" else column
    if series.dtype in (pl.String, pl.Null) or rules.kind not in (None, "number"):
        if series.dtype.is_float():
            series = series.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        return _from_text(series.cast(pl.String), rules, stored)
    if series.dtype.is_numeric():
        return Column(_narrowed(_without(_widened(series), rules.codes)))
    return Column(without_midnight(series.dt.replace_time_zone(None)) if series.dtype == pl.Datetime else series)


def _widened(numbers: pl.Series) -> pl.Series:
    if numbers.dtype.is_integer() and (whole := numbers.cast(pl.Int64, strict=False)).count() == numbers.count():
        return whole
    numbers = numbers.cast(pl.Float64)
    return numbers.fill_nan(None) if numbers.is_nan().any() else numbers


def _narrowed(numbers: pl.Series) -> pl.Series:
    """Whole numbers as integers, whichever way the format stored them."""
    for part in (numbers.head(100), numbers):
        if not numbers.dtype.is_float() or not ((part == part.floor()) & (part.abs() < 2**53)).all():
            return numbers
    return numbers.cast(pl.Int64)


def _without(series: pl.Series, markers: Sequence[str] | Sequence[float]) -> pl.Series:
    if not markers:
        return series
    comparable = series.cast(pl.Float64) if series.dtype.is_numeric() else series
    marked = comparable.is_in(list(markers)).fill_null(False)
    return series.set(marked, None) if marked.any() else series


def _from_text(raw: pl.Series, rules: Rules, stored: pl.Series | None = None) -> Column:
    # Spellings that look alike must not become two levels.
    text = raw.str.strip_chars(PADDING).str.replace_all("\u00a0", " ", literal=True).str.normalize("NFC")
    text = _without(text, rules.markers(MISSING_TEXT))
    warnings = []
    if (errors := text.is_in(ERROR_CELLS)).any():
        found = listing(text.filter(errors).unique().sort())
        warnings.append(f"has spreadsheet errors ({found}), which were read as missing.")
        text = _without(text, ERROR_CELLS)
    if rules.kind == "text":
        return Column(text, warnings=warnings)
    cells = _without(text, rules.markers(MISSING_NUMBERS))
    if not cells.count():
        return Column(cells.cast(pl.Float64), warnings=warnings)
    dated = rules.kind is None and cells.head(1000).str.contains(DATE_LIKE).any() and _mostly_dates(cells)
    if dated or rules.kind not in (None, "number"):
        return replace(_dates(text, cells, rules.kind), warnings=warnings)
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
    numbers = _without(parsed.numbers, rules.codes)
    strays = cells.is_not_null() & parsed.numbers.is_null()
    if strays.any():
        misread = rules.kind == "number" or strays.sum() < cells.count() / 2
        kept = "".join(f"{marker}, " for marker in (rules.missing or _defaults_in(text)))
        stray = cells.filter(strays)[0]
        fix = f"If that means missing, add `missing: [{kept}{{value}}]`."
        if re.fullmatch(r"[-+]?[\d.,]*\d", stray):
            fix = "Its decimal mark differs from the other cells' or from `decimal`: write them all one way."
        elif re.match(DATE_LIKE, stray):
            fix = "If the numbers are a spreadsheet's dates, give the column `date` under `types`."
        elif re.search(r"\d", stray) and misread:
            fix = f"Write it as a plain number. {fix}"
        elif strays[0] and strays.sum() == 1:
            fix += " If the row is not data, add `skip_rows: 1`."
        elif not misread:
            fix = "Use a column of numbers, or recode this one with a transform step."
        all_words = not misread and strays.sum() == text.count()
        fault = Fault(None if all_words else strays, f"should hold numbers but has '{{value}}'. {fix}", misread)
        return Column(text, numbers if parsed.numbers.count() else None, fault)
    # Leading zeros and very long digit strings mark codes, whose spelling matters.
    if rules.kind is None and (rules.stores_types or cells.str.contains(r"^(0[0-9]+|[0-9]{16,})$").any()):
        return Column(cells.set(numbers.is_null(), None), numbers)
    return _with_spelling(Column(_narrowed(numbers), notes=parsed.notes, warnings=parsed.warnings), cells)


def _defaults_in(text: pl.Series) -> list[str]:
    """The default markers that a column relies on, which a `missing` list would have to repeat."""
    return [marker for marker in MISSING_NUMBERS if (text == marker).any()]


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


def _dates(text: pl.Series, cells: pl.Series, kind: str | None) -> Column:
    if kind and "%" in kind:
        dates = with_pattern(cells, kind)
        if (strays := cells.is_not_null() & dates.is_null()).any():
            return Column(text, fault=Fault(strays, f"has '{{value}}', which does not fit the pattern {kind}.", True))
        return Column(dates, notes=[f"dates as {kind}"])
    if kind and (serial := cells.str.contains(r"^\d{4,5}$").fill_null(False)).any():
        written = (cells.cast(pl.Int32, strict=False) - _UNIX_SERIAL).cast(pl.Date).cast(pl.String)
        column = _dates(text, written.zip_with(serial, cells), None)
        return replace(column, notes=["numbers as a spreadsheet's dates, counted from 1900"])
    if found := parse_dates(cells):
        return Column(found[0], notes=[f"dates as {found[1]}"])
    if (strays := cells.is_not_null() & ~cells.str.contains(DATE_LIKE)).any():
        message = "should hold dates but has '{value}'. Correct it, or add it to `missing`."
        return Column(text, fault=Fault(strays, message, misread=True))
    unsure = "has dates such as '{value}' whose order of day, month and year is ambiguous or not the same throughout."
    fix = "Give its pattern under `types`, such as '%d/%m/%Y' or '%m/%d/%y'."
    warning = f"{unsure.replace('{value}', cells.drop_nulls()[0])} They are grouped and sorted as text. {fix}"
    return Column(text, fault=Fault(None, f"{unsure} {fix}", misread=True), category_warnings=[warning])
