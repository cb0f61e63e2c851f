"""The `t_test` step."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats, Ints, floats
from ....stats.distributions.tails import Estimate, t_estimate
from ....stats.effects.verdicts import Band, equivalence_p
from ....stats.errors import require
from ....stats.groups.t_tests import Summary, one_mean
from ....stats.means.assumptions import CHECK_LEVEL
from ...conclusions import Conclusion, Row, Tables, conclude
from ...data.column import find_level
from ...errors import OptionError, listing, refuse_if, suggestion
from ...figure import Axis, Figure, Intervals, Rule, word
from ...spec.options import Number, Options, Positive, Text, Whole
from ...spec.yaml_writer import to_yaml
from ..base.outcome import GROUPS_DRAWN, LeadAxis, Outcome
from ..base.sample import Role, Sample
from ..base.step import Context, Lead
from ..base.trivial import verdict_columns
from .shared.comparison import ComparisonStep
from .shared.figures import difference_panel, observations, versus
from .shared.layouts import Layout, only_groups
from .shared.samples import Samples, samples_of
from .shared.t_checks import Checks


class Reported(Options):
    """One group's statistics, as a paper gives them."""

    n: Whole
    mean: Number
    sd: Number = Field(ge=0)


@dataclass(frozen=True)
class Reading:
    # The standardized difference whose assumptions are those of the test.
    standardized: Row
    # Whether both one-sided tests place the difference inside the trivial band.
    is_equivalent: bool


