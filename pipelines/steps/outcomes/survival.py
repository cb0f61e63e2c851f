"""The `survival` step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import floats
from ....stats.effects.verdicts import Band
from ....stats.errors import require
from ....stats.factors import members
from ....stats.outcomes import kaplan_meier as km
from ....stats.outcomes.log_rank import crossings, log_rank
from ....stats.outcomes.times import snapped
from ...conclusions import Conclusion, Row, Tables, conclude
from ...errors import refuse_if
from ...numerals import short
from ...spec.options import Distinct, Number, Positive, Text
from ..base.outcome import Outcome
from ..base.sample import Sample, Use, use
from ..base.step import Context, Lead
from ..base.traps import is_measurement
from ..means.shared.pairs import pair_columns, pair_verdicts
from .shared.kaplan_figure import curves_figure
from .shared.survival_groups import Groups
from .shared.times import TimedStep, unexpected_events

MAX_GROUPS = 100
# With fewer events in a group, the text cautions that intervals are too narrow.
SOME_EVENTS = 10


@dataclass(frozen=True)
class Reading:
    # The largest difference that has an interval, and the log-rank test; None for a single curve.
    pair: Row | None
    test: Row | None
    # Whether one of those two finds a difference and the other does not.
    tests_differ: bool
    crossed: Sequence[Row]
    # Pairs that differ trivially on average, but whose curves cross.
    withheld: Sequence[Row]
    has_few_events: bool
    # Whether some pair has a verdict, and none is withheld.
    gives_verdicts: bool = False


class SurvivalStep(TimedStep):
    """Times to an event, some censored: Kaplan-Meier curves, medians, restricted means and the log-rank test.

    Groups are compared by their restricted mean survival times: the mean time without the event, up to a `horizon`.
    For hazard ratios, or to adjust for other columns, use `cox_regression`.
    """

    tables: ClassVar[dict[str, str]] = {
        "medians": "Each `level` with its `events`, those `expected` under one hazard, its longest `follow_up` and "
        "median survival time. The median or a limit is empty if it is not reached.",
        "restricted_means": "The mean time without the event up to the `horizon`, and the `events` before that. "
        "It is `extended` if the curve ends earlier and was carried on level.",
        "pairs": "Differences of restricted means, first minus second, by Tukey's procedure; and whether "
        "`curves_cross`.",
        "survival": "With `at`: the share without the event at each `time`, and the number `at_risk`.",
        "tests": "With a `group`: `log_rank`.",
    }

    group: Text | None = None
    """The column whose levels are compared. Without it there is one curve."""
    at: Distinct[Number] = Field(default=[], max_length=1000)
    """Times at which to give the share that has not had the event."""
    horizon: Positive | None = None
    """The time up to which restricted means are taken. Choose it before seeing the data. The default is the end of the
    shortest follow-up among the groups that have censored times."""
    trivial: Positive | None = None
    """A difference of restricted means that would not matter, in the unit of `time`, for a verdict."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse_if(any(time < 0 for time in self.at), "at", "times run from 0. Remove those below it.")
        if self.group is None:
            self.require_absent("this judges a difference, which needs a `group`.", "trivial")
        refuse_if(
            self.trivial and self.horizon and self.trivial >= self.horizon,
            "trivial",
            "no difference of restricted means can exceed the `horizon`, so all would be trivial. Set a smaller bound.",
        )
        return self

    @property
    def lead(self) -> Lead:  # type: ignore[override]
        return Lead("pairs", ("first", "second")) if self.group else Lead("restricted_means", ())

    def lead_band(self) -> Band | None:
        return Band.about(self.trivial) if self.trivial else None

    def uses(self) -> list[Use]:
        return [*self.time_uses(), *use("category", group=self.group)]

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        found = conclude(self.evidence(row, "unsigned" if table == "tests" else "two_sided"))
        is_withheld = _hides_a_crossing(row) or bool({row["first"], row["second"]} & _extended(tables))
        return replace(found, verdict=None, equivalent_by_test=False) if table == "pairs" and is_withheld else found

    def decide(self, tables: Tables) -> Reading:
        few = any(0 < row["events"] < SOME_EVENTS for row in tables["restricted_means"])
        if not (pairs := tables["pairs"]):
            return Reading(None, None, False, [], [], few)
        test = tables["tests"][0]
        by_test = self.conclude("tests", test, tables).significant
        conclusions = [self.conclude("pairs", row, tables) for row in pairs]
        findings, verdicts = {each.finding for each in conclusions}, [each.verdict for each in conclusions]
        differ = "established" not in findings and "open" in findings if by_test else "established" in findings
        return Reading(
            max(pairs, key=lambda row: (row["lower"] is not None, abs(row["estimate"]))),
            test,
            differ and by_test is not None,
            [row for row in pairs if row["curves_cross"]],
            list(filter(_hides_a_crossing, pairs)),
            few,
            any(verdicts) and verdicts == [row["verdict"] for row in pairs],
        )

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        super().analyse_groups(sample, outcome, context)
        if len(outcome.groups) > 1 and self.horizon is None:
            outcome.warn(
                "Each `by` group takes the horizon from its own follow-up, so their restricted means need not be "
                "comparable. Set one `horizon` for all."
            )

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        time, event, event_level = self.follow_up(sample, outcome)
        pooled = km.kaplan_meier(time, event)
        levels, rows = self._groups(sample, outcome)
        curves = [km.kaplan_meier(time[each], event[each]) for each in rows] if self.group else [pooled]
        groups = Groups(self.group, self.time, levels, curves, pooled)
        if self.horizon:
            longest = float(np.nanmax(sample.dataset.numbers(self.time).to_numpy()))
            horizon = groups.checked_horizon(outcome, self.horizon, longest)
        else:
            horizon = groups.own_horizon(outcome, self.trivial)
        compared = log_rank(curves, pooled) if self.group else None
        for position, (level, curve) in enumerate(zip(levels, curves, strict=True)):
            named = {"level": level} if self.group else {}
            counts = {"event": event_level, "n": curve.n, "events": int(curve.events.sum())}
            expected = {"expected": float(compared.expected[position])} if compared else {}
            median, mean = km.median(curve, self.confidence), km.restricted_mean(curve, horizon, self.confidence)
            within = {"horizon": self.horizon or horizon, "events": curve.events_before(horizon)}
            outcome.add("medians", named | counts | expected | {"follow_up": curve.end} | median._asdict())
            outcome.add("restricted_means", named | within | mean._asdict() | {"extended": not curve.is_known(horizon)})
            if not np.isfinite(median).all():
                outcome.aside(
                    "A median, or a limit of one, is not reached where the curve, or that edge of its band, never "
                    "falls to one half. The restricted mean, and survival `at` a time, need no such fall."
                )
        self._add_survival(outcome, groups)
        groups.note_few_events(outcome, horizon)
        if compared:
            outcome.add_test("log_rank", compared.test)
            if np.isnan(compared.test.p_value):
                outcome.undefined("The log-rank test is undefined: no event tells the groups apart.")
            self._add_pairs(outcome, groups, horizon)
        if sample.dataset.row_labels.subjects:
            residuals = np.empty(sample.size)
            for curve, each in zip(curves, rows, strict=True):
                residuals[each] = unexpected_events(curve, time[each], event[each])
            self.warn_of_subjects(sample, outcome, residuals)
        if context.figures:
            named_event = f"{self.status}={event_level}"
            outcome.figures.append(
                curves_figure(curves, self.group, levels, self.time, named_event, horizon, self.confidence)
            )

    def _groups(self, sample: Sample, outcome: Outcome) -> tuple[Sequence[str], Sequence[np.ndarray]]:
        """The levels, and the rows of each."""
        if self.group is None:
            return [""], [np.arange(sample.size)]
        factor, name = sample.factor(self.group), self.group
        count, instead = len(factor.levels), "use `cox_regression`, or cut it into classes in a transform step."
        require(count > 1, f"'{name}' has only one level ('{factor.levels[0]}'). For one curve, remove `group`.")
        require(count < sample.size, f"'{name}' has a different level in every row. If it is a measurement, {instead}")
        require(
            count <= MAX_GROUPS,
            f"'{name}' has {count:,} levels, past the limit of {MAX_GROUPS}. If it is a measurement, {instead}",
        )
        if is_measurement(sample, name, floats(np.bincount(factor.codes))):
            outcome.warn(f"'{name}' looks like a measurement, but each of its values got a curve. Instead, {instead}")
        return factor.levels, members(factor.codes, count)

    def _add_survival(self, outcome: Outcome, groups: Groups) -> None:
        if not self.at:
            return
        curves, times = groups.curves, snapped(self.at, groups.pooled.time)
        for level, curve in zip(groups.levels, curves, strict=True):
            found = km.survival_at(curve, times, self.confidence)
            named = {"level": level} if self.group else {}
            outcome.add("survival", named | {"time": self.at, "at_risk": curve.at_risk_at(times)} | vars(found))
            if (found.estimate == 0).any():
                outcome.aside("Where a curve has fallen to zero, survival has no standard error or limits.")
        if any(beyond := [not curve.is_known(times).all() for curve in curves]):
            end = min(curve.end for curve, each in zip(curves, beyond, strict=True) if each)
            outcome.undefined(
                f"Survival is not known beyond the follow-up{groups.where(beyond)}, and is left empty. "
                f"Keep `at` to {short(end)} or less, in the unit of '{self.time}'."
            )

    def _add_pairs(self, outcome: Outcome, groups: Groups, horizon: float) -> None:
        levels, curves = groups.levels, groups.curves
        found, crossed = km.mean_differences(curves, horizon, self.confidence), crossings(curves, groups.pooled)
        judged = pair_verdicts(found, np.inf, self.trivial)
        outcome.add("pairs", pair_columns(found, levels, "tukey") | judged | {"curves_cross": crossed})
        if crossed.any():
            first, second = (levels[each[crossed.argmax()]] for each in (found.first, found.second))
            outcome.warn(
                f"The curves of '{first}' and '{second}' cross: each is clearly above the other at some time. Early "
                "and late differences then cancel in the log-rank test, and the difference of restricted means "
                "depends on the horizon. Report survival `at` an early and a late time."
            )


def _extended(tables: Tables) -> set[str]:
    return {row["level"] for row in tables["restricted_means"] if row["extended"]}


def _hides_a_crossing(row: Row) -> bool:
    return bool(row["curves_cross"]) and row["verdict"] in ("negligible", "real_but_trivial")
