"""Power, and the width of intervals, as functions of the sample size (Zar 19.4, 19.6 and 22.8b)."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats, floats
from ..association.correlation import IntervalMethod, fisher_z, muddapur_limits, z_limits
from ..association.intraclass import ratio_of
from ..distributions.noncentral import noncentral_above
from ..distributions.noncentral_t import noncentral_t_above
from ..distributions.tails import Alternative, f_above, f_below, f_quantile, t_critical
from ..effects.effect_size import fixed_effect_size


def _one_tail(alpha: float, alternative: Alternative) -> float:
    return alpha / 2 if alternative == "two_sided" else alpha


def toward(difference: float, alternative: Alternative) -> float:
    """A difference measured in the direction that the test looks in."""
    return {"two_sided": abs(difference), "greater": difference, "less": -difference}[alternative]


def z_power(difference: float, variance: ArrayLike, alpha: float, alternative: Alternative) -> Floats:
    """Of a normal test, counting only rejections in the right direction (eq. 19.19, 19.20, 19.28 and 19.29)."""
    return floats(
        scipy.special.ndtr(
            toward(difference, alternative) / np.sqrt(variance) + scipy.special.ndtri(_one_tail(alpha, alternative))
        )
    )


def correlation_power(r: float, n: ArrayLike, inflation: float, alpha: float, alternative: Alternative) -> Floats:
    """Of the t test against zero, from the z of its critical r (eq. 19.18)."""
    df = floats(n) - 2
    critical = np.arcsinh(-scipy.special.stdtrit(df, _one_tail(alpha, alternative)) / np.sqrt(df))
    return floats(
        scipy.special.ndtr((toward(float(fisher_z(r)), alternative) - critical) * np.sqrt((df - 1) / inflation))
    )


def correlation_width(r: float, n: float, inflation: float, confidence: float, method: IntervalMethod) -> float:
    margin = float(t_critical(confidence) * np.sqrt(inflation / (n - 3)))
    lower, upper = muddapur_limits(r, n - 2, confidence) if method == "muddapur" else z_limits(r, margin)
    return upper - lower


def _shifts(shift: float, alternative: Alternative) -> list[float]:
    """A true difference as each tail of the test sees it."""
    return [shift, -shift] if alternative == "two_sided" else [toward(shift, alternative)]


def t_power(d: float, n: float, n2: float | None, alpha: float, alternative: Alternative) -> float:
    """Of Student's t for two samples, or without `n2`, for one sample or the differences of pairs."""
    df, size = (n - 1, n) if n2 is None else (n + n2 - 2, n * n2 / (n + n2))
    critical = -scipy.special.stdtrit(df, _one_tail(alpha, alternative))
    return min(float(noncentral_t_above(critical, df, _shifts(d * size**0.5, alternative)).sum()), 1.0)


def proportions_power(
    first: float, second: float, n: float, n2: float, alpha: float, alternative: Alternative
) -> float:
    """Of the normal test with the variance pooled under the null, which is the uncorrected chi-square test."""
    pooled = (n * first + n2 * second) / (n + n2)
    null_sd = np.sqrt(pooled * (1 - pooled) * (1 / n + 1 / n2))
    true_sd = np.sqrt(first * (1 - first) / n + second * (1 - second) / n2)
    critical = -scipy.special.ndtri(_one_tail(alpha, alternative)) * null_sd
    return float(scipy.special.ndtr((floats(_shifts(first - second, alternative)) - critical) / true_sd).sum())


def chi_square_power(w: float, df: int, n: float, alpha: float) -> float:
    return float(noncentral_above(scipy.special.chdtri(df, alpha) / df, df, np.inf, n * w**2))


def anova_power(eta_squared: float, groups: int, n: float, alpha: float) -> float:
    critical = f_quantile(1 - alpha, groups - 1, n - groups)
    return float(noncentral_above(critical, groups - 1, n - groups, n * eta_squared / (1 - eta_squared)))


def eta_squared_width(eta_squared: float, groups: int, n: float, confidence: float) -> float:
    """The width at the typical F, 1 + λ / df1. About half of all studies will get a wider one."""
    f = 1 + n * eta_squared / (1 - eta_squared) / (groups - 1)
    size = fixed_effect_size(f, groups - 1, n - groups, confidence=confidence)
    return float(size.eta_squared_upper - size.eta_squared_lower)


def intraclass_power(rho: float, null: float, size: float, n: float, alpha: float, alternative: Alternative) -> float:
    """Of the exact F test with n classes."""
    shift, df, tail = ratio_of(rho, size) / ratio_of(null, size), (n - 1, n * (size - 1)), _one_tail(alpha, alternative)
    above = f_above(f_quantile(1 - tail, *df) / shift, *df) if alternative != "less" else 0
    below = f_below(f_quantile(tail, *df) / shift, *df) if alternative != "greater" else 0
    return float(above + below)


def critical_distance(n: float, alpha: float, alternative: Alternative = "two_sided") -> float:
    """The smallest Kolmogorov-Smirnov D that is significant."""
    if n > 5000:
        limit = scipy.special.kolmogi(alpha) if alternative == "two_sided" else np.sqrt(-np.log(alpha) / 2)
        return float(limit / np.sqrt(n) - 1 / (6 * n))
    return float(
        scipy.stats.kstwo.isf(alpha, int(n)) if alternative == "two_sided" else scipy.special.smirnovi(int(n), alpha)
    )


def distance_power(difference: float, n: float, alpha: float, alternative: Alternative) -> float:
    """Massey's approximate lower bound: the chance of a significant gap just where the true one is largest."""
    return float(scipy.special.ndtr(2 * np.sqrt(n) * (difference - critical_distance(n, alpha, alternative))))
