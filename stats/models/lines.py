"""Comparing regression lines and planes between groups (Zar, chapter 18 and section 20.12)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, centred, divide, floats
from ..distributions.tails import Test, chi_square_test, f_test
from ..errors import require
from ..means.assumptions import CHECK_LEVEL
from .least_squares import DEPENDENT, NEGLIGIBLE, solve, triangular_factor

UNEQUAL_SD_RATIO = 1.5


@dataclass(frozen=True)
class GroupSummary:
    """One group's size, means, and the triangular root of its centred cross-products. The response is last."""

    n: int
    means: Floats
    factor: Floats

    @classmethod
    def of_rows(cls, values: Floats) -> "GroupSummary":
        return cls(len(values), values[0] + (values - values[0]).mean(axis=0), triangular_factor(centred(values)))

    @classmethod
    def of_sums(cls, n: int, mean_x: float, mean_y: float, sxx: float, sxy: float, syy: float) -> "GroupSummary":
        root = np.sqrt(sxx)
        residual = np.sqrt(max(syy - sxy**2 / sxx, 0))
        return cls(n, floats([mean_x, mean_y]), floats([[root, sxy / root], [0, residual]]))


@dataclass(frozen=True)
class Lines:
    """The groups' own fits, the parallel fit, and the tests between them. Arrays start with the group."""

    n: Floats
    x_means: Floats
    y_means: Floats
    slopes: Floats
    roots: Floats  # W of each group's slopes' unscaled covariance W W'
    residual_ss: Floats
    common_slopes: Floats
    common_root: Floats
    slopes_ss: float
    elevations_ss: float
    total_ss: float

    @property
    def pooled_df(self) -> int:
        return int(self.n.sum()) - self.slopes.size - len(self.n)

    @property
    def common_df(self) -> int:
        return int(self.n.sum()) - len(self.common_slopes) - len(self.n)

    @property
    def pooled_variance(self) -> float:
        return float(self.residual_ss.sum() / self.pooled_df)

    @property
    def common_variance(self) -> float:
        return float((self.residual_ss.sum() + self.slopes_ss) / self.common_df)

    @property
    def residual_df(self) -> Floats:
        return floats(self.n - self.slopes.shape[1] - 1)

    @property
    def residual_sds(self) -> Floats:
        """About each group's own line; NaN where that uses up its rows."""
        return np.where(self.residual_df > 0, np.sqrt(divide(self.residual_ss, self.residual_df)), np.nan)

    @property
    def centre(self) -> Floats:
        return floats(self.n @ self.x_means / self.n.sum())

    @property
    def intercepts(self) -> Floats:
        return floats(self.y_means - (self.slopes * self.x_means).sum(axis=1))

    @property
    def parallel_intercepts(self) -> Floats:
        return self.y_means - self.x_means @ self.common_slopes

    def tests(self) -> dict[str, Test]:
        """Eq. 18.29, 18.31 and 18.49, with m (k - 1) df for the slopes of m predictors."""
        k, m = self.slopes.shape
        pooled = float(self.residual_ss.sum())
        return {
            "slopes": f_test(self.slopes_ss, m * (k - 1), pooled, self.pooled_df),
            "elevations": f_test(self.elevations_ss, k - 1, pooled + self.slopes_ss, self.common_df),
            "coincidence": f_test(self.slopes_ss + self.elevations_ss, (m + 1) * (k - 1), pooled, self.pooled_df),
        }

    def slope_variances(self) -> Floats:
        return floats(self.pooled_variance * (self.roots**2).sum(axis=2))

    def elevations(self) -> Floats:
        """The parallel lines' heights at the grand means of the predictors."""
        return self.y_means - (self.x_means - self.centre) @ self.common_slopes

    def elevation_covariance(self) -> Floats:
        spread = (self.x_means - self.centre) @ self.common_root
        return floats(self.common_variance * (np.diag(1 / self.n) + spread @ spread.T))

    def points(self, x: Floats) -> tuple[Floats, Floats]:
        """Each group's own line at x, and its variance."""
        distance = x - self.x_means
        spread = ((distance[:, None, :] @ self.roots) ** 2).sum(axis=(1, 2))
        return self.y_means + (distance * self.slopes).sum(axis=1), self.pooled_variance * (1 / self.n + spread)

    def without_rounding(self, values: Floats, predictor: int | None = None) -> Floats:
        """The groups' heights, or their slopes on a predictor.

        In a perfect fit any difference is significant, so values that differ by rounding error alone are made equal.
        """
        if self.pooled_variance:
            return values
        reach = 1 if predictor is None else np.abs(self.roots[:, predictor]).max()
        alike = np.abs(values[:, None] - values) <= 1e-12 * (np.sqrt(self.total_ss) * reach + np.abs(values).max())
        return floats(values[alike.argmax(axis=1)])

    def unequal_scatter(self) -> tuple[int, int] | None:
        """The groups with the largest and the smallest residual SD, if these differ clearly and enough to matter."""
        # Three or four rounded values can lie on a line by luck.
        groups = np.flatnonzero(self.residual_df > np.where(self.residual_ss > 0, 0, 2))
        sds = self.residual_sds[groups]
        if len(groups) < 2 or sds.max() <= UNEQUAL_SD_RATIO * sds.min():
            return None
        if sds.min() and bartlett(sds**2, self.residual_df[groups]).p_value >= CHECK_LEVEL:
            return None
        return int(groups[sds.argmax()]), int(groups[sds.argmin()])

    def crossings(self) -> list[tuple[int, int, float, float]]:
        """Where each two lines that are not parallel cross (eq. 18.6)."""
        slopes, heights, centre = self.slopes[:, 0], self.points(self.centre)[0], float(self.centre[0])
        found = []
        for first, second in zip(*np.triu_indices(len(slopes), 1), strict=True):
            if abs(slopes[first] - slopes[second]) > 1e-12 * np.abs(slopes[[first, second]]).max():
                distance = (heights[second] - heights[first]) / (slopes[first] - slopes[second])
                found.append((int(first), int(second), centre + distance, heights[first] + slopes[first] * distance))
        return found


