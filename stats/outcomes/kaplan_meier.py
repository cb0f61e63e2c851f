"""The Kaplan-Meier curve, and what is read from it: survival at a time, the median, the restricted mean."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Ints, divide, floats
from ..distributions.largest_t import all_pairs
from ..distributions.tails import t_critical, tail_area, z_p_value
from ..means.multiple_comparisons import Comparisons, compare

# A product of many fractions is one half only up to rounding.
_HALF = 1e-11


@dataclass(frozen=True)
class Curve:
    """One entry for each distinct time, whether of an event or of censoring. `survival` holds from that time on."""

    time: Floats
    at_risk: Ints
    events: Ints
    survival: Floats

    @property
    def n(self) -> int:
        return int(self.at_risk[0])

    @property
    def end(self) -> float:
        return float(self.time[-1])

    @property
    def censored(self) -> Ints:
        return np.asarray(self.at_risk - np.append(self.at_risk[1:], 0) - self.events)

    @property
    def greenwood_terms(self) -> Floats:
        """What each time adds to the variance of log survival. Nothing where the curve falls to zero."""
        survivors = self.at_risk - self.events
        return np.where(survivors > 0, divide(self.events / self.at_risk, survivors), 0)

    def is_known(self, times: ArrayLike) -> Bools:
        """A curve goes no further than its follow-up, unless it has fallen to zero."""
        return np.asarray((floats(times) <= self.end) | (self.survival[-1] == 0))

    def events_before(self, time: float) -> int:
        return int(self.events[self.time < time].sum())

    def at_risk_at(self, times: ArrayLike) -> Ints:
        return np.asarray(np.append(self.at_risk, 0)[np.searchsorted(self.time, floats(times))])

    def read(self, steps: Floats, times: ArrayLike, start: float) -> Floats:
        """A step function that has the value `start` before the curve's first time."""
        return floats(np.append(start, steps)[np.searchsorted(self.time, floats(times), "right")])


@dataclass(frozen=True)
class Survival:
    """The share that has not had the event, with Greenwood's standard error."""

    estimate: Floats
    std_error: Floats
    lower: Floats
    upper: Floats


class Median(NamedTuple):
    """Infinite where the curve, or that edge of its band, never falls to one half. The band ends before zero."""

    estimate: float
    lower: float
    upper: float


class RestrictedMean(NamedTuple):
    estimate: float
    std_error: float
    lower: float
    upper: float


def kaplan_meier(time: Floats, event: Bools) -> Curve:
    """A subject who is censored at the time of an event is at risk of it."""
    distinct, leaving = np.unique(time, return_counts=True)
    events = np.bincount(np.searchsorted(distinct, np.sort(time[event])), minlength=len(distinct))
    at_risk = np.cumsum(leaving[::-1])[::-1]
    return Curve(distinct, at_risk, events, floats(np.cumprod((at_risk - events) / at_risk)))


def survival_at(curve: Curve, times: ArrayLike, confidence: float) -> Survival:
    """With limits on the scale of log(-log S). That has none at 0 or 1, so before any event they are binomial."""
    share = np.where(curve.is_known(times), curve.read(curve.survival, times, 1.0), np.nan)
    log_error = np.sqrt(curve.read(np.cumsum(curve.greenwood_terms), times, 0.0))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        power = np.exp(t_critical(confidence) * log_error / -np.log(share))
        lower, upper = share**power, share ** (1 / power)
    lower = np.where(share == 1, _least_survival(curve.at_risk_at(times), tail_area(confidence)), lower)
    std_error, lower, upper = (np.where(share > 0, each, np.nan) for each in (share * log_error, lower, upper))
    return Survival(share, std_error, lower, upper)


def _least_survival(at_risk: Ints, tail: float) -> Floats:
    """The survival at which so many subjects would all escape the event with probability `tail`."""
    return floats(tail ** divide(1, at_risk))


