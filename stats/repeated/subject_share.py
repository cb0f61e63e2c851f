"""How the variance that the factors leave divides between subjects and within them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, divide, floats
from ..distributions.tails import tail_area
from ..effects.effect_size import RandomModel, share
from .repeated_measures import MultivariateFit, rotated, sum_of_squares
from .sphericity import sphericity


@dataclass(frozen=True)
class SubjectShare:
    """The two variances, and the share of the first with its limits. The share is NaN if both are zero."""

    between: Floats
    within: Floats
    share: Floats
    lower: Floats
    upper: Floats


def subject_share(fit: MultivariateFit, confidence: float) -> SubjectShare:
    """The subjects' variance is the mean covariance of two conditions, or zero if that is negative.

    These are the REML estimates of a model with a random intercept. The limits are Fleishman's for a random factor,
    with the df within subjects corrected by Huynh and Feldt's ε: exact under compound symmetry, but for that ε.
    """
    k = fit.conditions
    table = rotated(fit.residuals, fit.within)
    between_ms = sum_of_squares(table[..., :1], fit.rounding) / fit.df
    within_ms = sum_of_squares(table[..., 1:], fit.rounding) / (fit.df * (k - 1))
    total, between = (between_ms + (k - 1) * within_ms) / k, np.maximum(between_ms - within_ms, 0) / k
    epsilon = sphericity(table[..., 1:], fit.df).epsilon("huynh_feldt") if k > 2 else 1.0
    model = RandomModel(divide(between_ms, within_ms), floats(fit.df), floats(epsilon * fit.df * (k - 1)), floats(k))
    lower, upper = (share(model.f_squared_at(at)) for at in (tail_area(confidence), 1 - tail_area(confidence)))
    return SubjectShare(between, np.minimum(within_ms, total), divide(between, total), lower, upper)
