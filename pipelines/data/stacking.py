"""The raw tables of several files as one, by column name. Types are then found from all the rows together."""

import posixpath
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ..errors import InputError, counted, listing, loosely
from .cells.column_types import Rules, typed
from .cells.missing import Markers
from .cells.stored_numbers import as_doubles
from .column import Column
from .formats.raw_table import RawTable
from .source import Source

_MOST_WARNINGS = 10


def stacked(tables: Mapping[str, RawTable], source: Source) -> RawTable:
    """`tables` are by file, in order. A column that a file lacks is missing in its rows."""
    spelt = _spellings(tables)
    parts = [_renamed(table, spelt) for table in tables.values()]
    warnings = [*_differences(dict(zip(tables, parts, strict=True))), *_gathered(tables)]
    points = any(part.points_are_decimal for part in parts)
    likely = {part.likely_decimal for part in parts if part.points_are_decimal == points} - {None}
    files = pl.Series(list(tables), dtype=pl.Enum(list(tables)))
    whole = RawTable(
        names=list(dict.fromkeys(name for part in parts for name in part.names)),
        cells={},
        lines=pl.concat([part.lines for part in parts]),
        files=files.gather(np.repeat(np.arange(len(parts)), [len(part.lines) for part in parts])),
        reading={"files": f"{len(tables):,} ({listing(tables, 3)})", **_readings(parts)},
        warnings=warnings,
        likely_decimal=likely.pop() if len(likely) == 1 else None,
        points_are_decimal=points,
        stores_types=all(part.stores_types for part in parts),
        weight=next((part.weight for part in parts if part.weight), None),
        unordered={name for part in parts for name in part.unordered},
        maybe_durations={name for part in parts for name in part.maybe_durations},
    )
    for name in dict.fromkeys(name for part in parts for name in part.cells):
        _stack_cells(name, parts, whole, Markers.as_written(source.missing, name), source.decimal)
    for file, part in zip(tables, parts, strict=True):
        _add_descriptions(file, part, whole)
    return whole


def file_labels(files: Sequence[str]) -> list[str]:
    """Each name without its extension; with the folders that tell them apart, if two names are the same."""
    bare = [posixpath.splitext(file[:-3] if file.lower().endswith(".gz") else file)[0] for file in files]
    names = [posixpath.basename(each) for each in bare]
    if len(set(names)) == len(names):
        return names
    if (twice := Counter(bare).most_common(1)[0])[1] > 1:
        both = listing(file for file, each in zip(files, bare, strict=True) if each == twice[0])
        raise InputError(f"{both} have one name, so `file_column` cannot tell them apart. Narrow `path`.")
    shared = posixpath.commonprefix(bare).rfind("/") + 1
    return [each[shared:] for each in bare]


def _spellings(tables: Mapping[str, RawTable]) -> dict[str, str]:
    """Names that differ only in case or spacing are one column, unless a file has both."""
    first: dict[str, str] = {}
    headers = dict.fromkeys(tuple(table.names) for table in tables.values())
    apart = {key for names in headers for key, count in Counter(map(loosely, names)).items() if count > 1}
    spelt = {name: first.setdefault(loosely(name), name) for names in headers for name in names}
    return {name: other for name, other in spelt.items() if name != other and loosely(name) not in apart}


def _renamed(table: RawTable, spelt: Mapping[str, str]) -> RawTable:
    if not spelt.keys() & table.names:
        return table
    by_column = ("cells", "stored_numbers", "value_labels", "measures", "orders", "faults", "column_warnings")
    moved = {part: {spelt.get(name, name): each for name, each in getattr(table, part).items()} for part in by_column}
    return replace(table, names=[spelt.get(name, name) for name in table.names], **moved)  # type: ignore[arg-type]


def _differences(tables: Mapping[str, RawTable]) -> Iterator[str]:
    """Against the commonest set of columns."""
    kinds = defaultdict[frozenset[str], list[str]](list)
    for file, table in tables.items():
        kinds[frozenset(table.names)].append(file)
    usual = max(kinds, key=lambda names: len(kinds[names]))
    model = kinds.pop(usual)[0]
    for names, files in kinds.items():
        if not names & usual:
            raise InputError(
                f"{files[0]}: it has none of the columns of {model} ({listing(tables[model].names, 4)}), but "
                f"{listing(tables[files[0]].names, 4)}. Narrow `path` to leave it out, or mend its header."
            )
    for names, files in list(kinds.items())[:_MOST_WARNINGS]:
        lacks = [name for name in tables[model].names if name not in names]
        adds = [name for name in tables[files[0]].names if name not in usual]
        how = [f"lacks {listing(lacks)}"] * bool(lacks) + [f"has {listing(adds)}"] * bool(adds)
        others = f" The same holds for {listing(files[1:], 4)}." * (len(files) > 1)
        yield (
            f"{files[0]}: unlike {model}, this file {' and '.join(how)}.{others} A column is missing in the rows of "
            "the files that lack it. If it has another name there, mend the header."
        )
    if len(kinds) > _MOST_WARNINGS:
        rest = [file for files in list(kinds.values())[_MOST_WARNINGS:] for file in files]
        yield f"The columns also differ in {listing(rest)}."


