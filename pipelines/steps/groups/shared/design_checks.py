"""Warnings that the layout does not suit the data: a yes-or-no response, or rows that are not independent."""

import numpy as np

from .....stats.arrays import Bools, Floats, Ints, floats
from ....spec.yaml_writer import to_yaml
from ...base.dependent_rows import Leftovers, autocorrelated, averaging, candidates, series_warning, warn_of_subjects
from ...base.outcome import Outcome
from ...base.traps import check_level, two_valued
from .comparison import ComparisonStep
from .layouts import Independent, Layout


def warn_of_two_values(outcome: Outcome, step: ComparisonStep, layout: Layout, lead_in: str) -> bool:
    """`lead_in` says what that means for the step's method."""
    names = [step.response] if step.response else step.columns
    if len(np.unique(layout.values[:64])) > 2 or not all(two_valued(layout.sample, name) for name in names):
        return False
    if isinstance(layout, Independent):
        way_out = "Compare the proportions with a `contingency` step, or use `logistic_regression`."
    elif step.is_one_sample:
        way_out = "Test the proportion with a `goodness_of_fit` step."
    elif len(layout.levels) == 2:
        way_out = (
            "Compare the proportions with a `contingency` step and `paired: true`, on a column for each condition."
        )
    else:
        # Friedman's test is then Cochran's Q, which is the right one.
        return False
    outcome.warn(f"The response has only two values, like a yes or no, so {lead_in}. {way_out}")
    return True


def levels_of_checks(step: ComparisonStep, layout: Layout, count: int) -> Floats:
    return check_level(layout.sample, step.by, floats(np.bincount(layout.group, minlength=count)))


def warn_of_dependence(
    outcome: Outcome, step: ComparisonStep, layout: Layout, residuals: Floats, groups: Ints
) -> Bools:
    """Which of the `groups` were warned. There is a residual for each row, or for each matched subject."""
    warned, response = np.zeros(len(groups), dtype=bool), step.response or step.columns[0]
    subjects, times = candidates(layout.sample, response, step.columns_read() or [])
    times = [name for name in times if name not in map(layout.sample.dataset.resolve, step.columns_read() or [])]
    if not subjects and not times:
        return warned
    counts, level = layout.counts(len(groups)), levels_of_checks(step, layout, len(groups))
    is_independent = isinstance(layout, Independent)
    df = floats(np.maximum(counts - 1, 0).sum(axis=1) if is_independent else counts[:, 0] - 1)
    terms = [step.group] if is_independent and step.group else []

    def leftovers(share: int) -> Leftovers:
        return Leftovers(layout.sample, response, terms, step.by, residuals, layout.group, df, level / share, "anova")

    labels = layout.sample.dataset.row_labels.subjects
    for name in subjects:
        rivals = sum(labels[other].is_named == labels[name].is_named for other in subjects)
        # The shared check words its warning for a model with factors, so only its finding is kept.
        if (found := warn_of_subjects(Outcome(), leftovers(rivals), [name]) & ~warned).any():
            outcome.warn(
                _subject_warning(step, layout, name, leftovers(1).of_sample(labels[name].codes)), groups[found]
            )
            warned |= found
    for name, found in autocorrelated(leftovers(1), times).items():
        outcome.warn(series_warning(name), groups[found & ~warned])
        warned |= found
    return warned


def _subject_warning(step: ComparisonStep, layout: Layout, name: str, codes: Ints) -> str:
    start = f"The rows do not look independent, which the test assumes: those with the same '{name}' are alike"
    if not isinstance(layout, Independent) or not step.response or not step.group:
        if step.is_one_sample and step.response:
            return f"{start}. To count each '{name}' once, {averaging(step.response, [*step.by, name])}"
        return (
            f"The subjects do not look independent, which the test assumes: those with the same '{name}' have like "
            f"differences. Average within each '{name}' first, with `summarise` in a transform step, or use a "
            "`mixed_model` step."
        )
    known = np.flatnonzero(codes >= 0)
    if len(np.unique(layout.cell()[known] * (int(codes.max()) + 1) + codes[known])) == len(known):
        return (
            f"{start}, and none occurs twice in one level of '{step.group}'. To match them, add "
            f"`subject: {to_yaml(name)}`."
        )
    return (
        f"{start}, as repeated measurements of one subject are. Use a `mixed_model` step, or "
        f"{averaging(step.response, [*step.by, step.group, name])} If each '{name}' is measured in every level of "
        f"'{step.group}', add `subject: {to_yaml(name)}` there."
    )
