"""What the residuals of any fitted curve can tell (Zar 17.5e, 17.7, 17.10)."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats, centred, floats
from ..distributions.tails import Alternative, Test, f_test, sided, t_p_value, tail_area
from ..means.cells import cell_moments
from .least_squares import NEGLIGIBLE


@dataclass(frozen=True)
class LackOfFit:
    """The residual sum of squares split by replicates."""

    ss: float
    df: int
    pure_ss: float
    pure_df: int

    @property
    def test(self) -> Test:
        return f_test(self.ss, self.df, self.pure_ss, self.pure_df)


def lack_of_fit(x: Floats, residuals: Floats, parameters: int) -> LackOfFit | None:
    """None without replicates, or when the curve has as many parameters as x has values."""
    distinct = np.unique(x)
    if not parameters < len(distinct) < len(x):
        return None
    cells = cell_moments(residuals, np.searchsorted(distinct, x), len(distinct))
    ss, pure_ss = float(cells.n @ (cells.anchor + cells.offset) ** 2), float(cells.ss.sum())
    pure_ss = pure_ss if pure_ss > NEGLIGIBLE * ss else 0.0
    return LackOfFit(ss, len(distinct) - parameters, pure_ss, len(x) - len(distinct))


def glejser(x: Floats, residuals: Floats) -> Test | None:
    """The t for the slope of the absolute residuals on x. None when too few values leave them no freedom."""
    size, x, df = centred(np.abs(residuals)), centred(x), len(x) - 2
    if df < 3 or not x.any() or size @ size <= 1e-20 * (residuals @ residuals):
        return None
    x /= np.abs(x).max()
    r = float(np.clip(x @ size / np.sqrt(x @ x) / np.sqrt(size @ size), -1, 1))
    if abs(r) > 1 - 1e-12:
        return None
    t = float(r * np.sqrt(df / (1 - r * r)))
    return Test(t, float(t_p_value(t, df)), df, method="approximate")


def sd_limits(ss: float, df: int, confidence: float) -> Floats:
    tail = tail_area(confidence)
    return floats(np.sqrt(ss / scipy.special.chdtri(df, [tail, 1 - tail])))


def sd_test(ss: float, df: int, null_sd: float, alternative: Alternative) -> Test:
    statistic = ss / null_sd**2
    return Test(
        statistic,
        float(sided(scipy.special.chdtr(df, statistic), scipy.special.chdtrc(df, statistic), alternative)),
        df,
    )


def normal_quantiles(residuals: Floats, most: int) -> tuple[Floats, Floats]:
    """Expected and observed order statistics; of a large sample, a selection that keeps the tails."""
    n = len(residuals)
    ranks = np.arange(n)
    if n > most:
        edge = scipy.special.ndtri(0.5 / n)
        ranks = np.unique(np.clip(n * scipy.special.ndtr(np.linspace(edge, -edge, most)), 0, n - 1).astype(np.int64))
    return floats(scipy.special.ndtri((ranks + 0.625) / (n + 0.25))), np.sort(residuals)[ranks]
