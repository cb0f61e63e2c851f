"""The measures of `meta_analysis`: what each needs of a study, which values are impossible, and its scale."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .....stats.arrays import Bools, Floats, floats
from .....stats.effects import study_effects
from .....stats.effects.study_effects import Events, Means, StudyEffects
from .....stats.effects.verdicts import Band
from .....stats.errors import require
from ....errors import listing
from ....spec.options import Options, Text
from ...base.outcome import Outcome
from ...base.sample import Sample

Measure: TypeAlias = Literal["generic", "correlation", "mean_difference", "hedges_g", "odds_ratio", "risk_ratio"]
RATIOS = ("odds_ratio", "risk_ratio")
ARMS = ("first", "second")
# The options that name a measure's columns; or for a measure of two arms, the keys of each.
NEEDS: dict[Measure, tuple[str, ...]] = {
    "generic": ("estimate", "std_error"),
    "correlation": ("r", "n"),
    "mean_difference": ("mean", "sd", "n"),
    "hedges_g": ("mean", "sd", "n"),
    "odds_ratio": ("events", "n"),
    "risk_ratio": ("events", "n"),
}


class Arm(Options):
    events: Text | None = None
    """The column of the numbers who had the event."""
    mean: Text | None = None
    """The column of means."""
    sd: Text | None = None
    """The column of standard deviations."""
    n: Text
    """The column of the arm's sizes."""


@dataclass(frozen=True)
class Scale:
    """Ratios are pooled as logarithms and correlations as Fisher's z. Both are reported as themselves."""

    measure: Measure

    @property
    def is_ratio(self) -> bool:
        return self.measure in RATIOS

    def reported(self, pooled: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            values = floats(pooled)
            return np.exp(values) if self.is_ratio else np.tanh(values) if self.measure == "correlation" else values

    def band(self, bound: float) -> Band:
        return Band.of_ratio(bound) if self.is_ratio else Band.about(bound)

    def pooled_band(self, bound: float) -> Band:
        edge = abs(np.log(bound)) if self.is_ratio else np.arctanh(bound) if self.measure == "correlation" else bound
        return Band.about(edge)


@dataclass(frozen=True)
class Reports:
    """What the studies report. `columns` maps a statistic, such as `r` or `first.sd`, to its column in `sample`."""

    measure: Measure
    columns: Mapping[str, str]
    sample: Sample

    def __getitem__(self, statistic: str) -> Floats:
        return self.sample.numbers(self.columns[statistic])

    def faults(self) -> Iterator[str]:
        """The first row that breaks each rule."""
        for statistic, wrong, reason in self._rules():
            if wrong.any():
                row = int(wrong.argmax())
                yield f"{self.sample.place(row)}: {self[statistic][row]:g} in '{self.columns[statistic]}' {reason}"

    def _rules(self) -> Iterator[tuple[str, Bools, str]]:
        remedy = "Correct it, or filter the study out."
        if self.measure == "generic":
            reason = "is no standard error, which is above zero; at zero one study would have all the weight."
            yield "std_error", self["std_error"] <= 0, f"{reason} {remedy}"
        elif self.measure == "correlation":
            yield "r", np.abs(self["r"]) >= 1, f"has no Fisher's z: r must lie strictly between -1 and 1. {remedy}"
            yield "n", self["n"] <= 3, f"is too few: Fisher's z needs more than 3 observations. {remedy}"
        elif self.measure in RATIOS:
            for arm in ARMS:
                events, n, size = self[f"{arm}.events"], self[f"{arm}.n"], self.columns[f"{arm}.n"]
                count = "is not a count. Give whole numbers of subjects, not percentages or rates."
                yield f"{arm}.events", (events < 0) | (events % 1 > 0), count
                yield f"{arm}.n", (n < 1) | (n % 1 > 0) | (n > 1e15), f"is not the size of an arm. {remedy}"
                reason = f"is more than the arm's size in '{size}', which counts those with and without the event."
                yield f"{arm}.events", events > n, f"{reason} {remedy}"
        else:
            for arm in ARMS:
                yield (
                    f"{arm}.sd",
                    self[f"{arm}.sd"] < 0,
                    f"is no standard deviation, which cannot be negative. {remedy}",
                )
                yield f"{arm}.n", self[f"{arm}.n"] < 2, f"is too few to have a standard deviation. {remedy}"
            flat = (self["first.sd"] == 0) & (self["second.sd"] == 0)
            yield "first.sd", flat, f"and the other arm's SD are both zero, so the study has no variance. {remedy}"

    def effects(self) -> StudyEffects:
        if self.measure == "generic":
            return StudyEffects(self["estimate"], self["std_error"])
        if self.measure == "correlation":
            return study_effects.fisher_z(self["r"], self["n"])
        if self.measure in RATIOS:
            of_events = study_effects.log_odds_ratio if self.measure == "odds_ratio" else study_effects.log_risk_ratio
            return of_events(*self.events())
        of_means = study_effects.hedges_g if self.measure == "hedges_g" else study_effects.mean_difference
        return of_means(*(Means(self[f"{arm}.mean"], self[f"{arm}.sd"], self[f"{arm}.n"]) for arm in ARMS))

    def events(self) -> list[Events]:
        return [Events(self[f"{arm}.events"], self[f"{arm}.n"]) for arm in ARMS]

    def sizes(self) -> Floats | None:
        """Each study's number of subjects, where the measure gives it."""
        if self.measure == "generic":
            return None
        return self["n"] if self.measure == "correlation" else self["first.n"] + self["second.n"]


def note_zero_cells(reports: Reports, names: list[str], outcome: Outcome) -> Bools:
    """Returns which studies had a half added to their cells."""
    first, second = reports.events()
    corrected, events = study_effects.has_zero_cell(first, second), first.events + second.events
    silent = (events == 0) | (events == first.n + second.n)
    require(
        not silent.all(), "in every study, no one or everyone in both arms had the event, so there is no ratio to pool."
    )
    if corrected.any():
        outcome.warn(
            f"0.5 was added to all four cells of each study with an empty one: {listing(compress(names, corrected))}. "
            "That can bias the ratio. With rare events, check the result by `contingency` with the studies as "
            "`strata`, which adds nothing."
        )
    if silent.any():
        outcome.warn(
            f"No one, or everyone, had the event in both arms of {listing(compress(names, silent))}. Such a study is "
            "kept, though its ratio comes from the added 0.5 alone. To leave it out, filter it in a `transform` step."
        )
    return corrected
