"""What one step has to say: its sentences, tables and figures. `outline` puts them in order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from ..errors import shorten
from ..results import Arranged, Status, StepResult
from ..spec.model import Spec
from .document import Table
from .gallery import Drawn, Gallery
from .quoting import Quotations
from .tables import LaidOut, lay_out, spelt_out
from .typography import as_title
from .wording import Judge, Phrasebook, Tables, Wording

GROUPS_TOLD = 6
WARNINGS_SHOWN = 15


@dataclass(frozen=True)
class Group:
    label: str
    headline: str
    paragraphs: list[str]


@dataclass(frozen=True)
class Illustration:
    drawn: Drawn
    caption: str
    group_label: str


@dataclass(frozen=True)
class Account:
    name: str
    title: str
    kind: str
    status: Status
    error: str | None
    # The first few groups, of `group_count`.
    groups: list[Group]
    group_count: int
    # With many groups: how the estimate that `lead` names is spread over them.
    spread: Table | None
    lead: str
    # Whether the step has tests; and with `adjust_by`, that and the tallies of significant ones.
    tested: bool
    adjust_by: str | None
    adjusted: list[dict[str, Any]]
    alpha: float
    text: str
    warnings: list[str]
    more_warnings: int
    # The warnings that are not repeated among the findings.
    asides: list[str]
    # Those that only say what was left out.
    notes: list[str]
    figures: list[Illustration]
    figures_left_out: int
    # By the name of the result table. One table may have several views.
    tables: list[tuple[str, LaidOut]]
    method: list[str]
    cites: list[str]


def section(
    name: str, spec: Spec, steps: Mapping[str, StepResult], book: Phrasebook, gallery: Gallery, quotations: Quotations
) -> Account:
    step, result = spec.steps[name], steps[name]
    fit = spec.steps.get(step.references().get("fit", ""))
    wording = Wording(book, step.model_dump(), fit.model_dump() if fit else None)
    captions = book.vocabulary.captions | wording.module.captions if result._details.figures else {}
    figures = [
        Illustration(drawn, str(captions[drawn.figure.name]), _group_label(result, drawn.figure.group, wording))
        for drawn in gallery.figures(name, result, wording, steps)
    ]
    return Account(
        name=name,
        title=step.title or as_title(name),
        kind=str(wording.module.kind),
        status=result.status,
        error=result.error and shorten(result.error, 2000),
        groups=_groups(result, wording, step),
        group_count=len(result._details.groups),
        spread=_spread(result, wording),
        lead=wording.label(result._details.lead),
        tested=any("p_value" in table.columns for table in result.tables.values()),
        adjust_by=getattr(step, "adjust_by", None),
        adjusted=[each | {"labels": [*map(wording.term, each["labels"])]} for each in result._details.adjusted],
        alpha=step.alpha,
        text=quotations.filled_in(step.text, ("steps", name, "text")),
        warnings=[shorten(warning, 700) for warning in result.warnings[:WARNINGS_SHOWN]],
        more_warnings=max(len(result.warnings) - WARNINGS_SHOWN, 0),
        asides=list(result._details.asides),
        notes=[shorten(note, 700) for note in result._details.notes],
        figures=figures,
        figures_left_out=len(result._details.figures) - len(figures),
        tables=_tables(result, wording, step.arranged),
        method=wording.method(Tables(result._as_computed, {}, step)) if result.tables else [],
        cites=list(wording.module.cites) if result.tables else [],
    )


def _groups(result: StepResult, wording: Wording, judge: Judge) -> list[Group]:
    details = result._details
    groups: list[Group] = []
    for number, key in enumerate(details.groups or [[]]) if result.tables else ():
        tables = Tables(result._as_computed, dict(zip(details.by, key, strict=True)), judge)
        if len(groups) == GROUPS_TOLD or number > 500:
            break
        if not details.by or any(map(tables.__getitem__, list(result.tables)[:2])):
            headline = " ".join(wording.paragraphs("headline", tables))
            groups.append(Group(_group_label(result, number, wording), headline, wording.paragraphs("explain", tables)))
    return groups


def _tables(
    result: StepResult, wording: Wording, arrange: Callable[[Mapping[str, pl.DataFrame], Sequence[str]], Arranged]
) -> list[tuple[str, LaidOut]]:
    def one(view: Mapping[str, Any]) -> LaidOut | None:
        table, by = result._as_computed[view["name"]], result._details.by
        if view.get("arranged"):
            return spelt_out(arrange(result.tables, by), view["title"], table.height, wording)
        return lay_out(table, view, table.columns[: len(by)], wording)

    views = [view for view in wording.module.views if view["name"] in result.tables]
    return [(view["name"], laid_out) for view in views if (laid_out := one(view))]


def _spread(result: StepResult, wording: Wording) -> Table | None:
    if not (rows := result._details.spread):
        return None
    hidden = [] if any(row["term"] for row in rows) else ["term"]
    named = pl.DataFrame([row | {"term": wording.label(row["term"])} for row in rows], infer_schema_length=None)
    laid_out = lay_out(named, {"title": "", "hide": hidden}, [], wording)
    return laid_out.table if laid_out else None


def _group_label(result: StepResult, group: int | None, wording: Wording) -> str:
    details = result._details
    if group is None or not details.by:
        return ""
    pairs = zip(details.by, details.groups[group], strict=True)
    return shorten(", ".join(f"{wording.labels.name(name)} = {value}" for name, value in pairs), 200)
