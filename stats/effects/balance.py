"""Standardized differences between groups, which say how well they are balanced whatever their sizes."""

import numpy as np

from ..arrays import Floats, divide


def of_means(means: tuple[float, float], sds: tuple[float, float]) -> float:
    """Over the root of the mean variance. Zero for the same constant, infinite for two others."""
    difference = means[0] - means[1]
    return 0.0 if difference == 0 else float(divide(difference, np.hypot(*sds) / 2**0.5))


def of_shares(first: Floats, second: Floats) -> float:
    """For two levels, the signed difference in the second's share. For more, a distance (Yang and Dalton 2012).

    It is Mahalanobis's, under the mean of the two multinomial covariances, and infinite if no level is in both groups.
    """
    if not (first * second).any():
        return np.inf * (np.sign(first[1] - second[1]) if len(first) == 2 else 1)
    if len(first) == 2:
        return of_means((first[1], second[1]), (np.sqrt(first.prod()), np.sqrt(second.prod())))
    # The covariance is that of the mean shares less a term of rank one, so its inverse has a closed form.
    present = first + second > 0
    plain = ((first - second)[present] ** 2 / ((first + second)[present] / 2)).sum()
    return float(np.sqrt(plain / (1 - plain / 4)))