class TTestStep(ComparisonStep):
    """The difference between two means, or between one mean and a value: Welch's, Student's, paired or one-sample t.

    Independent groups take `response` and `group`. Matched data take `subject` as well, or two `columns`. `response`
    alone is one sample. A warning says when the rows look paired or otherwise dependent, the response has two values,
    the result hangs on one row, a small sample is strongly skewed, or Student's test meets unequal variances.
    """

    tables: ClassVar[dict[str, str]] = {
        "difference": "First minus second, or one sample's mean, with limits, the t test and the verdict.",
        "effects": "Standardized differences with limits: `cohens_d`, `hedges_g` and for Welch's test "
        "`cohens_d_unpooled`; or for pairs `d_z` and `d_av`.",
        "groups": "Each level's count, mean and standard deviation, and the limits of its own mean.",
    }
    lead: ClassVar[Lead | None] = Lead("difference", ())
    role: ClassVar[Role] = "number"

    null_value: Number = 0.0
    """The value that one sample's mean, or the difference, is tested against."""
    trivial: Positive | None = None
    """The distance from `null_value` that would not matter, in the response's units. It adds an equivalence test."""
    equal_variances: bool = False
    """Use Student's test, which pools the variances of independent groups, in place of Welch's."""
    summaries: dict[Text, Reported] = Field(default={})
    """In place of `data`: by name, the statistics of two independent groups, or of one sample. If a paper gives a
    standard error, `sd` is that times the root of `n`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.summaries:
            self.require_absent("`summaries` stand in for the rows.", "data", "response", "group", "subject", "columns")
            is_independent = len(self._reported_levels()) == 2
        else:
            self.require_present("A t test needs rows, or else `summaries`.", "data")
            self.check_layout()
            is_independent = bool(self.group and not self.subject)
        if not is_independent:
            self.require_absent("Only independent groups have two variances to pool.", "equal_variances")
        return self

    def _reported_levels(self) -> list[str]:
        names = list(self.summaries)
        chosen = [find_level(name, names) or name for name in self.compare] or names
        for name in chosen:
            refuse_if(name not in names, "compare", f"no summary is named '{name}'. {suggestion(name, names, 'names')}")
            refuse_if(self.summaries[name].n < 2, "summaries", f"'{name}' needs an n of 2 or more to have an SD.")
        refuse_if(self.compare and (len(chosen), len({*chosen})) != (2, 2), "compare", "name two of the summaries.")
        refuse_if(
            len(chosen) > 2, "summaries", "a t test compares two groups. Pick them with `compare: [first, second]`."
        )
        return chosen

    def check_several(self, levels: Sequence[str]) -> None:
        others = f"{'a `repeated_anova`' if self.subject or self.columns else 'an `anova`'} or a `rank_test` step"
        refuse_if(self.columns, "columns", f"a paired t test compares two columns. For more, use {others}.")
        raise OptionError(
            "group",
            f"'{self.group}' has {len(levels):,} levels ({listing(levels)}), and a t test compares two. Pick them with "
            f"`compare: {to_yaml(levels[:2])}`, or compare all with {others}.",
        )

    def lead_band(self) -> Band | None:
        return Band.about(self.trivial, self.null_value) if self.trivial else None

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        return conclude(self.evidence(row, self.alternative, self.null_value))

    def decide(self, tables: Tables) -> Reading:
        rows = {row["name"]: row for row in tables["effects"]}
        name = next(name for name in ("d_z", "cohens_d_unpooled", "cohens_d") if name in rows)
        p_value = tables["difference"][0]["p_below_trivial"]
        return Reading(rows[name], p_value is not None and p_value < self.alpha)

    def analyse_reported(self, outcome: Outcome, context: Context) -> None:
        levels, only = self._reported_levels(), np.zeros(1, np.int64)
        given = [self.summaries[name] for name in levels]
        require(any(each.sd for each in given), "every `sd` is zero, so there is no variation to judge a mean against.")
        _require_squarable(floats([each.sd for each in given]))
        samples = Samples(levels, [Summary(*floats([each.n, each.mean, 0, each.sd**2])[:, None]) for each in given])
        found, means = self._add_tables(outcome, samples, only)
        self._checks().add_of_variances(outcome, samples, only, CHECK_LEVEL)
        if context.figures:
            x = Axis(ticks=levels, limits=(-0.6, len(levels) - 0.4))
            figure = Figure(name="means", x=x, y=Axis(label=word("mean")), layers=[_means_layer(means, 0)])
            outcome.figures.append(self._with_difference(figure, found, 0, levels))

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        layout = self.arrange(sample, outcome)
        groups = self.usable_groups(layout, outcome)
        if not len(groups):
            return
        layout = only_groups(layout, groups, len(outcome.groups))
        _require_squarable(layout.values)
        samples = samples_of(layout, len(groups))
        varies = samples.difference(self.equal_variances).std_error > 0
        for position in np.flatnonzero(~varies).tolist():
            outcome.leave_out(int(groups[position]), _without_variance(samples, position))
        if not len(kept := np.flatnonzero(varies)):
            return
        layout, samples, groups = only_groups(layout, kept, len(groups)), samples.take(kept), groups[kept]
        found, means = self._add_tables(outcome, samples, groups)
        self._checks().add(outcome, layout, samples, groups)
        outcome.lead_axis = LeadAxis(
            versus("difference_of", layout.levels) or word("mean"), self.null_value, self.lead_band()
        )
        for position, group in enumerate(groups[:GROUPS_DRAWN] if context.figures else ()):
            own = only_groups(layout, np.array([position]), len(groups))
            figure = self._with_difference(self._data_figure(own, means, position), found, position, layout.levels)
            outcome.figures.append(figure.model_copy(update={"group": int(group)}))

    def _checks(self) -> Checks:
        return Checks(self, self.equal_variances, self.null_value)

    def _add_tables(self, outcome: Outcome, samples: Samples, groups: Ints) -> tuple[Estimate, list[Estimate]]:
        """Returns the difference, and the mean of each level."""
        difference, band = samples.difference(self.equal_variances), self.lead_band()
        parts = difference.estimate, difference.std_error, difference.df
        found = t_estimate(*parts, self.confidence, self.null_value, self.alternative)
        names = dict(zip(("first", "second"), samples.levels, strict=True)) if len(samples.levels) == 2 else {}
        numbers = {name: values for name, values in vars(found).items() if name != "p_value"}
        judged = verdict_columns(found.lower, found.upper, equivalence_p(*parts, band), band) if band else {}
        outcome.add("difference", {**names, **numbers, "df": difference.df, "p_value": found.p_value, **judged}, groups)
        for name, size in samples.standardized(self.equal_variances, self.null_value, self.confidence).items():
            outcome.add("effects", {"name": name, **vars(size)}, groups)
            if name == "hedges_g":
                outcome.aside("Hedges's g needs at least three values.", groups[np.isnan(size.estimate)])
        means = [
            t_estimate(own.estimate, own.std_error, own.df, self.confidence) for own in map(one_mean, samples.each)
        ]
        for level, each, mean in zip(samples.levels, samples.each, means, strict=True):
            described = {"level": level, "n": each.n.astype(np.int64), "mean": each.mean, "sd": np.sqrt(each.variance)}
            limits = {"std_error": mean.std_error, "lower": mean.lower, "upper": mean.upper}
            outcome.add("groups", described | limits, groups)
        return found, means

    def _data_figure(self, layout: Layout, means: list[Estimate], position: int) -> Figure:
        figure = observations(
            "data", layout, self.group or "", self.response or word("value"), _means_layer(means, position)
        )
        if self.is_one_sample and self.null_value:
            figure.layers.insert(0, Rule(y=self.null_value))
        return figure

    def _with_difference(self, figure: Figure, found: Estimate, position: int, levels: Sequence[str]) -> Figure:
        estimate, lower, upper = (float(each[position]) for each in (found.estimate, found.lower, found.upper))
        label, tick = word("difference" if len(levels) == 2 else "mean"), versus("minus", levels)
        figure.beside = difference_panel(estimate, lower, upper, self.null_value, self.lead_band(), label, tick)
        return figure


def _require_squarable(values: Floats) -> None:
    largest = max(values.max(), -values.min())
    require(
        not largest or 1e-140 < largest < 1e140,
        f"the values are too {'large' if largest > 1 else 'small'} to square. Give them in another unit.",
    )


def _means_layer(means: list[Estimate], position: int) -> Intervals:
    mean, lower, upper = np.transpose([(each.estimate, each.lower, each.upper) for each in means])[position]
    return Intervals(at=np.arange(len(means)), estimate=mean, lower=lower, upper=upper, label=word("mean"), colour=1)


def _without_variance(samples: Samples, position: int) -> str:
    """Why there is no t, and what can be done instead."""
    if samples.differences is None:
        if len(samples.each) == 1:
            return "all values are equal, so there is no variation to judge their mean against. Report that value."
        return (
            "the values do not vary within either group, so there is no variation to judge a difference against. "
            "Check the response; if the two values differ, a `rank_test` step can still compare the groups."
        )
    if not samples.differences.mean[position]:
        return "all differences are zero: the two conditions hold the same values. Check that one is not a copy."
    return (
        "every pair differs by the same amount, so there is no variation to judge it against. Check that one "
        "condition was not calculated from the other; if not, a `rank_test` step can still compare them."
    )
