"""The `means` table, from any model that gives a factor's marginal means and an error variance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .....stats.arrays import Floats, Ints, divide
from .....stats.distributions.tails import t_estimate
from .....stats.means.marginal_means import MarginalMeans
from .....stats.means.welch import satterthwaite_df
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
    # For simple effects: the cell of the other factors in which each row's means lie.
    at: NDArray[np.object_] | None = None
    # [groups, levels], where each mean has a variance of its own. `error_variance` is then 1.
    own_df: Floats | None = None

    @property
    def level_names(self) -> NDArray[np.object_]:
        """[groups, levels]"""
        return np.array(self.levels, dtype=object)[self.means.levels]

    def df_of(self, weights: Floats) -> Floats:
        """[groups, sums] or [groups, 1], for weighted sums of the means: [sums, levels], or that for each group."""
        return self.df[:, None] if self.own_df is None else satterthwaite_df(self.means.variance, self.own_df, weights)

    def with_own_variances(self, variances: Floats) -> "FactorMeans":
        means = replace(self.means, variance=variances / self.means.n)
        return replace(self, means=means, error_variance=np.ones(len(variances)), own_df=means.n - 1)


def add_means(outcome: Outcome, found: FactorMeans, confidence: float) -> None:
    means, variance = found.means, found.error_variance[:, None]
    grand_mean = (means.n * means.estimate).sum(axis=1, keepdims=True) / found.n[:, None]
    df = found.df[:, None] if found.own_df is None else found.own_df
    limits = t_estimate(means.estimate + found.origin[:, None], np.sqrt(means.variance * variance), df, confidence)
    columns = {
        "level": found.level_names,
        "n": means.n.astype(np.int64),
        "estimate": limits.estimate,
        "std_error": limits.std_error,
        "lower": limits.lower,
        "upper": limits.upper,
    }
    if found.own_df is None:
        columns["standardized"] = divide(means.estimate - grand_mean, np.sqrt(variance))
    else:
        columns["sd"] = np.sqrt(means.variance * means.n)
    flat = {name: values.ravel() for name, values in columns.items()}
    outcome.add("means", {"term": found.factor, **flat}, np.repeat(found.groups, means.levels.shape[1]))
