"""What a t test needs of its data, for many `by` groups at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats, Ints, divide
from .....stats.factors import Codes
from .....stats.groups import t_tests
from .....stats.groups.ranks import ROUNDING
from .....stats.groups.t_tests import Difference, Standardized, Summary
from .....stats.means.cells import cell_moments
from .layouts import Independent, Layout, differences


@dataclass(frozen=True)
class Samples:
    """A summary of each of one or two levels, and for matched data one of the differences."""

    levels: Sequence[str]
    each: Sequence[Summary]
    differences: Summary | None = None

    def take(self, groups: Ints) -> "Samples":
        each = [_some(summary, groups) for summary in self.each]
        return Samples(self.levels, each, self.differences and _some(self.differences, groups))

    def difference(self, equal_variances: bool) -> Difference:
        if self.differences or len(self.each) == 1:
            return t_tests.one_mean(self.differences or self.each[0])
        return (t_tests.student if equal_variances else t_tests.welch)(*self.each)

    def standardized(self, equal_variances: bool, null_value: float, confidence: float) -> dict[str, Standardized]:
        """By the names of the rows of `effects`."""
        first, second, pooled = self.each[0], self.each[-1], self.difference(equal_variances=True)
        if self.differences:
            return {
                "d_z": t_tests.standardized(pooled, null_value, np.sqrt(self.differences.variance), confidence),
                "d_av": t_tests.d_av(first, second, self.differences, null_value, confidence),
            }
        sd = t_tests.pooled_sd(first, second) if len(self.each) > 1 else np.sqrt(first.variance)
        d = t_tests.standardized(pooled, null_value, sd, confidence)
        found = {"cohens_d": d, "hedges_g": t_tests.unbiased(d, pooled.df)}
        if len(self.each) > 1 and not equal_variances:
            welch, sd = t_tests.welch(first, second), t_tests.average_sd(first, second)
            found["cohens_d_unpooled"] = t_tests.standardized(welch, null_value, sd, confidence)
        return found


def samples_of(layout: Layout, groups: int) -> Samples:
    """Every level of every group must have two values."""
    if isinstance(layout, Independent):
        cells = _summary(layout.values, layout.cell(), 2 * groups)
        return Samples(layout.levels, [_some(cells, np.arange(level, 2 * groups, 2)) for level in (0, 1)])
    each = [_summary(values, layout.group, groups) for values in layout.values.T]
    if len(each) == 1:
        return Samples(layout.levels, each)
    size = sum(np.abs(summary.mean) + np.sqrt(summary.variance) for summary in each)
    return Samples(layout.levels, each, _summary(differences(layout), layout.group, groups, size))


def _summary(values: Floats, index: Codes, cells: int, size: Floats | float | None = None) -> Summary:
    """`size` is that of the numbers from which the values were calculated. Their rounding is no variance."""
    moments = cell_moments(values, index, cells)
    variance = divide(moments.ss, moments.n - 1)
    varies = np.sqrt(variance) > ROUNDING * np.abs(moments.anchor if size is None else size)
    return Summary(moments.n, moments.anchor, moments.offset, np.where(varies, variance, 0))


def _some(summary: Summary, which: Ints) -> Summary:
    return Summary(*(values[which] for values in vars(summary).values()))
