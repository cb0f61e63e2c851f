"""The `means` table, from any model that gives a factor's marginal means and an error variance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .....stats.arrays import Floats, Ints, divide
from .....stats.distributions.tails import t_estimate
from .....stats.means.marginal_means import MarginalMeans
from ...base.outcome import Outcome


@dataclass(frozen=True)
class FactorMeans:
    """One factor's marginal means in a stack of `by` groups. Each array has an entry for each group."""

    factor: str
    levels: Sequence[str]
    means: MarginalMeans
    groups: Ints
    # What the means are measured from.
    origin: Floats
    error_variance: Floats
    df: Floats
    n: Floats

    @property
    def level_names(self) -> NDArray[np.object_]:
        """[groups, levels]"""
        return np.array(self.levels, dtype=object)[self.means.levels]


def add_means(outcome: Outcome, found: FactorMeans, confidence: float) -> None:
    means, variance = found.means, found.error_variance[:, None]
    grand_mean = (means.n * means.estimate).sum(axis=1, keepdims=True) / found.n[:, None]
    limits = t_estimate(
        means.estimate + found.origin[:, None], np.sqrt(means.variance * variance), found.df[:, None], confidence
    )
    columns = {
        "level": found.level_names,
        "n": means.n.astype(np.int64),
        "estimate": limits.estimate,
        "std_error": limits.std_error,
        "lower": limits.lower,
        "upper": limits.upper,
        "standardized": divide(means.estimate - grand_mean, np.sqrt(variance)),
    }
    flat = {name: values.ravel() for name, values in columns.items()}
    outcome.add("means", {"term": found.factor, **flat}, np.repeat(found.groups, means.levels.shape[1]))
