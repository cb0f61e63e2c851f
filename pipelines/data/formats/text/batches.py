"""Many small, plain text files read as one, since finding a file's layout costs more than reading it.

Whatever is at all odd about a file, or about its batch, sends it the ordinary way, so the outcome is the same.
"""

import math
import tempfile
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from ....errors import InputError, OptionError
from ...cells.numbers import is_number
from ...dataset import row_numbers
from ...source import Source
from ..layout.rows import plain_number, shape
from ..raw_table import RawTable
from .delimited import read_delimited

_SMALL, _BATCH = 200_000, 50


def read_batches(
    paths: Mapping[str, Path], source: Source, wanted: Callable[[str], bool], expected: Collection[str]
) -> Iterator[tuple[str, RawTable]]:
    """The tables of those files that could be read together."""
    if source.skip_rows is not None or source.header_row not in (None, 1) or source.encoding or len(paths) < 10:
        return
    alike = defaultdict[tuple[str, bool, bool], dict[str, list[str]]](dict)
    for file, path in paths.items():
        if lines := _plain_lines(path):
            # Files that may write their numbers in different ways stay apart.
            body = "".join(lines[1:])
            alike[lines[0], "," in body, '"' in body][file] = lines[1:]
    with tempfile.TemporaryDirectory() as folder:
        for (header, _, _), bodies in alike.items():
            files = list(bodies)
            for start in range(0, len(files), _BATCH):
                batch = {file: bodies[file] for file in files[start : start + _BATCH]}
                rows = [line for body in batch.values() for line in body]
                (joint := Path(folder, "batch")).write_bytes("\n".join([header, *rows, ""]).encode())
                try:
                    table = read_delimited(joint, source, "", wanted, expected)
                except (InputError, OptionError):
                    continue
                if not table.warnings and table.lines.equals(row_numbers(len(rows), 2)):
                    yield from _parted(table, batch)


def _parted(table: RawTable, bodies: Mapping[str, Sequence[str]]) -> Iterator[tuple[str, RawTable]]:
    start, lines = 0, row_numbers(max(map(len, bodies.values())), 2)
    for file, body in bodies.items():
        cells: dict[str, pl.Series] = {name: each.slice(start, len(body)) for name, each in table.cells.items()}
        yield file, replace(table, cells=cells, lines=lines.slice(0, len(body)))
        start += len(body)


def _plain_lines(path: Path) -> list[str] | None:
    """None unless the file is UTF-8 with nothing odd at its ends, which in a batch would be the middle."""
    try:
        if path.suffix.lower() not in (".csv", ".tsv", ".txt") or path.stat().st_size > _SMALL:
            return None
        lines = path.read_bytes().decode("utf-8-sig").replace("\r\n", "\n").rstrip("\n").split("\n")
    except (OSError, UnicodeDecodeError):
        return None
    separator = max(",;\t", key=lines[0].count)
    if len(lines) < 2 or len({line.count(separator) for line in lines}) > 1 or any("\r" in line for line in lines):
        return None
    header, *rows = (line.split(separator) for line in lines)
    ends = [*rows[:2], *rows[-4:]]
    kinds = [{is_number(cell) for cell in cells if cell not in ("", "NA")} for cells in zip(*ends, strict=True)]
    if any(map(is_number, header)) or any(len(each) > 1 for each in kinds) or not all(row[0] for row in ends):
        return None
    *above, last = rows
    if len(above) > 1 and not is_number(last[0]) and shape(last[0]) not in {shape(row[0]) for row in above[:20]}:
        return None
    numeric = [place for place, kind in enumerate(kinds) if kind == {True}]
    return None if any(_ends_in_total(rows, place) for place in numeric) else lines


def _ends_in_total(rows: Sequence[Sequence[str]], place: int) -> bool:
    *before, value = (plain_number(row[place]) for row in rows[-3:])
    if len(before) < 2 or any(each >= value for each in before):
        return False
    above = (plain_number(row[place]) for row in rows[:-1])
    return math.isclose(value, sum(filter(math.isfinite, above)), rel_tol=0.01)
