"""A raw table to a data set: puts the spec's options and what the file knows to each column."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import polars as pl

from ...stats.errors import AnalysisError
from ..errors import OptionError, refuse_if
from .cells.column_types import Rules, typed
from .cells.date_columns import unmatched_codes
from .cells.dates import in_days
from .cells.missing import Markers, check_commas, defaults_in, spelled
from .cells.value_labels import in_words, label_warnings, labelled
from .column import Column
from .dataset import Dataset, UnknownColumnError
from .formats.raw_table import RawTable
from .origin import Origin
from .source import Source

Missing: TypeAlias = Sequence[str] | Mapping[str, Sequence[str]] | None
# Each option, and the entry in `reading` of the formats that use it.
_LAYOUT_OPTIONS = {"sheet": "sheet", "separator": "separator", "header_row": "header", "skip_rows": "header"}


def typed_dataset(
    name: str,
    table: RawTable,
    source: Source,
    file: str | None,
    wanted: Callable[[str], bool],
    read_all: Callable[[], Mapping[str, pl.Series]] | None = None,
) -> Dataset:
    """`read_all` gives the values of every column, for advice that must suit those that are not `wanted` too."""
    for option, known_as in _LAYOUT_OPTIONS.items():
        unused = known_as not in table.reading and table.reading.get("format") != "frame"
        refuse_if(unused and getattr(source, option) is not None, option, "this data has no such thing. Remove it.")
    untyped = {column: Column(series) for column, series in table.cells.items() if wanted(column)}
    dataset = Dataset(name, untyped, table.names, table.lines, file, table.reading, table.warnings, table.weight)
    dataset = replace(dataset, files=table.files)
    kinds, orders = (_by_column(dataset, option, getattr(source, option)) for option in ("types", "levels"))
    missing, doubts = _missing(dataset, source)
    rules = Rules(Markers(), None, source.decimal, table.likely_decimal, table.points_are_decimal, table.stores_types)
    columns = {
        column: _column(table, column, replace(rules, missing=Markers.of(missing, column), kind=kinds.get(column)))
        for column in untyped
    }
    if (own := source.file_column) and own in columns and own not in kinds:
        columns[own] = _file_names(table.cells[own])
    values = {column: each.values for column, each in columns.items()}
    all_values = read_all if read_all and len(columns) < len(table.names) else values.copy
    for column, each in columns.items():
        origin = Origin(column, missing, kinds, orders, _to_repeat(table.cells[column], each), all_values)
        warnings = [*each.warnings, *table.column_warnings.get(column, ())]
        if labels := table.value_labels.get(column):
            warnings += label_warnings(table.cells[column], labels, origin)
        nominal = table.measures.get(column) == "nominal" and column not in kinds and column not in orders
        columns[column] = replace(each, origin=origin, warnings=warnings, nominal=nominal)
        try:
            if column in orders:
                columns[column] = columns[column].with_levels(orders[column], column)
        except AnalysisError as error:
            raise OptionError("levels", str(error)) from None
    dataset = replace(
        dataset, columns=columns, warnings=[*table.warnings, *(f"{file or name}: {each}" for each in doubts)]
    )
    for column in kinds:
        if columns[column].fault:
            raise dataset.fault(column)
    return dataset


def _file_names(names: pl.Series) -> Column:
    """Always text, and never missing. Names that are all digits are ordered and matched by their value."""
    names = names.alias("")
    return Column(names, names.cast(pl.Float64) if names.str.contains("^[0-9]+$").all() else None)


def _by_column(dataset: Dataset, option: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return {dataset.resolve(column): setting for column, setting in settings.items()}
    except UnknownColumnError as error:
        raise OptionError(option, str(error)) from None


def _missing(dataset: Dataset, source: Source) -> tuple[Missing, list[str]]:
    """The option by the data's own column names, and warnings about it."""
    if source.missing is None:
        return None, []
    if not isinstance(source.missing, Mapping):
        markers = spelled(source.missing)
        return markers, check_commas(markers, [column.values for column in dataset.columns.values()])
    lists = {name: spelled(each) for name, each in _by_column(dataset, "missing", source.missing).items()}
    return lists, [doubt for name, each in lists.items() for doubt in check_commas(each, [dataset.column(name).values])]


def _to_repeat(cells: pl.Series, column: Column) -> Sequence[str] | None:
    """The default markers that a column relies on. A column of numbers need not have kept them."""
    if not column.fault and column.values.has_nulls():
        return None
    fault = column.fault
    return defaults_in(cells) if fault and (fault.rows is not None or fault.misread) else []


def _column(table: RawTable, name: str, rules: Rules) -> Column:
    labels = table.value_labels.get(name, {})
    rules = replace(rules, missing=rules.missing.with_labels(labels))
    if rules.kind == "labels":
        refuse_if(not labels, "types", f"'{name}' has no value labels. Give it another type.")
        codes = typed(table.cells[name], replace(rules, kind=None))
        return typed(in_words(codes, labels), replace(rules, kind=None, missing=Markers(), stores_types=False))
    if name in table.faults:
        text = typed(table.cells[name], replace(rules, kind="text"))
        return replace(text, numbers=table.stored_numbers[name], fault=table.faults[name])
    column = typed(table.cells[name], rules, table.stored_numbers.get(name))
    if labels and rules.kind is None and not column.values.dtype.is_temporal():
        return labelled(column, labels, table.measures.get(name))
    if column.is_duration and table.reading.get("format") in ("frame", "Parquet"):
        return replace(column, warnings=[*column.warnings, *unmatched_codes(column, rules.missing)])
    if name in table.maybe_durations and column.values.dtype == pl.Time:
        return replace(column, numbers=in_days(column.values.to_physical().cast(pl.Duration("ns"))), may_be="duration")
    if name in table.orders and column.is_text:
        present = {*column.values.unique().drop_nulls()}
        order = [level for level in table.orders[name] if level in present]
        return replace(column, stored_order=order if len(order) == len(present) else [])
    return replace(column, unordered=name in table.unordered)
