"""What a run gives back, and its stored form, `results.json`."""

import io
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import polars as pl

from .figure import Figure
from .outputs.content import CELLS_AT_ONCE, Content, of_tables

FORMAT_VERSION = 1
# The column that `adjust_by` adds after each `p_value`.
ADJUSTED = "p_across_groups"

Status: TypeAlias = Literal["ok", "check_failed", "failed", "skipped"]


class Arranged(NamedTuple):
    """A table of text for the report alone. The first column names the rows. Cells from `word` are spelt out."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    # Whether the results hold more.
    cut: bool = False


@dataclass(frozen=True)
class Details:
    """What the report and later steps need beyond the tables. None of it is stored in `results.json`."""

    # The `by` columns, and each group's values of them.
    by: list[str] = field(default_factory=list)
    groups: list[list[Any]] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    # For a fitted step: pairs of a group's number and its model, as JSON values.
    models: list[tuple[int, dict[str, Any]]] = field(default_factory=list)
    # With many groups: how the leading estimate is spread over them.
    spread: list[dict[str, Any]] = field(default_factory=list)
    # The warnings that are shown only in the step's own part of the report.
    asides: list[str] = field(default_factory=list)
    # The warnings that a report shows as plain notes.
    notes: list[str] = field(default_factory=list)
    # With `adjust_by`: in how many groups each leading test is significant.
    adjusted: list[dict[str, Any]] = field(default_factory=list)
    # By table: the results that gave their names up to `by` columns.
    displaced: dict[str, list[str]] = field(default_factory=dict)
    # What the estimate in `spread` is called, as a figure's label.
    lead: str = ""


@dataclass(frozen=True)
class StepResult:
    """One step's tables and warnings. `error` says why its status is not `ok`."""

    type: str
    status: Status
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    _details: Details = field(default_factory=Details, repr=False)

    @property
    def _leading_warnings(self) -> list[str]:
        return [warning for warning in self.warnings if warning not in self._details.asides]

    @property
    def _as_computed(self) -> dict[str, pl.DataFrame]:
        """The tables with every result under its own name, for the report. The `by` columns are the first ones."""
        tables = dict(self.tables)
        for table, names in self._details.displaced.items():
            tables[table] = tables[table].rename({new: old for old, new in giving_way(names).items()})
        return tables


def giving_way(names: list[str]) -> dict[str, str]:
    """The renaming by which results leave these names to `by` columns."""
    return {old: new for name in names for old, new in ((name, f"result_{name}"), (f"by_{name}", name))}


def overall_status(steps: Mapping[str, StepResult]) -> Status:
    statuses = {step.status for step in steps.values()}
    return "failed" if statuses & {"failed", "skipped"} else "check_failed" if "check_failed" in statuses else "ok"


def results_json(steps: Mapping[str, StepResult], provenance: Mapping[str, Any]) -> Content:
    """Strict JSON at full precision, with a line for each table row so that two runs can be compared by eye."""
    cells = sum(frame.height * frame.width for step in steps.values() for frame in step.tables.values())
    return of_tables(lambda: _pieces(steps, provenance), cells)


def row_blocks(frame: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """So that a long table is never in memory as text all at once."""
    return frame.iter_slices(1 + CELLS_AT_ONCE // max(frame.width, 1))


def _pieces(steps: Mapping[str, StepResult], provenance: Mapping[str, Any]) -> Iterator[bytes]:
    yield f'{{"format_version": {FORMAT_VERSION}, "status": "{overall_status(steps)}",\n "steps": {{'.encode()
    for number, (name, step) in enumerate(steps.items()):
        about = {"type": step.type, "status": step.status, "warnings": step.warnings, "error": step.error}
        yield f'{"," * bool(number)}\n  {_json(name)}: {_json(about)[:-1]}, "tables": {{'.encode()
        for place, (table, frame) in enumerate(step.tables.items()):
            yield f"{',' * bool(place)}\n   {_json(table)}: [".encode()
            yield from _rows(frame)
            yield b"]"
        yield b"}}"
    yield f'}},\n "provenance": {_json(provenance, 1)}}}\n'.encode()


def _rows(frame: pl.DataFrame) -> Iterator[bytes]:
    for number, block in enumerate(row_blocks(frame)):
        block.write_ndjson(lines := io.BytesIO())
        lines.truncate(lines.tell() - 1)
        yield b",\n    " if number else b"\n    "
        yield lines.getvalue().replace(b"\n", b",\n    ")


def _json(value: Any, indent: int | None = None) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, indent=indent)
