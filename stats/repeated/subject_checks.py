"""Checks of what repeated measures assume: normal scores, with the same variances in every group.

A subject's residuals are correlated, so they cannot be pooled. Each check is made on each aspect of a subject in turn
(its mean, and how far each condition lies from that), and its smallest p is multiplied by the number of aspects.
"""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..arrays import Floats, Ints, divide
from ..distributions.tails import t_p_value
from ..means.assumptions import NormalityCheck, VarianceCheck, equal_variances, normal_errors
from ..means.cells import summarise
from .repeated_measures import MultivariateFit, sum_of_squares

Check = TypeVar("Check", VarianceCheck, NormalityCheck)


@dataclass(frozen=True)
class Outliers:
    subject: Ints
    # -1 if it is the subject's mean that stands out.
    condition: Ints
    p_value: Floats


@dataclass(frozen=True)
class SubjectChecks:
    """A value for each sample of a stack. The p is NaN where the data allow no such check."""

    variances: VarianceCheck
    normality: NormalityCheck
    outliers: Outliers


def check_subjects(fit: MultivariateFit) -> SubjectChecks:
    """For a stack of samples."""
    means = fit.residuals.mean(axis=2, keepdims=True)
    # Two conditions lie equally far from their mean.
    aspects = np.concatenate([means, (fit.residuals - means)[..., : 1 if fit.conditions == 2 else None]], axis=2)
    aspects = aspects.swapaxes(1, 2)  # [samples, aspects, subjects]
    varies = sum_of_squares(aspects[..., None], fit.rounding[:, None]) > 0
    aspects = np.where(varies[..., None], divide(aspects, np.abs(aspects).max(axis=2, keepdims=True)), 0)
    # A subject that is alone in its group has no residual, and those of small groups are too small.
    shrinkage = np.sqrt(1 - 1 / fit.sizes[fit.group])
    evened, tried = np.where(shrinkage > 0, divide(aspects, shrinkage), 0), varies.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        variances, normality = _variances(fit, aspects), _normality(evened[..., shrinkage > 0])
    return SubjectChecks(_worst(variances, tried), _worst(normality, tried), _outliers(fit, aspects, evened, tried))


def _worst(check: Check, tried: Ints) -> Check:
    """From a value for each aspect of each sample, of which so many were `tried`."""
    p_values = check.p_value.reshape(len(tried), -1)
    worst = np.nan_to_num(p_values, nan=np.inf).argmin(axis=1) + np.arange(len(tried)) * p_values.shape[1]
    own = replace(check, **{name: values[worst] for name, values in vars(check).items()})
    return replace(own, p_value=np.minimum(own.p_value * tried, 1))


def _variances(fit: MultivariateFit, aspects: Floats) -> VarianceCheck:
    count = aspects.size // fit.subjects
    # Rounded, so that a group whose scores are all alike has no variance at all, and is passed over.
    values = aspects.round(9).ravel()
    cells, _ = summarise(values, [np.tile(fit.group, count)], group=np.repeat(np.arange(count), fit.subjects))
    return equal_variances(cells)


def _normality(residuals: Floats) -> NormalityCheck:
    squares = np.square(residuals)
    powers = np.ones_like(residuals), residuals, squares, squares * residuals, np.square(squares)
    return normal_errors(np.stack([power.sum(axis=2).ravel() for power in powers]))


def _outliers(fit: MultivariateFit, aspects: Floats, evened: Floats, tried: Ints) -> Outliers:
    """The largest studentized deleted residual, with Bonferroni's p."""
    shares = np.nan_to_num(divide(np.square(evened), np.square(aspects).sum(axis=2, keepdims=True)))
    aspect, subject = np.divmod(shares.reshape(len(shares), -1).argmax(axis=1), fit.subjects)
    share = np.minimum(shares.max(axis=(1, 2)), 1)
    p_value = t_p_value(np.sqrt(divide((fit.df - 1) * share, 1 - share)), fit.df - 1) * tried * fit.subjects
    p_value = np.where((tried > 0) & (fit.df >= 3), np.minimum(p_value, 1), np.nan)
    return Outliers(subject, aspect - 1 if fit.conditions > 2 else np.full_like(aspect, -1), p_value)
