"""The area under survival curves up to a horizon, and its differences between levels.

Each of the `levels` is a stack with a curve for each group, and `horizon` has one value for each group.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, floats
from ..distributions.largest_t import all_pairs
from ..distributions.tails import t_critical, tail_area, z_p_value
from ..means.multiple_comparisons import Comparisons, compare
from .kaplan_meier import Curves, least_survival


class RestrictedMeans(NamedTuple):
    estimate: Floats
    std_error: Floats
    lower: Floats
    upper: Floats


def common_follow_up(levels: Sequence[Curves]) -> Floats:
    """The shortest follow-up. A curve without censoring is known for all time, and sets no limit."""
    ends = floats([each.end for each in levels])
    is_open = np.array([each.total(each.events) < each.n for each in levels])
    return floats(np.where(is_open, ends, ends.max(axis=0)).min(axis=0))


def restricted_means(curves: Curves, horizon: Floats, confidence: float) -> RestrictedMeans:
    """With normal limits that are kept between 0 and the horizon. A curve that ends earlier is carried on level."""
    until = curves.for_entries(horizon)
    widths = np.maximum(np.minimum(curves.following(curves.time, np.inf), until) - curves.time, 0)
    # In units of the horizon, so that squares neither overflow nor vanish.
    area_after = curves.running(np.add, curves.survival * widths / until, direction=-1)
    estimate = curves.time[curves.first] + horizon * area_after[curves.first]
    std_error = horizon * np.sqrt(curves.total(area_after**2 * curves.greenwood_terms))
    margin = np.where(std_error > 0, t_critical(confidence) * std_error, np.nan)
    lower, upper = np.clip([estimate - margin, estimate + margin], 0, horizon)
    is_flat = curves.events_before(horizon) == 0
    lower = np.where(is_flat, horizon - _most_lost(curves, horizon, tail_area(confidence)), lower)
    return RestrictedMeans(np.where(is_flat, horizon, estimate), std_error, lower, np.where(is_flat, horizon, upper))


def _most_lost(curves: Curves, horizon: Floats, tail: float) -> Floats:
    """For a curve without events: the area above the lowest survival that each time's number at risk allows."""
    time = np.minimum(curves.time, curves.for_entries(horizon))
    lost = (time - curves.preceding(time, 0)) * (1 - least_survival(curves.at_risk, tail))
    return floats(curves.total(lost) + np.maximum(horizon - curves.end, 0))


def mean_differences(levels: Sequence[Curves], horizon: Floats, confidence: float) -> Comparisons:
    """All pairs of restricted means, with Tukey's adjustment. Arrays are [groups, pairs].

    A level without events has a standard error of zero, which would pass for certainty. Its binomial limit takes the
    place of its margin, by squaring and adding as in Newcombe's method; such a pair has no test.
    """
    count, unit = len(levels), horizon[:, None]
    estimate, std_error, *_ = np.stack([restricted_means(each, horizon, confidence) for each in levels], -1) / unit
    found = compare(estimate, std_error[:, None] ** 2 * np.eye(count), np.inf, "tukey", confidence)
    first, second = found.first, found.second
    critical = t_critical(confidence) if count == 2 else all_pairs(count).critical(confidence, floats([np.inf]))[0]
    is_flat = np.column_stack([each.events_before(horizon) == 0 for each in levels])
    lost = np.column_stack([_most_lost(each, horizon, float(z_p_value(critical, "greater"))) for each in levels])
    above = np.where((std_error > 0) | is_flat, critical * std_error, np.nan)
    below = np.where(is_flat, lost / unit, above)
    testable = (std_error[:, first] > 0) & (std_error[:, second] > 0)
    return replace(
        found,
        estimate=unit * found.estimate,
        std_error=np.where(testable, unit * found.std_error, np.nan),
        lower=unit * (found.estimate - np.hypot(below[:, first], above[:, second])),
        upper=unit * (found.estimate + np.hypot(above[:, first], below[:, second])),
        statistic=np.where(testable, found.statistic, np.nan),
        p_value=np.where(testable, found.p_value, np.nan),
    )
