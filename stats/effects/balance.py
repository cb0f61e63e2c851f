"""Standardized differences between groups, which say how well they are balanced whatever their sizes."""

import numpy as np

from ..arrays import Floats, divide


def of_means(means: Floats, sds: Floats) -> Floats:
    """From [2, pairs], over the root of the mean variance. Zero for the same constant, infinite for two others."""
    difference = means[0] - means[1]
    return np.where(difference == 0, 0.0, divide(difference, np.hypot(*sds) / 2**0.5))


def of_shares(first: Floats, second: Floats) -> Floats:
    """For two levels, the signed difference in the second's share. For more, a distance (Yang and Dalton 2012).

    It is Mahalanobis's, under the mean of the two multinomial covariances, and infinite if no level is in both groups.
    Levels run along the last axis.
    """
    both = np.stack([first, second])
    if both.shape[-1] == 2:
        return of_means(both[..., 1], np.sqrt(both.prod(axis=-1)))
    # The covariance is that of the mean shares less a term of rank one, so its inverse has a closed form.
    mean = both.mean(axis=0)
    plain = ((first - second) ** 2 / np.where(mean > 0, mean, 1)).sum(axis=-1)
    return np.sqrt(divide(plain, np.where((first * second).any(axis=-1), 1 - plain / 4, 0)))
