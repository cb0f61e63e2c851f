"""What a run gives back, and its stored form, `results.json`."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import polars as pl

from .figure import Figure

FORMAT_VERSION = 1

Status: TypeAlias = Literal["ok", "check_failed", "failed", "skipped"]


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


def overall_status(steps: Mapping[str, StepResult]) -> Status:
    statuses = {step.status for step in steps.values()}
    return "failed" if statuses & {"failed", "skipped"} else "check_failed" if "check_failed" in statuses else "ok"


def results_json(steps: Mapping[str, StepResult], provenance: Mapping[str, Any]) -> str:
    """Strict JSON at full precision, with a line for each table row so that two runs can be compared by eye."""
    entries = []
    for name, step in steps.items():
        about = {"type": step.type, "status": step.status, "warnings": step.warnings, "error": step.error}
        tables = ",".join(f"\n   {_json(table)}: [{_rows(frame)}]" for table, frame in step.tables.items())
        entries.append(f'\n  {_json(name)}: {_json(about)[:-1]}, "tables": {{{tables}}}}}')
    return (
        f'{{"format_version": {FORMAT_VERSION}, "status": "{overall_status(steps)}",\n'
        f' "steps": {{{",".join(entries)}}},\n "provenance": {_json(provenance, 1)}}}\n'
    )


def _rows(frame: pl.DataFrame) -> str:
    return "\n    " + frame.write_ndjson().rstrip("\n").replace("\n", ",\n    ") if frame.height else ""


def _json(value: Any, indent: int | None = None) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, indent=indent)
