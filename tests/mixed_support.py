"""Made-up designs for mixed models, and the textbook's formulas on whole matrices to check them against."""

import numpy as np

from statspec.stats.factors import cross
from statspec.stats.models.linear_model import Predictors, reduce
from statspec.stats.repeated.mixed_fit import fit_mixed
from statspec.stats.repeated.random_terms import RandomTerm


def fitted(y, columns, groups):
    """`groups` holds, for each term, its codes and the columns of its slopes."""
    predictors = Predictors([f"x{k}" for k in range(len(columns))], lambda rows, _: [each[rows] for each in columns])
    return fit_mixed(reduce(predictors, y), terms_of(groups))


def terms_of(groups):
    return [
        RandomTerm.of(f"g{k}", cross([codes])[0], np.column_stack(slopes) if slopes else None)
        for k, (codes, slopes) in enumerate(groups)
    ]


def covariance_of_rows(groups, covariances, variance):
    """V = ZGZ' + σ²I, in the user's units."""
    v = variance * np.eye(len(groups[0][0]))
    for (codes, slopes), covariance in zip(groups, covariances, strict=True):
        z = np.column_stack([np.ones(len(codes)), *slopes])
        v = v + (codes[:, None] == codes) * (z @ np.atleast_2d(covariance) @ z.T)
    return v


def dense_reml(y, columns, v):
    """Minus twice the restricted log likelihood (Harville 1977)."""
    x, inverse = np.column_stack([np.ones(len(y)), *columns]), np.linalg.inv(v)
    information = x.T @ inverse @ x
    left = y - x @ np.linalg.solve(information, x.T @ inverse @ y)
    determinants = np.linalg.slogdet(v)[1] + np.linalg.slogdet(information)[1]
    return determinants + left @ inverse @ left + (len(y) - x.shape[1]) * np.log(2 * np.pi)


def covariances_of(fit):
    roots = (term.conversion @ factor for term, factor in zip(fit.terms, fit.best.found.factors, strict=True))
    return [fit.residual_sd**2 * root @ root.T for root in roots]


def growth(random, subjects=12, visits=5, sds=(1.0, 0.5), correlation=0.3, lost=0.15):
    """Lines that differ between subjects, with visits lost at random. The mean is 2 + 0.5 × day, and σ is 1."""
    subject, day = (each.ravel() for each in np.indices((subjects, visits)))
    first, second = random.normal(size=(2, subjects))
    own = np.column_stack([first, correlation * first + np.sqrt(1 - correlation**2) * second]) * sds
    y = 2 + own[subject, 0] + (0.5 + own[subject, 1]) * day + random.normal(size=len(day))
    kept = (day == 0) | (random.random(len(day)) >= lost)
    return y[kept], day[kept].astype(float), subject[kept], own
