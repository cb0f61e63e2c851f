"""Hodges and Lehmann's shift with its limits, for stacks of samples, in memory that grows only with the samples."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, blocks, floats
from ..distributions.tails import tail_area
from .rank_distributions import critical_signed_rank, critical_u
from .ranks import INHERITED, ROUNDING, as_decimal

# So many sums are formed outright. Among more, the wanted ones are found by selection.
_MOST_FORMED = 100_000
_PROBES = 20_000


@dataclass(frozen=True)
class Shift:
    """The limits are infinite where the samples are too small for the confidence level."""

    estimate: Floats
    lower: Floats
    upper: Floats


def shift_between(first: Floats, second: Floats, confidence: float) -> Shift:
    """The median of all differences between a value of the first sample and one of the second."""
    m, n = first.shape[1], second.shape[1]
    critical = critical_u(m, n, tail_area(confidence))
    found = _ordered_sums(first, -second, _places(m * n, critical), triangle=False)
    values = np.hstack([first, second])
    return _shift(found, critical, np.abs(values), np.ptp(values, axis=1))


def shift_within(differences: Floats, size: Floats, confidence: float) -> Shift:
    """The median of Walsh's averages: those of every two differences, and of each with itself.

    `size` is that of the numbers which were subtracted.
    """
    n, halves = differences.shape[1], differences / 2
    critical = critical_signed_rank(n, tail_area(confidence))
    found = _ordered_sums(halves, halves, _places(n * (n + 1) // 2, critical), triangle=True)
    return _shift(found, critical, size, np.ptp(differences, axis=1))


def _places(count: int, critical: int) -> list[int]:
    """From zero: the lower limit, the two middle values, and the upper limit."""
    return [max(critical, 1) - 1, (count - 1) // 2, count // 2, count - max(critical, 1)]


def _shift(found: Floats, critical: int, size: Floats, spread: Floats) -> Shift:
    values = np.stack([(found[:, 1] + found[:, 2]) / 2, found[:, 0], found[:, 3]])
    typical = np.maximum(np.median(size, axis=1), np.abs(values))
    estimate, lower, upper = as_decimal(values, 2 * ROUNDING * typical + INHERITED * np.minimum(typical, spread))
    if not critical:
        lower, upper = np.full_like(lower, -np.inf), np.full_like(upper, np.inf)
    return Shift(estimate, lower, upper)


def _ordered_sums(a: Floats, b: Floats, places: list[int], triangle: bool) -> Floats:
    """[samples, places]: order statistics of all a[i] + b[j], or with `triangle` of those with j >= i."""
    (stack, m), n = a.shape, b.shape[1]
    found = np.empty((stack, len(places)))
    if m * n <= _MOST_FORMED:
        i, j = np.triu_indices(n) if triangle else np.divmod(np.arange(m * n), n)
        for rows in blocks(stack, 10 * _MOST_FORMED // len(i)):
            found[rows] = np.sort(a[rows][:, i] + b[rows][:, j], axis=1)[:, places]
        return found
    shorter, longer = (np.sort(each, axis=1) for each in ((a, b) if m <= n else (b, a)))
    start = np.arange(m) if triangle else np.zeros(min(m, n), np.int64)
    for row in range(stack):
        selected = {place: _select(shorter[row], longer[row], start, place) for place in set(places)}
        found[row] = [selected[place] for place in places]
    return found


def _select(a: Floats, b: Floats, start: Ints, place: int) -> float:
    """One order statistic of a[i] + b[j] over j >= start[i], with b sorted.

    Each i keeps the run of j that may still hold it. A sample of those sums gives two pivots that nearly surely
    enclose it, so each round discards 97% or more. The sample affects only the speed.
    """
    low, high, generator = start, np.full(len(a), len(b)), np.random.default_rng(0)
    while True:
        alive = high > low
        a, low, high = a[alive], low[alive], high[alive]
        ends = np.cumsum(high - low)
        is_last = (count := int(ends[-1])) <= _PROBES
        picks = np.arange(count) if is_last else np.sort(generator.integers(count, size=max(_PROBES, len(a)) // 2))
        rows = np.searchsorted(ends, picks, "right")
        sums = np.sort(a[rows] + b[high[rows] - (ends[rows] - picks)])
        if is_last:
            return float(sums[place])
        near = place / count * len(sums) + floats([-1.5, 1.5]) * np.sqrt(len(sums))
        for pivot in sums[np.clip(near, 0, len(sums) - 1).astype(int)]:
            at_most = _first_beyond(a, b, pivot, np.greater).clip(low, high)
            if place >= (passed := int((at_most - low).sum())):
                low, place = at_most, place - passed
                continue
            high = _first_beyond(a, b, pivot, np.greater_equal).clip(low, high)
            if place >= (high - low).sum():
                return float(pivot)
            break


def _first_beyond(a: Floats, b: Floats, pivot: float, is_beyond: Callable[[Floats, float], Bools]) -> Ints:
    """For each i, the first j whose sum, as it is rounded, lies beyond the pivot."""
    reach = ROUNDING * (np.abs(a) + abs(pivot))
    low, high = np.searchsorted(b, pivot - a - reach), np.searchsorted(b, pivot - a + reach, "right")
    while len(rows := np.flatnonzero(low < high)):
        middle = (low[rows] + high[rows]) // 2
        beyond = is_beyond(a[rows] + b[middle], pivot)
        high[rows[beyond]], low[rows[~beyond]] = middle[beyond], middle[~beyond] + 1
    return low
