"""Warnings of rows that are not independent: several from one subject, or a series in time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ....stats.arrays import Bools, Floats
from ....stats.factors import Codes, cross
from ....stats.models.dependence import in_sequence, is_constant_within, is_measured, recur_across_cells, within_classes
from ...data.row_labels import Subjects
from ...errors import listing
from ...spec.yaml_writer import to_yaml
from .outcome import Outcome
from .sample import Sample

# Correlations between residuals below these are not worth a warning.
_LEAST_WITHIN_SUBJECTS, _LEAST_IN_TIME = 0.05, 0.25
_MOST_TRIED = 20


@dataclass(frozen=True)
class Leftovers:
    """A model's residuals, with each group's residual df and the level at which it is checked."""

    sample: Sample
    response: str
    # The model's other columns, and the step's `by`.
    terms: Sequence[str]
    by: Sequence[str]
    residuals: Floats
    group: Codes
    df: Floats
    level: Floats
    # The kind of step, which decides how a subject can enter the model.
    kind: Literal["anova", "regression", "lines", "curve"]

    def of_sample(self, values: Floats | Codes) -> np.ndarray:
        return values if self.sample.rows is None else values[self.sample.rows]


def candidates(sample: Sample, response: str, others: Sequence[str]) -> tuple[list[str], list[str]]:
    """The columns that may be subjects, of those that the step does not use; and those that may be times."""
    dataset = sample.dataset
    labels, measured, used = dataset.row_labels, dataset.resolve(response), {*map(dataset.resolve, others)}
    subjects = [name for name in labels.subjects if name != measured and name not in used]
    subjects.sort(key=lambda name: not labels.subjects[name].is_named)
    return subjects[:_MOST_TRIED], [name for name in labels.times if name != measured][:_MOST_TRIED]


class Alike(NamedTuple):
    """A column whose rows resemble each other in some groups; and each row's subject."""

    name: str
    groups: Bools
    classes: Codes


def warn_of_subjects(outcome: Outcome, rows: Leftovers, names: Sequence[str]) -> Bools:
    """The groups that were warned."""
    warned = np.zeros(len(rows.df), dtype=bool)
    for name, groups, classes in alike_subjects(rows, names):
        warned |= groups
        outcome.warn(subject_warning(rows, name, classes), np.flatnonzero(groups))
    return warned


def alike_subjects(rows: Leftovers, names: Sequence[str]) -> list[Alike]:
    """Each group is under one column at most: that whose rows are most surely alike."""
    labels, found = rows.sample.dataset.row_labels.subjects, []
    for name in names:
        # Named columns share the level among themselves, so that a wide file does not hide its `ID`.
        rivals = sum(labels[other].is_named == labels[name].is_named for other in names)
        level = rows.level / rivals / (2 if labels[name].is_named else 4)
        found.append(_subject_evidence(rows, labels[name], level))
    warned, alike = np.zeros(len(rows.df), dtype=bool), []
    for position in sorted(range(len(names)), key=lambda i: (not labels[names[i]].is_named, found[i][0].min())):
        p_value, classes = found[position]
        if (groups := (p_value < 1) & ~warned).any():
            warned |= groups
            alike.append(Alike(names[position], groups, classes))
    return alike


def _subject_evidence(rows: Leftovers, subjects: Subjects, level: Floats) -> tuple[Floats, Codes]:
    """Each group's p, or 1 where there is nothing to warn of; and each row's subject."""
    classes = rows.of_sample(subjects.codes)
    known = classes >= 0
    if known.sum() < 6:
        return np.ones(len(rows.df)), classes
    residuals, group = rows.residuals[known], rows.group[known]
    factors = [rows.sample.categorical[name].codes[known] for name in rows.terms if name in rows.sample.categorical]
    if subjects.is_named and factors:
        # Tanks may be numbered 1, 2, 3 afresh in each treatment.
        cell, cells = cross([group, *factors])
        parts, keys = cross([cell, classes[known]])
        is_replicated = len(keys) <= len(parts) / 2
        if is_replicated and not recur_across_cells(residuals, cross([group, classes[known]])[0], parts, len(cells)):
            classes = np.full(len(known), -1)
            classes[known] = parts
    test = within_classes(residuals, classes[known], group, rows.df)
    alike = (test.p_value < level) & (test.correlation > _LEAST_WITHIN_SUBJECTS)
    if alike.any() and subjects.is_number and not subjects.is_named and is_measured(residuals, classes[known]):
        alike[:] = False
    return np.where(alike, test.p_value, 1), classes


