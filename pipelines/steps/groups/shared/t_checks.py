"""The checks of what a t test assumes. One fault trips several, so only the likeliest cause is named."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from .....stats.arrays import Bools, Floats, Ints, divide
from .....stats.distributions.tails import t_p_value
from .....stats.factors import Codes
from .....stats.groups.t_tests import variance_ratio_p
from .....stats.means.assumptions import normal_errors, power_sums
from ....numerals import number, p_clause
from ...base.outcome import Outcome
from ...base.traps import GROSS_SHARE, LEAST_SHARE, one_row_warning
from .comparison import ComparisonStep
from .design_checks import levels_of_checks, warn_of_dependence, warn_of_two_values
from .layouts import Independent, Layout, differences
from .samples import Samples, samples_of

# Each takes another analysis and a warning of its own.
_MOST_NAMED = 10
# Cochran's rule: a mean is near enough to normal once n passes this multiple of the squared skewness.
_ROWS_PER_SQUARED_SKEWNESS = 25


@dataclass(frozen=True)
class Residuals:
    """Each value, or each pair's difference, in SDs from the mean of its own level; and that level's n."""

    z: Floats
    n: Floats
    # The level's part of the squared standard error.
    weight: Floats

    @classmethod
    def of(cls, layout: Layout, samples: Samples) -> "Residuals":
        cell: Codes
        if isinstance(layout, Independent):
            values, cell, each = layout.values, layout.cell(), samples.each
        else:
            values, cell, each = differences(layout), layout.group, [samples.differences or samples.each[0]]
        # Each is [groups, levels].
        n, origin, offset, variance = np.stack([list(vars(summary).values()) for summary in each], axis=-1)
        per_sd = np.where(variance > 0, divide(1, np.sqrt(variance)), 0)
        weight = divide(variance / n, (variance / n).sum(axis=1, keepdims=True))
        return cls(
            (values - origin.take(cell) - offset.take(cell)) * per_sd.take(cell), n.take(cell), weight.take(cell)
        )


@dataclass(frozen=True)
class Checks:
    step: ComparisonStep
    equal_variances: bool
    null_value: float

    def add(self, outcome: Outcome, layout: Layout, samples: Samples, groups: Ints) -> None:
        """`groups` are the outcome's numbers for the layout's."""
        if warn_of_two_values(outcome, self.step, layout, "the t test and its intervals are only rough"):
            return
        residuals, level = Residuals.of(layout, samples), levels_of_checks(self.step, layout, len(groups))
        unexplained = ~warn_of_dependence(outcome, self.step, layout, residuals.z, groups)
        skewed = _is_skewed(layout, samples, residuals, level / 2) & unexplained
        for row, share in _outliers(layout, residuals, level / 2, unexplained):
            group = int(layout.group[row])
            others = np.flatnonzero(layout.group == group)
            rest = layout.take(others[others != row])
            rest = replace(rest, group=np.zeros(len(rest.group), np.int8))
            without = samples_of(rest, 1)
            # What the other rows still show is a fault of its own, of which this row may be only the extreme.
            skewed[group] &= _is_skewed(rest, without, Residuals.of(rest, without), level[[group]] / 2)[0]
            if share > GROSS_SHARE or not skewed[group]:
                change = self._change(samples.take(np.array([group])), without)
                outcome.warn(one_row_warning(layout.sample.place(row), change), [groups[group]])
                unexplained[group] = False
        outcome.warn(
            f"The {'differences' if samples.differences else 'values'} are strongly skewed, and too few for their mean "
            "to be close to normal, so the p-value and the intervals may be off. Use a `rank_test` step, or for "
            "positive values analyse their logarithms.",
            groups[skewed],
        )
        self.add_of_variances(outcome, samples, groups, np.where(unexplained & ~skewed, level, 0))

    def add_of_variances(self, outcome: Outcome, samples: Samples, groups: Ints, level: Floats | float) -> None:
        if samples.differences or len(samples.each) == 1:
            return
        first, second = samples.each
        ratio = divide(first.variance, second.variance)
        if self.equal_variances:
            outcome.warn(
                "The variances differ between the groups, and Student's t test assumes that they do not. Remove "
                "`equal_variances: true` for Welch's test.",
                groups[(variance_ratio_p(first, second) < level) & ((ratio > 2) | (ratio < 0.5))],
            )
            return
        for name, each in zip(samples.levels, samples.each, strict=True):
            outcome.warn(
                f"All values at the level '{name}' are equal, so its mean is taken as known without error. If they "
                "were scaled to it, or lie at a limit of the scale, test the other level alone against `null_value`, "
                "or use a `rank_test` step.",
                groups[each.variance == 0],
            )

    def _change(self, before: Samples, after: Samples) -> str:
        if not any(each.variance[0] for each in ([after.differences] if after.differences else after.each)):
            return f"the other {'differences' if after.differences else 'values'} do not vary at all"
        said = []
        for found in (each.difference(self.equal_variances) for each in (after, before)):
            p_value = t_p_value((found.estimate - self.null_value) / found.std_error, found.df, self.step.alternative)
            said.append(f"{number(float(found.estimate[0]))} ({p_clause(float(p_value[0]))})")
        return f"the {'mean' if len(before.each) == 1 else 'difference'} is {said[0]} instead of {said[1]}"


def _is_skewed(layout: Layout, samples: Samples, residuals: Residuals, level: Floats) -> Bools:
    shape = normal_errors(power_sums([(residuals.z, layout.group)], len(level)))
    fewest = np.minimum(samples.each[0].n, samples.each[-1].n)
    matters = (np.abs(shape.skewness) > 1) & (fewest < _ROWS_PER_SQUARED_SKEWNESS * shape.skewness**2)
    return (shape.p_value < level) & matters


def _outliers(layout: Layout, residuals: Residuals, level: Floats, among: Bools) -> list[tuple[int, float]]:
    """Rows that fail Grubbs's test, each with the share of the squared standard error that goes with it."""
    n = residuals.n
    # Of its own level's sum of squares. That share has a beta distribution.
    own = np.minimum(n * (residuals.z / (n - 1)) ** 2, 1)
    # Among a few rounded values, all but one are often equal.
    possible = (n > 3) & ((own < 1 - 1e-9) | (n > 8))
    rows = np.flatnonzero((own * residuals.weight > LEAST_SHARE) & possible & among[layout.group])
    group = layout.group[rows]
    tried = np.bincount(layout.group)[group]
    rows = rows[tried * scipy.special.betainc((n[rows] - 2) / 2, 0.5, 1 - own[rows]) < level[group]]
    shares = own[rows] * residuals.weight[rows]
    order = np.argsort(-shares, kind="stable")
    firsts = order[np.sort(np.unique(layout.group[rows[order]], return_index=True)[1])][:_MOST_NAMED]
    return list(zip(rows[firsts].tolist(), shares[firsts].tolist(), strict=True))
