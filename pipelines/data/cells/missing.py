"""What stands for a missing value."""

import itertools
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from ...errors import OptionError, loosely
from ...spec.yaml_writer import to_yaml

MISSING_TEXT = ("NA", "#N/A")
MISSING_NUMBERS = (*MISSING_TEXT, "N/A", "n/a", "NaN", "nan", "NAN", ".")


@dataclass(frozen=True)
class Markers:
    """One column's markers: those that the spec lists, and perhaps the defaults."""

    listed: Sequence[str] = ()
    defaults: bool = True
    # Whether the list is for every column.
    shared: bool = False

    @classmethod
    def of(cls, missing: Sequence[str] | Mapping[str, Sequence[str]] | None, column: str) -> "Markers":
        """A list replaces the defaults. A column's own list adds to them, unless it is empty."""
        if isinstance(missing, Mapping):
            return cls(missing.get(column, ()), defaults=missing.get(column) != [])
        return cls(missing or (), defaults=missing is None, shared=True)

    @classmethod
    def as_written(
        cls, missing: Sequence[str | None] | Mapping[str, Sequence[str | None]] | None, column: str
    ) -> "Markers":
        """For a reader, before the spec's column names have been matched with the file's."""
        if isinstance(missing, Mapping):
            return cls.of({loosely(name): spelled(each) for name, each in missing.items()}, loosely(column))
        return cls.of(None if missing is None else spelled(missing), column)

    def with_labels(self, labels: Mapping[float | str, str]) -> "Markers":
        """A value label stands for its code."""
        codes = [str(code) for code, label in labels.items() if label in self.listed]
        return replace(self, listed=[*self.listed, *codes])

    def with_defaults(self, defaults: Sequence[str]) -> list[str]:
        return ["", *self.listed, *(defaults if self.defaults else ())]

    @property
    def codes(self) -> list[float]:
        """The markers that are numbers, which match by value."""
        text = pl.Series(list(self.listed), dtype=pl.String).str.replace(r"^(-?)\.inf$", "${1}inf")
        return text.cast(pl.Float64, strict=False).drop_nulls().to_list()


def spelled(markers: Iterable[str | None]) -> list[str]:
    """An unquoted null in the spec means the word."""
    return [marker or "null" for marker in markers if marker != ""]


def without(series: pl.Series, markers: Sequence[str] | Sequence[float]) -> pl.Series:
    if not markers:
        return series
    comparable = series.cast(pl.Float64) if series.dtype.is_numeric() else series
    marked = comparable.is_in(list(markers)).fill_null(False)
    return series.set(marked, None) if marked.any() else series


def coded_times(stored: pl.Series, markers: Markers) -> tuple[pl.Series, list[str]]:
    """Which of the numbers behind dates or times are codes for missing; and a warning if they could be real."""
    stored = stored.cast(pl.Float64)
    coded = stored.is_in(markers.codes).fill_null(False)
    hits, others = stored.filter(coded), stored.filter(~coded).drop_nulls()
    if not markers.shared or not len(hits) or not len(others):
        return coded, []
    return coded, [
        f"has a date or time that is stored as {code:g}, which `missing` lists, so it was read as missing. It lies "
        "among the column's other values. If it is real, give `missing` by column."
        for code in hits.filter(hits.is_between(others.min(), others.max())).head(1)
    ]


def defaults_in(text: pl.Series) -> list[str]:
    """The default markers that a column relies on, which a `missing` list would have to repeat."""
    if text.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return []
    found = text.unique().cast(pl.String).str.strip_chars()
    return [marker for marker in MISSING_NUMBERS if (found == marker).any()]


def check_commas(markers: Sequence[str], columns: Collection[pl.Series]) -> list[str]:
    """YAML reads [<0,01] as two markers, the second of which is the number 1. Refuses that, or gives warnings."""
    warnings = []
    for first, second in itertools.pairwise(markers):
        if not re.fullmatch(r".+[0-9]", first) or not re.fullmatch("[0-9]+", second):
            continue
        whole, is_number = f"{first},{second}", re.fullmatch("-?[0-9]+", first)
        is_fraction = re.fullmatch(r"[<>≤≥]=? ?-?[0-9]+,0[0-9]+|[<>≤≥-]=? ?0,[0-9]+", whole)
        if is_fraction or any(_holds(column, whole) for column in columns):
            message = (
                f"the comma in {whole} separates two markers, so every {int(second)} counts as missing. "
                f"If it is one marker, write it as {to_yaml(whole)}."
            )
            if is_fraction or not is_number:
                raise OptionError("missing", message)
            warnings.append(f"Under `missing`, {message}")
    return warnings


def _holds(column: pl.Series, cell: str) -> bool:
    is_text = column.dtype in (pl.String, pl.Categorical, pl.Enum)
    return is_text and (column.unique().cast(pl.String).str.strip_chars() == cell).any()
