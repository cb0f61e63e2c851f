"""The checks of what an analysis of variance assumes."""

from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats
from .....stats.factors import Codes
from .....stats.means.anova import Anova, Design, residual_blocks
from .....stats.means.assumptions import equal_variances, normal_errors, power_sums
from .....stats.means.cells import Cells
from ...base.outcome import Outcome
from ...base.sample import Sample
from ...base.step import DataStep


@dataclass(frozen=True)
class AnalysedRows:
    """The analyses with the rows that they came from. `index` is each row's cell."""

    sample: Sample
    response: str
    design: Design
    cells: Cells
    index: Codes
    analyses: list[Anova]


def add_assumptions(outcome: Outcome, step: DataStep, rows: AnalysedRows) -> None:
    cells, analyses = rows.cells, rows.analyses
    response, covariates = rows.sample.numbers(rows.response), list(map(rows.sample.numbers, rows.design.covariates))
    sums = power_sums(residual_blocks(cells, analyses, rows.index, response, covariates), len(outcome.groups))
    groups = np.concatenate([each.groups[each.residual_ss > 0] for each in analyses])
    variances, shape = equal_variances(cells), normal_errors(sums)
    checks: dict[str, dict[str, Floats]] = {
        "equal_variances": {"statistic": variances.statistic, "df": variances.df, "p_value": variances.p_value},
        "normality": {"statistic": shape.statistic, "df": np.full(len(sums[0]), 2.0), "p_value": shape.p_value},
    }
    checks["equal_variances"]["variance_ratio"] = variances.ratio
    checks["normality"] |= {"skewness": shape.skewness, "kurtosis": shape.excess_kurtosis}
    for name, columns in checks.items():
        if len(tested := groups[np.isfinite(columns["statistic"][groups])]):
            found = {column: values[tested] for column, values in columns.items()}
            outcome.add("tests", {"name": name, **found, "method": "approximate"}, tested)
    outcome.warn(
        "The variances differ between the groups, and the tests and intervals assume that they do not. "
        "A transformation of the response, such as its logarithm, may help.",
        groups[variances.violated[groups]],
    )
    outcome.warn(
        "The residuals are far from normal, which the intervals assume. Look for outliers, or transform the response.",
        groups[shape.violated[groups]],
    )
