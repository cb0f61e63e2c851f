"""Cronbach's alpha with Feldt's limits, and what each item adds to it. Vectorised over groups.

Alpha is the intraclass consistency coefficient of the items' average: 1 - 1/F, where F is the ratio of the subjects'
mean square to the residual one. F (1 - α) is central F on n - 1 and (n - 1)(k - 1) df (Feldt 1965).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Interval, divide, floats
from ..association.intraclass import coefficient_of, ratio_of
from ..distributions.tails import f_above, f_below, f_quantile, sided, t_critical, tail_area
from ..means.assumptions import NormalityCheck, normal_errors, power_sums
from .by_group import Groups

# An item that belongs to a scale is usually expected to correlate with the rest by at least this.
_SOUND_ITEM = 0.3


@dataclass(frozen=True)
class Alpha:
    """From the ratio of mean squares. The items' average is a class of one."""

    ratio: Floats
    df1: Floats
    df2: Floats

    @property
    def estimate(self) -> Floats:
        return coefficient_of(self.ratio, 1)

    @property
    def p_value(self) -> Floats:
        return sided(f_below(self.ratio, self.df1, self.df2), f_above(self.ratio, self.df1, self.df2), "two_sided")

    def limits(self, confidence: float) -> Interval:
        tail = tail_area(confidence)
        return Interval(*coefficient_of(self.ratio / f_quantile([[1 - tail], [tail]], self.df1, self.df2), 1))

    def p_below(self, bound: float) -> Floats:
        """Of the one-sided test that alpha lies below the bound."""
        return f_below(self.ratio / ratio_of(bound, 1), self.df1, self.df2)


@dataclass(frozen=True)
class Consistency:
    """Values for items are laid out as [item, group]. Alpha is -∞ where the total does not vary."""

    groups: Groups
    alpha: Alpha
    # The mean correlation of two items, and the alpha that the items would have with equal SDs.
    mean_r: Floats
    standardized: Floats
    means: Floats
    sds: Floats
    item_rest_r: Floats
    alpha_if_dropped: Floats
    # [item, row]: deviations from the group's means.
    deviations: Floats

    def item_rest_limits(self, confidence: float) -> Interval:
        """By Fisher's z. With three rows or fewer they are -1 and 1."""
        margin = np.minimum(divide(t_critical(confidence), np.sqrt(np.maximum(self.groups.n - 3, 0))), 100)
        z = np.arctanh(np.clip(self.item_rest_r, -1 + 1e-16, 1 - 1e-16))
        return Interval(np.tanh(z - margin), np.tanh(z + margin))

    def normality_of_total(self) -> NormalityCheck:
        """Feldt's limits rest on the total's variance, which heavy tails make less certain than they allow."""
        total = divide(self.deviations.sum(axis=0), self.sds.sum(axis=0)[self.groups.codes])
        return normal_errors(power_sums([(total, self.groups.codes)], len(self.groups)))

    def has_opposed_items(self) -> Bools:
        """By group: whether an item's correlation with the rest is negative, and too low for a sound item's."""
        opposed = (self.item_rest_r < -1e-12) & (self.item_rest_limits(0.95).upper < _SOUND_ITEM)
        return np.asarray(opposed.any(axis=0))


def consistency(items: Sequence[Floats], groups: Groups) -> Consistency:
    k, df = len(items), np.maximum(groups.n - 1, 1)
    means, deviations = map(np.stack, zip(*map(groups.centre, items), strict=True))
    rounding = k * floats(sum(map(groups.rounding, items)))

    def sum_of_squares(values: Floats) -> Floats:
        ss = groups.total(values**2)
        return np.where(ss > rounding, ss, 0)

    total = deviations.sum(axis=0)
    ss_items = np.stack([groups.total(item**2) for item in deviations])
    ss_rest = np.stack([sum_of_squares(total - item) for item in deviations])
    products = np.stack([groups.total(item * (total - item)) for item in deviations])
    ss_residual = floats(sum(sum_of_squares(item - total / k) for item in deviations))
    alpha = Alpha(divide(sum_of_squares(total) / k, ss_residual / (k - 1)), df, df * (k - 1))
    item_rest_r = np.where(ss_rest > 0, divide(products, np.sqrt(ss_items) * np.sqrt(ss_rest)), np.nan).clip(-1, 1)
    ss_others = np.stack([np.delete(ss_items, item, axis=0).sum(axis=0) for item in range(k)])
    if_dropped = np.minimum((k - 1) / max(k - 2, 1) * (1 - divide(ss_others, ss_rest)), 1)
    # The sum of all k² correlations is the sum of squares of the standardized items' total.
    scores = floats(sum(divide(item, np.sqrt(ss)[groups.codes]) for item, ss in zip(deviations, ss_items, strict=True)))
    all_r = groups.total(scores**2)
    mean_r = np.clip((all_r - k) / (k * (k - 1)), -1, 1)
    standardized = np.minimum(divide(k * mean_r, np.where(all_r < 1e-20, 0, all_r / k)), 1)
    sds = np.sqrt(ss_items / df)
    return Consistency(groups, alpha, mean_r, standardized, means, sds, item_rest_r, if_dropped, deviations)


def first_component(deviations: Floats) -> Floats:
    """The items' loadings on the first principal component of their correlations. Its sign is arbitrary."""
    lengths = np.linalg.norm(deviations, axis=1)
    standard = deviations / np.where(lengths > 0, lengths, 1)[:, None]
    loadings = np.linalg.eigh(standard @ standard.T)[1][:, -1]
    return np.where(np.abs(loadings) > 1e-9, loadings, 0)