def median(curve: Curve, confidence: float) -> Median:
    """The limits are where the edges of the band first reach one half (Brookmeyer and Crowley's method)."""
    times = curve.time[curve.events > 0]
    band = survival_at(curve, times, confidence)
    return Median(*(_halfway(times, steps) for steps in (band.estimate, band.lower, band.upper)))


def _halfway(times: Floats, steps: Floats) -> float:
    """Steps that lie at one half until the next event give the middle of that stretch."""
    reached, passed = times[steps <= 0.5 + _HALF], times[steps < 0.5 - _HALF]
    return float((reached[0] + passed[0]) / 2 if len(passed) else reached[0] if len(reached) else np.inf)


def common_follow_up(curves: Sequence[Curve]) -> float:
    """The shortest follow-up. A curve without censoring is known for all time, and sets no limit."""
    open_ended = [curve.end for curve in curves if curve.events.sum() < curve.n]
    return min(open_ended) if open_ended else max(curve.end for curve in curves)


def restricted_mean(curve: Curve, horizon: float, confidence: float) -> RestrictedMean:
    """The area under the curve up to the horizon, with normal limits that are kept between 0 and the horizon.

    A curve that ends before the horizon is carried on level.
    """
    before = curve.time < horizon
    if not curve.events_before(horizon):
        return RestrictedMean(horizon, 0.0, horizon - _most_lost(curve, horizon, tail_area(confidence)), horizon)
    # In units of the horizon, so that squares neither overflow nor vanish.
    strips = curve.survival[before] * np.diff(curve.time[before], append=horizon) / horizon
    area_after = np.cumsum(strips[::-1])[::-1]
    estimate = float(curve.time[0] + horizon * area_after[0])
    std_error = horizon * float(np.sqrt((area_after**2 * curve.greenwood_terms[before]).sum()))
    margin = float(t_critical(confidence)) * std_error if std_error else np.nan
    return RestrictedMean(estimate, std_error, *np.clip([estimate - margin, estimate + margin], 0, horizon).tolist())


def _most_lost(curve: Curve, horizon: float, tail: float) -> float:
    """For a curve without events: the area above the lowest survival that each time's number at risk allows."""
    widths = np.diff(np.minimum(curve.time, horizon), prepend=0)
    return float((widths * (1 - _least_survival(curve.at_risk, tail))).sum()) + max(horizon - curve.end, 0)


def mean_differences(curves: Sequence[Curve], horizon: float, confidence: float) -> Comparisons:
    """All pairs of restricted means, with Tukey's adjustment. Arrays are [1, pairs].

    A group without events has a standard error of zero, which would pass for certainty. Its binomial limit takes the
    place of its margin, by squaring and adding as in Newcombe's method; such a pair has no test.
    """
    estimate, std_error, *_ = floats([restricted_mean(each, horizon, confidence) for each in curves]).T / horizon
    found = compare(estimate[None], np.diag(std_error**2)[None], np.inf, "tukey", confidence)
    count, first, second = len(curves), found.first, found.second
    critical = t_critical(confidence) if count == 2 else all_pairs(count).critical(confidence, floats([np.inf]))[0]
    is_flat = np.array([not each.events_before(horizon) for each in curves])
    above = np.where((std_error > 0) | is_flat, critical * std_error, np.nan)
    below = above.copy()
    for group in np.flatnonzero(is_flat).tolist():
        below[group] = _most_lost(curves[group], horizon, float(z_p_value(critical, "greater"))) / horizon
    testable = (std_error[first] > 0) & (std_error[second] > 0)
    return replace(
        found,
        estimate=horizon * found.estimate,
        std_error=np.where(testable, horizon * found.std_error, np.nan),
        lower=horizon * (found.estimate - np.hypot(below[first], above[second])),
        upper=horizon * (found.estimate + np.hypot(above[first], below[second])),
        statistic=np.where(testable, found.statistic, np.nan),
        p_value=np.where(testable, found.p_value, np.nan),
    )
