"""Kaplan-Meier curves, and what is read from them: survival at a time, and the median."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Bools, Floats, Ints, divide, floats
from ..distributions.tails import t_critical, tail_area
from ..equal_groups import Groups
from ..factors import Codes

# A product of many fractions is one half only up to rounding.
_HALF = 1e-11


@dataclass(frozen=True)
class Curves:
    """A stack of curves, end to end. Each has an entry for each distinct time, whether of an event or of censoring.

    Where times are looked up, `of` says in which curve, and is broadcast against them.
    """

    time: Floats
    at_risk: Ints
    events: Ints
    # Which curve each entry belongs to.
    entries: Groups

    @cached_property
    def last(self) -> Ints:
        return np.cumsum(self.entries.sizes) - 1

    @cached_property
    def first(self) -> Ints:
        return self.last + 1 - self.entries.sizes

    @cached_property
    def survival(self) -> Floats:
        """It holds from each time on."""
        return self.running(np.multiply, (self.at_risk - self.events) / self.at_risk)

    @property
    def n(self) -> Ints:
        return self.at_risk[self.first]

    @property
    def end(self) -> Floats:
        return self.time[self.last]

    @property
    def censored(self) -> Ints:
        return np.asarray(self.at_risk - self.following(self.at_risk, 0) - self.events)

    @property
    def greenwood_terms(self) -> Floats:
        """What each time adds to the variance of log survival. Nothing where the curve falls to zero."""
        survivors = self.at_risk - self.events
        return np.where(survivors > 0, divide(self.events / self.at_risk, survivors), 0)

    def only(self, curve: int) -> "Curves":
        own = slice(self.first[curve], self.last[curve] + 1)
        return Curves(self.time[own], self.at_risk[own], self.events[own], Groups(None, 1, own.stop - own.start))

    def for_entries(self, values: Floats) -> Floats:
        """Each curve's value, at each of its entries."""
        return np.repeat(values, self.entries.sizes)

    def total(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.first)

    def running(self, operation: np.ufunc, values: Floats, direction: Literal[1, -1] = 1) -> Floats:
        """Sums or products that start afresh in each curve, so that none takes rounding error from another."""
        found, places = np.empty(len(values)), np.arange(len(values))
        for stack in self.entries.stacks():
            own = stack.of(places)[:, ::direction]
            found[own] = operation.accumulate(values[own], axis=-1)
        return found

    def preceding(self, values: np.ndarray, start: float) -> np.ndarray:
        moved = np.roll(values, 1)
        moved[self.first] = start
        return moved

    def following(self, values: np.ndarray, finish: float) -> np.ndarray:
        moved = np.roll(values, -1)
        moved[self.last] = finish
        return moved

    def events_before(self, time: Floats) -> Ints:
        """`time` has one value for each curve."""
        return self.total(self.events * (self.time < self.for_entries(time)))

    def is_known(self, times: ArrayLike, of: Codes | int = 0) -> Bools:
        """A curve goes no further than its follow-up, unless it has fallen to zero."""
        return np.asarray((floats(times) <= self.end[of]) | (self.survival[self.last[of]] == 0))

    def at_risk_at(self, times: ArrayLike, of: Codes | int = 0) -> Ints:
        place = self._place(times, of, "left")
        return np.where(place <= self.last[of], self.at_risk.take(place, mode="clip"), 0)

    def read(self, steps: Floats, times: ArrayLike, start: float, of: Codes | int = 0) -> Floats:
        """A step function that has the value `start` before the curve's first time."""
        place = self._place(times, of, "right")
        return np.where(place > self.first[of], steps[place - 1], start)

    def _place(self, times: ArrayLike, of: Codes | int, side: Literal["left", "right"]) -> Ints:
        return np.asarray(np.searchsorted(self._keys, _sort_keys(floats(times), of, self.entries), side))

    @cached_property
    def _keys(self) -> NDArray[np.inexact]:
        return _sort_keys(self.time, self.entries.of_rows, self.entries)


def _sort_keys(time: Floats, curve: Codes | int, stack: Groups) -> NDArray[np.inexact]:
    """Numbers in the order of curves, and within one of times: complex ones sort by real part first."""
    return time if stack.count == 1 else np.asarray(curve + 1j * time)


@dataclass(frozen=True)
class Survival:
    """The share that has not had the event, with Greenwood's standard error."""

    estimate: Floats
    std_error: Floats
    lower: Floats
    upper: Floats


class Medians(NamedTuple):
    """Infinite where the curve, or that edge of its band, never falls to one half. The band ends before zero."""

    estimate: Floats
    lower: Floats
    upper: Floats


def kaplan_meier(time: Floats, event: Bools, groups: Groups | None = None) -> Curves:
    """A curve for each group. A subject who is censored at the time of an event is at risk of it."""
    groups = groups or Groups(None, 1, len(time))
    keys = _sort_keys(time, groups.of_rows, groups)
    distinct, leaving = np.unique(keys, return_counts=True)
    events = np.bincount(np.searchsorted(distinct, np.sort(keys[event])), minlength=len(distinct))
    times, curve = (distinct, None) if groups.count == 1 else (distinct.imag, distinct.real.astype(np.int64))
    entries = Groups(curve, groups.count, len(distinct))
    at_risk = np.repeat(np.cumsum(groups.sizes), entries.sizes) - np.cumsum(leaving) + leaving
    return Curves(floats(times), at_risk, events, entries)


def survival_at(curves: Curves, times: ArrayLike, confidence: float, of: Codes | int = 0) -> Survival:
    """With limits on the scale of log(-log S). That has none at 0 or 1, so before any event they are binomial."""
    share = np.where(curves.is_known(times, of), curves.read(curves.survival, times, 1.0, of), np.nan)
    log_error = np.sqrt(curves.read(curves.running(np.add, curves.greenwood_terms), times, 0.0, of))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        power = np.exp(t_critical(confidence) * log_error / -np.log(share))
        lower, upper = share**power, share ** (1 / power)
    lower = np.where(share == 1, least_survival(curves.at_risk_at(times, of), tail_area(confidence)), lower)
    std_error, lower, upper = (np.where(share > 0, each, np.nan) for each in (share * log_error, lower, upper))
    return Survival(share, std_error, lower, upper)


def least_survival(at_risk: Ints, tail: float) -> Floats:
    """The survival at which so many subjects would all escape the event with probability `tail`."""
    return floats(tail ** divide(1, at_risk))


def medians(curves: Curves, confidence: float) -> Medians:
    """The limits are where the edges of the band first reach one half (Brookmeyer and Crowley's method)."""
    band = survival_at(curves, curves.time, confidence, curves.entries.of_rows)
    return Medians(*(_halfway(curves, steps) for steps in (band.estimate, band.lower, band.upper)))


def _halfway(curves: Curves, steps: Floats) -> Floats:
    """Steps that lie at one half until the next event give the middle of that stretch."""
    reached, passed = (
        np.minimum.reduceat(np.where(is_low & (curves.events > 0), curves.time, np.inf), curves.first)
        for is_low in (steps <= 0.5 + _HALF, steps < 0.5 - _HALF)
    )
    return np.where(np.isfinite(passed), (reached + passed) / 2, reached)
