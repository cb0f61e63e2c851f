"""Whether a Pearson coefficient hangs on one row: one too far out for a normal sample, whose removal changes it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from ..arrays import Floats, Ints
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
        return math.inf if math.isnan(self.without) else abs(self.estimate - self.without)


def on_pair(x: Floats, y: Floats, units: tuple[Floats, Floats], r: Floats, pairs: int = 1) -> dict[int, Influence]:
    """By their place in the stack [samples, rows], the samples that have such a row.

    `units` are x and y at `unit_length`. `pairs` is how many pairs are being checked.
    """
    n = x.shape[1]
    if n < 5 or max(max(unit.max(), -unit.min()) for unit in units) ** 2 * n / (n - 1) < _LEAST_SHARE:
        return {}
    (u, v), slope = units, r[:, None]
    alone, unexplained = np.maximum(u * u, v * v), np.where(np.abs(slope) < 1, (1 - slope) * (1 + slope), np.inf)
    leverage = np.fmax(alone, (u - slope * v) ** 2 / unexplained + v * v)
    suspects = (alone * n / (n - 1) >= _LEAST_SHARE) & (leverage > _outlying_leverage(n, 2, CHECK_LEVEL / pairs))
    if not suspects.any():
        return {}
    samples, rows = np.nonzero(suspects)
    without = cosine(*(unit_length(_without(each[samples], rows)) for each in (x, y)))
    found: dict[int, Influence] = {}
    for sample, row, rest in zip(samples.tolist(), rows.tolist(), without.tolist(), strict=True):
        each = Influence(row, float(r[sample]), rest)
        if each.change >= LEAST_CHANGE and (sample not in found or each.change > found[sample].change):
            found[sample] = each
    return found


def on_partials(values: Floats, partial: Floats) -> dict[int, tuple[int, Influence]]:
    """The same for [samples, columns, rows], with the pair that the most outlying row changes most.

    Pairs are numbered in the order of `itertools.combinations`.
    """
    _, k, n = values.shape
    if n < k + 3:
        return {}
    leverage = (np.linalg.qr(unit_length(values).mT)[0] ** 2).sum(axis=2)
    samples = np.flatnonzero(leverage.max(axis=1) > _outlying_leverage(n, k, CHECK_LEVEL))
    rows, (first, second) = leverage[samples].argmax(axis=1), np.triu_indices(k, 1)
    before = partial[samples][:, first, second]
    after = partial_correlations(_without(values[samples], rows[:, None])).partial[:, first, second]
    most = np.nan_to_num(np.abs(before - after), nan=np.inf).argmax(axis=1)
    found = {
        int(sample): (int(pair), Influence(int(row), float(before[at, pair]), float(after[at, pair])))
        for at, (sample, row, pair) in enumerate(zip(samples, rows, most, strict=True))
    }
    return {sample: each for sample, each in found.items() if each[1].change >= LEAST_CHANGE}


def _without(values: Floats, rows: Ints) -> Floats:
    """Each sample less one of its rows."""
    return np.where(np.arange(values.shape[-1] - 1) < rows[..., None], values[..., :-1], values[..., 1:])


@lru_cache
def _outlying_leverage(n: int, columns: int, chance: float) -> float:
    """For normal data, n / (n - 1) times a row's centred leverage is beta; Bonferroni covers the n rows."""
    return float(scipy.special.betainccinv(columns / 2, (n - columns - 1) / 2, chance / n) * (n - 1) / n)
