"""The value labels of SPSS, Stata and SAS files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from ...errors import listing, loosely
from ..column import Column
from ..origin import Origin
from .missing import Markers, without
from .numbers import parse_numbers


def labelled(column: Column, labels: Mapping[float | str, str], measure: str | None) -> Column:
    """Labels become the levels, in the order of their codes. The codes stay available as numbers.

    `measure` is what SPSS calls the variable: nominal, ordinal or scale.
    """
    codes = column.categories()[1]
    if len(codes) > len(labels) + 1000:
        return column  # A measurement with a few labelled codes.
    names = [labels.get(code, labels.get(column.label(code), column.label(code))) for code in codes]
    # Two codes with one label are still two levels.
    names = [f"{name} ({code})" if names.count(name) > 1 else name for name, code in zip(names, codes, strict=True)]
    if column.is_number and not all(code in labels for code in codes):
        spelling = dict(zip(codes, names, strict=True))
        doubtful = measure == "nominal" or _names_categories(codes, labels)
        return replace(
            column, spelling=spelling, notes=["some values labelled"], may_be="categories" if doubtful else None
        )
    text = column.values.replace_strict(codes, names, return_dtype=pl.String)
    numbers = column.values.cast(pl.Float64) if column.is_number else None
    may_be_scale = column.is_number and measure != "nominal"
    return Column(
        text,
        numbers,
        levels=names,
        unordered=not column.is_number,
        notes=["value labels as levels"],
        may_be="scale" if may_be_scale else None,
    )


def in_words(column: Column, labels: Mapping[float | str, str]) -> pl.Series:
    """Each code's label, or the code if it has none."""
    codes = column.values.unique().drop_nulls()
    words = pl.Series([labels.get(code, column.label(code)) for code in codes], dtype=pl.String)
    return column.values.replace_strict(codes, words, default=None, return_dtype=pl.String)


def label_warnings(cells: pl.Series, labels: Mapping[float | str, str], origin: Origin) -> list[str]:
    """Of labels that the spec seems to mean where their codes are taken."""
    markers = Markers.of(origin.missing, origin.name).with_labels(labels)
    codes = without(cells, markers.codes if cells.dtype.is_numeric() else markers.listed)
    present = {code: labels[code] for code in codes.unique().sort().drop_nulls() if code in labels}
    listed = {loosely(marker): marker for marker in markers.listed if marker not in labels.values()}
    warnings = [
        f"has the label '{label}', which was kept, since `missing` spells it '{listed[loosely(label)]}'. "
        f"If it means missing, add {origin.missing_line(label)} to the data set."
        for label in dict.fromkeys(present.values())
        if loosely(label) in listed
    ]
    if present and cells.dtype.is_numeric() and origin.types.get(origin.name) != "labels":
        meant = parse_numbers(pl.Series(list(present.values())).str.strip_chars(), None, ".").numbers
        if not meant.has_nulls() and meant.to_list() != list(present):
            stored = listing([f"{code:g}" for code in present])
            warnings.append(
                f"has numbers as value labels ({listing(list(present.values()))}), but any calculation takes their "
                f"codes ({stored}). To use the labels, add {origin.types_line('labels')} to the data set."
            )
    return warnings


def _names_categories(codes: Sequence[Any], labels: Mapping[float | str, str]) -> bool:
    """A scale often has labels for its ends, and perhaps its middle."""
    named = [code for code in codes if code in labels]
    anchors = (codes[0], (codes[0] + codes[-1]) / 2, codes[-1])
    return len(named) >= len(codes) / 2 and not {codes[0], codes[-1]} <= set(named) <= set(anchors)
