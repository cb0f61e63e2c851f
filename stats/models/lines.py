"""Comparing regression lines and planes between groups (Zar, chapter 18 and section 20.12), for a stack of samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Bools, Floats, Ints, divide, floats
from ..equal_groups import Groups, deviations
from ..factors import Codes
from ..means.assumptions import CHECK_LEVEL
from .least_squares import DEPENDENT, NEGLIGIBLE, solve, triangular_factor
from .stacked import Tests, f_tests, require_each

UNEQUAL_SD_RATIO = 1.5


@dataclass(frozen=True)
class GroupSummaries:
    """Each group's size, means, extremes, and the triangular root of its centred cross-products.

    Arrays start with [members, groups]. The response is the last variable.
    """

    n: Ints
    means: Floats
    low: Floats
    high: Floats
    factor: Floats

    @classmethod
    def of_rows(cls, variables: Sequence[Floats], codes: Codes, count: int) -> "GroupSummaries":
        """From arrays [members, rows]. Every member has rows in each of the `count` groups."""
        shape, width = (len(codes), count), len(variables)
        cell = codes[0] if len(codes) == 1 else (codes + count * np.arange(len(codes))[:, None]).ravel()
        cells = Groups(cell, len(codes) * count, len(cell))
        (means, low, high), factor = np.empty((3, cells.count, width)), np.empty((cells.count, width, width))
        for equal in cells.stacks():
            values, at = np.stack([equal.of(each.ravel()) for each in variables], axis=1), equal.groups
            means[at] = values[..., 0] + (values - values[..., :1]).mean(axis=-1)
            low[at], high[at] = values.min(axis=-1), values.max(axis=-1)
            factor[at] = triangular_factor(deviations(values).mT)
        rest = (each.reshape(*shape, *each.shape[1:]) for each in (means, low, high, factor))
        return cls(cells.sizes.reshape(shape), *rest)

    @classmethod
    def of_sums(
        cls, n: Floats, mean_x: Floats, mean_y: Floats, sxx: Floats, sxy: Floats, syy: Floats
    ) -> "GroupSummaries":
        """A stack of one. Two standard deviations either side of the means stand in for the extremes."""
        factor, root = np.zeros((len(n), 2, 2)), np.sqrt(sxx)
        factor[:, 0, 0], factor[:, 0, 1] = root, sxy / root
        factor[:, 1, 1] = np.sqrt(np.maximum(syy - sxy**2 / sxx, 0))
        means, reach = np.c_[mean_x, mean_y], 2 * np.sqrt(np.c_[sxx, syy] / (n - 1)[:, None])
        return cls(n.astype(np.int64)[None], means[None], (means - reach)[None], (means + reach)[None], factor[None])


@dataclass(frozen=True)
class Crossings:
    """Where the lines of each two groups cross. `x` and `y` are [members, pairs], and count only where `exists`."""

    first: Ints
    second: Ints
    exists: Bools
    x: Floats
    y: Floats


@dataclass(frozen=True)
class Lines:
    """The groups' own fits, the parallel fit, and the tests between them. Arrays start with the member and group."""

    n: Floats
    x_means: Floats
    y_means: Floats
    slopes: Floats
    roots: Floats  # W of each group's slopes' unscaled covariance W W'
    residual_ss: Floats
    common_slopes: Floats
    common_root: Floats
    slopes_ss: Floats
    elevations_ss: Floats
    total_ss: Floats

    @property
    def rows(self) -> int:
        """Of each member."""
        return int(self.n[0].sum())

    @property
    def pooled_df(self) -> int:
        return int(self.rows - self.slopes[0].size - len(self.n[0]))

    @property
    def common_df(self) -> int:
        return self.rows - len(self.common_slopes[0]) - len(self.n[0])

    @property
    def pooled_variance(self) -> Floats:
        return floats(self.residual_ss.sum(axis=1) / self.pooled_df)

    @property
    def common_variance(self) -> Floats:
        return floats((self.residual_ss.sum(axis=1) + self.slopes_ss) / self.common_df)

    @property
    def residual_df(self) -> Floats:
        return floats(self.n - self.slopes.shape[-1] - 1)

    @property
    def residual_sds(self) -> Floats:
        """About each group's own line; NaN where that uses up its rows."""
        return np.where(self.residual_df > 0, np.sqrt(divide(self.residual_ss, self.residual_df)), np.nan)

    @property
    def centre(self) -> Floats:
        """[members, 1, predictors]"""
        return floats(self.n[:, None] @ self.x_means / self.rows)

    @property
    def intercepts(self) -> Floats:
        return floats(self.y_means - (self.slopes * self.x_means).sum(axis=-1))

    @property
    def parallel_intercepts(self) -> Floats:
        return floats(self.y_means - np.matvec(self.x_means, self.common_slopes))

    def tests(self) -> dict[str, Tests]:
        """Eq. 18.29, 18.31 and 18.49, with m (k - 1) df for the slopes of m predictors."""
        _, k, m = self.slopes.shape
        pooled = self.residual_ss.sum(axis=1)
        return {
            "slopes": f_tests(self.slopes_ss, m * (k - 1), pooled, self.pooled_df),
            "elevations": f_tests(self.elevations_ss, k - 1, pooled + self.slopes_ss, self.common_df),
            "coincidence": f_tests(self.slopes_ss + self.elevations_ss, (m + 1) * (k - 1), pooled, self.pooled_df),
        }

    def slope_variances(self) -> Floats:
        return floats(self.pooled_variance[:, None, None] * (self.roots**2).sum(axis=-1))

    def elevations(self) -> Floats:
        """The parallel lines' heights at the grand means of the predictors."""
        return floats(self.y_means - np.matvec(self.x_means - self.centre, self.common_slopes))

    def elevation_covariance(self) -> Floats:
        spread = (self.x_means - self.centre) @ self.common_root
        return floats(self.common_variance[:, None, None] * (independent(1 / self.n) + spread @ spread.mT))

    def points(self, x: Floats) -> tuple[Floats, Floats]:
        """Each group's own line at x, and its variance."""
        distance = x - self.x_means
        spread = (np.vecmat(distance, self.roots) ** 2).sum(axis=-1)
        heights = self.y_means + (distance * self.slopes).sum(axis=-1)
        return heights, self.pooled_variance[:, None] * (1 / self.n + spread)

    def without_rounding(self, values: Floats, predictor: int | None = None) -> Floats:
        """The groups' heights, or their slopes on a predictor.

        In a perfect fit any difference is significant, so values that differ by rounding error alone are made equal.
        """
        found = values.copy()
        for member in np.flatnonzero(self.pooled_variance == 0):
            own, reach = values[member], 1 if predictor is None else np.abs(self.roots[member, :, predictor]).max()
            alike = np.abs(own[:, None] - own) <= 1e-12 * (np.sqrt(self.total_ss[member]) * reach + np.abs(own).max())
            found[member] = own[alike.argmax(axis=1)]
        return found

    def unequal_scatter(self) -> dict[int, tuple[int, int]]:
        """By member, the groups with the largest and smallest residual SD, if these differ clearly and by enough."""
        # Three or four rounded values can lie on a line by luck.
        counts, sds = self.residual_df > np.where(self.residual_ss > 0, 0, 2), self.residual_sds
        large, small = np.where(counts, sds, -np.inf), np.where(counts, sds, np.inf)
        p_value = bartlett(np.where(counts, sds**2, 1), self.residual_df * counts).p_value
        most, least = large.max(axis=1), small.min(axis=1)
        members = np.flatnonzero((most > UNEQUAL_SD_RATIO * least) & ((least == 0) | (p_value < CHECK_LEVEL)))
        return {int(member): (int(large[member].argmax()), int(small[member].argmin())) for member in members}

    def crossings(self) -> Crossings:
        """Of lines that are not parallel (eq. 18.6)."""
        slopes, heights, centre = self.slopes[..., 0], self.points(self.centre)[0], self.centre[..., 0]
        first, second = np.triu_indices(slopes.shape[1], 1)
        gap = slopes[:, first] - slopes[:, second]
        exists = np.abs(gap) > 1e-12 * np.maximum(np.abs(slopes[:, first]), np.abs(slopes[:, second]))
        distance = (heights[:, second] - heights[:, first]) / np.where(exists, gap, np.nan)
        return Crossings(first, second, exists, centre + distance, heights[:, first] + slopes[:, first] * distance)


