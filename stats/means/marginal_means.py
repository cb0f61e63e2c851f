"""One factor's marginal means, from whichever model, and contrasts among them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, divide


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


@dataclass(frozen=True)
class MeanContrast:
    """One value for each group. `term_ss` is the sum of squares for all the means being equal."""

    estimate: Floats
    variance: Floats  # in units of the error variance
    ss: Floats
    term_ss: Floats


def contrast_of_means(means: MarginalMeans, weights: Floats) -> MeanContrast:
    """`weights` is [groups, levels], and each row sums to zero."""
    deviations = means.estimate - (means.n * means.estimate).sum(axis=1, keepdims=True) / means.n.sum(axis=1)[:, None]
    estimate = (weights * deviations).sum(axis=1)
    if means.root is None:
        variance, term_ss = (weights**2 * means.variance).sum(axis=1), (means.n * deviations**2).sum(axis=1)
    else:
        variance = ((weights[:, None, :] @ means.root) ** 2).sum(axis=(1, 2))
        root, differences = np.diff(means.root, axis=1), np.diff(deviations, axis=1)[:, :, None]
        term_ss = (differences * np.linalg.solve(root @ root.transpose(0, 2, 1), differences)).sum(axis=(1, 2))
    return MeanContrast(estimate, variance, divide(estimate**2, variance), term_ss)
