"""One count that is far above the rest, and moves the fit. The negative binomial takes it for overdispersion."""

from collections.abc import Sequence

import numpy as np

from ..distributions.tails import chi_square_test
from ..errors import AnalysisError
from ..models.linear_model import Predictors
from ..models.selection import Term
from .design import Design
from .families import Poisson
from .fit_checks import pearson_residuals
from .generalized_fit import GeneralizedFit, fit_negative_binomial

# The row must pull some contrast by about this many standard errors.
_LEAST_PULL = 1.0
# With fewer rows to spare, the others cannot show what is usual.
_LEAST_DF = 8


def wild_count(
    fit: GeneralizedFit, family: Poisson, predictors: Predictors, terms: Sequence[Term], level: float
) -> int | None:
    """The row with the largest residual, if a coefficient of its own improves the fit at that `level` over all rows.

    The test is the negative binomial's whatever the fit, so that plain overdispersion does not pass for a wild row.
    """
    residuals, rows = pearson_residuals(fit, family.events), fit.design.rows
    row = int(residuals.argmax())
    leverage = fit.weights[row] * np.sum((fit.design.columns[:, row] @ fit.root) ** 2)
    if rows - fit.design.size < _LEAST_DF or residuals[row] * np.sqrt(leverage) <= _LEAST_PULL * (1 - leverage):
        return None
    own = np.arange(rows) == row
    wider = Predictors(
        [*predictors.names, ""], lambda some, dtype: [*predictors.columns(some, dtype), own[some].astype(dtype)]
    )
    try:
        common = fit if fit.alpha else fit_negative_binomial(fit.design, family, terms)
        apart = fit_negative_binomial(Design.of(wider, rows), family, terms)
    except AnalysisError:
        return None
    return row if chi_square_test(max(common.least - apart.least, 0), 1).p_value < level / rows else None
