"""The `survival` step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats, floats
from ....stats.effects.verdicts import Band
from ....stats.outcomes.kaplan_meier import medians, survival_at
from ....stats.outcomes.log_rank import crossings, log_rank
from ....stats.outcomes.restricted_means import common_follow_up, mean_differences, restricted_means
from ....stats.outcomes.times import snapped
from ...conclusions import Conclusion, Row, Tables, conclude
from ...errors import refuse_if
from ...numerals import short
from ...spec.options import Distinct, Number, Positive, Text
from ..base.ledger import Ledger
from ..base.outcome import Outcome
from ..base.sample import Sample, Use, use
from ..base.step import Context, Lead
from ..means.shared.pairs import pair_columns, pair_verdicts
from .shared.kaplan_figure import curves_figure
from .shared.survival_groups import Levels
from .shared.survival_stacks import Layout
from .shared.times import TimedStep, unexpected_events

_NOT_REACHED = (
    "A median, or a limit of one, is not reached where the curve, or that edge of its band, never falls to one half. "
    "The restricted mean, and survival `at` a time, need no such fall."
)
_AT_ZERO = "Where a curve has fallen to zero, survival has no standard error or limits."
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
        ledger = Ledger(outcome, context)
        groups = ledger.groups_of(sample)
        followed, layout = self.follow_up(sample), Layout.of(sample, self.group, groups)
        for reason, group in self.nothing_to_estimate(followed, groups):
            ledger.refuse(reason, group)
        for doubt, some in self.doubts(sample, followed, groups):
            ledger.warn(doubt, some)
        layout.check(sample, ledger)
        at, residuals = snapped(self.at, followed.time), np.zeros(sample.size)
        longest = float(np.nanmax(sample.dataset.numbers(self.time).to_numpy()))
        given = float(snapped([self.horizon], np.append(followed.time, longest))[0]) if self.horizon else None
        for rows in layout.stacks(ledger):
            levels, parts = layout.levels(rows, followed, self.time)
            if given:
                levels.check_given_horizon(ledger, given, longest)
            else:
                levels.check_own_horizon(ledger, common_follow_up(levels.curves), self.trivial)
            if not (sound := ledger.sound[levels.groups]).any():
                continue
            if not sound.all():
                levels, parts = layout.levels(rows[ledger.sound[groups.of_rows[rows]]], followed, self.time)
            horizon = np.full(len(levels.groups), given) if given else common_follow_up(levels.curves)
            self._add_stack(ledger, levels, followed.level, horizon, at)
            if sample.dataset.row_labels.subjects:
                for curves, (own, of) in zip(levels.curves, parts, strict=True):
                    residuals[own] = unexpected_events(curves, followed.time[own], followed.event[own], of)
        for warning, some in self.dependent_rows(sample, residuals, groups) if ledger.sound.any() else ():
            ledger.warn(warning, some)
        ledger.close()
        if groups.count > 1 and self.horizon is None:
            outcome.warn(
                "Each `by` group takes the horizon from its own follow-up, so their restricted means need not be "
                "comparable. Set one `horizon` for all."
            )

    def _add_stack(self, ledger: Ledger, levels: Levels, event: str, horizon: Floats, at: Floats) -> None:
        outcome, groups, extended = ledger.outcome, levels.groups, levels.end_before(horizon)
        compared = log_rank(levels.curves, levels.pooled) if self.group else None
        for position, curves in enumerate(levels.curves):
            named = {"level": levels.names[position]} if self.group else {}
            counts = {"event": event, "n": curves.n, "events": curves.total(curves.events)}
            expected = {"expected": compared.expected[:, position]} if compared else {}
            median, mean = medians(curves, self.confidence), restricted_means(curves, horizon, self.confidence)
            within = {"horizon": self.horizon or horizon, "events": curves.events_before(horizon)}
            outcome.add("medians", named | counts | expected | {"follow_up": curves.end} | median._asdict(), groups)
            outcome.add("restricted_means", named | within | mean._asdict() | {"extended": extended[position]}, groups)
            ledger.aside(_NOT_REACHED, groups[~np.isfinite(median).all(axis=0)])
        if self.at:
            self._add_survival(ledger, levels, at)
        levels.note_few_events(ledger, horizon)
        if compared:
            test = {"statistic": compared.statistic, "df": compared.df, "p_value": compared.p_value}
            outcome.add("tests", {"name": "log_rank", **test, "method": "approximate"}, groups)
            undefined = groups[np.isnan(compared.p_value)]
            ledger.undefined("The log-rank test is undefined: no event tells the groups apart.", undefined)
            self._add_pairs(ledger, levels, horizon)
        for place, group in ledger.drawn(groups):
            own, names = [each.only(place) for each in levels.curves], levels.names[:, place].tolist()
            marked = f"{self.status}={event}"
            figure = curves_figure(own, self.group, names, self.time, marked, float(horizon[place]), self.confidence)
            ledger.draw([figure], group)

    def _add_survival(self, ledger: Ledger, levels: Levels, at: Floats) -> None:
        groups = levels.groups
        times, of = np.tile(at, len(groups)), np.arange(len(groups)).repeat(len(at))
        for names, curves in zip(levels.names, levels.curves, strict=True):
            found = survival_at(curves, times, self.confidence, of)
            named = {"level": names[of]} if self.group else {}
            asked = {"time": np.tile(floats(self.at), len(groups)), "at_risk": curves.at_risk_at(times, of)}
            ledger.outcome.add("survival", named | asked | vars(found), groups[of])
            ledger.aside(_AT_ZERO, groups[of[found.estimate == 0]])
        for group, where, end in levels.where(levels.end_before(float(at.max()))):
            ledger.undefined(
                f"Survival is not known beyond the follow-up{where}, and is left empty. "
                f"Keep `at` to {short(end)} or less, in the unit of '{self.time}'.",
                group,
            )

    def _add_pairs(self, ledger: Ledger, levels: Levels, horizon: Floats) -> None:
        found, crossed = (
            mean_differences(levels.curves, horizon, self.confidence),
            crossings(levels.curves, levels.pooled),
        )
        columns = pair_columns(found, levels.names.T, "tukey") | pair_verdicts(found, np.inf, self.trivial)
        ledger.outcome.add("pairs", columns | {"curves_cross": crossed.ravel()}, levels.groups.repeat(len(found.first)))
        for place in np.flatnonzero(crossed.any(axis=1)):
            first, second = (levels.names[each[crossed[place].argmax()], place] for each in (found.first, found.second))
            ledger.warn(
                f"The curves of '{first}' and '{second}' cross: each is clearly above the other at some time. Early "
                "and late differences then cancel in the log-rank test, and the difference of restricted means "
                "depends on the horizon. Report survival `at` an early and a late time.",
                levels.groups[place],
            )


def _extended(tables: Tables) -> set[str]:
    return {row["level"] for row in tables["restricted_means"] if row["extended"]}


def _hides_a_crossing(row: Row) -> bool:
    return bool(row["curves_cross"]) and row["verdict"] in ("negligible", "real_but_trivial")
