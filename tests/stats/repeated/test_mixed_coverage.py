"""The 95% intervals of mixed models, on made-up data. benchmarks/mixed_coverage.py does the same at length.

Each tolerance is about three standard errors of the simulation.
"""

import numpy as np
import pytest

from mixed_support import fitted, growth
from statspec.stats.distributions.tails import t_estimate
from statspec.stats.repeated import reml
from statspec.stats.repeated.mixed_fit import with_components
from support import rng


@pytest.fixture(autouse=True)
def one_start(monkeypatch):
    monkeypatch.setattr(reml, "_CHEAP", 0)


def simulate(samples, sds):
    """The share of intervals that cover: for the coefficients, the variance parameters and the random effects."""
    random, covered = rng(), []
    for _ in range(samples):
        y, day, subject, own = growth(random, subjects=20, sds=sds)
        fit, found = with_components(fitted(y, [day], [(subject, [day] if sds[1] else [])]), 0.95)
        line, predicted = fit.fixed.combine(np.eye(2)), fit.predicted[0]
        limits = t_estimate(line.estimate, line.std_error, line.df, 0.95)
        shared = (found.correlations[0][0, 1], 0.3) if sds[1] else (found.intraclass, 0.5)
        variances = [*zip(found.sds[0], sds, strict=False), (found.residual_sd, 1), shared]
        errors = np.abs(predicted.estimate - own[:, : len(found.sds[0])])
        covered.append(
            (
                np.mean((limits.lower <= [2, 0.5]) & (limits.upper >= [2, 0.5])),
                np.mean([each.lower <= truth <= each.upper for each, truth in variances]),
                np.mean(errors <= 1.96 * predicted.std_error),
            )
        )
    return np.mean(covered, axis=0)


def test_intercepts():
    assert simulate(50, (1, 0)) == pytest.approx([0.95] * 3, abs=0.065)


def test_slopes():
    assert simulate(20, (1.5, 0.7)) == pytest.approx([0.95] * 3, abs=0.09)
