"""The checks of what `repeated_anova` assumes. One fault trips several, so only the likeliest cause is named."""

from collections.abc import Sequence

import numpy as np

from .....stats.arrays import floats
from .....stats.effects.effect_size import share
from .....stats.repeated.repeated_measures import Term, analyse_terms, fit_scores
from .....stats.repeated.sphericity import Correction
from .....stats.repeated.subject_checks import Outlier, SubjectChecks, check_subjects
from ....numerals import bounded, p_clause, short
from ...base.outcome import Outcome
from ...base.sample import Sample
from ...base.traps import is_measurement
from .repeated_design import Design, cell_names

# A change in η² that is worth naming one subject for.
_LARGE_CHANGE = 0.15


def add_checks(
    outcome: Outcome,
    sample: Sample,
    design: Design,
    terms: Sequence[Term],
    correction: Correction,
    alpha: float,
    level: float,
) -> None:
    checks = check_subjects(design.fit)
    _add_tests(outcome, checks)
    variances, shape, outlier = checks.variances, checks.normality, checks.outlier
    if warning := _design_warning(sample, design):
        outcome.warn(warning)
    elif outlier and outlier.p_value < level / 2 and (change := _without(outlier, design, terms, correction, alpha)):
        outcome.warn(
            f"The result hangs on one subject, {_named(outlier, design)}. "
            f"Without it, {change}. Check its rows; if they are right, report the analysis both with it and without, "
            "using `filter` in a transform step."
        )
    elif variances and variances.p_value < level and variances.matters:
        outcome.warn(
            "The variances differ between the groups of subjects, and the tests and intervals assume that they do not. "
            "A transformation of the response, such as its logarithm, may help. To give each group its own error, "
            "move the factors from `between` to `by`."
        )
    # In so far a tail the test of normality rejects several times too often.
    elif shape and shape.p_value < level / 10 and shape.matters:
        furthest = f" Furthest out is {_named(outlier, design)}." if outlier and outlier.p_value < level else ""
        outcome.warn(
            f"The residuals are far from normal, which the intervals assume.{furthest} Look for outliers among the "
            "subjects' lines, or transform the response."
        )


def _named(outlier: Outlier, design: Design) -> str:
    subject = f"{design.roles.subject} '{design.subjects[outlier.subject]}'"
    if outlier.condition is None:
        return subject
    return f"{subject} (at {', '.join(design.roles.within)} '{cell_names(design.within)[outlier.condition]}')"


def _add_tests(outcome: Outcome, checks: SubjectChecks) -> None:
    if found := checks.variances:
        test = {"statistic": float(found.statistic), "df": float(found.df), "p_value": float(found.p_value)}
        more = {"variance_ratio": float(found.ratio), "method": "approximate"}
        outcome.add("tests", {"name": "equal_variances", **test, **more})
    if shape := checks.normality:
        test = {"statistic": float(shape.statistic), "df": 2.0, "p_value": float(shape.p_value)}
        more = {"skewness": float(shape.skewness), "kurtosis": float(shape.excess_kurtosis), "method": "approximate"}
        outcome.add("tests", {"name": "normality", **test, **more})


def _design_warning(sample: Sample, design: Design) -> str | None:
    """Faults in the choice of the model, beside which its residuals say nothing new."""
    low, high = float(design.scores.min()), float(design.scores.max())
    if low < high and design.scores.size >= 8 and not ((design.scores > low) & (design.scores < high)).any():
        return (
            f"'{design.roles.response}' has only two values ({short(low)} and {short(high)}), like a yes-or-no "
            "response, so its errors cannot be normal, as the tests and intervals assume. Compare two conditions at a "
            "time in a `contingency` step with `paired: true`, after `to_wide` in a transform step."
        )
    for factor in design.between:
        if is_measurement(sample, factor.name, floats(np.bincount(factor.codes))):
            return (
                f"'{factor.name}' looks like a measurement, but under `between` each of its values is a group of its "
                "own, and their order is ignored. Put it under `predictors` in a `mixed_model` step."
            )
    return None


def _without(outlier: Outlier, design: Design, terms: Sequence[Term], correction: Correction, alpha: float) -> str:
    """What changes most when the subject is left out, if anything does that a reader would mind."""
    fit = design.fit
    scores, group = np.delete(design.scores, outlier.subject, axis=0), np.delete(fit.group, outlier.subject)
    others = analyse_terms(fit_scores(scores, group, fit.between, fit.within), correction)
    before, after = (share([each.f * each.df / each.error_df for each in found]) for found in (terms, others))
    flips = [(old.p_value < alpha) != (new.p_value < alpha) for old, new in zip(terms, others, strict=True)]
    change = np.nan_to_num(np.abs(after - before) + flips)
    if change.max() < _LARGE_CHANGE:
        return ""
    most = int(change.argmax())
    return (
        f"'{design.name_of(terms[most])}' has partial η² = {bounded(float(after[most]))}, "
        f"{p_clause(others[most].p_value)}, in place of {bounded(float(before[most]))}, {p_clause(terms[most].p_value)}"
    )
