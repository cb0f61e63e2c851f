"""Which column of a data set a column was read as, so that advice can give the whole line to paste."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from ..spec.yaml_writer import Plain, to_yaml
from .cells.missing import MISSING_TEXT, Markers, defaults_in, without

# A sign or an abbreviation, such as - or ND, may well be a level of another column, if not today.
_LONGEST_SHORT_MARKER = 3


@dataclass(frozen=True)
class Origin:
    """The options are the data set's present ones, which a pasted line replaces and so must repeat."""

    # Empty for a column that a step made.
    name: str = ""
    missing: Sequence[str] | Mapping[str, Sequence[str]] | None = None
    types: Mapping[str, str] = field(default_factory=dict)
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # The default markers that a first list has to repeat for this column; None if they are no longer known.
    defaults: Sequence[str] | None = ()
    # Every column's values, whether a step uses it or not. That may mean reading the file again.
    all_values: Callable[[], Mapping[str, pl.Series]] = field(default=dict, repr=False, compare=False)

    def missing_line(self, marker: str) -> str:
        """One list for all columns, unless that could change another column."""
        if isinstance(self.missing, Mapping):
            return _line("missing", {**self.missing, self.name: [*self.missing.get(self.name, ()), marker]})
        every = self.all_values()
        others = [values for name, values in every.items() if name != self.name]
        is_taken = bool(self.name) and (not every or any(_holds(values, marker) for values in others))
        if self.missing is not None:
            return (
                self._by_column(self.missing, marker, every) if is_taken else _line("missing", [*self.missing, marker])
            )
        could_be_taken = len(marker) <= _LONGEST_SHORT_MARKER and any(map(_is_text, others))
        # A list turns the defaults off in all columns.
        needs_defaults = any(values.has_nulls() or defaults_in(values) for values in others)
        if is_taken or could_be_taken or needs_defaults or self.defaults is None:
            return _line("missing", {self.name: [marker]})
        return _line("missing", [*self.defaults, marker])

    def _by_column(self, listed: Sequence[str], marker: str, every: Mapping[str, pl.Series]) -> str:
        """The present list goes to each column with gaps. An empty one keeps a level such as NA."""
        with_gaps = [name for name, values in every.items() if values.has_nulls()]
        with_defaults = [name for name, values in every.items() if _holds(values, *MISSING_TEXT)]
        if not every or (listed and {*with_gaps} & {*with_defaults} - {self.name}):
            return "it to `missing`, in a list for this column alone"
        lists = {**dict.fromkeys(with_gaps, listed), **dict.fromkeys(with_defaults, ())}
        return _line("missing", {**lists, self.name: [*listed, marker]})

    def types_line(self, kind: str) -> str:
        return _line("types", {**self.types, self.name: kind})

    def levels_line(self, levels: Sequence[str]) -> str:
        return _line("levels", {**self.levels, self.name: levels})


def _is_text(values: pl.Series) -> bool:
    return values.dtype in (pl.String, pl.Enum)


def _holds(values: pl.Series, *markers: str) -> bool:
    if _is_text(values):
        return values.unique().cast(pl.String).is_in(markers).any()
    return values.dtype.is_numeric() and without(values, Markers(markers).codes).count() < values.count()


def _line(option: str, value: Plain) -> str:
    return f"`{option}: {to_yaml(value)}`"
