"""The checks of what `repeated_anova` assumes. One fault trips several, so only the likeliest cause is named."""

from collections.abc import Sequence

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.distributions.tails import f_above
from .....stats.effects.effect_size import share
from .....stats.repeated.repeated_measures import Term, analyse_terms, fit_scores
from .....stats.repeated.sphericity import Correction
from .....stats.repeated.subject_checks import Outliers, SubjectChecks, check_subjects
from ....numerals import bounded, p_clause, short
from ...base.outcome import Outcome
from ...base.sample import Sample
from ...base.traps import check_level, is_measurement
from .repeated_design import Design, cell_names

# A change in η² that is worth naming one subject for.
_LARGE_CHANGE = 0.15


def add_checks(
    outcome: Outcome,
    sample: Sample,
    by: Sequence[str],
    design: Design,
    terms: Sequence[Term],
    correction: Correction,
    alpha: float,
) -> None:
    checks = check_subjects(design.fit)
    _add_tests(outcome, checks)
    variances, shape, outliers = checks.variances, checks.normality, checks.outliers
    level = check_level(sample, by, floats([each.rows for each in design.samples]))
    is_unequal = (variances.p_value < level) & variances.matters
    # In so far a tail the test of normality rejects several times too often.
    is_misshapen = (shape.p_value < level / 10) & shape.matters
    measured = _measurement_warning(sample, design)
    for own, scores in enumerate(design.samples):
        stands_out = outliers.p_value[own] < level[own] / 2
        if warning := _two_values_warning(design.roles.response, scores.values) or measured:
            outcome.warn(warning, [own])
        elif stands_out and (change := _without(outliers.subject[own], design, own, terms, correction, alpha)):
            outcome.warn(
                f"The result hangs on one subject, {_named(outliers, design, own)}. "
                f"Without it, {change}. Check its rows; if they are right, report the analysis both with it and "
                "without, using `filter` in a transform step.",
                [own],
            )
        elif is_unequal[own]:
            outcome.warn(
                "The variances differ between the groups of subjects, and the tests and intervals assume that they do "
                "not. A transformation of the response, such as its logarithm, may help. To give each group its own "
                "error, move the factors from `between` to `by`.",
                [own],
            )
        elif is_misshapen[own]:
            furthest = f" Furthest out is {_named(outliers, design, own)}." * bool(outliers.p_value[own] < level[own])
            outcome.warn(
                f"The residuals are far from normal, which the intervals assume.{furthest} Look for outliers among the "
                "subjects' lines, or transform the response.",
                [own],
            )


def _named(outliers: Outliers, design: Design, own: int) -> str:
    subject = f"{design.roles.subject} '{design.samples[own].subjects[outliers.subject[own]]}'"
    if (condition := outliers.condition[own]) < 0:
        return subject
    return f"{subject} (at {', '.join(design.roles.within)} '{cell_names(design.within)[condition]}')"


def _add_tests(outcome: Outcome, checks: SubjectChecks) -> None:
    spread, shape = checks.variances, checks.normality
    for name, check, df, more in (
        ("equal_variances", spread, spread.df, {"variance_ratio": spread.ratio}),
        (
            "normality",
            shape,
            np.full_like(shape.p_value, 2),
            {"skewness": shape.skewness, "kurtosis": shape.excess_kurtosis},
        ),
    ):
        if len(made := np.flatnonzero(~np.isnan(check.p_value))):
            numbers = {"statistic": check.statistic, "df": df, "p_value": check.p_value, **more}
            columns = {column: values[made] for column, values in numbers.items()}
            outcome.add("tests", {"name": name, **columns, "method": "approximate"}, made)


def _two_values_warning(response: str, scores: Floats) -> str | None:
    low, high = float(scores.min()), float(scores.max())
    if low < high and scores.size >= 8 and not ((scores > low) & (scores < high)).any():
        return (
            f"'{response}' has only two values ({short(low)} and {short(high)}), like a yes-or-no "
            "response, so its errors cannot be normal, as the tests and intervals assume. Compare two conditions at a "
            "time in a `contingency` step with `paired: true`, after `to_wide` in a transform step."
        )
    return None


def _measurement_warning(sample: Sample, design: Design) -> str | None:
    for factor in design.between:
        if is_measurement(sample, factor.name, floats(np.bincount(factor.codes))):
            return (
                f"'{factor.name}' looks like a measurement, but under `between` each of its values is a group of its "
                "own, and their order is ignored. Put it under `predictors` in a `mixed_model` step."
            )
    return None


def _without(
    subject: int, design: Design, own: int, terms: Sequence[Term], correction: Correction, alpha: float
) -> str:
    """What changes most when the subject is left out of its sample, if anything does that a reader would mind."""
    fit = design.fit
    scores, group = np.delete(design.samples[own].values, subject, axis=0), np.delete(fit.group, subject)
    others = analyse_terms(fit_scores(scores, group, fit.between, fit.within), correction)
    before = share([term.f[own] * term.df / term.error_df for term in terms])
    after = share([term.f * term.df / term.error_df for term in others])
    old_p = f_above(*floats([(term.f[own], term.df1[own], term.df2[own]) for term in terms]).T)
    new_p = floats([term.p_value for term in others])
    change = np.nan_to_num(np.abs(after - before) + ((old_p < alpha) != (new_p < alpha)))
    if change.max() < _LARGE_CHANGE:
        return ""
    most = int(change.argmax())
    return (
        f"'{design.name_of(terms[most])}' has partial η² = {bounded(float(after[most]))}, "
        f"{p_clause(float(new_p[most]))}, in place of {bounded(float(before[most]))}, {p_clause(float(old_p[most]))}"
    )
