"""Checks of what repeated measures assume: normal scores, with the same variances in every group.

A subject's residuals are correlated, so they cannot be pooled. Each check is made on each aspect of a subject in turn
(its mean, and how far each condition lies from that), and its smallest p is multiplied by the number of aspects.
"""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..arrays import Floats, divide, floats
from ..distributions.tails import t_p_value
from ..means.assumptions import NormalityCheck, VarianceCheck, equal_variances, normal_errors
from ..means.cells import summarise
from .repeated_measures import MultivariateFit, sum_of_squares

Check = TypeVar("Check", VarianceCheck, NormalityCheck)


@dataclass(frozen=True)
class Outlier:
    subject: int
    # None if it is the subject's mean that stands out.
    condition: int | None
    p_value: float


@dataclass(frozen=True)
class SubjectChecks:
    """Each is None where the data allow no such check. The first two hold single numbers."""

    variances: VarianceCheck | None
    normality: NormalityCheck | None
    outlier: Outlier | None


def check_subjects(fit: MultivariateFit) -> SubjectChecks:
    means = fit.residuals.mean(axis=1, keepdims=True)
    # Two conditions lie equally far from their mean.
    aspects = np.hstack([means, (fit.residuals - means)[:, : 1 if fit.conditions == 2 else None]])
    varying = [column for column, values in enumerate(aspects.T) if sum_of_squares(values, fit.rounding)]
    if not varying:
        return SubjectChecks(None, None, None)
    aspects = aspects[:, varying] / np.abs(aspects[:, varying]).max(axis=0)
    # A subject that is alone in its group has no residual, and those of small groups are too small.
    shrinkage = np.sqrt(1 - 1 / fit.sizes[fit.group])[:, None]
    evened = np.where(shrinkage > 0, divide(aspects, shrinkage), 0)
    return SubjectChecks(
        _variances(fit, aspects), _normality(evened[shrinkage[:, 0] > 0]), _outlier(fit, aspects, evened, varying)
    )


def _worst(check: Check) -> Check | None:
    if np.isnan(check.p_value).all():
        return None
    worst = int(np.nanargmin(check.p_value))
    own = replace(check, **{name: values[worst] for name, values in vars(check).items()})
    return replace(own, p_value=np.minimum(own.p_value * len(check.p_value), 1))


def _variances(fit: MultivariateFit, aspects: Floats) -> VarianceCheck | None:
    if len(fit.sizes) == 1:
        return None
    count = aspects.shape[1]
    # Rounded, so that a group whose scores are all alike has no variance at all, and is passed over.
    values = aspects.round(9).ravel()
    cells, _ = summarise(values, [np.repeat(fit.group, count)], group=np.tile(np.arange(count), fit.subjects))
    return _worst(equal_variances(cells))


def _normality(residuals: Floats) -> NormalityCheck | None:
    return _worst(normal_errors(floats([np.vander(each, 5, increasing=True).sum(axis=0) for each in residuals.T]).T))


def _outlier(fit: MultivariateFit, aspects: Floats, evened: Floats, varying: list[int]) -> Outlier | None:
    """The largest studentized deleted residual, with Bonferroni's p."""
    if fit.df < 3:
        return None
    shares = np.square(evened) / np.square(aspects).sum(axis=0)
    subject, column = np.unravel_index(shares.argmax(), shares.shape)
    share = min(shares[subject, column], 1)
    p_value = t_p_value(np.sqrt(divide((fit.df - 1) * share, 1 - share)), fit.df - 1) * shares.size
    condition = varying[column] - 1 if varying[column] and fit.conditions > 2 else None
    return Outlier(int(subject), condition, min(float(p_value), 1.0))
