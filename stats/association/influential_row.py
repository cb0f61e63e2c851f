"""Whether a Pearson coefficient hangs on one row: one too far out for a normal sample, whose removal changes it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from ..arrays import Floats, floats
from ..errors import AnalysisError
from ..means.assumptions import CHECK_LEVEL
from .correlation import cosine, partial_correlations, unit_length

LEAST_CHANGE = 0.1
# A row with a smaller share h of both sums of squares moves r by at most 2h / (1 - h), which is below LEAST_CHANGE.
_LEAST_SHARE = 0.045


@dataclass(frozen=True)
class Influence:
    """`without` is NaN if a column is constant without the row."""

    row: int
    estimate: float
    without: float

    @property
    def change(self) -> float:
        return float(np.nan_to_num(abs(self.estimate - self.without), nan=np.inf))


def on_pair(x: Floats, y: Floats, units: tuple[Floats, Floats], r: float, pairs: int = 1) -> Influence | None:
    """`units` are x and y at `unit_length`. `pairs` is how many pairs are being checked."""
    n = len(x)
    if n < 5 or max(max(unit.max(), -unit.min()) for unit in units) ** 2 * n / (n - 1) < _LEAST_SHARE:
        return None
    u, v = units
    alone = np.maximum(u * u, v * v)
    leverage = np.fmax(alone, (u - r * v) ** 2 / ((1 - r) * (1 + r)) + v * v) if abs(r) < 1 else alone
    suspects = (alone * n / (n - 1) >= _LEAST_SHARE) & (leverage > _outlying_leverage(n, 2, CHECK_LEVEL / pairs))
    found = [
        Influence(int(row), r, cosine(unit_length(np.delete(x, row)), unit_length(np.delete(y, row))))
        for row in np.flatnonzero(suspects)
    ]
    return max((each for each in found if each.change >= LEAST_CHANGE), key=lambda each: each.change, default=None)


def on_partials(values: Floats, partial: Floats) -> tuple[int, int, Influence] | None:
    """The two columns whose partial correlation the most outlying row changes most."""
    n, k = values.shape
    if n < k + 3:
        return None
    leverage = (np.linalg.qr(unit_length(values))[0] ** 2).sum(axis=1)
    row = int(leverage.argmax())
    if leverage[row] <= _outlying_leverage(n, k, CHECK_LEVEL):
        return None
    try:
        without = partial_correlations(np.delete(values, row, axis=0), [""] * k)[0]
    except AnalysisError:
        without = floats(np.full((k, k), np.nan))
    pairs = zip(*np.triu_indices(k, 1), strict=True)
    found = [(int(i), int(j), Influence(row, partial[i, j], without[i, j])) for i, j in pairs]
    most = max(found, key=lambda each: each[2].change)
    return most if most[2].change >= LEAST_CHANGE else None


@lru_cache
def _outlying_leverage(n: int, columns: int, chance: float) -> float:
    """For normal data, n / (n - 1) times a row's centred leverage is beta; Bonferroni covers the n rows."""
    return float(scipy.special.betainccinv(columns / 2, (n - columns - 1) / 2, chance / n) * (n - 1) / n)