def _gathered(tables: Mapping[str, RawTable]) -> Iterator[str]:
    """A warning that several files draw is given once."""
    alike = defaultdict[str, dict[str, str]](dict)
    for file, table in tables.items():
        for warning in table.warnings:
            alike[warning.replace(file, "")][file] = warning
    for each in list(alike.values())[: 2 * _MOST_WARNINGS]:
        first, *others = each
        yield each[first] + f" The same holds for {listing(others, 4)}." * bool(others)
    if rest := {file: None for each in list(alike.values())[2 * _MOST_WARNINGS :] for file in each}:
        yield f"There are more warnings for {counted(len(rest), 'file')}: {listing(rest)}. Read one alone to see them."


def _readings(parts: Sequence[RawTable]) -> dict[str, str]:
    found = defaultdict[str, Counter[str]](Counter)
    for part in parts:
        for key, value in part.reading.items():
            found[key][value] += 1

    def told(value: str, files: int) -> str:
        return value if files == len(parts) else f"{value} in {counted(files, 'file')}"

    return {key: "; ".join(told(*each) for each in values.most_common(4)) for key, values in found.items()}


def _stack_cells(name: str, parts: Sequence[RawTable], whole: RawTable, missing: Markers, decimal: str | None) -> None:
    """Where files differ in type or decimal mark, each one's numbers stand beside the text, as a workbook's do."""
    own = [part for part in parts if name in part.cells]
    kinds = {part.cells[name].dtype for part in own if part.cells[name].count()} or {pl.String()}
    is_faulty = any(name in part.faults for part in own)
    is_uniform = all(part.points_are_decimal == whole.points_are_decimal for part in own) or pl.String not in kinds
    stores = any(name in part.stored_numbers for part in own)
    if len(kinds) == 1 and is_uniform and not stores and not isinstance(kind := next(iter(kinds)), pl.Categorical):
        whole.cells[name] = pl.concat([_or_gaps(part.cells.get(name), part).cast(kind) for part in parts])
        return
    texts, numbers = [], []
    for part in parts:
        cells, stored = _or_gaps(part.cells.get(name), part), part.stored_numbers.get(name)
        if cells.dtype.is_numeric():
            stored = as_doubles(cells) if cells.dtype.is_float() else cells
            cells = stored.cast(pl.String).str.strip_suffix(".0")
        elif name not in part.faults and (is_faulty or part.points_are_decimal != whole.points_are_decimal):
            column = typed(cells, Rules(missing, None, decimal, part.likely_decimal, part.points_are_decimal), stored)
            stored = column.values if column.is_number else column.numbers
            if stored is None and column.fault and column.fault.misread:
                whole.faults.setdefault(name, column.fault)
                part.faults[name] = column.fault
        texts.append(Column(cells).as_text().alias(""))
        numbers.append(_or_gaps(stored, part).cast(pl.Float64))
    whole.cells[name], whole.stored_numbers[name] = pl.concat(texts), pl.concat(numbers)
    if faulty := [part for part in parts if name in part.faults]:
        rows = [_faulty_rows(part, name) for part in parts]
        whole.faults[name] = replace(faulty[0].faults[name], rows=pl.concat(rows))
    elif not whole.stored_numbers[name].count():
        del whole.stored_numbers[name]


def _faulty_rows(part: RawTable, name: str) -> pl.Series:
    fault = part.faults.get(name)
    if fault and fault.rows is not None:
        return fault.rows.alias("")
    return pl.repeat(fault is not None, len(part.lines), eager=True).alias("")


def _or_gaps(cells: pl.Series | None, part: RawTable) -> pl.Series:
    return pl.Series().clear(len(part.lines)) if cells is None or not cells.count() else cells.alias("")


def _add_descriptions(file: str, part: RawTable, whole: RawTable) -> None:
    for name, labels in part.value_labels.items():
        known = whole.value_labels.setdefault(name, {})
        if name in whole.cells and (
            clash := [code for code in labels if known.get(code, labels[code]) != labels[code]]
        ):
            raise InputError(
                f"{file}: in '{name}' a code means '{labels[clash[0]]}', but in an earlier file '{known[clash[0]]}'. "
                "Give the files the same codes."
            )
        known |= labels
    whole.measures = part.measures | whole.measures
    for name, order in part.orders.items():
        whole.orders[name] = order if whole.orders.get(name, order) == order else []
    for name, warnings in part.column_warnings.items():
        told = whole.column_warnings.setdefault(name, [])
        told += [each for each in warnings if each not in told][: max(0, 3 - len(told))]