def bartlett(variances: Floats, df: Floats) -> Test:
    """Whether independent mean squares estimate one variance."""
    correction = 1 + ((1 / df).sum() - 1 / df.sum()) / (3 * (len(df) - 1))
    return chi_square_test(df @ np.log(np.average(variances, weights=df) / variances) / correction, len(df) - 1)


def compare_lines(groups: Sequence[GroupSummary], names: Sequence[str]) -> Lines:
    require(len(groups) > 1, f"there is only one group ('{names[0]}'), so there is nothing to compare.")
    n, means = floats([group.n for group in groups]), np.stack([group.means for group in groups])
    factors, m = np.stack([group.factor for group in groups]), len(groups[0].means) - 1
    for name, group in zip(names, groups, strict=True):
        design = group.factor[:, :-1]
        require(
            group.n > m and np.all(np.abs(np.diag(design)) > DEPENDENT * np.linalg.norm(design, axis=0)),
            f"no line can be fitted to the group '{name}': it has too few rows ({group.n}), or a predictor is "
            "constant or redundant in it. Filter the group out.",
        )
    require(n.sum() > len(groups) * (m + 1), "the lines use up every row, so nothing is left for error. Add rows.")
    slopes, roots = solve(factors)
    # Each extra sum of squares comes out as a residual of its own, not as the difference of two larger ones.
    common = triangular_factor(factors[:, :-1].reshape(-1, m + 1))
    common_slopes, common_root = solve(common)
    between = np.sqrt(n)[:, None] * (means - n @ means / n.sum())
    single = triangular_factor(np.vstack([common[:-1], between]))
    total = (factors[:, :, -1] ** 2).sum() + (between[:, -1] ** 2).sum()
    require(total > 0, "all values of the response are equal, so there is nothing to compare.")
    squares = np.r_[factors[:, -1, -1], common[-1, -1], single[-1, -1]] ** 2
    squares[squares <= NEGLIGIBLE * total] = 0
    x_means, y_means = means[:, :-1], means[:, -1]
    slopes_ss, elevations_ss = squares[-2:].tolist()
    return Lines(
        n, x_means, y_means, slopes, roots, squares[:-2], common_slopes, common_root, slopes_ss, elevations_ss, total
    )
