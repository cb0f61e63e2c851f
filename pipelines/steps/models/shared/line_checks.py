"""The checks of a regression, for the lines of several groups."""

from collections.abc import Sequence

import numpy as np

from .....stats.arrays import Bools
from .....stats.errors import RefusedError
from .....stats.models.linear_model import fit, reduce, residuals_of
from ...base.step import DataOrReportedStep
from .curve_checks import warn_of_residuals, warn_of_two_values
from .faults import Checks
from .fitted import Fitted
from .fitted_rows import FittedRows
from .model_terms import ModelTerms, column_name
from .sheets import Sheet
from .stacks import Stack
from .stored_fits import stored_fits

# The lines are fitted again as one model, whose cost grows with the square of this.
_MOST_COEFFICIENTS = 120


def line_terms(predictors: Sequence[str], group: str) -> ModelTerms:
    return ModelTerms([[group], *([name, group] for name in predictors)], [group])


def check_lines(
    sheet: Sheet, step: DataOrReportedStep, stack: Stack, response: str, terms: ModelTerms, pooled: Bools
) -> None:
    """`pooled` is whether the groups scatter alike. If not, that is the fault of their errors which is named."""
    asked, (group,) = ~warn_of_two_values(sheet, stack, response), terms.factors
    if len(stack.factor(group).levels) * len(terms.terms) > _MOST_COEFFICIENTS:
        return
    while True:
        if not asked.any():
            return
        if not asked.all():
            sheet, stack, pooled = sheet.of(asked), stack.take(asked), pooled[asked]
        matrix = terms.matrix(stack, True)
        try:
            found = fit(reduce(matrix.predictors, stack.numbers(response)))
            break
        except RefusedError as error:
            # Far from zero, the products can be too nearly dependent although each group's own line is sound.
            asked = ~np.isin(np.arange(len(stack)), list(error.reasons))
    residuals, (ranges, levels) = residuals_of(found), matrix.domain(range(len(matrix.products)))
    stored = stored_fits(found, response, ranges, residuals.largest_leverage, levels=levels, products=matrix.products)
    slopes = {
        column_name(product, levels): f"the slope on '{product[0][0]}' in '{levels[group][product[1][1] or 0]}'"
        for product in matrix.products
        if len(product) > 1
    }
    rows = FittedRows(stack, Fitted.model_validate(stored[0]), residuals.residuals, found, slopes)
    warn_of_residuals(sheet, step, rows, Checks.of(rows), found.residual_ss > 0, ~pooled)
