"""Each study's effect and its standard error, on the scale on which it is pooled, from what the study reports."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Bools, Floats, floats


@dataclass(frozen=True)
class StudyEffects:
    estimate: Floats
    std_error: Floats


@dataclass(frozen=True)
class Means:
    """One arm of each study."""

    mean: Floats
    sd: Floats
    n: Floats


@dataclass(frozen=True)
class Events:
    """One arm of each study."""

    events: Floats
    n: Floats


def fisher_z(r: Floats, n: Floats) -> StudyEffects:
    return StudyEffects(np.arctanh(r), 1 / np.sqrt(n - 3))


def mean_difference(first: Means, second: Means) -> StudyEffects:
    """Each arm keeps its own variance."""
    return StudyEffects(first.mean - second.mean, np.hypot(first.sd / np.sqrt(first.n), second.sd / np.sqrt(second.n)))


def hedges_g(first: Means, second: Means) -> StudyEffects:
    """The difference over the pooled SD, with the exact correction for bias and the large-sample variance."""
    n, df = first.n + second.n, first.n + second.n - 2
    pooled_sd = np.hypot(first.sd * np.sqrt((first.n - 1) / df), second.sd * np.sqrt((second.n - 1) / df))
    correction = scipy.special.poch((df - 1) / 2, 0.5) / np.sqrt(df / 2)
    g = floats(correction * (first.mean - second.mean) / pooled_sd)
    return StudyEffects(g, np.sqrt(1 / first.n + 1 / second.n + g**2 / (2 * n)))


def has_zero_cell(first: Events, second: Events) -> Bools:
    return np.asarray((_cells(first, second) == 0).any(axis=0))


def log_odds_ratio(first: Events, second: Events) -> StudyEffects:
    a, b, c, d = _corrected_cells(first, second)
    return StudyEffects(np.log(a * d / (b * c)), np.sqrt(1 / a + 1 / b + 1 / c + 1 / d))


def log_risk_ratio(first: Events, second: Events) -> StudyEffects:
    a, b, c, d = _corrected_cells(first, second)
    return StudyEffects(np.log(a / (a + b) / (c / (c + d))), np.sqrt(b / (a * (a + b)) + d / (c * (c + d))))


def _cells(first: Events, second: Events) -> Floats:
    return floats([first.events, first.n - first.events, second.events, second.n - second.events])


def _corrected_cells(first: Events, second: Events) -> Floats:
    """A half is added to all four cells of a study that has an empty one."""
    return _cells(first, second) + 0.5 * has_zero_cell(first, second)