def subject_warning(rows: Leftovers, name: str, classes: Codes) -> str:
    sample, known = rows.sample, classes >= 0
    subject = cross([rows.group[known], classes[known]])[0]
    values = {
        term: sample.numeric[term] if term in sample.numeric else sample.categorical[term].codes for term in rows.terms
    }
    between = [term for term in rows.terms if is_constant_within(values[term][known], subject)]
    within = [term for term in rows.terms if term not in between]
    # Where the labels start afresh in each cell, it takes the cell to name a subject.
    restarts = len(np.unique(classes[known])) > len(np.unique(rows.of_sample(_codes(rows, name))[known]))
    mixed = f"a `mixed_model` step with `random: {to_yaml([{'group': [*between, name]} if restarts else name])}`"
    if rows.kind == "curve" and within:
        way = f"Fit a curve to each with `by: {to_yaml([*rows.by, name])}`."
    elif not within:
        averaged = averaging(rows.response, [*rows.by, *between, name])
        way = f"If each '{name}' belongs to one value of {listing(between)}, then {averaged}"
        way = f"{way} Or use {mixed}." if between else f"Use {mixed}."
    elif rows.kind == "anova" and not restarts and all(term in sample.categorical for term in rows.terms):
        others = f" and `between: {to_yaml(between)}`" if between else ""
        way = f"Use a `repeated_anova` step with `subject: {to_yaml(name)}`, `within: {to_yaml(within)}`{others}."
    else:
        slopes = [term for term in within if term in sample.numeric]
        varying = to_yaml([{"group": name, "slopes": slopes}])
        way = f"Use {mixed}" + (f", or if each has a slope of its own, `random: {varying}`." if slopes else ".")
    return (
        f"The rows do not look independent, which the tests and intervals assume: those with the same '{name}' are "
        f"alike, as repeated measurements of one subject are. {way}"
    )


def _codes(rows: Leftovers, name: str) -> Codes:
    return rows.sample.dataset.row_labels.subjects[name].codes


def averaging(response: str, by: Sequence[str]) -> str:
    column = response if re.fullmatch(r"[^\W\d]\w*", response) else '"{}"'.format(response.replace('"', '""'))
    summary = to_yaml({"by": by, "columns": {response: f"mean({column})"}})
    return f"average first, in a `transform` step with `summarise: {summary}`."


def autocorrelated(rows: Leftovers, names: Sequence[str]) -> dict[str, Bools]:
    """By time column or predictor, the groups whose residuals follow each other in its order; each under one only."""
    found, taken, times = {}, np.zeros(len(rows.df), dtype=bool), rows.sample.dataset.row_labels.times
    for name in names:
        time = rows.of_sample(times[name]) if name in times else rows.sample.numbers(name)
        known = np.isfinite(time)
        test = in_sequence(rows.residuals[known], time[known], rows.group[known], rows.df)
        if (groups := (test.p_value < rows.level / len(names)) & (test.correlation > _LEAST_IN_TIME) & ~taken).any():
            found[name], taken = groups, taken | groups
    return found


def series_warning(name: str) -> str:
    return (
        f"The rows do not look independent: in the order of '{name}' each residual resembles the one before. Such "
        "autocorrelation makes the intervals too narrow and the p-values too small. Analyse the changes from one time "
        "to the next, derived with lag() in a transform step, or the means of longer periods."
    )
