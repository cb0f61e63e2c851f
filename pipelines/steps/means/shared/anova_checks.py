"""The checks of what an analysis of variance assumes. One fault trips several, so only the likeliest cause is named."""

import numpy as np

from .....stats.arrays import Bools, Floats
from .....stats.means.anova import nested_pair
from .....stats.means.assumptions import equal_variances
from ....spec.yaml_writer import to_yaml
from ...base.dependent_rows import Leftovers, autocorrelated, averaging, candidates, series_warning, warn_of_subjects
from ...base.outcome import Outcome
from ...base.step import DataStep
from ...base.traps import GROSS_SHARE, check_level, is_measurement, measurement_warning, one_row_warning, two_valued
from .analysed_rows import AnalysedRows
from .outlying_rows import deciding_rows


def add_assumptions(outcome: Outcome, step: DataStep, rows: AnalysedRows, fixed: bool = True) -> None:
    """`fixed` is false when the levels are a random sample, for which there are fewer ways out."""
    _add_tests(outcome, rows)
    if _warn_of_design(outcome, step, rows):
        return
    level = check_level(rows.sample, step.by, rows.cells.total(rows.cells.n))
    unexplained = (rows.residual_df > 0) & ~_warn_of_dependence(outcome, step, rows, level)
    unequal, skewed = (found & unexplained for found in rows.faults(level))
    for point in deciding_rows(rows, level / 2, unexplained):
        group = point.group
        if unequal[group] or skewed[group]:
            # What the other rows still show is a fault of its own, of which this row may be only the extreme.
            unequal[group], skewed[group] = (found[0] for found in point.rest.faults(level[[group]]))
        if point.share > GROSS_SHARE or not (unequal[group] or skewed[group]):
            outcome.warn(one_row_warning(point.place, point.change), [group])
    for_variances, for_shape = _ways_out(rows, fixed)
    differ = "The variances differ between the groups, and the tests and intervals assume that they do not."
    outcome.warn(
        f"{differ} {for_variances}A transformation of the response, such as its logarithm, may help.",
        np.flatnonzero(unequal & ~skewed),
    )
    outcome.warn(
        f"{differ} The residuals are also far from normal. A transformation of the response, such as its logarithm, "
        f"may cure both. {for_variances}{for_shape}".rstrip(),
        np.flatnonzero(unequal & skewed),
    )
    outcome.warn(
        "The residuals are far from normal, which the intervals assume. Look for outliers, or transform the response. "
        f"{for_shape}".rstrip(),
        np.flatnonzero(skewed & ~unequal),
    )


def _ways_out(rows: AnalysedRows, fixed: bool) -> tuple[str, str]:
    """The analyses of this design that allow unequal variances, and errors that are not normal."""
    if not fixed:
        return "", ""
    if len(rows.design.terms) > 1:
        return "A `regression` step with `standard_errors: robust` allows for unequal variances. ", ""
    options = f"`response: {to_yaml(rows.response)}` and `group: {to_yaml(rows.design.factors[0].name)}`"
    return (
        "To allow for unequal variances, add `equal_variances: false`, and for pairs `pairwise: games_howell`. ",
        f"A `rank_test` step with {options} does not assume normality.",
    )


def _add_tests(outcome: Outcome, rows: AnalysedRows) -> None:
    groups = np.concatenate([each.groups[each.residual_ss > 0] for each in rows.analyses])
    variances, shape = equal_variances(rows.cells), rows.shape
    checks: dict[str, dict[str, Floats]] = {
        "equal_variances": {"statistic": variances.statistic, "df": variances.df, "p_value": variances.p_value},
        "normality": {"statistic": shape.statistic, "df": np.full(len(shape.p_value), 2.0), "p_value": shape.p_value},
    }
    if not rows.design.equal_variances:
        checks["normality"]["statistic"] = np.where(_cells_too_small(rows), np.nan, shape.statistic)
    checks["equal_variances"]["variance_ratio"] = variances.ratio
    checks["normality"] |= {"skewness": shape.skewness, "kurtosis": shape.excess_kurtosis}
    for name, columns in checks.items():
        if len(tested := groups[np.isfinite(columns["statistic"][groups])]):
            found = {column: values[tested] for column, values in columns.items()}
            outcome.add("tests", {"name": name, **found, "method": "approximate"}, tested)


def _cells_too_small(rows: AnalysedRows) -> Bools:
    """Whether dividing by each cell's own SD shifts the kurtosis by over half its standard error."""
    n, count = rows.cells.total(rows.cells.n), np.bincount(rows.cells.group, minlength=len(rows.cells.origin))
    return np.asarray(6 * (count - 1) / (n + count) * np.sqrt(n / 24) > 0.5)


def _warn_of_design(outcome: Outcome, step: DataStep, rows: AnalysedRows) -> bool:
    """Faults in the choice of the model, beside which its residuals say nothing new."""
    cells, factors = rows.cells, rows.design.factors
    warnings = [yes_or_no] if (yes_or_no := two_valued(rows.sample, rows.response)) else []
    way_out = "Move it to `covariates`, or use" if len(factors) > 1 else "For a trend, use"
    warnings += [
        measurement_warning(factor.name, f"{way_out} a `regression` step.")
        for factor, codes in zip(factors, cells.levels.T, strict=True)
        if is_measurement(rows.sample, factor.name, np.bincount(codes, cells.n).astype(float))
    ]
    if not warnings and (pair := nested_pair(cells.levels)):
        outer, inner = (factors[position].name for position in pair)
        warnings.append(
            f"'{inner}' is nested in '{outer}': each of its levels occurs with only one level of '{outer}'. The test "
            f"of '{outer}' takes the rows of one '{inner}' as independent. If the levels of '{inner}' are a sample, "
            f"such as subjects or tanks, use a `mixed_model` step with '{inner}' under `random`; or "
            f"{averaging(rows.response, [*step.by, outer, inner])}"
        )
    for warning in warnings:
        outcome.warn(warning)
    return bool(warnings)


def _warn_of_dependence(outcome: Outcome, step: DataStep, rows: AnalysedRows, level: Floats) -> Bools:
    subjects, times = candidates(rows.sample, rows.response, step.columns_read() or [])
    if not subjects and not times:
        return np.zeros(len(level), dtype=bool)
    terms = [*(factor.name for factor in rows.design.factors), *rows.design.covariates]
    group = rows.cells.group[rows.index]
    leftovers = Leftovers(
        rows.sample, rows.response, terms, step.by, rows.residuals(), group, rows.residual_df, level, "anova"
    )
    warned = warn_of_subjects(outcome, leftovers, subjects)
    for name, groups in autocorrelated(leftovers, times).items():
        outcome.warn(series_warning(name), np.flatnonzero(groups & ~warned))
        warned |= groups
    return warned
