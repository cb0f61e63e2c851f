"""One step's part of the report, as plain values for the page templates."""

from collections.abc import Collection, Mapping
from typing import Any

import polars as pl

from ..cache.fingerprints import code_digest, digest
from ..cache.store import Store
from ..errors import shorten
from ..figure import Figure
from ..results import StepResult
from .csv_tables import csv_name
from .markdown import one_line
from .plotting_library import load_matplotlib
from .seals import BLANK, sealed
from .tables import lay_out
from .wording import Judge, Tables, Wording

GROUPS_TOLD = 6
WARNINGS_SHOWN = 15


def section(
    name: str, result: StepResult, wording: Wording, judge: Judge, lead: str | None, steps: Collection[str]
) -> dict[str, Any]:
    """Everything but the prose and the figures. `lead` is the column of the step's leading estimate."""
    details, module = result._details, wording.module
    groups: list[dict[str, Any]] = []
    for number, key in enumerate(details.groups or [[]]) if result.tables else ():
        tables = Tables(result.tables, dict(zip(details.by, key, strict=True)), judge)
        if len(groups) == GROUPS_TOLD or number > 500:
            break
        if not details.by or any(map(tables.__getitem__, list(result.tables)[:2])):
            headline = " ".join(wording.paragraphs("headline", tables))
            label = group_label(result, number, wording)
            groups.append({"label": label, "headline": headline, "paragraphs": wording.paragraphs("explain", tables)})
    views = [view for view in module.views if view["name"] in result.tables]
    laid_out = [(view, lay_out(result.tables[view["name"]], view, details.by, wording)) for view in views]
    spread = None
    if details.spread:
        rows = pl.DataFrame(details.spread, infer_schema_length=None)
        hidden = [] if any(row["term"] for row in details.spread) else ["term"]
        spread = lay_out(rows, {"title": "", "hide": hidden}, [], wording)
    return {
        "name": name,
        "kind": str(module.kind),
        "status": result.status,
        "error": result.error and shorten(result.error, 2000),
        "groups": groups,
        "group_count": len(details.groups),
        "spread": spread,
        "lead": "estimate" if lead in (None, "estimate") else wording.heading(str(lead)),
        "warnings": [shorten(warning, 700) for warning in result.warnings[:WARNINGS_SHOWN]],
        "more_warnings": max(len(result.warnings) - WARNINGS_SHOWN, 0),
        "tables": [
            table | {"table": view["name"], "csv": csv_name(name, view["name"], steps)}
            for view, table in laid_out
            if table
        ],
        "method": wording.paragraphs("method") if result.tables else [],
        "cites": list(module.cites) if result.tables else [],
    }


def group_label(result: StepResult, group: int | None, wording: Wording) -> str:
    details = result._details
    if group is None or not details.by:
        return ""
    pairs = zip(details.by, details.groups[group], strict=True)
    return shorten(", ".join(f"{wording.labels.name(name)} = {value}" for name, value in pairs), 200)


def picture(figure: Figure, wording: Wording, store: Store) -> bytes:
    """The SVG, from the cache unless the figure or its labels changed."""
    shown = _relabelled(figure.model_dump(exclude={"group"}), wording)
    key = digest("figure", code_digest(), shown)
    if entry := store.get(key):
        return entry.blobs[0]
    load_matplotlib()
    from .drawing import draw

    svg = sealed(draw(Figure.model_validate(shown)) + BLANK)
    store.put(key, None, [svg])
    return svg


def _relabelled(figure: Mapping[str, Any], wording: Wording) -> Mapping[str, Any]:
    for part in (figure["x"], figure["y"], *figure["layers"]):
        part["label"] = one_line(wording.label(part["label"]))
        for key in {"ticks", "text"} & {key for key, value in part.items() if value}:
            part[key] = [one_line(wording.label(text)) for text in part[key]]
    return figure
