"""The checks of a regression, for the lines of several groups."""

from collections.abc import Sequence

from .....stats.errors import AnalysisError
from .....stats.models.linear_model import fit, reduce, residuals_of
from ...base.outcome import Outcome
from ...base.sample import Sample
from ...base.step import DataOrReportedStep
from ...base.traps import two_valued
from .curve_checks import warn_of_residuals
from .fitted import Fitted
from .fitted_rows import FittedRows
from .model_terms import ModelTerms, column_name

# The lines are fitted again as one model, whose cost grows with the square of this.
_MOST_COEFFICIENTS = 120


def check_lines(
    outcome: Outcome,
    step: DataOrReportedStep,
    sample: Sample,
    response: str,
    predictors: Sequence[str],
    group: str,
    pooled: bool,
) -> None:
    """`pooled` is whether the groups scatter alike. If not, that is the fault of their errors which is named."""
    if yes_or_no := two_valued(sample, response):
        outcome.warn(yes_or_no)
        return
    if len(sample.factor(group).levels) * (len(predictors) + 1) > _MOST_COEFFICIENTS:
        return
    matrix = ModelTerms([[group], *([name, group] for name in predictors)], [group]).matrix(sample, True)
    try:
        found = fit(reduce(matrix.predictors, sample.numbers(response)))
    except AnalysisError:
        # Far from zero, the products can be too nearly dependent although each group's own line is sound.
        return
    if not found.residual_ss:
        return
    residuals, (ranges, levels) = residuals_of(found), matrix.domain(range(len(matrix.products)))
    model = Fitted.of_linear(
        found, response, ranges, levels=levels, products=matrix.products, largest_leverage=residuals.largest_leverage
    )
    slopes = {
        column_name(product, levels): f"the slope on '{product[0][0]}' in '{levels[group][product[1][1] or 0]}'"
        for product in matrix.products
        if len(product) > 1
    }
    warn_of_residuals(
        outcome, step, FittedRows(sample, model, residuals.residuals, found, slopes), shape_only=not pooled
    )
