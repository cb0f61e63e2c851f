"""One factor's marginal means, from whichever model, and contrasts among them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, divide, floats


@dataclass(frozen=True)
class MarginalMeans:
    """One factor's means, averaged equally over other factors and at the covariates' means. Rows are groups."""

    levels: Ints
    n: Floats
    estimate: Floats  # less the group's origin
    variance: Floats  # in units of the error variance
    root: Floats | None = None  # W of the covariance W W'; None when the means are independent

    def covariance(self) -> Floats:
        if self.root is None:
            return self.variance[:, :, None] * np.eye(self.variance.shape[1])
        return self.root @ self.root.transpose(0, 2, 1)

    def deviations(self) -> Floats:
        grand_mean = (self.n * self.estimate).sum(axis=1) / self.n.sum(axis=1)
        return floats(self.estimate - grand_mean[:, None])

    def sum_of_squares(self) -> Floats:
        """For the hypothesis that the means are all equal."""
        if self.root is None:
            return floats((self.n * self.deviations() ** 2).sum(axis=1))
        root, differences = np.diff(self.root, axis=1), np.diff(self.deviations(), axis=1)[:, :, None]
        return floats((differences * np.linalg.solve(root @ root.transpose(0, 2, 1), differences)).sum(axis=(1, 2)))


@dataclass(frozen=True)
class MeanContrast:
    """One value for each group. `term_ss` is the sum of squares for all the means being equal."""

    estimate: Floats
    variance: Floats  # in units of the error variance
    ss: Floats
    term_ss: Floats


def contrast_of_means(means: MarginalMeans, weights: Floats) -> MeanContrast:
    """`weights` is [groups, levels], and each row sums to zero."""
    estimate = (weights * means.deviations()).sum(axis=1)
    if means.root is None:
        variance = (weights**2 * means.variance).sum(axis=1)
    else:
        variance = ((weights[:, None, :] @ means.root) ** 2).sum(axis=(1, 2))
    return MeanContrast(estimate, variance, divide(estimate**2, variance), means.sum_of_squares())
