"""P-values, critical values and t inference from the central distributions.

Each tail is computed directly, never as one minus the other, so that p = 1e-25 does not come out as zero.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats, broadcast, divide, floats
from ..errors import AnalysisError, require

Alternative: TypeAlias = Literal["two_sided", "greater", "less"]


@dataclass(frozen=True)
class Test:
    """A test's outcome. Parts that a test does not have are None."""

    statistic: float | None
    p_value: float
    df1: float | None = None
    df2: float | None = None
    method: Literal["exact", "approximate", "simulated"] = "exact"


@dataclass(frozen=True)
class FTests:
    """One F test for each of many groups. NaN where a group allows none."""

    statistic: Floats
    df1: Floats
    df2: Floats
    p_value: Floats


@dataclass(frozen=True)
class Estimate:
    """Estimates with t (or normal) limits and tests."""

    estimate: Floats
    std_error: Floats
    lower: Floats
    upper: Floats
    statistic: Floats
    p_value: Floats


def tail_area(confidence: float) -> float:
    """The probability beyond each limit of a two-sided interval."""
    require(0 < confidence < 1, f"confidence must lie between 0 and 1, such as 0.95, not {confidence}.")
    return (1 - confidence) / 2


def sided(below: ArrayLike, above: ArrayLike, alternative: Alternative) -> Floats:
    """The p-value from the two tail areas; two-sided is twice the smaller."""
    if alternative == "two_sided":
        return floats(np.minimum(1.0, 2 * np.minimum(below, above)))
    if alternative in ("greater", "less"):
        return floats(np.minimum(1.0, above if alternative == "greater" else below))
    raise AnalysisError(f"alternative must be 'two_sided', 'greater' or 'less', not {alternative!r}.")


def t_p_value(t: ArrayLike, df: ArrayLike, alternative: Alternative = "two_sided") -> Floats:
    """Student's t; infinite `df` gives the normal distribution."""
    t, df = broadcast(t, df)
    return sided(scipy.special.stdtr(df, t), scipy.special.stdtr(df, -t), alternative)


def z_p_value(z: ArrayLike, alternative: Alternative = "two_sided") -> Floats:
    return sided(scipy.special.ndtr(floats(z)), scipy.special.ndtr(-floats(z)), alternative)


def t_critical(confidence: float, df: ArrayLike = np.inf) -> Floats:
    """The multiplier of a standard error in a two-sided interval."""
    return floats(-scipy.special.stdtrit(floats(df), tail_area(confidence)))


def f_above(f: ArrayLike, df1: ArrayLike, df2: ArrayLike) -> Floats:
    return floats(scipy.special.fdtrc(floats(df1), floats(df2), floats(f)))


def f_below(f: ArrayLike, df1: ArrayLike, df2: ArrayLike) -> Floats:
    return floats(scipy.special.fdtr(floats(df1), floats(df2), floats(f)))


def f_quantile(probability: ArrayLike, df1: ArrayLike, df2: ArrayLike) -> Floats:
    return floats(scipy.special.fdtri(floats(df1), floats(df2), floats(probability)))


def f_test(ss1: float, df1: float, ss2: float, df2: float) -> Test:
    """The ratio of two mean squares."""
    f = float(divide(ss1 / df1, ss2 / df2))
    return Test(f, float(f_above(f, df1, df2)), df1, df2)


def chi_square_test(statistic: float, df: float) -> Test:
    return Test(float(statistic), float(scipy.special.chdtrc(df, statistic)), df, method="approximate")


def simulated_test(statistic: float | None, reached: int, draws: int) -> Test:
    """The data count as one more draw, so that p is never zero."""
    return Test(statistic, (reached + 1) / (draws + 1), method="simulated")


def t_estimate(
    estimate: ArrayLike,
    std_error: ArrayLike,
    df: ArrayLike,
    confidence: float,
    null_value: ArrayLike = 0.0,
    alternative: Alternative = "two_sided",
) -> Estimate:
    estimate, std_error = broadcast(estimate, std_error)
    margin = t_critical(confidence, df) * std_error
    t = divide(estimate - floats(null_value), std_error)
    return Estimate(estimate, std_error, estimate - margin, estimate + margin, t, t_p_value(t, df, alternative))
