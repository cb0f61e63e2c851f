"""The risk sets of a Cox model, and Efron's sums over them in time and memory proportional to the data.

Rows are put in order by stratum and then from the longest time to the shortest, with events last among equal times.
The risk set of an event is then every row of its stratum up to the last of its ties, and its sums are running sums.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ..arrays import Bools, Floats, Ints, blocks, floats
from ..factors import Codes


@dataclass(frozen=True)
class RiskSets:
    """`rows` are the data's rows in that order, less those at risk of no event. Other positions count among them."""

    rows: Ints
    time: Floats
    stratum: Ints
    # Each row's set: the latest event time at which it is at risk. Sets are numbered in the rows' order.
    set_of: Ints
    # For each event: its position, and those of the first and the last of the events that are tied with it.
    events: Ints
    first: Ints
    last: Ints

    @classmethod
    def of(cls, rows: Ints, time: Floats, event: Bools, stratum: Codes) -> "RiskSets":
        """From the times, events and strata of these rows of the data."""
        order = np.lexsort((event, -time, stratum))
        time, event, stratum = time[order], event[order], stratum[order].astype(np.int64)
        ends_set = event & np.append((time[1:] != time[:-1]) | (stratum[1:] != stratum[:-1]), True)
        set_of = np.cumsum(ends_set) - ends_set
        # Rows after a stratum's earliest event were censored before it.
        kept = np.append(stratum[ends_set], -1)[set_of] == stratum
        set_of, events, last = set_of[kept], np.flatnonzero(event[kept]), np.flatnonzero(ends_set[kept])
        own = set_of[events]
        first = last - np.bincount(own) + 1
        return cls(rows[order[kept]], time[kept], stratum[kept], set_of, events, first[own], last[own])

    @cached_property
    def ends(self) -> Ints:
        """The last row of each set, which is an event."""
        return np.asarray(self.events[self.events == self.last])

    @cached_property
    def stratum_starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.stratum, prepend=-1))

    @cached_property
    def gone(self) -> Floats:
        """Efron's share of each event's ties that count as gone already: 0, 1/d, 2/d, …"""
        return floats((self.events - self.first) / (self.last - self.first + 1))

    def centre(self, values: Floats) -> Floats:
        """Deviations from each stratum's mean, exactly zero where the stratum has one value."""
        starts = self.stratum_starts
        sizes = np.diff(starts, append=len(values))
        shifted = values - np.repeat(values[starts], sizes)
        return floats(shifted - np.repeat(np.add.reduceat(shifted, starts) / sizes, sizes))


class EfronSums:
    """The sums at one linear predictor. Arrays of predictors are [columns, rows].

    Each set's weights are taken relative to the largest in its risk set, so that none overflows and not all vanish.
    """

    def __init__(self, sets: RiskSets, predictor: Floats) -> None:
        self.sets = sets
        lift = sets.stratum * (np.ptp(predictor) + 1)
        largest = (np.maximum.accumulate(predictor + lift) - lift)[sets.ends][sets.set_of]
        self._weights = np.exp(predictor - largest)
        # What a running sum is multiplied by on reaching each row.
        carry = np.exp(np.minimum(-np.diff(largest, prepend=largest[0]), 0))
        carry[sets.stratum_starts] = 0
        self._recurrence = np.ones((2, len(carry)), order="F")
        self._recurrence[1, :-1] = -carry[1:]
        # An event's sum lies between the running sums just before its ties and just after them.
        self._before, self._after = sets.gone * carry[sets.first], 1 - sets.gone
        self._has_ties = bool(sets.gone.any())
        self._totals = self._over_risk_sets(self._weights)
        self.log_likelihood = float(((predictor - largest)[sets.events] - np.log(self._totals)).sum())

    def _running(self, values: Floats, backwards: bool = False) -> Floats:
        """sum[i] = carry[i]·sum[i - 1] + values[i], which is a bidiagonal system."""
        solve = scipy.linalg.blas.dtbsv
        return floats(solve(1, self._recurrence, values, lower=True, trans=backwards, diag=True))

    def _over_risk_sets(self, values: Floats) -> Floats:
        sums, sets = self._running(values), self.sets
        if not self._has_ties:
            return sums[sets.last]
        return floats(self._after * sums[sets.last] + self._before * sums[sets.first - 1])

    def means(self, x: Floats) -> Floats:
        """The weighted mean of each column over each event's risk set."""
        found = np.empty((len(x), len(self._totals)))
        for column, mean in zip(x, found, strict=True):
            np.divide(self._over_risk_sets(self._weights * column), self._totals, out=mean)
        return found

    def expected(self, scale: Floats | float = 1.0) -> Floats:
        """Each row's expected events: its shares of the events at which it was at risk, each times its `scale`."""
        sets, size, hazard = self.sets, len(self._weights), scale / self._totals
        steps = floats(np.bincount(sets.last, hazard * self._after, size))
        if self._has_ties:
            steps += np.bincount(np.maximum(sets.first - 1, 0), hazard * self._before, size)
        return floats(self._weights * self._running(steps, backwards=True))

    def score(self, x: Floats, means: Floats, scale: Floats | float = 1.0) -> Floats:
        """The sum of the Schoenfeld residuals, each times its `scale`."""
        pairs = zip(x, means, strict=True)
        return floats([((column[self.sets.events] - mean) * scale).sum() for column, mean in pairs])

    def information(self, x: Floats, means: Floats, scale: Floats | float = 1.0) -> Floats:
        """The sum of the risk sets' covariances, each times its `scale`: X'WX less the products of their means."""
        return _products(x, self.expected(scale)) - _products(means, np.broadcast_to(scale, means.shape[1]))


def _products(x: Floats, weights: Floats) -> Floats:
    total = np.zeros((len(x), len(x)))
    for rows in blocks(len(weights), 4096):
        total += (x[:, rows] * weights[rows]) @ x[:, rows].T
    return total
