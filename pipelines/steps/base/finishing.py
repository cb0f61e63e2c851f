"""Turns a step's outcome into its result, adding the overview across `by` groups."""

from typing import Any

import numpy as np
import polars as pl

from ...figure import LEAD, Axis, Figure, Rule, row_label, word
from ...results import Details, StepResult, giving_way
from .outcome import GROUPS_DRAWN, LeadAxis, Outcome
from .plots import FOREST_ROWS, forest, histogram
from .step import Lead, Step
from .trivial import trivial_zone

_SELECTED = (
    "The terms were chosen in each group for their small p-values, and `adjust_by` covers only the groups that kept "
    "them, so it does not guard against chance findings here. For that, fit the same terms in every group."
)


def result_of(step: Step, outcome: Outcome, figures: bool) -> StepResult:
    tables, warnings, by = outcome.finish(step.type, list(step.tables))
    adjusted = []
    if method := getattr(step, "adjust_by", None):
        from .across_groups import tallies, with_adjustment

        tested = {
            name: with_adjustment(each, each.columns[: len(by)], method)
            for name, each in tables.items()
            if "p_value" in each.columns
        }
        tables |= tested
        adjusted = tallies(tables, step.lead and step.lead.table, len(by), step.alpha) if tested else []
        warnings += ["With these options the step makes no test, so `adjust_by` does nothing."] * (not tested)
        warnings += [_SELECTED] * (bool(tested) and step.selects_terms())
    drawn, spread, lead = list(outcome.figures), [], ""
    if by and step.lead and step.lead.estimate in (table := tables.get(step.lead.table, pl.DataFrame())).columns:
        rows = list(zip(*(table[name].to_list() for name in step.lead.labels), strict=True)) or [()] * table.height
        labels = [tuple(str(part) for part in row if part is not None) for row in rows]
        if step.lead.names:
            labels = [(name,) for _ in range(table.height // len(step.lead.names)) for name in step.lead.names]
        axis = outcome.lead_axis or LeadAxis(
            word(LEAD, step.lead.estimate), 1 if step.lead.ratio else None, step.lead_band()
        )
        if len(outcome.groups) > GROUPS_DRAWN:
            spread, lead = _spread(table[step.lead.estimate], labels), axis.label
        if figures:
            drawn[:0] = _across_groups(step.lead, table, table.columns[: len(by)], labels, axis)
    asides = [warning for warning in warnings if warning.startswith(tuple(outcome.asides))]
    notes = [warning for warning in warnings if warning.startswith(tuple(outcome.notes))]
    displaced = {table: names for table, each in tables.items() if (names := _clashing(each, by))}
    tables |= {table: tables[table].rename(giving_way(names)) for table, names in displaced.items()}
    groups, models = outcome.groups if by else [], list(outcome.models.items())
    details = Details(by, groups, drawn, models, spread, asides, notes, adjusted, displaced, lead)
    return StepResult(
        step.type, "check_failed" if outcome.failure else "ok", tables, warnings, outcome.failure, details
    )


def _clashing(table: pl.DataFrame, by: list[str]) -> list[str]:
    return [name for name in by if name in table.columns[len(by) :]]


def _spread(estimates: pl.Series, labels: list[tuple[str, ...]]) -> list[dict[str, Any]]:
    terms = [row_label("", each) if each else "" for each in labels]
    frame = pl.DataFrame({"term": terms, "value": estimates}).drop_nulls()
    points = {"min": 0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1}
    quantiles = (pl.col("value").quantile(share, "linear").alias(name) for name, share in points.items())
    return frame.group_by("term", maintain_order=True).agg(pl.len().alias("groups"), *quantiles).head(20).to_dicts()


def _across_groups(
    lead: Lead, table: pl.DataFrame, by: list[str], labels: list[tuple[str, ...]], axis: LeadAxis
) -> list[Figure]:
    estimate, lower, upper = (
        table[name].cast(pl.Float64).to_numpy() if name in table.columns else np.full(table.height, np.nan)
        for name in (lead.estimate, lead.lower, lead.upper)
    )
    # An empty limit beside one that is not is open.
    half_open = np.isnan(lower) != np.isnan(upper)
    lower, upper = (
        np.where(half_open & np.isnan(lower), -np.inf, lower),
        np.where(half_open & np.isnan(upper), np.inf, upper),
    )
    if table.height > FOREST_ROWS:
        values = estimate[np.array([each == labels[0] for each in labels]) & np.isfinite(estimate)]
        x, y = Axis(label=axis.label), Axis(label=word("groups"))
        return [Figure(name="over_groups", x=x, y=y, layers=[histogram(values)])] if len(values) else []
    keys = [", ".join(map(str, key)) for key in zip(*(table[name] for name in by), strict=True)]
    several = len(set(labels)) > 1
    names = [row_label(key, label if several else ()) for key, label in zip(keys, labels, strict=True)]
    rules, zone = [] if axis.null is None else [Rule(x=axis.null)], trivial_zone(axis.band)
    figure = forest("by_group", names, estimate, lower, upper, axis.label, False, rules, zone, lead.ratio)
    # A bare 0 or 1 does not say what it is a value of.
    coded = any(table[name].dtype.is_numeric() or table[name].dtype == pl.Boolean for name in by)
    return [figure.model_copy(update={"y": figure.y.model_copy(update={"label": row_label("", by) if coded else ""})})]