def independent(variances: Floats) -> Floats:
    """The covariance matrices of estimates that have these variances and are uncorrelated."""
    return np.where(np.eye(variances.shape[-1], dtype=bool), variances[..., None], 0.0)


def bartlett(variances: Floats, df: Floats) -> Tests:
    """Whether the independent mean squares along the last axis estimate one variance. Those on no df do not count."""
    total, between = df.sum(axis=-1), np.count_nonzero(df, axis=-1) - 1
    with np.errstate(divide="ignore", invalid="ignore"):
        correction = 1 + (np.where(df > 0, 1 / df, 0).sum(axis=-1) - 1 / total) / (3 * between)
        pooled = (df * variances).sum(axis=-1) / total
        statistic = (df * np.log(pooled[..., None] / variances)).sum(axis=-1) / correction
    return Tests(statistic, scipy.special.chdtrc(between, statistic), between, method="approximate")


def compare_lines(groups: GroupSummaries, names: Sequence[str]) -> Lines:
    n, means, factors, (size, k, width) = floats(groups.n), groups.means, groups.factor, groups.means.shape
    require_each(np.full(size, k > 1), f"there is only one group ('{names[0]}'), so there is nothing to compare.")
    design = factors[..., :-1]
    has_line = (n >= width) & (np.abs(np.linalg.diagonal(design)) > DEPENDENT * np.linalg.norm(design, axis=-2)).all(-1)

    def lacks_line(member: int) -> str:
        group = int(has_line[member].argmin())
        return (
            f"no line can be fitted to the group '{names[group]}': it has too few rows ({groups.n[member, group]}), or "
            "a predictor is constant or redundant in it. Filter the group out."
        )

    require_each(has_line.all(axis=1), lacks_line)
    require_each(n.sum(axis=1) > k * width, "the lines use up every row, so nothing is left for error. Add rows.")
    slopes, roots = solve(factors)
    # Each extra sum of squares comes out as a residual of its own, not as the difference of two larger ones.
    common = triangular_factor(factors[:, :, :-1].reshape(size, -1, width))
    common_slopes, common_root = solve(common)
    between = np.sqrt(n)[..., None] * (means - n[:, None] @ means / n[0].sum())
    single = triangular_factor(np.concatenate([common[:, :-1], between], axis=1))
    total = (factors[..., -1] ** 2).sum(axis=-1).sum(axis=-1) + (between[..., -1] ** 2).sum(axis=-1)
    require_each(total > 0, "all values of the response are equal, so there is nothing to compare.")
    squares = np.column_stack([factors[..., -1, -1], common[:, -1, -1], single[:, -1, -1]]) ** 2
    squares[squares <= NEGLIGIBLE * total[:, None]] = 0
    return Lines(
        n, means[..., :-1], means[..., -1], slopes, roots, squares[:, :-2], common_slopes, common_root,
        squares[:, -2], squares[:, -1], total,
    )  # fmt: skip
